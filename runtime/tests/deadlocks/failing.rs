//! Stuck waits fail with a report.

use std::sync::Mutex;

use futures::stream::{FuturesUnordered, StreamExt};
use workspan::actor::{self, ActorError};
use workspan::channel::{Receiver, Sender, bounded};
use workspan::sync::Barrier;
use workspan::team::{self, TeamError};
use workspan::{IVar, WaitError, block_on, finish, join, spawn_async, yield_now_async};

use crate::fixtures::*;
use crate::support::*;

const FINISH: &str = "the tasks of a finish";
const SEND: &str = "a channel to take its message";

#[test]
fn crossed_ivars_fail_both_threads_and_leave_the_runtime_usable() {
    detecting(|runtime, reports| {
        let (a, b) = (IVar::<u8>::new(), IVar::<u8>::new());
        let line = line!() + 1;
        let pass = |from: &IVar<u8>, to: &IVar<u8>| from.get().map(|&it| to.put(it).is_ok());
        let (left, right) = runtime.run(|| join(|| pass(&a, &b), || pass(&b, &a)));
        let waits = deadlock(left);
        assert_eq!(awaited(waits.all()), ["an IVar"; 2]);
        let line = format!("waits for an IVar at {}:{line}:", file!());
        assert!(waits.to_string().contains(&line), "{waits}");
        assert_eq!(deadlock(right), waits);
        assert_eq!(reports.try_iter().collect::<Vec<_>>(), [waits]);
        assert_eq!(runtime.run(|| fib_by_join(15)), 610);
    });
}

#[test]
fn crossed_ivars_fail_both_futures() {
    detecting(|runtime, _| {
        let (a, b) = (IVar::<u8>::new(), IVar::<u8>::new());
        let pass = async |from: &IVar<u8>, to: &IVar<u8>| {
            let waits = deadlock(from.get_async().await.map(|&it| to.put(it).is_ok()));
            assert_eq!(awaited(waits.all()), ["an IVar", "an IVar", FINISH]);
        };
        runtime.run(|| {
            finish(|scope| {
                scope.spawn_async(pass(&a, &b));
                scope.spawn_async(pass(&b, &a));
            });
        });
    });
}

#[test]
fn a_thread_and_a_future_that_both_send_first_get_their_messages_back() {
    detecting(|runtime, _| {
        let ends: [(Sender<u8>, Receiver<u8>); 2] = [bounded(0), bounded(0)];
        runtime.run(|| {
            finish(|scope| {
                scope.spawn_async(async {
                    let error = ends[0].0.send_async(1).await.unwrap_err();
                    assert!(matches!(error.interruption(), Some(WaitError::Deadlock(_))));
                    assert_eq!(error.into_inner(), 1);
                });
                let error = ends[1].0.send(2).unwrap_err();
                let waits = deadlock::<()>(Err(error.interruption().unwrap().clone()));
                assert_eq!(awaited(waits.all()), [SEND; 2]);
                assert_eq!(error.into_inner(), 2);
            });
        });
    });
}

#[test]
fn a_barrier_that_lacks_a_member_fails_those_that_came() {
    detecting(|runtime, _| {
        let barrier = Barrier::new(3);
        runtime.run(|| {
            finish(|scope| {
                scope.spawn_async(async { _ = deadlock(barrier.wait_async().await) });
                let waits = deadlock(barrier.wait());
                assert_eq!(awaited(waits.all()), ["the other parties at a barrier"; 2]);
            });
        });
    });
}

#[test]
fn a_team_with_a_stuck_member_fails_as_a_whole() {
    detecting(|runtime, _| {
        let never = IVar::<()>::new();
        let outcome = runtime.run(|| {
            team::parallel(3, |member| {
                member.master(|| never.get()).transpose()?;
                member.barrier()
            })
        });
        let Err(TeamError::Interrupted(error)) = outcome else {
            panic!("{outcome:?}")
        };
        let team = "the other members of its team";
        assert_eq!(
            awaited(deadlock::<()>(Err(error)).all()),
            ["an IVar", team, team]
        );
    });
}

#[test]
fn an_ask_that_is_never_answered_fails() {
    detecting(|runtime, _| {
        let error = runtime.run(|| actor::spawn(Mute).ask(Some)).unwrap_err();
        let ActorError::Interrupted(WaitError::Deadlock(waits)) = error.kind() else {
            panic!("{error}")
        };
        assert_eq!(awaited(waits.all()), ["an actor's answer"]);
    });
}

/// Fails at a wait, and then succeeds at the same line.
async fn wait_twice() {
    let cell = std::sync::Arc::new(IVar::new());
    for is_second in [false, true] {
        let writer = cell.clone();
        if is_second {
            let put = async move {
                yield_now_async().await;
                writer.put(7).unwrap();
            };
            spawn_async(put).detach();
        }
        match cell.get_async().await {
            outcome if is_second => assert_eq!(outcome, Ok(&7)),
            outcome => _ = deadlock(outcome),
        }
    }
}

#[test]
fn a_future_that_handles_the_error_can_wait_again() {
    detecting(|runtime, reports| {
        runtime.spawn_async(wait_twice()).wait().unwrap();
        runtime.run(|| block_on(wait_twice()));
        assert_eq!(reports.try_iter().count(), 2);
    });
}

#[test]
fn all_children_of_a_combinator_fail_though_its_last_poll_reached_none_of_them() {
    detecting(|runtime, reports| {
        let (cells, outcomes) = ([(); 3].map(|()| IVar::<()>::new()), Mutex::new(Vec::new()));
        let gather = async {
            let mut children = FuturesUnordered::new();
            children.push(cells[0].get_async());
            children.push(cells[1].get_async());
            children.push(cells[2].get_async());
            assert!(futures::poll!(children.next()).is_pending());
            cells[0].put(()).unwrap();
            yield_now_async().await;
            while let Some(outcome) = children.next().await {
                outcomes.lock().unwrap().push(outcome.is_ok());
            }
        };
        runtime.run(|| finish(|scope| scope.spawn_async(gather)));
        assert_eq!(*outcomes.lock().unwrap(), [true, false, false]);
        assert_eq!(reports.try_iter().count(), 1);
    });
}
