//! Counts of what the scheduler has done. They order nothing.

use crossbeam_utils::CachePadded;

use crate::base::shim::hint::{AtomicU64, AtomicUsize, Ordering::Relaxed};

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

#[derive(Default)]
pub(in crate::scheduler) struct Tally {
    steals: CachePadded<AtomicU64>,
    parks: AtomicU64,
    barriers: AtomicU64,
    tried: AtomicUsize,
    refused: AtomicUsize,
}

impl Tally {
    pub(in crate::scheduler) fn stole(&self) {
        self.steals.fetch_add(1, Relaxed);
    }

    pub(in crate::scheduler) fn parked(&self) {
        self.parks.fetch_add(1, Relaxed);
    }

    pub(in crate::scheduler) fn interrupted(&self) {
        self.barriers.fetch_add(1, Relaxed);
    }

    pub(in crate::scheduler) fn next_thread_index(&self) -> usize {
        self.tried.fetch_add(1, Relaxed)
    }

    pub(in crate::scheduler) fn thread_refused(&self) {
        self.refused.fetch_add(1, Relaxed);
    }

    pub(in crate::scheduler) fn read(&self, workers: usize, threads: usize) -> Counters {
        Counters {
            steals: self.steals.load(Relaxed),
            parks: self.parks.load(Relaxed),
            barriers: self.barriers.load(Relaxed),
            spare_threads: self
                .tried
                .load(Relaxed)
                .saturating_sub(self.refused.load(Relaxed) + workers),
            threads,
        }
    }
}
