//! Virtual time.

use std::time::Duration;

use workspan::channel::{after, bounded, tick};
use workspan::sim::{self, Builder};
use workspan::{IVar, WaitError, block_on, join, sleep, sleep_async, spawn, timeout};

use crate::{HOUR, results_of};

const SECOND: Duration = Duration::from_secs(1);
const MILLISECOND: Duration = Duration::from_millis(1);

#[track_caller]
fn assert_takes(length: Duration, code: impl FnOnce()) {
    let start = sim::now();
    code();
    let taken = sim::now() - start;
    let expected = length..length + 10 * MILLISECOND;
    assert!(expected.contains(&taken), "{taken:?} for {length:?}");
}

#[test]
fn every_timed_wait_takes_its_hour_in_virtual_time() {
    sim::check(50, || {
        assert_takes(HOUR, || sleep(HOUR).unwrap());
        assert_takes(HOUR, || block_on(sleep_async(HOUR)).unwrap());
        assert_takes(HOUR, || _ = after(HOUR).recv().unwrap());
        assert_takes(3 * HOUR, || _ = tick(HOUR).iter().nth(2));
        let never = IVar::<u8>::new();
        assert_takes(HOUR, || {
            assert_eq!(never.get_timeout(HOUR), Err(WaitError::TimedOut));
        });
        assert_takes(HOUR, || assert!(timeout(HOUR, || never.get()).is_err()));
    });
}

#[test]
fn sleepers_wake_in_the_order_of_their_deadlines() {
    sim::check(50, || {
        let (sender, woken) = bounded(3);
        for hours in [3, 1, 2] {
            let sender = sender.clone();
            spawn(move || sleep(hours * HOUR).map(|()| sender.send(hours))).detach();
        }
        assert!(woken.iter().take(3).eq([1, 2, 3]));
    });
}

#[test]
fn work_keeps_its_worker() {
    for (workers, length) in [(1, 2 * SECOND), (2, SECOND)] {
        Builder::new().workers(workers).check(50, move || {
            assert_takes(length, || {
                join(|| sim::work(SECOND), || sim::work(SECOND));
            });
        });
    }
}

/// Whether a reply that is sent after `delay` beats a time-out of a second.
fn is_in_time(delay: Duration) -> bool {
    let (sender, reply) = bounded(1);
    let wait = || reply.recv_timeout(SECOND).is_ok();
    join(wait, || sleep(delay).map(|()| sender.send(()))).0
}

#[test]
fn a_time_out_races_only_with_events_within_the_jitter() {
    let outcomes = |builder, delay| results_of(builder, 100, move || is_in_time(delay));
    let (usual, margin) = (Builder::new(), 10 * MILLISECOND);
    assert_eq!(outcomes(&usual, SECOND), [false, true]);
    assert_eq!(outcomes(&usual, SECOND - margin), [true]);
    assert_eq!(outcomes(&usual, SECOND + margin), [false]);
    let loaded = Builder::new().jitter(50 * MILLISECOND);
    assert_eq!(outcomes(&loaded, SECOND - margin), [false, true]);
}

#[test]
fn a_loop_that_watches_the_clock_ends() {
    sim::check(10, || {
        let start = sim::now();
        while sim::now() - start < HOUR {}
        assert!(sim::now() - start < HOUR + 2 * SECOND);
    });
}
