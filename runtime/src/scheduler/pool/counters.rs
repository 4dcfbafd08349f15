//! Counts of what the scheduler has done. They order nothing.

use crate::base::shim::hint::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use crate::scheduler::pool::seats::Seats;

/// What a runtime has done since it was built; see [`Runtime::counters`](crate::Runtime::counters).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// How often a thread took work from another. A batch counts once.
    pub steals: u64,
    /// How often a thread parked, idle or in a wait.
    pub parks: u64,
    /// How often a thread interrupted all running cores, to take forks from threads that kept them.
    pub barriers: u64,
    /// How many threads were started to stand in for blocked ones, or for work that has waited too long.
    pub spare_threads: usize,
    /// How many worker and spare threads are alive now.
    pub threads: usize,
}

/// One seat's share. Only its owner counts here.
#[derive(Default)]
pub(in crate::scheduler) struct SeatTally {
    steals: AtomicU64,
    parks: AtomicU64,
}

impl SeatTally {
    pub(in crate::scheduler) fn stole(&self) {
        self.steals.store(self.steals.load(Relaxed) + 1, Relaxed);
    }

    pub(in crate::scheduler) fn parked(&self) {
        self.parks.store(self.parks.load(Relaxed) + 1, Relaxed);
    }
}

/// The counts of what is slow anyway.
#[derive(Default)]
pub(in crate::scheduler) struct Tally {
    barriers: AtomicU64,
    tried: AtomicUsize,
    refused: AtomicUsize,
}

impl Tally {
    pub(in crate::scheduler) fn interrupted(&self) {
        self.barriers.fetch_add(1, Relaxed);
    }

    pub(in crate::scheduler) fn next_thread_index(&self) -> usize {
        self.tried.fetch_add(1, Relaxed)
    }

    pub(in crate::scheduler) fn thread_refused(&self) {
        self.refused.fetch_add(1, Relaxed);
    }

    pub(in crate::scheduler) fn read(
        &self,
        seats: &Seats,
        workers: usize,
        threads: usize,
    ) -> Counters {
        let tallies = || seats.iter().map(|seat| &seat.tally);
        Counters {
            steals: tallies().map(|it| it.steals.load(Relaxed)).sum(),
            parks: tallies().map(|it| it.parks.load(Relaxed)).sum(),
            barriers: self.barriers.load(Relaxed),
            spare_threads: self
                .tried
                .load(Relaxed)
                .saturating_sub(self.refused.load(Relaxed) + workers),
            threads,
        }
    }
}
