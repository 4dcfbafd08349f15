//! Scopes, in which every task runs even if another panics.
#![allow(unsafe_code)]

mod tasks;

use std::fmt;

pub(crate) use tasks::Tasks;

use crate::broadcast::BroadcastContext;
use crate::registry::{self, Target};

pub(crate) fn in_place<'scope, R>(target: &Target, body: impl FnOnce(&Tasks<'scope>) -> R) -> R {
    match target.has_caller() {
        true => Tasks::within(body),
        false => Tasks::beside(target, body),
    }
}

/// Runs `op` in the pool, and returns when it and all tasks that it has spawned have ended.
///
/// # Panics
///
/// The first panic of `op` or of a task continues here, after all tasks have run.
///
/// ```
/// let mut halves = [0; 2];
/// rayon_core::scope(|scope| halves.iter_mut().for_each(|half| scope.spawn(|_| *half = 21)));
/// assert_eq!(halves, [21, 21]);
/// ```
#[inline]
pub fn scope<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&Scope<'scope>) -> R + Send,
    R: Send,
{
    registry::enter(|_| Tasks::within(|tasks| op(Scope::of(tasks))))
}

/// A [`scope`] whose `op` runs on the calling thread, and takes no worker if that is outside the pool.
pub fn in_place_scope<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&Scope<'scope>) -> R,
{
    in_place(&Target::current(), |tasks| op(Scope::of(tasks)))
}

/// A [`scope`] whose tasks start in the order of their spawning.
#[inline]
pub fn scope_fifo<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&ScopeFifo<'scope>) -> R + Send,
    R: Send,
{
    registry::enter(|_| Tasks::within(|tasks| op(ScopeFifo::of(tasks))))
}

/// An [`in_place_scope`] whose tasks start in the order of their spawning.
pub fn in_place_scope_fifo<'scope, OP, R>(op: OP) -> R
where
    OP: FnOnce(&ScopeFifo<'scope>) -> R,
{
    in_place(&Target::current(), |tasks| op(ScopeFifo::of(tasks)))
}

/// The handle by which the tasks of a [`scope`] are spawned.
#[repr(transparent)]
pub struct Scope<'scope>(Tasks<'scope>);

impl<'scope> Scope<'scope> {
    pub(crate) fn of<'a>(tasks: &'a Tasks<'scope>) -> &'a Self {
        // SAFETY: the type is a transparent wrapper.
        unsafe { &*std::ptr::from_ref(tasks).cast() }
    }

    /// Starts a task. A thread runs its own newest first.
    #[inline]
    pub fn spawn<BODY>(&self, body: BODY)
    where
        BODY: FnOnce(&Scope<'scope>) + Send + 'scope,
    {
        self.0.spawn(|tasks| body(Self::of(tasks)));
    }

    /// Starts a task for each index, as [`broadcast`](crate::broadcast) does.
    pub fn spawn_broadcast<BODY>(&self, body: BODY)
    where
        BODY: Fn(&Scope<'scope>, BroadcastContext<'_>) + Send + Sync + 'scope,
    {
        self.0
            .spawn_broadcast(move |tasks, context| body(Self::of(tasks), context));
    }
}

impl fmt::Debug for Scope<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope").finish_non_exhaustive()
    }
}

/// The handle by which the tasks of a [`scope_fifo`] are spawned.
#[repr(transparent)]
pub struct ScopeFifo<'scope>(Tasks<'scope>);

impl<'scope> ScopeFifo<'scope> {
    pub(crate) fn of<'a>(tasks: &'a Tasks<'scope>) -> &'a Self {
        // SAFETY: the type is a transparent wrapper.
        unsafe { &*std::ptr::from_ref(tasks).cast() }
    }

    /// Starts a task, after those that were spawned before it.
    #[inline]
    pub fn spawn_fifo<BODY>(&self, body: BODY)
    where
        BODY: FnOnce(&ScopeFifo<'scope>) + Send + 'scope,
    {
        self.0.spawn_fifo(|tasks| body(Self::of(tasks)));
    }

    /// Starts a task for each index, as [`broadcast`](crate::broadcast) does.
    pub fn spawn_broadcast<BODY>(&self, body: BODY)
    where
        BODY: Fn(&ScopeFifo<'scope>, BroadcastContext<'_>) + Send + Sync + 'scope,
    {
        self.0
            .spawn_broadcast(move |tasks, context| body(Self::of(tasks), context));
    }
}

impl fmt::Debug for ScopeFifo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ScopeFifo").finish_non_exhaustive()
    }
}
