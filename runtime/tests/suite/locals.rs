//! Task-local values follow all work, and reach no other.

use std::sync::Arc;
use std::time::Duration;

use workspan::actor::{self, Actor, Context, Failure, Reply};
use workspan::prelude::*;
use workspan::{
    IVar, block_on, blocking_async, finish, join, parallel_for, sleep, spawn, spawn_async,
    task_local, team, yield_now_async,
};

use crate::support::{SCHEDULES, in_each_pool, pool, with_each_pool};

task_local! {
    static NUMBER: usize;
    /// A second key.
    pub(crate) static WORD: &'static str;
    static SHARED: Arc<()>
}

/// Blocks first, so that other threads take the work beside this.
#[track_caller]
fn assert_sees(number: usize) {
    sleep(Duration::from_micros(100)).unwrap();
    assert_eq!(NUMBER.get(), Some(number));
}

#[test]
fn an_inner_scope_hides_only_its_own_key_and_only_while_it_lasts() {
    let both = || (NUMBER.get(), WORD.with(|word| word.len()));
    let test = move || {
        NUMBER.scope(1, || {
            assert_eq!(
                WORD.scope("four", || NUMBER.scope(2, both)),
                (Some(2), Some(4))
            );
            assert!(
                std::panic::catch_unwind(|| NUMBER.scope(3, || crate::support::fail("stop")))
                    .is_err()
            );
            assert_eq!(both(), (Some(1), None));
        });
        assert_eq!(both(), (None, None));
    };
    test();
    pool(1).run(test);
}

#[test]
fn a_value_from_outside_follows_forks_loops_and_teams() {
    with_each_pool(|runtime| {
        NUMBER.scope(7, || {
            assert_eq!(runtime.spawn(|| NUMBER.get()).wait().unwrap(), Some(7));
            runtime.run(|| {
                join(|| assert_sees(7), || pool(1).run(|| assert_sees(7)));
                team::parallel(3, |_| {
                    assert_sees(7);
                    Ok(())
                })
                .unwrap();
                for schedule in SCHEDULES {
                    parallel_for(0..10, schedule, |item| {
                        assert_sees(7);
                        NUMBER.scope(item, || {
                            (0..3).into_par_iter().for_each(|_| assert_sees(item))
                        });
                    });
                }
            });
        });
    });
}

#[test]
fn a_task_has_the_values_of_its_spawning() {
    in_each_pool(|| {
        let awaits = |number| async move {
            yield_now_async().await;
            join(|| assert_sees(number), || assert_sees(number));
        };
        let tasks = NUMBER.scope(100, || {
            finish(|scope| {
                for number in 0..10 {
                    scope.spawn(|_| assert_sees(100));
                    scope.spawn_async(awaits(100));
                    NUMBER.scope(number, || {
                        scope.spawn(move |scope| scope.spawn(move |_| assert_sees(number)));
                        scope.spawn_async(awaits(number));
                    });
                }
            });
            [
                spawn(|| assert_sees(100)),
                spawn_async(awaits(100)),
                blocking_async(|| assert_sees(100)),
            ]
        });
        NUMBER.scope(5, || {
            tasks.into_iter().for_each(|task| task.wait().unwrap())
        });
    });
}

#[test]
fn a_task_that_its_waiter_runs_sees_nothing_of_the_waiters() {
    pool(1).run(|| {
        let task = spawn(|| join(|| NUMBER.get(), || NUMBER.get()));
        assert_eq!(NUMBER.scope(1, || task.wait()).unwrap(), (None, None));
    });
}

#[test]
fn futures_in_one_task_keep_their_own_values_on_any_executor() {
    let both = || {
        let part = |number| {
            NUMBER.scope_async(number, async {
                yield_now_async().await;
                spawn_async(async { NUMBER.get() }).await.unwrap()
            })
        };
        futures::future::join(part(1), part(2))
    };
    assert_eq!(futures::executor::block_on(both()), (Some(1), Some(2)));
    assert_eq!(
        pool(2).spawn_async(both()).wait().unwrap(),
        (Some(1), Some(2))
    );
}

#[test]
fn a_value_lives_until_the_last_task_that_sees_it_has_ended() {
    in_each_pool(|| {
        let (value, gate) = (Arc::new(()), Arc::new(IVar::new()));
        let opened = gate.clone();
        let task = SHARED.scope(value.clone(), || spawn(move || *opened.get().unwrap()));
        assert_eq!(Arc::strong_count(&value), 2);
        gate.put(()).unwrap();
        task.wait().unwrap();
        assert_eq!(Arc::strong_count(&value), 1);
    });
}

type Seen = (Option<usize>, Option<&'static str>);

enum Request {
    Look(Reply<Seen>),
    /// Is stashed once, and then expects no number.
    Pause {
        was_stashed: bool,
    },
    Resume,
}

struct Witness;

impl Actor for Witness {
    type Message = Request;

    async fn handle(
        &mut self,
        request: Request,
        context: &mut Context<Self>,
    ) -> Result<(), Failure> {
        yield_now_async().await;
        match request {
            Request::Look(reply) => reply.send(join(|| NUMBER.get(), || WORD.get())),
            Request::Pause { was_stashed: false } => {
                context.stash(Request::Pause { was_stashed: true })
            }
            Request::Pause { .. } => assert_eq!(NUMBER.get(), None),
            Request::Resume => context.unstash(),
        }
        Ok(())
    }
}

#[test]
fn a_handler_sees_its_askers_values_over_its_own() {
    in_each_pool(|| {
        for capacity in [1, 100] {
            let builder = actor::Builder::new().capacity(capacity);
            let witness = WORD.scope("birth", || builder.spawn(Witness));
            let ask = |number| {
                witness.tell(Request::Pause { was_stashed: false }).unwrap();
                witness.tell(Request::Resume).unwrap();
                let seen = match number % 2 {
                    0 => witness.ask(Request::Look),
                    _ => block_on(witness.ask_async(Request::Look)),
                };
                assert_eq!(seen.unwrap(), (Some(number), Some("birth")));
            };
            (0..30)
                .into_par_iter()
                .for_each(|number| NUMBER.scope(number, || ask(number)));
            assert_eq!(witness.ask(Request::Look).unwrap(), (None, Some("birth")));
            let asked = WORD.scope("ask", || witness.try_ask(Request::Look));
            assert_eq!(asked.unwrap().wait().unwrap(), (None, Some("ask")));
        }
    });
}
