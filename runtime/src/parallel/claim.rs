//! OpenMP's schedules: runners that claim chunks from shared counters.
//!
//! Each runner first forks the next one. An idle worker that steals the fork becomes a runner, and
//! so does the spare thread of a chunk that blocks. A fork that nobody took finds no chunk left.

use std::ops::Range;
use std::panic::Location;

use crossbeam_utils::CachePadded;

use super::schedule::Schedule;
use crate::base::shim::hint::{AtomicU64, Ordering::Relaxed};
use crate::observe::trace::{self, Aside, Branches};
use crate::scheduler::constructs::join::join;
use crate::scheduler::pool::task::region::Region;

/// Hands out each index of a range once. The counters order nothing; `join` does.
pub(crate) struct Dealer {
    range: Range<usize>,
    schedule: Schedule,
    workers: usize,
    /// How far each lane has got. The static schedules have a lane for each worker, others one.
    /// Claims go on past the last chunk, which would wrap a 32-bit counter in the longest loops.
    lanes: Box<[CachePadded<AtomicU64>]>,
}

impl Dealer {
    pub(crate) fn new(range: Range<usize>, schedule: Schedule, workers: usize) -> Self {
        let is_static = matches!(schedule, Schedule::Static | Schedule::StaticChunks(_));
        let lanes = (0..if is_static { workers } else { 1 })
            .map(|_| CachePadded::default())
            .collect();
        Self {
            range,
            schedule,
            workers,
            lanes,
        }
    }

    /// The next chunk of a lane. It is never empty.
    #[inline]
    pub(crate) fn claim(&self, lane: usize) -> Option<Range<usize>> {
        let (len, counter) = (self.range.len(), &self.lanes[lane]);
        let Schedule::Guided(least) = self.schedule else {
            return self.schedule.dealt_chunk(
                &self.range,
                self.lanes.len(),
                lane,
                counter.fetch_add(1, Relaxed).try_into().ok()?,
            );
        };
        let size_at = |offset: usize| {
            (len - offset)
                .div_ceil(2 * self.workers)
                .max(least)
                .min(len - offset)
        };
        let advance =
            |offset| (offset < len as u64).then(|| offset + size_at(offset as usize) as u64);
        let offset = counter.fetch_update(Relaxed, Relaxed, advance).ok()? as usize;
        Some(self.range.start + offset..self.range.start + offset + size_at(offset))
    }

    /// Runs all chunks, unless the region is cancelled.
    pub(super) fn run(&self, region: &Region, chunk: &(impl Fn(Range<usize>) + Sync)) {
        match trace::is_on() {
            false => self.runner::<false>(0, region, chunk),
            true => self.run_measured(region, chunk),
        }
    }

    /// Chunks do not depend on each other, though one runner takes several. Those whose size
    /// follows from the number of workers count as the smaller ones that more workers would get.
    #[cold]
    fn run_measured(&self, region: &Region, chunk: &(dyn Fn(Range<usize>) + Sync)) {
        let (branches, size) = (
            Branches::new(Location::caller()),
            self.schedule.leaf_size(self.range.len()),
        );
        self.runner::<true>(0, region, &|whole: Range<usize>| {
            for start in whole
                .clone()
                .step_by(size)
                .take_while(|_| !region.is_cancelled())
            {
                branches.branch(|| chunk(start..start + size.min(whole.end - start)));
            }
        });
    }

    fn runner<const IS_MEASURED: bool>(
        &self,
        number: usize,
        region: &Region,
        chunk: &(impl Fn(Range<usize>) + Sync),
    ) {
        // The claims of one runner would make a chain that more workers do not have.
        let _aside = IS_MEASURED.then(Aside::new);
        let mut lanes = (0..self.lanes.len())
            .map(|step| (number + step) % self.lanes.len())
            .peekable();
        let mut claim = move || {
            while !region.is_cancelled() {
                match self.claim(*lanes.peek()?) {
                    None => _ = lanes.next(),
                    claimed => return claimed,
                }
            }
            None
        };
        let Some(first) = claim() else { return };
        let run_mine = move || {
            region.guard(|| {
                std::iter::once(first)
                    .chain(std::iter::from_fn(claim))
                    .for_each(chunk)
            })
        };
        join(run_mine, || {
            self.runner::<IS_MEASURED>(number + 1, region, chunk)
        });
    }
}

#[cfg(all(test, not(workspan_loom)))]
mod tests {
    use super::*;

    #[test]
    fn the_longest_loop_of_a_32_bit_target_does_not_start_again() {
        let end = u32::MAX as usize;
        let dealer = Dealer::new(0..end, Schedule::Dynamic(1), 2);
        dealer.lanes[0].store((u32::MAX - 1).into(), Relaxed);
        assert_eq!(dealer.claim(0), Some(end - 1..end));
        assert_eq!([(); 3].map(|()| dealer.claim(0)), [None, None, None]);
    }
}
