//! The current span follows parallel work. Each test has a subscriber that is only its own thread's.

use std::time::Duration;

use tracing::{Span, info_span};
use workspan::actor::{self, Actor, Context, Failure, Reply};
use workspan::prelude::*;
use workspan::{IVar, Runtime, Schedule, finish, join, parallel_for, sleep, sleep_async};
use workspan_dataflow::stream::Graph;
use workspan_dataflow::tasks::shapes;

use crate::watchdog::watchdog;

fn name() -> Option<&'static str> {
    Some(Span::current().metadata()?.name())
}

/// Blocks first, so that other threads take the work beside this.
#[track_caller]
fn assert_in(span: &str) {
    sleep(Duration::from_micros(200)).unwrap();
    assert_eq!(name(), Some(span));
}

fn traced(test: fn()) {
    for workers in [1, 4] {
        watchdog(move || {
            let runtime = Runtime::builder().workers(workers).build().unwrap();
            tracing::subscriber::with_default(tracing_subscriber::registry(), || {
                info_span!("outer").in_scope(|| runtime.run(test));
                assert_eq!(runtime.spawn(name).wait().unwrap(), None);
            });
        });
    }
}

#[test]
fn every_item_of_a_loop_is_in_the_span_of_its_loop() {
    traced(|| {
        for schedule in [Schedule::Auto, Schedule::Static, Schedule::Dynamic(1)] {
            parallel_for(0..8, schedule, |_| {
                assert_in("outer");
                let _inner = info_span!("inner").entered();
                (0..4).into_par_iter().for_each(|_| assert_in("inner"));
            });
        }
    });
}

#[test]
fn a_stolen_fork_is_in_the_span_of_its_join_and_not_in_a_later_one() {
    traced(|| {
        let seen = IVar::new();
        let first = || info_span!("later").in_scope(|| *seen.get().unwrap());
        assert_eq!(join(first, || seen.put(name())).0, Some("outer"));
    });
}

#[test]
fn a_task_is_in_the_span_of_its_spawning() {
    traced(|| {
        let awaits_in = |span| async move {
            sleep_async(Duration::from_millis(1)).await.unwrap();
            assert_eq!(name(), Some(span));
        };
        finish(|scope| {
            for _ in 0..10 {
                scope.spawn(|_| assert_in("outer"));
                scope.spawn_async(awaits_in("outer"));
                let _inner = info_span!("inner").entered();
                scope.spawn(|_| assert_in("inner"));
                scope.spawn_async(awaits_in("inner"));
            }
        });
        let task = info_span!("task").in_scope(|| workspan::spawn_async(awaits_in("task")));
        task.wait().unwrap();
    });
}

#[test]
fn a_task_without_a_span_is_not_in_that_of_its_waiter() {
    let runtime = Runtime::builder().workers(1).build().unwrap();
    tracing::subscriber::with_default(tracing_subscriber::registry(), || {
        runtime.run(|| {
            let task = workspan::spawn(name);
            assert_eq!(info_span!("waiter").in_scope(|| task.wait()).unwrap(), None);
        });
    });
}

struct Witness;

impl Actor for Witness {
    type Message = Reply<Option<&'static str>>;

    async fn handle(&mut self, reply: Self::Message, _: &mut Context<Self>) -> Result<(), Failure> {
        sleep_async(Duration::from_micros(100)).await?;
        reply.send(name());
        Ok(())
    }
}

#[test]
fn a_handler_is_in_its_askers_span() {
    traced(|| {
        let witness =
            info_span!("birth").in_scope(|| actor::Builder::new().capacity(1).spawn(Witness));
        parallel_for(0..20, Schedule::Dynamic(1), |item| {
            let span = if item % 2 == 0 {
                info_span!("even")
            } else {
                info_span!("odd")
            };
            let _entered = span.enter();
            assert_eq!(witness.ask(|reply| reply).unwrap(), name());
        });
    });
}

#[test]
fn the_nodes_of_graphs_are_in_the_span_of_the_run() {
    traced(|| {
        shapes::cholesky(4).run(|_| assert_in("outer"));
        let (mut names, graph) = (Vec::new(), Graph::new());
        graph
            .source_iter(0..1000)
            .map(|_| name())
            .collect_into(&mut names);
        graph.run().unwrap();
        assert_eq!(names, [Some("outer"); 1000]);
    });
}
