//! Nodes that fail or panic.

use std::error::Error;
use std::num::ParseIntError;
use std::{io, panic};

use workspan::channel::bounded;
use workspan_dataflow::stream::StreamErrorKind::{Failed, Panicked};
use workspan_dataflow::stream::{Node, Output};

use crate::support::{assert_mentions, counting_loop, in_each_setting, numbers};

/// Panics at token 300. It passes the panic hook by, whose backtraces are slow.
fn trip(token: u64) -> u64 {
    if token == 300 {
        panic::resume_unwind(Box::new("tripped"));
    }
    token
}

#[test]
fn a_failing_node_in_the_middle_ends_an_endless_run_with_its_name_and_error() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        let texts = graph
            .source_iter(0_u64..)
            .map(|x| if x == 300 { "x".into() } else { x.to_string() });
        let parsed = texts.rate(1).apply(1, |text, out: &mut [u64]| {
            text[0].parse().map(|x| out[0] = x)
        });
        parsed.named("parse").collect_into(&mut out);
        let error = graph.run().unwrap_err();
        assert_eq!((error.kind(), error.node()), (Failed, Some("parse")));
        assert_mentions(&error, &["parse", "invalid digit"]);
        assert!(error.source().unwrap().is::<ParseIntError>());
        assert!(error.report().is_some() && numbers(300).starts_with(&out));
    });
}

#[test]
fn a_panicking_node_in_the_middle_ends_the_run_and_the_runtime_stays_usable() {
    in_each_setting(|buffers| {
        for is_pure in [false, true] {
            let graph = buffers.graph();
            let node = graph
                .source_iter(0_u64..)
                .rate(1)
                .node("middle", Output::<u64>::new(1));
            let fire = |x: &[u64], y: &mut [u64]| y[0] = trip(x[0]);
            if is_pure {
                node.pure(fire)
            } else {
                node.with(fire)
            }
            .discard();
            let error = graph.run().unwrap_err();
            assert_eq!((error.kind(), error.node()), (Panicked, Some("middle")));
            assert_mentions(&error, &["middle", "tripped"]);
            assert!(!workspan::is_cancelled());
            assert_eq!(workspan::join(|| 1, || 2), (1, 2));
        }
    });
}

#[test]
fn among_maps_in_a_row_the_one_that_panics_is_named() {
    in_each_setting(|buffers| {
        for culprit in 0..3 {
            let graph = buffers.graph();
            let maps = (0..3).fold(graph.source_iter(0..), |stream, stage| {
                stream
                    .map(move |x| if stage == culprit { trip(x) } else { x })
                    .named(stage.to_string())
            });
            maps.discard();
            let error = graph.run().unwrap_err();
            assert_eq!(
                (error.kind(), error.node()),
                (Panicked, Some(&*culprit.to_string()))
            );
        }
    });
}

#[test]
fn a_pure_node_gives_the_error_of_its_earliest_firing() {
    in_each_setting(|buffers| {
        let graph = buffers.graph();
        let node = graph.source_iter(0_u64..).rate(1).node("check", ());
        node.pure(|x, ()| {
            if x[0] < 300 {
                Ok(())
            } else {
                Err(format!("bad {}.", x[0]))
            }
        });
        assert_mentions(&graph.run().unwrap_err(), &["check", "bad 300."]);
    });
}

struct Full;

impl Node<&[u64], ()> for Full {
    type Outcome = io::Result<()>;

    fn fire(&mut self, _: usize, _: &[u64], (): ()) -> io::Result<()> {
        Err(io::ErrorKind::StorageFull.into())
    }
}

#[test]
fn a_failure_also_ends_unconnected_parts_that_wait_or_loop() {
    in_each_setting(|buffers| {
        for is_async in [false, true] {
            let (_sender, receiver) = bounded::<u8>(0);
            let graph = buffers.graph();
            graph.source_channel(receiver).discard();
            counting_loop(&graph).discard();
            graph
                .source_iter(0..1_u64)
                .rate(1)
                .node("disk", ())
                .of(Full);
            let outcome = if is_async {
                workspan::block_on(graph.run_async())
            } else {
                graph.run()
            };
            let error = outcome.unwrap_err();
            assert_eq!((error.kind(), error.node()), (Failed, Some("disk")));
        }
    });
}

#[test]
fn a_source_that_fails_or_panics_is_named_after_its_place() {
    in_each_setting(|buffers| {
        let graph = buffers.graph();
        graph.source_fn(|_: &mut [u8]| Err("unplugged")).discard();
        assert_mentions(
            &graph.run().unwrap_err(),
            &["source at failure.rs:", "unplugged"],
        );

        let graph = buffers.graph();
        graph.source_iter((0..).map(trip)).discard();
        assert_mentions(
            &graph.run().unwrap_err(),
            &["source at failure.rs:", "tripped"],
        );
    });
}

#[test]
fn a_failure_wakes_a_node_that_is_blocked_in_its_own_code() {
    in_each_setting(|buffers| {
        let (waiting, never) = (workspan::IVar::new(), workspan::IVar::<()>::new());
        let graph = buffers.graph();
        graph.source_iter(0..1).sink_fn(|_| {
            waiting.put(()).unwrap();
            never.get().copied()
        });
        graph
            .source_iter(0..1)
            .rate(1)
            .node("late", ())
            .with(|_, ()| {
                waiting.get().unwrap();
                Err("gave up")
            });
        assert_eq!(graph.run().unwrap_err().node(), Some("late"));
    });
}

#[test]
fn a_panic_ends_a_foreign_await_in_another_node() {
    crate::support::in_each_pool(|| {
        let (started, mut outputs) = (workspan::IVar::new(), [Vec::new(), Vec::new()]);
        let graph = workspan_dataflow::stream::Graph::new();
        let stuck = |token: u64| {
            workspan::finish(|inner| {
                inner.spawn_async(std::future::pending());
                started.put(()).unwrap();
            });
            token
        };
        let fails = |token: u64| started.get().map_or(token, |()| trip(token));
        let [first, second] = &mut outputs;
        graph.source_iter([0]).map(stuck).collect_into(first);
        graph.source_iter([300]).map(fails).collect_into(second);
        assert_mentions(&graph.run().unwrap_err(), &["tripped"]);
    });
}
