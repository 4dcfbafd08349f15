//! `TaskGroup`.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use workspan::channel::{Receiver, unbounded};
use workspan::{TaskError, TaskGroup, WaitError, block_on, sleep, sleep_async, timeout_async};

use crate::support::{NEVER, SHORT, fail, in_each_pool};

/// Adds tasks that never end by themselves. The channel closes when all have been dropped.
fn add_endless<T: Send + 'static>(group: &mut TaskGroup<T>, count: usize) -> Receiver<()> {
    let (sender, receiver) = unbounded();
    for sender in std::iter::repeat_n(sender, count) {
        group.spawn_async(async move {
            let _alive = sender;
            std::future::pending().await
        });
    }
    receiver
}

#[test]
fn finish_gives_the_results_in_the_order_of_spawning() {
    in_each_pool(|| {
        let mut group = TaskGroup::new();
        for number in 0..10 {
            let nap = Duration::from_micros(100 * (10 - number));
            group.spawn(move || sleep(nap).map(|()| 2 * number));
            group.spawn_async(async move { sleep_async(nap).await.map(|()| 2 * number + 1) });
        }
        assert_eq!(group.try_finish().unwrap(), Ok(Vec::from_iter(0..20)));
        assert_eq!(TaskGroup::<u8>::new().finish().unwrap(), []);
    });
}

#[test]
fn the_first_error_or_panic_is_returned_after_the_others_have_ended() {
    in_each_pool(|| {
        let mut group = TaskGroup::<Result<(), &str>>::new();
        let others = add_endless(&mut group, 5);
        group.spawn(|| Err("broken"));
        assert_eq!(group.try_finish().unwrap(), Err("broken"));
        assert!(others.is_closed());

        let mut group = TaskGroup::new();
        let others = add_endless(&mut group, 5);
        group.spawn(|| fail("stop"));
        assert!(matches!(group.finish(), Err(TaskError::Panicked(it)) if it.message() == "stop"));
        assert!(others.is_closed());
    });
}

#[test]
fn no_more_than_the_limit_are_in_progress() {
    in_each_pool(|| {
        let (mut group, inside) = (TaskGroup::with_limit(3), Arc::new(AtomicUsize::new(0)));
        for inside in std::iter::repeat_n(inside, 40) {
            group.spawn_async(async move {
                let count = inside.fetch_add(1, SeqCst) + 1;
                sleep_async(Duration::from_millis(1)).await.unwrap();
                inside.fetch_sub(1, SeqCst);
                count
            });
        }
        let counts = group.finish().unwrap();
        assert!(
            counts.len() == 40 && counts.iter().all(|&count| count <= 3),
            "{counts:?}"
        );
    });
}

#[test]
fn a_cancel_or_a_drop_reaches_running_and_queued_tasks() {
    in_each_pool(|| {
        let mut group = TaskGroup::<()>::with_limit(2);
        let tasks = add_endless(&mut group, 6);
        sleep(SHORT).unwrap();
        group.cancel();
        let ends = Vec::from_iter(std::iter::from_fn(|| group.next()));
        assert!(
            ends.len() == 6
                && ends
                    .iter()
                    .all(|it| matches!(it, Err(TaskError::Cancelled)))
        );
        assert!(tasks.is_closed());

        let tasks = add_endless(&mut group, 6);
        let late = block_on(timeout_async(SHORT, group.finish_async()));
        assert!(late.is_err() && tasks.recv().is_err());
    });
}

#[test]
fn a_wait_that_fails_or_is_dropped_loses_no_result() {
    in_each_pool(|| {
        let (mut group, (sender, receiver)) = (TaskGroup::new(), unbounded());
        group.spawn(move || receiver.recv().unwrap());
        assert!(group.try_next().is_none());
        let late = group.next_timeout(SHORT);
        assert!(matches!(
            late,
            Some(Err(TaskError::Interrupted(WaitError::TimedOut)))
        ));
        assert!(block_on(timeout_async(SHORT, group.next_async())).is_err());
        sender.send(7).unwrap();
        assert_eq!(
            (group.len(), group.next_timeout(NEVER).unwrap().unwrap()),
            (1, 7)
        );
        assert!(group.is_empty() && block_on(group.next_async()).is_none());
    });
}
