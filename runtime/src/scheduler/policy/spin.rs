//! How long a thread polls before it parks.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::base::backoff::pause;
use crate::base::shim::{self, MODEL, local, thread};
use crate::scheduler::policy::limits::{FORCE_AFTER, SEARCH, SLOW_YIELD, SPIN};

local! {
    /// How many more of this thread's waits for a reply do not yield.
    static UNYIELDING: Cell<u32> = Cell::new(0);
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
    pub(in crate::scheduler) fn for_work() -> Self {
        Self::new(SEARCH)
    }

    /// For a thread that waits for an event.
    pub(crate) fn for_event() -> Self {
        Self::new(SPIN)
    }

    fn new(limit: Duration) -> Self {
        Self {
            limit,
            started: None,
            rounds: 0,
            has_forced: false,
        }
    }

    /// Pauses between two polls for an event, and says whether to poll again rather than park. A
    /// slow yield counts only while a reply is awaited: at a channel it is mostly the peer's turn.
    pub(crate) fn pause_for_event(&mut self, is_reply: bool) -> bool {
        if !is_reply {
            return self.pause(1) != Spin::Park;
        }
        let (slow, waits) = SLOW_YIELD;
        let before = self.has_forced.then(shim::now);
        let spin = self.pause(1);
        if before.is_some_and(|time| shim::now() - time >= slow) {
            UNYIELDING.with(|left| left.set(waits));
        }
        match spin {
            Spin::Again => true,
            Spin::Force => UNYIELDING.with(|left| left.replace(left.get().saturating_sub(1))) == 0,
            Spin::Park => false,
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
