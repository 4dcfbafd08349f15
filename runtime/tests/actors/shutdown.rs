//! Dropping the runtime under its actors.

use workspan::actor::{ActorError, Strategy};
use workspan::{WaitError, is_cancelled, sleep, sleep_async};

use crate::fixtures::*;
use crate::support::*;

#[test]
fn an_idle_actor_runs_its_stop_hook_whose_waits_fail() {
    for_each_worker_count(|workers| {
        let (runtime, stage) = (pool(workers), Stage::default());
        let (hook, slept) = reporting(async { sleep_async(NEVER).await });
        let actor = runtime.run(|| {
            stage
                .builder("a")
                .spawn(stage.puppet("a").stopping_with(hook))
        });
        notes(&actor);
        drop(runtime);
        assert_eq!(kind(&actor.try_wait().unwrap()), "Shutdown");
        assert_eq!(
            stage.events.drain()[2..],
            ["a stopped: Shutdown", "a dropped"]
        );
        assert_eq!(slept.recv(), Ok(Err(WaitError::Cancelled)));
        assert_refused(actor.tell(Job::Note(1)), ActorError::Stopped, 1);
    });
}

#[test]
fn a_busy_actors_queue_is_reported_and_its_senders_and_askers_are_woken() {
    for_each_worker_count(|workers| {
        for is_blocked in [false, true] {
            let (runtime, stage) = (pool(workers), Stage::default());
            let actor = runtime.run(|| stage.bounded("a", 3));
            if is_blocked {
                let entered = stage.handled.clone();
                let job = Job::call(move |_, _| {
                    entered.push(0);
                    _ = sleep(NEVER);
                });
                actor.tell(job).unwrap();
                stage.handled.take(1);
            } else {
                jam(&actor);
            }
            tell_notes(&actor, 0..2);
            let answer = actor.try_ask(Job::Notes).unwrap();
            let sender = Stepped::waiting(actor.tell_async(Job::Note(2)));
            drop(runtime);
            assert_eq!(kind(&actor.try_wait().unwrap()), "Shutdown");
            assert_eq!(stage.dead.drain(), [0, 1]);
            assert_eq!(answer.wait(), Err(ActorError::NoReply));
            assert_refused(sender.output(), ActorError::Stopped, 2);
            assert_eq!(stage.events_with(&["stopped"]), ["a stopped: Shutdown"]);
        }
    });
}

#[test]
fn an_actor_that_never_ran_reports_its_queue() {
    watchdog(|| {
        let (runtime, stage, spawned) = (pool(1), Stage::default(), Log::default());
        let (inner, out) = (stage.clone(), spawned.clone());
        let hog = move || {
            out.push(inner.spawn("a"));
            eventually(is_cancelled);
            out.push(inner.spawn("late"));
        };
        runtime.spawn(hog).detach();
        let early = spawned.take(1).remove(0);
        tell_notes(&early, 0..3);
        drop(runtime);
        for actor in [early, spawned.take(1).remove(0)] {
            assert_eq!(kind(&actor.try_wait().unwrap()), "Shutdown");
        }
        assert_eq!(stage.dead.drain(), [0, 1, 2]);
        let events = stage.events.drain();
        let count = |word| events.iter().filter(|event| event.contains(word)).count();
        assert_eq!((count("started"), count("dropped")), (count("stopped"), 2));
    });
}

#[test]
fn a_tree_ends_without_restarts_even_during_a_back_off() {
    for_each_worker_count(|workers| {
        for strategy in [Strategy::OneForOne, Strategy::RestForOne] {
            let (runtime, stage) = (pool(workers), Stage::default());
            let root = runtime.run(|| limited(strategy, 9).start());
            let branch = root.spawn_supervisor(limited(strategy, 9).backoff(NEVER, NEVER));
            let children = ["idle", "busy", "failed"].map(|name| stage.child(&branch, name));
            jam(&children[1]);
            stage.events.drain();
            children[2].tell(Job::error()).unwrap();
            tell_notes(&children[2], 0..3);
            assert_eq!(stage.events.take(2)[1], "failed dropped");
            // Nothing shows that the back-off has begun, so give it the time to.
            assert!(children[2].wait_timeout(SHORT).is_err());
            drop(runtime);
            for exit in [
                root.try_wait(),
                branch.try_wait(),
                children[0].try_wait(),
                children[1].try_wait(),
            ] {
                assert_eq!(kind(&exit.unwrap()), "Shutdown");
            }
            assert!(children[2].try_wait().is_some());
            assert_eq!(stage.dead.drain(), [0, 1, 2]);
            assert_eq!(stage.events_with(&["made"]), [""; 0]);

            let late = root.spawn(move || stage.puppet("late"));
            assert!(late.wait().unwrap().failure().is_none());
        }
    });
}

#[test]
fn a_delayed_message_becomes_a_dead_letter() {
    for_each_worker_count(|workers| {
        let runtime = pool(workers);
        let (stage, actor) = runtime.run(|| stage_with("a"));
        runtime.run(|| actor.tell_after(Job::Note(7), NEVER));
        drop(runtime);
        assert_eq!(stage.dead.drain(), [7]);
    });
}

#[test]
fn a_handler_can_drop_its_own_runtime() {
    for_each_worker_count(|workers| {
        let runtime = pool(workers);
        let (_, actor) = runtime.run(|| stage_with("a"));
        actor.tell(Job::call(move |_, _| drop(runtime))).unwrap();
        assert_eq!(end_of(&actor), "Shutdown");
    });
}
