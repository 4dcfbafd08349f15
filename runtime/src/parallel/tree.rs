//! Running a range as a binary tree of `join`s.
//!
//! The tree's shape follows from the range and the leaf size alone, so a reduction combines the
//! same values in the same order whoever runs its parts.

use std::ops::Range;

use super::bound::{self, Loop, Thieves, join_in};
use super::schedule::Schedule;
use crate::scheduler::pool::task::region::Region;

/// Leaves are numbered from zero. An inner node is named by the first leaf of its right half, and
/// the lowest set bit of that number is the size of its left half. So a fork carries one number.
struct Tree<'a, L, C> {
    region: &'a Region,
    range: Range<usize>,
    leaf_size: usize,
    leaves: usize,
    thieves: Thieves,
    leaf: L,
    combine: C,
}

/// How many of `len` items lie left of the root, or `None` if they are one leaf. This gives the
/// same shape to a tree that carries its items along instead of naming them by number.
#[inline(always)]
pub(crate) fn left_len(len: usize, leaf_size: usize) -> Option<usize> {
    if len <= leaf_size {
        return None;
    }
    // The largest doubling of a leaf that is less than `len`, found without a division.
    let aligned = leaf_size << ((len - 1).ilog2() - leaf_size.ilog2());
    Some(if aligned < len { aligned } else { aligned / 2 })
}

/// Runs `leaf` on the chunks of a schedule, and combines the results in order.
///
/// `leaf` gives `None` only after it has cancelled the region, and so does this.
pub(super) fn run<T: Send>(
    region: &Region,
    range: Range<usize>,
    schedule: Schedule,
    leaf: impl Fn(Range<usize>) -> Option<T> + Sync,
    combine: impl Fn(T, T) -> T + Sync,
) -> Option<T> {
    let leaf_size = schedule.leaf_size(range.len());
    let leaves = range.len().div_ceil(leaf_size);
    let run = |thieves| {
        Tree {
            region,
            range,
            leaf_size,
            leaves,
            thieves,
            leaf,
            combine,
        }
        .rest_from(0)
    };
    if schedule == Schedule::Auto {
        bound::run(leaves, run)
    } else {
        run(Thieves::All)
    }
}

impl<L: Sync, C: Sync> Loop for Tree<'_, L, C> {
    fn thieves(&self) -> Thieves {
        self.thieves
    }
}

impl<T, L, C> Tree<'_, L, C>
where
    T: Send,
    L: Fn(Range<usize>) -> Option<T> + Sync,
    C: Fn(T, T) -> T + Sync,
{
    /// The leaves from `first` on: the largest full subtree that is not all of them, and the rest.
    fn rest_from(&self, first: usize) -> Option<T> {
        let Some(level) = (self.leaves - first).saturating_sub(1).checked_ilog2() else {
            return self.run_leaf(first);
        };
        let size = 1 << level;
        let full = || {
            if size == 1 {
                self.run_leaf(first)
            } else {
                self.full(first + size / 2)
            }
        };
        self.merge(join_in(self, full, move |tree| {
            tree.rest_from(first + size)
        }))
    }

    #[inline(always)]
    fn full(&self, node: usize) -> Option<T> {
        let step = (node & node.wrapping_neg()) / 2;
        self.merge(if step == 0 {
            let left = move || self.run_leaf(node - 1);
            join_in(self, left, move |tree| tree.run_leaf(node))
        } else if self.region.is_cancelled() {
            return None;
        } else {
            let (left, right) = (node - step, node + step);
            join_in(self, move || self.full(left), move |tree| tree.full(right))
        })
    }

    #[inline(always)]
    fn run_leaf(&self, number: usize) -> Option<T> {
        if self.region.is_cancelled() {
            return None;
        }
        let start = self.range.start + number * self.leaf_size;
        let end = start + self.leaf_size.min(self.range.end - start);
        self.region.guard(|| (self.leaf)(start..end))?
    }

    #[inline(always)]
    fn merge(&self, (left, right): (Option<T>, Option<T>)) -> Option<T> {
        self.region.guard(|| Some((self.combine)(left?, right?)))?
    }
}
