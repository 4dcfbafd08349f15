//! Who is running the work that has been stolen from one thread.
//!
//! A thread that waits for a `join` or `finish` may run only what lies under it, and that is with its
//! thieves and with theirs. Following them is known as leapfrogging. All this is only a hint.

use crossbeam_utils::CachePadded;

use crate::base::shim::hint::{AtomicU32, Ordering::Relaxed};

const ENTRIES: usize = 16;
const FREE: u32 = 0;

/// A thief's seat, and the depth in the [tree](crate::scheduler::tree) of what it has stolen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::scheduler) struct Thief {
    pub(in crate::scheduler) seat: usize,
    pub(in crate::scheduler) depth: usize,
}

/// Depths beyond this count as equal.
fn clamped(depth: usize) -> usize {
    depth.min(u16::MAX.into())
}

#[derive(Default)]
pub(in crate::scheduler) struct Thieves(CachePadded<[AtomicU32; ENTRIES]>);

impl Thieves {
    /// Gives the entry, which the thief removes when it is done, or `None` if there is no room.
    pub(in crate::scheduler) fn add(&self, thief: Thief) -> Option<usize> {
        let seat = u16::try_from(thief.seat + 1).ok()?;
        let word = (clamped(thief.depth) as u32) << 16 | u32::from(seat);
        self.0.iter().position(|entry| {
            entry.load(Relaxed) == FREE
                && entry.compare_exchange(FREE, word, Relaxed, Relaxed).is_ok()
        })
    }

    pub(in crate::scheduler) fn remove(&self, entry: usize) {
        self.0[entry].store(FREE, Relaxed);
    }

    /// Those that have stolen at `depth` or deeper.
    pub(in crate::scheduler) fn below(&self, depth: usize) -> impl Iterator<Item = Thief> {
        let words = self.0.iter().map(|entry| entry.load(Relaxed) as usize);
        words.filter_map(move |word| {
            let thief = Thief {
                seat: (word & 0xffff).checked_sub(1)?,
                depth: word >> 16,
            };
            (thief.depth >= clamped(depth)).then_some(thief)
        })
    }
}

#[cfg(all(test, not(workspan_loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_waiter_finds_only_the_thieves_that_are_still_under_it() {
        let (thieves, thief) = (Thieves::default(), |seat, depth| Thief { seat, depth });
        let entries = [thief(0, 2), thief(7, 5), thief(9, 6)].map(|it| thieves.add(it));
        thieves.remove(entries[1].unwrap());
        assert_eq!(Vec::from_iter(thieves.below(3)), [thief(9, 6)]);
        assert_eq!(thieves.below(2).count(), 2);
    }
}
