//! A pool as users hold it, and what code can ask about the pool that it is in.

use std::fmt;
use std::sync::Arc;

use workspan::__compat as runtime;

use crate::index::{self, State};
use crate::registry::{HOME, Owner, Target, with_default};
use crate::scope::in_place;
use crate::{BroadcastContext, Scope, ScopeFifo};

/// A workspan runtime of its own. Its threads end once it has been dropped and its spawned work is done.
///
/// ```
/// let pool = rayon_core::ThreadPoolBuilder::new().num_threads(3).build()?;
/// assert_eq!(pool.install(workspan::workers), 3);
/// # Ok::<(), rayon_core::ThreadPoolBuildError>(())
/// ```
pub struct ThreadPool {
    pub(crate) target: Target,
    pub(crate) owner: Arc<Owner>,
}

impl ThreadPool {
    fn has_caller(&self) -> bool {
        let is_home = || HOME.with_borrow(|home| home.as_ptr() == Arc::as_ptr(&self.owner));
        self.target.has_caller() || runtime::workers().is_none() && is_home()
    }

    /// Runs `op` on one of the pool's threads, so that the parallel work inside it stays in this pool.
    pub fn install<OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce() -> R + Send,
        R: Send,
    {
        self.target.install(op)
    }

    /// A [`join`](crate::join) in this pool.
    pub fn join<A, B, RA, RB>(&self, oper_a: A, oper_b: B) -> (RA, RB)
    where
        A: FnOnce() -> RA + Send,
        B: FnOnce() -> RB + Send,
        RA: Send,
        RB: Send,
    {
        self.install(|| crate::join(oper_a, oper_b))
    }

    /// A [`scope`](crate::scope) in this pool.
    pub fn scope<'scope, OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce(&Scope<'scope>) -> R + Send,
        R: Send,
    {
        self.install(|| crate::scope(op))
    }

    /// An [`in_place_scope`](crate::in_place_scope) whose tasks run in this pool.
    pub fn in_place_scope<'scope, OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce(&Scope<'scope>) -> R,
    {
        in_place(&self.target, |tasks| op(Scope::of(tasks)))
    }

    /// A [`scope_fifo`](crate::scope_fifo) in this pool.
    pub fn scope_fifo<'scope, OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce(&ScopeFifo<'scope>) -> R + Send,
        R: Send,
    {
        self.install(|| crate::scope_fifo(op))
    }

    /// An [`in_place_scope_fifo`](crate::in_place_scope_fifo) whose tasks run in this pool.
    pub fn in_place_scope_fifo<'scope, OP, R>(&self, op: OP) -> R
    where
        OP: FnOnce(&ScopeFifo<'scope>) -> R,
    {
        in_place(&self.target, |tasks| op(ScopeFifo::of(tasks)))
    }

    /// A [`spawn`](crate::spawn) in this pool.
    pub fn spawn<OP>(&self, op: OP)
    where
        OP: FnOnce() + Send + 'static,
    {
        self.target.spawn(op);
    }

    /// A [`spawn_fifo`](crate::spawn_fifo) in this pool.
    pub fn spawn_fifo<OP>(&self, op: OP)
    where
        OP: FnOnce() + Send + 'static,
    {
        self.target.spawn_fifo(op);
    }

    /// A [`broadcast`](crate::broadcast) in this pool.
    pub fn broadcast<OP, R>(&self, op: OP) -> Vec<R>
    where
        OP: Fn(BroadcastContext<'_>) -> R + Sync,
        R: Send,
    {
        self.target.broadcast(op)
    }

    /// A [`spawn_broadcast`](crate::spawn_broadcast) in this pool.
    pub fn spawn_broadcast<OP>(&self, op: OP)
    where
        OP: Fn(BroadcastContext<'_>) + Send + Sync + 'static,
    {
        self.target.spawn_broadcast(op);
    }

    /// The number of workers.
    pub fn current_num_threads(&self) -> usize {
        self.target.registry.workers
    }

    /// As [`current_thread_index`](crate::current_thread_index) on a thread of this pool, and `None` on others.
    pub fn current_thread_index(&self) -> Option<usize> {
        self.has_caller().then(crate::current_thread_index)?
    }

    /// As [`current_thread_has_pending_tasks`](crate::current_thread_has_pending_tasks) on a thread of this pool, and `None` on others.
    pub fn current_thread_has_pending_tasks(&self) -> Option<bool> {
        self.has_caller()
            .then(crate::current_thread_has_pending_tasks)?
    }

    /// As [`yield_now`](crate::yield_now) on a thread of this pool, and `None` on others.
    pub fn yield_now(&self) -> Option<Yield> {
        self.has_caller().then(crate::yield_now)?
    }

    /// As [`yield_local`](crate::yield_local) on a thread of this pool, and `None` on others.
    pub fn yield_local(&self) -> Option<Yield> {
        self.has_caller().then(crate::yield_local)?
    }
}

impl fmt::Debug for ThreadPool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadPool")
            .field("num_threads", &self.current_num_threads())
            .finish_non_exhaustive()
    }
}

/// The most threads that a pool can have.
pub fn max_num_threads() -> usize {
    1 << 15
}

/// The number of workers of the calling code's runtime, or else of the global one.
#[inline]
pub fn current_num_threads() -> usize {
    runtime::workers().unwrap_or_else(|| with_default(workspan::Runtime::workers))
}

/// Whether the calling thread is one of a pool's.
pub(crate) fn is_in_pool() -> bool {
    index::state() != State::Outside || runtime::workers().is_some()
}

/// Whether this thread has work that nobody has taken, or `None` outside any pool.
pub fn current_thread_has_pending_tasks() -> Option<bool> {
    is_in_pool().then(runtime::has_pending_work)
}

/// What a call of [`yield_now`] has done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Yield {
    /// It has run other work. workspan never does that on the stack of a task.
    Executed,
    /// It has run none.
    Idle,
}

/// Lets other ready work start on another thread. It gives `None` outside any pool.
pub fn yield_now() -> Option<Yield> {
    is_in_pool().then(|| {
        let _loan = index::lend();
        workspan::yield_now();
        Yield::Idle
    })
}

/// The same as [`yield_now`].
pub fn yield_local() -> Option<Yield> {
    yield_now()
}
