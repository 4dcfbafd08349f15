//! The levels of priority at which a runtime's threads run, and at which its work waits.

use crate::scheduler::policy::{Lane, Priority};
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::seat::Seat;

impl Pool {
    /// The lowest level at which a thread runs.
    pub(in crate::scheduler) fn lowest_running(&self) -> Option<Priority> {
        self.seats
            .listed()
            .filter_map(|(_, seat)| seat.runs.get())
            .min()
    }

    /// Moves up those futures of low priority that have been lent a higher one.
    pub(in crate::scheduler) fn requeue_futures(&self) {
        let jobs = Vec::from_iter(std::iter::from_fn(|| {
            self.injector.take(Priority::Low, Lane::Future, None)
        }));
        jobs.into_iter()
            .for_each(|job| self.inject(job.priority(), Lane::Future, job));
    }

    /// Whether closures wait while a thread runs work of a lower level.
    pub(in crate::scheduler) fn has_outranking_closures(&self) -> bool {
        let lowest = self
            .slots
            .state()
            .is_ranked()
            .then(|| self.lowest_running());
        let Some(lowest) = lowest.flatten() else {
            return false;
        };
        let at_seat = |seat: &Seat| {
            seat.offers.get() > Some(lowest) && (seat.forks.has_offer() || seat.has(Lane::Scoped))
                || lowest == Priority::Low && seat.has(Lane::Spawned)
        };
        let is_injected = |level| {
            level > lowest
                && [Lane::Scoped, Lane::Spawned]
                    .into_iter()
                    .any(|lane| self.injector.has_at(level, lane))
        };
        is_injected(Priority::High)
            || is_injected(Priority::Normal)
            || self.seats.listed().any(|(_, seat)| at_seat(seat))
    }
}
