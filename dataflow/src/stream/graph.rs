//! A graph, and the ways to run it.

use std::fmt;
use std::future::poll_fn;
use std::panic::Location;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Poll, Wake, Waker};

use workspan::__shim::atomic::AtomicBool;

use super::batch::{Inputs, Outputs};
use super::board::Board;
use super::declaration::{Declared, NodeSpec};
use super::error::{StreamError, StreamErrorKind};
use super::node::NodeBuilder;
use super::report::Report;
use super::runner::Runner;
use super::trace::Trace;
use crate::failure::run_all;
use crate::sdf::SdfGraph;

/// A static dataflow graph. Its nodes may borrow for `'a`, so declare their data before it.
#[derive(Default)]
pub struct Graph<'a>(pub(super) Declared<'a>);

impl<'a> Graph<'a> {
    /// A graph without nodes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts a node with any inputs and outputs.
    ///
    /// ```
    /// use workspan_dataflow::stream::{Graph, Output};
    ///
    /// let (mut sums, mut signs) = (Vec::new(), Vec::new());
    /// let graph = Graph::new();
    /// let inputs = (graph.source_slice(&[1, 2, 3, 4]).rate(2), graph.source_slice(&[1.5, -2.0]));
    /// let outputs = (Output::<f64>::new(1), Output::<bool>::new(1));
    /// let (sum, sign) = graph.node("weigh", inputs, outputs).pure(|(pair, weight), (sum, sign)| {
    ///     sum[0] = f64::from(pair[0] + pair[1]) * weight[0];
    ///     sign[0] = sum[0] < 0.0;
    /// });
    /// sum.collect_into(&mut sums);
    /// sign.collect_into(&mut signs);
    /// graph.run()?;
    /// assert_eq!((sums, signs), (vec![4.5, -14.0], vec![false, true]));
    /// # Ok::<(), workspan_dataflow::stream::StreamError>(())
    /// ```
    #[track_caller]
    pub fn node<I: Inputs<'a>, O: Outputs>(
        &self,
        name: impl Into<String>,
        inputs: I,
        outputs: O,
    ) -> NodeBuilder<'a, I, O> {
        let spec = NodeSpec::new(name.into(), Location::caller());
        NodeBuilder {
            graph: self.0.clone(),
            spec,
            ports: (inputs, outputs),
            is_batched: false,
        }
    }

    /// Sets how much each buffer gets beyond the size that cannot deadlock. More makes for longer
    /// batches. The default is 128 KiB or two firings for each worker, and less in a large graph.
    pub fn buffer_bytes(&self, bytes: usize) {
        self.0.lock().buffer_bytes = Some(bytes);
    }

    /// The graph's rates, for analysis and for writing as SDF3 or DOT. Maps in a row are one actor,
    /// together with a slice that they start from.
    ///
    /// # Errors
    ///
    /// If a stream is not read, a loop is not closed, or a rate is not valid.
    pub fn model(&self) -> Result<SdfGraph, StreamError> {
        self.0.lock().model()
    }

    /// Runs to the end of the input, on the calling task's runtime or else on the global one. With
    /// endless input it runs until the caller is cancelled, as by [`workspan::timeout`].
    ///
    /// # Errors
    ///
    /// Before anything runs, if the graph is incomplete, could deadlock or needs unbounded memory.
    /// Afterwards, if a node fails, panics or [leaves tokens](super::Input), or on cancellation.
    pub fn run(self) -> Result<Report, StreamError> {
        self.run_until(None)
    }

    /// Runs `count` iterations, or to the end of the input if that comes first.
    ///
    /// In one iteration each node fires as its [repetitions](SdfGraph::repetitions) say. Those
    /// before a look-ahead fire as much more as that needs.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run).
    pub fn run_iterations(self, count: u64) -> Result<Report, StreamError> {
        self.run_until(Some(count))
    }

    fn run_until(self, iterations: Option<u64>) -> Result<Report, StreamError> {
        let (board, mut runners) = self.0.take().plan(iterations)?;
        let outcome = run_all(
            &mut runners,
            |runner, context| runner.poll(&board, context),
            |error| error.kind() == StreamErrorKind::Panicked,
        );
        conclude(&board, &runners, outcome)
    }

    /// The async form of [`run`](Self::run). It is one future, so its nodes take turns, and only
    /// those without state are spread over the workers.
    pub fn run_async(self) -> impl Future<Output = Result<Report, StreamError>> + Send + 'a {
        let declaration = self.0.take();
        async move {
            let (board, mut runners) = declaration.plan(None)?;
            let mut unfinished: Vec<usize> = (0..runners.len()).collect();
            // The nodes wake each other only during a poll, so a flag serves. The caller's waker goes
            // to sources and sinks alone, from which a Kahn network tells what the graph waits for.
            let woken = Arc::new(Woken::default());
            let waker = Waker::from(woken.clone());
            (0..runners.len()).for_each(|node| board.register(node, &waker));
            let outcome = poll_fn(|context| {
                let mut outcome = Ok(());
                unfinished.retain(|&node| {
                    outcome.is_err()
                        || runners[node]
                            .poll(&board, context)
                            .map(|ended| outcome = ended)
                            .is_pending()
                });
                if woken.0.swap(false, SeqCst) {
                    context.waker().wake_by_ref();
                }
                if outcome.is_err() || unfinished.is_empty() {
                    Poll::Ready(outcome)
                } else {
                    Poll::Pending
                }
            });
            let outcome = outcome.await;
            conclude(&board, &runners, outcome)
        }
    }
}

/// Notes that one node has woken another.
#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

fn conclude(
    board: &Board,
    runners: &[Runner<'_>],
    outcome: Result<(), StreamError>,
) -> Result<Report, StreamError> {
    runners
        .iter()
        .filter_map(|runner| runner.trace.as_deref())
        .for_each(Trace::follow);
    let mut report = Report {
        buffer_bytes: board.buffer_bytes,
        ..Report::default()
    };
    let leftovers: Vec<_> = runners
        .iter()
        .zip(board.needed_to_the_end())
        .filter_map(|(runner, is_needed)| runner.report(&mut report).filter(|_| is_needed))
        .collect();
    match outcome.err().or(leftovers.into_iter().next()) {
        Some(error) => Err(error.after(report)),
        None => Ok(report),
    }
}

impl fmt::Debug for Graph<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Graph")
            .field("nodes", &self.0.lock().nodes.len())
            .finish_non_exhaustive()
    }
}
