//! Telling a woken task that its waker is about to run from one that it has left lying.

use std::time::Instant;

use crate::base::shim::{self, MODEL};
use crate::scheduler::policy::limits::GRACE;
use crate::scheduler::pool::seat::Seat;
use crate::scheduler::pool::seats::Seats;

/// One thread's observations of the others' LIFO slot.
#[derive(Default)]
pub(in crate::scheduler) struct LifoWatch {
    /// The seats that were occupied at `seen_at`, with their counts of puts.
    occupied: Vec<(usize, usize)>,
    seen_at: Option<Instant>,
    total_puts: usize,
    has_seen_traffic: bool,
}

impl LifoWatch {
    /// Whether a new look could tell anything. Looking more often only slows the owners down.
    pub(in crate::scheduler) fn is_due(&self) -> bool {
        MODEL || self.seen_at.is_none_or(|time| shim::now() - time >= GRACE)
    }

    /// Returns a seat whose LIFO slot has held the same task for longer than the grace, or else notes
    /// the tasks at the `watched` seats.
    pub(in crate::scheduler) fn look<'a>(
        &mut self,
        seats: &Seats,
        mut watched: impl Iterator<Item = (usize, &'a Seat)>,
    ) -> Option<usize> {
        let is_occupied = |(_, seat): &(usize, &Seat)| seat.lifo_slot.is_occupied();
        if MODEL {
            return watched.find(is_occupied).map(|(index, _)| index);
        }
        if !self.is_due() {
            self.has_seen_traffic |= watched.any(|it| is_occupied(&it));
            return None;
        }
        let is_unchanged = |&&(index, puts): &&(usize, usize)| {
            let lifo_slot = &seats.get(index).lifo_slot;
            lifo_slot.is_occupied() && lifo_slot.puts.get() == puts
        };
        if let Some(&(index, _)) = self.occupied.iter().find(is_unchanged) {
            return Some(index);
        }
        self.occupied.clear();
        let mut total_puts = 0_usize;
        for (index, seat) in watched {
            let puts = seat.lifo_slot.puts.get();
            total_puts = total_puts.wrapping_add(puts);
            if seat.lifo_slot.is_occupied() {
                self.occupied.push((index, puts));
            }
        }
        self.has_seen_traffic |= total_puts != self.total_puts || !self.occupied.is_empty();
        (self.total_puts, self.seen_at) = (total_puts, Some(shim::now()));
        None
    }

    /// Whether any look since the last call found a LIFO slot occupied or changed.
    pub(in crate::scheduler) fn take_traffic(&mut self) -> bool {
        std::mem::take(&mut self.has_seen_traffic)
    }
}
