//! More work, or more waiting, than there are workers for.

use std::sync::Arc;
use std::time::Duration;

use workspan::channel::bounded;
use workspan::sync::{Latch, Mutex};
use workspan::{Runtime, WaitError, finish, join, sim, sleep_async};

use super::pattern::Stage;
use crate::forks;
use crate::tasks;
use crate::world::{Outcome, Stop};

pub(super) fn back_pressure(mut stage: Stage<'_>) -> Outcome<()> {
    let (sender, receiver) = bounded(stage.random.usize(..3));
    let (count, gap) = (stage.random.usize(4..16), stage.micros(100));
    let reader = sim::spawn_thread(move || {
        let slowly = receiver.iter().inspect(|_| sim::work(gap));
        slowly.collect::<Vec<usize>>()
    });
    let (world, spread, sent) = (stage.world, stage.spread(), Mutex::new(vec![]));
    let outcome = forks::spread(world, spread, count, &|item| {
        let refused = sender.send(item).err();
        if let Some(error) = refused {
            return Err(error.interruption().unwrap().clone().into());
        }
        sent.lock().push(item);
        Ok(world.token(0))
    });
    drop(sender);
    let (mut sent, mut received) = (sent.into_inner(), reader.join().unwrap());
    sent.sort_unstable();
    received.sort_unstable();
    assert_eq!(sent, received);
    outcome.map(|_| assert_eq!(sent.len(), count))
}

/// A wait that can fail gets a thread or says that there is none. A `join` passes the limit.
pub(super) fn thread_limit(mut stage: Stage<'_>) -> Outcome<()> {
    let (workers, spare) = (stage.random.usize(1..3), stage.random.usize(..3));
    let builder = Runtime::builder().workers(workers);
    let runtime = builder.max_threads(workers + spare).build().unwrap();
    let (count, delay) = (spare + stage.random.usize(1..4), stage.micros(200));
    let (refusals, gate) = (Arc::new(Latch::new(count - spare)), Arc::new(Latch::new(1)));
    let waiters = Vec::from_iter((0..count).map(|_| {
        let (refusals, gate) = (refusals.clone(), gate.clone());
        runtime.spawn(move || match gate.wait() {
            Err(WaitError::ThreadLimit { .. }) => {
                join(|| sim::work(delay), || sim::work(2 * delay));
                refusals.count_down();
                Ok(())
            }
            waited => Ok(waited?),
        })
    }));
    // The gate opens only if all tasks beyond the spare threads have been refused.
    let opener = runtime.spawn_async(async move {
        refusals.wait_async().await?;
        sleep_async(delay).await?;
        gate.count_down();
        Ok::<(), Stop>(())
    });
    let mut all = waiters.into_iter().chain([opener]);
    all.try_for_each(|task| tasks::result(task.wait()))
}

pub(super) fn long_work(mut stage: Stage<'_>) -> Outcome<()> {
    let (spread, count) = (stage.spread(), stage.random.usize(2..6));
    let mut lengths = Vec::from_iter((0..count).map(|_| stage.micros(5_000)));
    if stage.random.u8(..4) == 0 {
        lengths[0] = Duration::from_millis(200);
    }
    let work = |item: usize| {
        sim::work(lengths[item]);
        Ok(stage.world.token(0))
    };
    forks::spread(stage.world, spread, count, &work).map(drop)
}

pub(super) fn long_work_under_lock(stage: Stage<'_>) -> Outcome<()> {
    let (lock, waiters) = (Mutex::new(0), workspan::workers() - 1);
    finish(|scope| {
        let _guard = lock.lock();
        (0..waiters).for_each(|_| scope.spawn(|_| *lock.lock() += 1));
        sim::work(Duration::from_millis(20));
        scope.spawn(|_| {});
        sim::work(Duration::from_millis(300));
    });
    assert!(lock.into_inner() == waiters || stage.world.may_stop());
    Ok(())
}
