//! `finish` and `try_finish`.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use workspan::{IVar, Scope, WaitError, finish, join, sleep_async, try_finish, yield_now_async};

use crate::support::*;

#[test]
fn returns_the_bodys_value() {
    in_each_pool(|| assert_eq!(finish(|_| 7), 7));
}

#[test]
fn tasks_and_futures_borrow_mutably_and_run_once() {
    in_both_fork_modes(&WORKER_COUNTS, || {
        let mut cells = vec![[0, 0]; 50_000];
        finish(|scope| {
            for [by_task, by_future] in &mut cells {
                scope.spawn(move |_| *by_task += 1);
                scope.spawn_async(async move {
                    yield_now_async().await;
                    *by_future += 1;
                });
            }
        });
        assert!(cells.iter().all(|runs| *runs == [1, 1]));
    });
}

#[test]
fn waits_for_tasks_spawned_by_other_tasks() {
    fn branch<'scope>(scope: &'scope Scope<'scope, '_>, depth: u32, count: &'scope AtomicUsize) {
        count.fetch_add(1, SeqCst);
        if depth > 0 {
            scope.spawn(move |scope| branch(scope, depth - 1, count));
            scope.spawn_async(async move { branch(scope, depth - 1, count) });
        }
    }
    in_both_fork_modes(&WORKER_COUNTS, || {
        let count = AtomicUsize::new(0);
        finish(|scope| branch(scope, 14, &count));
        assert_eq!(count.into_inner(), (1 << 15) - 1);
    });
}

#[test]
fn a_long_line_of_tasks_that_each_spawn_the_next_takes_no_stack() {
    fn step<'scope>(scope: &'scope Scope<'scope, '_>, left: &'scope mut u32) {
        if *left > 0 {
            *left -= 1;
            scope.spawn(move |scope| step(scope, left));
        }
    }
    in_each_pool(|| {
        let mut left = 300_000;
        finish(|scope| step(scope, &mut left));
        assert_eq!(left, 0);
    });
}

#[test]
fn waits_for_a_suspended_future() {
    in_each_pool(|| {
        let mut woke = false;
        finish(|scope| scope.spawn_async(async { woke = sleep_async(SHORT).await.is_ok() }));
        assert!(woke);
    });
}

#[test]
fn waits_for_tasks_spawned_from_a_join_a_foreign_thread_or_another_runtime() {
    in_both_fork_modes(&WORKER_COUNTS, || {
        let (ran, other) = (Tally::new(), pool(2));
        finish(|scope| {
            let spawn_many = || (0..100).for_each(|_| scope.spawn(|_| ran.add()));
            join(spawn_many, spawn_many);
            std::thread::scope(|threads| drop(threads.spawn(spawn_many)));
            other.run(spawn_many);
        });
        assert_eq!(ran.count(), 400);
    });
}

#[test]
fn an_inner_finish_waits_for_its_own_tasks_only() {
    in_each_pool(|| {
        let inner_ended = IVar::new();
        finish(|outer| {
            let mut ran = false;
            finish(|inner| {
                outer.spawn(|_| assert!(inner_ended.get().unwrap()));
                inner.spawn(|_| ran = true);
            });
            inner_ended.put(ran).unwrap();
        });
    });
}

#[test]
fn captures_of_any_size_arrive_intact_and_are_dropped_before_it_returns() {
    #[repr(align(128))]
    struct Aligned<const N: usize>([u8; N]);

    fn carry<'scope, const N: usize>(scope: &'scope Scope<'scope, '_>, drops: &Tally) {
        let cargo = (Aligned([N as u8; N]), drops.on_drop());
        scope.spawn(move |_| {
            let cargo = std::hint::black_box(&cargo);
            assert_eq!(cargo.0.0, [N as u8; N]);
        });
    }
    in_each_pool(|| {
        let drops = Tally::new();
        finish(|scope| {
            for _ in 0..100 {
                carry::<0>(scope, &drops);
                carry::<100>(scope, &drops);
                carry::<70_001>(scope, &drops);
            }
        });
        assert_eq!(drops.count(), 300);
    });
}

/// Each task has a `finish` of its own and also spawns on the outermost, with captures that soon
/// fill a thread's stack of private tasks.
#[test]
fn recursion_runs_each_task_once_whatever_it_captures() {
    fn tree<'s, const WORDS: usize>(
        depth: u32,
        outer: &'s Scope<'s, '_>,
        extra: &'s AtomicUsize,
    ) -> usize {
        outer.spawn(|_| _ = extra.fetch_add(1, SeqCst));
        let mut sizes = [0; 6];
        finish(|scope| {
            for (number, size) in sizes.iter_mut().enumerate().filter(|_| depth > 0) {
                let ballast = [number; WORDS];
                scope.spawn(move |_| {
                    assert_eq!(ballast, [number; WORDS]);
                    *size = tree::<WORDS>(depth - 1, outer, extra);
                });
            }
        });
        1 + sizes.iter().sum::<usize>()
    }

    in_both_fork_modes(&WORKER_COUNTS, || {
        let extra = AtomicUsize::new(0);
        let sizes = finish(|outer| {
            [tree::<0>, tree::<40>, tree::<250>, tree::<300>].map(|tree| tree(5, outer, &extra))
        });
        assert_eq!((sizes, extra.into_inner()), ([9331; 4], 4 * 9331));
    });
}

#[test]
fn an_idle_worker_takes_a_task_from_a_body_that_computes() {
    in_both_fork_modes(&[2, 8], || {
        for _ in 0..200 {
            let tally = Tally::new();
            finish(|scope| {
                scope.spawn(|_| ());
                finish(|scope| {
                    scope.spawn(|_| tally.meet(2));
                    tally.meet(2);
                });
            });
        }
    });
}

#[test]
fn a_task_may_wait_for_an_older_one_of_an_outer_finish() {
    in_both_fork_modes(&WORKER_COUNTS, || {
        let cell = IVar::new();
        finish(|scope| {
            scope.spawn(|_| ());
            scope.spawn(|_| cell.put(7).unwrap());
            finish(|scope| scope.spawn(|_| assert_eq!(cell.get(), Ok(&7))));
        });
    });
}

#[test]
fn waits_for_a_closure_that_a_future_spawned_before_it_waited() {
    in_each_pool(|| {
        let runs = AtomicUsize::new(0);
        for round in 1..=500 {
            finish(|scope| {
                scope.spawn_async(async {
                    scope.spawn(|_| _ = runs.fetch_add(1, SeqCst));
                    yield_now_async().await;
                });
            });
            assert_eq!(runs.load(SeqCst), round);
        }
    });
}

#[test]
fn a_waker_may_outlive_the_scope_of_its_future() {
    in_each_pool(|| {
        let mut kept = None;
        finish(|scope| {
            scope.spawn_async(std::future::poll_fn(|context| {
                kept = Some(context.waker().clone());
                std::task::Poll::Ready(())
            }));
        });
        kept.unwrap().wake();
        assert_eq!(fib_by_join(15), 610);
    });
}

#[test]
fn try_finish_runs_everything_when_nothing_fails() {
    in_each_pool(|| {
        let ran = Tally::new();
        let succeed = || {
            ran.add();
            Ok(())
        };
        let result: Result<_, ()> = try_finish(|scope| {
            for _ in 0..100 {
                scope.spawn(move |_| succeed());
                scope.spawn_async(async move { succeed() });
            }
            Ok("done")
        });
        assert_eq!((result, ran.count()), (Ok("done"), 200));
    });
}

#[test]
fn try_finish_returns_the_first_error_and_not_those_it_causes() {
    in_each_pool(|| {
        let never = IVar::<()>::new();
        let read = || never.get().copied().map_err(|_| "a consequence");

        let from_task = try_finish(|scope| {
            scope.spawn(move |_| read());
            scope.spawn(|_| Err("task"));
            read()
        });
        let from_future = try_finish(|scope| {
            scope.spawn_async(async { Err("future") });
            read()
        });
        let from_body: Result<(), _> = try_finish(|scope| {
            scope.spawn(move |_| read());
            Err("body")
        });
        assert_eq!(from_task, Err("task"));
        assert_eq!(from_future, Err("future"));
        assert_eq!(from_body, Err("body"));
    });
}

#[test]
fn try_finish_starts_no_task_after_an_error() {
    in_each_pool(|| {
        let ran = Tally::new();
        let result = try_finish(|scope| {
            scope.spawn(|_| Err("stop"));
            assert!(matches!(IVar::<()>::new().get(), Err(WaitError::Cancelled)));
            scope.spawn(|_| {
                ran.add();
                Ok(())
            });
            Ok(())
        });
        assert_eq!((result, ran.count()), (Err("stop"), 0));
    });
}

#[test]
fn an_error_does_not_hide_a_later_panic() {
    for_each_worker_count(|workers| {
        let (runtime, reports) = pool_reporting_panics(workers);
        let outcome = runtime.run(|| {
            try_finish(|scope| {
                scope.spawn(|_| Err("an error"));
                IVar::<()>::new().get().unwrap_err();
                fail("a panic");
                Ok(())
            })
        });
        assert_eq!(outcome, Err("an error"));
        assert_eq!(Vec::from_iter(reports.try_iter()), ["a panic"]);
    });
}
