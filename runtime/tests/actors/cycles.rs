//! Waits that could never end, and waits that only look so.

use std::sync::Arc;

use futures::future::join_all;
use workspan::actor::{ActorError, Address, Reply, Strategy};
use workspan::channel::oneshot;
use workspan::{IVar, Schedule, WaitError, block_on, parallel_for};

use crate::fixtures::*;
use crate::support::*;

fn pair() -> [Address<Job>; 2] {
    ["a", "b"].map(|name| Stage::default().bounded(name, 1))
}

#[test]
fn an_actor_that_asks_itself_gets_an_error_in_every_form() {
    in_each_pool(|| {
        let (_, actor) = stage_with("a");
        let me = actor.clone();
        inside(&actor, async move {
            let errors = [
                me.ask(Job::Notes),
                me.ask_timeout(Job::Notes, NEVER),
                me.ask_async(Job::Notes).await,
                me.ask_timeout_async(Job::Notes, NEVER).await,
            ];
            for error in errors.map(Result::unwrap_err) {
                assert_eq!(error.kind(), &cycle(&["a"]));
                assert!(error.to_string().ends_with("a → a"), "{error}");
                assert!(error.into_inner().is_some());
            }
            assert_eq!(
                me.map(Job::Notes).ask(|reply| reply).unwrap_err().kind(),
                &cycle(&["a"])
            );
            assert_eq!(me.try_ask(Job::Notes).unwrap().wait(), Err(cycle(&["a"])));
            assert_eq!(me.try_ask(Job::Notes).unwrap().await, Err(cycle(&["a"])));
            assert_eq!(me.wait().unwrap_err(), cycle(&["a"]));
            assert_eq!(me.wait_async().await.unwrap_err(), cycle(&["a"]));
        });
    });
}

#[test]
fn the_items_of_a_handlers_loop_wait_as_that_actor() {
    in_each_pool(|| {
        let (_, actor) = stage_with("a");
        let me = actor.clone();
        let ask = move |_| assert_eq!(me.ask(Job::Notes).unwrap_err().kind(), &cycle(&["a"]));
        inside(&actor, async {
            parallel_for(0..500, Schedule::Dynamic(1), ask)
        });
    });
}

#[test]
fn a_task_that_a_handler_spawns_may_ask_that_actor() {
    in_each_pool(|| {
        let (_, actor) = stage_with("a");
        let me = actor.clone();
        let (task,) = inside(&actor, async { (workspan::spawn_async(ping(me)),) });
        assert_eq!(task.wait().unwrap(), Ok(()));
    });
}

/// Asks the actor at `index` to ask the next, and so on. The last asks the first.
async fn ask_round(ring: Arc<[Address<Job>]>, index: usize) -> Result<(), ActorError> {
    let Some(next) = ring.get(index).cloned() else {
        return ping(ring[0].clone()).await;
    };
    next.ask_async(|reply| go_on(ring, index + 1, reply))
        .await
        .unwrap()
}

fn go_on(ring: Arc<[Address<Job>]>, index: usize, reply: Reply<Result<(), ActorError>>) -> Job {
    Job::run(async move { reply.send(ask_round(ring, index).await) })
}

#[test]
fn a_cycle_of_any_length_fails_with_the_names_in_order() {
    in_each_pool(|| {
        for length in [2, 3, 5_000] {
            let (stage, mut names) = (
                Stage::default(),
                Vec::from_iter((0..length).map(|i| i.to_string())),
            );
            let ring: Arc<[_]> = names.iter().map(|name| stage.spawn(name)).collect();
            names.rotate_right(1);
            assert_eq!(
                block_on(ask_round(ring.clone(), 0)),
                Err(ActorError::Cycle(names))
            );
            assert_eq!(inside(&ring[length - 1], ping(ring[0].clone())), Ok(()));
        }
    });
}

#[test]
fn when_all_close_a_cycle_at_once_at_least_one_is_refused() {
    in_each_pool(|| {
        for length in [2, 3, 8] {
            let ring = Vec::from_iter((0..length).map(|_| Stage::default().spawn("a")));
            for _ in 0..200 {
                let go = Arc::new(IVar::new());
                let close = |i: usize| {
                    let (go, next) = (go.clone(), ring[(i + 1) % length].clone());
                    begin_waiting(&ring[i], async move {
                        go.get_async().await.unwrap();
                        ping(next).await
                    })
                };
                let outcomes = Vec::from_iter((0..length).map(close));
                go.put(()).unwrap();
                let errors = Vec::from_iter(
                    outcomes
                        .into_iter()
                        .filter_map(|outcome| outcome.recv().unwrap().err()),
                );
                assert!(!errors.is_empty());
                assert!(
                    errors
                        .iter()
                        .all(|error| *error == cycle(&vec!["a"; length]))
                );
            }
        }
    });
}

#[test]
fn a_cycle_is_found_through_any_of_several_asks_of_one_handler() {
    in_each_pool(|| {
        let ([a, b], (_, busy)) = (pair(), stage_with("busy"));
        let ((gate, opened), held) = (oneshot::<()>(), hold(&busy));
        let back = ping(a.clone());
        let closer = begin_waiting(&b, async {
            _ = opened.await;
            back.await
        });
        let both = begin_waiting(&a, join_all([ping(busy), ping(b)]));
        drop(gate);
        assert_eq!(closer.recv().unwrap(), Err(cycle(&["b", "a"])));
        drop(held);
        assert_eq!(both.recv().unwrap(), [Ok(()), Ok(())]);
    });
}

#[test]
fn a_handler_that_tells_its_own_full_mailbox_gets_the_message_back() {
    in_each_pool(|| {
        let [actor, _] = pair();
        let me = actor.clone();
        inside(&actor, async move {
            tell_notes(&me, [0]);
            assert_refused(me.tell(Job::Note(1)), cycle(&["a"]), 1);
            assert_refused(me.tell_async(Job::Note(2)).await, cycle(&["a"]), 2);
            assert_refused(me.try_tell(Job::Note(3)), ActorError::Full, 3);
        });
        assert_eq!(notes(&actor), [0]);
    });
}

#[test]
fn a_cycle_through_full_mailboxes_is_refused() {
    in_each_pool(|| {
        let ([a, b], (gate, opened)) = (pair(), oneshot::<()>());
        let [to_a, to_b] = [a.clone(), b.clone()];
        let closer = begin_waiting(&b, async move {
            _ = opened.await;
            to_a.tell_async(Job::Note(2)).await
        });
        tell_notes(&b, [0]);
        let first = begin_waiting(&a, async move { to_b.tell_async(Job::Note(1)).await });
        tell_notes(&a, [0]);
        drop(gate);
        assert_refused(closer.recv().unwrap(), cycle(&["b", "a"]), 2);
        first.recv().unwrap().unwrap();
        assert_eq!((notes(&a), notes(&b)), (vec![0], vec![0, 1]));
    });
}

#[test]
fn a_child_that_asks_the_parent_that_waits_for_its_end_is_refused() {
    in_each_pool(|| {
        let ([parent, child], (gate, opened)) = (pair(), oneshot::<()>());
        let back = ping(parent.clone());
        let asked = begin_waiting(&child, async {
            _ = opened.await;
            back.await
        });
        child.stop();
        let waited = begin_waiting(&parent, async move { child.wait_async().await });
        drop(gate);
        assert_eq!(asked.recv().unwrap(), Err(cycle(&["b", "a"])));
        assert_eq!(kind(&waited.recv().unwrap().unwrap()), "Stopped");
    });
}

#[test]
fn a_child_that_asks_its_parent_during_the_parents_stop_hook_gets_an_error() {
    in_each_pool(|| {
        let ([parent, child], (gate, opened)) = (pair(), oneshot::<()>());
        let back = ping(parent.clone());
        let asked = begin_waiting(&child, async {
            _ = opened.await;
            back.await
        });
        let suspended = Tally::new();
        let counted = suspended.clone();
        let hook = Job::run(async move {
            child.stop();
            counted.on_suspend(child.wait_async()).await.unwrap();
        });
        parent
            .tell(Job::call(|puppet, _| puppet.on_stop = Some(hook)))
            .unwrap();
        parent.stop();
        workspan::blocking(|| suspended.hold_until(1)).unwrap();
        drop(gate);
        assert_eq!(asked.recv().unwrap(), Err(cycle(&["b", "a"])));
        assert_eq!(end_of(&parent), "Stopped");
    });
}

#[test]
fn a_child_that_waits_for_its_stopping_supervisor_does_not_hang() {
    in_each_pool(|| {
        let supervisor = limited(Strategy::OneForOne, 0).name("root").start();
        let (child, parent) = (Stage::default().child(&supervisor, "a"), supervisor.clone());
        let (hook, waited) = reporting(async move { parent.wait_async().await });
        child
            .tell(Job::call(|puppet, _| puppet.on_stop = Some(hook)))
            .unwrap();
        supervisor.stop();
        supervisor.wait().unwrap();
        // Whichever of the two begins to wait last is refused.
        assert!(
            waited
                .recv()
                .unwrap()
                .err()
                .is_none_or(|error| error == cycle(&["a", "root"]))
        );
        assert_eq!(end_of(&child), "Stopped");
    });
}

#[test]
fn a_reply_that_is_passed_on_moves_the_wait_to_the_other_actor() {
    in_each_pool(|| {
        let ([a, b], (_, c), (request, kept)) = (pair(), stage_with("c"), handing_over());
        let to_b = b.clone();
        let asked = begin(&a, async move { to_b.ask_async(request).await.unwrap() });
        let reply = kept.recv().unwrap();
        assert_eq!(inside(&b, ping(a.clone())), Err(cycle(&["b", "a"])));
        assert_eq!(reply.pass_to(&a), Err(cycle(&["a"])));
        reply.pass_to(&c).unwrap();
        assert_eq!(inside(&c, ping(a.clone())), Err(cycle(&["c", "a"])));
        let legal = begin_waiting(&b, ping(a));
        assert!(matches!(reply.pass_to(&b), Err(ActorError::Cycle(names)) if names.len() == 2));
        reply.send(7);
        assert_eq!((asked.recv(), legal.recv()), (Ok(7), Ok(Ok(()))));
    });
}

#[test]
fn an_actor_that_has_answered_may_ask_back_at_once() {
    in_each_pool(|| {
        let [a, b] = pair();
        for _ in 0..1_000 {
            let (to_b, back, (done, outcome)) = (b.clone(), ping(a.clone()), oneshot());
            let request = |reply: Reply<()>| {
                Job::run(async {
                    reply.send(());
                    _ = done.send(back.await);
                })
            };
            inside(&a, async move { to_b.ask_async(request).await.unwrap() });
            assert_eq!(outcome.recv().unwrap(), Ok(()));
        }
    });
}

#[test]
fn an_ask_that_was_given_up_is_no_part_of_a_cycle() {
    in_each_pool(|| {
        let ([a, b], (request, kept)) = (pair(), handing_over::<()>());
        let to_b = b.clone();
        inside(&a, async move {
            to_b.ask_timeout_async(request, SHORT).await.unwrap_err()
        });
        let _reply = kept.recv().unwrap();
        assert_eq!(inside(&b, ping(a)), Ok(()));
    });
}

#[test]
fn a_timed_wait_that_ends_also_ends_that_of_an_earlier_poll() {
    in_each_pool(|| {
        let ([a, b], (request, kept)) = (pair(), handing_over::<()>());
        let to_b = b.clone();
        let (timed, _answer) = inside(&a, async move {
            let mut answer = to_b.try_ask(request).unwrap();
            assert!(futures::poll!(&mut answer).is_pending());
            (answer.wait_timeout(SHORT), answer)
        });
        assert_eq!(timed, Err(WaitError::TimedOut.into()));
        let _reply = kept.recv().unwrap();
        assert_eq!(inside(&b, ping(a.clone())), Ok(()));
    });
}

#[test]
fn an_answer_is_part_of_a_cycle_only_while_a_timed_wait_for_it_lasts() {
    in_each_pool(|| {
        let ([a, b], (request, kept)) = (pair(), handing_over::<()>());
        let to_b = b.clone();
        let (timed, mut answer) = inside(&a, async move {
            let mut answer = to_b.try_ask(request).unwrap();
            (answer.wait_timeout(SHORT), answer)
        });
        assert_eq!(timed, Err(WaitError::TimedOut.into()));
        let _reply = kept.recv().unwrap();
        assert_eq!(inside(&b, ping(a.clone())), Ok(()));

        let (gate, opened) = oneshot();
        let second_wait = begin(&a, async move {
            opened.await.unwrap();
            answer.wait_timeout(NEVER)
        });
        let asked_back = begin_waiting(&b, ping(a));
        gate.send(()).unwrap();
        assert_eq!(second_wait.recv().unwrap(), Err(cycle(&["a", "b"])));
        assert_eq!(asked_back.recv().unwrap(), Ok(()));
    });
}

#[test]
fn an_actor_may_wait_for_the_end_of_an_asker_that_it_has_stopped_at_once() {
    in_each_pool(|| {
        let ([a, b], (request, kept)) = (pair(), handing_over::<()>());
        let to_b = b.clone();
        drop(begin(&a, async move { _ = to_b.ask_async(request).await }));
        let _reply = kept.recv().unwrap();
        let exit = inside(&b, async move {
            a.stop_now();
            a.wait_async().await
        });
        assert_eq!(kind(&exit.unwrap()), "Stopped");
    });
}

/// Asks or tells two later actors at once, which do the same.
fn descend(actors: Arc<[Address<Job>]>, at: usize, seed: u64, reply: Option<Reply<()>>) -> Job {
    Job::run(async move {
        let mut rng = fastrand::Rng::with_seed(seed);
        let later = (0..2).map(|_| (at + rng.usize(1..5), rng.u64(..)));
        let sends = later
            .filter(|(next, _)| *next < actors.len())
            .map(|(next, seed)| {
                let (target, actors) = (&actors[next], actors.clone());
                async move {
                    match seed % 4 {
                        0 => target
                            .tell_async(descend(actors, next, seed, None))
                            .await
                            .unwrap(),
                        _ => target
                            .ask_async(|reply| descend(actors, next, seed, Some(reply)))
                            .await
                            .unwrap(),
                    }
                }
            });
        join_all(Vec::from_iter(sends)).await;
        reply.into_iter().for_each(|reply| reply.send(()));
    })
}

#[test]
fn heavy_traffic_without_a_cycle_is_never_refused() {
    in_each_pool(|| {
        let actors: Arc<[_]> = (0..12).map(|_| Stage::default().bounded("a", 2)).collect();
        parallel_for(0..1_500, Schedule::Dynamic(100), |seed| {
            let at = seed % 6;
            actors[at]
                .ask(|reply| descend(actors.clone(), at, seed as u64, Some(reply)))
                .unwrap();
        });
        for actor in actors.iter() {
            actor.stop();
            assert_eq!(end_of(actor), "Stopped");
        }
    });
}
