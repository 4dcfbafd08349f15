//! The restart limit, and what happens beyond it.

use std::time::{Duration, Instant};

use workspan::actor::Strategy::{OneForAll, OneForOne};
use workspan::actor::Supervisor;

use crate::fixtures::*;
use crate::support::*;

#[track_caller]
fn failure_of(supervisor: &Supervisor) -> String {
    supervisor.wait().unwrap().failure().unwrap().to_string()
}

#[test]
fn a_child_that_panics_again_and_again_is_given_up_and_its_supervisor_fails() {
    in_each_pool(|| {
        let (stage, supervisor) = (Stage::default(), limited(OneForOne, 3).start());
        let [quitter, sibling, crasher] =
            ["quitter", "sibling", "crasher"].map(|name| stage.child(&supervisor, name));
        quitter.stop();
        quitter.wait().unwrap();
        stage.events.drain();
        let gate = hold(&crasher);
        for number in 0..5 {
            crasher.tell(Job::panic()).unwrap();
            tell_notes(&crasher, [number]);
        }
        drop(gate);
        let failure = failure_of(&supervisor);
        assert!(
            ["crasher", "3 restarts", "boom"]
                .iter()
                .all(|part| failure.contains(part)),
            "{failure}"
        );
        assert_eq!(kind(&crasher.try_wait().unwrap()), "Failed(panicked: boom)");
        assert_eq!(kind(&sibling.try_wait().unwrap()), "Stopped");
        assert_eq!(stage.events_with(&["made"]), ["crasher made"; 3]);
        assert_eq!(
            (stage.handled.drain(), stage.dead.drain()),
            (vec![0, 1, 2], vec![3, 4])
        );
    });
}

#[test]
fn the_limit_counts_the_failures_of_all_children() {
    in_each_pool(|| {
        let (stage, supervisor) = (Stage::default(), limited(OneForOne, 1).start());
        let [a, b] = ["first", "second"].map(|name| stage.child(&supervisor, name));
        a.tell(Job::error()).unwrap();
        notes(&a);
        b.tell(Job::error()).unwrap();
        assert!(failure_of(&supervisor).contains("second"));
    });
}

#[test]
fn a_supervisor_without_a_limit_never_gives_up_and_still_backs_off() {
    in_each_pool(|| {
        for (failures, delay) in [(200, Duration::ZERO), (12, SHORT / 10)] {
            let policy = limited(OneForOne, 1).unlimited_restarts();
            let (stage, supervisor) = (Stage::default(), policy.backoff(delay, delay).start());
            let (actor, began) = (stage.child(&supervisor, "a"), Instant::now());
            (0..failures).for_each(|_| actor.tell(Job::error()).unwrap());
            notes(&actor);
            assert!(began.elapsed() >= delay * failures);
            assert_eq!(stage.events_with(&["made"]).len(), 1 + failures as usize);
            assert!(supervisor.try_wait().is_none());
        }
    });
}

#[test]
fn failures_outside_the_window_are_forgotten() {
    in_each_pool(|| {
        let supervisor = Supervisor::builder(OneForOne)
            .restart_limit(1, SHORT / 2)
            .start();
        let actor = Stage::default().child(&supervisor, "a");
        for _ in 0..3 {
            actor.tell(Job::error()).unwrap();
            notes(&actor);
            workspan::sleep(SHORT).unwrap();
        }
    });
}

#[test]
fn a_supervisor_past_its_limit_is_restarted_with_all_its_children_and_their_queues() {
    in_each_pool(|| {
        let (stage, root) = (Stage::default(), limited(OneForOne, 1).start());
        let uncle = stage.child(&root, "uncle");
        let branch = root.spawn_supervisor(limited(OneForOne, 1).name("branch"));
        let [a, b] = ["a", "b"].map(|name| stage.child(&branch, name));
        stage.events.drain();
        jam(&a);
        tell_notes(&a, [1]);
        (0..2).for_each(|_| b.tell(Job::error()).unwrap());
        tell_notes(&b, [2]);
        assert_eq!((notes(&a), notes(&b)), (vec![1], vec![2]));
        assert_eq!(stage.events_with(&["made"]), ["b made", "a made", "b made"]);

        // The restarted branch counts from zero, and the root has used its one restart.
        b.tell(Job::error()).unwrap();
        notes(&b);
        b.tell(Job::error()).unwrap();
        let failure = failure_of(&root);
        assert!(
            failure.contains("on branch") && failure.contains("on b "),
            "{failure}"
        );
        assert!(
            [
                a.try_wait(),
                b.try_wait(),
                uncle.try_wait(),
                branch.try_wait()
            ]
            .iter()
            .all(Option::is_some)
        );
    });
}

#[test]
fn a_failure_climbs_a_deep_tree_until_a_supervisor_has_a_restart_left() {
    in_each_pool(|| {
        let (stage, mut level) = (Stage::default(), limited(OneForOne, 1).start());
        let root = level.clone();
        for _ in 0..20 {
            level = level.spawn_supervisor(limited(OneForAll, 0));
        }
        let leaf = stage.child(&level, "leaf");
        leaf.tell(Job::error()).unwrap();
        assert_eq!(notes(&leaf), []);
        leaf.tell(Job::error()).unwrap();
        assert!(failure_of(&root).ends_with("broken"));
        assert_eq!(kind(&leaf.try_wait().unwrap()), "Failed(broken)");
    });
}

#[test]
fn restarting_a_supervisor_for_its_sibling_restarts_its_children() {
    in_each_pool(|| {
        let (stage, root) = (Stage::default(), limited(OneForAll, 1).start());
        let nephew = stage.child(&root.spawn_supervisor(limited(OneForOne, 0)), "nephew");
        let uncle = stage.child(&root, "uncle");
        tell_notes(&nephew, [1]);
        notes(&nephew);
        uncle.tell(Job::error()).unwrap();
        assert_eq!((notes(&uncle), notes(&nephew)), (vec![], vec![]));
    });
}

#[test]
fn a_factory_or_a_start_hook_that_fails_counts_as_a_failure() {
    in_each_pool(|| {
        for (strategy, restarts) in [
            (OneForOne, 3),
            (OneForAll, 3),
            (OneForOne, 2),
            (OneForAll, 2),
        ] {
            let (stage, supervisor) = (Stage::default(), limited(strategy, restarts).start());
            let (inner, mut attempts) = (stage.clone(), 0..);
            let actor = supervisor.spawn_with(stage.builder("a"), move || match attempts.next() {
                Some(0) => inner.puppet("a").starting_with(Job::error()),
                Some(1) => inner.puppet("a").starting_with(Job::panic()),
                Some(2) => panic!("no state"),
                _ => inner.puppet("a"),
            });
            if restarts == 3 {
                tell_notes(&actor, [7]);
                assert_eq!(notes(&actor), [7]);
            } else {
                assert!(failure_of(&supervisor).contains("no state"));
                assert_eq!(end_of(&actor), "Failed(panicked: no state)");
            }
        }
    });
}
