//! Waiting for an answer at one place, and giving it at the other.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use rustc_hash::FxHashMap;
use workspan::__shim::Lock;
use workspan::channel::{OneshotReceiver, OneshotSender, oneshot};

use crate::call::{Function, Given};
use crate::codec::Payload;
use crate::error::unheard;
use crate::station::{Arrival, Frame, Running, Station};
use crate::{Error, ErrorKind, Place};

pub(super) type Answer = Result<Payload, Error>;

/// The answers that a place waits for, and the calls that it runs for others.
#[derive(Default)]
pub(crate) struct Calls {
    waiting: Lock<FxHashMap<u64, OneshotSender<Answer>>>,
    running: Running<(Place, u64)>,
}

impl Calls {
    pub(crate) fn answer(&self, ticket: u64, answer: Answer) {
        let waiter = self.waiting.lock().remove(&ticket);
        let unwanted = match waiter {
            Some(waiter) => waiter
                .send(answer)
                .err()
                .map(|refused| refused.into_inner()),
            None => Some(answer),
        };
        unwanted.into_iter().for_each(report);
    }

    pub(crate) fn cancel(&self, caller: Place, ticket: u64) {
        self.running.cancel((caller, ticket));
    }
}

/// An ask that has failed already, or has been given up, may still hear that its reply was dropped.
fn report(unwanted: Answer) {
    if let Err(error) = unwanted
        && !matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Missing)
    {
        eprintln!("workspan: nobody waits for this: {error}");
    }
}

/// An answer that is to come under a ticket.
pub(crate) struct Pending {
    pub(super) station: Arc<Station>,
    pub(crate) ticket: u64,
    receiver: OneshotReceiver<Answer>,
    pub(super) is_open: bool,
}

impl Pending {
    pub(crate) fn new(station: Arc<Station>) -> Self {
        let (ticket, (sender, receiver)) = (station.new_id().serial, oneshot());
        station.calls.waiting.lock().insert(ticket, sender);
        Self {
            station,
            ticket,
            receiver,
            is_open: true,
        }
    }

    pub(crate) fn try_take(&mut self) -> Option<Answer> {
        self.receiver
            .try_recv()
            .ok()
            .inspect(|_| self.is_open = false)
    }

    #[track_caller]
    pub(crate) fn wait(&mut self, timeout: Duration) -> Answer {
        assert!(self.is_open, "this task's result has already been taken");
        let answer = match self.station.poll_for(|| self.receiver.try_recv().ok()) {
            Some(answer) => answer,
            None => self.receiver.recv_timeout(timeout).map_err(unheard)?,
        };
        self.is_open = false;
        answer
    }

    pub(crate) fn poll(&mut self, context: &mut Context<'_>) -> Poll<Answer> {
        let polled = Pin::new(&mut self.receiver).poll(context);
        if polled.is_pending() {
            self.station.heat();
        }
        let answer = ready!(polled).map_err(unheard)?;
        self.is_open = false;
        Poll::Ready(answer)
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        if self.is_open {
            self.station.calls.waiting.lock().remove(&self.ticket);
            self.try_take().into_iter().for_each(report);
        }
    }
}

/// The duty to answer a call. If it is dropped, the answer is that the call was cancelled.
struct Duty {
    station: Arc<Station>,
    caller: Place,
    ticket: u64,
    answer: Option<Answer>,
}

impl Drop for Duty {
    fn drop(&mut self) {
        let cancelled = || {
            Err(Error::at(
                self.station.here,
                ErrorKind::Cancelled,
                "the task was cancelled",
            ))
        };
        self.station.answer(
            self.caller,
            self.ticket,
            self.answer.take().unwrap_or_else(cancelled),
        );
        self.station
            .calls
            .running
            .remove((self.caller, self.ticket));
    }
}

impl Station {
    pub(crate) fn serve_call(&self, arrival: Arrival, function: u32, ticket: u64, inputs: Payload) {
        let (station, caller) = (self.share(), arrival.sender());
        let duty = Duty {
            station,
            caller,
            ticket,
            answer: None,
        };
        let task = move || {
            drop(arrival);
            let mut duty = duty;
            duty.answer = Some(Function::run(function, Given::Nothing, inputs));
        };
        self.calls
            .running
            .start(self.runtime(), (caller, ticket), || false, task);
    }

    /// The answer waits for company if more calls are about to be run.
    pub(crate) fn answer(&self, to: Place, ticket: u64, answer: Answer) {
        let (payload, error) = match answer {
            Ok(payload) => (payload, None),
            Err(error) => (Payload::default(), Some(error)),
        };
        self.outbox.add(
            to,
            Frame::Answer { ticket, error },
            payload,
            !self.has_backlog(),
        );
    }
}
