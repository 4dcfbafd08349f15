//! What a graph tells about itself before and after a run.

use std::time::Duration;

use workspan_dataflow::stream::{Graph, Output, Report, Rest, Stream, StreamError};

use crate::support::{assert_mentions, copy, in_each_setting};

#[test]
fn the_report_lists_every_node_and_stage_with_its_firings() {
    in_each_setting(|buffers| {
        let graph = buffers.graph();
        let input = graph.source_iter(0..103).named("input");
        let mapped = input
            .map(|x| x + 1)
            .named("first")
            .map(|x| x * 2)
            .named("second");
        copy(mapped.rate(10).report_rest(), 10)
            .rate(4)
            .node("output", ())
            .with(|_, ()| ());
        let report = graph.run().unwrap();
        let rows = Vec::from_iter(
            report
                .nodes()
                .iter()
                .map(|node| (&*node.name, node.firings)),
        );
        assert_eq!(
            rows,
            [
                ("input", 103),
                ("first", 103),
                ("second", 103),
                ("copy", 10),
                ("output", 25)
            ]
        );
        let bytes = format!("{} bytes", report.buffer_bytes());
        assert_mentions(
            &report,
            &[
                "firings",
                "103",
                "second",
                "3 tokens are left at input 0 of copy",
                &bytes,
            ],
        );
    });
}

#[test]
fn the_time_in_a_node_is_counted_for_that_node() {
    const PAUSE: Duration = Duration::from_millis(1);
    fn pause(token: u8) -> u8 {
        std::thread::sleep(PAUSE);
        token
    }
    in_each_setting(|buffers| {
        let graph = buffers.graph();
        let mapped = graph.source_iter(0..3).map(pause).named("slow");
        mapped
            .rate(1)
            .apply(1, |x, y| y[0] = pause(x[0]))
            .named("slow")
            .discard();
        let report = graph.run().unwrap();
        let mut slow = report.nodes().iter().filter(|node| node.name == "slow");
        assert!(slow.all(|node| node.time >= 3 * PAUSE), "{report}");
        let longest = report.nodes().iter().map(|node| node.time).max();
        assert_eq!(report.bottleneck().map(|node| node.time), longest);
    });
}

#[test]
fn the_model_has_the_declared_rates_times_and_tokens() {
    let graph = Graph::new();
    let input = graph
        .source_iter(0..0)
        .map(|x| x + 1)
        .map(|x| x * 2)
        .rate([2, 1])
        .lookahead(4);
    input
        .node("filter", Output::<u8>::new(5).initial([0; 7]))
        .time(9)
        .with(|_, _| ())
        .discard();
    let model = graph.model().unwrap();
    assert_eq!(model.repetitions().unwrap(), [3, 3, 1, 10]);
    assert_eq!(
        (model.actors()[2].name(), model.actors()[2].times().at(1)),
        ("filter", 9)
    );
    let [_, taken, given] = model.channels() else {
        panic!("{model:?}")
    };
    assert_eq!(
        (taken.consume().values(), taken.lookahead(), given.initial()),
        (&[2, 1][..], 4, 7)
    );
    graph.run().unwrap();
}

#[test]
fn graphs_and_their_results_can_go_to_other_threads() {
    fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(Graph<'_>, Stream<'_, u8>, Rest<u8>, Report, StreamError)>();
}
