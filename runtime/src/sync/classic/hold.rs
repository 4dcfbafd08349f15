//! What the waiters of a lock tell each other about its holder.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::base::shim::uptime;

/// How long a lock has been in the same hands, as far as its waiters have seen. It is only a hint.
#[derive(Debug, Default)]
pub(super) struct Hold {
    /// When the first waiter noticed, or zero.
    noticed_at: AtomicU64,
}

impl Hold {
    pub(super) const fn new() -> Self {
        Self {
            noticed_at: AtomicU64::new(0),
        }
    }

    /// Follows a release that found waiters.
    pub(super) fn end(&self) {
        self.noticed_at.store(0, Relaxed);
    }

    /// In milliseconds.
    pub(super) fn age(&self) -> u64 {
        let now = uptime().as_millis() as u64 + 1;
        let earlier = self.noticed_at.compare_exchange(0, now, Relaxed, Relaxed);
        now.saturating_sub(earlier.err().unwrap_or(now))
    }
}
