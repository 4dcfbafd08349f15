//! The clock and chance, which a simulation replaces.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// The time.
#[inline]
pub fn now() -> Instant {
    #[cfg(feature = "sim")]
    if let Some(now) = crate::base::sim::now() {
        return now;
    }
    Instant::now()
}

/// The time since a fixed moment, for those who keep it as a number.
#[inline]
pub(crate) fn uptime() -> Duration {
    static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);
    #[cfg(feature = "sim")]
    if let Some(elapsed) = crate::base::sim::elapsed() {
        return elapsed;
    }
    ORIGIN.elapsed()
}

/// The CPU time that the process has used, where the system tells.
pub(crate) fn cpu_time() -> Option<Duration> {
    #[cfg(feature = "sim")]
    if let Some(elapsed) = crate::base::sim::elapsed() {
        return Some(elapsed);
    }
    #[cfg(all(target_os = "linux", not(miri)))]
    return rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime)
        .try_into()
        .ok();
    #[cfg(not(all(target_os = "linux", not(miri))))]
    None
}

/// A random number below `bound`, which is not zero.
#[inline]
pub fn random(bound: usize) -> usize {
    #[cfg(feature = "sim")]
    if let Some(number) = crate::base::sim::random(bound) {
        return number;
    }
    fastrand::usize(..bound)
}
