//! Graphs that are refused before anything runs.

use std::error::Error;

use workspan_dataflow::sdf::{SdfError, SdfErrorKind};
use workspan_dataflow::stream::{Graph, Output, Stream, StreamError, StreamErrorKind};

use crate::support::{add, assert_mentions, copy, watchdog};

fn untouched<'a>(graph: &Graph<'a>) -> Stream<'a, u64> {
    graph
        .source_fn(|_| Err("a refused graph has run"))
        .named("input")
}

/// The value, and the place of this call as an error gives it.
#[track_caller]
fn placed<T>(value: T) -> (T, String) {
    (
        value,
        format!("refusal.rs:{}", std::panic::Location::caller().line()),
    )
}

#[track_caller]
fn refusal(graph: Graph<'_>, kind: StreamErrorKind) -> StreamError {
    let error = graph.run().unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.report().is_none());
    error
}

fn analysis(error: &StreamError) -> &SdfError {
    error.source().unwrap().downcast_ref().unwrap()
}

#[test]
fn an_output_that_nobody_reads_is_refused_with_its_place() {
    let graph = Graph::new();
    let first = untouched(&graph).map(|x| x + 1);
    let (_unread, place) = placed(first.map(|x| x * 2));
    assert_eq!(
        graph.model().unwrap_err().kind(),
        StreamErrorKind::Declaration
    );
    let error = refusal(graph, StreamErrorKind::Declaration);
    assert_mentions(&error, &[&place, "nobody reads", "discard"]);
}

#[test]
fn a_node_that_is_never_given_its_code_leaves_its_input_unread() {
    let graph = Graph::new();
    let _unfinished = untouched(&graph).rate(1).node("unfinished", ());
    assert_eq!(
        refusal(graph, StreamErrorKind::Declaration).node(),
        Some("input")
    );
}

#[test]
fn a_loop_that_is_not_closed_is_refused_with_its_place() {
    let graph = Graph::new();
    let ((_open, earlier), place) = placed(graph.feedback([0]));
    add(untouched(&graph).rate(1), earlier.rate(1), &graph).discard();
    assert_mentions(
        &refusal(graph, StreamErrorKind::Declaration),
        &[&place, "never closed"],
    );
}

#[test]
fn a_port_that_never_moves_a_token_is_refused_with_its_place() {
    for rate in [vec![0], vec![0, 0], vec![]] {
        let graph = Graph::new();
        let input = untouched(&graph).rate(rate);
        let (node, place) = placed(input.node("idle", ()));
        node.with(|_, ()| ());
        let error = refusal(graph, StreamErrorKind::Declaration);
        assert_mentions(&error, &["idle", &place, "never moves a token"]);
    }
}

#[test]
fn cycles_of_different_lengths_on_one_node_are_refused() {
    let graph = Graph::new();
    let node = untouched(&graph)
        .rate([1, 2])
        .node("odd", Output::<u8>::new([1, 1, 1]));
    node.with(|_, _| ()).discard();
    assert_mentions(
        &refusal(graph, StreamErrorKind::Declaration),
        &["odd", "2 and 3 phases"],
    );
}

#[test]
fn a_node_or_a_join_without_ports_is_refused() {
    let graph = Graph::new();
    graph.node("alone", (), ()).with(|(), ()| ());
    assert_eq!(
        refusal(graph, StreamErrorKind::Declaration).node(),
        Some("alone")
    );

    let graph = Graph::new();
    graph.join::<u8>([]).discard();
    assert_mentions(
        &refusal(graph, StreamErrorKind::Declaration),
        &["join at refusal.rs"],
    );
}

#[test]
#[should_panic = "a stream of another graph"]
fn a_stream_of_another_graph_cannot_be_read() {
    let (graph, other) = (Graph::new(), Graph::new());
    add(untouched(&graph).rate(1), untouched(&other).rate(1), &graph).discard();
}

#[test]
#[should_panic = "already been run"]
fn a_stream_cannot_be_used_after_its_graph_has_run() {
    let graph = Graph::new();
    let [early, late] = graph.source_iter(0..1).fan_out();
    early.discard();
    graph.run().unwrap();
    late.discard();
}

#[test]
fn conflicting_rates_are_refused_with_their_channels_and_ratios() {
    let graph = Graph::new();
    let [direct, halved] = untouched(&graph).fan_out();
    let halved = halved.rate(2).apply(1, |x, y| y[0] = x[0]).named("halve");
    add(direct.rate(1), halved.rate(1), &graph).discard();
    let error = refusal(graph, StreamErrorKind::Analysis);
    assert_eq!(analysis(&error).kind(), SdfErrorKind::Inconsistent);
    assert_mentions(
        &error,
        &["input → add", "input → halve", "halve → add", "1:2"],
    );
}

/// A loop that needs four tokens and `lookahead` more.
fn looped(initial: usize, lookahead: usize) -> Graph<'static> {
    let graph = Graph::new();
    let (feedback, earlier) = graph.feedback(vec![0; initial]);
    let sum = add(
        graph.source_iter(0..40).rate(1),
        earlier.rate(1).lookahead(lookahead),
        &graph,
    );
    feedback.close(copy(sum.rate(4), 4));
    graph
}

#[test]
fn a_loop_with_too_few_initial_tokens_is_refused_with_the_channel_that_is_short() {
    watchdog(|| {
        for lookahead in [0, 2] {
            let graph = looped(3 + lookahead, lookahead);
            let model = graph.model().unwrap();
            let error = refusal(graph, StreamErrorKind::Analysis);
            assert_eq!(analysis(&error).kind(), SdfErrorKind::Deadlock);
            let (short, lacking) = analysis(&error).shortage().unwrap();
            assert_eq!((lacking, analysis(&error).actors().len()), (1, 3));
            assert_mentions(
                &error,
                &[
                    "add",
                    "copy",
                    "feedback at refusal.rs",
                    model.channel(short).name(),
                ],
            );
            looped(4 + lookahead, lookahead).run().unwrap();
        }
    });
}

#[test]
fn repetitions_that_overflow_are_refused_with_the_limit() {
    watchdog(|| {
        let graph = Graph::new();
        let decimate = |stream: Stream<'static, u64>, _| stream.rate(1_000).apply(1, |_, _| ());
        (0..10).fold(untouched(&graph), decimate).discard();
        let error = refusal(graph, StreamErrorKind::Analysis);
        assert_eq!(analysis(&error).kind(), SdfErrorKind::Limit);
        assert_mentions(&error, &["limit"]);
    });
}

#[test]
fn a_buffer_that_cannot_be_allocated_is_refused() {
    watchdog(|| {
        let vast = usize::MAX / 4;
        for (rate, lookahead) in [(vast, 0), (1, vast), (usize::MAX, 0), (2, usize::MAX)] {
            let graph = Graph::new();
            untouched(&graph)
                .rate(rate)
                .lookahead(lookahead)
                .node("vast", ())
                .with(|_, ()| ());
            let error = graph.run().unwrap_err();
            match error.kind() {
                StreamErrorKind::Memory => assert_mentions(&error, &["input", "memory"]),
                _ => assert_eq!(analysis(&error).kind(), SdfErrorKind::Limit),
            }
        }
    });
}
