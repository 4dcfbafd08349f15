//! Where tokens enter and leave a graph. Each moves one token a firing.

use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll};

use workspan::channel::{Receiver, Sender};

use super::Token;
use super::batch::sealed::{Inputs, Outputs};
use super::declaration::NodeSpec;
use super::edges::{Output, Stream};
use super::graph::Graph;
use super::kernel::{Fired, Firings, Kernel};
use super::node::Outcome;
use super::ports::{inlet, outlet};
use crate::Cause;

impl<'a> Graph<'a> {
    /// A stream of an iterator's items. It is read ahead by up to one buffer.
    #[track_caller]
    pub fn source_iter<T: Token>(
        &self,
        items: impl IntoIterator<Item = T, IntoIter: Send + 'a>,
    ) -> Stream<'a, T> {
        let mut items = items.into_iter();
        self.source(move |slots, _| {
            let filled = slots
                .iter_mut()
                .zip(&mut items)
                .map(|(slot, item)| *slot = item)
                .count();
            Ok(if filled < slots.len() {
                Fired::Last(filled)
            } else {
                Fired::Some(filled)
            })
        })
    }

    /// A stream that `fill` makes, as [`Read::read`](std::io::Read::read) does: it writes to the
    /// start of the slice and says how many tokens, and zero ends the stream. It returns that
    /// number as it is, or in a `Result` whose error ends the run.
    ///
    /// ```
    /// let (mut left, mut countdown) = (3, Vec::new());
    /// let graph = workspan_dataflow::stream::Graph::new();
    /// let numbers = graph.source_fn(|slots| {
    ///     slots[0] = left;
    ///     left -= 1;
    ///     usize::from(left >= 0)
    /// });
    /// numbers.collect_into(&mut countdown);
    /// graph.run()?;
    /// assert_eq!(countdown, [3, 2, 1]);
    /// # Ok::<(), workspan_dataflow::stream::StreamError>(())
    /// ```
    #[track_caller]
    pub fn source_fn<T: Token, R: Outcome<usize>>(
        &self,
        mut fill: impl FnMut(&mut [T]) -> R + Send + 'a,
    ) -> Stream<'a, T> {
        self.source(move |slots, _| match fill(slots).into_result()? {
            0 => Ok(Fired::Last(0)),
            filled if filled <= slots.len() => Ok(Fired::Some(filled)),
            filled => {
                Err(format!("it claims {filled} tokens in a slice of {}", slots.len()).into())
            }
        })
    }

    /// A stream of a channel's messages, which ends when that is closed and empty.
    #[track_caller]
    pub fn source_channel<T: Token>(&self, receiver: Receiver<T>) -> Stream<'a, T> {
        self.source_stream(receiver.into_stream())
    }

    /// A stream of an async stream's items. Waiting for them costs no thread.
    #[track_caller]
    pub fn source_stream<T: Token>(
        &self,
        items: impl futures_core::Stream<Item = T> + Send + 'a,
    ) -> Stream<'a, T> {
        let mut items = Box::pin(items);
        self.source(move |slots, context| {
            for (filled, slot) in slots.iter_mut().enumerate() {
                match items.as_mut().poll_next(context) {
                    Poll::Ready(Some(item)) => *slot = item,
                    Poll::Ready(None) => return Ok(Fired::Last(filled)),
                    Poll::Pending => return Ok(Fired::Some(filled)),
                }
            }
            Ok(Fired::Some(slots.len()))
        })
    }

    #[track_caller]
    fn source<T: Token>(
        &self,
        fill: impl FnMut(&mut [T], &mut Context<'_>) -> Result<Fired, Cause> + Send + 'a,
    ) -> Stream<'a, T> {
        let mut spec = NodeSpec::unnamed("source");
        let stream = Output::new(1).attach(&self.0, &mut spec);
        self.0.add(spec, Source(fill, PhantomData));
        stream
    }
}

struct Source<F, T>(F, PhantomData<T>);

impl<T: Token, F: FnMut(&mut [T], &mut Context<'_>) -> Result<Fired, Cause> + Send> Kernel
    for Source<F, T>
{
    fn fire(&mut self, firings: Firings<'_, '_>) -> Result<Fired, Cause> {
        (self.0)(
            outlet::<T>(&mut *firings.outputs[0])
                .writer
                .slice(firings.count),
            firings.context,
        )
    }
}

impl<'a, T: Token> Stream<'a, T> {
    /// Gives the tokens to `take`, in order, in slices of any length.
    #[track_caller]
    pub fn sink_fn<R: Outcome>(self, mut take: impl FnMut(&[T]) -> R + Send + 'a) {
        let name = NodeSpec::unnamed("sink").name();
        self.rate(1)
            .node(name, ())
            .batched()
            .with(move |tokens, ()| take(tokens));
    }

    /// Appends the tokens to a vector or another collection.
    #[track_caller]
    pub fn collect_into(self, collection: &'a mut (impl Extend<T> + Send)) {
        self.sink_fn(|tokens| collection.extend(tokens.iter().cloned()));
    }

    /// Writes the tokens to the start of a slice. The run fails if they do not fit.
    #[track_caller]
    pub fn sink_slice(self, mut slots: &'a mut [T]) {
        let len = slots.len();
        self.sink_fn(move |tokens| {
            let fitting = slots
                .split_off_mut(..tokens.len().min(slots.len()))
                .unwrap_or_default();
            fitting.clone_from_slice(&tokens[..fitting.len()]);
            if fitting.len() == tokens.len() {
                Ok(())
            } else {
                Err(format!(
                    "more tokens came than the {len} that its slice holds"
                ))
            }
        });
    }

    /// Sends the tokens into a channel. The run fails if that is closed.
    #[track_caller]
    pub fn sink_channel(self, sender: Sender<T>) {
        self.sink(sender.into_sink());
    }

    /// Feeds the tokens to an async sink, and closes that at the end. Waiting for it costs no thread.
    #[track_caller]
    pub fn sink(self, sink: impl futures_sink::Sink<T, Error: Into<Cause>> + Send + 'a) {
        let (graph, mut spec) = (self.graph.clone(), NodeSpec::unnamed("sink"));
        self.attach(&graph, &mut spec);
        graph.add(spec, Sink(Box::pin(sink), PhantomData));
    }

    /// Drops the tokens on purpose.
    #[track_caller]
    pub fn discard(self) {
        self.sink_fn(|_| ());
    }
}

struct Sink<S, T>(Pin<Box<S>>, PhantomData<T>);

impl<T: Token, S: futures_sink::Sink<T, Error: Into<Cause>> + Send> Kernel for Sink<S, T> {
    fn fire(
        &mut self,
        Firings {
            inputs,
            first,
            count,
            context,
            ..
        }: Firings<'_, '_>,
    ) -> Result<Fired, Cause> {
        for (sent, token) in inlet::<T>(&*inputs[0])
            .tokens(first, count)
            .iter()
            .enumerate()
        {
            if self
                .0
                .as_mut()
                .poll_ready(context)
                .map_err(Into::into)?
                .is_pending()
            {
                return Ok(Fired::Some(sent));
            }
            self.0
                .as_mut()
                .start_send(token.clone())
                .map_err(Into::into)?;
        }
        Ok(Fired::Some(count))
    }

    fn flush(&mut self, context: &mut Context<'_>, is_closing: bool) -> Poll<Result<(), Cause>> {
        let sink = self.0.as_mut();
        if is_closing {
            sink.poll_close(context)
        } else {
            sink.poll_flush(context)
        }
        .map_err(Into::into)
    }
}
