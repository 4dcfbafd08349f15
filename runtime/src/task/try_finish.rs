//! A `finish` that ends at the first error.
#![allow(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;

use super::finish::Scope;
use crate::scheduler::pool::task::context;
use crate::scheduler::pool::task::group::Group;
use crate::scheduler::pool::task::region::FirstError;

/// A [`finish`](crate::finish) whose body and tasks may fail.
///
/// # Errors
///
/// The first error cancels the scope, and is returned once all tasks have ended. Later errors,
/// which are often its echoes, are dropped, and later panics go to the runtime's
/// [panic handler](crate::Builder::panic_handler). A panic that comes first continues here.
///
/// ```
/// let words = ["1", "two", "3"];
/// let result = workspan::try_finish(|scope| {
///     for word in words {
///         scope.spawn(move |_| word.parse::<u32>().map(drop));
///     }
///     Ok(())
/// });
/// assert!(result.is_err());
/// ```
#[track_caller]
pub fn try_finish<'env, T, E: Send + 'env>(
    body: impl for<'scope> FnOnce(&'scope TryScope<'scope, 'env, E>) -> Result<T, E>,
) -> Result<T, E> {
    let at = std::panic::Location::caller();
    context::construct(|worker| {
        let inner = Scope {
            group: Group::new(worker),
            lifetimes: PhantomData,
        };
        let scope = TryScope {
            inner,
            error: FirstError::new(),
        };
        let value = scope
            .inner
            .group
            .complete(worker, &scope, at, |scope| scope.check(body(scope)));
        match value.flatten() {
            Some(value) if !scope.is_cancelled() => Ok(value),
            value => scope.error.conclude(value),
        }
    })
}

/// Spawns tasks that a [`try_finish`] waits for; otherwise a [`Scope`].
pub struct TryScope<'scope, 'env: 'scope, E> {
    inner: Scope<'scope, 'env>,
    error: FirstError<E>,
}

impl<'scope, E: Send> TryScope<'scope, '_, E> {
    /// Starts a task, which gets the scope so that it can spawn more.
    #[inline]
    #[track_caller]
    pub fn spawn(&'scope self, task: impl FnOnce(&'scope Self) -> Result<(), E> + Send + 'scope) {
        // SAFETY: as in `Scope::spawn`. `try_finish` completes the group with this type, so the
        // inner scope's own `spawn` must never be used.
        unsafe {
            self.inner
                .group
                .spawn(move |scope: &'scope Self| _ = scope.check(task(scope)))
        }
    }

    /// Starts a future as a task.
    #[track_caller]
    pub fn spawn_async(&'scope self, task: impl Future<Output = Result<(), E>> + Send + 'scope) {
        self.inner
            .spawn_async(async move { _ = self.check(task.await) });
    }

    /// Ends the scope early without an error; see [`Scope::cancel`].
    pub fn cancel(&self) {
        self.inner.cancel();
    }

    /// Whether this very scope was cancelled, or has seen an error or a panic.
    pub fn is_cancelled(&self) -> bool {
        self.inner.is_cancelled()
    }

    fn check<T>(&self, result: Result<T, E>) -> Option<T> {
        self.error.check(self.inner.group.region(), result)
    }
}

impl<E> fmt::Debug for TryScope<'_, '_, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TryScope").field(&self.inner).finish()
    }
}
