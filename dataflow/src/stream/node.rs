//! Nodes that users write: closures and structs, with or without state.

use std::fmt;
use std::marker::PhantomData;
use std::time::Duration;

use super::Token;
use super::batch::sealed::Reads;
use super::batch::{Batch, Inputs, Outputs};
use super::declaration::{Declared, NodeSpec};
use super::edges::{Input, Output, Stream};
use super::kernel::{Fired, Firings, Kernel, Stopwatch, spread};
use super::rate::Rate;
use crate::Cause;
use sealed::Outcome as _;

/// What a node's code returns: `()`, or a `Result<(), E>` whose error ends the run. The code of a
/// [source](super::Graph::source_fn) likewise returns a `usize` or a `Result<usize, E>`.
pub trait Outcome<T = ()>: sealed::Outcome<T> {}

impl<T, R: sealed::Outcome<T>> Outcome<T> for R {}

mod sealed {
    pub trait Outcome<T> {
        fn into_result(self) -> Result<T, crate::Cause>;
    }
}

impl sealed::Outcome<()> for () {
    #[inline(always)]
    fn into_result(self) -> Result<(), Cause> {
        Ok(())
    }
}

impl sealed::Outcome<usize> for usize {
    #[inline(always)]
    fn into_result(self) -> Result<usize, Cause> {
        Ok(self)
    }
}

impl<T, E: Into<Cause>> sealed::Outcome<T> for Result<T, E> {
    #[inline(always)]
    fn into_result(self) -> Result<T, Cause> {
        self.map_err(Into::into)
    }
}

/// A node as a struct. `In` and `Out` are its slices, such as `&[f32]` and `(&mut [f32], &mut [u8])`.
///
/// ```
/// use workspan_dataflow::stream::{Graph, Node, Output};
///
/// struct Integrator(i32);
///
/// impl Node<&[i32], &mut [i32]> for Integrator {
///     type Outcome = ();
///
///     fn fire(&mut self, _phase: usize, input: &[i32], output: &mut [i32]) {
///         self.0 += input[0];
///         output[0] = self.0;
///     }
/// }
///
/// let mut sums = Vec::new();
/// let graph = Graph::new();
/// let numbers = graph.source_slice(&[1, 2, 3]);
/// graph.node("sum", numbers, Output::<i32>::new(1)).of(Integrator(0)).collect_into(&mut sums);
/// graph.run()?;
/// assert_eq!(sums, [1, 3, 6]);
/// # Ok::<(), workspan_dataflow::stream::StreamError>(())
/// ```
pub trait Node<In, Out>: Send {
    /// `()`, or a `Result<(), E>`.
    type Outcome: Outcome;

    /// Fires once. `phase` counts through the cycle of the rates, and is zero if they are fixed.
    fn fire(&mut self, phase: usize, input: In, output: Out) -> Self::Outcome;
}

type Slices<'a, 'b, I> = <<I as super::batch::sealed::Inputs<'a>>::Reads as Reads>::Slices<'b>;

/// A node whose ports are known and whose code is still to be given; see
/// [`Graph::node`](super::Graph::node).
///
/// The code gets a `&[T]` for each input and a `&mut [T]` for each output, in tuples like those of
/// the ports. Giving it returns a [`Stream`] for each output, likewise.
#[must_use = "the node is added when it is given its code"]
pub struct NodeBuilder<'a, I, O> {
    pub(super) graph: Declared<'a>,
    pub(super) spec: NodeSpec<'a>,
    pub(super) ports: (I, O),
    pub(super) is_batched: bool,
}

impl<'a, I: Inputs<'a>, O: Outputs> NodeBuilder<'a, I, O> {
    /// The time of one firing, in any unit, for the analysis of [`Graph::model`](super::Graph::model).
    /// The default is 1. It has no effect on a run.
    pub fn time(mut self, time: u64) -> Self {
        self.spec.time = time;
        self
    }

    /// Gives the code the tokens of many firings in one call, followed by the look-ahead, so that
    /// its own loop can be vectorised. Its result must not depend on how many those are.
    pub fn batched(mut self) -> Self {
        self.is_batched = true;
        self
    }

    /// Code that may have state. Its firings run one after another.
    pub fn with<R: Outcome>(
        self,
        mut fire: impl for<'b> FnMut(Slices<'a, 'b, I>, O::Slices<'b>) -> R + Send + 'a,
    ) -> O::Streams<'a> {
        self.sequential(move |_, input, output| fire(input, output).into_result())
    }

    /// A struct as the code. Its firings run one after another.
    pub fn of(
        self,
        mut node: impl for<'b> Node<Slices<'a, 'b, I>, O::Slices<'b>> + 'a,
    ) -> O::Streams<'a> {
        self.sequential(move |phase, input, output| node.fire(phase, input, output).into_result())
    }

    /// Code without state. Its firings are spread over the workers, and their output keeps its order.
    pub fn pure<R: Outcome>(
        self,
        fire: impl for<'b> Fn(Slices<'a, 'b, I>, O::Slices<'b>) -> R + Send + Sync + 'a,
    ) -> O::Streams<'a> {
        self.add(|shape| Pure {
            shape,
            fire,
            work: Stopwatch::default(),
        })
    }

    fn sequential(
        self,
        fire: impl for<'b> FnMut(usize, Slices<'a, 'b, I>, O::Slices<'b>) -> Result<(), Cause>
        + Send
        + 'a,
    ) -> O::Streams<'a> {
        self.add(|shape| Sequential { shape, fire })
    }

    fn add<K: Kernel + 'a>(self, kernel: impl FnOnce(Shape<I::Reads, O>) -> K) -> O::Streams<'a> {
        let Self {
            graph,
            mut spec,
            ports: (inputs, outputs),
            is_batched,
        } = self;
        inputs.attach(&graph, &mut spec);
        let streams = outputs.attach(&graph, &mut spec);
        let shape = Shape {
            phases: spec.phase_count(),
            is_batched,
            ports: PhantomData,
        };
        graph.add(spec, kernel(shape));
        streams
    }
}

impl<'a, T: Token> Input<'a, T> {
    /// Starts a node with this input alone; see [`Graph::node`](super::Graph::node).
    #[track_caller]
    pub fn node<O: Outputs>(self, name: impl Into<String>, outputs: O) -> NodeBuilder<'a, Self, O> {
        let spec = NodeSpec::new(name.into(), std::panic::Location::caller());
        NodeBuilder {
            graph: self.stream.graph.clone(),
            spec,
            ports: (self, outputs),
            is_batched: false,
        }
    }

    /// Adds a node with this input and one output, which gives `rate` tokens at each firing.
    #[track_caller]
    pub fn apply<U: Token, R: Outcome>(
        self,
        rate: impl Into<Rate>,
        fire: impl FnMut(&[T], &mut [U]) -> R + Send + 'a,
    ) -> Stream<'a, U> {
        self.node(NodeSpec::unnamed("node").name(), Output::new(rate))
            .with(fire)
    }
}

impl<I, O> fmt::Debug for NodeBuilder<'_, I, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NodeBuilder")
            .field("name", &self.spec.name())
            .finish_non_exhaustive()
    }
}

struct Shape<I, O> {
    phases: usize,
    is_batched: bool,
    ports: PhantomData<fn(I, O)>,
}

impl<I: Reads, O: Outputs> Shape<I, O> {
    fn batch<'b>(firings: Firings<'b, '_>) -> (I::Batch<'b>, O::Batch<'b>) {
        let Firings {
            inputs,
            outputs,
            first,
            count,
            ..
        } = firings;
        (
            I::batch(&mut inputs.iter(), first, count),
            O::batch(&mut outputs.iter_mut(), first, count),
        )
    }

    /// Calls `fire` for each firing of a batch, or once for all.
    #[inline(always)]
    fn each<B: Batch>(
        &self,
        mut batch: B,
        first: u64,
        count: usize,
        mut fire: impl FnMut(usize, B::Slices) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        let mut phase = (first % self.phases as u64) as usize;
        if self.is_batched {
            return fire(phase, batch.slices());
        }
        for _ in 0..count {
            let (one, rest) = batch.split(phase as u64, 1);
            fire(phase, one.slices())?;
            (batch, phase) = (
                rest,
                if phase + 1 == self.phases {
                    0
                } else {
                    phase + 1
                },
            );
        }
        Ok(())
    }
}

struct Sequential<I, O, F> {
    shape: Shape<I, O>,
    fire: F,
}

impl<I: Reads, O: Outputs, F> Kernel for Sequential<I, O, F>
where
    F: for<'b> FnMut(usize, I::Slices<'b>, O::Slices<'b>) -> Result<(), Cause> + Send,
{
    fn fire(&mut self, firings: Firings<'_, '_>) -> Result<Fired, Cause> {
        let (first, count) = (firings.first, firings.count);
        let fire = |phase, (input, output)| (self.fire)(phase, input, output);
        self.shape
            .each(Shape::<I, O>::batch(firings), first, count, fire)?;
        Ok(Fired::Some(count))
    }
}

struct Pure<I, O, F> {
    shape: Shape<I, O>,
    fire: F,
    work: Stopwatch,
}

impl<I: Reads, O: Outputs, F, R: Outcome> Kernel for Pure<I, O, F>
where
    F: for<'b> Fn(I::Slices<'b>, O::Slices<'b>) -> R + Send + Sync,
{
    fn fire(&mut self, mut firings: Firings<'_, '_>) -> Result<Fired, Cause> {
        let trace = firings.trace.take();
        let (first, count, grain) = (firings.first, firings.count, firings.grain);
        let fire = |_, (input, output)| (self.fire)(input, output).into_result();
        let piece = |batch, first, count| {
            self.work
                .time(|| self.shape.each(batch, first, count, fire))
        };
        spread(
            Shape::<I, O>::batch(firings),
            first,
            count,
            grain,
            trace,
            &piece,
        )?;
        Ok(Fired::Some(count))
    }

    fn work(&self) -> Option<Duration> {
        Some(self.work.read())
    }
}
