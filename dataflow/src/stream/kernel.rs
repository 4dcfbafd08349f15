//! What a node does, as the runner sees it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::task::{Context, Poll};
use std::time::Duration;

use workspan::__shim::now;

use super::batch::Batch;
use super::ports::{InPort, OutPort};
use super::trace::Trace;
use crate::Cause;

/// Consecutive firings for which all tokens and all room are there.
pub(super) struct Firings<'a, 'c> {
    pub(super) inputs: &'a [Box<dyn InPort>],
    pub(super) outputs: &'a mut [Box<dyn OutPort>],
    /// The number of the first, counted from the start of the run.
    pub(super) first: u64,
    pub(super) count: usize,
    /// How many are worth giving to another worker.
    pub(super) grain: usize,
    /// For a kernel that spreads its firings, if the run is being measured.
    pub(super) trace: Option<&'a mut Trace>,
    pub(super) context: &'a mut Context<'c>,
}

/// How many of the firings have happened. Fewer than all only at a source or a sink.
pub(super) enum Fired {
    /// If it is none, the kernel has arranged to be woken.
    Some(usize),
    /// There will be no more.
    Last(usize),
}

pub(super) trait Kernel: Send {
    fn fire(&mut self, firings: Firings<'_, '_>) -> Result<Fired, Cause>;

    /// Passes on what a sink still holds, for the last time if `is_closing`.
    fn flush(&mut self, _: &mut Context<'_>, _is_closing: bool) -> Poll<Result<(), Cause>> {
        Poll::Ready(Ok(()))
    }

    /// For a kernel that spreads its firings: the time that all workers have spent on them.
    fn work(&self) -> Option<Duration> {
        None
    }

    /// For a kernel of several stages: the share of each in its time, in any unit.
    fn shares(&self) -> Vec<Duration> {
        Vec::new()
    }

    /// The stage that has failed.
    fn culprit(&self) -> usize {
        0
    }
}

/// Halves a batch down to `grain` firings, and runs the pieces on any workers. Of several errors,
/// that of the earliest piece is kept.
pub(super) fn spread<B: Batch + Send>(
    batch: B,
    first: u64,
    count: usize,
    grain: usize,
    trace: Option<&mut Trace>,
    piece: &(impl Fn(B, u64, usize) -> Result<(), Cause> + Sync),
) -> Result<(), Cause> {
    match trace {
        None => halve(batch, first, count, grain, piece),
        Some(trace) => trace.spread(batch, first, count, piece),
    }
}

fn halve<B: Batch + Send>(
    batch: B,
    first: u64,
    count: usize,
    grain: usize,
    piece: &(impl Fn(B, u64, usize) -> Result<(), Cause> + Sync),
) -> Result<(), Cause> {
    if count < 2 * grain {
        return piece(batch, first, count);
    }
    let half = count / 2;
    let (left, right) = batch.split(first, half);
    let (left, right) = workspan::join(
        move || halve(left, first, half, grain, piece),
        move || halve(right, first + half as u64, count - half, grain, piece),
    );
    left.and(right)
}

/// Time that several workers add to.
#[derive(Default)]
pub(super) struct Stopwatch(AtomicU64);

impl Stopwatch {
    pub(super) fn time<R>(&self, work: impl FnOnce() -> R) -> R {
        let start = now();
        let result = work();
        self.0.fetch_add((now() - start).as_nanos() as u64, Relaxed);
        result
    }

    pub(super) fn read(&self) -> Duration {
        Duration::from_nanos(self.0.load(Relaxed))
    }
}
