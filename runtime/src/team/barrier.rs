//! A barrier that also checks that all who arrive have come the same way.
//!
//! An arrival adds one to the low half of a counter, and a hash of the member's path to the high
//! half. Each member knows what the counter will be when all have arrived with its own hash, so the
//! last arrival itself releases the others. Two counters take turns: one cannot move on before
//! everybody has left it, since that takes a meeting at the other.

use crossbeam_utils::CachePadded;

use crate::WaitError;
use crate::base::shim::atomic::AtomicU64;
use crate::base::shim::atomic::Ordering::SeqCst;
use crate::observe::trace::Mark;
use crate::wait::{Signal, Site, What};

pub(super) struct Barrier {
    size: u64,
    counters: CachePadded<[AtomicU64; 2]>,
    complete: Signal,
    arrivals: [Mark; 2],
}

/// One member's view: what the counters were when it last left each, the next one first.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    bases: [u64; 2],
    next: usize,
}

fn step(path: u64) -> u64 {
    path & !u64::from(u32::MAX) | 1
}

impl Barrier {
    pub(super) fn new(size: usize) -> Self {
        Self {
            size: size as u64,
            counters: CachePadded::new([AtomicU64::new(0), AtomicU64::new(0)]),
            complete: Signal::new(),
            arrivals: [Mark::new(), Mark::new()],
        }
    }

    /// How many have arrived if the counter is `word`, and whether all of them came by `path`.
    #[inline]
    fn tally(place: &Place, word: u64, path: u64) -> (u64, bool) {
        let added = word.wrapping_sub(place.bases[place.next]);
        let count = added & u64::from(u32::MAX);
        (count, added == count.wrapping_mul(step(path)))
    }

    /// Arrives without waiting, and says whether all who are there agree.
    #[inline]
    pub(super) fn arrive(&self, place: &Place, path: u64) -> bool {
        self.arrivals[place.next].reach();
        let word = self.counters[place.next]
            .fetch_add(step(path), SeqCst)
            .wrapping_add(step(path));
        let (count, agree) = Self::tally(place, word, path);
        if count == self.size {
            self.complete.notify_all();
        }
        agree
    }

    /// Waits for the others after an arrival, and says whether all agree.
    #[inline]
    #[track_caller]
    pub(super) fn wait(&self, place: &mut Place, path: u64) -> Result<bool, WaitError> {
        let counter = &self.counters[place.next];
        let (word, agree) = self.complete.wait(Site::here(What::TEAM), || {
            let word = counter.load(SeqCst);
            let (count, agree) = Self::tally(place, word, path);
            (count == self.size || !agree).then_some((word, agree))
        })?;
        self.arrivals[place.next].follow();
        (place.bases[place.next], place.next) = (word, 1 - place.next);
        Ok(agree)
    }

    /// Whether all who are at the next barrier have come by `path`.
    pub(super) fn others_agree(&self, place: &Place, path: u64) -> bool {
        Self::tally(place, self.counters[place.next].load(SeqCst), path).1
    }
}
