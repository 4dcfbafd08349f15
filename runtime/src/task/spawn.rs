//! Tasks that outlive their spawner, and their handles.

use std::error::Error;
use std::fmt;
use std::panic::Location;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};
use std::time::{Duration, Instant};

use crate::base::rare::Rare;
use crate::observe::trace::Mark;
use crate::scheduler::policy::Lane;
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::pool::task::cell::{Fault, JoinHandle};
use crate::scheduler::pool::task::poller::Poller;
use crate::scheduler::tree::panic::Panic;
use crate::wait::{self, Caller, Interest};

/// Starts a closure as a task of its own.
///
/// It does not run under the caller, so cancelling the caller does not stop it. Use
/// [`finish`](crate::finish) for tasks that borrow or that fail together.
///
/// ```
/// assert_eq!(workspan::spawn(|| 6 * 7).wait()?, 42);
/// # Ok::<(), workspan::TaskError>(())
/// ```
#[track_caller]
pub fn spawn<T: Send + 'static>(code: impl FnOnce() -> T + Send + 'static) -> Task<T> {
    let at = Location::caller();
    current::with_pool(|pool| Task::start(pool, Lane::Spawned, at, async move { code() }))
}

/// Starts a future as a task of its own. It costs no thread while it waits.
///
/// ```
/// let task = workspan::spawn_async(async { 6 * 7 });
/// assert_eq!(workspan::block_on(task)?, 42);
/// # Ok::<(), workspan::TaskError>(())
/// ```
#[track_caller]
pub fn spawn_async<T: Send + 'static>(future: impl Future<Output = T> + Send + 'static) -> Task<T> {
    let at = Location::caller();
    current::with_pool(|pool| Task::start(pool, Lane::Future, at, future))
}

/// The handle of a spawned task, and a future of its result.
///
/// Dropping the handle detaches the task. A wait that is cancelled cancels the task too. The
/// result can be taken once; asking again panics.
#[must_use = "wait for the task, or call `detach` to let it run on its own"]
pub struct Task<T> {
    handle: JoinHandle<T>,
    interest: Interest,
    /// Where the task ends, if it is being measured.
    end: Rare<Arc<Mark>>,
}

impl<T> Task<T> {
    #[inline]
    pub(crate) fn start(
        pool: &Pool,
        lane: Lane,
        at: &'static Location<'static>,
        future: impl Future<Output = T> + Send + 'static,
    ) -> Self
    where
        T: Send + 'static,
    {
        Self::start_by(at, |poller| JoinHandle::spawn(pool, lane, future, poller))
    }

    #[inline]
    pub(super) fn start_by(at: Caller, spawn: impl FnOnce(Poller) -> JoinHandle<T>) -> Self {
        let mut end = Rare::EMPTY;
        let poller = Poller::for_task(at, || {
            end = Rare::new(Arc::new(Mark::new()));
            end.get().cloned()
        });
        Self {
            handle: spawn(poller),
            interest: Interest::default(),
            end,
        }
    }

    /// Blocks until the task has ended. A worker runs it itself if it has not started, unless it
    /// is a call of [`blocking_async`](crate::blocking_async).
    ///
    /// # Errors
    ///
    /// If the task panicked or was cancelled before it had a result, or the wait fails.
    #[track_caller]
    pub fn wait(self) -> Result<T, TaskError> {
        self.wait_at(Location::caller())
    }

    #[inline]
    pub(super) fn wait_at(mut self, at: Caller) -> Result<T, TaskError> {
        self.interest.lend(|| self.handle.borrower());
        self.handle.run_if_unstarted();
        self.wait_until(at, None)
    }

    /// Blocks until the task has ended, for at most `timeout`.
    ///
    /// # Errors
    ///
    /// As for [`wait`](Self::wait). After [`WaitError::TimedOut`] the task goes on, and can be
    /// waited for again.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let mut task = workspan::spawn(|| workspan::sleep(Duration::MAX));
    /// assert!(task.wait_timeout(Duration::from_millis(1)).is_err());
    /// task.cancel();
    /// ```
    #[track_caller]
    pub fn wait_timeout(&mut self, timeout: Duration) -> Result<T, TaskError> {
        self.wait_until(Location::caller(), wait::deadline_in(timeout))
    }

    fn wait_until(&mut self, at: Caller, deadline: Option<Instant>) -> Result<T, TaskError> {
        self.try_wait().unwrap_or_else(|| {
            let site = self.handle.what().at(at);
            let outcome = wait::block(site, deadline, |waker| self.try_wait_or_wake(waker));
            self.interest.end_loan();
            self.conclude(outcome)
        })
    }

    /// Takes the result if the task has ended. Never waits.
    #[inline]
    #[track_caller]
    pub fn try_wait(&mut self) -> Option<Result<T, TaskError>> {
        let result = self.handle.take()?;
        self.end.get().inspect(|end| end.follow());
        Some(result.map_err(|fault| match fault {
            Fault::Cancelled => TaskError::Cancelled,
            Fault::Panicked(panic) => TaskError::Panicked(Panic::new(panic.0)),
        }))
    }

    /// Whether the task has ended, so that a wait would return at once.
    pub fn is_finished(&self) -> bool {
        self.handle.is_finished()
    }

    /// Asks the task to stop, and does not wait for that.
    ///
    /// One that has not started is dropped here. Otherwise its waits fail, and a future is dropped
    /// if it is still pending after one more poll. A task that returns all the same keeps its
    /// result, unless the cancellation has cut a channel's iterator or stream short in it.
    pub fn cancel(&self) {
        self.handle.cancel();
    }

    /// Lets the task run on its own. A panic in it goes to the runtime's
    /// [panic handler](crate::Builder::panic_handler).
    pub fn detach(self) {}

    pub(crate) fn waker(&self) -> Option<Waker> {
        self.handle.waker()
    }

    pub(crate) fn is_finished_or_wake(&mut self, waker: &Waker) -> bool {
        self.handle.is_finished_or_wake(waker)
    }

    #[inline]
    fn try_wait_or_wake(&mut self, waker: &Waker) -> Option<Result<T, TaskError>> {
        if self.is_finished_or_wake(waker) {
            self.try_wait()
        } else {
            self.interest.lend(|| self.handle.borrower());
            None
        }
    }

    #[inline]
    pub(super) fn poll_at(&mut self, at: Caller, waker: &Waker) -> Poll<Result<T, TaskError>> {
        if let Err(error) = ready!(wait::poll_budget(waker)) {
            return Poll::Ready(self.conclude(Err(error)));
        }
        let outcome = self.try_wait_or_wake(waker);
        self.interest
            .suspend(self.handle.what().at(at), outcome, waker)
            .map(|outcome| self.conclude(outcome))
    }

    #[inline]
    fn conclude(&self, outcome: Result<Result<T, TaskError>, WaitError>) -> Result<T, TaskError> {
        outcome.unwrap_or_else(|error| {
            if error == WaitError::Cancelled {
                self.handle.cancel_with_waiter();
            }
            Err(TaskError::Interrupted(error))
        })
    }
}

impl<T> Future for Task<T> {
    type Output = Result<T, TaskError>;

    #[inline]
    #[track_caller]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.poll_at(Location::caller(), context.waker())
    }
}

impl<T> fmt::Debug for Task<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Task")
            .field("is_finished", &self.is_finished())
            .finish_non_exhaustive()
    }
}

/// Why waiting for a [`Task`] gave no value.
#[derive(Debug)]
#[non_exhaustive]
pub enum TaskError {
    /// The task panicked.
    Panicked(Panic),
    /// The task was cancelled, or its runtime dropped, before it had a result.
    Cancelled,
    /// The wait itself failed.
    Interrupted(WaitError),
}

impl fmt::Display for TaskError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Panicked(panic) => panic.fmt(f),
            Self::Cancelled => f.write_str("the task was cancelled"),
            Self::Interrupted(error) => error.fmt(f),
        }
    }
}

impl Error for TaskError {}

impl From<WaitError> for TaskError {
    fn from(error: WaitError) -> Self {
        Self::Interrupted(error)
    }
}
