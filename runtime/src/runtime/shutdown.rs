//! Stopping a runtime within a time.

use std::error::Error;
use std::fmt;
use std::time::Duration;

use super::Runtime;
use crate::base::deadline::{deadline_in, earlier, has_passed};
use crate::base::fork;
use crate::base::parker::Parker;
use crate::observe::stuck::{Waits, function_of};
use crate::scheduler::pool::current;
use crate::scheduler::pool::worker::away::Away;

/// How often a shutdown looks whether the last task has ended.
const LOOK: Duration = Duration::from_millis(1);

impl Runtime {
    /// Cancels all tasks as dropping the runtime does, but waits at most `timeout` for them to end.
    ///
    /// # Errors
    ///
    /// If some have not ended by then. The error names them. They run on, and the runtime's threads
    /// end after the last.
    ///
    /// ```
    /// use std::sync::mpsc::channel;
    /// use std::time::Duration;
    ///
    /// let runtime = workspan::Runtime::builder().build()?;
    /// let ((started, start), (_release, stuck)) = (channel(), channel::<()>());
    /// runtime.spawn(move || (started.send(()), stuck.recv())).detach();
    /// start.recv()?;
    /// let error = runtime.shutdown_timeout(Duration::from_millis(10)).unwrap_err();
    /// assert_eq!(error.running().len(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn shutdown_timeout(mut self, timeout: Duration) -> Result<(), ShutdownError> {
        if fork::has_lost_threads() {
            return Ok(());
        }
        let (pool, deadline) = (&self.handle.pool, deadline_in(timeout));
        pool.begin_shutdown();
        let wait = || {
            while !pool.is_closed() && !has_passed(deadline) {
                Parker::current().park(earlier(deadline, deadline_in(LOOK)));
            }
        };
        current::with_attached(|worker| Away::outside(worker, wait));
        if pool.is_closed() {
            return Ok(());
        }
        let error = ShutdownError {
            running: pool.running_tasks().map(function_of).collect(),
            waits: self.waits(),
        };
        self.joins_on_drop = false;
        Err(error)
    }
}

/// What was left when [`Runtime::shutdown_timeout`] gave up.
#[derive(Debug, Clone)]
pub struct ShutdownError {
    running: Vec<String>,
    waits: Waits,
}

impl ShutdownError {
    /// The tasks and actors that still held a thread, each named by the function that made it.
    pub fn running(&self) -> &[String] {
        &self.running
    }

    /// What they and the tasks inside them were waiting for, with the source lines.
    pub fn waits(&self) -> &Waits {
        &self.waits
    }
}

impl fmt::Display for ShutdownError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.running.len();
        write!(
            f,
            "the runtime has not stopped in time; {count} task(s) still run"
        )?;
        (self.running.iter()).try_for_each(|name| write!(f, "\n  {name}"))?;
        if !self.waits.all().is_empty() {
            write!(f, "\nThere are {}", self.waits)?;
        }
        Ok(())
    }
}

impl Error for ShutdownError {}
