//! A task's state word.
//!
//! Every change is an `AcqRel` update of this one word, so each sees all that came before any
//! earlier one: the claimer sees what the waker and the last runner wrote, and the handle sees the
//! result.

use crate::base::shim::atomic::AtomicU32;
use crate::base::shim::atomic::Ordering::{AcqRel, Acquire};

/// A turn is queued. Together with `RUNNING`: the runner must queue one.
const SCHEDULED: u32 = 1;
const RUNNING: u32 = 2;
/// The result is stored. `RUNNING` stays set, so nothing is scheduled or claimed again.
const DONE: u32 = 4;
const STARTED: u32 = 8;
/// The handle still wants the result.
const HANDLE: u32 = 16;
/// The handle has left a waker.
const JOINER: u32 = 32;
/// No waiter may run the task, since cancellation could not end that wait.
const APART: u32 = 64;

pub(super) struct State(AtomicU32);

/// Who is there when a task ends.
pub(super) enum Audience {
    Nobody,
    Handle,
    WaitingHandle,
}

impl State {
    pub(super) fn scheduled(has_handle: bool) -> Self {
        Self(AtomicU32::new(
            SCHEDULED | if has_handle { HANDLE } else { 0 },
        ))
    }

    /// Says whether the caller must queue a turn.
    #[inline]
    pub(crate) fn wake(&self) -> bool {
        self.0.fetch_or(SCHEDULED, AcqRel) & (SCHEDULED | RUNNING) == 0
    }

    /// Takes the right to run a scheduled task, and says whether it has run before.
    #[inline]
    pub(super) fn claim(&self) -> Option<bool> {
        self.claim_unless(RUNNING).map(|word| word & STARTED != 0)
    }

    pub(super) fn claim_unstarted(&self) -> bool {
        self.claim_unless(STARTED).is_some()
    }

    pub(super) fn claim_for_waiter(&self) -> bool {
        self.claim_unless(STARTED | APART).is_some()
    }

    pub(super) fn keep_apart(&self) {
        self.0.fetch_or(APART, AcqRel);
    }

    #[inline]
    fn claim_unless(&self, obstacle: u32) -> Option<u32> {
        let claimed = |word| {
            (word & (SCHEDULED | obstacle) == SCHEDULED)
                .then_some(word & !SCHEDULED | RUNNING | STARTED)
        };
        self.0.fetch_update(AcqRel, Acquire, claimed).ok()
    }

    /// Gives up the right to run, and says whether the task was woken meanwhile.
    #[inline]
    pub(super) fn suspend(&self) -> bool {
        self.0.fetch_sub(RUNNING, AcqRel) & SCHEDULED != 0
    }

    #[inline]
    pub(super) fn complete(&self) -> Audience {
        match self.0.fetch_or(DONE, AcqRel) {
            word if word & HANDLE == 0 => Audience::Nobody,
            word if word & JOINER == 0 => Audience::Handle,
            _ => Audience::WaitingHandle,
        }
    }

    /// Notes that the handle has left a waker, and says whether the task is done.
    pub(super) fn await_result(&self) -> bool {
        self.0.fetch_or(JOINER, AcqRel) & DONE != 0
    }

    /// Notes that the handle is gone, and says whether the task is done and whether the handle
    /// has left a waker.
    pub(super) fn drop_handle(&self) -> (bool, bool) {
        let word = self.0.fetch_and(!HANDLE, AcqRel);
        (word & DONE != 0, word & JOINER != 0)
    }

    #[inline]
    pub(super) fn is_done(&self) -> bool {
        self.0.load(Acquire) & DONE != 0
    }

    /// Whether it neither runs nor has been woken.
    pub(super) fn is_waiting(&self) -> bool {
        self.0.load(Acquire) & (SCHEDULED | RUNNING) == 0
    }

    pub(super) fn is_scheduled(&self) -> bool {
        self.0.load(Acquire) & (SCHEDULED | RUNNING) == SCHEDULED
    }
}
