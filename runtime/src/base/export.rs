//! The shim, for workspan's other crates, so that a simulation runs their threads and clocks too.
//! It is no part of the public interface.

pub use super::lock::{Lock, new_lock};
pub use super::parker::Parker;
pub use super::shim::{atomic, now, random, thread};

/// Whether the calling thread belongs to a simulation.
#[inline]
pub fn is_simulated() -> bool {
    #[cfg(feature = "sim")]
    return super::sim::elapsed().is_some();
    #[cfg(not(feature = "sim"))]
    false
}
