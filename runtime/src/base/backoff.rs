//! Waiting by spinning, for things that take nanoseconds.

use super::shim::{self, MODEL};

/// Pauses that double in length, and then yield the core to a thread that may have been preempted.
#[derive(Debug, Default)]
pub(crate) struct Backoff {
    step: u32,
}

impl Backoff {
    const SPIN_STEPS: u32 = 6;
    const YIELD_STEPS: u32 = 4;

    #[inline]
    pub(crate) const fn new() -> Self {
        Self { step: 0 }
    }

    /// Starts with a pause of `1 << step` spins.
    #[inline]
    pub(crate) const fn from_step(step: u32) -> Self {
        Self { step }
    }

    /// Pauses after losing a race. Never yields, since the winner has made progress.
    #[inline]
    pub(crate) fn spin(&mut self) {
        if !MODEL {
            pause(1 << self.step.min(Self::SPIN_STEPS));
            self.step = self.step.saturating_add(1);
        }
    }

    /// Pauses while another thread finishes a step.
    #[inline]
    pub(crate) fn snooze(&mut self) {
        if MODEL || self.step > Self::SPIN_STEPS {
            shim::thread::yield_now();
        } else {
            pause(1 << self.step);
        }
        self.step = self.step.saturating_add(1);
    }

    /// Whether parking is now cheaper than spinning on.
    #[inline]
    pub(crate) fn is_spent(&self) -> bool {
        MODEL || self.step > Self::SPIN_STEPS + Self::YIELD_STEPS
    }
}

#[inline]
pub(crate) fn pause(rounds: u32) {
    shim::spin(rounds);
}
