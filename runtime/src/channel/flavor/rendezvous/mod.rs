//! Channels of capacity zero: a meeting of two parties under one lock.
//!
//! A future may be dropped at any time, so wherever possible it is the one that acts, in its own
//! poll, and is otherwise only woken:
//!
//! | The one who comes | finds | and |
//! |---|---|---|
//! | A receiver | a sender with its message | takes the message. |
//! | A receiver | a thread's select that sends | claims it, and waits for the *deal* to be filled. |
//! | A receiver | a future's select that sends | waits, and wakes it to come itself. |
//! | A waiting send | a thread that receives | claims it, with a deal that is filled at once. |
//! | A waiting send | a future that receives | waits, and wakes it to come itself. |
//! | `try_send` or a select | any receiver | claims it, and fills the deal. |
//!
//! Only by a deal can a message be given to a future that is then dropped. Such a *stray* goes to
//! the next receiver, before any other message. After the close there may be no next one, so no
//! deal is filled then, and receivers are told of the close only once all deals are collected.

mod receiving;
mod sending;
mod watching;

use std::collections::VecDeque;
use std::task::Waker;

use watching::Watchers;

use super::{Chooser, Waiter};
use crate::base::lock::{Lock, LockGuard, new_lock};
use crate::base::queue::drop_all;
use crate::base::rare::Rare;
use crate::base::table::Table;
use crate::observe::trace::Stamp;
use crate::wait::WaitList;

/// A transfer to which both parties have committed. Whoever is done with it last removes it.
enum Deal<T> {
    /// With the receiver's waker.
    Open(Waker),
    Filled(T, Stamp),
    /// One party has gone.
    Broken,
}

#[derive(Debug)]
pub(in crate::channel) struct DealId(usize);

#[derive(Default)]
struct Party {
    waiter: Waiter,
    /// Set if it is an arm of a select.
    chooser: Option<Chooser>,
    /// Set by whoever claims it.
    deal: Option<DealId>,
    /// Where the receiver came to the meeting.
    stamp: Stamp,
}

impl Party {
    #[inline]
    fn is_open(&self) -> bool {
        self.chooser.as_ref().is_none_or(Chooser::is_open)
    }

    #[inline]
    fn claim(&self) -> bool {
        self.chooser.as_ref().is_none_or(Chooser::claim)
    }

    fn could_meet(&self, other: &Self) -> bool {
        let selects = self.chooser.as_ref().zip(other.chooser.as_ref());
        self.is_open() && other.is_open() && !selects.is_some_and(|(a, b)| a.is_same_select(b))
    }
}

struct State<T> {
    /// Senders with their messages. A receiver takes the message out.
    offers: WaitList<Option<T>>,
    /// The stamps that measured parties exchange, by the number of the offer's entry.
    stamps: Vec<Stamp>,
    /// The send arms of selects, those of threads and those of futures.
    arms: [WaitList<Party>; 2],
    receivers: WaitList<Party>,
    /// Those who only wait for a side to become ready. Any change wakes them all.
    watchers: Rare<Watchers>,
    deals: Table<Deal<T>>,
    strays: VecDeque<T>,
    is_closed: bool,
    closed_at: Stamp,
}

type Guard<'a, T> = LockGuard<'a, State<T>>;

impl<T> State<T> {
    /// Takes a waiter off its list who could meet another one, if there is such a pair. A select
    /// that is shut is passed over, since it comes back to enlist or to leave.
    #[inline(always)]
    fn next_to_act(&mut self) -> Option<Waker> {
        if self.receivers.is_empty() {
            return None;
        }
        if !self.offers.is_empty() || !self.strays.is_empty() || self.is_spent() {
            return self
                .receivers
                .pop_where(Party::is_open)
                .map(|(waker, _)| waker);
        }
        if self.arms.iter().all(WaitList::is_empty) {
            return None;
        }
        self.next_arm_to_act()
    }

    #[inline(never)]
    fn next_arm_to_act(&mut self) -> Option<Waker> {
        let Self {
            arms, receivers, ..
        } = self;
        let has_partner = |arm: &Party| receivers.notes().any(|receiver| arm.could_meet(receiver));
        arms.iter_mut()
            .find_map(|arms| Some(arms.pop_where(has_partner)?.0))
    }

    /// Commits a waiting receiver that is `eligible` to a new deal, which holds its waker.
    #[inline]
    fn claim_receiver(&mut self, eligible: impl Fn(&Party) -> bool) -> Option<DealId> {
        let may_claim = |party: &Party| self.strays.is_empty() && eligible(party) && party.claim();
        let (waker, party) = self.receivers.pop_where(may_claim)?;
        let id = self.deals.insert(Deal::Open(waker));
        party.deal = Some(DealId(id));
        party.stamp.follow();
        Some(DealId(id))
    }

    /// Puts the message into a deal that is open, and gives the receiver's waker.
    #[inline]
    fn fill(&mut self, DealId(id): DealId, message: T) -> Option<Waker> {
        match std::mem::replace(&mut self.deals[id], Deal::Filled(message, Stamp::now())) {
            Deal::Open(receiver) => Some(receiver),
            _ => unreachable!("the deal is open"),
        }
    }

    #[cold]
    fn stamp(&mut self, offer: usize) -> &mut Stamp {
        self.stamps
            .resize_with(self.stamps.len().max(offer + 1), Stamp::default);
        &mut self.stamps[offer]
    }

    /// Whether the channel is closed, and no message can stray any more.
    #[inline]
    fn is_spent(&self) -> bool {
        self.is_closed
            && (self.deals.is_empty()
                || !self
                    .deals
                    .iter()
                    .any(|(_, deal)| matches!(deal, Deal::Filled(..))))
    }

    /// Gives up one party's share of a deal. Returns the receiver's waker if the deal was open.
    fn break_deal(&mut self, DealId(id): DealId) -> Option<Waker> {
        match std::mem::replace(&mut self.deals[id], Deal::Broken) {
            Deal::Open(waker) => return Some(waker),
            Deal::Filled(message, _) => self.strays.push_back(message),
            Deal::Broken => {}
        }
        self.deals.remove(id);
        None
    }
}

/// Unlocks after a change, and wakes `woken` and whoever should act now.
#[inline(always)]
fn unlock<T>(mut state: Guard<'_, T>, woken: Option<Waker>) {
    let next = state.next_to_act();
    if state.watchers.get().is_none() {
        drop(state);
    } else {
        watching::unlock_and_wake(state);
    }
    woken.into_iter().for_each(Waker::wake);
    next.into_iter().for_each(Waker::wake);
}

pub(in crate::channel) struct Rendezvous<T>(Lock<State<T>>);

impl<T> Rendezvous<T> {
    pub(in crate::channel) fn new() -> Self {
        Self(new_lock(State {
            offers: WaitList::new(),
            stamps: Vec::new(),
            arms: [WaitList::new(), WaitList::new()],
            receivers: WaitList::new(),
            watchers: Rare::EMPTY,
            deals: Table::new(),
            strays: VecDeque::new(),
            is_closed: false,
            closed_at: Stamp::EMPTY,
        }))
    }

    pub(in crate::channel) fn is_closed(&self) -> bool {
        self.0.lock().is_closed
    }

    /// Says whether it has closed the channel, which was open.
    pub(in crate::channel) fn close(&self) -> bool {
        let mut state = self.0.lock();
        let was_closed = std::mem::replace(&mut state.is_closed, true);
        if !was_closed {
            state.closed_at = Stamp::now();
        }
        let arms = state
            .arms
            .each_mut()
            .map(WaitList::pop_all)
            .into_iter()
            .flatten();
        let woken = arms
            .chain(state.offers.pop_all())
            .chain(state.receivers.pop_all())
            .chain(state.pop_watchers());
        drop(state);
        woken.for_each(Waker::wake);
        !was_closed
    }

    pub(in crate::channel) fn discard(&self) {
        let mut strays = std::mem::take(&mut self.0.lock().strays);
        drop_all(|| strays.pop_front());
    }
}
