//! The receiver's side of a meeting.

use std::task::Waker;

use super::{Deal, DealId, Guard, Party, Rendezvous, State, unlock};
use crate::channel::flavor::{Chooser, Received, Waiter};
use crate::observe::trace::{self, Stamp};
use crate::wait::{Ticket, WaitList};

impl<T> Rendezvous<T> {
    /// Tries to receive. With nothing there, the caller is queued if it `stays`, and otherwise
    /// leaves the queue, so that nobody can claim it afterwards.
    #[inline(always)]
    pub(in crate::channel) fn receive(
        &self,
        ticket: &mut Option<Ticket>,
        waker: &Waker,
        stays: Option<Waiter>,
    ) -> Received<T> {
        let mut state = self.0.lock();
        let (mut unused, mut deal) = (None, None);
        if let Some(ticket) = ticket.take() {
            let (waker, party) = state.receivers.leave(ticket);
            (unused, deal) = (waker, party.deal);
        }
        let (received, other) = Self::meet_sender(&mut state, deal, ticket, waker);
        let mut replaced = None;
        if let (Received::Nothing, Some(waiter)) = (&received, stays) {
            let party = state.receivers.note(ticket);
            party.waiter = waiter;
            if trace::is_on() {
                party.stamp = Stamp::now();
            }
            replaced = state.receivers.enqueue(ticket, waker);
        }
        unlock(state, other);
        drop((unused, replaced));
        received
    }

    /// Also gives a waker to be woken.
    #[inline(always)]
    fn meet_sender(
        state: &mut State<T>,
        deal: Option<DealId>,
        ticket: &mut Option<Ticket>,
        waker: &Waker,
    ) -> (Received<T>, Option<Waker>) {
        if let Some(DealId(id)) = deal {
            if let Deal::Open(waiting) = &mut state.deals[id] {
                let earlier =
                    (!waiting.will_wake(waker)).then(|| std::mem::replace(waiting, waker.clone()));
                state.receivers.note(ticket).deal = Some(DealId(id));
                return (Received::Promised, earlier);
            }
            if let Deal::Filled(message, stamp) = state.deals.remove(id) {
                stamp.follow();
                return (Received::Message(message), None);
            }
        }
        if let Some(message) = state.strays.pop_front() {
            return (Received::Message(message), None);
        }
        if trace::is_on()
            && let Some(offer) = state.offers.first_number()
        {
            state.stamp(offer).exchange();
        }
        if let Some((sender, message)) = state.offers.pop_where(|_| true) {
            return (
                Received::Message(message.take().expect("a queued offer has its message")),
                Some(sender),
            );
        }
        if let Some((sender, arm)) = state.arms[Waiter::Thread as usize].pop_where(Party::claim) {
            let id = state.deals.insert(Deal::Open(waker.clone()));
            (arm.deal, arm.stamp) = (Some(DealId(id)), Stamp::now());
            state.receivers.note(ticket).deal = Some(DealId(id));
            return (Received::Promised, Some(sender));
        }
        (
            if state.is_spent() {
                state.closed_at.follow();
                Received::Closed
            } else {
                Received::Nothing
            },
            None,
        )
    }

    /// Queues the receive arm of a select. It is woken at once if it can already go ahead.
    pub(in crate::channel) fn enlist_receiver(
        &self,
        ticket: &mut Option<Ticket>,
        waker: &Waker,
        waiter: Waiter,
        chooser: Chooser,
    ) {
        let party = Party {
            waiter,
            chooser: Some(chooser),
            deal: None,
            stamp: Stamp::now(),
        };
        Self::enlist(
            self.0.lock(),
            |state| &mut state.receivers,
            ticket,
            waker,
            party,
        );
    }

    pub(in crate::channel) fn leave_receivers(&self, ticket: Ticket) {
        let mut state = self.0.lock();
        let (unused, party) = state.receivers.leave(ticket);
        let earlier = party.deal.and_then(|deal| state.break_deal(deal));
        unlock(state, None);
        drop((unused, earlier));
    }

    /// The arm has no entry, since a try has just found nothing.
    pub(super) fn enlist(
        mut state: Guard<'_, T>,
        list: impl FnOnce(&mut State<T>) -> &mut WaitList<Party>,
        ticket: &mut Option<Ticket>,
        waker: &Waker,
        party: Party,
    ) {
        let list = list(&mut state);
        *list.note(ticket) = party;
        let replaced = list.enqueue(ticket, waker);
        unlock(state, None);
        drop(replaced);
    }
}
