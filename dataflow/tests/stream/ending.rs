//! The ways a run ends: by count, for lack of readers, and by cancellation.

use std::time::Duration;

use workspan::channel::bounded;
use workspan::{TimeoutError, WaitError, block_on, finish, spawn_async, timeout, timeout_async};
use workspan_dataflow::stream::{Graph, StreamErrorKind};

use crate::support::{add, copy, counting_loop, firings, in_each_setting, numbers};

/// A time limit that a test lets run out.
const SHORT: Duration = Duration::from_millis(5);

#[test]
fn each_iteration_fires_each_node_as_its_repetitions_say() {
    in_each_setting(|buffers| {
        for iterations in [0, 1, 3] {
            let mut next = 0_u64..;
            let graph = buffers.graph();
            let mut stream = graph.source_iter(&mut next).named("0");
            for (stage, (taken, given)) in (1..).zip([(1, 2), (3, 2), (7, 8), (7, 5)]) {
                stream = stream
                    .rate(taken)
                    .apply(given, |_, _| ())
                    .named(stage.to_string());
            }
            stream.discard();
            let report = graph.run_iterations(iterations).unwrap();
            let counts = Vec::from_iter(report.nodes().iter().map(|node| node.firings));
            assert_eq!(
                counts,
                [147, 147, 98, 28, 32, 160].map(|count| count * iterations)
            );
            assert_eq!(
                (next.start, report.leftovers()),
                (147 * iterations, &[][..])
            );
        }
    });
}

#[test]
fn nodes_before_a_look_ahead_fire_as_much_more_as_it_needs() {
    in_each_setting(|buffers| {
        let mut lasts = Vec::new();
        let graph = buffers.graph();
        let pairs = copy(graph.source_iter(0..).named("source").rate(2), 2);
        pairs
            .rate(2)
            .lookahead(3)
            .apply(1, |five, last| last[0] = five[4])
            .collect_into(&mut lasts);
        let report = graph.run_iterations(4).unwrap();
        assert_eq!(
            (firings(&report, "source"), firings(&report, "copy")),
            (12, 6)
        );
        assert_eq!(lasts, [4, 6, 8, 10]);
    });
}

#[test]
fn a_loop_without_a_source_runs_for_its_iterations() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        counting_loop(&graph).collect_into(&mut out);
        graph.run_iterations(300).unwrap();
        assert_eq!(out, numbers(300));
    });
}

#[test]
fn the_end_of_one_input_ends_a_run_of_very_many_iterations() {
    in_each_setting(|buffers| {
        for iterations in [1 << 50, u64::MAX] {
            let mut out = Vec::new();
            let graph = buffers.graph();
            let endless = graph
                .source_iter(std::iter::repeat(0))
                .rate(3)
                .report_rest();
            add(graph.source_iter(0..100).rate(1), endless, &graph).collect_into(&mut out);
            graph.run_iterations(iterations).unwrap();
            assert_eq!(out, numbers(100));
        }
    });
}

#[test]
fn an_endless_source_stops_when_nobody_needs_it() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        let [left, right] = graph.source_iter(0..).map(|x| x * 2).fan_out();
        let endless = add(copy(left.rate(7), 7).rate(1), right.rate(1), &graph);
        add(
            graph.source_iter(0..200).rate(1),
            endless.rate(1).report_rest(),
            &graph,
        )
        .collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(out, Vec::from_iter((0..1_000).step_by(5)));
    });
}

#[test]
fn an_endless_loop_stops_when_nobody_needs_it() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        add(
            graph.source_iter(0..200).rate(1),
            counting_loop(&graph).rate(1),
            &graph,
        )
        .collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(out, Vec::from_iter((0..400).step_by(2)));
    });
}

#[test]
fn a_loop_without_a_sink_does_all_its_work_and_then_stops_its_endless_source() {
    in_each_setting(|buffers| {
        let mut total = 0;
        let graph = buffers.graph();
        let (feedback, earlier) = graph.feedback([0]);
        let endless = graph
            .source_iter(std::iter::repeat(1))
            .rate(1)
            .report_rest();
        let terms = add(graph.source_iter(0..100).rate(1), earlier.rate(1), &graph);
        feedback.close(
            add(terms.rate(1), endless, &graph)
                .rate(1)
                .apply(1, |sum, back| {
                    (total, back[0]) = (sum[0], sum[0]);
                }),
        );
        graph.run().unwrap();
        assert_eq!(total, 5_050);
    });
}

#[test]
fn a_shared_endless_source_serves_the_reader_that_lasts_longest() {
    in_each_setting(|buffers| {
        let mut outs = [Vec::new(), Vec::new()];
        let graph = buffers.graph();
        let branches: [_; 2] = graph.source_iter(0..).fan_out();
        for ((branch, count), out) in branches.into_iter().zip([3, 900]).zip(&mut outs) {
            let zeros = graph.source_iter(vec![0; count]);
            add(zeros.rate(1), branch.rate(1).report_rest(), &graph).collect_into(out);
        }
        graph.run().unwrap();
        assert_eq!(outs, [numbers(3), numbers(900)]);
    });
}

#[test]
fn cancelling_the_scope_ends_an_endless_run_after_a_correct_start() {
    in_each_setting(|buffers| {
        let (mut out, mut outcome) = (Vec::new(), None);
        finish(|scope| {
            scope.spawn(|scope| {
                let graph = buffers.graph();
                graph.source_iter(1_u64..).map(|x| x - 1).sink_fn(|tokens| {
                    out.extend_from_slice(tokens);
                    if out.len() >= 500 {
                        scope.cancel();
                    }
                });
                outcome = Some(graph.run());
            });
        });
        let error = outcome.unwrap().unwrap_err();
        assert_eq!(
            (error.kind(), error.node()),
            (StreamErrorKind::Cancelled, None)
        );
        assert!(error.report().unwrap().nodes()[0].firings >= 500);
        assert_eq!(out, numbers(out.len() as u64));
    });
}

#[track_caller]
fn assert_times_out(graph: Graph<'_>) {
    match timeout(SHORT, || graph.run()) {
        Err(TimeoutError::Elapsed(Err(error))) => {
            assert_eq!(error.kind(), StreamErrorKind::Cancelled)
        }
        other => panic!("expected a cancelled run, got {other:?}"),
    }
}

#[test]
fn a_timeout_ends_a_run_that_keeps_every_worker_busy() {
    in_each_setting(|buffers| {
        let graph = buffers.graph();
        graph.source_iter(0_u64..).map(|x| x / 2).discard();
        counting_loop(&graph).discard();
        assert_times_out(graph);
    });
}

#[test]
fn a_timeout_ends_a_run_that_waits_for_a_channel_and_pads_nothing() {
    in_each_setting(|buffers| {
        let ((sender, receiver), mut out) = (bounded(1), Vec::new());
        sender.send(1).unwrap();
        let graph = buffers.graph();
        copy(graph.source_channel(receiver).rate(2).pad(0), 2).collect_into(&mut out);
        assert_times_out(graph);
        assert_eq!(out, numbers(0));

        let (sender, _receiver) = bounded(0);
        let graph = buffers.graph();
        graph.source_iter(0..1).sink_channel(sender);
        assert_times_out(graph);
    });
}

#[test]
fn a_run_that_starts_cancelled_does_not_pass_for_a_whole_one() {
    in_each_setting(|buffers| {
        finish(|scope| {
            scope.spawn(|scope| {
                scope.cancel();
                let graph = buffers.graph();
                graph.source_iter(0..10).discard();
                assert_eq!(graph.run().unwrap_err().kind(), StreamErrorKind::Cancelled);
            });
        });
    });
}

#[test]
fn an_async_run_may_borrow() {
    in_each_setting(|buffers| {
        let (input, mut out) = (numbers(1_000), Vec::new());
        let graph = buffers.graph();
        copy(graph.source_slice(&input).rate(8), 8).collect_into(&mut out);
        assert_eq!(firings(&block_on(graph.run_async()).unwrap(), "copy"), 125);
        assert_eq!(out, input);
    });
}

#[test]
fn an_async_run_can_move_to_another_task_midway() {
    in_each_setting(|buffers| {
        let ((ask, questions), (reply, answers)) = (bounded(0), bounded(0));
        let graph = buffers.graph();
        graph
            .source_channel(questions)
            .map(|x: u64| x + 1)
            .sink_channel(reply);
        let mut run = Box::pin(graph.run_async());
        let context = &mut std::task::Context::from_waker(std::task::Waker::noop());
        assert!(run.as_mut().poll(context).is_pending());
        let run = spawn_async(run);
        for x in 0..30 {
            ask.send(x).unwrap();
            assert_eq!(answers.recv().unwrap(), x + 1);
        }
        drop(ask);
        run.wait().unwrap().unwrap();
    });
}

#[test]
fn dropping_an_async_run_stops_it_and_drops_its_nodes() {
    in_each_setting(|buffers| {
        let (sender, receiver) = bounded(1);
        let graph = buffers.graph();
        counting_loop(&graph).discard();
        graph.source_channel::<u8>(receiver).discard();
        assert_eq!(
            block_on(timeout_async(SHORT, graph.run_async())).unwrap_err(),
            WaitError::TimedOut
        );
        assert!(sender.send(1).is_err());
    });
}
