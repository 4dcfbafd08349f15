//! Declares and runs a random graph, and watches how far each writer gets ahead of its readers.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use workspan_dataflow::stream::{Graph, Input, Output, Stream, StreamError};

use super::Mode;
use super::shape::{Node, PADDING, Port, Shape, Writer, fire, token};
use crate::support::Buffers;

pub(super) struct Run {
    pub(super) sinks: Vec<Sink>,
    pub(super) error: Option<StreamError>,
}

#[derive(Clone, Default)]
pub(super) struct Sink {
    pub(super) tokens: Vec<u64>,
    pub(super) repetitions: u64,
}

/// The tokens that an edge has been given, and the most that a reader has found still to take.
#[derive(Default)]
struct Gauge {
    made: AtomicUsize,
    lead: AtomicUsize,
}

/// A node's code, with the tokens that each of its inputs has taken.
struct Watched<'a> {
    shape: &'a Shape,
    node: &'a Node,
    gauges: &'a [Gauge],
    taken: [AtomicUsize; 3],
}

impl Watched<'_> {
    fn made(&self, edge: usize) -> usize {
        let made = match self.shape.edges[edge].writer {
            Writer::Feedback(from) => self.made(from),
            _ => self.gauges[edge].made.load(SeqCst),
        };
        self.shape.edges[edge].initial + made
    }

    fn fire(&self, state: &mut u64, inputs: &[&[u64]], outputs: &mut [&mut [u64]]) {
        for ((port, tokens), taken) in self.node.inputs.iter().zip(inputs).zip(&self.taken) {
            let taken = taken.fetch_add(tokens.len() - port.lookahead, SeqCst);
            self.gauges[port.edge]
                .lead
                .fetch_max(self.made(port.edge).saturating_sub(taken), SeqCst);
        }
        fire(state, inputs, outputs);
        for (port, tokens) in self.node.outputs.iter().zip(outputs) {
            self.gauges[port.edge].made.fetch_add(tokens.len(), SeqCst);
        }
    }
}

fn add_node<'a>(
    graph: &Graph<'a>,
    name: String,
    code: Watched<'a>,
    inputs: Vec<Input<'a, u64>>,
) -> Vec<Stream<'a, u64>> {
    let (shape, node) = (code.shape, code.node);
    let output =
        |port: &Port| Output::<u64>::new(port.rate.clone()).initial(shape.initial(port.edge));
    let (mut inputs, mut outputs, mut state) =
        (inputs.into_iter(), node.outputs.iter().map(output), 0);
    macro_rules! with_ports {
        ($($x:ident)* => $($y:ident)*) => {{
            $(let $x = inputs.next().unwrap();)*
            $(let $y = outputs.next().unwrap();)*
            let builder = graph.node(name, ($($x,)*), ($($y,)*));
            let ($($y,)*) = if node.is_pure {
                builder.pure(move |($($x,)*), ($($y,)*)| code.fire(&mut 0, &[$($x),*], &mut [$($y),*]))
            } else {
                builder.with(move |($($x,)*), ($($y,)*)| code.fire(&mut state, &[$($x),*], &mut [$($y),*]))
            };
            vec![$($y),*]
        }};
    }
    match (node.inputs.len(), node.outputs.len()) {
        (1, 1) => with_ports!(a => y),
        (1, _) => with_ports!(a => y z),
        (2, 1) => with_ports!(a b => y),
        (2, _) => with_ports!(a b => y z),
        (_, 1) => with_ports!(a b c => y),
        (_, _) => with_ports!(a b c => y z),
    }
}

/// Gives the edge of each channel of the model. The sinks' come last.
fn declare<'a>(
    graph: &Graph<'a>,
    shape: &'a Shape,
    mode: Mode,
    gauges: &'a [Gauge],
    sinks: &'a mut [Sink],
) -> Vec<usize> {
    let (mut streams, mut loops, mut channels) = (Vec::new(), Vec::new(), Vec::new());
    for (index, edge) in shape.edges.iter().enumerate() {
        streams.push(match edge.writer {
            Writer::Source(len) => Some(graph.source_iter((0..len).map(move |at| {
                gauges[index].made.fetch_add(1, SeqCst);
                token(index, at)
            }))),
            Writer::Feedback(from) => {
                let (feedback, stream) = graph.feedback(shape.initial(index));
                loops.push((feedback, from));
                Some(stream)
            }
            Writer::Node => None,
        });
    }
    let mut read = |streams: &mut [Option<Stream<'a, u64>>], edge: usize| {
        let [kept, given] = streams[edge].take().unwrap().fan_out();
        streams[edge] = Some(kept);
        channels.push(edge);
        given
    };
    for (index, node) in shape.nodes.iter().enumerate() {
        let inputs = node.inputs.iter().map(|port| {
            let input = read(&mut streams, port.edge)
                .rate(port.rate.clone())
                .lookahead(port.lookahead);
            match mode {
                _ if node.is_padded => input.pad(PADDING),
                Mode::Strict if (index + port.edge) % 3 == 0 => input,
                _ => input.report_rest(),
            }
        });
        let code = Watched {
            shape,
            node,
            gauges,
            taken: Default::default(),
        };
        let outputs = add_node(graph, format!("node {index}"), code, inputs.collect());
        node.outputs
            .iter()
            .zip(outputs)
            .for_each(|(port, stream)| streams[port.edge] = Some(stream));
    }
    for (feedback, from) in loops {
        feedback.close(read(&mut streams, from));
    }
    for (&edge, sink) in shape.sinks.iter().zip(sinks) {
        read(&mut streams, edge).collect_into(&mut sink.tokens);
    }
    channels
}

/// Runs the graph, and checks that no writer was further ahead than its buffer allows.
pub(super) fn run(shape: &Shape, buffers: Buffers, mode: Mode) -> Run {
    let gauges = Vec::from_iter(shape.edges.iter().map(|_| Gauge::default()));
    let mut sinks = vec![Sink::default(); shape.sinks.len()];
    let graph = buffers.graph();
    let channels = declare(&graph, shape, mode, &gauges, &mut sinks);
    let model = graph.model().unwrap();
    let outcome = match mode {
        Mode::Iterations(count) => graph.run_iterations(count),
        _ => graph.run(),
    };
    let repetitions = model.repetitions().unwrap();
    for (sink, channel) in sinks.iter_mut().rev().zip(model.channels().iter().rev()) {
        sink.repetitions = repetitions[channel.to().index()];
    }

    if let (Ok(safe), Some(extra)) = (model.safe_buffers(), buffers.0) {
        // A buffer holds at least its longest firing, and may be rounded up to a multiple of that.
        let capacity = |edge: usize| {
            let ports = shape
                .nodes
                .iter()
                .flat_map(|node| node.inputs.iter().chain(&node.outputs));
            let seen = |port: &Port| port.rate.iter().max().unwrap() + port.lookahead;
            let longest = ports
                .filter(|port| port.edge == edge)
                .map(seen)
                .fold(1, usize::max);
            let own = channels.iter().zip(&safe).filter(|(of, _)| **of == edge);
            own.map(|(_, &safe)| safe as usize)
                .fold(longest, usize::max)
                + extra / 8
                + longest
                - 1
        };
        for (edge, gauge) in gauges.iter().enumerate() {
            let allowed = match shape.edges[edge].writer {
                Writer::Feedback(from) => capacity(from) + capacity(edge),
                _ => capacity(edge),
            };
            let lead = gauge.lead.load(SeqCst);
            assert!(
                lead <= allowed,
                "edge {edge} held {lead} tokens, not {allowed}, in {shape:?}"
            );
        }
    }
    Run {
        sinks,
        error: outcome.err(),
    }
}
