//! A wait list beside atomics, for threads that wait until those say something.
//!
//! A waiter raises the flag and then reads the atomics; a notifier changes them and then reads the
//! flag. All four steps must be `SeqCst`, so that at least one sees the other.

use std::task::Waker;

use super::{Site, WaitList, block, prepare_to_wait};
use crate::base::backoff::pause;
use crate::base::lock::{Lock, new_lock};
use crate::base::shim::atomic::AtomicBool;
use crate::base::shim::atomic::Ordering::{Relaxed, SeqCst};
use crate::base::shim::{MODEL, seq_cst_order, thread};
use crate::observe::trace;
use crate::scheduler::pool::error::WaitError;

/// A waiter polls for about 25 µs, without backing off, since the delay is what it is there to cut.
const POLLS: u32 = if MODEL { 0 } else { 1024 };
const POLLS_PER_YIELD: u32 = 256;

pub(crate) struct Signal {
    polls: u32,
    has_waiters: AtomicBool,
    waiters: Lock<WaitList>,
}

impl Signal {
    pub(crate) fn new() -> Self {
        Self::with_patience(1)
    }

    /// Its waiters poll `times` as long as usual.
    pub(crate) fn with_patience(times: u32) -> Self {
        Self {
            polls: times * POLLS,
            has_waiters: AtomicBool::new(false),
            waiters: new_lock(WaitList::new()),
        }
    }

    /// Blocks until `look` gives a value.
    #[inline]
    pub(crate) fn wait<T>(
        &self,
        site: Site,
        mut look: impl FnMut() -> Option<T>,
    ) -> Result<T, WaitError> {
        if let Some(value) = look() {
            return Ok(value);
        }
        let _paused = trace::pause(site.what);
        for poll in 1..=if prepare_to_wait() { self.polls } else { 0 } {
            if poll % POLLS_PER_YIELD == 0 {
                thread::yield_now();
            }
            pause(1);
            if let Some(value) = look() {
                return Ok(value);
            }
        }
        let mut ticket = None;
        let outcome = block(site, None, |waker| {
            let mut waiters = self.waiters.lock();
            let replaced = waiters.enqueue(&mut ticket, waker);
            self.has_waiters.store(true, SeqCst);
            drop((waiters, replaced));
            seq_cst_order();
            look()
        });
        drop(ticket.map(|ticket| self.waiters.lock().leave(ticket)));
        outcome
    }

    #[inline]
    pub(crate) fn notify_all(&self) {
        seq_cst_order();
        if self.has_waiters.load(SeqCst) {
            self.wake_all();
        }
    }

    #[cold]
    fn wake_all(&self) {
        let mut waiters = self.waiters.lock();
        // Relaxed: the lock orders this before the next waiter's store.
        self.has_waiters.store(false, Relaxed);
        let woken = waiters.pop_all();
        drop(waiters);
        woken.for_each(Waker::wake);
    }
}
