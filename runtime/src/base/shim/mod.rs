//! The one door to atomics, cells, threads, thread-locals, the clock and chance.
//!
//! With `--cfg workspan_loom` these are loom's, so the models check the code that ships. With the
//! feature `sim` a seed and a virtual clock decide them for the threads of a simulation.

mod ambient;
pub(crate) use ambient::{cpu_time, uptime};
pub use ambient::{now, random};

#[cfg(workspan_loom)]
mod model;
#[cfg(workspan_loom)]
pub(crate) mod model_deque;
#[cfg(workspan_loom)]
pub(crate) mod model_epoch;
#[cfg(workspan_loom)]
pub(crate) mod model_lot;
#[cfg(workspan_loom)]
pub use model::*;

#[cfg(not(workspan_loom))]
pub(crate) mod epoch;
#[cfg(not(workspan_loom))]
pub(crate) mod lot;
#[cfg(not(workspan_loom))]
mod real;
#[cfg(not(workspan_loom))]
pub(crate) use real::*;
#[cfg(not(any(workspan_loom, feature = "sim")))]
pub use std::{sync::atomic, thread};

/// `hint` has atomics that order nothing and only steer or count. Neither loom nor a seed explores
/// them, but a modelled machine charges for their cache lines.
#[cfg(not(feature = "sim"))]
pub(crate) use std::sync::atomic as hint;

#[cfg(not(any(workspan_loom, feature = "sim")))]
pub(crate) use crossbeam_deque as deque;

#[cfg(feature = "sim")]
#[path = "simulated_deque.rs"]
pub(crate) mod deque;
#[cfg(feature = "sim")]
mod simulated;
#[cfg(feature = "sim")]
pub use simulated::*;
#[cfg(not(feature = "sim"))]
mod unsimulated;
#[cfg(not(feature = "sim"))]
pub(crate) use unsimulated::*;

/// Whether this build runs under loom, where time stands still and spinning only adds states.
pub(crate) const MODEL: bool = cfg!(workspan_loom);

/// Stands between a `SeqCst` write and a `SeqCst` read that must not be reordered. They never are,
/// but loom treats such accesses as weaker than the language does.
#[inline(always)]
pub(crate) fn seq_cst_order() {
    if MODEL {
        atomic::fence(atomic::Ordering::SeqCst);
    }
}

/// How `lot::park` ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parked {
    /// By `lot::unpark_one`, which left `more` threads parked on the same word.
    Woken {
        more: bool,
    },
    /// The word no longer held the expected value.
    Refused,
    TimedOut,
}
