//! A loop whose items block holds a bounded number of threads.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use workspan::prelude::*;
use workspan::sync::Barrier;
use workspan::{IVar, Schedule, blocking, channel, join, parallel_for, parallel_reduce};

use crate::support::*;

/// How long no item must have started for a loop to count as standing still. A test that goes on
/// too early only checks less.
const STILL: Duration = Duration::from_millis(150);

type Item<'a> = &'a (dyn Fn() + Sync);

/// Runs a loop on two workers, whose items `wait` until `release`, which comes when the loop stands
/// still. Gives the number of items that had started by then.
fn items_at_standstill(run: impl FnOnce(Item<'_>), wait: Item<'_>, release: Item<'_>) -> usize {
    let (runtime, started) = (pool(2), AtomicUsize::new(0));
    let item = || {
        started.fetch_add(1, SeqCst);
        wait();
    };
    let waiting = thread::scope(|threads| {
        let observer = threads.spawn(|| {
            let mut seen = 0;
            while seen == 0 || seen != started.load(SeqCst) {
                seen = started.load(SeqCst);
                thread::sleep(STILL);
            }
            release();
            seen
        });
        runtime.run(|| run(&item));
        observer.join().unwrap()
    });
    let spares = runtime.counters().spare_threads;
    assert!(spares <= 300, "{spares} spare threads");
    waiting
}

/// Checks the bound with items that wait through workspan, and with items inside `blocking`.
fn assert_holds_at_most(most: usize, run: fn(Item<'_>)) {
    watchdog(move || {
        let gate = IVar::new();
        let waiting = items_at_standstill(run, &|| *gate.get().unwrap(), &|| gate.put(()).unwrap());
        assert!(waiting <= most, "{waiting} items waited");

        let gate = Tally::new();
        let wait = || {
            if gate.count() == 0 {
                blocking(|| gate.hold_until(1)).unwrap();
            }
        };
        let waiting = items_at_standstill(run, &wait, &|| gate.add());
        assert!(waiting <= most, "{waiting} items were in `blocking`");
    });
}

/// Checks the bound with items that send to a channel whose reader pauses.
fn assert_senders_are_at_most(most: usize, run: fn(Item<'_>)) {
    watchdog(move || {
        let (sender, receiver) = channel::bounded(0);
        let send = || assert!(sender.send(()).unwrap_err().is_disconnected());
        let waiting = items_at_standstill(run, &send, &|| _ = receiver.close());
        assert!(waiting <= most, "{waiting} items waited");
    });
}

const MANY: usize = 3_000_000;

#[test]
fn a_long_loop_holds_a_bounded_number_of_threads() {
    assert_holds_at_most(260, |item| (0..MANY).into_par_iter().for_each(|_| item()));
    assert_holds_at_most(260, |item| {
        parallel_for(0..MANY, Schedule::Auto, |_| item())
    });
}

#[test]
fn declined_chunks_are_reduced_once_and_in_order() {
    assert_holds_at_most(260, |item| {
        let single = |index| {
            item();
            Some((index, index + 1))
        };
        let adjoin = |left: Option<(usize, usize)>, right: Option<(usize, usize)>| {
            let Some((left, right)) = left.zip(right) else {
                return left.or(right);
            };
            assert_eq!(left.1, right.0);
            Some((left.0, right.1))
        };
        let whole = parallel_reduce(0..MANY, Schedule::Auto, || None, single, adjoin);
        assert_eq!(whole, Some((0, MANY)));
    });
}

#[test]
fn a_sort_holds_a_bounded_number_of_threads() {
    assert_holds_at_most(260, |item| {
        let mut values = shuffled(MANY / 2);
        values.par_sort_by(|a, b| {
            if a % 64 == 0 {
                item();
            }
            a.cmp(b)
        });
        assert!(values.into_iter().eq(0..MANY / 2));
    });
}

#[test]
fn nested_loops_share_the_bound() {
    assert_senders_are_at_most(280, |item| {
        let inner = |_| parallel_for(0..200, Schedule::Auto, |_| item());
        parallel_for(0..200, Schedule::Auto, inner);
    });
    assert_senders_are_at_most(280, |item| {
        let items = (0..1_000).into_par_iter().flat_map(|_| 0..100);
        assert_eq!(items.inspect(|_| item()).count(), 100_000);
    });
    assert_senders_are_at_most(280, |item| {
        let inner = |_| (0..50).par_bridge().inspect(|_| item()).count();
        assert_eq!((0..100).into_par_iter().map(inner).sum::<usize>(), 5_000);
    });
}

#[test]
fn the_bound_reaches_through_a_join_and_a_chain() {
    assert_senders_are_at_most(280, |item| {
        let inner = || parallel_for(0..200, Schedule::Auto, |_| item());
        parallel_for(0..4, Schedule::Auto, |_| _ = join(inner, inner));
    });
    assert_senders_are_at_most(280, |item| {
        let items = (0..250).into_par_iter().chain(0..250);
        items.for_each(|_| item());
    });
}

#[test]
fn a_bridge_holds_thirty_items_more_than_there_are_workers() {
    assert_holds_at_most(32, |item| {
        assert_eq!((0..4_000).par_bridge().inspect(|_| item()).count(), 4_000);
    });
    in_each_pool(|| {
        let parties = workspan::workers() + 30;
        let barrier = Barrier::new(parties);
        let meet = |_| _ = barrier.wait().unwrap();
        (0..parties).par_bridge().for_each(meet);
    });
}

#[test]
fn a_paused_reader_fails_no_send() {
    watchdog(|| {
        let (sender, receiver) = channel::bounded(64);
        let send = |item: Item<'_>| {
            let items = (0..10_000_000).into_par_iter().inspect(|_| item());
            let error = items.try_for_each(|n| sender.send(n)).unwrap_err();
            assert!(error.is_disconnected(), "{error}");
        };
        let read = || {
            assert_eq!(receiver.iter().take(20_000).count(), 20_000);
            receiver.close();
        };
        items_at_standstill(send, &|| (), &read);
    });
}

#[test]
fn the_chunks_of_a_short_loop_may_all_wait_for_each_other() {
    in_each_pool(|| {
        let barrier = Barrier::new(256);
        let meet = |_| _ = barrier.wait().unwrap();
        parallel_for(0..256, Schedule::Auto, meet);
        (0..256).into_par_iter().for_each(meet);
        let inner = |_| parallel_for(0..16, Schedule::Auto, meet);
        parallel_for(0..16, Schedule::Auto, inner);
    });
}

#[test]
fn the_chunks_of_each_short_inner_loop_may_wait_for_each_other() {
    watchdog(|| {
        let all = Barrier::new(100);
        let inner = |_| {
            all.wait().unwrap();
            let own = Barrier::new(4);
            parallel_for(0..4, Schedule::Auto, |part| {
                own.wait().unwrap();
                if part == 0 {
                    all.wait().unwrap();
                }
                own.wait().unwrap();
            });
        };
        pool(2).run(|| parallel_for(0..100, Schedule::Auto, inner));
    });
}

#[test]
fn chunks_of_the_users_choice_may_all_wait_for_each_other() {
    watchdog(|| {
        let barrier = Barrier::new(400);
        let meet = |_| _ = barrier.wait().unwrap();
        pool(2).run(|| {
            (0..400).into_par_iter().with_max_len(1).for_each(meet);
            let inner = |_| parallel_reduce(0..200, Schedule::Dynamic(1), || (), meet, |(), ()| ());
            parallel_for(0..2, Schedule::Auto, inner);
        });
    });
}

#[test]
fn chunks_may_wait_for_earlier_ones_beyond_the_bound() {
    watchdog(|| {
        let cells = Vec::from_iter((0..=1_600).map(|_| IVar::new()));
        cells[0].put(0).unwrap();
        let step = |at: usize| cells[at + 1].put(cells[at].get().unwrap() + 1).unwrap();
        let row = |row| parallel_for(0..40, Schedule::Auto, |column| step(40 * row + column));
        pool(2).run(|| parallel_for(0..40, Schedule::Auto, row));
        assert_eq!(cells[1_600].try_get(), Some(&1_600));
    });
}
