//! First-in, first-out queues for any number of producers and consumers.
//!
//! [`Ring`] has a fixed capacity and [`List`] grows. In both, a thread *claims* a slot by moving
//! the head or the tail with one compare-and-swap, and then moves the value in or out.
//!
//! # What callers may rely on
//!
//! - **Linearizability.** A push or pop takes effect at its claim. Every access to a head or tail
//!   position is `SeqCst`, so an answer of "empty" or "full", or a length, was true at some moment
//!   in the call.
//! - **No lost wake-up.** If one thread pushes, runs a `SeqCst` fence and looks for sleepers, while
//!   another announces its sleep, runs such a fence and calls `is_empty`, one sees the other.
//! - **No wrap-around.** Positions have 64 bits on every target and only grow. They stay below 2^63
//!   for a century at a billion values a second, so a stalled thread cannot mistake a new position
//!   for the one that it read.
//!
//! # The gate
//!
//! The top bit of the tail is a *gate*. While it is shut, only pushes that come with a key get
//! through. A channel shuts it to close, or to count reserved places under its lock.

mod block;
mod list;
mod ring;

#[cfg(test)]
mod either;
#[cfg(all(test, workspan_loom))]
mod models;
#[cfg(all(test, not(workspan_loom)))]
mod tests;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

pub(crate) use list::List;
pub(crate) use ring::Ring;

use super::shim::atomic::AtomicU64;
use super::shim::atomic::Ordering::SeqCst;

const GATE: u64 = 1 << 63;

/// Why a push gave its value back.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Refused<T> {
    Full(T),
    Gated(T),
}

impl<T> Refused<T> {
    #[inline]
    pub(crate) fn into_inner(self) -> T {
        let (Self::Full(value) | Self::Gated(value)) = self;
        value
    }
}

/// Once this has shut the gate, every push without a key has either claimed its slot or will fail.
fn set_gate(tail: &AtomicU64, is_shut: bool) {
    if is_shut {
        tail.fetch_or(GATE, SeqCst);
    } else {
        tail.fetch_and(!GATE, SeqCst);
    }
}

/// The positions that a head and a tail had at one moment.
fn snapshot(head: &AtomicU64, tail: &AtomicU64) -> (u64, u64) {
    let mut before = tail.load(SeqCst) & !GATE;
    loop {
        let head = head.load(SeqCst);
        let after = tail.load(SeqCst) & !GATE;
        if after == before {
            return (head, after);
        }
        before = after;
    }
}

/// Drops all that `pop` yields, however many destructors panic. The first panic then continues,
/// unless the thread is unwinding already. The others end here, once the panic hook has shown them.
pub(crate) fn drop_all<T>(mut pop: impl FnMut() -> Option<T>) {
    let mut first = None;
    while let Some(value) = pop() {
        match catch_unwind(AssertUnwindSafe(|| drop(value))) {
            Ok(()) => {}
            Err(payload) if first.is_none() && !std::thread::panicking() => first = Some(payload),
            // The payload's own destructor may panic too.
            Err(payload) => std::mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload)))),
        }
    }
    if let Some(payload) = first {
        resume_unwind(payload);
    }
}
