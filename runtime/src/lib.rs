//! One work-stealing scheduler for every common style of parallelism, on which any task may wait
//! for any other.
//!
//! | To | Use |
//! |---|---|
//! | Split work in two, recursively | [`join`] |
//! | Run tasks that borrow, and wait for all | [`finish`], [`try_finish`] |
//! | Start a task or a future and get its result later | [`spawn`], [`spawn_async`], [`Task`] |
//! | Await a set of tasks that own their data | [`TaskGroup`] |
//! | Hand one value to many readers | [`IVar`] |
//! | Run a loop or a reduction | [`parallel_for`], [`parallel_for_each`], [`parallel_reduce`] |
//! | Loop over grids, tiles or steps, with private data; take prefix sums | [`loops`] |
//! | Use parallel iterators and sorts, under rayon's names | [`prelude`], [`iter`] |
//! | Pass messages, and choose among several waits | [`channel`], [`select!`] |
//! | Keep state behind a mailbox, and restart it on failure | [`actor`] |
//! | Wait for a future, or outside workspan | [`block_on`], [`blocking`] |
//! | Run OpenMP's parallel regions, with barriers | [`team`] |
//! | Pass a request's context down | [`task_local!`] |
//! | Stop work from outside | [`CancelToken`], [`interruptible`], [`Runtime::shutdown_timeout`] |
//! | Put urgent work first | [`with_priority`] |
//! | Share mutable data | [`sync`] |
//! | Share it without locks, or by transaction | [`lockfree`], [`stm`] |
//! | Learn why a program does not scale | [`profile`] |
//! | Learn why it is stuck | [`Builder::detect_deadlock`], [`Runtime::waits`] |
//! | Find and repeat its races | `sim`, with the cargo feature of that name |
//! | Choose the number of workers | [`Runtime`] |
//!
//! Most waits have a blocking form `x()`, which holds a thread, and a form `x_async()`, which does
//! not. Free functions use the calling task's runtime, or else a global one.
//!
//! ```
//! use workspan::{IVar, Schedule, finish, parallel_reduce};
//!
//! let sum = IVar::new();
//! finish(|scope| {
//!     scope.spawn(|_| assert_eq!(sum.get(), Ok(&4950)));
//!     scope.spawn(|_| {
//!         sum.put(parallel_reduce(0..100, Schedule::Auto, || 0, |i| i, |a, b| a + b)).unwrap();
//!     });
//! });
//! ```

#[cfg(not(target_has_atomic = "64"))]
compile_error!("workspan needs 64-bit atomics, which this target does not have");

#[cfg(all(feature = "sim", workspan_loom))]
compile_error!("the loom models and the feature `sim` both replace the shim; choose one");

pub mod actor;
#[allow(missing_docs, reason = "what is exported is hidden")]
mod base;
pub mod channel;
pub mod iter;
pub mod lockfree;
mod observe;
mod parallel;
pub mod prelude;
pub mod profile;
#[cfg(doctest)]
mod refusals;
mod runtime;
mod scheduler;
#[cfg(feature = "sim")]
pub mod sim;
pub mod stm;
pub mod sync;
mod task;
pub mod team;
mod wait;

#[doc(hidden)]
pub use base::export as __shim;
pub use observe::stuck::{Wait, Waits};
pub use parallel::nest as loops;
pub use parallel::nest::scratch::Scratch;
pub use parallel::{
    Schedule, parallel_chunks, parallel_for, parallel_for_each, parallel_reduce,
    try_parallel_chunks, try_parallel_for, try_parallel_for_each, try_parallel_reduce,
};
#[doc(hidden)]
pub use runtime::compat as __compat;
pub use runtime::{Builder, Handle, Runtime, ShutdownError, workers};
pub use scheduler::constructs::join::join;
pub use scheduler::policy::Priority;
pub use scheduler::pool::config::default_workers;
pub use scheduler::pool::counters::Counters;
pub use scheduler::pool::error::{BuildError, WaitError};
pub use scheduler::pool::task::failure::is_cancelled;
pub use scheduler::pool::task::interrupt::interruptible;
pub use scheduler::pool::task::priority::{with_priority, with_priority_async};
pub use scheduler::pool::worker::budget::yield_now;
pub use scheduler::tree::panic::Panic;
pub use task::{
    CancelToken, IVar, IVarWriter, LocalKey, PutError, Scope, Task, TaskError, TaskGroup,
    TimeoutError, TryScope, block_on, blocking, blocking_async, finish, sleep, sleep_async, spawn,
    spawn_async, timeout, timeout_async, try_finish, wait_all, wait_all_async, wait_any,
    wait_any_async, yield_now_async,
};
