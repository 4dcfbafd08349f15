//! Waiting for all, or the first, of several tasks.

use std::future::poll_fn;
use std::panic::Location;
use std::task::Waker;

use super::spawn::{Task, TaskError};
use crate::scheduler::pool::error::WaitError;
use crate::wait::{self, Site, What};

/// Blocks until all tasks have ended, and gives their results in order.
///
/// The iterator is run to its end first, so it may be what spawns the tasks.
///
/// ```
/// let results = workspan::wait_all((0..3).map(|i| workspan::spawn(move || i * 2)));
/// assert_eq!(results.into_iter().collect::<Result<Vec<_>, _>>()?, [0, 2, 4]);
/// # Ok::<(), workspan::TaskError>(())
/// ```
#[track_caller]
pub fn wait_all<T>(tasks: impl IntoIterator<Item = Task<T>>) -> Vec<Result<T, TaskError>> {
    let (at, tasks) = (Location::caller(), Vec::from_iter(tasks));
    tasks.into_iter().map(|task| task.wait_at(at)).collect()
}

/// The async form of [`wait_all`].
#[track_caller]
pub fn wait_all_async<T, I>(tasks: I) -> impl Future<Output = Vec<Result<T, TaskError>>> + use<T, I>
where
    I: IntoIterator<Item = Task<T>>,
{
    let (at, tasks) = (Location::caller(), Vec::from_iter(tasks));
    async move {
        let mut results = Vec::with_capacity(tasks.len());
        for mut task in tasks {
            results.push(poll_fn(|context| task.poll_at(at, context.waker())).await);
        }
        results
    }
}

/// Blocks until one of the tasks has ended, and gives the lowest index of one that has. The
/// results stay in the tasks, and the others go on.
///
/// # Errors
///
/// If the wait fails. With no task at all that is [`WaitError::Abandoned`].
///
/// ```
/// use std::time::Duration;
/// use workspan::{sleep, spawn, wait_any};
///
/// let mut tasks = vec![spawn(|| sleep(Duration::MAX).is_ok()), spawn(|| true)];
/// let first = wait_any(&mut tasks)?;
/// assert!(tasks.swap_remove(first).wait()?);
/// tasks[0].cancel();
/// # Ok::<(), workspan::TaskError>(())
/// ```
#[track_caller]
pub fn wait_any<T>(tasks: &mut [Task<T>]) -> Result<usize, WaitError> {
    wait::block(Site::here(What::ANY_TASK), None, |waker| {
        first_finished(tasks, waker)
    })?
}

/// The async form of [`wait_any`].
#[track_caller]
pub fn wait_any_async<T>(tasks: &mut [Task<T>]) -> impl Future<Output = Result<usize, WaitError>> {
    wait::suspend(Site::here(What::ANY_TASK), |waker| {
        first_finished(tasks, waker)
    })
}

fn first_finished<T>(tasks: &mut [Task<T>], waker: &Waker) -> Option<Result<usize, WaitError>> {
    if tasks.is_empty() {
        return Some(Err(WaitError::Abandoned));
    }
    let finished = tasks.iter().position(Task::is_finished);
    finished
        .or_else(|| {
            tasks
                .iter_mut()
                .position(|task| task.is_finished_or_wake(waker))
        })
        .map(Ok)
}
