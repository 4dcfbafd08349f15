//! Working with other executors, other people's futures, and calls that block.

use std::rc::Rc;
use std::sync::{Arc, mpsc};
use std::thread;

use futures::channel::oneshot;
use futures::executor;
use futures::task::{Spawn, SpawnExt};
use workspan::{
    IVar, block_on, blocking, blocking_async, join, sleep_async, spawn, spawn_async, wait_all,
    yield_now_async,
};

use crate::support::*;

#[test]
fn a_runtime_and_its_handle_are_futures_spawners() {
    with_each_pool(|runtime| {
        for spawner in [runtime as &dyn Spawn, &runtime.handle()] {
            let workers = spawner.spawn_with_handle(async { workspan::workers() });
            assert_eq!(executor::block_on(workers.unwrap()), runtime.workers());
        }
    });
}

#[test]
fn another_executor_can_await_tasks_ivars_and_timers() {
    with_each_pool(|runtime| {
        let cell = Arc::new(IVar::new());
        let writer = cell.writer_owned();
        let task = runtime.spawn(|| writer.put(3).is_ok());
        executor::block_on(async {
            assert_eq!(cell.get_async().await.unwrap(), &3);
            assert!(task.await.unwrap());
            sleep_async(SHORT).await.unwrap();
        });
    });
}

#[test]
fn a_foreign_thread_can_wake_a_future() {
    with_each_pool(|runtime| {
        for round in 0..1_000 {
            let (sender, receiver) = oneshot::channel();
            let task = runtime.spawn_async(receiver);
            sender.send(round).unwrap();
            assert_eq!(executor::block_on(task).unwrap(), Ok(round));
        }
    });
}

#[test]
fn block_on_takes_a_future_that_borrows_and_is_not_send() {
    with_each_pool(|runtime| {
        let local = Rc::new(4);
        let answer = runtime.block_on(async {
            yield_now_async().await;
            *local + spawn(workspan::workers).await.unwrap()
        });
        assert_eq!(answer, 4 + runtime.workers());
    });
}

#[test]
fn block_on_nests_inside_futures() {
    fn nest(depth: u32) -> u32 {
        match depth {
            0 => 0,
            _ => 1 + block_on(spawn_async(async move { nest(depth - 1) })).unwrap(),
        }
    }
    in_each_pool(|| assert_eq!(block_on(async { nest(30) }), 30));
}

#[test]
fn a_wake_is_kept_when_the_same_poll_goes_on_to_block() {
    in_each_pool(|| {
        let mut polled = false;
        block_on(std::future::poll_fn(|context| {
            if std::mem::replace(&mut polled, true) {
                return std::task::Poll::Ready(());
            }
            context.waker().wake_by_ref();
            block_on(sleep_async(SHORT)).unwrap();
            std::task::Poll::Pending
        }));
    });
}

#[test]
fn blocking_lets_the_callers_own_fork_run() {
    in_both_fork_modes(&WORKER_COUNTS, || {
        let (sender, receiver) = mpsc::sync_channel(0);
        let receive = move || blocking(|| receiver.recv().unwrap()).unwrap();
        let send = move || blocking(|| sender.send(6).unwrap()).unwrap();
        assert_eq!(join(receive, send).0, 6);
    });
}

#[test]
fn blocking_runs_on_the_callers_thread_and_may_use_the_runtime() {
    in_each_pool(|| {
        let inside = blocking(|| blocking(|| (thread::current().id(), fib_by_join(15))));
        assert_eq!(inside.unwrap().unwrap(), (thread::current().id(), 610));
    });
}

#[test]
fn a_panic_inside_blocking_leaves_the_runtime_whole() {
    with_each_pool(|runtime| {
        let call = || runtime.run(|| blocking(|| fail("foreign call")));
        assert_eq!(panic_message(call), "foreign call");
        drop(occupy(runtime));
    });
}

#[test]
fn calls_in_blocking_async_hold_no_worker() {
    in_each_pool(|| {
        let meeting = Tally::new();
        let calls = (0..20).map(|_| {
            let meeting = meeting.clone();
            blocking_async(move || meeting.meet(20))
        });
        assert!(
            wait_all(calls.collect::<Vec<_>>())
                .iter()
                .all(Result::is_ok)
        );
    });
}

#[test]
fn a_wait_for_a_blocking_call_times_out() {
    in_each_pool(|| {
        let (_sender, receiver) = std::sync::mpsc::channel::<()>();
        let call = blocking_async(move || receiver.recv());
        assert!(workspan::timeout(SHORT, || call.wait()).is_err());

        let (_sender, receiver) = std::sync::mpsc::channel::<()>();
        let calls = [blocking_async(move || receiver.recv())];
        assert!(workspan::timeout(SHORT, || wait_all(calls)).is_err());
    });
}

#[test]
fn an_await_of_a_blocking_call_times_out_at_the_thread_limit() {
    for_each_worker_count(|workers| {
        let builder = workspan::Runtime::builder().workers(workers);
        let runtime = builder.max_threads(workers + 2).build().unwrap();
        let (started, released) = (Tally::new(), Tally::new());
        let call = |_| {
            let (started, released) = (started.clone(), released.clone());
            blocking_async(move || {
                started.add();
                released.hold_until(1);
            })
        };
        let mut calls = runtime.run(|| Vec::from_iter((0..40).map(call)));
        started.hold_until(workers + 1);
        let timed = runtime.spawn_async(workspan::timeout_async(SHORT, calls.remove(0)));
        assert!(timed.wait().unwrap().is_err());
        released.add();
        assert!(wait_all(calls).iter().all(Result::is_ok));
    });
}
