//! When a thread that polls for a lock counts as stuck.

use std::time::Duration;

/// A thread has nothing left to find once it has polled for this long, and this many steps, while
/// the others have only polled too. Time alone would not do, since it may have slept through it.
const IN_VAIN: (Duration, u32) = (Duration::from_millis(250), 100);

/// What a thread has done since the run's last *progress*: a step of a thread that does not poll.
#[derive(Default)]
pub(super) struct Polls {
    /// Whether it polls for what only another thread's step can change.
    pub(super) is_on: bool,
    progress: u64,
    steps: u32,
    first_step: Duration,
    last_step: Duration,
}

impl Polls {
    pub(super) fn count_step(&mut self, progress: u64, now: Duration) {
        if self.progress != progress {
            (self.progress, self.steps, self.first_step) = (progress, 0, now);
        }
        (self.steps, self.last_step) = (self.steps.saturating_add(1), now);
    }

    pub(super) fn are_in_vain(&self, progress: u64) -> bool {
        self.is_on
            && self.progress == progress
            && self.last_step - self.first_step > IN_VAIN.0
            && self.steps > IN_VAIN.1
    }
}
