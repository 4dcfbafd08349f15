//! Choosing a runtime's settings.

use std::fmt;
use std::sync::Arc;

use super::{Handle, Runtime};
use crate::observe::stuck::Waits;
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::config::Config;
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::BuildError;
use crate::scheduler::tree::panic::{Panic, PanicHandler};

/// The settings for a new [`Runtime`].
///
/// ```
/// let runtime = workspan::Runtime::builder()
///     .workers(2)
///     .thread_name(|index| format!("solver-{index}"))
///     .panic_handler(|panic| eprintln!("{panic}"))
///     .build()?;
/// assert_eq!(runtime.workers(), 2);
/// # Ok::<(), workspan::BuildError>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Builder(pub(super) Config);

impl Builder {
    /// How many tasks run at once. While futures or tasks from outside would wait for long, up to as
    /// many again do. The default is [`default_workers`](crate::default_workers).
    pub fn workers(mut self, workers: usize) -> Self {
        self.0.workers = Some(workers);
        self
    }

    /// The stack size of each thread, in bytes. The default is 8 MiB.
    pub fn stack_size(mut self, bytes: usize) -> Self {
        self.0.stack_size = bytes;
        self
    }

    /// Names each thread from its number, which counts from zero. The default is `workspan-0` and
    /// so on.
    pub fn thread_name(mut self, name: impl Fn(usize) -> String + Send + Sync + 'static) -> Self {
        self.0.thread_name = Arc::new(name);
        self
    }

    /// The limit on worker and spare threads together. The default is the workers plus 2,048.
    ///
    /// Each blocked task holds a thread. A wait that would pass the limit fails with
    /// [`WaitError::ThreadLimit`](crate::WaitError). The waits that cannot fail, which are those of
    /// `join`, `finish`, loops, locks and a `block_on` of a foreign future, pass it rather than hang.
    ///
    /// Under a limit on address space on Linux, spare threads leave at least as much of it free as
    /// they take. A wait that needs one more fails with `WaitError::ThreadRefused`.
    pub fn max_threads(mut self, max_threads: usize) -> Self {
        self.0.max_threads = Some(max_threads);
        self
    }

    /// Runs on each worker and spare thread before its first task.
    pub fn on_thread_start(mut self, hook: impl Fn() + Send + Sync + 'static) -> Self {
        self.0.on_thread_start = Some(Arc::new(hook));
        self
    }

    /// Runs on each worker and spare thread after its last task.
    pub fn on_thread_stop(mut self, hook: impl Fn() + Send + Sync + 'static) -> Self {
        self.0.on_thread_stop = Some(Arc::new(hook));
        self
    }

    /// Gets each panic that no caller will see: that of a detached task or a hook, and all but the
    /// first in a `join`, `finish` or loop. The default prints a line to standard error.
    pub fn panic_handler(mut self, handler: impl Fn(Panic) + Send + Sync + 'static) -> Self {
        self.0.panic_handler = PanicHandler(Some(Arc::new(handler)));
        self
    }

    /// Whether [`join`](crate::join) may keep its forks private until a worker is idle, which makes
    /// it several times cheaper. That needs Linux's `membarrier`, and is on by default wherever the
    /// call works. Turn it off where a sandbox would punish the call.
    pub fn private_forks(mut self, allowed: bool) -> Self {
        self.0.private_forks = allowed;
        self
    }

    /// Gives your word that no thread outside the runtime will wake its tasks. The default is not to.
    ///
    /// When all tasks then wait, and no timer or [`blocking`](crate::blocking) call is pending,
    /// each wait that can fail does so with [`WaitError::Deadlock`](crate::WaitError::Deadlock),
    /// in about half a second. A task that is only slow is never taken for stuck. The runtime gets
    /// one more thread, which looks five times a second while there are tasks.
    ///
    /// Start tasks that depend on each other inside [`run`](Runtime::run), since the runtime
    /// cannot know that an outside thread is about to start another.
    ///
    /// ```
    /// use workspan::{IVar, Runtime, WaitError};
    ///
    /// let runtime = Runtime::builder().detect_deadlock(true).build()?;
    /// let outcome = runtime.run(|| IVar::<u8>::new().get().copied());
    /// let Err(WaitError::Deadlock(waits)) = outcome else { unreachable!() };
    /// assert_eq!(waits.all()[0].awaited(), "an IVar");
    /// # Ok::<(), workspan::BuildError>(())
    /// ```
    pub fn detect_deadlock(mut self, detects: bool) -> Self {
        self.0.detects_deadlock = detects;
        self
    }

    /// Gets each deadlock that is [detected](Self::detect_deadlock), before its waits fail. Without
    /// a handler, one in which no wait can fail, as among locks, is printed to standard error.
    pub fn deadlock_handler(mut self, handler: impl Fn(&Waits) + Send + Sync + 'static) -> Self {
        self.0.on_deadlock = Some(Arc::new(handler));
        self
    }

    /// Makes tokio's sockets and timers, and the libraries on them, work in every task and actor.
    ///
    /// tokio's runtime then only drives I/O and time, for which one thread is enough. It must stay
    /// alive and have a thread of its own, as a multi-thread runtime has. `tokio::spawn` still starts
    /// its task there.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let mut driver = tokio::runtime::Builder::new_multi_thread();
    /// let driver = driver.worker_threads(1).enable_all().build()?;
    /// let runtime = workspan::Runtime::builder().tokio(driver.handle().clone()).build()?;
    /// runtime.spawn_async(async { tokio::time::sleep(Duration::from_millis(1)).await }).wait()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "tokio")]
    pub fn tokio(mut self, handle: tokio::runtime::Handle) -> Self {
        self.0.tokio = Some(handle);
        self
    }

    /// Starts the [global](Runtime::global) runtime with these settings. Call it at the start of `main`.
    ///
    /// # Errors
    ///
    /// [`BuildError::GlobalStarted`] if anything has used the global runtime before, and otherwise as
    /// for [`build`](Self::build).
    ///
    /// ```
    /// workspan::Runtime::builder().workers(3).build_global()?;
    /// assert_eq!(workspan::workers(), 3);
    /// # Ok::<(), workspan::BuildError>(())
    /// ```
    pub fn build_global(self) -> Result<&'static Runtime, BuildError> {
        let mut is_new = false;
        current::global_or(|| {
            is_new = true;
            Pool::start(self.0)
        })?;
        is_new
            .then(Runtime::global)
            .ok_or(BuildError::GlobalStarted)
    }

    /// Starts the runtime's threads.
    ///
    /// # Errors
    ///
    /// If a setting or `WORKSPAN_WORKERS` is not valid, or the system refuses a thread. Also in the
    /// child of a `fork()` at which a runtime was running.
    pub fn build(self) -> Result<Runtime, BuildError> {
        Pool::start(self.0).map(|pool| Runtime {
            handle: Handle { pool },
            joins_on_drop: true,
        })
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("workers", &self.0.workers)
            .field("max_threads", &self.0.max_threads)
            .field("stack_size", &self.0.stack_size)
            .finish_non_exhaustive()
    }
}
