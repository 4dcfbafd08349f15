//! The operations that a select can wait for.
#![allow(missing_debug_implementations, reason = "public only for the macros")]

use std::time::Instant;

use super::engine::{Arm, Attempt, Round};
use crate::base::rare::Seldom;
use crate::channel::flavor::{DealId, Received, Side, Sink, Source, Waiter};
use crate::channel::{OneshotReceiver, Receiver, RecvError, SendError, Sender};
use crate::task::Reader;
use crate::wait::Ticket;
use crate::{IVar, Task, TaskError, WaitError};

/// An arm with a result for the user.
pub trait TypedArm: Arm {
    type Output;

    /// The outcome of the arm if it has committed, or else the error that it is to report.
    fn conclude(&mut self, error: Option<WaitError>) -> Self::Output;
}

fn committed_if(is_ready: bool) -> Attempt {
    if is_ready {
        Attempt::Committed
    } else {
        Attempt::NotReady
    }
}

fn received<T>(
    outcome: &mut Option<Result<T, RecvError>>,
    error: Option<WaitError>,
) -> Result<T, RecvError> {
    error.map_or_else(
        || outcome.take().expect("the arm has committed"),
        |error| Err(RecvError::Interrupted(error)),
    )
}

pub struct RecvArm<'a, T> {
    pub(super) receiver: &'a Receiver<T>,
    ticket: Option<Ticket>,
    outcome: Seldom<Result<T, RecvError>>,
}

impl<T> Receiver<T> {
    #[doc(hidden)]
    #[inline]
    pub fn __recv_arm(&self) -> RecvArm<'_, T> {
        RecvArm {
            receiver: self,
            ticket: None,
            outcome: Seldom::new(None),
        }
    }
}

impl<T> Arm for RecvArm<'_, T> {
    #[inline]
    fn attempt(&mut self, round: &Round<'_>) -> Attempt {
        match self.receiver.0.receive(&mut self.ticket, round.waker, None) {
            Received::Promised => Attempt::Promised,
            received => {
                self.outcome = Seldom::new(received.outcome());
                committed_if(self.outcome.is_some())
            }
        }
    }

    fn enlist(&mut self, round: &mut Round<'_>) -> bool {
        match &self.receiver.0 {
            Source::Buffered(channel) => {
                channel.enlist(Side::Receivers, &mut self.ticket, round.waker)
            }
            Source::Rendezvous(channel) => {
                channel.enlist_receiver(
                    &mut self.ticket,
                    round.waker,
                    round.waiter,
                    round.chooser(),
                );
                false
            }
            Source::Clock(..) | Source::Never => false,
        }
    }

    fn leave(&mut self) {
        self.receiver.0.leave(&mut self.ticket);
    }

    fn is_rendezvous(&self) -> bool {
        matches!(self.receiver.0, Source::Rendezvous(_))
    }

    fn due(&self) -> Option<Instant> {
        self.receiver.0.due()
    }
}

impl<T> TypedArm for RecvArm<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn conclude(&mut self, error: Option<WaitError>) -> Self::Output {
        received(&mut self.outcome, error)
    }
}

pub struct SendArm<'a, T> {
    pub(super) sender: &'a Sender<T>,
    ticket: Option<(Ticket, Waiter)>,
    deal: Option<DealId>,
}

impl<T> Sender<T> {
    #[doc(hidden)]
    #[inline]
    pub fn __send_arm(&self) -> SendArm<'_, T> {
        SendArm {
            sender: self,
            ticket: None,
            deal: None,
        }
    }
}

impl<T> Arm for SendArm<'_, T> {
    fn is_rendezvous(&self) -> bool {
        matches!(self.sender.0, Sink::Rendezvous(_))
    }

    fn attempt(&mut self, round: &Round<'_>) -> Attempt {
        committed_if(match &self.sender.0 {
            Sink::Buffered(channel) => channel.reserve(),
            Sink::Rendezvous(channel) => {
                let ticket = self.ticket.take().map(|(ticket, _)| ticket);
                channel
                    .commit(ticket, round.waiter)
                    .map(|deal| self.deal = deal)
                    .is_some()
            }
        })
    }

    fn enlist(&mut self, round: &mut Round<'_>) -> bool {
        let mut ticket = self.ticket.take().map(|(ticket, _)| ticket);
        let is_ready = match &self.sender.0 {
            Sink::Buffered(channel) => channel.enlist(Side::Senders, &mut ticket, round.waker),
            Sink::Rendezvous(channel) => {
                channel.enlist_sender(&mut ticket, round.waker, round.waiter, round.chooser())
            }
        };
        self.ticket = ticket.map(|ticket| (ticket, round.waiter));
        is_ready
    }

    fn leave(&mut self) {
        match (self.ticket.take(), &self.sender.0) {
            (Some((ticket, _)), Sink::Buffered(channel)) => channel.leave(Side::Senders, ticket),
            (Some((ticket, waiter)), Sink::Rendezvous(channel)) => {
                channel.leave_senders(ticket, waiter)
            }
            (None, _) => {}
        }
    }
}

impl<T> TypedArm for SendArm<'_, T> {
    type Output = Permit<T>;

    fn conclude(&mut self, error: Option<WaitError>) -> Permit<T> {
        // The permit owns a sender, so that the arm's body is free to replace the original.
        Permit {
            sender: error.is_none().then(|| self.sender.clone()),
            deal: self.deal.take(),
            error,
        }
    }
}

/// The right to send one message without waiting. Dropping it, as when making the message panics,
/// frees the place or the receiver.
pub struct Permit<T> {
    /// `None` once used, or if there is an error to report.
    sender: Option<Sender<T>>,
    deal: Option<DealId>,
    error: Option<WaitError>,
}

impl<T> Permit<T> {
    pub fn send(mut self, message: T) -> Result<(), SendError<T>> {
        let sender = self.sender.take();
        let sent = match (sender.as_ref().map(|sender| &sender.0), self.deal.take()) {
            (Some(Sink::Buffered(channel)), _) => channel.send_reserved(message),
            (Some(Sink::Rendezvous(channel)), Some(deal)) => channel.fill(deal, message),
            _ => Err(message),
        };
        sent.map_err(|message| SendError(message, self.error.take()))
    }
}

impl<T> Drop for Permit<T> {
    fn drop(&mut self) {
        match (
            self.sender.as_ref().map(|sender| &sender.0),
            self.deal.take(),
        ) {
            (Some(Sink::Buffered(channel)), _) => channel.release(),
            (Some(Sink::Rendezvous(channel)), Some(deal)) => channel.renege(deal),
            _ => {}
        }
    }
}

pub struct OneshotArm<'a, T> {
    receiver: &'a mut OneshotReceiver<T>,
    outcome: Option<Result<T, RecvError>>,
}

impl<T> OneshotReceiver<T> {
    #[doc(hidden)]
    pub fn __recv_arm(&mut self) -> OneshotArm<'_, T> {
        OneshotArm {
            receiver: self,
            outcome: None,
        }
    }
}

impl<T> Arm for OneshotArm<'_, T> {
    fn attempt(&mut self, _: &Round<'_>) -> Attempt {
        self.outcome = self.receiver.take(None);
        committed_if(self.outcome.is_some())
    }

    fn enlist(&mut self, round: &mut Round<'_>) -> bool {
        self.receiver.is_ready_or_wake(round.waker)
    }

    fn leave(&mut self) {}
}

impl<T> TypedArm for OneshotArm<'_, T> {
    type Output = Result<T, RecvError>;

    fn conclude(&mut self, error: Option<WaitError>) -> Self::Output {
        received(&mut self.outcome, error)
    }
}

pub struct GetArm<'a, T>(Reader<'a, T>);

impl<T> IVar<T> {
    #[doc(hidden)]
    pub fn __get_arm(&self) -> GetArm<'_, T> {
        GetArm(self.reader())
    }
}

impl<T> Arm for GetArm<'_, T> {
    fn attempt(&mut self, _: &Round<'_>) -> Attempt {
        committed_if(self.0.outcome().is_some())
    }

    fn enlist(&mut self, round: &mut Round<'_>) -> bool {
        self.0.poll(round.waker).is_some()
    }

    fn leave(&mut self) {
        self.0.leave();
    }
}

impl<'a, T> TypedArm for GetArm<'a, T> {
    type Output = Result<&'a T, WaitError>;

    fn conclude(&mut self, error: Option<WaitError>) -> Self::Output {
        error.map_or_else(|| self.0.outcome().expect("the arm has committed"), Err)
    }
}

pub struct WaitArm<'a, T>(&'a mut Task<T>);

impl<T> Task<T> {
    #[doc(hidden)]
    pub fn __wait_arm(&mut self) -> WaitArm<'_, T> {
        WaitArm(self)
    }
}

impl<T> Arm for WaitArm<'_, T> {
    fn attempt(&mut self, _: &Round<'_>) -> Attempt {
        committed_if(self.0.is_finished())
    }

    fn enlist(&mut self, round: &mut Round<'_>) -> bool {
        self.0.is_finished_or_wake(round.waker)
    }

    fn leave(&mut self) {}
}

impl<T> TypedArm for WaitArm<'_, T> {
    type Output = Result<T, TaskError>;

    fn conclude(&mut self, error: Option<WaitError>) -> Self::Output {
        error.map_or_else(
            || self.0.try_wait().expect("the arm has committed"),
            |error| Err(error.into()),
        )
    }
}
