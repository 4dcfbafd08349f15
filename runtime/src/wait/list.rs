//! The one wait list.
//!
//! A blocked thread and a suspended future are both a `Waker`. Entries live in the list's own
//! [`Store`], linked by index, so a waiter needs no pinning, may be leaked, and leaves in constant
//! time. The owner keeps the list under a lock. Wakers and notes are foreign code, so every method
//! hands them out, to be woken or dropped outside that lock.

use std::num::NonZeroUsize;
use std::task::Waker;

use crate::base::table::Store;

const NONE: u32 = u32::MAX;
/// In place of `previous`: the entry has no ticket.
const VACANT: u32 = u32::MAX - 1;

/// A waiter's claim to its entry, which stays until the ticket is given back.
#[derive(Debug)]
pub(crate) struct Ticket(NonZeroUsize);

impl Ticket {
    #[inline]
    fn new(index: u32) -> Self {
        Self(NonZeroUsize::MIN.saturating_add(index as usize))
    }

    /// A small number that no other waiter in the list has at the moment.
    pub(crate) fn number(&self) -> usize {
        self.index() as usize
    }

    #[inline]
    fn index(&self) -> u32 {
        (self.0.get() - 1) as u32
    }
}

#[derive(Debug)]
struct Entry<N> {
    /// `None` while the entry is not in the queue, as after a wake-up.
    waker: Option<Waker>,
    previous: u32,
    next: u32,
    note: N,
}

/// Waiters in the order of their arrival, each with a note that it shares with its wakers.
#[derive(Debug)]
pub(crate) struct WaitList<N = ()> {
    entries: Store<Entry<N>>,
    /// The entries without a ticket, linked by `next`.
    vacant: u32,
    tickets: u32,
    first: u32,
    last: u32,
}

impl<N: Default> WaitList<N> {
    /// An empty list keeps room for this many entries.
    const KEPT: usize = 64;

    pub(crate) const fn new() -> Self {
        Self {
            entries: Store::new(),
            vacant: NONE,
            tickets: 0,
            first: NONE,
            last: NONE,
        }
    }

    /// Whether nobody is queued.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.first == NONE
    }

    /// How many have a ticket.
    #[inline]
    pub(crate) fn waiters(&self) -> usize {
        self.tickets as usize
    }

    /// The number of the longest waiter's ticket.
    pub(crate) fn first_number(&self) -> Option<usize> {
        (!self.is_empty()).then_some(self.first as usize)
    }

    /// The waiter's note. It gets an entry if it has none.
    #[inline]
    pub(crate) fn note(&mut self, ticket: &mut Option<Ticket>) -> &mut N {
        let index = self.index(ticket);
        &mut self.entries[index as usize].note
    }

    /// Makes sure that the waiter is queued with `waker`. One that is still queued keeps its place,
    /// and gets its earlier waker back.
    #[must_use]
    #[inline(always)]
    pub(crate) fn enqueue(&mut self, ticket: &mut Option<Ticket>, waker: &Waker) -> Option<Waker> {
        let index = self.index(ticket);
        let entry = &mut self.entries[index as usize];
        if let Some(queued) = &mut entry.waker {
            return (!queued.will_wake(waker)).then(|| std::mem::replace(queued, waker.clone()));
        }
        (entry.waker, entry.previous, entry.next) = (Some(waker.clone()), self.last, NONE);
        match self.last {
            NONE => self.first = index,
            last => self.entries[last as usize].next = index,
        }
        self.last = index;
        None
    }

    #[inline]
    fn index(&mut self, ticket: &mut Option<Ticket>) -> u32 {
        let allocate = || {
            if self.vacant == NONE {
                self.grow();
            }
            self.tickets += 1;
            let entry = &mut self.entries[self.vacant as usize];
            entry.previous = NONE;
            Ticket::new(std::mem::replace(&mut self.vacant, entry.next))
        };
        ticket.get_or_insert_with(allocate).index()
    }

    #[cold]
    fn grow(&mut self) {
        while self.vacant == NONE {
            let places = self.entries.places();
            assert!(places <= VACANT as usize / 2, "too many waiters");
            // Most lists never see a second waiter.
            self.entries.grow(places.max(1), |index| Entry {
                waker: None,
                previous: VACANT,
                next: std::mem::replace(&mut self.vacant, index as u32),
                note: N::default(),
            });
        }
    }

    /// The notes of those who are queued, longest waiter first.
    #[inline]
    pub(crate) fn notes(&self) -> impl Iterator<Item = &N> {
        std::iter::successors(self.entry(self.first), |entry| self.entry(entry.next))
            .map(|entry| &entry.note)
    }

    #[inline(always)]
    fn entry(&self, index: u32) -> Option<&Entry<N>> {
        (index != NONE).then(|| &self.entries[index as usize])
    }

    /// The waker that is queued just before this ticket's.
    pub(crate) fn waker_before(&self, ticket: &Ticket) -> Option<&Waker> {
        let entry = self
            .entry(ticket.index())
            .filter(|entry| entry.waker.is_some())?;
        self.entry(entry.previous)?.waker.as_ref()
    }

    /// Takes the longest waiter off the queue.
    #[inline]
    pub(crate) fn pop(&mut self) -> Option<Waker> {
        self.pop_where(|_| true).map(|(waker, _)| waker)
    }

    /// Takes the longest waiter whose note is accepted off the queue.
    #[inline]
    pub(crate) fn pop_where(
        &mut self,
        mut accept: impl FnMut(&N) -> bool,
    ) -> Option<(Waker, &mut N)> {
        let mut index = self.first;
        loop {
            let entry = self.entry(index)?;
            if accept(&entry.note) {
                return Some((self.unlink(index)?, &mut self.entries[index as usize].note));
            }
            index = entry.next;
        }
    }

    /// Empties the queue. It allocates only for more than one waiter.
    pub(crate) fn pop_all(&mut self) -> impl Iterator<Item = Waker> + use<N> {
        let first = self.pop();
        let others: Vec<Waker> = std::iter::from_fn(|| self.pop()).collect();
        first.into_iter().chain(others)
    }

    /// Ends a wait, and gives the note back, and the waker if it was still queued.
    #[inline(always)]
    pub(crate) fn leave(&mut self, ticket: Ticket) -> (Option<Waker>, N) {
        let waker = self.unlink(ticket.index());
        self.tickets -= 1;
        if ticket.number() >= self.entries.places() {
            return (waker, self.remove_straggler(ticket));
        }
        let entry = &mut self.entries[ticket.number()];
        let note = std::mem::take(&mut entry.note);
        entry.previous = VACANT;
        entry.next = std::mem::replace(&mut self.vacant, ticket.index());
        self.shrink_if_sparse();
        (waker, note)
    }

    #[cold]
    fn remove_straggler(&mut self, ticket: Ticket) -> N {
        let entry = self.entries.take_straggler(ticket.number());
        self.shrink_if_sparse();
        entry.expect("a ticket has its entry").note
    }

    #[inline(always)]
    fn shrink_if_sparse(&mut self) {
        if self.entries.is_sparse(self.tickets as usize, Self::KEPT) {
            self.entries.shrink(|entry| entry.previous != VACANT);
            self.vacant = NONE;
        }
    }

    #[inline(always)]
    fn unlink(&mut self, index: u32) -> Option<Waker> {
        let entry = &mut self.entries[index as usize];
        let (waker, previous, next) = (entry.waker.take()?, entry.previous, entry.next);
        match previous {
            NONE => self.first = next,
            _ => self.entries[previous as usize].next = next,
        }
        match next {
            NONE => self.last = previous,
            _ => self.entries[next as usize].previous = previous,
        }
        Some(waker)
    }
}
