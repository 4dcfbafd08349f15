//! Noticing that this process is the child of a `fork()`.
//!
//! Such a child has none of its parent's threads, but has the queues in which they were parked and
//! the locks that they held. So if a runtime was running at the fork, no runtime can work in the
//! child, not even a new one, and whatever would wait for one panics instead.
#![allow(unsafe_code)]

use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

const MESSAGE: &str = "this process was forked while a workspan runtime was running, and `fork` \
    copies none of its threads; fork before the first use of workspan, or call `exec` in the child";

// These belong to the real process, so they are not the shim's. Only a thread that has just forked
// reads the first and writes the second, so their accesses pair with nothing.
static RUNTIMES: AtomicUsize = AtomicUsize::new(0);
static HAS_LOST_THREADS: AtomicBool = AtomicBool::new(false);

/// Counts a runtime as running, until it is dropped.
pub(crate) struct Running(());

impl Running {
    /// Fails in a child that has lost threads.
    pub(crate) fn new() -> io::Result<Self> {
        if has_lost_threads() {
            return Err(io::Error::other(MESSAGE));
        }
        #[cfg(all(unix, not(miri)))]
        watch()?;
        RUNTIMES.fetch_add(1, Relaxed);
        Ok(Self(()))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        RUNTIMES.fetch_sub(1, Relaxed);
    }
}

/// Whether a runtime was running when this process was forked.
#[inline]
pub(crate) fn has_lost_threads() -> bool {
    HAS_LOST_THREADS.load(Relaxed)
}

/// Precedes whatever needs another thread of a runtime.
#[inline]
pub(crate) fn check() {
    #[cold]
    fn fail() -> ! {
        panic!("{MESSAGE}");
    }

    if has_lost_threads() {
        fail();
    }
}

#[cfg(all(unix, not(miri)))]
fn watch() -> io::Result<()> {
    type Handler = Option<extern "C" fn()>;

    unsafe extern "C" {
        fn pthread_atfork(prepare: Handler, parent: Handler, child: Handler) -> std::ffi::c_int;
    }

    extern "C" fn in_child() {
        HAS_LOST_THREADS.store(RUNTIMES.load(Relaxed) != 0, Relaxed);
    }

    // No `Once`, which a fork could leave locked. Racing threads add the handler twice, harmlessly.
    static IS_WATCHING: AtomicBool = AtomicBool::new(false);
    if !IS_WATCHING.load(Relaxed) {
        // SAFETY: the declaration is POSIX's, and the handler only touches atomics, as a child may.
        match unsafe { pthread_atfork(None, None, Some(in_child)) } {
            0 => IS_WATCHING.store(true, Relaxed),
            code => return Err(io::Error::from_raw_os_error(code)),
        }
    }
    Ok(())
}
