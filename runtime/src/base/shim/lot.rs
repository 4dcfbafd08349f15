//! Queues of parked threads, keyed by address, on `parking_lot_core`.
#![allow(unsafe_code)]

use std::time::Instant;

use parking_lot_core::{DEFAULT_PARK_TOKEN, ParkResult, UnparkResult, UnparkToken};

use super::Parked;
use super::atomic::{AtomicUsize, Ordering::Relaxed};

/// Parks on `word` if it holds a value that `expected` accepts. The test and the parking are
/// atomic with respect to [`unpark_one`].
pub(crate) fn park(
    word: &AtomicUsize,
    expected: fn(usize) -> bool,
    deadline: Option<Instant>,
) -> Parked {
    crate::base::fork::check();
    let key = std::ptr::from_ref(word).addr();
    let validate = || expected(word.load(Relaxed));
    #[cfg(feature = "sim")]
    if let Some(parked) = crate::base::sim::park(key, validate, deadline) {
        return parked;
    }
    // SAFETY: the key is the address of a word of ours, and no callback parks or panics.
    match unsafe {
        parking_lot_core::park(
            key,
            validate,
            || {},
            |_, _| {},
            DEFAULT_PARK_TOKEN,
            deadline,
        )
    } {
        ParkResult::Unparked(UnparkToken(more)) => Parked::Woken { more: more != 0 },
        ParkResult::Invalid => Parked::Refused,
        ParkResult::TimedOut => Parked::TimedOut,
    }
}

/// Wakes the thread that has been parked longest on `word`.
pub(crate) fn unpark_one(word: &AtomicUsize) {
    let key = std::ptr::from_ref(word).addr();
    let unpark = || {
        let token = |result: UnparkResult| UnparkToken(result.have_more_threads.into());
        // SAFETY: as in `park`.
        unsafe { parking_lot_core::unpark_one(key, token) }.unparked_threads > 0
    };
    #[cfg(feature = "sim")]
    crate::base::sim::unpark_one(key, unpark);
    #[cfg(not(feature = "sim"))]
    unpark();
}
