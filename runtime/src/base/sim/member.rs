//! What a run knows of one of its threads.

use std::thread::Thread;
use std::time::Duration;

use backtrace::Backtrace;

use super::chooser::Position;
use super::polls::Polls;
use super::run::ThreadId;
use crate::base::shim::Parked;

/// A step, for a report.
pub(crate) struct Traced {
    pub(crate) at: Position,
    pub(crate) thread: Option<Thread>,
    pub(crate) task: Option<u32>,
    pub(crate) time: Duration,
    pub(crate) stack: Backtrace,
}

pub(super) struct Member {
    pub(super) handle: Option<Thread>,
    /// The system's number for the thread.
    pub(super) system_id: Option<i32>,
    pub(super) at: Position,
    /// The line of the runtime that takes its step.
    pub(super) line: u32,
    pub(super) steps: u64,
    pub(super) task: Option<u32>,
    pub(super) random: fastrand::Rng,
    pub(super) ready_since: Duration,
    /// The address that it is parked on.
    pub(super) parked_on: Option<usize>,
    pub(super) wakes_at: Option<Duration>,
    pub(super) outcome: Parked,
    pub(super) polls: Polls,
    /// When it began to yield, and has done nothing else of note since.
    pub(super) yielding_since: Option<Duration>,
    pub(super) has_ended: bool,
    /// The stack of its last wait, if steps are traced.
    pub(super) waits_in: Option<Traced>,
}

impl Member {
    pub(super) fn new(thread: ThreadId, seed: u64, now: Duration) -> Self {
        Self {
            handle: None,
            system_id: None,
            at: Position {
                thread,
                ..Position::default()
            },
            line: 0,
            steps: 0,
            task: None,
            random: fastrand::Rng::with_seed(seed.rotate_left(32) ^ thread as u64),
            ready_since: now,
            parked_on: None,
            wakes_at: None,
            outcome: Parked::TimedOut,
            polls: Polls::default(),
            yielding_since: None,
            has_ended: false,
            waits_in: None,
        }
    }
}
