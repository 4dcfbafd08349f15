//! How a loop is cut into chunks.

use std::ops::Range;

use super::bound;

/// How a loop's items are grouped into chunks, and the chunks given to workers.
///
/// A chunk is a task: its items run in order on one thread. So items that wait for each other need
/// chunks of one. Under every schedule an idle worker takes over chunks that have not started. Under
/// `Auto` it may also take the later items of a chunk, except in a reduction.
///
/// A reduction must not depend on the number of workers, so there the schedule only sets the size
/// of the chunks, which are spread by stealing: `n` items for `StaticChunks(n)` and `Dynamic(n)`,
/// the size of `Auto` for `Static`, and the larger of the two for `Guided(n)`.
///
/// A loop panics if its schedule has a chunk size of zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Schedule {
    /// Up to 256 chunks, or more of 4,096 items, spread by stealing. Suits even and uneven loops.
    ///
    /// However its items block, the loop holds about 256 threads beside the workers', together with
    /// the `Auto` loops and iterators inside it. A chunk may always wait for an earlier one. It may
    /// wait for a later one only if those loops have at most 256 chunks in all, or both chunks are
    /// of the outermost loop and that has at most 256. The other schedules have no such bound.
    #[default]
    Auto,
    /// One block of equal size for each worker.
    Static,
    /// Chunks of this size, dealt to the workers in turn.
    StaticChunks(usize),
    /// Chunks of this size, taken in index order by whichever worker is free.
    Dynamic(usize),
    /// Like `Dynamic`, with chunks that shrink with the remaining work down to this size.
    Guided(usize),
}

impl Schedule {
    #[track_caller]
    pub(crate) fn check(self) {
        assert!(
            !matches!(
                self,
                Self::StaticChunks(0) | Self::Dynamic(0) | Self::Guided(0)
            ),
            "Schedule::{self:?} has a chunk size of zero; a chunk needs at least one item"
        );
    }

    /// The chunk that a lane gets at its turn, when chunks are dealt to `lanes` in rotation. It is
    /// never empty.
    #[inline]
    pub(crate) fn dealt_chunk(
        self,
        range: &Range<usize>,
        lanes: usize,
        lane: usize,
        turn: usize,
    ) -> Option<Range<usize>> {
        let len = range.len();
        let (offset, size) = match self {
            Self::Auto | Self::Static if turn > 0 || lane >= len => return None,
            Self::Auto | Self::Static => {
                let (share, extra) = (len / lanes, len % lanes);
                (
                    lane * share + lane.min(extra),
                    share + usize::from(lane < extra),
                )
            }
            Self::StaticChunks(size) | Self::Dynamic(size) | Self::Guided(size) => {
                let chunk = turn.checked_mul(lanes)?.checked_add(lane)?;
                (
                    chunk.checked_mul(size).filter(|&offset| offset < len)?,
                    size,
                )
            }
        };
        let start = range.start + offset;
        Some(start..start + size.min(len - offset))
    }

    /// The size of the leaves of a tree over `len` items. It never depends on the workers.
    pub(crate) fn leaf_size(self, len: usize) -> usize {
        // A power of two leaves no scalar remainder in a vectorised loop.
        let auto = len.div_ceil(bound::CHUNKS).next_power_of_two().min(4096);
        match self {
            Self::Auto | Self::Static => auto,
            Self::StaticChunks(size) | Self::Dynamic(size) => size,
            Self::Guided(least) => auto.max(least),
        }
    }
}
