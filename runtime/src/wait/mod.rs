//! What every model waits through.
//!
//! A wait is one function that either finishes or leaves a waker in a [`WaitList`]. [`block`] makes
//! that function the blocking form, and [`suspend`] the async form.
//!
//! Every async wait spends budget before it tries, so that a future whose waits are always ready
//! still yields. [`suspend`] sees to that. A wait that can finish before it gets there starts with
//! [`budget`], and one that is polled by hand with [`poll_budget`].

pub(crate) mod block;
mod list;
pub(crate) mod lock;
mod signal;

use std::future::poll_fn;
use std::task::{Poll, Waker, ready};
use std::time::Instant;

pub(crate) use list::{Ticket, WaitList};
pub(crate) use signal::Signal;

use crate::base::backoff::Backoff;
pub(crate) use crate::base::deadline::{deadline_in, earlier};
pub(crate) use crate::observe::stuck::{Caller, Site, What};
use crate::observe::trace;
use crate::scheduler::pool::error::WaitError;
pub(crate) use crate::scheduler::pool::task::poller::{
    Interest, note_wait, poll_budget, take_budget,
};
pub(crate) use crate::scheduler::pool::task::priority::{Borrower, Loan};
pub(crate) use crate::scheduler::pool::timer::Alarm;
pub(crate) use crate::scheduler::pool::worker::budget::{spend_budget, try_spend_budget};
pub(crate) use block::{block, note_queue, prepare_to_wait};

/// Spends budget for a wait that may finish without reaching [`suspend`].
#[inline]
pub(crate) fn budget() -> impl Future<Output = Result<(), WaitError>> + Unpin {
    poll_fn(|context| poll_budget(context.waker()))
}

/// Like [`poll_budget`], for a wait that cannot fail.
#[inline]
pub(crate) fn poll_budget_firmly(waker: &Waker) -> Poll<()> {
    if ready!(poll_budget(waker)).is_ok() {
        return Poll::Ready(());
    }
    waker.wake_by_ref();
    Poll::Pending
}

/// A future that is ready when `poll` gives a result, and is a cancellation point.
#[inline]
pub(crate) fn suspend<T>(
    site: Site,
    mut poll: impl FnMut(&Waker) -> Option<Result<T, WaitError>> + Unpin,
) -> impl Future<Output = Result<T, WaitError>> + Unpin {
    let mut interest = Interest::default();
    poll_fn(move |context| {
        ready!(poll_budget(context.waker()))?;
        interest
            .suspend(site, poll(context.waker()), context.waker())
            .map(Result::flatten)
    })
}

/// Like [`suspend`], and fails with `TimedOut` at the deadline. The result of `poll` is its own.
#[inline]
pub(crate) fn suspend_until<T>(
    site: Site,
    deadline: Option<Instant>,
    mut poll: impl FnMut(&Waker) -> Option<T> + Unpin,
) -> impl Future<Output = Result<T, WaitError>> + Unpin {
    let mut interest = Interest::default();
    poll_fn(move |context| {
        ready!(poll_budget(context.waker()))?;
        interest.suspend_until(site, poll(context.waker()), deadline, context.waker())
    })
}

/// Tries, and retries for a few microseconds before a thread enters a wait list, unless tasks are waiting for
/// its slot. That spares both sides the list's lock.
#[inline]
pub(crate) fn spin<T>(what: What, mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    if let Some(value) = attempt() {
        return Some(value);
    }
    let _paused = trace::pause(what);
    let mut backoff = Backoff::new();
    let may_spin = prepare_to_wait();
    while may_spin && !backoff.is_spent() {
        backoff.snooze();
        if let Some(value) = attempt() {
            return Some(value);
        }
    }
    None
}

impl Interest {
    /// Like `suspend`, and fails with `TimedOut` at the deadline.
    #[inline]
    pub(crate) fn suspend_until<T>(
        &mut self,
        site: Site,
        outcome: Option<T>,
        deadline: Option<Instant>,
        waker: &Waker,
    ) -> Poll<Result<T, WaitError>> {
        let polled = self.suspend(site, outcome, waker);
        if polled.is_pending() && deadline.is_some() {
            self.alarm().check(deadline, waker)?;
        }
        polled
    }

    /// Turns one try of a wait into the result of a poll.
    #[inline]
    pub(crate) fn suspend<T>(
        &mut self,
        site: Site,
        outcome: Option<T>,
        waker: &Waker,
    ) -> Poll<Result<T, WaitError>> {
        match outcome {
            Some(value) => Poll::Ready(Ok(value)),
            None => self
                .check(site, waker)
                .err()
                .map_or(Poll::Pending, |error| Poll::Ready(Err(error))),
        }
    }
}
