//! What cancelling a scope stops, and what it must leave alone.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use workspan::{
    IVar, Schedule, TaskError, WaitError, block_on, blocking, finish, is_cancelled, join,
    parallel_for, parallel_reduce, sleep, sleep_async, spawn_async,
};

use crate::support::*;

fn wait_for_ever() -> Result<(), WaitError> {
    IVar::new().get().copied()
}

/// Runs `task` in a scope, and cancels the scope once the task has called its argument.
fn cancel_during(task: impl FnOnce(&(dyn Fn() + Sync)) + Send) {
    let ready = Tally::new();
    finish(|scope| {
        scope.spawn(|_| task(&|| ready.add()));
        blocking(|| ready.hold_until(1)).unwrap();
        scope.cancel();
    });
}

#[test]
fn every_kind_of_wait_fails() {
    const WAITS: [fn() -> Result<(), WaitError>; 5] = [
        wait_for_ever,
        || IVar::new().get_timeout(NEVER).copied(),
        || sleep(NEVER),
        || block_on(IVar::new().get_async()).copied(),
        || block_on(sleep_async(NEVER)),
    ];
    in_each_pool(|| {
        for (number, wait) in WAITS.into_iter().enumerate() {
            println!("wait {number}");
            for _ in 0..20 {
                cancel_during(|ready| {
                    ready();
                    assert!(matches!(wait(), Err(WaitError::Cancelled)));
                    assert!(matches!(wait(), Err(WaitError::Cancelled)), "a later wait");
                });
            }
        }
    });
}

#[test]
fn a_wait_nested_in_a_finish_a_loop_and_a_join_fails() {
    in_both_fork_modes(&WORKER_COUNTS, || {
        let failed = Tally::new();
        cancel_during(|ready| {
            let leaf = || {
                ready();
                assert!(matches!(wait_for_ever(), Err(WaitError::Cancelled)));
                failed.add();
            };
            let items = || parallel_for(0..4, Schedule::Dynamic(1), |_| _ = join(leaf, leaf));
            finish(|inner| inner.spawn(|_| items()));
        });
        assert_eq!(failed.count(), 8);
    });
}

#[test]
fn a_suspended_future_in_an_inner_scope_gets_the_error() {
    in_each_pool(|| {
        let (suspended, never, mut outcome) = (Tally::new(), IVar::<()>::new(), None);
        cancel_during(|ready| {
            finish(|inner| {
                inner.spawn_async(async {
                    outcome = Some(suspended.on_suspend(never.get_async()).await);
                });
                blocking(|| suspended.hold_until(1)).unwrap();
                ready();
            });
        });
        assert!(matches!(outcome, Some(Err(WaitError::Cancelled))));
    });
}

#[test]
fn a_cancelled_wait_for_a_task_cancels_that_task() {
    in_each_pool(|| {
        let drops = Tally::new();
        let held = drops.on_drop();
        let task = spawn_async(async move {
            let _held = held;
            std::future::pending::<()>().await;
        });
        cancel_during(|ready| {
            ready();
            let outcome = task.wait();
            assert!(
                matches!(
                    outcome,
                    Err(TaskError::Interrupted(WaitError::Cancelled) | TaskError::Cancelled)
                ),
                "{outcome:?}"
            );
        });
        blocking(|| drops.hold_until(1)).unwrap();
    });
}

#[test]
fn tasks_that_have_not_started_are_dropped() {
    watchdog(|| {
        let (ran, drops) = (&Tally::new(), Tally::new());
        pool(1).run(|| {
            finish(|scope| {
                for round in 0..100 {
                    let (by_task, by_future) = (drops.on_drop(), drops.on_drop());
                    scope.spawn(move |_| (ran.add(), drop(by_task)).0);
                    scope.spawn_async(async move { (ran.add(), drop(by_future)).0 });
                    if round == 50 {
                        scope.cancel();
                    }
                }
            });
        });
        assert_eq!((ran.count(), drops.count()), (0, 200));
    });
}

#[test]
fn a_running_task_sees_the_request_and_is_waited_for() {
    in_each_pool(|| {
        let mut ended = false;
        cancel_during(|ready| {
            assert!(!is_cancelled());
            ready();
            eventually(is_cancelled);
            ended = true;
        });
        assert!(ended);
    });
}

#[test]
fn constructs_under_a_cancelled_scope_still_do_all_their_work() {
    in_both_fork_modes(&WORKER_COUNTS, || {
        finish(|scope| {
            scope.cancel();
            assert!(scope.is_cancelled() && is_cancelled());
            assert_eq!(fib_by_join(18), 2_584);

            for schedule in SCHEDULES {
                let sum = parallel_reduce(0..5_000, schedule, || 0, |i| i, |a, b| a + b);
                assert_eq!(sum, (0..5_000).sum());
            }

            let ran = AtomicUsize::new(0);
            finish(|inner| {
                for _ in 0..100 {
                    inner.spawn(|_| _ = ran.fetch_add(1, SeqCst));
                    inner.spawn_async(async {
                        workspan::yield_now_async().await;
                        ran.fetch_add(1, SeqCst);
                    });
                }
            });
            assert_eq!(ran.into_inner(), 200);
        });
    });
}

#[test]
fn the_enclosing_scope_and_later_work_are_unaffected() {
    in_each_pool(|| {
        let cell = IVar::new();
        finish(|outer| {
            outer.spawn(|_| assert_eq!(cell.get().unwrap(), &1));
            finish(|inner| inner.cancel());
            assert!(!outer.is_cancelled() && !is_cancelled());
            sleep(SHORT).unwrap();
            cell.put(1).unwrap();
        });
    });
}

#[test]
fn a_task_spawned_on_an_outer_scope_escapes_the_inner_cancellation() {
    in_each_pool(|| {
        let mut slept = false;
        finish(|outer| {
            finish(|inner| {
                inner.cancel();
                outer.spawn(|_| slept = sleep(SHORT).is_ok());
            });
        });
        assert!(slept);
    });
}

#[test]
fn a_fork_made_before_a_scope_is_not_cancelled_with_it() {
    in_both_fork_modes(&WORKER_COUNTS, || {
        let meeting = Tally::new();
        let cancelled_side = || {
            finish(|scope| {
                scope.cancel();
                eventually(|| {
                    workspan::yield_now();
                    meeting.count() == 1
                });
            });
        };
        let other_side = || {
            let cancelled = is_cancelled();
            meeting.add();
            cancelled
        };
        assert!(!join(cancelled_side, other_side).1);
    });
}

#[test]
fn a_spawned_task_is_not_cancelled_with_its_spawner() {
    in_each_pool(|| {
        let task = finish(|scope| {
            scope.cancel();
            workspan::spawn(|| sleep(SHORT))
        });
        assert_eq!(task.wait().unwrap(), Ok(()));
    });
}

#[test]
fn a_wait_that_runs_its_task_is_still_ended_by_cancellation() {
    in_each_pool(|| {
        let outcome = workspan::timeout(SHORT, || workspan::spawn(wait_for_ever).wait());
        assert!(outcome.is_err());
    });
}

#[test]
fn a_foreign_thread_may_cancel() {
    in_each_pool(|| {
        finish(|scope| {
            std::thread::scope(|threads| {
                threads.spawn(|| scope.cancel());
                assert!(matches!(wait_for_ever(), Err(WaitError::Cancelled)));
            });
        });
    });
}

#[test]
fn a_value_that_is_already_there_can_still_be_read() {
    in_each_pool(|| {
        let cell = IVar::new();
        cell.put(3).unwrap();
        finish(|scope| {
            scope.cancel();
            assert_eq!(cell.get().unwrap(), &3);
        });
    });
}
