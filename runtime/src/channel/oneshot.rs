//! A channel for a single message, in one small allocation.

use std::fmt;
use std::future::poll_fn;
use std::panic::Location;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::time::{Duration, Instant};

use super::error::{RecvError, RecvTimeoutError, SendError, TryRecvError};
use super::letterbox::{Reader, Writer, letterbox};
use crate::base::queue::drop_all;
use crate::observe::trace::Stamp;
use crate::scheduler::pool::task::failure::note_hang_up;
use crate::wait::{self, Interest, Site, What};

/// A channel for one message, such as a reply. Sending never waits.
///
/// ```
/// let (sender, receiver) = workspan::channel::oneshot();
/// workspan::spawn(move || sender.send(42)).detach();
/// assert_eq!(receiver.recv(), Ok(42));
/// ```
pub fn oneshot<T>() -> (OneshotSender<T>, OneshotReceiver<T>) {
    let (writer, reader) = letterbox();
    (
        OneshotSender(Some(writer)),
        OneshotReceiver {
            reader: Some(reader),
            interest: Interest::default(),
        },
    )
}

/// The sending end of a [`oneshot`]. Dropping it fails the receive.
pub struct OneshotSender<T>(Option<Writer<(T, Stamp)>>);

impl<T> OneshotSender<T> {
    /// Sends the message. Never waits.
    ///
    /// # Errors
    ///
    /// Hands the message back if the receiver has gone.
    #[inline]
    pub fn send(mut self, message: T) -> Result<(), SendError<T>> {
        let refused = self.settle(Some((message, Stamp::now())));
        refused.map_or(Ok(()), |(message, _)| Err(SendError(message, None)))
    }

    /// Whether the receiver has gone.
    pub fn is_closed(&self) -> bool {
        self.0.as_ref().is_none_or(Writer::is_closed)
    }

    /// Gives `letter` back if nobody wants it.
    #[inline(always)]
    fn settle(&mut self, letter: Option<(T, Stamp)>) -> Option<(T, Stamp)> {
        self.0.take()?.settle(letter)
    }
}

impl<T> Drop for OneshotSender<T> {
    #[inline(always)]
    fn drop(&mut self) {
        #[cold]
        fn abandon<T>(sender: &mut OneshotSender<T>) {
            note_hang_up();
            sender.settle(None);
        }

        if self.0.is_some() {
            abandon(self);
        }
    }
}

/// The receiving end of a [`oneshot`], and a future of its message. It also serves as the operand
/// of a `recv` arm in [`select!`](crate::select).
///
/// Once the message has been taken, the channel counts as closed.
pub struct OneshotReceiver<T> {
    /// `None` once the receive has ended.
    reader: Option<Reader<(T, Stamp)>>,
    interest: Interest,
}

impl<T> OneshotReceiver<T> {
    /// Blocks until the message is there.
    ///
    /// # Errors
    ///
    /// If the sender was dropped, or the wait fails.
    #[track_caller]
    pub fn recv(mut self) -> Result<T, RecvError> {
        self.recv_until(None)
    }

    /// Blocks until the message is there, for at most `timeout`.
    ///
    /// # Errors
    ///
    /// If the time runs out, after which it can be asked again, or as for [`recv`](Self::recv).
    #[track_caller]
    pub fn recv_timeout(&mut self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        Ok(self.recv_until(wait::deadline_in(timeout))?)
    }

    #[track_caller]
    fn recv_until(&mut self, deadline: Option<Instant>) -> Result<T, RecvError> {
        wait::block(Site::here(What::RECEIVE), deadline, |waker| {
            self.take(Some(waker))
        })
        .map_err(RecvError::Interrupted)?
    }

    /// The async form of [`recv`](Self::recv), which is the same as awaiting the receiver.
    #[track_caller]
    pub fn recv_async(mut self) -> impl Future<Output = Result<T, RecvError>> {
        let at = Location::caller();
        poll_fn(move |context| self.poll_at(What::RECEIVE.at(at), context.waker()))
    }

    #[inline]
    pub(crate) fn poll_at(&mut self, site: Site, waker: &Waker) -> Poll<Result<T, RecvError>> {
        ready!(wait::poll_budget(waker)).map_err(RecvError::Interrupted)?;
        let outcome = self.take(Some(waker));
        self.interest
            .suspend(site, outcome, waker)
            .map(|outcome| outcome.map_err(RecvError::Interrupted)?)
    }

    /// Takes the message if it is there.
    ///
    /// # Errors
    ///
    /// If it is not.
    pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
        self.take(None)
            .ok_or(TryRecvError::Empty)?
            .map_err(|_| TryRecvError::Disconnected)
    }

    /// Gives the outcome if there is one, and otherwise leaves `waker`.
    #[inline(always)]
    pub(crate) fn take(&mut self, waker: Option<&Waker>) -> Option<Result<T, RecvError>> {
        if self
            .reader
            .as_mut()
            .is_some_and(|it| it.poll(waker).is_pending())
        {
            return None;
        }
        Some(match self.reader.take().and_then(Reader::close) {
            Some((message, stamp)) => {
                stamp.follow();
                Ok(message)
            }
            None => Err(RecvError::Disconnected),
        })
    }

    /// Refuses a later message, and gives the one that has come.
    #[inline]
    pub(crate) fn close(&mut self) -> Option<T> {
        Some(self.reader.take()?.close()?.0)
    }

    /// Says whether there is an outcome, and otherwise leaves `waker`.
    pub(super) fn is_ready_or_wake(&mut self, waker: &Waker) -> bool {
        self.reader
            .as_mut()
            .is_none_or(|it| it.poll(Some(waker)).is_ready())
    }
}

impl<T> Future for OneshotReceiver<T> {
    type Output = Result<T, RecvError>;

    #[inline]
    #[track_caller]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.poll_at(Site::here(What::RECEIVE), context.waker())
    }
}

impl<T> Drop for OneshotReceiver<T> {
    #[inline(always)]
    fn drop(&mut self) {
        #[cold]
        fn abandon<T>(receiver: &mut OneshotReceiver<T>) {
            note_hang_up();
            drop_all(|| receiver.close());
        }

        if self.reader.is_some() {
            abandon(self);
        }
    }
}

impl<T> fmt::Debug for OneshotSender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OneshotSender").finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for OneshotReceiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OneshotReceiver").finish_non_exhaustive()
    }
}
