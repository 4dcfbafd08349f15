//! Letting other tasks start beside a closure that neither ends nor parks.

use std::cell::Cell;

use crate::base::shim::{MODEL, local, thread};
use crate::observe::hooks::{self, What};
use crate::scheduler::policy::limits::{BUDGET, WAITS};
use crate::scheduler::policy::{Lane, Load, Polling};
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::pool::sleepers::Call;
use crate::scheduler::pool::worker::Worker;

/// No cancellation epoch ever has this value.
const FOUND_CANCELLED: u64 = u64::MAX;

impl Worker {
    /// Lets the scheduler have a word with a thread that goes on and on. Says whether it is at the
    /// expense of ready work.
    pub(in crate::scheduler) fn give_way(&self, polling: Polling) -> bool {
        let pool = self.pool();
        self.offer_all();
        let keeps_work_waiting =
            !pool.slots.state().has_free_slot() && (self.seat().has_work() || self.sees_work());
        self.move_window();
        if keeps_work_waiting {
            pool.note_polling(polling);
        }
        !self.obey_preemption() && keeps_work_waiting
    }

    pub(crate) fn count_wait(&self) {
        self.waits.set((self.waits.get() + 1) % WAITS);
        if self.waits.get() == 0 && !MODEL {
            self.give_way(Polling::Busy);
        }
    }

    #[cold]
    fn look_up(&self) -> Result<(), WaitError> {
        // Only the second look fails, so cancelled code has a whole budget for its last words.
        if self.is_cancelled() && self.clean_at.replace(FOUND_CANCELLED) == FOUND_CANCELLED {
            return Err(WaitError::Cancelled);
        }
        if current::active_forks().is_some() {
            self.give_way(Polling::Busy);
        }
        Ok(())
    }

    /// A thread that asks to give way need not wait for the monitor's look.
    fn yield_slot(&self) {
        self.check_in();
        if self.give_way(Polling::Yielding) {
            self.pool()
                .add_runner(Call::Boost(Lane::Scoped), Load::has_room);
        }
        if self.pool().slots.state().has_gated() {
            self.pass_gate(true);
        }
    }
}

local! {
    /// The operations until the thread looks up. It is zero while measured code runs, which so
    /// leaves the fast paths without their having to ask.
    static LEFT: Cell<u32> = Cell::new(BUDGET - 1);
}
local! { static SPENT_MEASURED: Cell<u32> = Cell::new(0); }

/// The common case of `spend_budget`, which must follow if this gives `false`.
#[inline(always)]
pub(crate) fn try_spend_budget() -> bool {
    LEFT.with(|left| {
        left.get()
            .checked_sub(1)
            .map(|rest| left.set(rest))
            .is_some()
    })
}

/// Precedes a blocking operation that may well not wait, so that an endless run of them still lets
/// other tasks start and still notices cancellation.
#[inline]
pub(crate) fn spend_budget() -> Result<(), WaitError> {
    #[cold]
    fn renew() -> Result<(), WaitError> {
        if !hooks::is_on() {
            LEFT.with(|left| left.set(BUDGET - 1));
        } else if spend_measured_budget() {
            return Ok(());
        }
        current::with_attached(|worker| worker.map_or(Ok(()), Worker::look_up))
    }

    if try_spend_budget() { Ok(()) } else { renew() }
}

/// Precedes measured code.
pub(crate) fn withdraw_budget() {
    LEFT.with(|left| left.set(0));
}

/// Counts an operation of measured code, and says whether its budget goes on.
pub(in crate::scheduler) fn spend_measured_budget() -> bool {
    SPENT_MEASURED.with(|spent| spent.replace((spent.get() + 1) % BUDGET)) < BUDGET - 1
}

/// Lets another ready task start, and goes on.
///
/// Call it in a loop that polls for something that another task does. It never fails and is no
/// cancellation point. In a future use [`yield_now_async`](crate::yield_now_async), which needs no
/// thread.
///
/// ```
/// use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
///
/// let flag = AtomicBool::new(false);
/// workspan::join(
///     || while !flag.load(SeqCst) { workspan::yield_now() },
///     || flag.store(true, SeqCst),
/// );
/// ```
pub fn yield_now() {
    let _paused = hooks::pause(What::TIME);
    current::with_active(|worker| worker.map(Worker::yield_slot));
    thread::yield_now();
}
