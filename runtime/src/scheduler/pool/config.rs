//! A runtime's settings and their defaults.

use std::sync::Arc;

use crate::observe::hooks::DeadlockHandler;
use crate::scheduler::pool::error::BuildError;
use crate::scheduler::tree::panic::PanicHandler;

pub(in crate::scheduler) const MOST_WORKERS: usize = 1 << 15;
/// How many threads may be blocked at once unless `max_threads` is set.
const SPARE_THREADS: usize = 2048;

pub(crate) type Hook = Arc<dyn Fn() + Send + Sync>;

/// Gets a thread's number and all that the thread is to do.
pub(crate) type Spawner =
    Arc<dyn Fn(usize, Box<dyn FnOnce() + Send>) -> std::io::Result<()> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Config {
    pub(crate) workers: Option<usize>,
    pub(crate) max_threads: Option<usize>,
    pub(crate) stack_size: usize,
    pub(crate) private_forks: bool,
    pub(crate) thread_name: Arc<dyn Fn(usize) -> String + Send + Sync>,
    pub(crate) on_thread_start: Option<Hook>,
    pub(crate) on_thread_stop: Option<Hook>,
    pub(crate) panic_handler: PanicHandler,
    pub(crate) detects_deadlock: bool,
    pub(crate) on_deadlock: Option<DeadlockHandler>,
    /// Starts the worker and spare threads in place of `std`. They are then not joined.
    pub(crate) spawner: Option<Spawner>,
    #[cfg(feature = "tokio")]
    pub(crate) tokio: Option<tokio::runtime::Handle>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            workers: None,
            max_threads: None,
            stack_size: 8 << 20,
            private_forks: true,
            thread_name: Arc::new(|index| format!("workspan-{index}")),
            on_thread_start: None,
            on_thread_stop: None,
            panic_handler: PanicHandler::default(),
            detects_deadlock: false,
            on_deadlock: None,
            spawner: None,
            #[cfg(feature = "tokio")]
            tokio: None,
        }
    }
}

impl Config {
    /// Runs `code` where tokio's sockets and timers find their driver, if there is one.
    pub(in crate::scheduler) fn with_io<R>(&self, code: impl FnOnce() -> R) -> R {
        #[cfg(feature = "tokio")]
        if let Some(tokio) = &self.tokio {
            use std::task::{Context, Poll, Waker};

            let _entered = tokio.enter();
            // The caller may be in one of tokio's polls, whose budget nothing here would renew.
            let unbudgeted = std::pin::pin!(tokio::task::coop::unconstrained(async { code() }));
            return match unbudgeted.poll(&mut Context::from_waker(Waker::noop())) {
                Poll::Ready(result) => result,
                Poll::Pending => unreachable!("the future awaits nothing"),
            };
        }
        code()
    }

    /// The number of workers and the limit on threads, checked.
    pub(in crate::scheduler) fn sizes(&self) -> Result<(usize, usize), BuildError> {
        let workers = self.workers.map_or_else(default_workers, Ok)?;
        if !(1..=MOST_WORKERS).contains(&workers) {
            return Err(BuildError::Workers(workers));
        }
        match self.max_threads.unwrap_or(workers + SPARE_THREADS) {
            max_threads if max_threads < workers => Err(BuildError::MaxThreads {
                max_threads,
                workers,
            }),
            max_threads => Ok((workers, max_threads)),
        }
    }
}

/// The number of workers that a runtime gets unless told otherwise: `WORKSPAN_WORKERS` if that is
/// set and not empty, else the cores that this process may use. On Linux that is at most the CPU
/// quota of its control group or of any group around it, rounded up.
///
/// # Errors
///
/// If the variable holds anything but a whole number from 1 to 32,768.
///
/// ```
/// assert!(workspan::default_workers()? >= 1);
/// # Ok::<(), workspan::BuildError>(())
/// ```
pub fn default_workers() -> Result<usize, BuildError> {
    #[cfg(feature = "sim")]
    if let Some(runtimes) = crate::scheduler::pool::simulated::Runtimes::current() {
        return Ok(runtimes.workers);
    }
    let text = std::env::var_os("WORKSPAN_WORKERS").unwrap_or_default();
    if text.is_empty() {
        return Ok(crate::scheduler::pool::process::cores().min(MOST_WORKERS));
    }
    let text = text.to_string_lossy();
    match text.trim().parse() {
        Ok(workers @ 1..=MOST_WORKERS) => Ok(workers),
        _ => Err(BuildError::Environment(text.into_owned())),
    }
}
