//! The runtime as users hold it.

mod builder;
pub mod compat;
mod handle;
mod shutdown;

use std::fmt;
use std::sync::OnceLock;

pub use builder::Builder;
pub use handle::Handle;
pub use shutdown::ShutdownError;

use crate::base::fork;
use crate::base::shim::per_run;
use crate::observe::stuck::Waits;
use crate::scheduler::pool::counters::Counters;
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::BuildError;
use crate::task::Task;

/// A scheduler with its threads.
///
/// Free functions such as [`join`](crate::join) use the runtime of the calling task, and elsewhere
/// a [global](Self::global) one. Build your own to choose its settings or to bound its life.
///
/// Dropping a runtime [cancels](Task::cancel) its tasks, waits for those that are running and joins
/// its threads. Tasks that have not started never run. Dropped from one of its own tasks it does not
/// wait, and the threads end by themselves.
///
/// If a process calls `fork()` while any runtime is running, the child cannot use workspan: a call
/// that needs a runtime or would wait panics, a build fails, and dropping a runtime does nothing.
///
/// ```
/// let runtime = workspan::Runtime::builder().workers(4).build()?;
/// assert_eq!(runtime.run(|| workspan::join(|| 1, || 2)), (1, 2));
/// # Ok::<(), workspan::BuildError>(())
/// ```
pub struct Runtime {
    handle: Handle,
    joins_on_drop: bool,
}

impl Runtime {
    /// A builder with the default settings.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// The runtime that serves calls from outside any other. It starts on first use, with
    /// [`default_workers`](crate::default_workers), unless [`Builder::build_global`] has started it.
    ///
    /// # Panics
    ///
    /// If it cannot start, as does any function that needs it. [`try_global`](Self::try_global)
    /// gives the error instead.
    pub fn global() -> &'static Self {
        per_run! { static GLOBAL: OnceLock<Runtime> = OnceLock::new(); }
        let pool = current::global();
        GLOBAL.get_or_init(|| Self {
            handle: Handle {
                pool: pool.into_owned(),
            },
            joins_on_drop: true,
        })
    }

    /// The [global](Self::global) runtime.
    ///
    /// # Errors
    ///
    /// If `WORKSPAN_WORKERS` is not valid or the system refuses a thread. A later call tries again.
    pub fn try_global() -> Result<&'static Self, BuildError> {
        current::try_global().map(|_| Self::global())
    }

    /// Runs `code` on the calling thread as a task of this runtime.
    ///
    /// The thread takes one of the workers' slots meanwhile, so waits outside workspan belong in
    /// [`blocking`](crate::blocking). It never queues for a slot: if none is free, a worker stands
    /// down when its current task ends.
    pub fn run<R>(&self, code: impl FnOnce() -> R) -> R {
        self.handle.pool.enter(|_| code())
    }

    /// Runs a future on the calling thread as a task of this runtime; see
    /// [`block_on`](crate::block_on).
    #[track_caller]
    pub fn block_on<F: IntoFuture>(&self, future: F) -> F::Output {
        let at = std::panic::Location::caller();
        self.run(|| crate::task::block_on_at(at, future))
    }

    /// Starts a closure on this runtime; see [`spawn`](crate::spawn).
    #[track_caller]
    pub fn spawn<T: Send + 'static>(&self, code: impl FnOnce() -> T + Send + 'static) -> Task<T> {
        self.handle.spawn(code)
    }

    /// Starts a future on this runtime; see [`spawn_async`](crate::spawn_async).
    #[track_caller]
    pub fn spawn_async<T: Send + 'static>(
        &self,
        future: impl Future<Output = T> + Send + 'static,
    ) -> Task<T> {
        self.handle.spawn_async(future)
    }

    /// A way to spawn on this runtime that can be cloned and kept.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// How many tasks run at once.
    pub fn workers(&self) -> usize {
        self.handle.pool.workers()
    }

    /// What the scheduler has done so far.
    pub fn counters(&self) -> Counters {
        self.handle.pool.counters()
    }

    /// Who waits for what, at which line. Any thread may ask at any time, and no task is held up.
    /// While tasks run, the waits are not all of the same instant.
    pub fn waits(&self) -> Waits {
        self.handle.waits()
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        // The threads to wait for are in the parent process.
        if self.joins_on_drop && !fork::has_lost_threads() {
            self.handle.pool.shut_down();
        }
    }
}

impl std::panic::UnwindSafe for Runtime {}
impl std::panic::RefUnwindSafe for Runtime {}

impl fmt::Debug for Runtime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runtime")
            .field("workers", &self.workers())
            .finish_non_exhaustive()
    }
}

/// The number of workers of the calling task's runtime, or else of the global one.
///
/// ```
/// let runtime = workspan::Runtime::builder().workers(3).build()?;
/// assert_eq!(runtime.run(workspan::workers), 3);
/// # Ok::<(), workspan::BuildError>(())
/// ```
pub fn workers() -> usize {
    current::with_pool(|pool| pool.workers())
}
