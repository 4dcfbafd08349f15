//! Why a wait fails, and why a runtime cannot start.

use std::error::Error;
use std::{fmt, io};

use crate::observe::hooks::Waits;

/// Why a wait ended without what it waited for.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
// Whole words, since odd-sized fields make every `Result` that holds this slow to copy.
#[repr(usize)]
pub enum WaitError {
    /// The task, or a `finish`, `join` or loop around it, was cancelled or has panicked.
    Cancelled,
    /// The time ran out.
    TimedOut,
    /// Nothing is left that could end the wait, as when an IVar's writer was dropped.
    Abandoned,
    /// All of the runtime's tasks wait for each other, and it was built to
    /// [detect](crate::Builder::detect_deadlock) that.
    Deadlock(Waits),
    /// Blocking would take the runtime past its [`max_threads`](crate::Builder::max_threads).
    #[non_exhaustive]
    ThreadLimit {
        /// The runtime's limit.
        max_threads: usize,
    },
    /// The wait needs a new thread and the system refused one. A later try may work.
    #[non_exhaustive]
    ThreadRefused {
        /// The system's error number, or zero if it gave none.
        code: isize,
    },
}

impl WaitError {
    pub(crate) fn refused(cause: &io::Error) -> Self {
        Self::ThreadRefused {
            code: cause.raw_os_error().unwrap_or(0) as isize,
        }
    }
}

impl fmt::Display for WaitError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Cancelled => f.write_str("the wait was cancelled"),
            Self::TimedOut => f.write_str("the wait timed out"),
            Self::Abandoned => f.write_str("nothing is left that could end the wait"),
            Self::Deadlock(ref waits) => write!(f, "deadlock, with {waits}"),
            Self::ThreadLimit { max_threads } => write!(
                f,
                "blocking here would pass the runtime's max_threads of {max_threads}; wait with the \
                 `_async` form in a future, which needs no thread, or raise the limit"
            ),
            Self::ThreadRefused { code: 0 } => {
                f.write_str("the wait needs a new thread, which could not be started")
            }
            Self::ThreadRefused { code } => {
                let cause = io::Error::from_raw_os_error(code as i32);
                write!(
                    f,
                    "the wait needs a new thread and the system refused one: {cause}"
                )
            }
        }
    }
}

impl Error for WaitError {}

/// Why a [`Runtime`](crate::Runtime) could not be built.
#[derive(Debug)]
#[non_exhaustive]
pub enum BuildError {
    /// The number of workers is zero, or more than 32,768.
    Workers(usize),
    /// `WORKSPAN_WORKERS` holds this text, which is no valid number of workers.
    Environment(String),
    /// `max_threads` is less than the number of workers.
    #[non_exhaustive]
    MaxThreads {
        /// The limit that was asked for.
        max_threads: usize,
        /// The number of workers.
        workers: usize,
    },
    /// The system refused a thread.
    Thread(io::Error),
    /// [`build_global`](crate::Builder::build_global) has come after the global runtime's start.
    GlobalStarted,
}

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let most = crate::scheduler::pool::config::MOST_WORKERS;
        match self {
            Self::Workers(workers) => {
                write!(
                    f,
                    "a runtime needs at least 1 and at most {most} workers, not {workers}"
                )
            }
            Self::Environment(text) => write!(
                f,
                "WORKSPAN_WORKERS is {text:?}; set it to a whole number from 1 to {most}, or unset it"
            ),
            Self::MaxThreads {
                max_threads,
                workers,
            } => {
                write!(
                    f,
                    "max_threads is {max_threads}, which is less than the {workers} workers"
                )
            }
            Self::Thread(cause) => write!(f, "the system refused a worker thread: {cause}"),
            Self::GlobalStarted => f.write_str(
                "the global runtime has already started; call `build_global` before any other use of workspan",
            ),
        }
    }
}

impl Error for BuildError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            Self::Thread(cause) => Some(cause),
            _ => None,
        }
    }
}
