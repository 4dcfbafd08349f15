//! The work-stealing scheduler. `docs/architecture.md` explains how its parts fit together.
//!
//! Each layer uses only those above it, and reaches the profiler and the deadlock reports only
//! through [`hooks`](crate::observe::hooks).
//!
//! | Layer | Job |
//! |---|---|
//! | `policy` | When one more thread may run and which priority is due, with every time constant |
//! | `tree` | What runs under what: cancellation, panics and priorities |
//! | `work` | Forks, and taking from deques |
//! | `pool` | Slots, queues, threads and timers; in `worker` what one thread does, in `task` what it runs |
//! | `constructs` | `join`, the offer of a loop's rest, and the scope of an actor or a loop |

pub(crate) mod constructs;
#[cfg(all(test, workspan_loom))]
pub(crate) mod models;
pub(crate) mod policy;
pub(crate) mod pool;
pub(crate) mod tree;
pub(crate) mod work;
