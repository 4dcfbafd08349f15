//! The ways to stop an actor, and to wait for its end.

use workspan::actor::ActorError;
use workspan::{Schedule, WaitError, block_on, finish, parallel_for, sleep, sleep_async};

use crate::fixtures::*;
use crate::support::*;

#[test]
fn stop_refuses_new_messages_and_handles_the_queue() {
    in_each_pool(|| {
        let (stage, actor) = stage_with("a");
        let gate = hold(&actor);
        tell_notes(&actor, 0..3);
        actor.stop();
        let stopped = || ActorError::Stopped;
        assert_refused(actor.tell(Job::Note(3)), stopped(), 3);
        assert_refused(actor.try_tell(Job::Note(4)), stopped(), 4);
        assert_refused(block_on(actor.tell_async(Job::Note(5))), stopped(), 5);
        assert_eq!(block_on(ping(actor.clone())), Err(stopped()));
        assert!(actor.ask(Job::Notes).unwrap_err().into_inner().is_some());
        assert!(actor.try_wait().is_none());
        drop(gate);
        assert_eq!(end_of(&actor), "Stopped");
        assert_eq!(
            (stage.handled.drain(), stage.dead.drain()),
            (vec![0, 1, 2], vec![])
        );
    });
}

#[test]
fn stop_now_drops_a_suspended_handler_and_reports_the_queue() {
    in_each_pool(|| {
        let (stage, actor) = stage_with("a");
        jam(&actor);
        tell_notes(&actor, 0..3);
        let answer = actor.try_ask(Job::Notes).unwrap();
        actor.stop();
        actor.stop_now();
        assert_eq!(end_of(&actor), "Stopped");
        assert_eq!(answer.wait(), Err(ActorError::NoReply));
        assert_eq!(
            (stage.handled.drain(), stage.dead.drain()),
            (vec![], vec![0, 1, 2])
        );
    });
}

#[test]
fn stop_now_fails_the_blocking_waits_of_a_handler_and_of_its_loop() {
    in_each_pool(|| {
        let ((stage, actor), slept) = (stage_with("a"), Log::default());
        let (entered, out) = (stage.handled.clone(), slept.clone());
        let doze = move |item| {
            entered.push(item);
            out.push(sleep(NEVER));
        };
        actor
            .tell(Job::call(move |_, _| {
                parallel_for(0..3, Schedule::Dynamic(1), doze)
            }))
            .unwrap();
        stage.handled.take(3);
        actor.stop_now();
        assert_eq!(end_of(&actor), "Stopped");
        assert!(
            slept
                .take(3)
                .iter()
                .all(|slept| *slept == Err(WaitError::Cancelled))
        );
    });
}

#[test]
fn the_error_of_a_handler_that_was_cancelled_is_no_failure() {
    in_each_pool(|| {
        let (stage, actor) = stage_with("a");
        let entered = stage.handled.clone();
        let job = Job::Await(Box::pin(async move {
            entered.push(0);
            Ok(sleep_async(NEVER).await?)
        }));
        actor.tell(job).unwrap();
        stage.handled.take(1);
        actor.stop_now();
        assert_eq!(end_of(&actor), "Stopped");
    });
}

#[test]
fn stop_now_leaves_the_stop_hook_alone() {
    in_each_pool(|| {
        let (stage, (gate, opened)) = (Stage::default(), workspan::channel::oneshot());
        let (hook, outcome) = reporting(opened);
        let actor = stage
            .builder("a")
            .spawn(stage.puppet("a").stopping_with(hook));
        jam(&actor);
        actor.stop_now();
        assert_eq!(stage.events.take(3)[2], "a stopped: Stopped");
        actor.stop_now();
        assert_eq!(
            actor.wait_timeout(SHORT).unwrap_err(),
            WaitError::TimedOut.into()
        );
        gate.send(7).unwrap();
        assert_eq!(outcome.recv(), Ok(Ok(7)));
    });
}

#[test]
fn an_actor_stops_itself_after_its_queue_or_after_this_handler() {
    in_each_pool(|| {
        for is_at_once in [false, true] {
            let (stage, actor) = stage_with("a");
            let gate = hold(&actor);
            let job = Job::call(move |_, context| {
                if is_at_once {
                    context.stop_now()
                } else {
                    context.stop()
                }
                sleep(SHORT).expect("the handler is not cancelled");
            });
            actor.tell(job).unwrap();
            tell_notes(&actor, 0..3);
            drop(gate);
            assert_eq!(end_of(&actor), "Stopped");
            let fate = if is_at_once {
                stage.dead
            } else {
                stage.handled
            };
            assert_eq!(fate.drain(), [0, 1, 2]);
        }
    });
}

#[test]
fn an_end_that_races_the_start_is_never_missed() {
    in_each_pool(|| {
        for round in 0..600 {
            let (stage, actor) = stage_with("a");
            let weak = actor.downgrade();
            tell_notes(&actor, [7]);
            let expected = ["Unreachable", "Stopped", "Stopped"][round % 3];
            match round % 3 {
                0 => drop(actor),
                1 => actor.stop(),
                _ => actor.stop_now(),
            }
            assert_eq!(kind(&weak.wait().unwrap()), expected);
            assert_eq!([stage.handled.drain(), stage.dead.drain()].concat(), [7]);
        }
    });
}

#[test]
fn every_waiter_learns_the_exit_and_later_stops_do_not_change_it() {
    in_each_pool(|| {
        let (stage, actor) = stage_with("a");
        assert_eq!(
            actor.wait_timeout(SHORT).unwrap_err(),
            WaitError::TimedOut.into()
        );
        drop(Stepped::waiting(actor.wait_async()));
        let check =
            |exit: Result<_, ActorError>| assert_eq!(kind(&exit.unwrap()), "Failed(broken)");
        finish(|scope| {
            scope.spawn(|_| actor.tell(Job::error()).unwrap());
            scope.spawn(|_| check(actor.wait_timeout(NEVER)));
            scope.spawn(|_| check(on_plain_thread(|| actor.wait())));
            scope.spawn_async(async { check(actor.wait_async().await) });
            check(actor.wait());
        });
        actor.stop();
        actor.stop_now();
        check(Ok(actor.try_wait().unwrap()));
        assert_eq!(stage.events.drain().last().unwrap(), "a dropped");
    });
}

#[test]
fn a_chain_of_actors_that_each_hold_the_next_ends_without_recursion() {
    in_each_pool(|| {
        let (stage, mut first) = stage_with("last");
        let last = first.downgrade();
        for _ in 0..20_000 {
            let holding = Job::call(move |_, _| drop(first));
            first = workspan::actor::spawn(stage.puppet("link").stopping_with(holding));
        }
        drop(first);
        assert_eq!(kind(&last.wait().unwrap()), "Unreachable");
    });
}
