//! Sleeping and time limits.

use std::error::Error;
use std::fmt;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Poll, Waker, ready};
use std::time::Duration;

use super::token::Tripwire;
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::pool::timer::Alarm;
use crate::wait::{self, Interest, Site, What};

/// Blocks for at least `duration`, while a spare thread keeps the worker's slot busy.
///
/// # Errors
///
/// If the caller is cancelled, or no spare thread can be had.
///
/// ```
/// workspan::sleep(std::time::Duration::from_millis(1))?;
/// # Ok::<(), workspan::WaitError>(())
/// ```
#[track_caller]
pub fn sleep(duration: Duration) -> Result<(), WaitError> {
    match wait::block(Site::here(What::TIME), wait::deadline_in(duration), |_| {
        None
    }) {
        Err(WaitError::TimedOut) => Ok(()),
        outcome => outcome,
    }
}

/// The async form of [`sleep`]. The time counts from this call. It works on any executor.
#[track_caller]
pub fn sleep_async(
    duration: Duration,
) -> impl Future<Output = Result<(), WaitError>> + Send + Sync + Unpin {
    let deadline = wait::deadline_in(duration);
    let mut alarm = Alarm::default();
    wait::suspend(Site::here(What::TIME), move |waker| {
        alarm.poll(deadline, waker)
    })
}

/// Runs a future for at most `duration` from this call, and then drops it.
///
/// # Errors
///
/// [`WaitError::TimedOut`] if the future is still pending by then. Like any wait, this one also
/// fails when the caller is cancelled.
///
/// ```
/// use std::time::Duration;
/// use workspan::{WaitError, block_on, timeout_async};
///
/// let never = std::future::pending::<()>();
/// assert_eq!(block_on(timeout_async(Duration::from_millis(1), never)), Err(WaitError::TimedOut));
/// ```
#[track_caller]
pub fn timeout_async<F: Future>(
    duration: Duration,
    future: F,
) -> impl Future<Output = Result<F::Output, WaitError>> {
    let (site, deadline) = (Site::here(What::TIME), wait::deadline_in(duration));
    let (mut alarm, mut interest) = (Alarm::default(), Interest::default());
    // Unlike a sleep this spends no budget, since the future may have left none.
    let mut poll_limit =
        move |waker: &Waker| interest.suspend(site, alarm.poll(deadline, waker), waker);
    async move {
        wait::budget().await?;
        let mut future = pin!(future);
        poll_fn(|context| match future.as_mut().poll(context) {
            Poll::Ready(output) => Poll::Ready(Ok(output)),
            Poll::Pending => {
                ready!(poll_limit(context.waker()))??;
                Poll::Ready(Err(WaitError::TimedOut))
            }
        })
        .await
    }
}

/// Runs `code` on this thread, and cancels it after `duration`: its waits then fail, and
/// [`is_cancelled`](crate::is_cancelled) is true in it.
///
/// # Errors
///
/// If the time ran out before `code` returned. The error holds what it returned, so nothing is lost.
///
/// ```
/// use std::time::Duration;
/// use workspan::{IVar, TimeoutError, WaitError, timeout};
///
/// let never = IVar::<u32>::new();
/// let outcome = timeout(Duration::from_millis(1), || never.get());
/// assert_eq!(outcome, Err(TimeoutError::Elapsed(Err(WaitError::Cancelled))));
/// ```
pub fn timeout<T>(duration: Duration, code: impl FnOnce() -> T) -> Result<T, TimeoutError<T>> {
    current::with_worker(|worker| {
        let limit = Arc::new(Tripwire(worker.child_node()));
        let mut alarm = Alarm::default();
        let waker = Waker::from(limit.clone());
        match alarm.poll(wait::deadline_in(duration), &waker) {
            Some(Err(error)) => return Err(TimeoutError::NotStarted(error)),
            Some(Ok(())) => waker.wake(),
            None => {}
        }
        let value = worker.under_child(&limit.0, code);
        if limit.0.is_cancelled() {
            Err(TimeoutError::Elapsed(value))
        } else {
            Ok(value)
        }
    })
}

/// Why [`timeout`] failed.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeoutError<T> {
    /// The time ran out. The code was cancelled, and then returned this.
    Elapsed(T),
    /// The timer could not be set, so the code was not run.
    NotStarted(WaitError),
}

impl<T> fmt::Display for TimeoutError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Elapsed(_) => f.write_str("the time ran out"),
            Self::NotStarted(error) => write!(f, "the timer could not be set: {error}"),
        }
    }
}

impl<T: fmt::Debug> Error for TimeoutError<T> {}
