//! A receive that has to wait, and its future.

use std::fmt;
use std::future::poll_fn;
use std::panic::Location;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::time::Instant;

use super::error::{RecvError, RecvTimeoutError};
use super::flavor::{Buffered, Received, Rendezvous, Side, Source, Waiter};
use crate::WaitError;
use crate::base::shim;
use crate::wait::{self, Alarm, Caller, Interest, Ticket, What};

impl<T> Received<T> {
    #[inline]
    pub(super) fn outcome(self) -> Option<Result<T, RecvError>> {
        match self {
            Self::Message(message) => Some(Ok(message)),
            Self::Closed => Some(Err(RecvError::Disconnected)),
            Self::Nothing | Self::Promised => None,
        }
    }
}

impl<T> Source<T> {
    /// Tries to receive. With nothing there, the caller is queued if it `stays`; if not, it cannot
    /// be handed a message afterwards. The caller sees to [`due`](Self::due) itself.
    #[inline]
    pub(super) fn receive(
        &self,
        ticket: &mut Option<Ticket>,
        waker: &Waker,
        stays: Option<Waiter>,
    ) -> Received<T> {
        match self {
            Self::Buffered(channel) => loop {
                match channel.try_recv() {
                    Received::Nothing
                        if stays.is_some() && channel.enlist(Side::Receivers, ticket, waker) => {}
                    Received::Nothing => return Received::Nothing,
                    received => {
                        self.leave(ticket);
                        return received;
                    }
                }
            },
            Self::Rendezvous(channel) => channel.receive(ticket, waker, stays),
            Self::Clock(clock, message) => clock
                .take()
                .map(message)
                .map_or(Received::Nothing, Received::Message),
            Self::Never => Received::Nothing,
        }
    }

    /// When a message will be there without a wake-up.
    #[inline]
    pub(super) fn due(&self) -> Option<Instant> {
        match self {
            Self::Clock(clock, _) => clock.due(),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn leave(&self, ticket: &mut Option<Ticket>) {
        match (ticket.take(), self) {
            (Some(ticket), Self::Buffered(channel)) => channel.leave(Side::Receivers, ticket),
            (Some(ticket), Self::Rendezvous(channel)) => channel.leave_receivers(ticket),
            _ => {}
        }
    }
}

/// One receive in progress. Its owner calls `leave` unless it has ended.
#[derive(Default)]
pub(super) struct Receiving {
    ticket: Option<Ticket>,
    interest: Interest,
}

impl Receiving {
    #[inline(always)]
    pub(super) fn leave<T>(&mut self, source: &Source<T>) {
        #[cold]
        fn leave<T>(source: &Source<T>, ticket: &mut Option<Ticket>) {
            source.leave(ticket);
        }

        if self.ticket.is_some() {
            leave(source, &mut self.ticket);
        }
    }

    #[inline(never)]
    pub(super) fn block<T>(
        mut self,
        at: Caller,
        source: &Source<T>,
        deadline: Option<Instant>,
    ) -> Result<T, RecvError> {
        wait::spend_budget().map_err(RecvError::Interrupted)?;
        if let Source::Buffered(channel) = source
            && let Some(outcome) = wait::spin(What::RECEIVE, || channel.try_recv().outcome())
        {
            return outcome;
        }
        loop {
            let poll = |waker: &Waker| {
                source
                    .receive(&mut self.ticket, waker, Some(Waiter::Thread))
                    .outcome()
            };
            match wait::block(
                What::RECEIVE.at(at),
                wait::earlier(deadline, source.due()),
                poll,
            ) {
                Ok(outcome) => return outcome,
                Err(WaitError::TimedOut)
                    if deadline.is_none_or(|deadline| shim::now() < deadline) => {}
                Err(error) => {
                    return self
                        .last_try(at, source)
                        .outcome()
                        .unwrap_or(Err(RecvError::Interrupted(error)));
                }
            }
        }
    }

    /// Takes what is there, or has been promised, and ends the receive.
    pub(super) fn last_try<T>(mut self, at: Caller, source: &Source<T>) -> Received<T> {
        let settled = wait::block(What::RECEIVE.at(at), None, |waker| {
            match source.receive(&mut self.ticket, waker, None) {
                Received::Promised => None,
                received => Some(received),
            }
        });
        self.leave(source);
        settled.unwrap_or(Received::Nothing)
    }

    /// Keeps the receive that need not wait small enough to be inlined.
    #[inline(always)]
    pub(super) fn poll<T>(
        &mut self,
        at: Caller,
        source: &Source<T>,
        waker: &Waker,
    ) -> Poll<Result<T, RecvError>> {
        let channel = match source {
            Source::Buffered(channel) if wait::take_budget() => channel,
            Source::Rendezvous(channel) if wait::take_budget() => {
                return self.poll_meeting(at, source, channel, waker);
            }
            _ => return self.poll_in_full(at, source, waker),
        };
        if let Some(message) = channel.try_pop() {
            if let Some(ticket) = self.ticket.take() {
                channel.leave(Side::Receivers, ticket);
            }
            return Poll::Ready(Ok(message));
        }
        self.poll_empty(at, source, channel, waker)
    }

    /// Follows a look that has found `channel` empty.
    #[inline(never)]
    fn poll_empty<T>(
        &mut self,
        at: Caller,
        source: &Source<T>,
        channel: &Buffered<T>,
        waker: &Waker,
    ) -> Poll<Result<T, RecvError>> {
        if channel.enlist(Side::Receivers, &mut self.ticket, waker) {
            return self.poll_in_full(at, source, waker);
        }
        self.suspend(at, source, waker)
    }

    #[inline(never)]
    fn poll_meeting<T>(
        &mut self,
        at: Caller,
        source: &Source<T>,
        channel: &Rendezvous<T>,
        waker: &Waker,
    ) -> Poll<Result<T, RecvError>> {
        match channel
            .receive(&mut self.ticket, waker, Some(Waiter::Future))
            .outcome()
        {
            Some(outcome) => Poll::Ready(outcome),
            None => self.suspend(at, source, waker),
        }
    }

    #[inline(always)]
    fn suspend<T>(
        &mut self,
        at: Caller,
        source: &Source<T>,
        waker: &Waker,
    ) -> Poll<Result<T, RecvError>> {
        match self.interest.check(What::RECEIVE.at(at), waker) {
            Ok(()) => Poll::Pending,
            Err(error) => Poll::Ready(self.fail(source, waker, error)),
        }
    }

    #[inline(never)]
    fn poll_in_full<T>(
        &mut self,
        at: Caller,
        source: &Source<T>,
        waker: &Waker,
    ) -> Poll<Result<T, RecvError>> {
        let mut waited = ready!(wait::poll_budget(waker));
        if waited.is_ok() {
            if let Some(outcome) = source
                .receive(&mut self.ticket, waker, Some(Waiter::Future))
                .outcome()
            {
                return Poll::Ready(outcome);
            }
            waited = self.interest.check(What::RECEIVE.at(at), waker);
        }
        match waited.and_then(|()| source.due().map_or(Ok(()), |due| self.wake_at(due, waker))) {
            Ok(()) => Poll::Pending,
            Err(error) => Poll::Ready(self.fail(source, waker, error)),
        }
    }

    #[cold]
    fn wake_at(&mut self, due: Instant, waker: &Waker) -> Result<(), WaitError> {
        let rung = self.interest.alarm().poll(Some(due), waker);
        rung.map_or(Ok(()), |rung| rung.map(|()| waker.wake_by_ref()))
    }

    /// A rendezvous that has already handed its message over still succeeds.
    #[cold]
    fn fail<T>(
        &mut self,
        source: &Source<T>,
        waker: &Waker,
        error: WaitError,
    ) -> Result<T, RecvError> {
        let is_met = self.ticket.is_some() && matches!(source, Source::Rendezvous(_));
        let outcome = is_met.then(|| source.receive(&mut self.ticket, waker, None).outcome());
        self.leave(source);
        outcome
            .flatten()
            .unwrap_or(Err(RecvError::Interrupted(error)))
    }
}

/// The future of [`Receiver::recv_async`](super::Receiver::recv_async).
#[must_use = "nothing is received unless this is awaited"]
pub struct RecvFuture<'a, T> {
    source: &'a Source<T>,
    receiving: Receiving,
    at: Caller,
}

impl<'a, T> RecvFuture<'a, T> {
    #[inline]
    #[track_caller]
    pub(super) fn new(source: &'a Source<T>) -> Self {
        Self {
            source,
            receiving: Receiving::default(),
            at: Location::caller(),
        }
    }

    pub(super) fn until(
        mut self,
        deadline: Option<Instant>,
    ) -> impl Future<Output = Result<T, RecvTimeoutError>> {
        let mut alarm = Alarm::default();
        poll_fn(move |context| {
            let (
                Self {
                    source,
                    receiving,
                    at,
                },
                waker,
            ) = (&mut self, context.waker());
            if let Poll::Ready(outcome) = receiving.poll(at, source, waker) {
                return Poll::Ready(Ok(outcome?));
            }
            let Err(error) = alarm.check(deadline, waker) else {
                return Poll::Pending;
            };
            let outcome = match source.receive(&mut receiving.ticket, waker, None) {
                Received::Promised => return Poll::Pending,
                received => received
                    .outcome()
                    .unwrap_or(Err(RecvError::Interrupted(error))),
            };
            receiving.leave(source);
            Poll::Ready(Ok(outcome?))
        })
    }
}

impl<T> Future for RecvFuture<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        this.receiving.poll(this.at, this.source, context.waker())
    }
}

impl<T> Drop for RecvFuture<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.receiving.leave(self.source);
    }
}

impl<T> fmt::Debug for RecvFuture<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecvFuture").finish_non_exhaustive()
    }
}
