//! The sender's side of a meeting.

use std::task::Waker;

use super::{Deal, DealId, Party, Rendezvous, unlock};
use crate::channel::TrySendError;
use crate::channel::flavor::{Chooser, Waiter};
use crate::observe::trace::{self, Stamp};
use crate::wait::{Ticket, note_queue};

/// Sending a message that is at hand.
impl<T> Rendezvous<T> {
    pub(in crate::channel) fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        let mut state = self.0.lock();
        if state.is_closed {
            return Err(TrySendError::Disconnected(message));
        }
        let Some(deal) = state.claim_receiver(|_| true) else {
            return Err(TrySendError::Full(message));
        };
        let receiver = state.fill(deal, message);
        unlock(state, receiver);
        Ok(())
    }

    /// Starts a send. It is complete unless this leaves a ticket.
    #[inline]
    pub(in crate::channel) fn offer(
        &self,
        message: T,
        ticket: &mut Option<Ticket>,
        waker: &Waker,
    ) -> Result<(), T> {
        let mut state = self.0.lock();
        if state.is_closed {
            return Err(message);
        }
        let is_thread = |party: &Party| party.waiter == Waiter::Thread;
        let is_threads_turn = state.receivers.notes().next().is_some_and(is_thread);
        if is_threads_turn && let Some(deal) = state.claim_receiver(is_thread) {
            let receiver = state.fill(deal, message);
            unlock(state, receiver);
        } else {
            *state.offers.note(ticket) = Some(message);
            if trace::is_on() {
                *state.stamp(ticket.as_ref().map_or(0, Ticket::number)) = Stamp::now();
            }
            let replaced = state.offers.enqueue(ticket, waker);
            note_queue(state.offers.waiters());
            unlock(state, None);
            drop(replaced);
        }
        Ok(())
    }

    /// Gives the outcome of an offer once it has one: an error hands the message back.
    #[inline]
    pub(in crate::channel) fn poll_offer(
        &self,
        ticket: &mut Option<Ticket>,
        waker: &Waker,
    ) -> Option<Result<(), T>> {
        let mut state = self.0.lock();
        if state.offers.note(ticket).is_some() && !state.is_closed {
            let replaced = state.offers.enqueue(ticket, waker);
            drop((state, replaced));
            return None;
        }
        if trace::is_on() {
            std::mem::take(state.stamp(ticket.as_ref()?.number())).follow();
        }
        let (_, message) = state.offers.leave(ticket.take()?);
        Some(message.map_or(Ok(()), Err))
    }

    /// Ends an offer, and gives its message back unless it was taken.
    pub(in crate::channel) fn withdraw(&self, ticket: Ticket) -> Option<T> {
        let mut state = self.0.lock();
        let (unused, message) = state.offers.leave(ticket);
        unlock(state, None);
        drop(unused);
        message
    }
}

/// Sending from a select, which makes its message only once it has committed.
impl<T> Rendezvous<T> {
    /// Leaves the queue, and commits if it can: to a deal, or to failing on a closed channel.
    pub(in crate::channel) fn commit(
        &self,
        ticket: Option<Ticket>,
        waiter: Waiter,
    ) -> Option<Option<DealId>> {
        let mut state = self.0.lock();
        let left = ticket.map(|ticket| state.arms[waiter as usize].leave(ticket));
        let (unused, party) = left.unwrap_or_default();
        party.stamp.follow();
        let mut deal = party.deal;
        if let Some(broken) = deal.take_if(|DealId(id)| matches!(state.deals[*id], Deal::Broken)) {
            state.break_deal(broken);
        }
        let deal = deal.or_else(|| state.claim_receiver(|_| true));
        let is_committed = deal.is_some() || state.is_closed;
        unlock(state, None);
        drop(unused);
        is_committed.then_some(deal)
    }

    /// Hands the message back if the channel is closed.
    pub(in crate::channel) fn fill(&self, deal: DealId, message: T) -> Result<(), T> {
        let mut state = self.0.lock();
        if state.is_closed {
            let receiver = state.break_deal(deal);
            unlock(state, receiver);
            return Err(message);
        }
        let mut receiver = None;
        if let Deal::Open(_) = state.deals[deal.0] {
            receiver = state.fill(deal, message);
        } else {
            state.deals.remove(deal.0);
            state.strays.push_back(message);
        }
        unlock(state, receiver);
        Ok(())
    }

    /// Lets the receiver of a deal that will not be filled look elsewhere.
    pub(in crate::channel) fn renege(&self, deal: DealId) {
        let mut state = self.0.lock();
        let receiver = state.break_deal(deal);
        unlock(state, receiver);
    }

    /// Queues the send arm of a select, and says whether it should try again at once.
    pub(in crate::channel) fn enlist_sender(
        &self,
        ticket: &mut Option<Ticket>,
        waker: &Waker,
        waiter: Waiter,
        chooser: Chooser,
    ) -> bool {
        let party = Party {
            waiter,
            chooser: Some(chooser),
            ..Party::default()
        };
        let state = self.0.lock();
        let is_closed = state.is_closed;
        if !is_closed {
            note_queue(state.arms[waiter as usize].waiters());
            Self::enlist(
                state,
                |state| &mut state.arms[waiter as usize],
                ticket,
                waker,
                party,
            );
        }
        is_closed
    }

    pub(in crate::channel) fn leave_senders(&self, ticket: Ticket, waiter: Waiter) {
        let mut state = self.0.lock();
        let (unused, party) = state.arms[waiter as usize].leave(ticket);
        let receiver = party.deal.and_then(|deal| state.break_deal(deal));
        unlock(state, receiver);
        drop(unused);
    }
}
