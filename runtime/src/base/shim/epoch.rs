//! Deferred destruction, on crossbeam-epoch.
//!
//! The collector is our own. The default one serves the workers' deques, so with it a user's
//! destructor could run in the middle of a steal.

use std::sync::LazyLock;

pub(crate) use crossbeam_epoch::Guard;
use crossbeam_epoch::{Collector, LocalHandle};

static COLLECTOR: LazyLock<Collector> = LazyLock::new(Collector::new);

thread_local! {
    static HANDLE: LocalHandle = register();
}

/// A simulation has a collector of its own, so that no other thread runs its destructors.
fn register() -> LocalHandle {
    #[cfg(feature = "sim")]
    if let Some(collector) = crate::base::sim::value::<Collector, _>(Collector::new) {
        return collector.register();
    }
    COLLECTOR.register()
}

/// Holds back all that is deferred from now on, until the guard is dropped. It may run what was
/// deferred earlier.
#[inline]
pub(crate) fn pin() -> Guard {
    // The handle is gone if we are called from the destructor of another thread-local.
    HANDLE
        .try_with(LocalHandle::pin)
        .unwrap_or_else(|_| register().pin())
}

/// The life of a shared allocation, which only the models follow.
pub(crate) mod audit {
    #[inline(always)]
    pub(crate) fn allocated<T>(_: *mut T) {}

    #[inline(always)]
    pub(crate) fn read<T>(_: *mut T) {}

    #[inline(always)]
    pub(crate) fn freed<T>(_: *mut T) {}
}
