//! Stopping work from outside: tokens, `interruptible` and a shutdown with a time limit.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;
use std::thread;

use workspan::prelude::*;
use workspan::{
    CancelToken, IVar, Schedule, Scope, WaitError, block_on, blocking, finish, interruptible, join,
    parallel_for, parallel_reduce, sleep, timeout, try_finish, try_parallel_for,
};

use crate::support::{
    NEVER, SCHEDULES, SHORT, fail, for_each_worker_count, in_each_pool, panic_message, pool,
    pool_reporting_panics, with_each_pool,
};

fn cancelled_soon() -> CancelToken {
    let token = CancelToken::new();
    let other = token.clone();
    thread::spawn(move || (thread::sleep(SHORT / 5), other.cancel()));
    token
}

#[test]
fn a_token_fails_the_waits_under_it_and_no_others() {
    with_each_pool(|runtime| {
        let token = cancelled_soon();
        let waits = || runtime.run(|| join(|| sleep(NEVER), || sleep(NEVER)));
        for _ in 0..2 {
            assert_eq!(
                token.run(waits),
                (Err(WaitError::Cancelled), Err(WaitError::Cancelled))
            );
        }
        runtime.run(|| {
            let sum = || parallel_reduce(0..1000, Schedule::Auto, || 0, |it| it, |a, b| a + b);
            assert_eq!(
                token.run(|| (workspan::is_cancelled(), sum())),
                (true, 499_500)
            );
            assert_eq!((sleep(SHORT), token.wait()), (Ok(()), Ok(())));
            assert_eq!(
                CancelToken::new().wait_timeout(SHORT),
                Err(WaitError::TimedOut)
            );
        });
    });
}

#[test]
fn a_token_drops_a_future_on_any_executor() {
    let token = cancelled_soon();
    let never = token.run_async(std::future::pending::<()>());
    assert_eq!(
        futures::executor::block_on(never),
        Err(WaitError::Cancelled)
    );
    assert_eq!(
        block_on(token.run_async(async { 1 })),
        Err(WaitError::Cancelled)
    );
    assert_eq!(block_on(CancelToken::new().run_async(async { 1 })), Ok(1));
}

fn walk<'scope>(scope: &'scope Scope<'scope, '_>, depth: u32) {
    (0..2)
        .filter(|_| depth > 0)
        .for_each(|_| scope.spawn(move |scope| walk(scope, depth - 1)));
}

fn nested_walk(depth: u32) {
    finish(|scope| {
        (0..2)
            .filter(|_| depth > 0)
            .for_each(|_| scope.spawn(move |_| nested_walk(depth - 1)))
    });
}

#[test]
fn endless_work_ends_early_and_says_so() {
    const ENDLESS: [fn(); 8] = [
        || finish(|scope| walk(scope, 60)),
        || nested_walk(60),
        || {
            _ = try_finish::<(), ()>(|scope| {
                scope.spawn_async(std::future::pending());
                Ok(())
            })
        },
        || _ = try_parallel_for(0..usize::MAX, Schedule::Auto, |_| Ok::<_, ()>(())),
        || {
            _ = (0..u64::MAX)
                .into_par_iter()
                .filter(|&n| std::hint::black_box(n) == 1)
                .collect::<Vec<_>>()
        },
        || (0_u64..).par_map_ordered(8, |n| n).for_each(drop),
        || (0_u64..).par_bridge().for_each(drop),
        || {
            _ = join(
                || nested_walk(60),
                || parallel_for(0..4, Schedule::Static, |_| nested_walk(60)),
            )
        },
    ];
    for_each_worker_count(|workers| {
        let (runtime, reports) = pool_reporting_panics(workers);
        runtime.run(|| {
            for work in ENDLESS {
                let work = || (work(), fail("a part passes for the whole"));
                assert_eq!(
                    cancelled_soon().run(|| interruptible(work)).err(),
                    Some(WaitError::Cancelled)
                );
            }
            for schedule in SCHEDULES {
                let work =
                    || parallel_for(0..usize::MAX, schedule, |it| _ = std::hint::black_box(it));
                assert!(timeout(SHORT / 5, || interruptible(work)).is_err());
            }
        });
        assert_eq!(reports.try_recv().ok(), None);
    });
}

#[test]
fn only_a_cancellation_around_it_interrupts() {
    in_each_pool(|| {
        let (token, count) = (CancelToken::new(), AtomicUsize::new(0));
        token.cancel();
        let all = || parallel_for(0..1000, Schedule::Auto, |_| _ = count.fetch_add(1, Relaxed));
        assert_eq!(interruptible(|| token.run(all)), Ok(()));
        assert_eq!(token.run(|| interruptible(all)), Err(WaitError::Cancelled));
        assert_eq!(count.load(Relaxed), 1000);
        assert_eq!(
            panic_message(|| _ = interruptible(|| finish(|_| fail("stop")))),
            "stop"
        );
    });
}

#[test]
fn a_loop_in_a_destructor_runs_whole_while_an_interruption_unwinds() {
    struct Cleanup<'a>(&'a AtomicUsize);

    impl Drop for Cleanup<'_> {
        fn drop(&mut self) {
            parallel_for(0..100, Schedule::Auto, |_| {
                finish(|_| _ = self.0.fetch_add(1, Relaxed))
            });
        }
    }

    in_each_pool(|| {
        let count = AtomicUsize::new(0);
        let work = || (Cleanup(&count), nested_walk(60));
        assert!(cancelled_soon().run(|| interruptible(work)).is_err());
        assert_eq!(count.load(Relaxed), 100);
    });
}

#[test]
fn a_shutdown_in_time_cancels_and_joins() {
    for_each_worker_count(|workers| {
        let runtime = pool(workers);
        let task = runtime.spawn(|| IVar::<()>::new().get().is_err());
        runtime.shutdown_timeout(NEVER).unwrap();
        assert!(task.is_finished());
    });
}

#[test]
fn a_late_shutdown_names_what_runs_on() {
    fn stuck_reader(started: mpsc::Sender<()>, input: mpsc::Receiver<u8>) -> impl FnOnce() -> u8 {
        move || {
            blocking(|| (started.send(()), input.recv()).1)
                .unwrap()
                .unwrap()
        }
    }

    for_each_worker_count(|workers| {
        let (runtime, (started, start), (release, input)) =
            (pool(workers), mpsc::channel(), mpsc::channel());
        let task = crate::locals::WORD.scope("", || runtime.spawn(stuck_reader(started, input)));
        start.recv().unwrap();
        let error = runtime.shutdown_timeout(SHORT).unwrap_err();
        assert!(
            error.running().len() == 1 && error.running()[0].contains("stuck_reader"),
            "{error}"
        );
        assert_eq!(error.waits().all()[0].location().unwrap().file(), file!());
        release.send(7).unwrap();
        assert_eq!(task.wait().unwrap(), 7);
    });
}
