//! Blocking a thread without blocking its runtime.
#![allow(unsafe_code)]

use std::panic::Location;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::cancel::is_cancelled;
use super::current;
use super::error::WaitError;
use super::patience::{Mood, Patience};
use super::stuck::{Ending, Posted, Site, What};
use super::trace;
use super::worker::Worker;
use crate::base::parker::Parker;

/// How soon a wait that cannot fail asks again for a thread that the system refused.
const RETRY_THREAD: Duration = Duration::from_millis(10);

impl Worker {
    /// Takes a slot even if none is free. The thread may hold a lock on which all slots are stuck.
    pub(super) fn take_slot(&self) {
        if self.is_pool_thread.get() {
            self.pool().roster.lock().away -= 1;
        }
        self.pool().slots.start_running();
        self.begin_work();
    }

    fn leave_slot(&self) -> Result<(), WaitError> {
        if self.is_pool_thread.get() {
            self.pool().find_stand_in()?;
        }
        self.release_slot();
        Ok(())
    }

    /// Leaves the slot even past the thread limit or without a stand-in.
    pub(super) fn leave_slot_firmly(&self) {
        if self.is_pool_thread.get() {
            self.pool().roster.lock().away += 1;
            _ = self.pool().top_up();
        }
        self.release_slot();
    }

    fn release_slot(&self) {
        self.pool().note_stall();
        self.end_turn();
        self.close_seat();
        self.set_active(false);
        self.pool().slots.stop_running();
        self.pool().hand_on();
    }
}

/// While this lives the thread holds no slot, and counts as waiting.
pub(crate) struct Away<'a> {
    /// The worker whose slot is to be taken again.
    lender: Option<&'a Worker>,
    was_waiting: bool,
}

impl<'a> Away<'a> {
    pub(crate) fn new(attached: Option<&'a Worker>) -> Result<Self, WaitError> {
        let lender = attached.filter(|_| current::active_forks().is_some());
        lender.map(Worker::leave_slot).transpose()?;
        Ok(Self::from(lender))
    }

    /// For a wait that has no way to fail.
    pub(crate) fn firmly(attached: Option<&'a Worker>) -> Self {
        let lender = attached.filter(|_| current::active_forks().is_some());
        Self::from(lender.inspect(|worker| worker.leave_slot_firmly()))
    }

    /// Runs `code`, which goes on by itself outside the runtime, without a slot.
    pub(super) fn outside<R>(attached: Option<&'a Worker>, code: impl FnOnce() -> R) -> R {
        Posted::during(attached, What::OUTSIDE, None, Ending::Itself, |_| {
            let _away = Away::firmly(attached);
            code()
        })
    }

    fn from(lender: Option<&'a Worker>) -> Self {
        Self {
            lender,
            was_waiting: Parker::current().is_waiting.swap(true, Relaxed),
        }
    }

    /// Counts a park, and gives the time by which it must end to ask for a missing stand-in again.
    pub(super) fn before_park(&self) -> Option<Instant> {
        current::with_attached(|worker| worker.map(|worker| worker.pool().note_stall()));
        let worker = self.lender?;
        worker.pool().counters.parked();
        (worker.is_pool_thread.get() && worker.pool().top_up().is_err())
            .then(|| Instant::now() + RETRY_THREAD)
    }
}

impl Drop for Away<'_> {
    fn drop(&mut self) {
        Parker::current()
            .is_waiting
            .store(self.was_waiting, Relaxed);
        self.lender.into_iter().for_each(Worker::take_slot);
    }
}

/// The earlier of two deadlines, where `None` is never.
pub(crate) fn earlier(a: Option<Instant>, b: Option<Instant>) -> Option<Instant> {
    a.into_iter().chain(b).min()
}

pub(crate) fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}

/// The deadline `duration` from now. One that the clock cannot express is never.
pub(crate) fn deadline_in(duration: Duration) -> Option<Instant> {
    Instant::now().checked_add(duration)
}

/// Runs `call`, which may wait outside workspan, with the outcome of giving up the slot.
pub(crate) fn call_out<R>(
    at: &'static Location<'static>,
    call: impl FnOnce(Result<(), WaitError>) -> R,
) -> R {
    let _paused = trace::pause(What::BLOCKING);
    current::with_attached(|worker| {
        Posted::during(worker, What::BLOCKING, Some(at), Ending::Itself, |_| {
            let away = Away::new(worker);
            call(away.as_ref().map(|_| ()).map_err(WaitError::clone))
        })
    })
}

/// Parks until `is_done`, whatever is cancelled. Whoever makes it true unparks this thread.
pub(crate) fn park_until(site: Site, is_done: impl Fn() -> bool) {
    let _paused = trace::pause(site.what);
    while !park_while_replaced(site.what, Some(site.at), Ending::WakeUp, &is_done) {}
}

/// Like `park_until`, but gives up after a while if the system refuses the thread's stand-in.
pub(super) fn park_while_replaced(
    what: What,
    at: Option<&'static Location<'static>>,
    ending: Ending<'_>,
    is_done: &dyn Fn() -> bool,
) -> bool {
    current::with_attached(|worker| {
        Posted::during(worker, what, at, ending, |_| {
            let away = Away::firmly(worker);
            while !is_done() {
                let retry_at = away.before_park();
                Parker::current().park(retry_at);
                if retry_at.is_some() {
                    return false;
                }
            }
            true
        })
    })
}

/// Blocks until `poll` gives a value: the blocking form of every wait that can fail.
///
/// When `poll` gives none, it has arranged for its waker to be woken. It may run without a slot,
/// and must not itself wait.
pub(crate) fn block<T>(
    site: Site,
    deadline: Option<Instant>,
    mut poll: impl FnMut(&Waker) -> Option<T>,
) -> Result<T, WaitError> {
    let mut value = None;
    block_until(site, deadline, &mut |waker| {
        value = poll(waker);
        value.is_some()
    })?;
    Ok(value.expect("the wait ended because there is a value"))
}

fn block_until(
    site: Site,
    deadline: Option<Instant>,
    poll: &mut dyn FnMut(&Waker) -> bool,
) -> Result<(), WaitError> {
    let me = Parker::current();
    let waker = me.waker();
    let may_go_on = || {
        if is_cancelled() {
            Err(WaitError::Cancelled)
        } else if has_passed(deadline) {
            Err(WaitError::TimedOut)
        } else {
            Ok(())
        }
    };
    if poll(&waker) {
        return Ok(());
    }
    may_go_on()?;
    let _paused = trace::pause(site.what);
    if prepare_to_wait() {
        let mut patience = Patience::for_event();
        while patience.pause(1) != Mood::Spent {
            if me.take_wake_up() && poll(&waker) {
                return Ok(());
            }
        }
    }
    let ending = match deadline {
        Some(_) => Ending::Itself,
        None if site.what.can_fail() => Ending::WakeUpOrVerdict,
        None => Ending::WakeUp,
    };
    current::with_attached(|worker| {
        Posted::during(worker, site.what, Some(site.at), ending, |posted| {
            let away = Away::new(worker)?;
            // SAFETY: the watch is dropped at the end of this closure.
            let _watch = worker.and_then(|worker| unsafe { worker.watch(waker.clone()) });
            while !poll(&waker) {
                may_go_on()?;
                me.park(earlier(deadline, away.before_park()));
                if let Some(waits) = posted.and_then(Posted::verdict) {
                    return Err(WaitError::Deadlock(waits));
                }
            }
            Ok(())
        })
    })
}

/// Offers the thread's work to others, and says whether spinning would keep no task waiting.
pub(crate) fn prepare_to_wait() -> bool {
    current::with_active(|worker| {
        let Some(worker) = worker else { return true };
        worker.offer_all();
        worker.count_wait();
        worker.pool().slots.census().has_free_slot() || !worker.pool().has_work()
    })
}
