//! The sending end.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::error::{SendError, SendTimeoutError, TrySendError};
use super::flavor::Sink;
use super::sending::{SendFuture, SendSink, Sending};
use crate::wait;

/// The sending end of a channel. Clone it for more senders.
pub struct Sender<T>(pub(super) Sink<T>);

impl<T> Sender<T> {
    /// Sends a message, blocking until there is room or, on a rendezvous channel, a receiver.
    ///
    /// # Errors
    ///
    /// Hands the message back if the channel is closed or the wait fails.
    #[inline]
    #[track_caller]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        self.send_until(message, || None)
    }

    /// Sends a message, blocking for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Hands the message back if the time runs out, or as for [`send`](Self::send).
    #[track_caller]
    pub fn send_timeout(&self, message: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        Ok(self.send_until(message, || wait::deadline_in(timeout))?)
    }

    /// Sends a message, blocking until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// As for [`send_timeout`](Self::send_timeout).
    #[track_caller]
    pub fn send_deadline(&self, message: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        Ok(self.send_until(message, || Some(deadline))?)
    }

    #[inline(always)]
    #[track_caller]
    fn send_until(
        &self,
        mut message: T,
        deadline: impl FnOnce() -> Option<Instant>,
    ) -> Result<(), SendError<T>> {
        if let Sink::Buffered(channel) = &self.0
            && wait::try_spend_budget()
        {
            match channel.try_push(message) {
                Ok(()) => return Ok(()),
                Err(refused) => message = refused,
            }
        }
        Sending::new(message).block(&self.0, deadline())
    }

    /// Sends a message if that needs no waiting.
    ///
    /// # Errors
    ///
    /// Hands the message back if the channel is full or closed.
    #[inline]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        match &self.0 {
            Sink::Buffered(channel) => channel.try_send(message),
            Sink::Rendezvous(channel) => channel.try_send(message),
        }
    }

    /// The async form of [`send`](Self::send).
    ///
    /// The future owns the message until it is sent. To give up and keep the message, use
    /// [`SendFuture::into_inner`], [`send_timeout_async`](Self::send_timeout_async) or a select.
    #[inline]
    #[track_caller]
    pub fn send_async(&self, message: T) -> SendFuture<'_, T> {
        SendFuture::new(&self.0, message)
    }

    /// The async form of [`send_timeout`](Self::send_timeout). The time counts from this call.
    #[track_caller]
    pub fn send_timeout_async(
        &self,
        message: T,
        timeout: Duration,
    ) -> impl Future<Output = Result<(), SendTimeoutError<T>>> {
        self.send_async(message).until(wait::deadline_in(timeout))
    }

    /// This sender as a [`Sink`](futures_sink::Sink).
    #[track_caller]
    pub fn into_sink(self) -> SendSink<T> {
        SendSink::new(self)
    }

    /// Closes the channel for all senders, and says whether it was open. Sends that are waiting
    /// fail, and receivers drain what is queued.
    pub fn close(&self) -> bool {
        self.0.note_end();
        match &self.0 {
            Sink::Buffered(channel) => channel.close(),
            Sink::Rendezvous(channel) => channel.close(),
        }
    }

    /// Whether the channel is closed.
    pub fn is_closed(&self) -> bool {
        match &self.0 {
            Sink::Buffered(channel) => channel.is_closed(),
            Sink::Rendezvous(channel) => channel.is_closed(),
        }
    }

    /// The number of queued messages, which on a rendezvous channel is zero.
    pub fn len(&self) -> usize {
        match &self.0 {
            Sink::Buffered(channel) => channel.len(),
            Sink::Rendezvous(_) => 0,
        }
    }

    /// Whether no message is queued.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether as many messages are queued as the channel holds.
    pub fn is_full(&self) -> bool {
        self.capacity() == Some(self.len())
    }

    /// How many messages the channel holds, unless it is unbounded.
    pub fn capacity(&self) -> Option<usize> {
        match &self.0 {
            Sink::Buffered(channel) => channel.capacity(),
            Sink::Rendezvous(_) => Some(0),
        }
    }

    /// Whether both send into one channel.
    pub fn same_channel(&self, other: &Self) -> bool {
        self.address() == other.address()
    }

    pub(super) fn address(&self) -> usize {
        match &self.0 {
            Sink::Buffered(channel) => Arc::as_ptr(channel).addr(),
            Sink::Rendezvous(channel) => Arc::as_ptr(channel).addr(),
        }
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self(match &self.0 {
            Sink::Buffered(channel) => Sink::Buffered(channel.with_another_sender()),
            Sink::Rendezvous(channel) => Sink::Rendezvous(channel.with_another_sender()),
        })
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.0.note_end();
        let was_last = match &self.0 {
            Sink::Buffered(channel) => channel.senders.remove(),
            Sink::Rendezvous(channel) => channel.senders.remove(),
        };
        if was_last {
            self.close();
        }
    }
}

impl<T> std::panic::UnwindSafe for Sender<T> {}
impl<T> std::panic::RefUnwindSafe for Sender<T> {}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sender")
            .field("capacity", &self.capacity())
            .finish_non_exhaustive()
    }
}
