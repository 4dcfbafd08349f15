//! The public face of the core's lock.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::panic::Location;
use std::time::{Duration, Instant};

use crate::base::lock::RawLock;
use crate::base::parker::Parker;
use crate::wait::lock;
use crate::wait::{Caller, What, deadline_in};

/// A mutual-exclusion lock of one word, without poisoning.
///
/// A waiter spins, then parks. Spare threads take over from the waiters only while tasks are ready,
/// and the more slowly the more of them end up waiting too. So contention breeds few threads, and
/// the holder may wait for other tasks. Locking is no cancellation point, and waiters are served in
/// no fixed order.
///
/// The methods are those of [`lock_api::Mutex`]: `lock`, `try_lock`, `try_lock_for`,
/// `try_lock_until`, `get_mut` and `into_inner`.
///
/// ```
/// let total = workspan::sync::Mutex::new(0);
/// workspan::parallel_for(0..100, workspan::Schedule::Auto, |i| *total.lock() += i);
/// assert_eq!(total.into_inner(), 4950);
/// ```
pub type Mutex<T> = lock_api::Mutex<RawMutex, T>;

/// Holds a [`Mutex`] until it is dropped. It is not `Send`, so a spawned future cannot keep it
/// across an `.await`.
pub type MutexGuard<'a, T> = lock_api::MutexGuard<'a, RawMutex, T>;

/// The lock inside a [`Mutex`].
#[derive(Debug)]
pub struct RawMutex(RawLock);

/// Keeps a guard on the thread in whose name the lock was taken.
#[derive(Debug)]
pub struct OnThisThread(pub(super) PhantomData<std::sync::MutexGuard<'static, ()>>);

impl RawMutex {
    /// Loom cannot make its atomics in `INIT`.
    #[cfg(all(test, workspan_loom))]
    pub(super) fn new() -> Self {
        Self(RawLock::new())
    }

    #[inline]
    pub(super) fn acquire(
        &self,
        at: Caller,
        deadline: impl FnOnce() -> Option<Instant>,
    ) -> Option<OnThisThread> {
        let is_locked = self.0.try_acquire(Some(Parker::current()))
            || lock::acquire(What::MUTEX.at(at), &self.0, deadline());
        is_locked.then_some(OnThisThread(PhantomData))
    }
}

// SAFETY: every method passes on to `RawLock`, which is exclusive.
unsafe impl lock_api::RawMutex for RawMutex {
    const INIT: Self = Self(<RawLock as lock_api::RawMutex>::INIT);

    type Guard = OnThisThread;

    #[inline]
    #[track_caller]
    fn lock(&self) -> OnThisThread {
        self.acquire(Location::caller(), || None)
            .expect("a wait without a deadline ends with the lock")
    }

    #[inline]
    fn try_lock(&self) -> Option<OnThisThread> {
        self.0
            .try_acquire(Some(Parker::current()))
            .then_some(OnThisThread(PhantomData))
    }

    #[inline]
    unsafe fn unlock(&self, _: OnThisThread) {
        // SAFETY: the caller holds the lock.
        unsafe { self.0.release() };
    }

    fn is_locked(&self) -> bool {
        self.0.is_locked()
    }
}

// SAFETY: as above.
unsafe impl lock_api::RawMutexTimed for RawMutex {
    type Duration = Duration;
    type Instant = Instant;

    #[track_caller]
    fn try_lock_for(&self, timeout: Duration) -> Option<OnThisThread> {
        self.acquire(Location::caller(), || deadline_in(timeout))
    }

    #[track_caller]
    fn try_lock_until(&self, deadline: Instant) -> Option<OnThisThread> {
        self.acquire(Location::caller(), || Some(deadline))
    }
}
