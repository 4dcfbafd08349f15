//! Restarts: the strategies, the back-off, and the end of a supervisor.

use std::time::Instant;

use workspan::actor::Strategy::{self, OneForAll, OneForOne, RestForOne};
use workspan::actor::{Address, Supervisor};

use crate::fixtures::*;
use crate::support::*;

const STRATEGIES: [Strategy; 3] = [OneForOne, OneForAll, RestForOne];

fn family(supervisor: &Supervisor) -> (Stage, [Address<Job>; 3]) {
    let stage = Stage::default();
    let children = ["a", "b", "c"].map(|name| stage.child(supervisor, name));
    stage.events.drain();
    (stage, children)
}

#[test]
fn when_the_tenth_of_100_messages_panics_the_other_90_are_handled_in_order() {
    for_each_worker_count(|workers| {
        let (runtime, panics) = pool_reporting_panics(workers);
        for strategy in STRATEGIES {
            let stage = Stage::default();
            let actor = stage.child(&runtime.run(|| limited(strategy, 1).start()), "a");
            let gate = hold(&actor);
            tell_notes(&actor, 1..10);
            actor.tell(Job::panic()).unwrap();
            tell_notes(&actor, 11..=100);
            drop(gate);
            assert!(notes(&actor).into_iter().eq(11..=100), "the state is fresh");
            assert!(
                stage
                    .handled
                    .drain()
                    .into_iter()
                    .eq((1..10).chain(11..=100))
            );
            let restart = [
                "a stopped: Failed(panicked: boom)",
                "a dropped",
                "a made",
                "a started",
            ];
            assert_eq!(stage.events.drain()[2..], restart);
        }
        assert_eq!(
            panics.try_iter().count(),
            0,
            "the supervisor has dealt with it"
        );
    });
}

#[test]
fn each_strategy_stops_its_children_newest_first_and_remakes_them_oldest_first() {
    const FAILED: &str = "b stopped: Failed(broken)";
    in_each_pool(|| {
        let expected: [&[&str]; 3] = [
            &[FAILED, "b made"],
            &[
                FAILED,
                "c stopped: Restart",
                "a stopped: Restart",
                "a made",
                "b made",
                "c made",
            ],
            &[FAILED, "c stopped: Restart", "b made", "c made"],
        ];
        for (strategy, expected) in STRATEGIES.into_iter().zip(expected) {
            let (stage, [a, b, c]) = family(&limited(strategy, 1).start());
            for child in [&a, &c] {
                tell_notes(child, [1]);
                notes(child);
            }
            b.tell(Job::error()).unwrap();
            let is_fresh = [&b, &a, &c].map(|child| notes(child).is_empty());
            assert_eq!(
                is_fresh,
                [true, strategy == OneForAll, strategy != OneForOne]
            );
            assert_eq!(stage.events_with(&["stopped", "made"]), expected);
        }
    });
}

#[test]
fn a_restart_cancels_a_siblings_handler_and_keeps_its_queue() {
    in_each_pool(|| {
        let (_, [a, b, _c]) = family(&limited(OneForAll, 1).start());
        jam(&a);
        tell_notes(&a, 0..3);
        b.tell(Job::error()).unwrap();
        assert_eq!(notes(&a), [0, 1, 2]);
    });
}

#[test]
fn a_sibling_that_waits_for_the_failed_child_is_stopped_before_any_is_remade() {
    in_each_pool(|| {
        let (stage, [_a, b, c]) = family(&limited(OneForAll, 1).start());
        let handled = stage.handled.clone();
        let hook = Job::run(async move {
            workspan::sleep_async(SHORT).await.unwrap();
            handled.push(1);
        });
        c.tell(Job::call(|puppet, _| puppet.on_stop = Some(hook)))
            .unwrap();
        let gate = hold(&b);
        b.tell(Job::error()).unwrap();
        drop((begin_waiting(&c, ping(b.clone())), gate));
        notes(&b);
        assert_eq!(stage.handled.drain(), [1]);
    });
}

#[test]
fn failures_that_one_restart_covers_count_once() {
    in_each_pool(|| {
        let supervisor = limited(OneForAll, 1).start();
        let (stage, [a, b, _c]) = family(&supervisor);
        // The stop hook keeps the first failure from the supervisor until the second has happened.
        let (gate, opened) = workspan::channel::oneshot::<()>();
        let hook = Job::run(async { _ = opened.await });
        a.tell(Job::call(|puppet, _| puppet.on_stop = Some(hook)))
            .unwrap();
        a.tell(Job::error()).unwrap();
        stage.events.take(1);
        b.tell(Job::error()).unwrap();
        assert!(stage.events.take(3).contains(&"c stopped: Restart".into()));
        drop(gate);
        assert_eq!((notes(&a), notes(&b)), (vec![], vec![]));
        supervisor.stop();
        assert_eq!(kind(&supervisor.wait().unwrap()), "Stopped");
    });
}

#[test]
fn a_child_that_stops_on_purpose_or_loses_its_address_stays_stopped() {
    in_each_pool(|| {
        for strategy in STRATEGIES {
            let supervisor = limited(strategy, 1).start();
            let (stage, [a, b, c]) = family(&supervisor);
            let unreachable = stage.child(&supervisor, "d").downgrade();
            b.tell(Job::call(|_, context| context.stop())).unwrap();
            c.stop_now();
            assert_eq!([end_of(&b), end_of(&c)], ["Stopped", "Stopped"]);
            assert_eq!(kind(&unreachable.wait().unwrap()), "Unreachable");
            stage.events.drain();
            a.tell(Job::error()).unwrap();
            notes(&a);
            assert_eq!(stage.events_with(&["made"]), ["a made"]);
        }
    });
}

#[test]
fn a_child_that_fails_while_it_drains_is_restarted_for_the_rest() {
    in_each_pool(|| {
        let (stage, [a, ..]) = family(&limited(OneForOne, 1).start());
        let gate = hold(&a);
        a.tell(Job::error()).unwrap();
        tell_notes(&a, 0..3);
        a.stop();
        drop(gate);
        assert_eq!(end_of(&a), "Stopped");
        assert_eq!(stage.handled.drain(), [0, 1, 2]);
    });
}

#[test]
fn the_back_off_doubles_with_each_failure() {
    in_each_pool(|| {
        for strategy in [OneForOne, OneForAll] {
            let actor =
                Stage::default().child(&limited(strategy, 3).backoff(SHORT, NEVER).start(), "a");
            for factor in [1, 2, 4] {
                let before = Instant::now();
                actor.tell(Job::error()).unwrap();
                notes(&actor);
                assert!(before.elapsed() >= SHORT * factor);
            }
        }
    });
}

#[test]
fn the_back_off_stops_growing_at_its_longest() {
    in_each_pool(|| {
        // Doubling forty times would outlast the watchdog.
        let supervisor = limited(OneForOne, 40)
            .backoff(SHORT / 100, SHORT / 10)
            .start();
        let actor = Stage::default().child(&supervisor, "a");
        (0..40).for_each(|_| actor.tell(Job::error()).unwrap());
        assert_eq!(notes(&actor), []);
    });
}

#[test]
fn one_childs_back_off_holds_up_neither_the_supervisor_nor_its_own_stop_now() {
    in_each_pool(|| {
        let supervisor = limited(OneForOne, 2).backoff(NEVER, NEVER).start();
        let (stage, [a, b, c]) = family(&supervisor);
        for child in [&a, &b] {
            child.tell(Job::error()).unwrap();
            stage.events.take(2);
            assert!(child.wait_timeout(SHORT).is_err());
        }
        tell_notes(&a, 0..3);
        a.stop_now();
        a.wait().unwrap();
        assert_eq!((stage.dead.drain(), notes(&c)), (vec![0, 1, 2], vec![]));
        supervisor.stop_now();
        supervisor.wait().unwrap();
        assert!(b.try_wait().is_some());
    });
}

#[test]
fn stopping_a_supervisor_drains_its_children_newest_first() {
    in_each_pool(|| {
        let supervisor = limited(OneForOne, 0).start();
        let (stage, [a, _b, c]) = family(&supervisor);
        let gate = hold(&c);
        tell_notes(&c, [0]);
        supervisor.stop();
        assert!(supervisor.wait_timeout(SHORT).is_err());
        tell_notes(&a, [1]);
        assert_eq!(stage.handled.take(1), [1], "an older child still serves");
        drop(gate);
        assert_eq!(kind(&supervisor.wait().unwrap()), "Stopped");
        assert_eq!(stage.handled.drain(), [0]);
        assert_eq!(
            stage.events_with(&["dropped"]),
            ["c dropped", "b dropped", "a dropped"]
        );

        let late = supervisor.spawn(move || stage.puppet("late"));
        assert_eq!(end_of(&late), "Stopped");
    });
}

#[test]
fn stop_now_cuts_a_supervisors_orderly_stop_short() {
    in_each_pool(|| {
        let supervisor = limited(OneForOne, 0).start();
        let (stage, children) = family(&supervisor);
        for (number, child) in children.iter().enumerate() {
            jam(child);
            tell_notes(child, [number]);
        }
        supervisor.stop();
        assert!(supervisor.wait_timeout(SHORT).is_err());
        supervisor.stop_now();
        assert_eq!(kind(&supervisor.wait().unwrap()), "Stopped");
        assert_eq!(stage.dead.drain(), [2, 1, 0]);
    });
}

#[test]
fn a_supervisor_lives_while_it_has_a_handle_or_a_child() {
    in_each_pool(|| {
        let ((stage, watcher), exits) = (stage_with("watcher"), Log::default());
        let supervisor = limited(OneForOne, 1).start();
        let (child, out) = (stage.child(&supervisor, "a"), exits.clone());
        let notice = move |exit| Job::call(move |_, _| out.push(kind(&exit)));
        watcher
            .tell(Job::call(move |_, context| {
                context.watch(&supervisor, notice)
            }))
            .unwrap();
        notes(&watcher);
        child.tell(Job::error()).unwrap();
        notes(&child);
        drop(child);
        assert_eq!(exits.take(1), ["Unreachable"]);
    });
}
