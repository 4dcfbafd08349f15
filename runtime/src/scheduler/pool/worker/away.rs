//! Giving up a slot for a wait, and taking one again.

use std::panic::Location;
use std::time::Instant;

use crate::base::deadline::earlier;
use crate::base::parker::Parker;
use crate::base::shim::{self, MODEL};
use crate::observe::hooks::note_stall;
use crate::observe::hooks::{Ending, Posted, What};
use crate::scheduler::policy::limits::RETRY_THREAD;
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::pool::task::priority;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::pool::worker::gate::Stalled;

impl Worker {
    /// Takes a slot even if none is free. The thread may hold a lock on which all slots are stuck.
    pub(in crate::scheduler) fn take_slot(&self) {
        if self.is_pool_thread.get() {
            self.pool().headcount.remove_away(1);
        }
        self.pool().slots.start_running();
        self.begin_work();
        if priority::is_used() {
            self.show_priority();
        }
    }

    fn leave_slot(&self) -> Result<(), WaitError> {
        self.stop_serving(true);
        if self.is_pool_thread.get() {
            self.pool().find_stand_in()?;
        }
        self.release_slot();
        Ok(())
    }

    /// Leaves the slot even past the thread limit or without a stand-in.
    pub(in crate::scheduler) fn leave_slot_firmly(&self) {
        self.stop_serving(true);
        if self.is_pool_thread.get() {
            self.pool().headcount.add_away(1);
            _ = self.pool().top_up();
        }
        self.release_slot();
    }

    fn release_slot(&self) {
        note_stall(self.pool());
        self.close_seat();
        self.set_active(false);
        self.pool().slots.stop_running();
        self.pool().hand_on();
    }
}

/// What a thread does with its slot while this lives.
pub(crate) enum Away<'a> {
    /// It has none.
    Outside,
    /// It has given it up, and takes one again afterwards.
    Replaced(&'a Worker),
    Stalled(Stalled<'a>),
}

impl<'a> Away<'a> {
    fn active(attached: Option<&'a Worker>) -> Option<&'a Worker> {
        attached.filter(|_| current::active_forks().is_some())
    }

    pub(crate) fn new(attached: Option<&'a Worker>, is_in_crowd: bool) -> Result<Self, WaitError> {
        match Self::active(attached) {
            None => Ok(Self::Outside),
            Some(worker) if is_in_crowd => Stalled::new(worker).map(Self::Stalled),
            Some(worker) => worker.leave_slot().map(|()| Self::Replaced(worker)),
        }
    }

    /// For a wait that has no way to fail.
    fn firmly(attached: Option<&'a Worker>) -> Self {
        Self::active(attached).map_or(Self::Outside, |worker| {
            worker.leave_slot_firmly();
            Self::Replaced(worker)
        })
    }

    /// Under loom no monitor would lend the slot.
    pub(crate) fn for_lock(attached: Option<&'a Worker>) -> Self {
        match Self::active(attached).filter(|_| !MODEL) {
            Some(worker) => Self::Stalled(Stalled::firmly(worker)),
            None => Self::firmly(attached),
        }
    }

    /// Runs `code`, which goes on by itself outside the runtime, without a slot.
    pub(crate) fn outside<R>(attached: Option<&'a Worker>, code: impl FnOnce() -> R) -> R {
        Posted::during(attached, What::OUTSIDE, None, Ending::Itself, |_| {
            let _away = Away::firmly(attached);
            code()
        })
    }

    /// Follows a wake-up that was no time-out. The queue moves, even if another has got ahead.
    pub(crate) fn note_wake_up(&self) {
        if let Self::Stalled(stalled) = self {
            stalled.note_wake_up();
        }
    }

    /// Counts a park, and gives the time by which it must end: the deadline, or sooner to ask for a
    /// missing stand-in again.
    pub(crate) fn before_park(&self, deadline: Option<Instant>) -> Option<Instant> {
        current::with_attached(|worker| worker.map(|worker| note_stall(worker.pool())));
        let Self::Replaced(worker) = self else {
            return deadline;
        };
        worker.seat().tally.parked();
        let is_missing = worker.is_pool_thread.get() && worker.pool().top_up().is_err();
        earlier(deadline, is_missing.then(|| shim::now() + RETRY_THREAD))
    }
}

impl Drop for Away<'_> {
    fn drop(&mut self) {
        if let Self::Replaced(worker) = self {
            worker.take_slot();
        }
    }
}

/// Like `park_until`, but gives up after a while if the system refuses the thread's stand-in.
pub(crate) fn park_while_replaced(
    what: What,
    at: Option<&'static Location<'static>>,
    ending: Ending<'_>,
    is_done: &dyn Fn() -> bool,
) -> bool {
    current::with_attached(|worker| {
        Posted::during(worker, what, at, ending, |_| {
            let away = Away::firmly(worker);
            while !is_done() {
                let retry_at = away.before_park(None);
                Parker::current().park(retry_at);
                if retry_at.is_some() {
                    return false;
                }
            }
            true
        })
    })
}
