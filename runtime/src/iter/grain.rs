//! The size of an iterator's chunks.

use super::plumbing::{Consumer, Part, Place};
use super::{IndexedParallelIterator, ParallelIterator};
use crate::Schedule;

/// What the user has asked of the chunks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Grain {
    pub(super) schedule: Option<Schedule>,
    pub(super) min_len: usize,
    pub(super) max_len: Option<usize>,
}

impl Grain {
    /// Keeps the limits of both, and the later schedule.
    #[inline]
    pub(super) fn then(self, later: Self) -> Self {
        Self {
            schedule: later.schedule.or(self.schedule),
            min_len: self.min_len.max(later.min_len),
            max_len: self.max_len.into_iter().chain(later.max_len).min(),
        }
    }

    #[inline]
    pub(super) fn leaf_size(self, len: usize) -> usize {
        let size = self.schedule.unwrap_or_default().leaf_size(len);
        let size = size.min(self.max_len.unwrap_or(usize::MAX));
        size.max(self.min_len).max(1)
    }

    /// Whether the loop's threads are bounded. Chunks of the user's choice may all wait for each other.
    #[inline]
    pub(super) fn is_bounded(self) -> bool {
        matches!(self.schedule, None | Some(Schedule::Auto)) && self.max_len.is_none()
    }

    /// Whether leaves larger than [`Self::leaf_size`] are within the user's wishes.
    #[inline]
    pub(super) fn may_grow(self) -> bool {
        self.schedule.is_none() && self.max_len.is_none()
    }
}

/// The iterator of [`schedule`](ParallelIterator::schedule),
/// [`with_min_len`](IndexedParallelIterator::with_min_len) and
/// [`with_max_len`](IndexedParallelIterator::with_max_len).
#[derive(Clone, Debug)]
#[must_use = "an iterator does nothing until it is consumed"]
pub struct Scheduled<I> {
    pub(super) base: I,
    pub(super) grain: Grain,
}

impl<I: ParallelIterator> ParallelIterator for Scheduled<I> {
    type Item = I::Item;

    #[inline]
    fn drive<C: Consumer<I::Item>>(
        self,
        place: Place<'_>,
        grain: Grain,
        consumer: &C,
    ) -> Option<C::Output> {
        self.base.drive(place, self.grain.then(grain), consumer)
    }

    fn opt_len(&self) -> Option<usize> {
        self.base.opt_len()
    }
}

impl<I: IndexedParallelIterator> IndexedParallelIterator for Scheduled<I> {
    fn part(&mut self) -> impl Part<Item = I::Item> {
        self.base.part()
    }

    fn grain(&self) -> Grain {
        self.base.grain().then(self.grain)
    }
}
