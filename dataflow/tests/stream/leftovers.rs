//! Tokens that are too few for a firing, and inputs of unequal length.

use workspan_dataflow::stream::{Output, Rest, StreamErrorKind};

use crate::support::{add, assert_mentions, copy, in_each_setting, leftovers, numbers};

#[test]
fn a_partial_last_firing_is_an_error_after_all_whole_ones() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        copy(graph.source_iter(0..200).rate(64), 64).collect_into(&mut out);
        let error = graph.run().unwrap_err();
        assert_eq!(
            (error.kind(), error.node()),
            (StreamErrorKind::Leftover, Some("copy"))
        );
        assert_mentions(
            &error,
            &["8 token", "input 0", "pad", "keep_rest", "report_rest"],
        );
        assert_eq!(leftovers(error.report().unwrap()), [("copy", 0, 8)]);
        assert_eq!(out, numbers(192));
    });
}

#[test]
fn a_partial_last_firing_can_be_padded_and_a_whole_one_is_not() {
    in_each_setting(|buffers| {
        for (count, padding) in [(200, 56), (192, 0)] {
            let mut out = Vec::new();
            let graph = buffers.graph();
            copy(graph.source_iter(0..count).rate(64).pad(999), 64).collect_into(&mut out);
            assert_eq!(graph.run().unwrap().leftovers(), []);
            assert_eq!(out, [numbers(count), vec![999; padding]].concat());
        }
    });
}

#[test]
fn a_partial_last_firing_can_be_handed_back() {
    in_each_setting(|buffers| {
        let (rest, mut out) = (Rest::new(), Vec::new());
        let graph = buffers.graph();
        copy(graph.source_iter(0..200).rate(64).keep_rest(&rest), 64).collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!((out, rest.take()), (numbers(192), Vec::from_iter(192..200)));
    });
}

#[test]
fn a_partial_last_firing_can_be_reported() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        copy(graph.source_iter(0..200).rate(64).report_rest(), 64).collect_into(&mut out);
        assert_eq!(leftovers(&graph.run().unwrap()), [("copy", 0, 8)]);
        assert_eq!(out, numbers(192));
    });
}

#[test]
fn a_later_choice_to_report_does_not_excuse_an_earlier_node() {
    in_each_setting(|buffers| {
        let graph = buffers.graph();
        let blocks = copy(graph.source_iter(0..200).rate(64), 64).named("strict");
        copy(blocks.rate(5).report_rest(), 5).discard();
        assert_eq!(graph.run().unwrap_err().node(), Some("strict"));
    });
}

#[test]
fn an_incomplete_round_of_a_split_is_an_error() {
    in_each_setting(|buffers| {
        let graph = buffers.graph();
        graph
            .source_iter(0..10)
            .split([1, 2])
            .into_iter()
            .for_each(|part| part.discard());
        assert_mentions(
            &graph.run().unwrap_err(),
            &["split at leftovers.rs", "1 token"],
        );
    });
}

#[test]
fn padding_lets_a_window_slide_off_the_end() {
    in_each_setting(|buffers| {
        let mut sums = Vec::new();
        let graph = buffers.graph();
        let windows = graph.source_iter(1..=5).rate(1).lookahead(2).pad(0);
        windows
            .apply(1, |three, sum| sum[0] = three.iter().sum::<i32>())
            .collect_into(&mut sums);
        graph.run().unwrap();
        assert_eq!(sums, [6, 9, 12, 9, 5]);
    });
}

#[test]
fn a_stream_shorter_than_one_window_is_left_over() {
    in_each_setting(|buffers| {
        let graph = buffers.graph();
        graph
            .source_iter(0..2)
            .rate(1)
            .lookahead(2)
            .node("filter", ())
            .with(|_, ()| ());
        assert_eq!(
            leftovers(graph.run().unwrap_err().report().unwrap()),
            [("filter", 0, 2)]
        );
    });
}

#[test]
fn the_longer_of_two_inputs_is_an_error_even_if_it_is_endless() {
    in_each_setting(|buffers| {
        for longer in [101, u64::MAX] {
            let mut out = Vec::new();
            let graph = buffers.graph();
            let (short, long) = (graph.source_iter(0..100), graph.source_iter(0..longer));
            add(short.rate(1), long.rate(1), &graph).collect_into(&mut out);
            let error = graph.run().unwrap_err();
            assert_eq!((error.kind(), out.len()), (StreamErrorKind::Leftover, 100));
            assert_mentions(&error, &["add", "input 1"]);
        }
    });
}

#[test]
fn all_of_a_longer_input_can_be_handed_back() {
    in_each_setting(|buffers| {
        let rest = Rest::new();
        let graph = buffers.graph();
        let long = graph
            .source_iter(0..2_000)
            .map(|x| x + 1)
            .rate(1)
            .keep_rest(&rest);
        add(graph.source_iter(0..100).rate(1), long, &graph).discard();
        graph.run().unwrap();
        assert_eq!(rest.take(), Vec::from_iter(101..=2_000));
    });
}

#[test]
fn what_is_handed_back_does_not_depend_on_when_later_nodes_end() {
    in_each_setting(|buffers| {
        let rest = Rest::new();
        let graph = buffers.graph();
        let blocks = copy(graph.source_iter(0..2_000).rate(64).keep_rest(&rest), 64);
        add(
            graph.source_iter(0..3).rate(1),
            blocks.rate(1).report_rest(),
            &graph,
        )
        .discard();
        graph.run().unwrap();
        assert_eq!(rest.take(), Vec::from_iter(1_984..2_000));
    });
}

#[test]
fn a_partial_firing_whose_output_nobody_would_use_is_never_an_error() {
    in_each_setting(|buffers| {
        for used in (0..190).step_by(9) {
            let graph = buffers.graph();
            let blocks = copy(graph.source_iter(0..200).rate(64), 64);
            add(
                graph.source_iter(0..used).rate(1),
                blocks.rate(1).report_rest(),
                &graph,
            )
            .discard();
            graph.run().unwrap();
        }
    });
}

#[test]
fn padded_inputs_go_on_to_the_end_of_the_longest() {
    in_each_setting(|buffers| {
        for (left, right) in [(3, 300), (300, 3), (0, 5), (5, 5)] {
            let mut out = Vec::new();
            let graph = buffers.graph();
            let ones = |count| graph.source_iter(vec![1; count]).rate(1).pad(0);
            add(ones(left), ones(right), &graph).collect_into(&mut out);
            graph.run().unwrap();
            assert_eq!(
                out,
                [vec![2; left.min(right)], vec![1; left.abs_diff(right)]].concat()
            );
        }
    });
}

#[test]
fn padded_inputs_that_take_turns_end_with_their_last_real_token() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        let left = graph.source_iter([1, 3]).rate([1, 0]).pad(0);
        let right = graph.source_iter([2, 4, 6]).rate([0, 1]).pad(0);
        let node = graph.node("interleave", (left, right), Output::<u64>::new(1));
        node.with(|(x, y), out| out[0] = x.iter().chain(y).sum())
            .collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(out, [1, 2, 3, 4, 0, 6]);
    });
}

#[test]
fn tokens_that_stay_in_a_delay_are_reported_and_are_no_error() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        let [now, before] = graph.source_iter(0..100).fan_out();
        let before = before.delay([0; 3]).map(|x| x * 2);
        add(now.rate(1), before.rate(1), &graph).collect_into(&mut out);
        assert_eq!(leftovers(&graph.run().unwrap()), [("add", 1, 3)]);
        assert_eq!(
            out,
            Vec::from_iter((0..100_u64).map(|x| x + 2 * x.saturating_sub(3)))
        );
    });
}
