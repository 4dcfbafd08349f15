//! The typed end of a task, through which its one owner gets the result.

use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Poll, Waker};

use super::raw::{self, TaskRef};
use crate::base::shim::local;
use crate::observe::hooks::What;
use crate::scheduler::policy::{Lane, Priority};
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::current;
use crate::scheduler::pool::task::context::{Carried, Context};
use crate::scheduler::pool::task::failure::is_moot;
use crate::scheduler::pool::task::job::Job;
use crate::scheduler::pool::task::poller::Poller;
use crate::scheduler::pool::task::priority::{self, Borrower};
use crate::scheduler::pool::task::span;
use crate::scheduler::tree::cancel::{cancel, cancel_as_moot};
use crate::scheduler::tree::node::Node;
use crate::scheduler::tree::panic::{PanicHandler, Payload};

/// Why a task has no output.
pub(crate) enum Fault {
    Cancelled,
    /// With the handler that gets the panic if nobody takes it.
    Panicked(Box<(Payload, PanicHandler)>),
}

impl Fault {
    /// Drops a result that nobody will see.
    pub(super) fn discard<T>(result: Result<T, Self>) {
        if let Err(Self::Panicked(panic)) = result {
            let (payload, handler) = *panic;
            handler.report(payload);
        }
    }
}

pub(crate) struct JoinHandle<T> {
    /// `None` once the result has been taken.
    task: Option<TaskRef>,
    /// A handle exists only for a `Send` output, and shares none of it.
    output: PhantomData<fn() -> T>,
}

/// As [`raw::detached`], in the calling code's context.
#[inline(always)]
fn detached<F>(pool: &Pool, future: F, poller: Poller) -> (TaskRef, TaskRef)
where
    F: Future<Output: Send + 'static> + Send + 'static,
{
    match Context::current() {
        Some(context) => {
            let has_span = context.has_span();
            let (turn, task) =
                raw::detached(pool, Named::<F>(context.carry(Box::pin(future))), poller);
            if has_span {
                task.node.mark_traced();
            }
            (turn, task)
        }
        None => raw::detached(pool, future, poller),
    }
}

/// Keeps the name of `F` for reports.
struct Named<F: Future>(Carried<'static, F::Output>);

impl<F: Future> Future for Named<F> {
    type Output = F::Output;

    fn poll(mut self: Pin<&mut Self>, task: &mut std::task::Context<'_>) -> Poll<F::Output> {
        self.0.as_mut().poll(task)
    }
}

impl<T> JoinHandle<T> {
    #[inline]
    pub(crate) fn spawn<F>(pool: &Pool, lane: Lane, future: F, poller: Poller) -> Self
    where
        F: Future<Output = T> + Send + 'static,
        T: Send + 'static,
    {
        let (turn, task) = detached(pool, future, poller);
        turn.submit(pool, lane);
        Self {
            task: Some(task),
            output: PhantomData,
        }
    }

    /// Like `spawn`, for a task that no waiter may run itself.
    pub(crate) fn spawn_apart<F>(pool: &Pool, future: F, poller: Poller) -> Self
    where
        F: Future<Output = T> + Send + 'static,
        T: Send + 'static,
    {
        let (turn, task) = detached(pool, future, poller);
        task.state.keep_apart();
        turn.submit(pool, Lane::Future);
        Self {
            task: Some(task),
            output: PhantomData,
        }
    }

    /// What a wait for this task is for.
    #[inline]
    pub(crate) fn what(&self) -> What {
        self.task
            .as_ref()
            .map_or(What::ANY_TASK, |task| What::task(&task.node))
    }

    pub(crate) fn waker(&self) -> Option<Waker> {
        self.task.clone().map(TaskRef::into_waker)
    }

    pub(crate) fn borrower(&self) -> Option<Borrower> {
        self.task.clone().map(Borrower::task)
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.task.as_ref().is_none_or(|task| task.state.is_done())
    }

    /// Says whether the task has ended. If not, `waker` is woken when it does.
    #[inline]
    pub(crate) fn is_finished_or_wake(&mut self, waker: &Waker) -> bool {
        let Some(task) = self.task.as_ref().filter(|task| !task.state.is_done()) else {
            return true;
        };
        let waker = waker.clone();
        let previous = task.joiner.lock().replace(waker);
        drop(previous);
        let is_done = task.state.await_result();
        if is_done {
            task.forget_joiner();
        }
        is_done
    }

    /// The result, if the task has ended.
    ///
    /// # Panics
    ///
    /// If the result was taken before.
    #[inline]
    #[track_caller]
    pub(crate) fn take(&mut self) -> Option<Result<T, Fault>> {
        assert!(
            self.task.is_some(),
            "this task's result has already been taken"
        );
        let task = self.task.take_if(|task| task.state.is_done())?;
        // SAFETY: the task is done and this is its handle (rule 1), of the type that `spawn` gave.
        unsafe { task.take() }
    }

    /// Runs the task here if it has not started, the thread holds a slot in its runtime, and the
    /// stack has room.
    pub(crate) fn run_if_unstarted(&mut self) {
        current::with_active(|worker| {
            if let (Some(task), Some(worker)) = (&self.task, worker)
                && worker.has_stack_to_spare()
                && !worker.is_cancelled()
                // A thread cannot step out of its span.
                && (!span::is_entered() || task.node.is_traced())
            {
                task.run_for_waiter(worker);
            }
        });
    }

    pub(crate) fn cancel(&self) {
        self.cancel_by(cancel);
    }

    /// Passes the calling code's cancellation on, as if the task ran under it.
    #[cold]
    pub(crate) fn cancel_with_waiter(&self) {
        self.cancel_by(if is_moot() { cancel_as_moot } else { cancel });
    }

    fn cancel_by(&self, cancel: fn(&Node) -> bool) {
        let Some(task) = self.task.as_ref().filter(|task| !task.state.is_done()) else {
            return;
        };
        if task.state.claim_unstarted() {
            // SAFETY: the task is claimed.
            unsafe { task.abort_and_complete() };
        } else if cancel(&task.node) {
            task.wake_by_ref();
        }
    }
}

impl<T> Drop for JoinHandle<T> {
    #[inline]
    fn drop(&mut self) {
        let Some(task) = self.task.take() else { return };
        let (is_done, has_joiner) = task.state.drop_handle();
        if has_joiner {
            task.forget_joiner();
        }
        if is_done {
            discard(Unwanted(task));
        }
    }
}

impl TaskRef {
    /// Queues a new task at the priority of the calling code.
    #[inline(always)]
    fn submit(self, pool: &Pool, lane: Lane) {
        if priority::is_used() {
            let level = priority::inherited();
            self.node.replace_priority(Some(level));
            if level != Priority::Normal {
                return pool.inject(level, lane, Job::task(self));
            }
        }
        pool.submit(lane, Job::task(self));
    }

    /// A waker left in the cell would chain the cells of tasks that awaited each other, and
    /// freeing a long chain would overflow the stack.
    fn forget_joiner(&self) {
        let joiner = self.joiner.lock().take();
        current::panic_handler().guard(|| drop(joiner));
    }
}

/// A finished task whose handle has gone.
struct Unwanted(TaskRef);

impl Drop for Unwanted {
    fn drop(&mut self) {
        // SAFETY: the task was done when its handle went (rule 1).
        current::panic_handler().guard(|| unsafe { self.0.discard() });
    }
}

local! { static DEPTH: Cell<u32> = Cell::new(0); }
local! { static POSTPONED: RefCell<Vec<Unwanted>> = RefCell::new(Vec::new()); }

/// Drops a result. That may hold the handle of the next task in a long chain, so beyond a small
/// depth the outermost call does the rest in a loop.
fn discard(task: Unwanted) {
    const DEEPEST: u32 = 16;
    let depth = DEPTH.with(Cell::get);
    if depth >= DEEPEST {
        // In a late thread-local destructor the closure is dropped, and the task with it.
        _ = POSTPONED.try_with(|postponed| postponed.borrow_mut().push(task));
        return;
    }
    DEPTH.with(|cell| cell.set(depth + 1));
    drop(task);
    while depth == 0
        && let Ok(Some(next)) = POSTPONED.try_with(|postponed| postponed.borrow_mut().pop())
    {
        drop(next);
    }
    DEPTH.with(|cell| cell.set(depth));
}
