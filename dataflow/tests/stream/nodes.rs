//! The kinds of node, their rates and their tokens.

use std::sync::{Arc, Barrier};

use workspan_dataflow::stream::{Graph, Node, Output, Report, Stream, StreamError};

use crate::support::{firings, in_each_pool, in_each_setting, numbers};

#[test]
fn maps_in_a_row_apply_in_order_and_may_change_the_type() {
    in_each_setting(|buffers| {
        let mut texts = Vec::new();
        let graph = buffers.graph();
        let odd = graph
            .source_iter(0..3_000_u32)
            .map(|x| x + 1)
            .map(|x| x * 2)
            .map(|x| x - 1);
        odd.map(|x| x.to_string())
            .map(|text| text + "!")
            .collect_into(&mut texts);
        graph.run().unwrap();
        assert_eq!(
            texts,
            Vec::from_iter((0..3_000).map(|x| format!("{}!", 2 * x + 1)))
        );
    });
}

#[test]
fn a_closure_keeps_its_state_and_borrows_from_the_caller() {
    in_each_setting(|buffers| {
        let (input, weights) = (numbers(900), vec![1, 10, 100]);
        let (mut total, mut totals) = (0, Vec::new());
        let graph = buffers.graph();
        let running = graph.source_slice(&input).rate(3).apply(1, |three, out| {
            total += three.iter().zip(&weights).map(|(x, w)| x * w).sum::<u64>();
            out[0] = total;
        });
        running.collect_into(&mut totals);
        graph.run().unwrap();
        let expected = Vec::from_iter((1..=300).map(|n| 333 * n * (n - 1) / 2 + 210 * n));
        assert_eq!((total, totals), (expected[299], expected));
    });
}

#[test]
fn ports_of_different_types_and_rates_stay_in_step() {
    in_each_setting(|buffers| {
        let (mut labels, mut halves, mut flags) = (Vec::new(), Vec::new(), Vec::new());
        let graph = buffers.graph();
        let inputs = (
            graph.source_iter(0..600_u32).rate(3),
            graph.source_iter(('a'..='z').cycle().take(200)),
            graph.source_iter((0..400).map(f64::from)).rate(2),
        );
        let outputs = (
            Output::<String>::new(1),
            Output::<f64>::new(2),
            Output::<bool>::new(5),
        );
        let node = graph.node("mix", inputs, outputs);
        let (label, half, flag) = node.pure(|(ints, letter, floats), (label, half, flag)| {
            label[0] = format!("{}{}", letter[0], ints[2]);
            half.copy_from_slice(&[floats[0] / 2.0, floats[1] / 2.0]);
            flag.fill(ints[0] % 2 == 0);
        });
        label.collect_into(&mut labels);
        half.collect_into(&mut halves);
        flag.collect_into(&mut flags);
        graph.run().unwrap();
        let expected = ('a'..='z')
            .cycle()
            .zip(0..200)
            .map(|(c, n)| format!("{c}{}", 3 * n + 2));
        assert_eq!(labels, Vec::from_iter(expected));
        assert_eq!(halves, Vec::from_iter((0..400).map(|x| f64::from(x) / 2.0)));
        assert_eq!(flags, Vec::from_iter((0..1_000).map(|x| x / 5 % 2 == 0)));
    });
}

/// Takes two tokens, then none, then one, and says what it saw in which phase.
struct Phased;

impl Node<&[u64], (&mut [(usize, usize)], &mut [u64])> for Phased {
    type Outcome = ();

    fn fire(
        &mut self,
        phase: usize,
        input: &[u64],
        (seen, last): (&mut [(usize, usize)], &mut [u64]),
    ) {
        seen[0] = (phase, input.len());
        last.copy_from_slice(if phase == 2 { input } else { &[] });
    }
}

#[test]
fn a_struct_goes_through_the_phases_of_its_rates_even_those_of_zero() {
    in_each_setting(|buffers| {
        let (mut seen, mut thirds) = (Vec::new(), Vec::new());
        let graph = buffers.graph();
        let outputs = (
            Output::<(usize, usize)>::new(1),
            Output::<u64>::new([0, 0, 1]),
        );
        let input = graph.source_iter(0..900_u64).rate([2, 0, 1]);
        let (phases, third) = input.node("phased", outputs).of(Phased);
        phases.collect_into(&mut seen);
        third.collect_into(&mut thirds);
        assert_eq!(firings(&graph.run().unwrap(), "phased"), 900);
        assert_eq!(seen, [(0, 2), (1, 0), (2, 1)].repeat(300));
        assert_eq!(thirds, Vec::from_iter((2..900).step_by(3)));
    });
}

#[test]
fn phases_that_take_nothing_still_fire_after_the_last_token() {
    in_each_setting(|buffers| {
        let (mut held, mut out) = (0, Vec::new());
        let graph = buffers.graph();
        let thrice = graph
            .source_iter(0..100_u64)
            .rate([1, 0, 0])
            .apply(1, |new, out| {
                held = new.first().copied().unwrap_or(held);
                out[0] = held;
            });
        thrice.collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(out, Vec::from_iter((0..300).map(|x| x / 3)));
    });
}

#[test]
fn a_look_ahead_shows_the_same_windows_to_each_kind_of_node() {
    in_each_setting(|buffers| {
        let input = Vec::from_iter((0..1_505_u64).map(|x| x * x % 101));
        let mut sums = [const { Vec::new() }; 3];
        let graph = buffers.graph();
        let [one, pure, batched] = (graph.source_slice(&input).fan_out()).map(|stream| {
            stream
                .rate(3)
                .lookahead(5)
                .node("sum", Output::<u64>::new(1))
        });
        let streams = [
            one.with(|window, sum| sum[0] = window.iter().sum()),
            pure.pure(|window, sum| sum[0] = window.iter().sum()),
            batched.batched().pure(|tokens, sums| {
                assert_eq!(tokens.len(), 3 * sums.len() + 5);
                for (window, sum) in tokens.windows(8).step_by(3).zip(sums) {
                    *sum = window.iter().sum();
                }
            }),
        ];
        for (stream, sums) in streams.into_iter().zip(&mut sums) {
            stream.collect_into(sums);
        }
        assert_eq!(graph.run().unwrap().leftovers(), []);
        let expected: Vec<u64> = input
            .windows(8)
            .step_by(3)
            .map(|w| w.iter().sum())
            .collect();
        assert_eq!(sums, [(); 3].map(|()| expected.clone()));
    });
}

#[test]
fn initial_tokens_come_before_the_first_firing() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        let node = graph
            .source_iter(5..500_u64)
            .rate(1)
            .node("late", Output::<u64>::new(1).initial(2..5));
        node.with(|x, y| y[0] = x[0])
            .delay([0, 1])
            .collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(out, numbers(500));
    });
}

/// Passes on a stream whose first tokens can only get through if every worker holds one of them.
fn assert_spread(run: fn(Graph<'_>) -> Result<Report, StreamError>, is_map: bool) {
    let workers = workspan::workers();
    let (meeting, mut out) = (Barrier::new(workers), Vec::new());
    let pass = |token: u64| {
        if token < workers as u64 {
            meeting.wait();
        }
        token
    };
    let graph = Graph::new();
    // Initial tokens are all there at the first firing.
    let input = graph.source_iter(100..20_000).delay(0..100);
    let passed = if is_map {
        input.map(pass)
    } else {
        input
            .rate(1)
            .node("pass", Output::<u64>::new(1))
            .pure(|x, y| y[0] = pass(x[0]))
    };
    passed.collect_into(&mut out);
    run(graph).unwrap();
    assert_eq!(out, numbers(20_000));
}

#[test]
fn a_pure_node_runs_on_all_workers_at_once_and_keeps_its_order() {
    in_each_pool(|| assert_spread(|graph| graph.run(), false));
}

#[test]
fn a_map_runs_on_all_workers_at_once_and_keeps_its_order() {
    in_each_pool(|| assert_spread(|graph| graph.run(), true));
}

#[test]
fn an_async_run_spreads_a_pure_node_too() {
    in_each_pool(|| assert_spread(|graph| workspan::block_on(graph.run_async()), false));
}

#[test]
fn stages_with_state_work_at_the_same_time() {
    fn meet_at<'a>(stream: Stream<'a, u64>, token: u64, meeting: &'a Barrier) -> Stream<'a, u64> {
        stream.rate(1).apply(1, move |x, y| {
            if x[0] == token {
                meeting.wait();
            }
            y[0] = x[0];
        })
    }
    in_each_pool(|| {
        let (meeting, mut out) = (Barrier::new(workspan::workers().min(2)), Vec::new());
        let graph = Graph::new();
        let early = meet_at(graph.source_iter(2..100), 2, &meeting);
        meet_at(early.delay([0, 1]), 0, &meeting).collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(out, numbers(100));
    });
}

#[test]
fn a_node_may_run_a_graph_of_its_own() {
    in_each_setting(|buffers| {
        let mut sums = Vec::new();
        let graph = buffers.graph();
        let nested = graph.source_iter(0..20_u64).map(move |count| {
            let mut sum = 0;
            let inner = buffers.graph();
            inner
                .source_iter(0..=count)
                .sink_fn(|all| sum += all.iter().sum::<u64>());
            inner.run().unwrap();
            sum
        });
        nested.collect_into(&mut sums);
        graph.run().unwrap();
        assert_eq!(sums, Vec::from_iter((0..20).map(|n| n * (n + 1) / 2)));
    });
}

#[test]
fn tokens_that_own_something_are_all_dropped_by_the_end_of_the_run() {
    in_each_setting(|buffers| {
        let (owned, mut count) = (Arc::new(()), 0);
        let graph = buffers.graph();
        let tokens = graph.source_iter((0..500).map(|_| Some(owned.clone())));
        let tokens = tokens
            .map(|token| token)
            .map(|token| token)
            .delay([Some(owned.clone())]);
        let windows = tokens.rate(7).lookahead(2).pad(Some(owned.clone()));
        let passed = windows.apply(7, |from, to| to.clone_from_slice(&from[..7]));
        passed.sink_fn(|tokens| count += tokens.iter().flatten().count());
        graph.run().unwrap();
        assert_eq!((count, Arc::strong_count(&owned)), (504, 1));
    });
}

#[test]
fn tokens_of_no_size_are_counted_like_others() {
    in_each_setting(|buffers| {
        let mut ticks = Vec::new();
        let graph = buffers.graph();
        let units = graph.source_slice(&[(); 901]).map(|()| ()).map(|()| ());
        let slower = units.rate(3).lookahead(1).apply(2, |_, _: &mut [()]| ());
        slower.delay([()]).collect_into(&mut ticks);
        assert_eq!(graph.run().unwrap().buffer_bytes(), 0);
        assert_eq!(ticks.len(), 601);
    });
}
