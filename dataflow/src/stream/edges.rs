//! What connects nodes: streams, and the ports at their ends.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use workspan::sync::Mutex;

use super::Token;
use super::declaration::{Declared, EdgeSpec, InputSpec, OnLeftover, Place};
use super::map::Stages;
use super::ports::Tail;
use super::rate::Rate;

/// The tokens that one output of a node gives. It must be read by at least one node.
///
/// A sub-graph is a function from streams to streams. `'a` is what the graph's nodes borrow.
#[must_use = "a graph with a stream that nobody reads is refused"]
pub struct Stream<'a, T> {
    pub(super) graph: Declared<'a>,
    pub(super) edge: usize,
    /// Set if a map writes this stream and nothing else can read it, so another map can join it.
    pub(super) stages: Option<Stages<'a, T>>,
}

impl<'a, T: Token> Stream<'a, T> {
    pub(super) fn new(graph: &Declared<'a>, initial: Vec<T>, place: Place) -> Self {
        let edges = &mut graph.lock().edges;
        edges.push(EdgeSpec {
            place,
            writer: None,
            is_feedback: false,
            tokens: Box::new(initial),
        });
        Self {
            graph: graph.clone(),
            edge: edges.len() - 1,
            stages: None,
        }
    }

    /// Names the node that writes this stream, for errors and the report. Otherwise a node is
    /// called after the place where it was declared, as is the one that closes a loop.
    pub fn named(self, name: impl Into<String>) -> Self {
        let mut graph = self.graph.lock();
        if let Some(writer) = graph.edges[self.edge].writer {
            *graph.nodes[writer]
                .names
                .last_mut()
                .expect("a node has a name") = name.into();
        }
        drop(graph);
        self
    }

    /// `N` streams that each carry every token. Nothing is copied.
    pub fn fan_out<const N: usize>(self) -> [Self; N] {
        std::array::from_fn(|_| self.branch())
    }

    /// [`fan_out`](Self::fan_out) to a number of streams that is known only at run time.
    pub fn fan_out_to(self, count: usize) -> Vec<Self> {
        (0..count).map(|_| self.branch()).collect()
    }

    fn branch(&self) -> Self {
        Self {
            graph: self.graph.clone(),
            edge: self.edge,
            stages: None,
        }
    }

    /// This stream as the input of a node that takes `rate` tokens at each firing.
    pub fn rate(self, rate: impl Into<Rate>) -> Input<'a, T> {
        Input {
            stream: self,
            rate: rate.into(),
            lookahead: 0,
            tail: Tail::Fail,
        }
    }
}

/// A stream with the rate at which a node takes it.
///
/// If the stream ends with too few tokens for a firing, the run fails, after all else has been
/// done. [`pad`](Self::pad), [`keep_rest`](Self::keep_rest) and [`report_rest`](Self::report_rest)
/// choose otherwise. The same holds for tokens that are left because another input has ended.
#[must_use = "a graph with a stream that nobody reads is refused"]
pub struct Input<'a, T> {
    pub(super) stream: Stream<'a, T>,
    pub(super) rate: Rate,
    lookahead: usize,
    tail: Tail<T>,
}

impl<'a, T: Token> Input<'a, T> {
    /// Shows each firing this many further tokens after those that it takes. A filter with n taps
    /// takes one token and looks n − 1 ahead.
    pub fn lookahead(mut self, tokens: usize) -> Self {
        self.lookahead = tokens;
        self
    }

    /// Continues the stream with `token` after its end, until the node has taken every real token
    /// of its padded inputs.
    pub fn pad(mut self, token: T) -> Self {
        self.tail = Tail::Pad(token);
        self
    }

    /// Puts all tokens that the node did not take into `rest`. The stream must end.
    pub fn keep_rest(mut self, rest: &Rest<T>) -> Self {
        self.tail = Tail::Keep(rest.clone());
        self
    }

    /// Only counts the tokens that the node did not take, in the [report](super::Report::leftovers).
    pub fn report_rest(mut self) -> Self {
        self.tail = Tail::Report;
        self
    }

    pub(super) fn into_spec(self, graph: &Declared<'a>) -> InputSpec {
        assert!(
            graph.is(&self.stream.graph),
            "a node cannot read a stream of another graph"
        );
        let leftover = match self.tail {
            Tail::Fail | Tail::Pad(_) => OnLeftover::Fail,
            Tail::Report => OnLeftover::Report,
            Tail::Keep(_) => OnLeftover::Keep,
        };
        InputSpec {
            edge: self.stream.edge,
            rate: self.rate,
            lookahead: self.lookahead,
            tail: Box::new(self.tail),
            leftover,
        }
    }
}

/// An output of a node that is being declared.
#[derive(Debug, Clone)]
pub struct Output<T> {
    pub(super) rate: Rate,
    pub(super) initial: Vec<T>,
}

impl<T: Token> Output<T> {
    /// An output that gives `rate` tokens at each firing. The node must write all of them; their
    /// slots hold older tokens.
    pub fn new(rate: impl Into<Rate>) -> Self {
        Self {
            rate: rate.into(),
            initial: Vec::new(),
        }
    }

    /// Tokens that are on the stream before the first firing.
    pub fn initial(mut self, tokens: impl IntoIterator<Item = T>) -> Self {
        self.initial.extend(tokens);
        self
    }
}

/// Receives the tokens that a node did not take; see [`Input::keep_rest`].
#[derive(Debug, Clone, Default)]
pub struct Rest<T>(Arc<Mutex<Vec<T>>>);

impl<T: Token> Rest<T> {
    /// An empty one.
    pub fn new() -> Self {
        Self::default()
    }

    /// The tokens, after the run.
    pub fn take(&self) -> Vec<T> {
        std::mem::take(&mut self.0.lock())
    }

    pub(super) fn extend(&self, tokens: &[T]) {
        self.0.lock().extend_from_slice(tokens);
    }
}

/// The open end of a loop; see [`Graph::feedback`](super::Graph::feedback).
#[must_use = "a graph with a loop that is not closed is refused"]
pub struct Feedback<'a, T> {
    pub(super) graph: Declared<'a>,
    pub(super) edge: usize,
    pub(super) token: PhantomData<fn(T)>,
}

impl<T> fmt::Debug for Stream<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream").finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for Input<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input")
            .field("rate", &self.rate)
            .field("lookahead", &self.lookahead)
            .finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for Feedback<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feedback").finish_non_exhaustive()
    }
}
