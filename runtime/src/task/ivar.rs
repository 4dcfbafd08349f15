//! A variable that is written once.
//!
//! | State | Meaning |
//! |---|---|
//! | `EMPTY` | No value yet. |
//! | `FULL` | The value is written and never changes again. |
//! | `ABANDONED` | The last writer handle went without a put. |
//!
//! The state changes, and readers queue, under the lock. A reader that finds it settled needs none.
#![allow(unsafe_code)]

use std::error::Error;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::task::Waker;
use std::time::{Duration, Instant};

use crate::base::lock::{Lock, LockGuard, new_lock};
use crate::base::shim::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::base::shim::atomic::{AtomicU8, AtomicU32};
use crate::base::shim::{UnsafeCell, const_fn};
use crate::observe::trace::Stamp;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::pool::task::failure::note_hang_up;
use crate::wait::{self, Site, Ticket, WaitList, What};

const EMPTY: u8 = 0;
const FULL: u8 = 1;
const ABANDONED: u8 = 2;

/// A variable that is put once and read by any number of tasks, which wait until it is.
///
/// It is a plain value: share it by reference or in an `Arc`. It works from tasks, plain threads
/// and other executors.
///
/// ```
/// let cell = workspan::IVar::new();
/// let (read, _) = workspan::join(|| cell.get(), || cell.put(7));
/// assert_eq!(read, Ok(&7));
/// assert_eq!(cell.put(8).unwrap_err().into_inner(), 8);
/// ```
pub struct IVar<T> {
    state: AtomicU8,
    writers: AtomicU32,
    readers: Lock<WaitList>,
    value: UnsafeCell<Option<(T, Stamp)>>,
}

// SAFETY: one thread moves a value in, and afterwards all threads share it.
unsafe impl<T: Send + Sync> Sync for IVar<T> {}
impl<T: UnwindSafe> UnwindSafe for IVar<T> {}
impl<T: UnwindSafe + RefUnwindSafe> RefUnwindSafe for IVar<T> {}

impl<T> IVar<T> {
    const_fn! {
        /// An empty variable.
        pub fn new() -> Self {
            Self {
                state: AtomicU8::new(EMPTY),
                writers: AtomicU32::new(0),
                readers: new_lock(WaitList::new()),
                value: UnsafeCell::new(None),
            }
        }
    }

    /// Stores the value and wakes all readers. Never waits.
    ///
    /// # Errors
    ///
    /// Hands the value back if there was a put before, or the variable was abandoned.
    pub fn put(&self, value: T) -> Result<(), PutError<T>> {
        let (stamp, readers) = (Stamp::now(), self.readers.lock());
        if self.state.load(Relaxed) != EMPTY {
            return Err(PutError(value));
        }
        // SAFETY: the lock keeps other writers out, and nobody reads before the state is `FULL`.
        self.value
            .with_mut(|slot| unsafe { slot.write(Some((value, stamp))) });
        self.settle(readers, FULL);
        Ok(())
    }

    fn settle<'a>(&'a self, mut readers: LockGuard<'a, WaitList>, state: u8) {
        // Release pairs with the load in `outcome`.
        self.state.store(state, Release);
        let woken = readers.pop_all();
        drop(readers);
        woken.for_each(Waker::wake);
    }

    /// The value if it has been put. Never waits.
    #[inline]
    pub fn try_get(&self) -> Option<&T> {
        self.outcome()?.ok()
    }

    /// Blocks until the value has been put.
    ///
    /// # Errors
    ///
    /// [`WaitError::Abandoned`] if the last [writer](Self::writer) went without a put. Like any
    /// blocking wait, it also fails when the caller is cancelled or no spare thread can be had.
    #[inline]
    #[track_caller]
    pub fn get(&self) -> Result<&T, WaitError> {
        let site = Site::here(What::IVAR);
        self.outcome().unwrap_or_else(|| self.get_until(site, None))
    }

    /// Blocks until the value has been put, for at most `timeout`.
    ///
    /// # Errors
    ///
    /// [`WaitError::TimedOut`], or as for [`get`](Self::get).
    #[track_caller]
    pub fn get_timeout(&self, timeout: Duration) -> Result<&T, WaitError> {
        let site = Site::here(What::IVAR);
        self.outcome()
            .unwrap_or_else(|| self.get_until(site, wait::deadline_in(timeout)))
    }

    fn get_until(&self, site: Site, deadline: Option<Instant>) -> Result<&T, WaitError> {
        let mut reader = self.reader();
        wait::block(site, deadline, |waker| reader.poll(waker))?
    }

    /// The async form of [`get`](Self::get).
    #[track_caller]
    pub fn get_async(&self) -> impl Future<Output = Result<&T, WaitError>> + Unpin {
        let mut reader = self.reader();
        wait::suspend(Site::here(What::IVAR), move |waker| reader.poll(waker))
    }

    /// The value, if it has been put.
    pub fn into_inner(self) -> Option<T> {
        // SAFETY: the variable is owned.
        let (value, stamp) = self.value.with_mut(|value| unsafe { (*value).take() })?;
        stamp.follow();
        Some(value)
    }

    #[inline]
    fn outcome(&self) -> Option<Result<&T, WaitError>> {
        // Acquire pairs with the store in `settle`.
        match self.state.load(Acquire) {
            // SAFETY: a full variable is never written again.
            FULL => self
                .value
                .with(|value| unsafe { (*value).as_ref() })
                .map(|(value, stamp)| {
                    stamp.follow();
                    Ok(value)
                }),
            ABANDONED => Some(Err(WaitError::Abandoned)),
            _ => None,
        }
    }

    pub(crate) fn reader(&self) -> Reader<'_, T> {
        Reader {
            cell: self,
            ticket: None,
        }
    }

    pub(super) fn add_writer(&self) {
        self.writers.fetch_add(1, Relaxed);
    }

    pub(super) fn remove_writer(&self) {
        // The updates pair with each other, so the last writer sees the puts of the others.
        if self.writers.fetch_sub(1, AcqRel) == 1 {
            note_hang_up();
            let readers = self.readers.lock();
            if self.state.load(Relaxed) == EMPTY {
                self.settle(readers, ABANDONED);
            }
        }
    }
}

/// One wait for an [`IVar`].
pub(crate) struct Reader<'a, T> {
    cell: &'a IVar<T>,
    ticket: Option<Ticket>,
}

impl<'a, T> Reader<'a, T> {
    pub(crate) fn outcome(&self) -> Option<Result<&'a T, WaitError>> {
        self.cell.outcome()
    }

    pub(crate) fn leave(&mut self) {
        if let Some(ticket) = self.ticket.take() {
            let entry = self.cell.readers.lock().leave(ticket);
            drop(entry);
        }
    }

    pub(crate) fn poll(&mut self, waker: &Waker) -> Option<Result<&'a T, WaitError>> {
        let cell = self.cell;
        cell.outcome().or_else(|| {
            let mut readers = cell.readers.lock();
            let outcome = cell.outcome();
            if outcome.is_none() {
                let replaced = readers.enqueue(&mut self.ticket, waker);
                drop((readers, replaced));
            }
            outcome
        })
    }
}

impl<T> Drop for Reader<'_, T> {
    fn drop(&mut self) {
        self.leave();
    }
}

impl<T> Default for IVar<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: fmt::Debug> fmt::Debug for IVar<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("IVar").field(&self.outcome()).finish()
    }
}

/// The value of a put that came too late.
#[derive(Clone, PartialEq, Eq)]
pub struct PutError<T>(T);

impl<T> PutError<T> {
    /// The value that was not stored.
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> fmt::Debug for PutError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PutError").finish_non_exhaustive()
    }
}

impl<T> fmt::Display for PutError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the IVar already has its value, or was abandoned by its writer")
    }
}

impl<T> Error for PutError<T> {}
