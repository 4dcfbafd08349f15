//! The work and span of graphs, by a clock that only the tests move.

#[path = "../../runtime/tests/profile/clock.rs"]
mod clock;
#[allow(dead_code, reason = "only the pools and the watchdog serve here")]
#[path = "stream/support.rs"]
mod support;

use clock::{assert_figures, burn, profiler};
use workspan::block_on;
use workspan_dataflow::kahn::Network;
use workspan_dataflow::stream::{Graph, Output};
use workspan_dataflow::tasks::{Jobs, TaskGraph, shapes};

/// Checks the names on the span with their times, and that their places are in this file.
fn assert_on_span(expected: &[(&str, u128)], program: fn()) {
    let ((), report) = profiler().measure(program);
    let parts = report.span_parts();
    let found = parts
        .iter()
        .map(|part| (part.name().unwrap_or(""), part.time().as_millis()));
    assert_eq!(Vec::from_iter(found), expected);
    assert!(
        parts.iter().all(|part| part.location().file() == file!()),
        "{report}"
    );
}

fn costs<T>(units: u64, value: T) -> T {
    burn(units);
    value
}

#[test]
fn a_task_follows_all_of_its_predecessors() {
    fn diamond() {
        // The declared weights mislead, so the task that runs last is not the longest.
        let mut builder = TaskGraph::builder();
        let [top, long, short, bottom] =
            [("top", 1.0), ("long", 9.0), ("short", 1.0), ("bottom", 1.0)]
                .map(|(name, weight)| builder.task(name, weight));
        builder
            .edge(top, long)
            .edge(top, short)
            .edge(long, bottom)
            .edge(short, bottom);
        let graph = builder.build().unwrap();
        let mut jobs = Jobs::new(&graph);
        for (task, units) in [(top, 2), (long, 16), (short, 4), (bottom, 8)] {
            jobs.attach(task, move || burn(units));
        }
        jobs.run().unwrap();
        burn(1);
    }
    assert_figures(31, 27, diamond);
    assert_on_span(&[("long", 16), ("bottom", 8), ("top", 2), ("", 1)], diamond);
    assert_figures(48, 13, || shapes::wavefront(6, 8).run(|_| burn(1)));
}

#[test]
fn the_caller_follows_a_task_that_has_failed() {
    assert_figures(7, 7, || {
        let outcome = shapes::chain(5).try_run(|task| {
            costs(
                2,
                if task.index() < 2 {
                    Ok(())
                } else {
                    Err("broken")
                },
            )
        });
        assert!(outcome.is_err());
        burn(1);
    });
}

/// Twenty tokens through three stages with state, of which the middle one is the slowest.
fn pipeline() -> Graph<'static> {
    let graph = Graph::new();
    let numbers = graph.source_iter((0..20).map(|number| costs(2, number)));
    let slow = numbers.rate(1).node("slow", Output::new(1));
    let copies = slow.with(|input, output| output[0] = costs(5, input[0]));
    copies.rate(1).node("last", ()).with(|_, ()| burn(3));
    graph
}

#[test]
fn the_stages_of_a_stream_overlap() {
    assert_figures(201, 106, || _ = (pipeline().run().unwrap(), burn(1)));
    assert_figures(201, 106, || {
        _ = (block_on(pipeline().run_async()).unwrap(), burn(1))
    });
    assert_on_span(&[("slow", 100), ("last", 3), ("source", 2)], || {
        _ = pipeline().run().unwrap()
    });
}

#[test]
fn the_firings_of_a_node_without_state_are_independent() {
    assert_figures(1000, 10, || {
        let graph = Graph::new();
        let mapped = graph.source_iter(0..100).map(|number| costs(3, number));
        mapped.rate(1).node("pure", ()).pure(|_, ()| burn(7));
        graph.run().unwrap();
    });
}

#[test]
fn a_firing_follows_every_token_that_it_sees_and_no_other() {
    fn run(take: usize, lookahead: usize, delay: usize) {
        let graph = Graph::new();
        let numbers = graph.source_iter((0..4).map(|number| costs(1, number)));
        // A node that costs nothing must not gather the tokens into one batch.
        let input = numbers
            .map(|number| number)
            .delay(vec![0; delay])
            .rate(take)
            .lookahead(lookahead);
        input.report_rest().node("slow", ()).with(|_, ()| burn(10));
        graph.run().unwrap();
    }
    assert_figures(44, 41, || run(1, 0, 0));
    assert_figures(24, 22, || run(2, 0, 0));
    assert_figures(24, 23, || run(1, 2, 0));
    assert_figures(34, 30, || run(2, 0, 2));
}

#[test]
fn a_loop_in_a_stream_is_as_parallel_as_its_tokens() {
    fn run(tokens: usize) {
        let graph = Graph::new();
        let (back, again) = graph.feedback(vec![0; tokens]);
        let step = graph.node("step", (graph.source_iter(0..12), again), Output::new(1));
        back.close(step.pure(|(new, old), sum| sum[0] = costs(1, new[0] + old[0])));
        graph.run().unwrap();
    }
    assert_figures(12, 12, || run(1));
    assert_figures(12, 4, || run(3));
}

fn network() -> Network<'static> {
    let network = Network::new();
    let numbers = network.source_iter("numbers", (0..100).map(|number| costs(2, number)));
    let slow = network.map("slow", numbers, |number| costs(5, number));
    network.sink_fn("last", slow, |_| burn(3));
    network
}

#[test]
fn a_process_follows_the_tokens_that_it_reads() {
    assert_figures(1001, 506, || _ = (network().run().unwrap(), burn(1)));
    assert_figures(1001, 506, || {
        _ = (block_on(network().run_async()).unwrap(), burn(1))
    });
    assert_on_span(&[("slow", 500), ("last", 3), ("numbers", 2)], || {
        _ = network().run().unwrap()
    });
}

#[test]
fn a_reader_follows_the_close_and_nothing_for_an_initial_token() {
    assert_figures(30, 26, || {
        let network = Network::new();
        let (writer, reader) = network.channel("one");
        network.process("write", writer, |mut writer| async move {
            burn(2);
            writer.write(()).await;
            burn(8);
            Ok(())
        });
        network.process("read", reader.delay([()]), |mut reader| async move {
            while reader.read().await.is_some() {
                burn(2);
            }
            burn(16);
            Ok(())
        });
        network.run().unwrap();
    });
}
