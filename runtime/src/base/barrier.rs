//! An asymmetric memory barrier.
//!
//! A [`light`] on one thread and a successful [`heavy`] on another order memory as two `SeqCst`
//! fences do, and the heavy side pays for both.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::shim::MODEL;
use super::shim::atomic::{Ordering::SeqCst, fence};

static WORKS: LazyLock<AtomicBool> = LazyLock::new(|| AtomicBool::new(MODEL || system::register()));

/// Whether the system offers [`heavy`] and has never refused it.
pub(crate) fn works() -> bool {
    WORKS.load(Relaxed)
}

#[inline(always)]
pub(crate) fn light() {
    if MODEL {
        fence(SeqCst);
    } else {
        std::sync::atomic::compiler_fence(SeqCst);
    }
}

/// Returns `false`, having ordered nothing, if the system refuses.
#[must_use]
pub(crate) fn heavy() -> bool {
    fence(SeqCst);
    #[cfg(feature = "sim")]
    if super::sim::charge(super::sim::Operation::Barrier) {
        return true;
    }
    let done = MODEL || system::interrupt_all();
    if !done {
        WORKS.store(false, Relaxed);
    }
    done
}

#[cfg(all(target_os = "linux", not(miri)))]
mod system {
    use rustix::thread::{MembarrierCommand, membarrier};

    pub(super) fn register() -> bool {
        membarrier(MembarrierCommand::RegisterPrivateExpedited).is_ok() && interrupt_all()
    }

    pub(super) fn interrupt_all() -> bool {
        membarrier(MembarrierCommand::PrivateExpedited).is_ok()
    }
}

#[cfg(any(not(target_os = "linux"), miri))]
mod system {
    pub(super) fn register() -> bool {
        false
    }

    pub(super) fn interrupt_all() -> bool {
        false
    }
}
