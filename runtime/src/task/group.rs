//! A `finish` for tasks that own their data, which a future can await.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::panic::Location;
use std::sync::Arc;
use std::task::{Wake, Waker};
use std::time::Duration;

use super::{Task, TaskError, block_on_at};
use crate::WaitError;
use crate::base::deadline::deadline_in;
use crate::base::lock::{Lock, new_lock};
use crate::scheduler::policy::Lane;
use crate::scheduler::pool::current;
use crate::sync::Semaphore;
use crate::wait::{self, Caller, What};

/// The numbers of the tasks that have ended, and who waits for the next.
#[derive(Default)]
struct Ended {
    numbers: VecDeque<u64>,
    waiter: Option<Waker>,
}

/// What the end of one task wakes.
struct Notice {
    number: u64,
    ended: Arc<Lock<Ended>>,
}

impl Wake for Notice {
    fn wake(self: Arc<Self>) {
        let mut ended = self.ended.lock();
        ended.numbers.push_back(self.number);
        let waiter = ended.waiter.take();
        drop(ended);
        waiter.into_iter().for_each(Waker::wake);
    }
}

type Outcome<T> = Result<T, TaskError>;

/// A set of tasks that are waited for together: the async form of [`finish`](crate::finish).
///
/// Its tasks own their data. Take their results as they come with [`next_async`](Self::next_async),
/// or all at once with [`finish_async`](Self::finish_async). Dropping the group cancels the tasks that
/// are left, and does not wait for them.
///
/// ```
/// use workspan::{TaskGroup, block_on};
///
/// let squares = block_on(async {
///     let mut group = TaskGroup::with_limit(2);
///     (1..=4).for_each(|n| group.spawn_async(async move { n * n }));
///     group.finish_async().await
/// });
/// assert_eq!(squares?, [1, 4, 9, 16]);
/// # Ok::<(), workspan::TaskError>(())
/// ```
pub struct TaskGroup<T> {
    /// A task that gets no permit ends with the error of that wait.
    tasks: BTreeMap<u64, Task<Result<T, WaitError>>>,
    spawned: u64,
    ended: Arc<Lock<Ended>>,
    permits: Option<Arc<Semaphore>>,
}

impl<T: Send + 'static> TaskGroup<T> {
    /// An empty group.
    pub fn new() -> Self {
        Self {
            tasks: BTreeMap::new(),
            spawned: 0,
            ended: Arc::new(new_lock(Ended::default())),
            permits: None,
        }
    }

    /// An empty group in which at most `limit` tasks are in progress at once. The others wait without a
    /// thread, and start in no fixed order. A spawn never waits; to bound memory too, take a result
    /// whenever [`len`](Self::len) reaches your bound.
    ///
    /// # Panics
    ///
    /// If `limit` is zero.
    #[track_caller]
    pub fn with_limit(limit: usize) -> Self {
        assert!(limit > 0, "a task group needs a limit of at least one task");
        let mut group = Self::new();
        group.permits = Some(Arc::new(Semaphore::new(limit)));
        group
    }

    /// Starts a closure on the calling task's runtime, or else on the global one.
    #[track_caller]
    pub fn spawn(&mut self, code: impl FnOnce() -> T + Send + 'static) {
        self.start(Lane::Spawned, Location::caller(), async move { code() });
    }

    /// Starts a future likewise.
    #[track_caller]
    pub fn spawn_async(&mut self, future: impl Future<Output = T> + Send + 'static) {
        self.start(Lane::Future, Location::caller(), future);
    }

    fn start(&mut self, lane: Lane, at: Caller, future: impl Future<Output = T> + Send + 'static) {
        let (number, permits) = (self.spawned, self.permits.clone());
        let limited = async move {
            let _permit = match &permits {
                Some(permits) => Some(permits.acquire_async(1).await?),
                None => None,
            };
            // A task that was cancelled in the queue may still have been given a permit.
            if crate::is_cancelled() {
                return Err(WaitError::Cancelled);
            }
            Ok(future.await)
        };
        let mut task = current::with_pool(|pool| Task::start(pool, lane, at, limited));
        let ended = self.ended.clone();
        let notice = Waker::from(Arc::new(Notice { number, ended }));
        if task.is_finished_or_wake(&notice) {
            notice.wake();
        }
        self.tasks.insert(number, task);
        self.spawned += 1;
    }

    /// How many tasks have results that are yet to be taken, whether or not they have ended.
    pub fn len(&self) -> usize {
        self.tasks.len()
    }

    /// Whether all results have been taken.
    pub fn is_empty(&self) -> bool {
        self.tasks.is_empty()
    }

    /// [Cancels](Task::cancel) the tasks that are in the group now.
    pub fn cancel(&self) {
        self.tasks.values().for_each(Task::cancel);
    }

    /// Gives a task that has ended with its number, or else has `waker` woken by the next.
    fn take(&mut self, waker: Option<&Waker>) -> Option<(u64, Outcome<T>)> {
        loop {
            let (mut waiter, mut ended) = (waker.cloned(), self.ended.lock());
            let Some(number) = ended.numbers.pop_front() else {
                std::mem::swap(&mut ended.waiter, &mut waiter);
                drop(ended);
                return None;
            };
            drop(ended);
            if let Some(outcome) = self.tasks.get_mut(&number).and_then(Task::try_wait) {
                self.tasks.remove(&number);
                let unpermitted = |error| match error {
                    WaitError::Cancelled => TaskError::Cancelled,
                    error => error.into(),
                };
                return Some((number, outcome.and_then(|it| it.map_err(unpermitted))));
            }
        }
    }

    /// Takes the result of a task that has ended, if there is one.
    pub fn try_next(&mut self) -> Option<Outcome<T>> {
        Some(self.take(None)?.1)
    }

    /// Blocks until a task has ended and gives its result, or gives `None` if the group is empty.
    /// If the wait fails, it gives [`TaskError::Interrupted`] and all tasks stay in the group.
    #[track_caller]
    #[allow(
        clippy::should_implement_trait,
        reason = "more tasks may follow a `None`"
    )]
    pub fn next(&mut self) -> Option<Outcome<T>> {
        self.next_timeout(Duration::MAX)
    }

    /// Like [`next`](Self::next), for at most `timeout`.
    #[track_caller]
    pub fn next_timeout(&mut self, timeout: Duration) -> Option<Outcome<T>> {
        let (site, deadline) = (What::ANY_TASK.at(Location::caller()), deadline_in(timeout));
        let next =
            (!self.is_empty()).then(|| wait::block(site, deadline, |it| self.take(Some(it))));
        Some(next?.map_or_else(|error| Err(error.into()), |(_, outcome)| outcome))
    }

    /// The async form of [`next`](Self::next). Dropping its future loses no result.
    #[track_caller]
    pub fn next_async(&mut self) -> impl Future<Output = Option<Outcome<T>>> {
        let at = Location::caller();
        async move {
            let next = (!self.is_empty()).then(|| self.take_async(at))?.await;
            Some(next.map_or_else(|error| Err(error.into()), |(_, outcome)| outcome))
        }
    }

    async fn take_async(&mut self, at: Caller) -> Result<(u64, Outcome<T>), WaitError> {
        wait::suspend(What::ANY_TASK.at(at), |it| self.take(Some(it)).map(Ok)).await
    }

    /// Waits for all tasks, and gives their results in the order of their spawning.
    ///
    /// # Errors
    ///
    /// The first panic or cancellation of a task cancels the others, and is returned once they have
    /// ended. If this wait fails, they are cancelled and it returns at once.
    #[track_caller]
    pub fn finish(self) -> Outcome<Vec<T>> {
        block_on_at(Location::caller(), self.finish_async())
    }

    /// The async form of [`finish`](Self::finish).
    #[track_caller]
    pub fn finish_async(self) -> impl Future<Output = Outcome<Vec<T>>> {
        let all = self.gather(Location::caller(), Ok::<T, std::convert::Infallible>);
        async { all.await.map(|Ok(values)| values) }
    }

    async fn gather<V, E>(
        mut self,
        at: Caller,
        check: fn(T) -> Result<V, E>,
    ) -> Outcome<Result<Vec<V>, E>> {
        let mut values = BTreeMap::new();
        while !self.is_empty() {
            let (number, outcome) = self.take_async(at).await?;
            let failure = match outcome.map(check) {
                Ok(Ok(value)) => {
                    values.insert(number, value);
                    continue;
                }
                Ok(Err(error)) => Ok(Err(error)),
                Err(error) => Err(error),
            };
            self.cancel();
            while !self.is_empty()
                && let Ok((_, later)) = self.take_async(at).await
            {
                if let Err(TaskError::Panicked(panic)) = later {
                    current::panic_handler().report_later(panic.into_payload());
                }
            }
            return failure;
        }
        Ok(Ok(values.into_values().collect()))
    }
}

impl<T: Send + 'static, E: Send + 'static> TaskGroup<Result<T, E>> {
    /// Like [`finish`](Self::finish), and the first error of a task also cancels the others. It is
    /// returned in the inner `Result` once they have ended.
    #[track_caller]
    pub fn try_finish(self) -> Outcome<Result<Vec<T>, E>> {
        block_on_at(Location::caller(), self.try_finish_async())
    }

    /// The async form of [`try_finish`](Self::try_finish).
    #[track_caller]
    pub fn try_finish_async(self) -> impl Future<Output = Outcome<Result<Vec<T>, E>>> {
        self.gather(Location::caller(), |result| result)
    }
}

impl<T: Send + 'static> Default for TaskGroup<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for TaskGroup<T> {
    fn drop(&mut self) {
        self.tasks.values().for_each(Task::cancel);
    }
}

impl<T> fmt::Debug for TaskGroup<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TaskGroup")
            .field("len", &self.tasks.len())
            .finish_non_exhaustive()
    }
}
