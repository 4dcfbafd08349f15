//! OpenMP's schedules: runners that claim chunks from shared counters.
//!
//! A tree of forks starts a runner for each worker. Each runner also forks its successor, which the
//! spare thread of a chunk that blocks can take. A fork that nobody took finds no chunk left.
//! Whichever fork a thief takes, it starts a lane that has no runner, if there is one.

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
    /// The next turn of each lane. The static schedules have a lane for each worker, others one.
    /// Claims go on past the last chunk, which would wrap a 32-bit counter in the longest loops.
    lanes: Box<[CachePadded<AtomicU64>]>,
    /// How many of several lanes have had a runner.
    started: AtomicU64,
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
            started: AtomicU64::new(0),
        }
    }

    /// The chunks that the caller gets from a lane. None is empty.
    #[inline]
    pub(crate) fn claims(&self, lane: usize) -> Claims<'_> {
        Claims {
            dealer: self,
            lane,
            turn: 0,
            offset: 0,
        }
    }

    /// Runs all chunks, unless the region is cancelled.
    pub(super) fn run(&self, region: &Region, chunk: &(impl Fn(Range<usize>) + Sync)) {
        match trace::is_on() {
            false => self.runners::<false>(self.workers, region, chunk),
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
        self.runners::<true>(self.workers, region, &|whole: Range<usize>| {
            for start in whole
                .clone()
                .step_by(size)
                .take_while(|_| !region.is_cancelled())
            {
                branches.branch(|| chunk(start..start + size.min(whole.end - start)));
            }
        });
    }

    /// One of several lanes that has had no runner.
    fn new_lane(&self) -> Option<Claims<'_>> {
        let lanes = Some(self.lanes.len() as u64).filter(|&lanes| lanes > 1)?;
        let lane =
            (self.started.load(Relaxed) < lanes).then(|| self.started.fetch_add(1, Relaxed))?;
        (lane < lanes).then(|| self.claims(lane as usize))
    }

    fn runners<const IS_MEASURED: bool>(
        &self,
        count: usize,
        region: &Region,
        chunk: &(impl Fn(Range<usize>) + Sync),
    ) {
        let has_one_lane = self.lanes.len() == 1;
        if count == 1 {
            if let Some(claims) = has_one_lane
                .then(|| self.claims(0))
                .or_else(|| self.new_lane())
            {
                self.runner::<IS_MEASURED>(claims, region, chunk);
            }
        } else if !(has_one_lane && self.claims(0).is_spent()) {
            let _aside = IS_MEASURED.then(Aside::new);
            let half = |count| move || self.runners::<IS_MEASURED>(count, region, chunk);
            join(half(count / 2), half(count - count / 2));
        }
    }

    fn successor<const IS_MEASURED: bool>(
        &self,
        mut claims: Claims<'_>,
        region: &Region,
        chunk: &(impl Fn(Range<usize>) + Sync),
    ) {
        let _aside = IS_MEASURED.then(Aside::new);
        let run = |claims| self.runner::<IS_MEASURED>(claims, region, chunk);
        if claims.is_spent() {
        } else if let Some(lane) = self.new_lane() {
            let later = || self.successor::<IS_MEASURED>(claims, region, chunk);
            join(|| run(lane), later);
        } else {
            run(claims);
        }
    }

    fn runner<const IS_MEASURED: bool>(
        &self,
        mut claims: Claims<'_>,
        region: &Region,
        chunk: &(impl Fn(Range<usize>) + Sync),
    ) {
        // The claims of one runner would make a chain that more workers do not have.
        let _aside = IS_MEASURED.then(Aside::new);
        let claim = |claims: &mut Claims<'_>| (!region.is_cancelled()).then(|| claims.next())?;
        let Some(first) = claim(&mut claims) else {
            return;
        };
        let successor = (!claims.is_spent()).then(|| claims.clone());
        let run_mine = move || {
            let later = std::iter::from_fn(|| claim(&mut claims));
            region.guard(|| std::iter::once(first).chain(later).for_each(chunk));
        };
        match successor {
            Some(claims) => {
                _ = join(run_mine, || {
                    self.successor::<IS_MEASURED>(claims, region, chunk)
                })
            }
            None => run_mine(),
        }
    }
}

/// One claimer's view of a lane. A claim draws a turn by one addition, which cannot lose a race.
#[derive(Clone)]
pub(crate) struct Claims<'a> {
    dealer: &'a Dealer,
    lane: usize,
    /// A turn of a guided loop, and where its chunk starts. Each claimer works the sizes out alone.
    turn: usize,
    offset: usize,
}

impl Claims<'_> {
    #[inline]
    fn chunk(&mut self, turn: u64) -> Option<Range<usize>> {
        let (dealer, turn) = (self.dealer, usize::try_from(turn).ok()?);
        let Schedule::Guided(least) = dealer.schedule else {
            return (dealer.schedule).dealt_chunk(
                &dealer.range,
                dealer.lanes.len(),
                self.lane,
                turn,
            );
        };
        loop {
            let left = dealer.range.len() - self.offset;
            let size = left.div_ceil(2 * dealer.workers).max(least).min(left);
            if self.turn >= turn || size == 0 {
                let start = dealer.range.start + self.offset;
                return (size > 0).then_some(start..start + size);
            }
            (self.turn, self.offset) = (self.turn + 1, self.offset + size);
        }
    }

    fn is_spent(&mut self) -> bool {
        let turn = self.dealer.lanes[self.lane].load(Relaxed);
        self.chunk(turn).is_none()
    }
}

impl Iterator for Claims<'_> {
    type Item = Range<usize>;

    #[inline]
    fn next(&mut self) -> Option<Range<usize>> {
        self.chunk(self.dealer.lanes[self.lane].fetch_add(1, Relaxed))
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
        assert_eq!(dealer.claims(0).next(), Some(end - 1..end));
        assert_eq!(
            [(); 3].map(|()| dealer.claims(0).next()),
            [None, None, None]
        );
    }
}
