//! `spawn`, `spawn_async` and their `Task` handles.

use std::future::{pending, poll_fn};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::Poll;
use std::thread;

use workspan::{
    IVar, Task, TaskError, WaitError, block_on, spawn, spawn_async, wait_all, wait_all_async,
    wait_any, wait_any_async,
};

use crate::support::*;

/// Returns a task that yields whatever is put in the cell.
fn gated() -> (Arc<IVar<u32>>, Task<u32>) {
    let cell = Arc::new(IVar::new());
    let read = cell.clone();
    (
        cell,
        spawn_async(async move { *read.get_async().await.unwrap() }),
    )
}

#[test]
fn either_kind_of_task_can_be_waited_for_or_awaited() {
    in_each_pool(|| {
        assert_eq!(spawn(|| 1).wait().unwrap(), 1);
        assert_eq!(spawn_async(async { 2 }).wait().unwrap(), 2);
        assert_eq!(block_on(spawn(|| 3)).unwrap(), 3);
        assert_eq!(block_on(spawn_async(async { 4 })).unwrap(), 4);
    });
}

#[test]
fn a_waiter_runs_a_task_that_has_not_started() {
    watchdog(|| {
        let runtime = pool(1);
        let ran_on = runtime.run(|| spawn(|| thread::current().id()).wait());
        assert_eq!(ran_on.unwrap(), thread::current().id());
    });
}

#[test]
fn a_detached_or_dropped_task_still_runs() {
    with_each_pool(|runtime| {
        let (ran, busy) = (Tally::new(), occupy(runtime));
        let (first, second) = (ran.clone(), ran.clone());
        runtime.spawn(move || first.add()).detach();
        drop(runtime.spawn_async(async move { second.add() }));
        drop(busy);
        ran.hold_until(2);
    });
}

#[test]
fn a_task_left_behind_by_run_still_runs() {
    with_each_pool(|runtime| {
        let ran = Tally::new();
        for round in 1..=500 {
            let counted = ran.clone();
            runtime.run(|| spawn(move || counted.add()).detach());
            ran.hold_until(round);
        }
    });
}

#[test]
fn readiness_can_be_polled_without_waiting() {
    with_each_pool(|runtime| {
        let (cell, mut task) = runtime.run(gated);
        assert!(!task.is_finished());
        assert!(task.try_wait().is_none());
        cell.put(5).unwrap();
        eventually(|| task.is_finished());
        assert_eq!(task.try_wait().unwrap().unwrap(), 5);
    });
}

#[test]
fn a_timed_wait_that_runs_out_leaves_the_task_running() {
    in_each_pool(|| {
        let (cell, mut task) = gated();
        let early = task.wait_timeout(SHORT);
        assert!(matches!(
            early,
            Err(TaskError::Interrupted(WaitError::TimedOut))
        ));
        cell.put(5).unwrap();
        assert_eq!(task.wait_timeout(NEVER).unwrap(), 5);
    });
}

#[test]
fn a_timed_wait_does_not_get_caught_running_the_task() {
    in_each_pool(|| {
        let released = Tally::new();
        let _release = released.on_drop();
        let mut task = spawn(move || released.hold_until(1));
        assert!(task.wait_timeout(SHORT).is_err());
    });
}

#[test]
fn a_task_cancelled_before_it_starts_never_runs() {
    with_each_pool(|runtime| {
        let busy = occupy(runtime);
        let closure = runtime.spawn(|| fail("ran"));
        let future = runtime.spawn_async(async { fail("ran") });
        closure.cancel();
        future.cancel();
        drop(busy);
        assert!(matches!(closure.wait(), Err(TaskError::Cancelled)));
        assert!(matches!(future.wait(), Err(TaskError::Cancelled)));
    });
}

#[test]
fn cancelling_a_blocked_task_fails_its_wait() {
    with_each_pool(|runtime| {
        let (report, reports) = std::sync::mpsc::channel();
        let task = runtime.spawn(move || {
            report.send(None).unwrap();
            report.send(IVar::<()>::new().get().err()).unwrap();
        });
        reports.recv().unwrap();
        task.cancel();
        assert!(matches!(reports.recv(), Ok(Some(WaitError::Cancelled))));
    });
}

#[test]
fn cancelling_a_suspended_future_drops_it() {
    with_each_pool(|runtime| {
        let (suspended, drops) = (Tally::new(), Tally::new());
        let (counted, held) = (suspended.clone(), drops.on_drop());
        let task = runtime.spawn_async(async move {
            let _held = held;
            counted.on_suspend(pending::<()>()).await;
        });
        suspended.hold_until(1);
        task.cancel();
        assert!(matches!(task.wait(), Err(TaskError::Cancelled)));
        assert_eq!(drops.count(), 1);
    });
}

#[test]
fn cancelling_a_finished_task_keeps_its_result() {
    with_each_pool(|runtime| {
        let task = runtime.spawn(|| 9);
        eventually(|| task.is_finished());
        task.cancel();
        assert_eq!(task.wait().unwrap(), 9);
    });
}

#[test]
fn a_value_is_dropped_once_however_the_handle_races_the_task() {
    with_each_pool(|runtime| {
        let drops = Tally::new();
        for round in 0..20_000 {
            let value = drops.on_drop();
            let task = match round % 2 {
                0 => runtime.spawn(move || value),
                _ => runtime.spawn_async(async move { value }),
            };
            if round / 2 % 2 == 0 {
                task.cancel();
            }
            if round / 4 % 2 == 0 {
                drop(task.wait());
            }
        }
        drops.hold_until(20_000);
        drop(occupy(runtime));
        assert_eq!(drops.count(), 20_000);
    });
}

#[test]
fn many_wakes_during_a_poll_cause_one_more_poll() {
    with_each_pool(|runtime| {
        let polls = Arc::new(AtomicUsize::new(0));
        let counted = polls.clone();
        let task = runtime.spawn_async(poll_fn(move |context| {
            (0..10).for_each(|_| context.waker().wake_by_ref());
            match counted.fetch_add(1, SeqCst) {
                0..99 => Poll::Pending,
                _ => Poll::Ready(()),
            }
        }));
        task.wait().unwrap();
        drop(occupy(runtime));
        assert_eq!(polls.load(SeqCst), 100);
    });
}

#[test]
fn a_handle_wakes_whoever_polled_it_last() {
    in_each_pool(|| {
        let (cell, mut task) = gated();
        assert!(futures::FutureExt::now_or_never(&mut task).is_none());
        spawn(move || cell.put(5).unwrap()).detach();
        assert_eq!(block_on(task).unwrap(), 5);
    });
}

#[test]
fn waiting_for_all_gives_every_outcome_in_order() {
    in_each_pool(|| {
        let tasks = || (0..50).map(|i| spawn(move || Some(i).filter(|&i| i != 20).unwrap()));
        for outcomes in [wait_all(tasks()), block_on(wait_all_async(tasks()))] {
            let values: Vec<_> = outcomes.into_iter().map(Result::ok).collect();
            assert_eq!(
                values,
                Vec::from_iter((0..50).map(|i| (i != 20).then_some(i)))
            );
        }
        assert!(wait_all(Vec::<Task<()>>::new()).is_empty());
    });
}

#[test]
fn waiting_for_any_names_the_finished_task_and_leaves_the_rest_running() {
    type WaitAny = fn(&mut [Task<u32>]) -> Result<usize, WaitError>;
    const FORMS: [WaitAny; 2] = [wait_any, |tasks| block_on(wait_any_async(tasks))];
    in_each_pool(|| {
        for wait in FORMS {
            let (mut cells, mut tasks): (Vec<_>, Vec<_>) = (0..4).map(|_| gated()).unzip();
            for (place, value) in [(1, 10), (2, 20), (0, 30), (0, 40)] {
                let cell = cells.remove(place);
                spawn(move || cell.put(value).unwrap()).detach();
                assert_eq!(wait(&mut tasks), Ok(place));
                assert_eq!(tasks.remove(place).try_wait().unwrap().unwrap(), value);
            }
            assert_eq!(wait(&mut tasks), Err(WaitError::Abandoned));
        }
    });
}

#[test]
fn a_result_can_be_taken_only_once() {
    in_each_pool(|| {
        let mut task = spawn(|| 1);
        assert_eq!(task.wait_timeout(NEVER).unwrap(), 1);
        let message = panic_message(|| task.try_wait());
        assert!(message.contains("result"), "{message}");
    });
}

#[test]
fn a_chain_of_a_million_finished_tasks_drops_without_recursion() {
    struct Link {
        _next: Option<Task<Link>>,
        _token: Arc<()>,
    }
    with_each_pool(|runtime| {
        let (token, ran) = (Arc::new(()), Arc::new(AtomicUsize::new(0)));
        let head = (0..1_000_000).fold(None, |_next, _| {
            let (_token, ran) = (token.clone(), ran.clone());
            Some(runtime.spawn(move || {
                ran.fetch_add(1, SeqCst);
                Link { _next, _token }
            }))
        });
        eventually(|| ran.load(SeqCst) == 1_000_000);
        drop(head);
        eventually(|| Arc::strong_count(&token) == 1);
    });
}

#[test]
fn a_chain_of_a_million_suspended_tasks_is_cancelled_without_recursion() {
    for_each_worker_count(|workers| {
        let (runtime, token) = (pool(workers), Arc::new(()));
        let head = (0..1_000_000).fold(runtime.spawn_async(pending()), |next, _| {
            let token = token.clone();
            runtime.spawn_async(async move {
                let _token = token;
                _ = next.await;
            })
        });
        head.cancel();
        drop((head, runtime));
        assert_eq!(Arc::strong_count(&token), 1);
    });
}

#[test]
fn a_chain_of_tasks_that_each_gave_up_awaiting_the_last_is_freed_without_recursion() {
    const LINKS: usize = 300_000;
    with_each_pool(|runtime| {
        let (gave_up, ended, gate) = (Tally::new(), Tally::new(), Arc::new(IVar::new()));
        let (first_gate, first) = runtime.run(gated);
        let head = (0..LINKS).fold(first, |mut last, _| {
            let (gave_up, end, gate) = (gave_up.clone(), ended.on_drop(), gate.clone());
            runtime.spawn_async(async move {
                let _end = end;
                assert!(futures::poll!(&mut last).is_pending());
                drop(last);
                gave_up.add();
                *gate.get_async().await.unwrap()
            })
        });
        gave_up.hold_until(LINKS);
        gate.put(1).unwrap();
        ended.hold_until(LINKS);
        first_gate.put(0).unwrap();
        drop(occupy(runtime));
        assert_eq!(head.wait().unwrap(), 1);
    });
}

#[test]
fn a_long_chain_of_tasks_that_each_wait_for_the_last_does_not_overflow_the_stack() {
    in_each_pool(|| {
        // With a thread for each task, no stack would hold more than one of these frames.
        let head = (0..1_000).fold(spawn(|| 0), |last, _| {
            spawn(move || {
                let frame = std::hint::black_box([1_u8; 16 << 10]);
                last.wait().unwrap() + u32::from(std::hint::black_box(&frame)[0])
            })
        });
        assert_eq!(head.wait().unwrap(), 1_000);
    });
}
