//! Deadlines, where `None` is never.

use std::time::{Duration, Instant};

use super::shim;

/// The earlier of two deadlines, where `None` is never.
pub(crate) fn earlier(a: Option<Instant>, b: Option<Instant>) -> Option<Instant> {
    a.into_iter().chain(b).min()
}

pub(crate) fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| shim::now() >= deadline)
}

/// The deadline `duration` from now. One that the clock cannot express is never.
pub(crate) fn deadline_in(duration: Duration) -> Option<Instant> {
    shim::now().checked_add(duration)
}
