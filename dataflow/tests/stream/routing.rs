//! Fan-out, split and join, loops, and sub-graphs.

use workspan_dataflow::stream::{Graph, Output, Stream};

use crate::support::{add, copy, in_each_setting, numbers};

#[test]
fn each_branch_of_a_fan_out_sees_every_token_at_its_own_rate() {
    in_each_setting(|buffers| {
        let mut outs = vec![Vec::new(); 7];
        let graph = buffers.graph();
        let branches = graph.source_iter(0..840).fan_out_to(7);
        for ((block, branch), out) in (1..).zip(branches).zip(&mut outs) {
            copy(branch.rate(block), block).collect_into(out);
        }
        graph.run().unwrap();
        assert_eq!(outs, vec![numbers(840); 7]);
    });
}

#[test]
fn a_map_on_one_branch_leaves_the_other_alone() {
    in_each_setting(|buffers| {
        let (mut plain, mut doubled) = (Vec::new(), Vec::new());
        let graph = buffers.graph();
        let [left, right] = graph.source_iter(1..=300_u64).map(|x| x - 1).fan_out();
        left.map(|x| x * 2).collect_into(&mut doubled);
        right.collect_into(&mut plain);
        graph.run().unwrap();
        assert_eq!(plain, numbers(300));
        assert_eq!(doubled, Vec::from_iter((0..600).step_by(2)));
    });
}

#[test]
fn a_short_path_waits_for_a_long_block_on_the_path_that_it_meets() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        let [direct, blocked] = graph.source_iter(0..1_500).fan_out();
        add(direct.rate(1), copy(blocked.rate(500), 500).rate(1), &graph).collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(out, Vec::from_iter((0..3_000).step_by(2)));
    });
}

#[test]
fn a_split_deals_its_shares_in_turn_and_a_join_gathers_them() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        let shares = [1, 3, 2];
        let parts = graph
            .source_iter(0..1_200)
            .split(shares)
            .into_iter()
            .zip(shares);
        let marked = parts.map(|(part, share)| part.map(move |x| (x, share)).rate(share));
        graph.join(marked).collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(
            out,
            Vec::from_iter((0..1_200).zip([1, 3, 3, 3, 2, 2].into_iter().cycle()))
        );
    });
}

#[test]
fn a_split_can_pad_its_last_round() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        let parts = graph.source_iter(1..=5).rate(4).pad(0).split([2, 2]);
        graph
            .join(parts.into_iter().rev().map(|part| part.rate(2)))
            .collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(out, [3, 4, 1, 2, 0, 0, 5, 0]);
    });
}

/// Adds to each token the output from `delay` tokens before, which goes back in blocks.
fn echo<'a>(
    graph: &Graph<'a>,
    input: Stream<'a, u64>,
    delay: usize,
    block: usize,
) -> Stream<'a, u64> {
    let (feedback, earlier) = graph.feedback(vec![0; delay]);
    let [out, back] = add(input.rate(1), earlier.rate(1), graph).fan_out();
    feedback.close(copy(back.rate(block), block));
    out
}

fn echoed(mut tokens: Vec<u64>, delay: usize) -> Vec<u64> {
    (delay..tokens.len()).for_each(|index| tokens[index] += tokens[index - delay]);
    tokens
}

#[test]
fn a_sub_graph_with_a_loop_can_be_used_several_times() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        let delays = [1, 7, 100];
        let input = graph.source_iter(0..600);
        let wet = delays
            .into_iter()
            .fold(input, |dry, delay| echo(&graph, dry, delay, 1));
        wet.collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(out, delays.into_iter().fold(numbers(600), echoed));
    });
}

#[test]
fn a_partial_block_on_the_way_back_round_a_loop_is_never_an_error() {
    in_each_setting(|buffers| {
        for count in 0..60 {
            let mut out = Vec::new();
            let graph = buffers.graph();
            echo(&graph, graph.source_iter(0..count), 8, 4).collect_into(&mut out);
            graph.run().unwrap();
            assert_eq!(out, echoed(numbers(count), 8));
        }
    });
}

#[test]
fn a_look_ahead_inside_a_loop_sees_the_latest_outputs() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        let (feedback, earlier) = graph.feedback([0, 0, 1]);
        let inputs = (graph.source_iter(0..500_u64), earlier.rate(1).lookahead(2));
        let node = graph.node("recur", inputs, Output::<u64>::new(1));
        let next = node.pure(|(x, y), next| next[0] = (x[0] + y[0] + 2 * y[1] + 3 * y[2]) % 1_009);
        let [result, back] = next.fan_out();
        feedback.close(back);
        result.collect_into(&mut out);
        graph.run().unwrap();
        let mut y = vec![0, 0, 1];
        (0..500).for_each(|x| y.push((x as u64 + y[x] + 2 * y[x + 1] + 3 * y[x + 2]) % 1_009));
        assert_eq!(out, y[3..]);
    });
}
