//! A receiver as an iterator and as a stream.

use std::fmt;
use std::panic::Location;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_core::{FusedStream, Stream};

use super::error::RecvError;
use super::flavor::Source;
use super::receiver::Receiver;
use super::receiving::Receiving;
use crate::WaitError;
use crate::scheduler::pool::task::failure::note_truncation;
use crate::wait::Caller;

impl<T> Receiver<T> {
    /// Blocks for each message, until the channel is closed and empty or the caller is cancelled.
    ///
    /// If the cancellation of a whole [`Task`](crate::Task) ends the iterator early, that task
    /// gives [`TaskError::Cancelled`](crate::TaskError) whatever it returns.
    ///
    /// # Panics
    ///
    /// The iterator panics if a wait fails for lack of threads, so that a part of the messages
    /// cannot pass for all of them.
    #[track_caller]
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self, Location::caller())
    }

    /// The messages that can be had without waiting.
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
    }

    /// This receiver as a [`Stream`], which ends as [`iter`](Self::iter) does.
    #[track_caller]
    pub fn into_stream(self) -> RecvStream<T> {
        RecvStream {
            receiver: self,
            receiving: Receiving::default(),
            has_ended: false,
            at: Location::caller(),
        }
    }
}

#[inline]
fn item<T>(source: &Source<T>, received: Result<T, RecvError>) -> Option<T> {
    match received {
        Ok(message) => Some(message),
        Err(RecvError::Disconnected) if !source.is_truncated() => None,
        Err(RecvError::Disconnected | RecvError::Interrupted(WaitError::Cancelled)) => {
            note_truncation();
            None
        }
        Err(error) => panic!("cannot wait for the channel's next message: {error}"),
    }
}

/// The iterator of [`Receiver::iter`].
#[derive(Debug)]
pub struct Iter<'a, T>(&'a Receiver<T>, Caller);

impl<T> Iterator for Iter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        item(&self.0.0, self.0.recv_until(self.1, || None))
    }
}

/// The iterator of [`Receiver::try_iter`].
#[derive(Debug)]
pub struct TryIter<'a, T>(&'a Receiver<T>);

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.try_recv().ok()
    }
}

/// An [`Iter`] that owns its receiver.
#[derive(Debug)]
pub struct IntoIter<T>(Receiver<T>, Caller);

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        item(&self.0.0, self.0.recv_until(self.1, || None))
    }
}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    #[track_caller]
    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    #[track_caller]
    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self, Location::caller())
    }
}

/// The stream of [`Receiver::into_stream`].
///
/// After a poll that was pending it keeps its place among the channel's receivers, and may be the
/// one that is woken for a message. So poll it on, or drop it.
#[must_use = "a stream does nothing unless it is polled"]
pub struct RecvStream<T> {
    receiver: Receiver<T>,
    receiving: Receiving,
    has_ended: bool,
    at: Caller,
}

impl<T> Stream for RecvStream<T> {
    type Item = T;

    #[inline]
    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<T>> {
        let this = self.get_mut();
        if this.has_ended {
            return Poll::Ready(None);
        }
        let next = item(
            &this.receiver.0,
            ready!(
                this.receiving
                    .poll(this.at, &this.receiver.0, context.waker())
            ),
        );
        this.has_ended = next.is_none();
        Poll::Ready(next)
    }
}

impl<T> FusedStream for RecvStream<T> {
    fn is_terminated(&self) -> bool {
        self.has_ended
    }
}

impl<T> Drop for RecvStream<T> {
    fn drop(&mut self) {
        self.receiving.leave(&self.receiver.0);
    }
}

impl<T> fmt::Debug for RecvStream<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RecvStream").field(&self.receiver).finish()
    }
}
