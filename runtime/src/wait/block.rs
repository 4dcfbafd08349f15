//! Blocking a thread without blocking its runtime.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::panic::Location;
use std::task::Waker;
use std::time::Instant;

use crate::base::deadline::has_passed;
use crate::base::parker::Parker;
use crate::base::shim::{MODEL, local};
use crate::observe::stuck::{Ending, Posted, Site, What};
use crate::observe::trace;
use crate::scheduler::policy::limits::CROWD;
use crate::scheduler::policy::spin::{Spin, Spinner};
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::pool::task::failure::is_cancelled;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::pool::worker::away::{Away, park_while_replaced};

local! {
    /// The calling thread's last try of a wait has left it in a long queue.
    static IS_IN_CROWD: Cell<bool> = Cell::new(false);
}

/// Tells how many wait for room or permits where the caller has just queued. If it goes on to block
/// in a crowd, it keeps its slot.
#[inline]
pub(crate) fn note_queue(waiters: usize) {
    if waiters > CROWD && !MODEL {
        IS_IN_CROWD.with(|flag| flag.set(true));
    }
}

/// Runs `call`, which may wait outside workspan, with the outcome of giving up the slot.
pub(crate) fn call_out<R>(
    at: &'static Location<'static>,
    call: impl FnOnce(Result<(), WaitError>) -> R,
) -> R {
    let _paused = trace::pause(What::BLOCKING);
    current::with_attached(|worker| {
        Posted::during(worker, What::BLOCKING, Some(at), Ending::Itself, |_| {
            let away = Away::new(worker, false);
            call(away.as_ref().map(|_| ()).map_err(WaitError::clone))
        })
    })
}

/// Parks until `is_done`, whatever is cancelled. Whoever makes it true unparks this thread.
pub(crate) fn park_until(site: Site, is_done: impl Fn() -> bool) {
    let _paused = trace::pause(site.what);
    while !park_while_replaced(site.what, Some(site.at), Ending::WakeUp, &is_done) {}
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
    let is_over = poll(&waker);
    // The flag may be left from a future's poll, so it counts only for a wait that sets it.
    let is_in_crowd = IS_IN_CROWD.with(Cell::take) && site.what.may_be_crowded();
    if is_over {
        return Ok(());
    }
    may_go_on()?;
    let _paused = trace::pause(site.what);
    if prepare_to_wait() {
        let mut spinner = Spinner::for_event();
        while spinner.pause(1) != Spin::Park {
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
            let away = Away::new(worker, is_in_crowd)?;
            // SAFETY: the watch is dropped at the end of this closure.
            let _watch = worker.and_then(|worker| unsafe { worker.watch(waker.clone()) });
            while !poll(&waker) {
                may_go_on()?;
                me.park(away.before_park(deadline));
                if is_in_crowd && !has_passed(deadline) {
                    away.note_wake_up();
                }
                if let Some(waits) = posted.and_then(Posted::verdict) {
                    return Err(WaitError::Deadlock(waits));
                }
            }
            Ok(())
        })?;
        worker.into_iter().for_each(Worker::queue_if_in_herd);
        Ok(())
    })
}

/// Offers the thread's work to others, and says whether spinning would keep no task waiting.
pub(crate) fn prepare_to_wait() -> bool {
    current::with_active(|worker| {
        let Some(worker) = worker else { return true };
        worker.offer_all();
        worker.count_wait();
        worker.pool().slots.state().has_free_slot() || !worker.sees_work()
    })
}
