//! Runs that cannot end, and some that only look so.

use std::time::Duration;

use workspan::channel::bounded;
use workspan::sim::{self, Builder, FailureKind};
use workspan::sync::classic::{Bakery, Lock, Mcs, TestAndSet, Ticket};
use workspan::sync::{FairMutex, Monitor, Mutex, ReentrantMutex, RwLock};
use workspan::{IVar, block_on, join, sleep, spawn_async, yield_now};

use crate::{HOUR, assert_says, failure_of};

macro_rules! lock_tests {
    ($($name:ident: $new:expr, $lock:ident;)+) => {$(
        mod $name {
            use super::*;

            #[test]
            fn opposite_orders_deadlock_and_the_process_goes_on() {
                let program = |second_order: [usize; 2]| {
                    let locks = [$new, $new];
                    let both = |order: [usize; 2]| drop(order.map(|it| locks[it].$lock()));
                    join(|| both([0, 1]), || both(second_order));
                };
                let failure = failure_of(move || program([1, 0]));
                assert_eq!(failure.kind(), FailureKind::Deadlock, "{failure}");
                sim::check(30, move || program([0, 1]));
            }

            #[test]
            fn a_hold_across_a_long_sleep_is_no_deadlock() {
                sim::check(100, || {
                    let (lock, start) = ($new, sim::now());
                    let hold = || {
                        let _guard = lock.$lock();
                        sleep(HOUR).unwrap();
                    };
                    join(hold, hold);
                    let taken = sim::now() - start;
                    assert!(taken >= 2 * HOUR && taken < 2 * HOUR + Duration::from_secs(1));
                });
            }
        }
    )+};
}

lock_tests! {
    mutex: Mutex::new(()), lock;
    rw_lock: RwLock::new(()), write;
    fair_mutex: FairMutex::new(()), lock;
    reentrant_mutex: ReentrantMutex::new(()), lock;
    monitor: Monitor::new(()), lock;
    test_and_set: Lock::<TestAndSet, _>::new(()), lock;
    ticket: Lock::<Ticket, _>::new(()), lock;
    mcs: Lock::<Mcs, _>::new(()), lock;
    bakery: Lock::<Bakery<2>, _>::new(()), lock;
}

#[test]
fn a_waiter_that_is_held_up_for_long_is_no_deadlock() {
    Builder::new()
        .jitter(Duration::from_secs(2))
        .check(100, || {
            let count = Mutex::new(0);
            join(|| *count.lock() += 1, || *count.lock() += 1);
            assert_eq!(count.into_inner(), 2);
        });
}

#[test]
fn a_second_read_behind_a_waiting_writer_deadlocks() {
    let failure = failure_of(|| {
        let lock = RwLock::new(0);
        join(|| drop((lock.read(), lock.read())), || *lock.write() += 1);
    });
    assert_eq!(failure.kind(), FailureKind::Deadlock, "{failure}");
}

#[test]
fn a_deadlock_of_futures_names_their_waits() {
    let line = line!() + 3;
    let failure = failure_of(|| {
        let (_sender, receiver) = bounded::<u8>(0);
        _ = block_on(spawn_async(async move { receiver.recv_async().await }));
    });
    assert_eq!(failure.kind(), FailureKind::Deadlock);
    assert_says(&failure, "a message on a channel");
    assert_says(&failure, &format!("deadlocks.rs:{line}"));
}

#[test]
fn a_task_that_still_waits_when_the_program_returns_is_no_failure() {
    let result = Builder::new().try_check(50, || {
        workspan::spawn(|| IVar::<u8>::new().get().is_ok()).detach();
        yield_now();
    });
    assert!(result.is_ok(), "{result:?}");
}

#[test]
fn a_run_fails_past_the_step_limit_and_passes_below_it() {
    let program = || {
        let count = Mutex::new(0);
        (0..1000).for_each(|_| *count.lock() += 1);
    };
    let limited = |steps| Builder::new().max_steps(steps).try_check(3, program);
    let failure = limited(500).unwrap_err();
    assert_eq!(failure.kind(), FailureKind::StepLimit);
    assert_says(failure, "step limit of 500");
    limited(50_000).unwrap();
}

#[test]
fn an_endless_loop_reaches_the_default_step_limit() {
    let failure = failure_of(|| {
        let is_done = Mutex::new(false);
        while !*is_done.lock() {
            yield_now();
        }
    });
    assert_eq!(failure.kind(), FailureKind::StepLimit);
}
