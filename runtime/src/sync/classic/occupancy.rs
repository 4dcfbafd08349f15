//! How every classic lock waits.
//!
//! No algorithm here wakes anybody, so a waiter polls: it spins, then yields its core, and naps
//! once a single hold has lasted long. It lends its worker's slot by the rule that the scheduler
//! has for all locks. A lock that keeps changing hands causes no loan, however long its queue.

use std::panic::Location;
use std::time::Duration;

use super::hold::Hold;
use crate::base::shim::{MODEL, spin, thread};
use crate::observe::stuck::Owner;
use crate::wait::lock;
use crate::wait::{Caller, What};

/// Looks before a waiter turns to the scheduler: enough for a hand-over between running threads.
const SPINS: u32 = 32;
/// A hold of this many milliseconds makes its waiters nap, for an eighth of its age.
const LONG_HOLD: u64 = 2;
const LONGEST_NAP: Duration = Duration::from_millis(8);

/// Hints about the present hold. They steer the waiting, and exclusion never depends on them.
pub(super) struct Occupancy {
    owner: Owner,
    hold: Hold,
}

/// A wait for an occupied lock, at the user's line.
#[derive(Clone, Copy)]
pub(super) struct Queue<'a>(&'a Occupancy, Caller);

impl Queue<'_> {
    /// Returns as soon as `is_clear` says so, and does not call it again.
    #[inline]
    pub(super) fn wait_until(self, mut is_clear: impl FnMut() -> bool) {
        if !is_clear() {
            self.0.poll(self.1, &mut is_clear);
        }
    }
}

impl Occupancy {
    pub(super) const fn new() -> Self {
        Self {
            owner: Owner::new(),
            hold: Hold::new(),
        }
    }

    #[inline]
    pub(super) fn begin(&self) {
        self.hold.end();
        self.owner.claim();
    }

    #[inline]
    pub(super) fn end(&self) {
        self.owner.clear();
    }

    pub(super) fn is_held(&self) -> bool {
        self.owner.get().is_some()
    }

    /// A place for the caller to wait in.
    #[inline]
    #[track_caller]
    pub(super) fn queue(&self) -> Queue<'_> {
        Queue(self, Location::caller())
    }

    #[cold]
    fn poll(&self, at: Caller, is_clear: &mut dyn FnMut() -> bool) {
        if MODEL {
            return poll_in_model(is_clear);
        }
        for _ in 0..SPINS {
            spin(1);
            if is_clear() {
                return;
            }
        }
        lock::acquire_polling(What::MUTEX.at(at), &|| self.owner.get(), &mut |waker| {
            self.step_aside();
            let has_cleared = is_clear();
            if !has_cleared {
                // Nobody else will.
                waker.wake_by_ref();
            }
            has_cleared
        });
    }

    fn step_aside(&self) {
        let age = if self.is_held() {
            self.hold.age()
        } else {
            // The next holder needs a core, so this time must not count towards a nap.
            self.hold.end();
            0
        };
        if age < LONG_HOLD {
            thread::yield_now();
        } else {
            thread::sleep((Duration::from_millis(age) / 8).min(LONGEST_NAP));
        }
    }
}

/// Two spinners could take turns for ever, so loom stops branching in a wait that goes on. It still
/// runs that execution to its end, and reports a wait that never ends.
fn poll_in_model(is_clear: &mut dyn FnMut() -> bool) {
    for _looks in 0.. {
        #[cfg(workspan_loom)]
        if _looks == 2 {
            loom::skip_branch();
        }
        thread::yield_now();
        if is_clear() {
            return;
        }
    }
}
