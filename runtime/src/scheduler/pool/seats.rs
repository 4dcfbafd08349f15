//! The list of a runtime's seats, and which of them thieves visit.
#![allow(unsafe_code)]

use crossbeam_utils::CachePadded;

use crate::base::lock::{Lock, new_lock};
use crate::base::shim::atomic::AtomicUsize;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::base::shim::{deque, hint};
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::seat::Seat;
use crate::scheduler::pool::task::job::Job;
use crate::scheduler::work::forks::Forks;

/// Whether a seat is listed only for the work that its owner has left in it.
pub(super) struct Vacancy {
    /// It changes under the lock, and is only a hint outside it.
    is_vacant: hint::AtomicBool,
    changing: Lock<()>,
}

impl Vacancy {
    pub(super) fn new() -> Self {
        Self {
            is_vacant: hint::AtomicBool::new(false),
            changing: new_lock(()),
        }
    }
}

/// So many seats share a word and its cache line, which each writes as it wakes or sleeps.
const BITS: usize = 32;

/// All seats of a runtime. They are reused, and freed only with it. Thieves visit those that are
/// *listed*, so threads that are blocked with empty queues cost them nothing.
pub(crate) struct Seats {
    seats: boxcar::Vec<Seat>,
    listed: boxcar::Vec<CachePadded<AtomicUsize>>,
    growing: Lock<()>,
}

impl Seats {
    pub(crate) fn new() -> Self {
        Self {
            seats: boxcar::Vec::new(),
            listed: boxcar::vec![CachePadded::new(AtomicUsize::new(0))],
            growing: new_lock(()),
        }
    }

    pub(in crate::scheduler) fn add(
        &self,
        deques: [deque::Stealer<Job>; 2],
        pool: &Pool,
    ) -> (usize, &Seat) {
        let seat = Seat::new(deques, pool);
        let _growing = self.growing.lock();
        let index = self.seats.push(seat);
        if index / BITS == self.listed.count() {
            self.listed.push(CachePadded::new(AtomicUsize::new(0)));
        }
        (index, &self.seats[index])
    }

    pub(in crate::scheduler) fn get(&self, index: usize) -> &Seat {
        &self.seats[index]
    }

    pub(in crate::scheduler) fn iter(&self) -> impl Iterator<Item = &Seat> {
        self.seats.iter().map(|(_, seat)| seat)
    }

    /// Every seat that was added before this call.
    pub(crate) fn all(&self) -> Vec<&Seat> {
        let _growing = self.growing.lock();
        self.iter().collect()
    }

    /// Only a seat's owner lists it, before it queues anything.
    pub(in crate::scheduler) fn set_listed(&self, index: usize, is_listed: bool) {
        let (word, bit) = (&self.listed[index / BITS], 1 << (index % BITS));
        // Release pairs with the load in `listed_from`.
        if is_listed {
            word.fetch_or(bit, Release);
        } else {
            word.fetch_and(!bit, Release);
        }
    }

    /// For an owner that leaves work behind: a thief may unlist the seat once it is empty.
    pub(in crate::scheduler) fn vacate(&self, index: usize) {
        let vacancy = &self.seats[index].vacancy;
        let _changing = vacancy.changing.lock();
        vacancy.is_vacant.store(true, Relaxed);
    }

    /// For that owner when it is back.
    pub(in crate::scheduler) fn reoccupy(&self, index: usize) {
        let vacancy = &self.seats[index].vacancy;
        let _changing = vacancy.changing.lock();
        if !vacancy.is_vacant.swap(false, Relaxed) {
            self.set_listed(index, true);
        }
    }

    #[inline]
    pub(in crate::scheduler) fn unlist_if_deserted(&self, index: usize, seat: &Seat) {
        let is_deserted = || seat.vacancy.is_vacant.load(Relaxed) && !seat.has_work();
        if is_deserted()
            && let Some(_changing) = seat.vacancy.changing.try_lock()
            && is_deserted()
        {
            seat.vacancy.is_vacant.store(false, Relaxed);
            self.set_listed(index, false);
        }
    }

    pub(crate) fn listed(&self) -> impl Iterator<Item = (usize, &Seat)> {
        self.listed_from(0)
    }

    /// The listed seats from index `start` on, and then those before it.
    pub(in crate::scheduler) fn listed_from(
        &self,
        start: usize,
    ) -> impl Iterator<Item = (usize, &Seat)> {
        let words = self.listed.count();
        let (first, below) = (start / BITS % words, (1 << (start % BITS)) - 1);
        let (mut step, mut base, mut bits) = (0, 0, 0_usize);
        std::iter::from_fn(move || {
            while bits == 0 {
                let mask = match step {
                    0 => !below,
                    _ if step < words => !0,
                    _ if step == words && below != 0 => below,
                    _ => return None,
                };
                let word = if first + step < words {
                    first + step
                } else {
                    first + step - words
                };
                // Acquire pairs with `set_listed`.
                (base, bits) = (word * BITS, self.listed[word].load(Acquire) & mask);
                step += 1;
            }
            let index = base + bits.trailing_zeros() as usize;
            bits &= bits - 1;
            Some((index, &self.seats[index]))
        })
    }

    /// As [`Forks::force`], for all seats.
    pub(super) fn force(&self) -> bool {
        let seats = self.listed().map(|(_, seat)| seat);
        // SAFETY: `Forks::force` calls this behind the barrier, and leaves the signal set.
        Forks::force(seats, |seat| unsafe { seat.closures.force() })
    }

    pub(in crate::scheduler) fn count(&self) -> usize {
        self.seats.count()
    }
}
