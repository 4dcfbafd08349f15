//! Spawning on a runtime from anywhere.

use std::fmt;
use std::panic::Location;
use std::sync::Arc;

use futures_task::{FutureObj, Spawn, SpawnError};

use super::Runtime;
use crate::base::fork;
use crate::observe::stuck::{self, Waits};
use crate::scheduler::policy::Lane;
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::current;
use crate::task::Task;

/// Spawns tasks on a [`Runtime`] without keeping it running. Once the runtime has been dropped,
/// new tasks end at once as cancelled.
///
/// ```
/// let runtime = workspan::Runtime::builder().workers(1).build()?;
/// let handle = runtime.handle();
/// let task = std::thread::spawn(move || handle.spawn(|| 6 * 7)).join().unwrap();
/// assert_eq!(task.wait()?, 42);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Handle {
    pub(super) pool: Arc<Pool>,
}

impl Handle {
    /// The calling task's runtime, or else the global one.
    pub fn current() -> Self {
        Self {
            pool: current::with_pool(Pool::share),
        }
    }

    /// Starts a closure; see [`spawn`](crate::spawn).
    #[track_caller]
    pub fn spawn<T: Send + 'static>(&self, code: impl FnOnce() -> T + Send + 'static) -> Task<T> {
        fork::check();
        Task::start(&self.pool, Lane::Spawned, Location::caller(), async move {
            code()
        })
    }

    /// Starts a future; see [`spawn_async`](crate::spawn_async).
    #[track_caller]
    pub fn spawn_async<T: Send + 'static>(
        &self,
        future: impl Future<Output = T> + Send + 'static,
    ) -> Task<T> {
        fork::check();
        Task::start(&self.pool, Lane::Future, Location::caller(), future)
    }

    /// As [`Runtime::waits`].
    pub fn waits(&self) -> Waits {
        stuck::waits(&self.pool)
    }
}

impl Spawn for Handle {
    fn spawn_obj(&self, future: FutureObj<'static, ()>) -> Result<(), SpawnError> {
        self.status().map(|()| self.spawn_async(future).detach())
    }

    fn status(&self) -> Result<(), SpawnError> {
        if self.pool.is_shutting_down() {
            Err(SpawnError::shutdown())
        } else {
            Ok(())
        }
    }
}

impl Spawn for Runtime {
    fn spawn_obj(&self, future: FutureObj<'static, ()>) -> Result<(), SpawnError> {
        self.handle.spawn_obj(future)
    }
}

impl std::panic::UnwindSafe for Handle {}
impl std::panic::RefUnwindSafe for Handle {}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Handle")
            .field("workers", &self.pool.workers())
            .finish_non_exhaustive()
    }
}
