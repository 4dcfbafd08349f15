//! Turns a test that hangs into one that fails.
//!
//! It stands in `src` because unit tests are packaged. Other tests include it by path, so it uses
//! only `std`.

#![allow(dead_code, reason = "each binary uses its own part")]

use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;
use std::{panic, thread};

/// Instrumented builds are many times slower.
const SLOWDOWN: u32 = match option_env!("WORKSPAN_SANITIZER") {
    Some(_) => 20,
    None => 1,
};

/// Runs `test` on a thread of its own, and fails if it does not end.
pub(crate) fn watchdog(test: impl FnOnce() + Send + 'static) {
    watchdog_within(30, test);
}

/// A [`watchdog`] for a long test.
pub(crate) fn watchdog_within(seconds: u64, test: impl FnOnce() + Send + 'static) {
    let patience = Duration::from_secs(seconds) * SLOWDOWN;
    let shared = Arc::new((Mutex::new(false), Condvar::new()));
    let for_test = shared.clone();
    let thread = thread::spawn(move || {
        let outcome = panic::catch_unwind(panic::AssertUnwindSafe(test));
        let (has_ended, changed) = &*for_test;
        *has_ended.lock().unwrap() = true;
        changed.notify_one();
        outcome
    });
    // This wait allocates nothing, however late it begins, so it shows in no count of the heap.
    let (has_ended, changed) = &*shared;
    let waited = changed.wait_timeout_while(has_ended.lock().unwrap(), patience, |ended| !*ended);
    let hung = waited.unwrap().1.timed_out();
    assert!(!hung, "the test did not end within {patience:?}");
    if let Err(payload) = thread.join().flatten() {
        panic::resume_unwind(payload);
    }
}
