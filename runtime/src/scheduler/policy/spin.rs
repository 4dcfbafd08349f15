//! How long a thread polls before it parks.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::base::backoff::pause;
use crate::base::shim::{self, MODEL, local, thread};
use crate::scheduler::policy::limits::{FORCE_AFTER, SEARCH, SPIN, WINDOW, wide_search};

local! {
    static IS_BESIDE_HOGS: Cell<bool> = Cell::new(false);
}

/// Notes that this thread has woken a future whose runtime computes on every worker.
pub(in crate::scheduler) fn note_hogs() {
    IS_BESIDE_HOGS.with(|flag| flag.set(true));
}

/// Polls until `is_done`, or until `time` has passed `since`.
pub(in crate::scheduler) fn linger(since: Instant, time: Duration, is_done: impl Fn() -> bool) {
    while !MODEL && !is_done() && shim::now() - since < time {
        pause(2);
    }
}

pub(crate) struct Spinner {
    limit: Duration,
    started: Option<Instant>,
    rounds: u32,
    has_forced: bool,
}

#[derive(PartialEq, Eq)]
pub(crate) enum Spin {
    Again,
    /// Given once, when the wait has become long. From then on the thread also yields its core, in
    /// case the one that it waits for needs it.
    Force,
    Park,
}

impl Spinner {
    /// For a thread that looks for work.
    pub(in crate::scheduler) fn for_work(workers: usize) -> Self {
        Self::new(if workers > WINDOW {
            wide_search(workers)
        } else {
            SEARCH
        })
    }

    /// For a thread that waits for an event. After [`note_hogs`] it parks at once: the server most
    /// likely needs its core, and the system is quick to wake a thread that has slept, but puts one
    /// that has spun behind the hogs for a whole time slice.
    pub(crate) fn for_event() -> Self {
        let is_beside_hogs = IS_BESIDE_HOGS.with(Cell::take);
        Self::new(if is_beside_hogs { Duration::ZERO } else { SPIN })
    }

    fn new(limit: Duration) -> Self {
        Self {
            limit,
            started: None,
            rounds: 0,
            has_forced: false,
        }
    }

    /// Pauses between two polls, for a time that doubles up to `1 << longest` spins.
    pub(crate) fn pause(&mut self, longest: u32) -> Spin {
        if MODEL {
            return Spin::Park;
        }
        let now = shim::now();
        let waited = now - *self.started.get_or_insert(now);
        if waited >= self.limit {
            return Spin::Park;
        }
        if waited >= FORCE_AFTER && !std::mem::replace(&mut self.has_forced, true) {
            return Spin::Force;
        }
        if self.has_forced {
            thread::yield_now();
        }
        pause(1 << self.rounds.min(longest));
        self.rounds += 1;
        Spin::Again
    }
}
