//! The size of an iterator's chunks.

use super::plumbing::{Consumer, Part, Place, State};
use super::{IndexedParallelIterator, ParallelIterator};
use crate::Schedule;
use crate::parallel::bound::CHUNKS;

/// What the user has asked of the chunks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Grain {
    pub(super) schedule: Option<Schedule>,
    pub(super) min_len: usize,
    pub(super) max_len: Option<usize>,
    pub(super) is_adaptive: bool,
    /// How many values each item holds, if the source gives runs of them.
    pub(super) weight: usize,
    /// That of the stages before one that needs positions, which no consumer passes through.
    pub(super) state: State,
}

impl Grain {
    /// Keeps the limits of both, and the later schedule.
    #[inline]
    pub(super) fn then(self, later: Self) -> Self {
        Self {
            schedule: later.schedule.or(self.schedule),
            min_len: self.min_len.max(later.min_len),
            max_len: self.max_len.into_iter().chain(later.max_len).min(),
            is_adaptive: self.is_adaptive || later.is_adaptive,
            weight: self.weight.max(later.weight),
            state: self.state.max(later.state),
        }
    }

    #[inline]
    pub(super) fn chunk_size(self, len: usize, is_costly: bool) -> usize {
        let mut size = self.schedule.unwrap_or_default().leaf_size(len);
        if is_costly && self.schedule.is_none() {
            let values = len.saturating_mul(self.weight.max(1));
            size = len.div_ceil(chunks_with_costly_state(values)).max(size);
        }
        let size = size.min(self.max_len.unwrap_or(usize::MAX));
        size.max(self.min_len).max(1)
    }

    /// Whether the loop's threads are bounded. Chunks of the user's choice may all wait for each other.
    #[inline]
    pub(super) fn is_bounded(self) -> bool {
        matches!(self.schedule, None | Some(Schedule::Auto)) && self.max_len.is_none()
    }

    /// Whether the user has left the size of the chunks open, but for a minimum.
    #[inline]
    pub(super) fn is_free(self) -> bool {
        self.schedule.is_none() && self.max_len.is_none()
    }

    /// Whether the items may be cut in other places from run to run.
    #[inline]
    pub(super) fn allows_cuts<T, C: Consumer<T>>(self, consumer: &C) -> bool {
        let is_unseen = || C::STATE <= State::Unseen && consumer.is_exact();
        self.state == State::None && (self.is_adaptive || is_unseen())
    }
}

/// A few items are most likely dearer than a state, and get a chunk each. Of more, each is taken to
/// be cheaper, down to 16 chunks for 4,096. From 4 million on, the chunks and their size both grow.
fn chunks_with_costly_state(len: usize) -> usize {
    (CHUNKS * CHUNKS / len.max(1))
        .max(len.isqrt() / 128)
        .max(16)
}

/// The iterator of [`schedule`](ParallelIterator::schedule),
/// [`with_adaptive_chunks`](ParallelIterator::with_adaptive_chunks),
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
