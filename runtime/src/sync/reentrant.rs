//! A mutex that its holder may take again.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::fmt;
use std::num::NonZeroUsize;
use std::panic::Location;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::mutex::{OnThisThread, RawMutex};
use crate::base::shim::local;
use crate::wait::{Caller, deadline_in};

/// A [`Mutex`](super::Mutex) that the thread which holds it may lock again.
///
/// Guards give shared access, so put what changes in a `Cell` or `RefCell`. The holder is a thread:
/// a task that it forks may run on another one, and then waits like anybody else.
///
/// ```
/// let depth = workspan::sync::ReentrantMutex::new(std::cell::Cell::new(0));
/// let outer = depth.lock();
/// depth.lock().set(2);
/// assert_eq!(outer.get(), 2);
/// ```
#[derive(Default)]
pub struct ReentrantMutex<T: ?Sized>(lock_api::ReentrantMutex<Located, ThreadNumber, T>);

/// Holds a [`ReentrantMutex`] until it is dropped.
pub type ReentrantMutexGuard<'a, T> = lock_api::ReentrantMutexGuard<'a, Located, ThreadNumber, T>;

impl<T> ReentrantMutex<T> {
    /// A mutex that nobody holds.
    pub const fn new(value: T) -> Self {
        Self(lock_api::ReentrantMutex::new(value))
    }

    /// Loom cannot make its atomics in a constant.
    #[cfg(all(test, workspan_loom))]
    pub(super) fn modelled(value: T) -> Self {
        let (raw, numbers) = (Located(RawMutex::new()), ThreadNumber(()));
        Self(lock_api::ReentrantMutex::from_raw(raw, numbers, value))
    }

    /// The value.
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T: ?Sized> ReentrantMutex<T> {
    /// Blocks while another thread holds the lock. It is no cancellation point.
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> ReentrantMutexGuard<'_, T> {
        self.0
            .try_lock_until((Location::caller(), None))
            .expect("a wait without a deadline ends with the lock")
    }

    /// Takes the lock unless another thread holds it.
    #[inline]
    pub fn try_lock(&self) -> Option<ReentrantMutexGuard<'_, T>> {
        self.0.try_lock()
    }

    /// Blocks for the lock for at most `timeout`.
    #[track_caller]
    pub fn try_lock_for(&self, timeout: Duration) -> Option<ReentrantMutexGuard<'_, T>> {
        self.0.try_lock_for((Location::caller(), timeout))
    }

    /// Blocks for the lock until `deadline` at the latest.
    #[track_caller]
    pub fn try_lock_until(&self, deadline: Instant) -> Option<ReentrantMutexGuard<'_, T>> {
        self.0.try_lock_until((Location::caller(), Some(deadline)))
    }

    /// The value, without locking.
    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut()
    }
}

impl<T> From<T> for ReentrantMutex<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: ?Sized + fmt::Debug> fmt::Debug for ReentrantMutex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The lock inside a [`ReentrantMutex`]. `lock_api` calls it from a closure, which loses the user's
/// line, so that travels with the time limit.
#[derive(Debug)]
pub struct Located(RawMutex);

// SAFETY: every method passes on to `RawMutex`, which is exclusive.
unsafe impl lock_api::RawMutex for Located {
    const INIT: Self = Self(RawMutex::INIT);

    type Guard = OnThisThread;

    #[inline]
    #[track_caller]
    fn lock(&self) -> OnThisThread {
        self.0.lock()
    }

    #[inline]
    fn try_lock(&self) -> Option<OnThisThread> {
        self.0.try_lock()
    }

    #[inline]
    unsafe fn unlock(&self, held: OnThisThread) {
        // SAFETY: the caller holds the lock.
        unsafe { self.0.unlock(held) }
    }

    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawMutexTimed for Located {
    type Duration = (Caller, Duration);
    type Instant = (Caller, Option<Instant>);

    fn try_lock_for(&self, (at, timeout): Self::Duration) -> Option<OnThisThread> {
        self.0.acquire(at, || deadline_in(timeout))
    }

    #[inline]
    fn try_lock_until(&self, (at, deadline): Self::Instant) -> Option<OnThisThread> {
        self.0.acquire(at, || deadline)
    }
}

/// Gives each thread a number that no other ever has.
#[derive(Debug)]
pub struct ThreadNumber(());

local! { static MINE: Cell<Option<NonZeroUsize>> = Cell::new(None); }

#[cold]
fn assign() -> NonZeroUsize {
    static NEXT: AtomicUsize = AtomicUsize::new(1);
    let number = NEXT.fetch_update(Relaxed, Relaxed, |next| next.checked_add(1));
    let number = number.ok().and_then(NonZeroUsize::new);
    MINE.with(|mine| mine.set(number));
    number.expect("the thread numbers have run out")
}

// SAFETY: the counter never gives a number twice.
unsafe impl lock_api::GetThreadId for ThreadNumber {
    const INIT: Self = Self(());

    #[inline]
    fn nonzero_thread_id(&self) -> NonZeroUsize {
        MINE.with(Cell::get).unwrap_or_else(assign)
    }
}
