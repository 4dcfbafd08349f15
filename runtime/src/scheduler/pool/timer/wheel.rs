//! Deadlines in a hierarchical wheel of base two, also known as a radix heap.
//!
//! Times are nanoseconds. A deadline lies in the bucket of the highest bit in which it differs from
//! the wheel's `time`, so adding and removing one take constant time, and lower buckets are due
//! earlier. When the time moves, the buckets up to its own highest changed bit are sorted anew. That
//! only moves an entry down. A bucket knows its earliest deadline, so nothing is rounded to a tick,
//! and nobody wakes only to sort.

use std::task::Waker;

use crate::base::table::Table;

pub(super) const NEVER: u64 = u64::MAX;

/// The end of a list.
const END: usize = usize::MAX;

struct Entry {
    deadline: u64,
    waker: Waker,
    newer: usize,
    older: usize,
}

#[derive(Clone, Copy)]
struct Bucket {
    newest: usize,
    /// No deadline here is earlier. The one that was may have been removed.
    earliest: u64,
}

const EMPTY: Bucket = Bucket {
    newest: END,
    earliest: NEVER,
};

/// Names an entry, until the wheel's time reaches the deadline and the entry fires.
#[derive(Clone, Copy)]
pub(super) struct Key {
    index: usize,
    deadline: u64,
}

impl Key {
    #[inline]
    pub(super) fn has_fired_by(self, time: u64) -> bool {
        self.deadline <= time
    }
}

pub(super) struct Wheel {
    time: u64,
    entries: Table<Entry>,
    buckets: [Bucket; u64::BITS as usize],
}

impl Wheel {
    pub(crate) fn new() -> Self {
        Self {
            time: 0,
            entries: Table::new(),
            buckets: [EMPTY; _],
        }
    }

    pub(super) fn time(&self) -> u64 {
        self.time
    }

    /// A deadline that has passed counts as the next nanosecond. The time must not be `NEVER`.
    #[inline]
    pub(super) fn insert(&mut self, deadline: u64, waker: Waker) -> Key {
        let deadline = deadline.max(self.time + 1);
        let index = self.entries.insert(Entry {
            deadline,
            waker,
            newer: END,
            older: END,
        });
        self.link(index);
        Key { index, deadline }
    }

    /// Gives the waker back, unless it has fired.
    #[inline]
    pub(super) fn remove(&mut self, key: Key) -> Option<Waker> {
        (!key.has_fired_by(self.time)).then(|| {
            let entry = self.entries.remove(key.index);
            self.unlink(&entry);
            entry.waker
        })
    }

    /// Whether the entry is still to wake `waker` at `deadline`.
    pub(super) fn will_wake(&self, key: Key, deadline: u64, waker: &Waker) -> bool {
        !key.has_fired_by(self.time)
            && key.deadline == deadline
            && self.entries[key.index].waker.will_wake(waker)
    }

    /// Moves the time on, and adds the wakers that are due to `due`, with their deadlines.
    pub(super) fn advance(&mut self, now: u64, due: &mut Vec<(u64, Waker)>) {
        let highest = self.bucket_of(now);
        self.time = self.time.max(now);
        for index in 0..=highest {
            let mut key = std::mem::replace(&mut self.buckets[index], EMPTY).newest;
            // From the oldest on, so that equal deadlines keep their order.
            while key != END && self.entries[key].older != END {
                key = self.entries[key].older;
            }
            while key != END {
                let Entry {
                    newer, deadline, ..
                } = self.entries[key];
                if deadline <= self.time {
                    due.push((deadline, self.entries.remove(key).waker));
                } else {
                    self.link(key);
                }
                key = newer;
            }
        }
    }

    /// A time before which nothing is due.
    pub(super) fn earliest(&self) -> u64 {
        let first = self.buckets.iter().find(|bucket| bucket.newest != END);
        first.map_or(NEVER, |bucket| bucket.earliest)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.buckets.iter().all(|bucket| bucket.newest == END)
    }

    #[inline]
    fn bucket_of(&self, deadline: u64) -> usize {
        ((deadline.max(self.time) ^ self.time) | 1).ilog2() as usize
    }

    #[inline]
    fn link(&mut self, key: usize) {
        let deadline = self.entries[key].deadline;
        let bucket = &mut self.buckets[self.bucket_of(deadline)];
        bucket.earliest = bucket.earliest.min(deadline);
        let older = std::mem::replace(&mut bucket.newest, key);
        let entry = &mut self.entries[key];
        (entry.newer, entry.older) = (END, older);
        if older != END {
            self.entries[older].newer = key;
        }
    }

    #[inline]
    fn unlink(&mut self, entry: &Entry) {
        if entry.older != END {
            self.entries[entry.older].newer = entry.newer;
        }
        let index = self.bucket_of(entry.deadline);
        match (entry.newer, entry.older) {
            (END, END) => self.buckets[index] = EMPTY,
            (END, older) => self.buckets[index].newest = older,
            (newer, older) => self.entries[newer].older = older,
        }
    }
}

#[cfg(all(test, not(workspan_loom)))]
mod tests {
    use super::*;

    #[test]
    fn the_wheel_fires_what_a_plain_list_would() {
        for seed in 0..if cfg!(miri) { 1 } else { 200 } {
            let mut random = fastrand::Rng::with_seed(seed);
            let (mut wheel, mut now) = (Wheel::new(), 0_u64);
            // Each key, with its deadline until it has fired.
            let mut list: Vec<(Key, Option<u64>)> = Vec::new();
            for _ in 0..1_000 {
                let span = random.u64(..) >> random.u32(24..64);
                match random.u8(..8) {
                    0..4 => {
                        let deadline = (now + span).saturating_sub(2);
                        let key = wheel.insert(deadline, Waker::noop().clone());
                        list.push((key, Some(deadline.max(now + 1))));
                    }
                    4..7 if !list.is_empty() => {
                        let (key, deadline) = list.swap_remove(random.usize(..list.len()));
                        assert_eq!(wheel.remove(key).is_some(), deadline.is_some());
                    }
                    _ => {
                        now += span >> 8;
                        let mut due = Vec::new();
                        wheel.advance(now, &mut due);
                        let mut fired = Vec::from_iter(due.iter().map(|(deadline, _)| *deadline));
                        let mut expected = Vec::new();
                        for (_, deadline) in &mut list {
                            expected.extend(deadline.take_if(|deadline| *deadline <= now));
                        }
                        fired.sort_unstable();
                        expected.sort_unstable();
                        assert_eq!(fired, expected);
                        assert!(wheel.earliest() > now);
                    }
                }
                let first = list.iter().filter_map(|(_, deadline)| *deadline).min();
                assert!(wheel.earliest() <= first.unwrap_or(NEVER));
                assert_eq!(wheel.is_empty(), first.is_none());
            }
        }
    }

    #[test]
    fn a_lone_deadline_is_known_exactly() {
        let mut wheel = Wheel::new();
        wheel.insert(3_600_000_000_123, Waker::noop().clone());
        assert_eq!(wheel.earliest(), 3_600_000_000_123);
    }
}
