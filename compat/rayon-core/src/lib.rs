//! rayon-core's interface on workspan's scheduler.
//!
//! One line moves a program and all its dependencies from rayon's threads to workspan's:
//!
//! ```toml
//! [patch.crates-io]
//! rayon-core = { git = "URL" }
//! ```
//!
//! rayon's global pool is then workspan's global runtime. Inside `Runtime::run` or a task it is that
//! runtime, and a [`ThreadPool`] is a runtime of its own. `docs/rayon-crates.md` lists what differs.

mod broadcast;
mod builder;
mod configuration;
mod index;
mod join;
mod pool;
mod registry;
mod scope;
mod signal;
mod spawn;
mod threads;

pub use broadcast::{BroadcastContext, broadcast, spawn_broadcast};
pub use builder::{ThreadPoolBuildError, ThreadPoolBuilder};
#[allow(deprecated)]
pub use configuration::{Configuration, initialize};
pub use index::current_thread_index;
pub use join::{FnContext, join, join_context};
pub use pool::{
    ThreadPool, Yield, current_num_threads, current_thread_has_pending_tasks, max_num_threads,
    yield_local, yield_now,
};
pub use scope::{Scope, ScopeFifo, in_place_scope, in_place_scope_fifo, scope, scope_fifo};
pub use spawn::{spawn, spawn_fifo};
pub use threads::ThreadBuilder;
