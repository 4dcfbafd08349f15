//! Waits that the runtime cannot see into.

use std::future::pending;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use futures::channel::oneshot;
use workspan::{Scope, TimeoutError, block_on, blocking_async, finish, sim, sleep, timeout};

use super::pattern::Stage;
use crate::world::Outcome;

pub(super) fn awaits(mut stage: Stage<'_>) -> Outcome<()> {
    let (count, gap) = (stage.random.usize(1..5), stage.micros(300));
    let (mut senders, receivers): (Vec<_>, Vec<_>) = (0..count).map(|_| oneshot::channel()).unzip();
    stage.random.shuffle(&mut senders);
    let token = stage.world.token(1);
    let feeder = sim::spawn_thread(move || {
        for sender in senders {
            sim::work(gap);
            _ = sender.send(token.clone());
        }
    });
    let received = &AtomicUsize::new(0);
    let receive_all = || {
        finish(|scope| {
            for receiver in receivers {
                let receive = async move {
                    received.fetch_add(receiver.await.unwrap().value as usize, SeqCst);
                };
                match stage.random.bool() {
                    true => scope.spawn_async(receive),
                    false => scope.spawn(|_| block_on(receive)),
                }
            }
        })
    };
    // The feeder holds a token, so it must end also if the `finish` is given up.
    let outcome = catch_unwind(AssertUnwindSafe(receive_all));
    feeder.join().unwrap();
    outcome.unwrap_or_else(|payload| resume_unwind(payload));
    assert!(received.load(SeqCst) == count || stage.world.may_stop());
    Ok(())
}

pub(super) fn panic_over_await(stage: Stage<'_>) -> Outcome<()> {
    panic_over(stage, |scope| scope.spawn_async(pending()))
}

pub(super) fn panic_over_inner_await(stage: Stage<'_>) -> Outcome<()> {
    panic_over(stage, |outer| {
        outer.spawn(|_| finish(|inner| inner.spawn_async(pending())));
    })
}

fn panic_over(mut stage: Stage<'_>, start: for<'s> fn(&'s Scope<'s, '_>)) -> Outcome<()> {
    let delay = stage.micros(300);
    let caught = catch_unwind(AssertUnwindSafe(|| {
        finish(|scope| {
            start(scope);
            _ = sleep(delay);
            stage.world.raise(stage.id)
        })
    }));
    let payload = caught.unwrap_err();
    // A panic further out may have come first.
    if stage.world.is_given_up(&*payload) {
        resume_unwind(payload);
    }
    let culprit = stage.world.culprit(&*payload, "a pattern");
    assert_eq!(culprit, Some(stage.id));
    Ok(())
}

pub(super) fn timeout_of_blocking_call(mut stage: Stage<'_>) -> Outcome<()> {
    let (sender, receiver) = oneshot::channel::<()>();
    // No cancellation ends the join of a thread.
    let call = blocking_async(|| sim::spawn_thread(|| block_on(receiver)).join().is_ok());
    let waited = timeout(stage.micros(300), || call.wait());
    assert!(matches!(waited, Err(TimeoutError::Elapsed(_))) || stage.world.may_stop());
    drop(sender);
    Ok(())
}
