//! One node at run time: a future that fires a batch, wakes its neighbours and yields.
//!
//! The readers are woken last, so one of them runs next on the same worker while the tokens are in
//! its cache, and an idle worker takes the writer's next batch.
//!
//! A node *ends* when an input has ended, it has reached its limit, or nobody wants its output. It
//! then closes its outputs and *drains* its inputs, so that it never holds a writer back and what
//! it leaves is counted. It stops wanting an input once that has left enough to be reported.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use workspan::__shim::now;
use workspan::profile::is_measuring;

use super::board::Board;
use super::declaration::{InputSpec, NodeSpec, OnLeftover};
use super::error::{StreamError, StreamErrorKind};
use super::kernel::{Fired, Firings, Kernel};
use super::ports::{InPort, OutPort, Supply};
use super::rate::Rate;
use super::report::{Leftover, NodeReport, Report};
use super::trace::Trace;
use crate::Cause;

/// A batch is cut to about this long, so that a costly node does not keep its readers waiting.
const BATCH_TIME: Duration = Duration::from_micros(200);
/// A node that is spread gives each worker this many batches at once. It keeps them all busy anyway,
/// and the last steals of a batch cost some tens of microseconds.
const SPREAD_BATCHES: u64 = 16;
/// The least work that is worth moving to another core.
const GRAIN_TIME: Duration = Duration::from_micros(20);

/// What a node knows of one of its inputs beside the port.
pub(super) struct Intake {
    writer: usize,
    rate: Rate,
    lookahead: u64,
    on_leftover: OnLeftover,
    /// How many tokens may be left because of delays and loops.
    in_flight: u64,
    drained: u64,
}

impl Intake {
    pub(super) fn new(writer: usize, input: &InputSpec, in_flight: u64) -> Self {
        Self {
            writer,
            rate: input.rate.clone(),
            lookahead: input.lookahead as u64,
            on_leftover: input.leftover,
            in_flight,
            drained: 0,
        }
    }

    /// Whether more tokens could change nothing for a node that has ended after `firings`: this
    /// input was not the one to run short, and has left enough to be reported.
    fn is_in_surplus(&self, firings: u64) -> bool {
        self.drained >= self.rate.between(firings, 1) as u64 + self.lookahead
            && (self.in_flight == u64::MAX || self.unseen(firings > 0) > self.in_flight)
    }

    fn unseen(&self, has_fired: bool) -> u64 {
        self.drained
            .saturating_sub(if has_fired { self.lookahead } else { 0 })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    OfInput,
    /// By the limit, or for lack of readers. What is left then is no fault.
    Unneeded,
}

enum Next {
    Fire(u64),
    Wait,
    /// The kernel has arranged to be woken. A flush now could use up that wake-up.
    Held,
    End(End),
}

pub(super) struct Runner<'a> {
    index: usize,
    names: Vec<String>,
    kernel: Box<dyn Kernel + 'a>,
    inputs: Vec<Box<dyn InPort>>,
    intakes: Vec<Intake>,
    outputs: Vec<Box<dyn OutPort>>,
    readers: Vec<usize>,
    workers: u64,
    limit: u64,
    /// The most firings in a batch that the buffers suggest.
    longest_batch: u64,
    /// The time of a firing in the last batch, in seconds.
    cost: f64,
    firings: u64,
    time: Duration,
    end: Option<End>,
    is_flushed: bool,
    pub(super) trace: Option<Box<Trace>>,
}

impl<'a> Runner<'a> {
    pub(super) fn new(
        index: usize,
        node: &NodeSpec<'_>,
        kernel: Box<dyn Kernel + 'a>,
        limit: u64,
        workers: usize,
    ) -> Self {
        let (inputs, intakes, outputs, readers) = Default::default();
        Self {
            index,
            names: node.names.clone(),
            workers: if kernel.work().is_some() {
                workers as u64
            } else {
                1
            },
            trace: is_measuring().then(|| Box::new(Trace::new(node, kernel.work().is_some()))),
            kernel,
            inputs,
            intakes,
            outputs,
            readers,
            limit,
            longest_batch: u64::MAX,
            cost: f64::INFINITY,
            firings: 0,
            time: Duration::ZERO,
            end: None,
            is_flushed: false,
        }
    }

    pub(super) fn add_input(&mut self, port: Box<dyn InPort>, intake: Intake, longest_batch: u64) {
        self.inputs.push(port);
        self.intakes.push(intake);
        self.longest_batch = self.longest_batch.min(longest_batch);
    }

    pub(super) fn add_output(&mut self, port: Box<dyn OutPort>, longest_batch: u64) {
        self.outputs.push(port);
        self.longest_batch = self.longest_batch.min(longest_batch);
    }

    pub(super) fn add_reader(&mut self, node: usize) {
        self.readers.push(node);
    }

    /// Ready when the node has ended and all its inputs have too.
    pub(super) fn poll(
        &mut self,
        board: &Board,
        context: &mut Context<'_>,
    ) -> Poll<Result<(), StreamError>> {
        board.register(self.index, context.waker());
        let stepped = catch_unwind(AssertUnwindSafe(|| self.step(board, context)));
        let name = || &self.names[self.kernel.culprit()];
        match stepped {
            Err(panic) => {
                let message = format!("panicked: {}", workspan::Panic::from(panic).message());
                Poll::Ready(Err(StreamError::of_node(
                    StreamErrorKind::Panicked,
                    name(),
                    message,
                )))
            }
            // This comes before a node's own outcome, since cancellation ends a channel's stream.
            Ok(_) if workspan::is_cancelled() => Poll::Ready(Err(StreamError::new(
                StreamErrorKind::Cancelled,
                "the run was cancelled".into(),
            ))),
            Ok(stepped) => stepped.map_err(|cause| {
                StreamError::of_node(
                    StreamErrorKind::Failed,
                    name(),
                    format_args!("failed: {cause}"),
                )
                .caused_by(cause)
            }),
        }
    }

    fn step(&mut self, board: &Board, context: &mut Context<'_>) -> Poll<Result<(), Cause>> {
        if workspan::is_cancelled() {
            return Poll::Pending;
        }
        if self.end.is_none() {
            let mut next = self.next(board);
            let spent = self.time;
            while let Next::Fire(count) = next {
                next = self.fire(board, count, context)?;
                // In a measurement a batch may be cut into pieces, which still share one turn.
                if self.trace.is_none() || self.time - spent >= BATCH_TIME / 2 {
                    break;
                }
            }
            match next {
                Next::Fire(_) => context.waker().wake_by_ref(),
                Next::Wait => ready!(self.kernel.flush(context, false))?,
                Next::Held => {}
                // A stream that cancellation has cut short must not pass for a whole one.
                Next::End(_) if workspan::is_cancelled() => {}
                Next::End(end) => {
                    self.end = Some(end);
                    board.note_end(self.index);
                    self.outputs.iter_mut().for_each(|output| output.close());
                    board.wake(self.readers.iter().copied());
                }
            }
        }
        let Some(end) = self.end else {
            return Poll::Pending;
        };
        let is_drained = self.drain(board, end);
        if !self.is_flushed {
            ready!(self.kernel.flush(context, true))?;
            self.is_flushed = true;
        }
        if is_drained {
            Poll::Ready(Ok(()))
        } else {
            Poll::Pending
        }
    }

    fn next(&mut self, board: &Board) -> Next {
        let mut count = self.limit - self.firings;
        if count == 0 || !board.is_needed(self.index) {
            return Next::End(End::Unneeded);
        }
        let mut any_is_spent = false;
        for input in &mut self.inputs {
            match input.supply(self.firings) {
                Supply::Firings(firings) => count = count.min(firings),
                Supply::Padded { is_spent } => {
                    (count, any_is_spent) = (count.min(1), any_is_spent || is_spent)
                }
                Supply::Ended => return Next::End(End::OfInput),
            }
        }
        if any_is_spent {
            let padded = || {
                self.inputs
                    .iter()
                    .filter_map(|input| input.has_real_token())
            };
            if padded().all(|has_token| has_token == Poll::Ready(false)) {
                return Next::End(End::OfInput);
            }
            if !padded().any(|has_token| has_token == Poll::Ready(true)) {
                return Next::Wait;
            }
        }
        match self
            .outputs
            .iter()
            .map(|output| output.room(self.firings))
            .fold(count, u64::min)
        {
            0 => Next::Wait,
            count => Next::Fire(count),
        }
    }

    fn fire(
        &mut self,
        board: &Board,
        possible: u64,
        context: &mut Context<'_>,
    ) -> Result<Next, Cause> {
        let firings_in = |time: Duration| (time.as_secs_f64() / self.cost) as u64;
        // A first firing says little, so batches also grow no faster than the count so far.
        let timely = firings_in(BATCH_TIME).min(self.firings.saturating_mul(16));
        let longest = if self.workers > 1 {
            timely.max(1).saturating_mul(SPREAD_BATCHES * self.workers)
        } else {
            timely
        };
        let count = possible.min(
            longest
                .min(self.longest_batch.saturating_mul(self.workers.min(2)))
                .max(1),
        ) as usize;
        let grain = if self.workers > 1 {
            firings_in(GRAIN_TIME).clamp(1, count as u64) as usize
        } else {
            count
        };

        let (first, start) = (self.firings, self.kernel.work().is_none().then(now));
        let mut fire = |count, trace: Option<&mut Trace>| {
            self.kernel.fire(Firings {
                inputs: &self.inputs,
                outputs: &mut self.outputs,
                first,
                count,
                grain,
                trace,
                context,
            })
        };
        let fired = match self.trace.as_deref_mut() {
            Some(trace) if !trace.is_spread => {
                trace.in_turn(first, count, &mut |count| fire(count, None))
            }
            trace => fire(count, trace),
        }?;
        let time = start
            .map(|start| self.time + (now() - start))
            .or_else(|| self.kernel.work())
            .unwrap_or(self.time);
        let (Fired::Some(count) | Fired::Last(count)) = fired;
        if count > 0 {
            self.cost = (time - self.time).as_secs_f64() / count as f64;
            self.inputs
                .iter_mut()
                .for_each(|input| input.consume(first, count));
            self.outputs
                .iter_mut()
                .for_each(|output| output.commit(first, count));
            let writers = self.intakes.iter().map(|intake| intake.writer);
            board.wake(writers.chain(self.readers.iter().copied()));
        }
        (self.firings, self.time) = (first + count as u64, time);
        Ok(match fired {
            Fired::Last(_) => Next::End(End::OfInput),
            Fired::Some(0) => Next::Held,
            Fired::Some(_) => self.next(board),
        })
    }

    /// Says whether all inputs have ended.
    fn drain(&mut self, board: &Board, end: End) -> bool {
        self.trace.iter().for_each(|trace| trace.forget_inputs());
        let mut is_drained = true;
        for (number, (input, intake)) in self.inputs.iter_mut().zip(&mut self.intakes).enumerate() {
            let (tokens, is_last) = input.drain();
            intake.drained += tokens as u64;
            is_drained &= is_last;
            let is_wanted = intake.on_leftover == OnLeftover::Keep
                || end == End::OfInput && !intake.is_in_surplus(self.firings)
// The nodes before one that has reached its limit do all of their firings too.
|| self.firings == self.limit;
            if !is_wanted {
                board.give_up(self.index, number);
            }
            if tokens > 0 {
                board.wake([intake.writer]);
            }
        }
        is_drained
    }

    /// Adds this node to the report, and gives the error for what it has left, if that is one.
    pub(super) fn report(&self, report: &mut Report) -> Option<StreamError> {
        let shares = self.kernel.shares();
        let all = shares.iter().sum::<Duration>();
        for (stage, name) in self.names.iter().enumerate() {
            let share = if all.is_zero() {
                1.0 / self.names.len() as f64
            } else {
                shares[stage].div_duration_f64(all)
            };
            report.nodes.push(NodeReport {
                name: name.clone(),
                firings: self.firings,
                time: self.time.mul_f64(share),
            });
        }
        let mut error = None;
        for (input, intake) in self.intakes.iter().enumerate() {
            let (node, tokens) = (&self.names[0], intake.unseen(self.firings > 0));
            report.leftovers.extend((tokens > 0).then(|| Leftover {
                node: node.clone(),
                input,
                tokens,
            }));
            if intake.on_leftover == OnLeftover::Fail
                && self.end == Some(End::OfInput)
                && tokens > intake.in_flight
            {
                let message = format!(
                    "has ended with {tokens} token(s) left at input {input}; choose `pad`, `keep_rest` or `report_rest` for that input"
                );
                error.get_or_insert_with(|| {
                    StreamError::of_node(StreamErrorKind::Leftover, node, message)
                });
            }
        }
        error
    }
}
