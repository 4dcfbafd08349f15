//! Sources and sinks.

use std::convert::Infallible;
use std::io::Read;
use std::pin::Pin;
use std::task::{Context, Poll};

use workspan::channel::{bounded, unbounded};
use workspan::finish;
use workspan_dataflow::stream::{Graph, Output, StreamErrorKind};

use crate::support::{assert_mentions, copy, firings, in_each_setting, numbers};

#[test]
fn a_graph_without_nodes_runs() {
    assert!(Graph::new().run().unwrap().nodes().is_empty());
}

#[test]
fn empty_sources_give_empty_output() {
    in_each_setting(|buffers| {
        let mut out = Vec::new();
        let graph = buffers.graph();
        let sources = [
            graph.source_slice(&[]),
            graph.source_iter(0..0),
            graph.source_fn(|_| 0),
            graph.source_channel(unbounded().1),
        ];
        let joined = graph.join(sources.map(|source| source.rate(1)));
        copy(joined.rate(64).pad(1), 64).collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(out, numbers(0));
    });
}

#[test]
fn a_closure_may_fill_less_than_it_is_offered() {
    in_each_setting(|buffers| {
        let text = "short reads ".repeat(100);
        let (mut reader, mut out) = (text.as_bytes(), String::new());
        let graph = buffers.graph();
        let bytes = graph.source_fn(|slots: &mut [u8]| reader.by_ref().take(7).read(slots));
        bytes.map(char::from).collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(out, text);
    });
}

#[test]
fn a_closure_that_claims_more_than_its_slice_fails_the_run() {
    in_each_setting(|buffers| {
        let graph = buffers.graph();
        graph
            .source_fn(|slots: &mut [u8]| slots.len() + 1)
            .named("liar")
            .discard();
        let error = graph.run().unwrap_err();
        assert_eq!(
            (error.kind(), error.node()),
            (StreamErrorKind::Failed, Some("liar"))
        );
    });
}

#[test]
fn a_slice_sink_is_filled_from_its_start_and_fails_when_it_is_full() {
    in_each_setting(|buffers| {
        for count in [99, 100, 101] {
            let mut slots = [7; 100];
            let graph = buffers.graph();
            graph.source_iter(0..count).sink_slice(&mut slots);
            match graph.run() {
                Ok(_) => assert!(count <= 100),
                Err(error) => {
                    assert_eq!((count, error.kind()), (101, StreamErrorKind::Failed));
                    assert_mentions(&error, &["sink at terminals.rs", "100"]);
                }
            }
            assert_eq!(slots[..99], numbers(99));
            assert_eq!(slots[99], if count == 99 { 7 } else { 99 });
        }
    });
}

#[test]
fn a_node_without_inputs_is_a_source_and_one_without_outputs_a_sink() {
    in_each_setting(|buffers| {
        let (mut next, mut seen) = (0.., Vec::new());
        let graph = buffers.graph();
        let node = graph.node("count", (), Output::<u64>::new(2));
        let pairs = node.with(|(), pair| pair.fill_with(|| next.next().unwrap()));
        pairs
            .rate(3)
            .node("keep", ())
            .with(|three, ()| seen.extend_from_slice(three));
        assert_eq!(firings(&graph.run_iterations(50).unwrap(), "keep"), 100);
        assert_eq!(seen, numbers(300));
    });
}

#[test]
fn each_message_is_answered_before_the_next_is_sent() {
    in_each_setting(|buffers| {
        for capacity in [0, 1, 16] {
            let ((ask, questions), (reply, answers)) = (bounded(capacity), bounded(capacity));
            finish(|scope| {
                scope.spawn(move |_| {
                    let graph = buffers.graph();
                    graph
                        .source_channel(questions)
                        .map(|x: u64| x * x)
                        .sink_channel(reply);
                    graph.run().unwrap();
                });
                for x in 0..30 {
                    ask.send(x).unwrap();
                    assert_eq!(answers.recv().unwrap(), x * x);
                }
                drop(ask);
                assert!(answers.recv().is_err());
            });
        }
    });
}

#[test]
fn two_graphs_joined_by_a_small_channel_lose_nothing() {
    in_each_setting(|buffers| {
        for capacity in [0, 3] {
            let ((sender, receiver), mut out) = (bounded(capacity), Vec::new());
            let (first, second) = (buffers.graph(), buffers.graph());
            first.source_iter(0..500_u64).sink_channel(sender);
            second
                .source_stream(receiver.into_stream())
                .collect_into(&mut out);
            let (sent, received) = workspan::join(|| first.run(), || second.run());
            sent.and(received).unwrap();
            assert_eq!(out, numbers(500));
        }
    });
}

#[test]
fn a_closed_channel_fails_its_sink() {
    in_each_setting(|buffers| {
        for count in [1, u64::MAX] {
            let graph = buffers.graph();
            graph.source_iter(0..count).sink_channel(bounded(4).0);
            assert_eq!(graph.run().unwrap_err().kind(), StreamErrorKind::Failed);
        }
    });
}

/// An async sink that is not ready at every other poll, and holds its tokens until it is closed.
struct Reluctant<'a> {
    is_ready: bool,
    held: Vec<u64>,
    closed: &'a mut Vec<Vec<u64>>,
}

impl futures_sink::Sink<u64> for Reluctant<'_> {
    type Error = Infallible;

    fn poll_ready(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Result<(), Infallible>> {
        self.is_ready = !self.is_ready;
        if self.is_ready {
            return Poll::Ready(Ok(()));
        }
        context.waker().wake_by_ref();
        Poll::Pending
    }

    fn start_send(mut self: Pin<&mut Self>, token: u64) -> Result<(), Infallible> {
        assert!(self.is_ready);
        self.held.push(token);
        Ok(())
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Result<(), Infallible>> {
        self.as_mut().poll_ready(context).map_ok(|()| {
            let held = std::mem::take(&mut self.held);
            self.closed.push(held);
        })
    }
}

#[test]
fn an_async_sink_gets_every_token_and_is_closed_once() {
    in_each_setting(|buffers| {
        let mut closed = Vec::new();
        let graph = buffers.graph();
        graph.source_iter(0..300).sink(Reluctant {
            is_ready: true,
            held: Vec::new(),
            closed: &mut closed,
        });
        graph.run().unwrap();
        assert_eq!(closed, [numbers(300)]);
    });
}
