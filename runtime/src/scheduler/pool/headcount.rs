//! How many threads a runtime has, and how many of them are blocked, in one word. So a wait needs no
//! lock to learn that its stand-in is there.

use crossbeam_utils::CachePadded;

use crate::base::shim::atomic::{AtomicU64, Ordering::Relaxed};

const THREAD: u64 = 1;
const AWAY: u64 = 1 << 32;

#[derive(Debug, Clone, Copy)]
pub(in crate::scheduler) struct Heads {
    /// Those that are alive or being started. It changes under the lock of the list of threads.
    pub(in crate::scheduler) threads: usize,
    /// Those that are blocked or serve, for each of which another stands in.
    pub(in crate::scheduler) away: usize,
}

impl Heads {
    fn of(word: u64) -> Self {
        Self {
            threads: (word % AWAY) as usize,
            away: (word / AWAY) as usize,
        }
    }

    /// How many are free to hold slots.
    pub(in crate::scheduler) fn present(self) -> usize {
        self.threads.saturating_sub(self.away)
    }
}

/// Relaxed throughout: the word guards no data, and each change sees all earlier ones.
pub(in crate::scheduler) struct Headcount(CachePadded<AtomicU64>);

impl Headcount {
    pub(super) fn new() -> Self {
        Self(CachePadded::new(AtomicU64::new(0)))
    }

    pub(in crate::scheduler) fn get(&self) -> Heads {
        Heads::of(self.0.load(Relaxed))
    }

    pub(super) fn add_thread(&self) {
        self.0.fetch_add(THREAD, Relaxed);
    }

    pub(super) fn remove_threads(&self, count: usize) {
        self.0.fetch_sub(count as u64 * THREAD, Relaxed);
    }

    /// Removes a thread if more than `workers` are present.
    pub(super) fn remove_spare(&self, workers: usize) -> bool {
        let remove = |word| (Heads::of(word).present() > workers).then(|| word - THREAD);
        self.0.fetch_update(Relaxed, Relaxed, remove).is_ok()
    }

    /// Gives the counts from before.
    pub(super) fn add_away(&self, count: usize) -> Heads {
        Heads::of(self.0.fetch_add(count as u64 * AWAY, Relaxed))
    }

    pub(super) fn remove_away(&self, count: usize) {
        self.0.fetch_sub(count as u64 * AWAY, Relaxed);
    }
}
