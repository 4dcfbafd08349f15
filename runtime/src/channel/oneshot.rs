//! A channel for a single message, in one small allocation.

use std::fmt;
use std::future::poll_fn;
use std::panic::Location;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};
use std::time::{Duration, Instant};

use super::error::{RecvError, RecvTimeoutError, SendError, TryRecvError};
use crate::base::lock::{Lock, new_lock};
use crate::base::queue::drop_all;
use crate::observe::trace::Stamp;
use crate::scheduler::pool::task::failure::note_hang_up;
use crate::wait::{self, Interest, Site, What};

enum State<T> {
    /// With the waker of the one receiver, if it waits.
    Empty(Option<Waker>),
    Full(T, Stamp),
    /// An end has gone, or the message has been taken.
    Closed,
}

/// A channel for one message, such as a reply. Sending never waits.
///
/// ```
/// let (sender, receiver) = workspan::channel::oneshot();
/// workspan::spawn(move || sender.send(42)).detach();
/// assert_eq!(receiver.recv(), Ok(42));
/// ```
pub fn oneshot<T>() -> (OneshotSender<T>, OneshotReceiver<T>) {
    let state = Arc::new(new_lock(State::Empty(None)));
    (
        OneshotSender(Some(state.clone())),
        OneshotReceiver {
            state: Some(state),
            interest: Interest::default(),
        },
    )
}

/// The sending end of a [`oneshot`]. Dropping it fails the receive.
pub struct OneshotSender<T>(Option<Arc<Lock<State<T>>>>);

impl<T> OneshotSender<T> {
    /// Sends the message. Never waits.
    ///
    /// # Errors
    ///
    /// Hands the message back if the receiver has gone.
    #[inline]
    pub fn send(mut self, message: T) -> Result<(), SendError<T>> {
        match self.settle(State::Full(message, Stamp::now())) {
            Some(State::Full(message, _)) => Err(SendError(message, None)),
            _ => Ok(()),
        }
    }

    /// Whether the receiver has gone.
    pub fn is_closed(&self) -> bool {
        self.0
            .as_ref()
            .is_none_or(|state| matches!(*state.lock(), State::Closed))
    }

    /// Gives `outcome` back if nobody wants it.
    #[inline(always)]
    fn settle(&mut self, outcome: State<T>) -> Option<State<T>> {
        let shared = self.0.take()?;
        let mut state = shared.lock();
        let State::Empty(receiver) = &mut *state else {
            return Some(outcome);
        };
        let receiver = receiver.take();
        *state = outcome;
        drop(state);
        receiver.into_iter().for_each(Waker::wake);
        None
    }
}

impl<T> Drop for OneshotSender<T> {
    #[inline(always)]
    fn drop(&mut self) {
        #[cold]
        fn abandon<T>(sender: &mut OneshotSender<T>) {
            note_hang_up();
            sender.settle(State::Closed);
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
    state: Option<Arc<Lock<State<T>>>>,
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
        let Some(shared) = &self.state else {
            return Some(Err(RecvError::Disconnected));
        };
        let mut state = shared.lock();
        if let State::Empty(waiting) = &mut *state {
            let replaced = waker.and_then(|waker| waiting.replace(waker.clone()));
            drop((state, replaced));
            return None;
        }
        let outcome = std::mem::replace(&mut *state, State::Closed);
        drop(state);
        self.state = None;
        Some(if let State::Full(message, stamp) = outcome {
            stamp.follow();
            Ok(message)
        } else {
            Err(RecvError::Disconnected)
        })
    }

    /// Refuses a later message, and gives the one that has come.
    #[inline]
    pub(crate) fn close(&mut self) -> Option<T> {
        let last = std::mem::replace(&mut *self.state.take()?.lock(), State::Closed);
        match last {
            State::Full(message, _) => Some(message),
            _ => None,
        }
    }

    /// Says whether there is an outcome, and otherwise leaves `waker`.
    pub(super) fn is_ready_or_wake(&mut self, waker: &Waker) -> bool {
        let Some(shared) = &self.state else {
            return true;
        };
        let mut state = shared.lock();
        let State::Empty(waiting) = &mut *state else {
            return true;
        };
        let replaced = waiting.replace(waker.clone());
        drop((state, replaced));
        false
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

        if self.state.is_some() {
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
