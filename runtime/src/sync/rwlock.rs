//! A read-write lock that is quick to take and starves nobody.
//!
//! | Part of the word | Meaning |
//! |---|---|
//! | `WRITER` | A writer holds the lock, or has shut new readers out and waits for the rest to go. |
//! | `RESERVED` | The head of the queue has waited too long, so nobody else may come in. |
//! | `PARKED` | The head or that writer is in `watchers`. Whoever may have unblocked it wakes it. |
//! | the rest | The number of readers. |
//!
//! A thread that spinning does not get in queues at a turnstile. The one inside is the *head*, and
//! competes with newcomers until it reserves the lock. Only the head sets and clears `RESERVED`.
//! `PARKED` is set and cleared under the lock of `watchers`.
#![allow(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::mutex::OnThisThread;
use super::turnstile::Turnstile;
use crate::base::backoff::Backoff;
use crate::base::lock::Lock;
use crate::base::shim::atomic::AtomicUsize;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::base::shim::{self, MODEL, const_fn};
use crate::observe::stuck::Owner;
use crate::wait::lock;
use crate::wait::{Site, WaitList, What, deadline_in};

const WRITER: usize = 1;
const RESERVED: usize = 2;
const PARKED: usize = 4;
const READER: usize = 8;

/// How long the head competes with newcomers.
const PATIENCE: Duration = Duration::from_micros(500);

/// A lock for many readers or one writer, which starves neither, without poisoning.
///
/// A writer shuts out new readers, so a task that reads must not lock for reading again. Waiters
/// queue in order, and newcomers pass the first of them for at most half a millisecond and one
/// hold. They wait as for a [`Mutex`](super::Mutex), and locking is no cancellation point.
///
/// The methods are those of [`lock_api::RwLock`]: `read` and `write`, their `try_`, `_for` and
/// `_until` forms, `get_mut` and `into_inner`. A write guard can be downgraded.
///
/// ```
/// let limit = workspan::sync::RwLock::new(3);
/// *limit.write() += 1;
/// assert_eq!(workspan::join(|| *limit.read(), || *limit.read()), (4, 4));
/// ```
pub type RwLock<T> = lock_api::RwLock<RawRwLock, T>;

/// Holds a [`RwLock`] for reading until it is dropped. It is not `Send`.
pub type RwLockReadGuard<'a, T> = lock_api::RwLockReadGuard<'a, RawRwLock, T>;

/// Holds a [`RwLock`] for writing until it is dropped. It is not `Send`.
pub type RwLockWriteGuard<'a, T> = lock_api::RwLockWriteGuard<'a, RawRwLock, T>;

/// The lock inside a [`RwLock`].
pub struct RawRwLock {
    word: AtomicUsize,
    queue: Turnstile,
    watchers: Lock<WaitList>,
    /// The last writer to have got in.
    writer: Owner,
}

const HELD: OnThisThread = OnThisThread(PhantomData);

impl RawRwLock {
    const_fn! {
        #[cfg(any(test, not(workspan_loom)))]
        pub(super) fn new() -> Self {
            Self {
                word: AtomicUsize::new(0),
                queue: Turnstile::new(),
                watchers: crate::base::lock::new_lock(WaitList::new()),
                writer: Owner::new(),
            }
        }
    }

    #[cfg(all(test, workspan_loom))]
    pub(super) fn has_watchers(&self) -> bool {
        self.word.load(Relaxed) & PARKED != 0
    }

    /// Adds `share`, a `READER` or the `WRITER`, unless one of the `obstacles` is in the word.
    #[inline]
    fn try_add(&self, share: usize, obstacles: usize) -> bool {
        let (mut word, mut backoff) = (self.word.load(Relaxed), Backoff::from_step(4));
        while word & obstacles == 0 {
            let next = word.checked_add(share).expect("too many readers");
            // Acquire pairs with the subtraction in `remove`.
            if self
                .word
                .compare_exchange(word, next, Acquire, Relaxed)
                .is_ok()
            {
                return true;
            }
            // The winner gets a run of operations on a cache line that it has.
            backoff.spin();
            word = self.word.load(Relaxed);
        }
        false
    }

    #[inline]
    fn remove(&self, share: usize) {
        // Release pairs with the exchanges that add a share, and the load in `await_readers`.
        let before = self.word.fetch_sub(share, Release);
        if before & PARKED != 0 && (share == WRITER || before / READER == 1) {
            self.wake_watchers();
        }
    }

    #[cold]
    fn wake_watchers(&self) {
        let mut watchers = self.watchers.lock();
        self.word.fetch_and(!PARKED, Relaxed);
        let woken = watchers.pop_all();
        drop(watchers);
        woken.for_each(Waker::wake);
    }

    #[inline]
    #[track_caller]
    fn read(&self, deadline: impl FnOnce() -> Option<Instant>) -> Option<OnThisThread> {
        let word = self.word.load(Relaxed);
        // Acquire as in `try_add`. A count near its limit takes the path that checks it.
        let is_in = word & (WRITER | RESERVED | isize::MIN as usize) == 0
            && (self
                .word
                .compare_exchange_weak(word, word + READER, Acquire, Relaxed))
            .is_ok();
        (is_in || self.add(READER, deadline())).then_some(HELD)
    }

    #[inline]
    #[track_caller]
    fn write(&self, deadline: impl FnOnce() -> Option<Instant>) -> Option<OnThisThread> {
        // Acquire as in `try_add`.
        let is_in = self
            .word
            .compare_exchange_weak(0, WRITER, Acquire, Relaxed)
            .is_ok();
        (is_in || self.write_slowly(deadline())).then(|| self.held_to_write())
    }

    #[inline]
    fn held_to_write(&self) -> OnThisThread {
        self.writer.claim();
        HELD
    }

    #[cold]
    #[track_caller]
    fn write_slowly(&self, deadline: Option<Instant>) -> bool {
        self.add(WRITER, deadline) && self.await_readers(deadline)
    }

    #[cold]
    #[track_caller]
    fn add(&self, share: usize, deadline: Option<Instant>) -> bool {
        if spin(|| self.try_add(share, WRITER | RESERVED)) {
            return true;
        }
        if !self.queue.enter(Site::here(What::RW_LOCK), deadline) {
            return false;
        }
        let (began, mut has_reserved) = (shim::now(), false);
        let is_in = self.watch(deadline, &mut || {
            if !has_reserved && (MODEL || shim::now() - began > PATIENCE) {
                has_reserved = true;
                self.word.fetch_or(RESERVED, Relaxed);
            }
            self.try_add(share, WRITER)
        });
        if has_reserved {
            self.word.fetch_and(!RESERVED, Relaxed);
        }
        self.queue.leave();
        is_in
    }

    /// With `WRITER` set, waits for the readers to go. If time runs out, clears it again.
    #[track_caller]
    fn await_readers(&self, deadline: Option<Instant>) -> bool {
        // Acquire pairs with the readers' subtractions in `remove`.
        let is_alone = self.watch(deadline, &mut || self.word.load(Acquire) < READER);
        if !is_alone {
            self.remove(WRITER);
        }
        is_alone
    }

    /// Repeats `attempt` whenever the writer or the last reader has gone.
    #[track_caller]
    fn watch(&self, deadline: Option<Instant>, attempt: &mut dyn FnMut() -> bool) -> bool {
        let mut ticket = None;
        // Readers have no names, and a writer that still waits for them has not given its own.
        let is_written = || self.word.load(Relaxed) & !(RESERVED | PARKED) == WRITER;
        let is_done = lock::acquire_queued(
            Site::here(What::RW_LOCK),
            &|| self.writer.get().filter(|_| is_written()),
            deadline,
            &mut |waker| {
                spin(&mut *attempt) || {
                    let mut watchers = self.watchers.lock();
                    let replaced = watchers.enqueue(&mut ticket, waker);
                    // This and each release change the same word, so one of them sees the other.
                    self.word.fetch_or(PARKED, Relaxed);
                    drop((watchers, replaced));
                    attempt()
                }
            },
        );
        drop(ticket.map(|ticket| self.watchers.lock().leave(ticket)));
        is_done
    }
}

fn spin(mut attempt: impl FnMut() -> bool) -> bool {
    let mut backoff = Backoff::from_step(4);
    while !attempt() {
        if backoff.is_spent() {
            return false;
        }
        backoff.snooze();
    }
    true
}

// SAFETY: no share is added while `WRITER` is set, and a writer goes on only when it has set that
// bit and then seen no reader.
unsafe impl lock_api::RawRwLock for RawRwLock {
    #[cfg(not(workspan_loom))]
    const INIT: Self = Self::new();
    #[cfg(workspan_loom)]
    const INIT: Self = panic!("models make their locks with `new`");

    type SharedGuard = OnThisThread;
    type ExclusiveGuard = OnThisThread;

    #[inline]
    #[track_caller]
    fn lock_shared(&self) -> OnThisThread {
        self.read(|| None)
            .expect("a wait without a deadline ends with the lock")
    }

    #[inline]
    fn try_lock_shared(&self) -> Option<OnThisThread> {
        self.try_add(READER, WRITER | RESERVED).then_some(HELD)
    }

    #[inline]
    unsafe fn unlock_shared(&self, _: OnThisThread) {
        self.remove(READER);
    }

    #[inline]
    #[track_caller]
    fn lock_exclusive(&self) -> OnThisThread {
        self.write(|| None)
            .expect("a wait without a deadline ends with the lock")
    }

    #[inline]
    fn try_lock_exclusive(&self) -> Option<OnThisThread> {
        self.try_add(WRITER, !PARKED).then(|| self.held_to_write())
    }

    #[inline]
    unsafe fn unlock_exclusive(&self, _: OnThisThread) {
        self.remove(WRITER);
    }

    fn is_locked(&self) -> bool {
        self.word.load(Relaxed) & !(RESERVED | PARKED) != 0
    }

    fn is_locked_exclusive(&self) -> bool {
        self.word.load(Relaxed) & !(RESERVED | PARKED) == WRITER
    }
}

// SAFETY: the reader's share is added before the writer's is removed.
unsafe impl lock_api::RawRwLockDowngrade for RawRwLock {
    unsafe fn downgrade(&self, guard: OnThisThread) -> OnThisThread {
        self.word.fetch_add(READER, Relaxed);
        self.remove(WRITER);
        guard
    }
}

// SAFETY: as for the forms without a deadline.
unsafe impl lock_api::RawRwLockTimed for RawRwLock {
    type Duration = Duration;
    type Instant = Instant;

    #[track_caller]
    fn try_lock_shared_for(&self, timeout: Duration) -> Option<OnThisThread> {
        self.read(|| deadline_in(timeout))
    }

    #[track_caller]
    fn try_lock_shared_until(&self, deadline: Instant) -> Option<OnThisThread> {
        self.read(|| Some(deadline))
    }

    #[track_caller]
    fn try_lock_exclusive_for(&self, timeout: Duration) -> Option<OnThisThread> {
        self.write(|| deadline_in(timeout))
    }

    #[track_caller]
    fn try_lock_exclusive_until(&self, deadline: Instant) -> Option<OnThisThread> {
        self.write(|| Some(deadline))
    }
}

impl fmt::Debug for RawRwLock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawRwLock").finish_non_exhaustive()
    }
}
