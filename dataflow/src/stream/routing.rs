//! Nodes that only move tokens: delays, loops, splits and joins.

use std::marker::PhantomData;
use std::panic::Location;

use super::Token;
use super::batch::sealed::{Inputs, Outputs};
use super::declaration::NodeSpec;
use super::edges::{Feedback, Input, Output, Stream};
use super::graph::Graph;
use super::kernel::{Fired, Firings, Kernel};
use super::ports::{inlet, outlet};
use super::rate::Rate;
use crate::Cause;

impl<'a, T: Token> Stream<'a, T> {
    /// This stream with `tokens` in front.
    #[track_caller]
    pub fn delay(self, tokens: impl IntoIterator<Item = T>) -> Self {
        let (graph, mut spec) = (self.graph.clone(), NodeSpec::unnamed("delay"));
        self.attach(&graph, &mut spec);
        let stream = Output::new(1).initial(tokens).attach(&graph, &mut spec);
        graph.add(spec, Deal::<T>(PhantomData));
        stream
    }

    /// Deals the tokens to one stream for each share, that many at a time, in turn.
    ///
    /// The run fails if the last round is incomplete; [`Input::split`] offers other choices.
    #[track_caller]
    pub fn split(self, shares: impl IntoIterator<Item = usize>) -> Vec<Self> {
        let shares = Vec::from_iter(shares);
        self.rate(shares.iter().sum::<usize>()).split(shares)
    }
}

impl<'a, T: Token> Input<'a, T> {
    /// Like [`Stream::split`], with this input's choice for an incomplete last round.
    ///
    /// # Panics
    ///
    /// Unless the input's rate is the sum of the shares.
    #[track_caller]
    pub fn split(self, shares: impl IntoIterator<Item = usize>) -> Vec<Stream<'a, T>> {
        let shares = Vec::from_iter(shares);
        assert!(
            self.rate == Rate::from(shares.iter().sum::<usize>()),
            "a split takes the sum of its shares at each firing"
        );
        let (graph, mut spec) = (self.stream.graph.clone(), NodeSpec::unnamed("split"));
        self.attach(&graph, &mut spec);
        let streams = shares
            .into_iter()
            .map(|share| Output::new(share).attach(&graph, &mut spec))
            .collect();
        graph.add(spec, Deal::<T>(PhantomData));
        streams
    }
}

impl<'a> Graph<'a> {
    /// Takes from each input in turn, as many tokens as its rate says, and gives them as one stream.
    ///
    /// # Panics
    ///
    /// If a rate is not fixed.
    #[track_caller]
    pub fn join<T: Token>(&self, inputs: impl IntoIterator<Item = Input<'a, T>>) -> Stream<'a, T> {
        let mut spec = NodeSpec::unnamed("join");
        inputs
            .into_iter()
            .for_each(|input| input.attach(&self.0, &mut spec));
        assert!(
            spec.phase_count() == 1,
            "a join takes a fixed number of tokens from each input"
        );
        let total = spec.rates().map(Rate::per_cycle).sum::<u64>();
        let stream = Output::new(total as usize).attach(&self.0, &mut spec);
        self.0.add(spec, Gather::<T>(PhantomData));
        stream
    }

    /// Opens a loop. The stream starts with `initial` and goes on with what the [`Feedback`] is
    /// closed with.
    ///
    /// ```
    /// use workspan_dataflow::stream::{Graph, Output};
    ///
    /// let mut sums = Vec::new();
    /// let graph = Graph::new();
    /// let (feedback, previous) = graph.feedback([0]);
    /// let ports = (graph.source_slice(&[1, 2, 3]), previous);
    /// let sum = graph.node("add", ports, Output::<i32>::new(1)).with(|(x, y), sum| sum[0] = x[0] + y[0]);
    /// let [out, back] = sum.fan_out();
    /// feedback.close(back);
    /// out.collect_into(&mut sums);
    /// graph.run()?;
    /// assert_eq!(sums, [1, 3, 6]);
    /// # Ok::<(), workspan_dataflow::stream::StreamError>(())
    /// ```
    #[track_caller]
    pub fn feedback<T: Token>(
        &self,
        initial: impl IntoIterator<Item = T>,
    ) -> (Feedback<'a, T>, Stream<'a, T>) {
        let stream = Stream::new(&self.0, Vec::from_iter(initial), Location::caller());
        self.0.lock().edges[stream.edge].is_feedback = true;
        (
            Feedback {
                graph: self.0.clone(),
                edge: stream.edge,
                token: PhantomData,
            },
            stream,
        )
    }
}

impl<'a, T: Token> Feedback<'a, T> {
    /// Closes the loop with `stream`.
    #[track_caller]
    pub fn close(self, stream: Stream<'a, T>) {
        let mut spec = NodeSpec::unnamed("feedback");
        stream.attach(&self.graph, &mut spec);
        spec.outputs.push((self.edge, 1.into()));
        self.graph.add(spec, Deal::<T>(PhantomData));
    }
}

/// Copies `share` tokens from each round of `from` to each round of `to`.
fn copy_shares<T: Token>(
    from: &[T],
    from_round: usize,
    to: &mut [T],
    to_round: usize,
    share: usize,
) {
    if from_round == to_round {
        to.clone_from_slice(&from[..to.len()]);
    } else if share == 1 {
        to.iter_mut()
            .step_by(to_round)
            .zip(from.iter().step_by(from_round))
            .for_each(|(to, from)| to.clone_from(from));
    } else {
        to.chunks_mut(to_round)
            .zip(from.chunks(from_round))
            .for_each(|(to, from)| to[..share].clone_from_slice(&from[..share]));
    }
}

/// One input to any number of outputs.
struct Deal<T>(PhantomData<T>);

impl<T: Token> Kernel for Deal<T> {
    fn fire(
        &mut self,
        Firings {
            inputs,
            outputs,
            first,
            count,
            ..
        }: Firings<'_, '_>,
    ) -> Result<Fired, Cause> {
        let input = inlet::<T>(&*inputs[0]);
        let (mut tokens, round) = (input.tokens(first, count), input.rate.between(0, 1));
        for output in outputs {
            let output = outlet::<T>(&mut **output);
            let share = output.rate.between(0, 1);
            copy_shares(
                tokens,
                round,
                output.writer.slice(count * share),
                share,
                share,
            );
            tokens = &tokens[share..];
        }
        Ok(Fired::Some(count))
    }
}

/// Any number of inputs to one output.
struct Gather<T>(PhantomData<T>);

impl<T: Token> Kernel for Gather<T> {
    fn fire(
        &mut self,
        Firings {
            inputs,
            outputs,
            first,
            count,
            ..
        }: Firings<'_, '_>,
    ) -> Result<Fired, Cause> {
        let output = outlet::<T>(&mut *outputs[0]);
        let round = output.rate.between(0, 1);
        let mut slots = output.writer.slice(count * round);
        for input in inputs {
            let input = inlet::<T>(&**input);
            let share = input.rate.between(0, 1);
            copy_shares(input.tokens(first, count), share, slots, round, share);
            slots = &mut slots[share..];
        }
        Ok(Fired::Some(count))
    }
}
