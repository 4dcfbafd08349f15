//! Three ways to race for one flag.
#![allow(unsafe_code)]

use super::protocol::{Algorithm, Initial, Protocol, Wait, fresh, initially};
use super::seats::Unlimited;
use crate::base::backoff::pause;
use crate::base::shim::MODEL;
use crate::base::shim::atomic::AtomicBool;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::base::shim::random;

#[derive(Debug)]
struct Flag(AtomicBool);

impl Initial for Flag {
    initially!(Self(AtomicBool::new(false)));
}

impl Flag {
    #[inline]
    fn looks_free(&self) -> bool {
        !self.0.load(Relaxed)
    }

    #[inline]
    fn take(&self) -> bool {
        // Acquire pairs with the store in `clear`.
        !self.0.swap(true, Acquire)
    }

    #[inline]
    fn clear(&self) {
        if MODEL {
            // Loom would let a waiter's earlier swap outlive a plain store, which no machine does.
            self.0.swap(false, Release);
        } else {
            self.0.store(false, Release);
        }
    }
}

/// The test-and-set lock: waiters swap one flag until they find it clear.
///
/// Every look is a write, which takes the cache line from the holder. A waiter can starve.
///
/// ```
/// use workspan::sync::classic::{Lock, TestAndSet};
///
/// let total = Lock::<TestAndSet, _>::new(0);
/// workspan::join(|| *total.lock() += 1, || *total.lock() += 2);
/// assert_eq!(total.into_inner(), 3);
/// ```
#[derive(Debug)]
pub struct TestAndSet(Flag);

impl Algorithm for TestAndSet {}

impl Initial for TestAndSet {
    initially!(Self(fresh!(Flag)));
}

// SAFETY: only the swap that finds the flag clear gives a token.
unsafe impl Protocol for TestAndSet {
    type Seats = Unlimited;
    type Token = ();

    #[inline]
    fn acquire(&self, _: usize, wait: Wait<'_>) -> Option<()> {
        wait.until(|| self.0.take())
    }

    #[inline]
    unsafe fn release(&self, _: usize, (): ()) {
        self.0.clear();
    }
}

/// The test-and-test-and-set lock: waiters read the flag, and swap it only when it looks clear.
///
/// They are quiet during a hold, and all rush in at its end. A waiter can starve.
///
/// ```
/// use workspan::sync::classic::{Lock, TestAndTestAndSet};
///
/// let total = Lock::<TestAndTestAndSet, _>::new(0);
/// workspan::join(|| *total.lock() += 1, || *total.lock() += 2);
/// assert_eq!(total.into_inner(), 3);
/// ```
#[derive(Debug)]
pub struct TestAndTestAndSet(Flag);

impl Algorithm for TestAndTestAndSet {}

impl Initial for TestAndTestAndSet {
    initially!(Self(fresh!(Flag)));
}

// SAFETY: only the swap that finds the flag clear gives a token.
unsafe impl Protocol for TestAndTestAndSet {
    type Seats = Unlimited;
    type Token = ();

    #[inline]
    fn acquire(&self, _: usize, wait: Wait<'_>) -> Option<()> {
        wait.until(|| self.0.looks_free() && self.0.take())
    }

    #[inline]
    unsafe fn release(&self, _: usize, (): ()) {
        self.0.clear();
    }
}

/// The exponential back-off lock: a thread that loses a race for the flag stays away for a random
/// time, whose bound doubles with each loss.
///
/// The winner gets a run of holds on a cache line that it has, so this trades fairness for
/// throughput. A waiter can starve.
///
/// ```
/// use workspan::sync::classic::{Backoff, Lock};
///
/// let total = Lock::<Backoff, _>::new(0);
/// workspan::join(|| *total.lock() += 1, || *total.lock() += 2);
/// assert_eq!(total.into_inner(), 3);
/// ```
#[derive(Debug)]
pub struct Backoff(Flag);

impl Backoff {
    /// The first and the last bound on a pause, in spins.
    const SHORTEST: u32 = 32;
    const LONGEST: u32 = 1024;
}

impl Algorithm for Backoff {}

impl Initial for Backoff {
    initially!(Self(fresh!(Flag)));
}

// SAFETY: only the swap that finds the flag clear gives a token.
unsafe impl Protocol for Backoff {
    type Seats = Unlimited;
    type Token = ();

    #[inline]
    fn acquire(&self, _: usize, wait: Wait<'_>) -> Option<()> {
        let mut bound = Self::SHORTEST;
        while !self.0.take() {
            let Wait::Behind(queue) = wait else {
                return None;
            };
            if !MODEL {
                pause(1 + random(bound as usize) as u32);
            }
            bound = (bound * 2).min(Self::LONGEST);
            queue.wait_until(|| self.0.looks_free());
        }
        Some(())
    }

    #[inline]
    unsafe fn release(&self, _: usize, (): ()) {
        self.0.clear();
    }
}
