//! The one raw lock: a word that spins, then parks.
//!
//! | Word | Meaning |
//! |---|---|
//! | `0` | Free. Threads may still be parked, if one that was woken has yet to look. |
//! | `holder + LOCKED` | Held. |
//! | `holder + LOCKED + PARKED` | Held, and the unlock must wake a thread. |
//!
//! An unlock clears the whole word. The thread that it wakes puts `PARKED` back if others remain,
//! whether it gets the lock, parks again or gives up.
#![allow(unsafe_code)]

use std::time::Instant;

use super::backoff::Backoff;
use super::parker::Parker;
use super::shim::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use super::shim::{Parked, Word, ZERO_WORD, const_fn, lot};

const LOCKED: usize = 1;
const PARKED: usize = 2;

#[derive(Debug)]
pub struct RawLock {
    word: Word,
}

/// Who takes a lock: a thread that waiters can ask about, or nobody in particular.
pub(crate) type Holder = Option<&'static Parker>;

#[inline(always)]
fn held_by(holder: Holder) -> usize {
    holder.map_or(0, |parker| std::ptr::from_ref(parker).expose_provenance()) | LOCKED
}

impl RawLock {
    const_fn! {
        pub(crate) fn new() -> Self {
            Self { word: Word::new(0) }
        }
    }

    #[inline]
    pub(crate) fn try_acquire(&self, holder: Holder) -> bool {
        // Acquire pairs with the swap in `release`, and Release with the load in `holder`.
        self.word
            .compare_exchange(0, held_by(holder), AcqRel, Relaxed)
            .is_ok()
    }

    /// Spins for a moment, and says whether it got the lock.
    #[cold]
    pub(crate) fn spin(&self, holder: Holder) -> bool {
        // A long first pause lets the holder do a run of operations on a cache line that it has.
        let mut backoff = Backoff::from_step(4);
        while !backoff.is_spent() {
            backoff.snooze();
            match self.word.load(Relaxed) {
                0 if self.try_acquire(holder) => return true,
                word if word & PARKED != 0 => break,
                _ => {}
            }
        }
        false
    }

    /// Parks until it gets the lock or the deadline passes, and says which.
    #[cold]
    pub(crate) fn park(&self, holder: Holder, deadline: Option<Instant>) -> bool {
        let mut mine = held_by(holder);
        loop {
            let word = self.word.load(Relaxed);
            let next = if word == 0 { mine } else { word | PARKED };
            // Ordered as in `try_acquire`. With the duty to wake others this must be an exchange even
            // when nothing changes, so that it sees the newest word before that duty is dropped.
            let exchange = || self.word.compare_exchange(word, next, AcqRel, Relaxed);
            if (next != word || mine & PARKED != 0) && exchange().is_err() {
                continue;
            }
            if word == 0 {
                return true;
            }
            match lot::park(&self.word, |word| word & PARKED != 0, deadline) {
                Parked::Woken { more: true } => mine = held_by(holder) | PARKED,
                Parked::Woken { more: false } | Parked::Refused => mine = held_by(holder),
                Parked::TimedOut => return false,
            }
        }
    }

    /// Unlocks.
    ///
    /// # Safety
    ///
    /// The caller holds the lock.
    #[inline]
    pub(crate) unsafe fn release(&self) {
        // Release pairs with the exchanges in `try_acquire` and `park`.
        if self.word.swap(0, Release) & PARKED != 0 {
            self.wake_one();
        }
    }

    #[cold]
    fn wake_one(&self) {
        lot::unpark_one(&self.word);
    }

    /// The thread that held the lock a moment ago, if it gave its name.
    pub(crate) fn holder(&self) -> Holder {
        // Acquire pairs with the holder's exchange, and makes its record readable.
        let address = self.word.load(Acquire) & !(LOCKED | PARKED);
        // SAFETY: the address is null or was exposed by `held_by`, and a `Parker` is never freed.
        unsafe { std::ptr::with_exposed_provenance::<Parker>(address).as_ref() }
    }
}

// SAFETY: only an exchange from zero takes the lock, and only its holder writes zero.
unsafe impl lock_api::RawMutex for RawLock {
    const INIT: Self = Self { word: ZERO_WORD };

    type Guard = ();

    #[inline]
    fn lock(&self) {
        if !self.try_acquire(None) && !self.spin(None) {
            self.park(None, None);
        }
    }

    #[inline]
    fn try_lock(&self) -> Option<()> {
        self.try_acquire(None).then_some(())
    }

    #[inline]
    unsafe fn unlock(&self, (): ()) {
        // SAFETY: the caller holds the lock.
        unsafe { self.release() };
    }

    fn is_locked(&self) -> bool {
        self.word.load(Relaxed) != 0
    }
}

/// The lock for the runtime's own short critical sections. Its holder never waits for a task and
/// runs no user code, so its waiters keep their slots.
pub type Lock<T> = lock_api::Mutex<RawLock, T>;
pub(crate) type LockGuard<'a, T> = lock_api::MutexGuard<'a, RawLock, T>;

const_fn! {
    pub fn new_lock<T>(value: T) -> Lock<T> {
        Lock::from_raw(RawLock::new(), value)
    }
}
