//! Sending a message without waiting for an answer.

use std::future::poll_fn;
use std::panic::Location;
use std::task::{Poll, ready};
use std::time::{Duration, Instant};

use super::address::Address;
use super::error::{ActorError, TellError};
use super::mailbox::Place;
use super::waits::RoomWait;
use crate::wait::{self, Caller, What};

impl<M: Send + 'static> Address<M> {
    /// Queues a message, blocking while the mailbox is full. Senders that wait get in in order.
    ///
    /// # Errors
    ///
    /// Hands the message back if the actor has stopped or the wait fails. A handler gets
    /// [`ActorError::Cycle`] if the full mailbox is its own, or that of an actor that waits for it.
    #[inline]
    #[track_caller]
    pub fn tell(&self, message: M) -> Result<(), TellError<M>> {
        self.tell_until(message, None)
    }

    /// Queues a message, blocking for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Hands the message back if the time runs out, or as for [`tell`](Self::tell).
    #[track_caller]
    pub fn tell_timeout(&self, message: M, timeout: Duration) -> Result<(), TellError<M>> {
        self.tell_until(message, wait::deadline_in(timeout))
    }

    /// Queues a message if that needs no waiting.
    ///
    /// # Errors
    ///
    /// Hands the message back if the mailbox is full or the actor has stopped.
    #[inline]
    pub fn try_tell(&self, message: M) -> Result<(), TellError<M>> {
        self.0.offer(message).map_or(Ok(()), |message| {
            self.put(message, self.0.actor().reserve(&mut None, None))
        })
    }

    /// The async form of [`tell`](Self::tell). The future owns the message until it is queued.
    #[inline]
    #[track_caller]
    pub fn tell_async(&self, message: M) -> impl Future<Output = Result<(), TellError<M>>> + Send {
        self.tell_async_until(Location::caller(), message, || None)
    }

    /// The async form of [`tell_timeout`](Self::tell_timeout). The time counts from this call.
    #[track_caller]
    pub fn tell_timeout_async(
        &self,
        message: M,
        timeout: Duration,
    ) -> impl Future<Output = Result<(), TellError<M>>> + Send {
        let deadline = wait::deadline_in(timeout);
        self.tell_async_until(Location::caller(), message, move || deadline)
    }

    #[inline]
    #[track_caller]
    pub(super) fn tell_until(
        &self,
        message: M,
        deadline: Option<Instant>,
    ) -> Result<(), TellError<M>> {
        let at = Location::caller();
        match wait::spend_budget() {
            Ok(()) => self
                .0
                .offer(message)
                .map_or(Ok(()), |message| self.wait_and_put(at, message, deadline)),
            Err(error) => self.put(message, Err(error.into())),
        }
    }

    #[inline(never)]
    fn wait_and_put(
        &self,
        at: Caller,
        message: M,
        deadline: Option<Instant>,
    ) -> Result<(), TellError<M>> {
        let mut room = RoomWait::default();
        let actor = self.0.shared_actor();
        let reserved = wait::block(What::ROOM.at(at), deadline, |waker| {
            room.poll(&actor, waker)
        });
        drop(room);
        self.put(message, reserved.unwrap_or_else(|error| Err(error.into())))
    }

    /// The deadline is a function so that the untimed form stores none.
    #[inline]
    pub(super) fn tell_async_until(
        &self,
        at: Caller,
        message: M,
        deadline: impl Fn() -> Option<Instant> + Send + Unpin,
    ) -> impl Future<Output = Result<(), TellError<M>>> + Send {
        let (mut message, mut room) = (Some(message), RoomWait::default());
        poll_fn(move |context| {
            assert!(message.is_some(), "the tell has already ended");
            if !room.has_begun() && wait::take_budget() && self.0.try_put(&mut message) {
                return Poll::Ready(Ok(()));
            }
            let reserved =
                ready!(room.poll_async(at, &self.0.shared_actor(), deadline(), context.waker()));
            Poll::Ready(self.put(message.take().expect("there is a message"), reserved))
        })
    }

    /// Uses a reserved place, or reports why there is none.
    #[inline(never)]
    pub(super) fn put(
        &self,
        message: M,
        reserved: Result<(), ActorError>,
    ) -> Result<(), TellError<M>> {
        let refused = match reserved {
            Ok(()) => self
                .0
                .put(message, Place::Reserved)
                .map_err(|message| (ActorError::Stopped, message)),
            Err(cause) => Err((cause, message)),
        };
        refused.map_err(|(cause, message)| TellError::new(self.name(), cause, message))
    }
}
