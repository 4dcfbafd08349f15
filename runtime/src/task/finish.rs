//! X10's `finish` and `async`.
#![allow(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;
use std::panic::Location;

use crate::scheduler::pool::task::context;
use crate::scheduler::pool::task::group::Group;
use crate::scheduler::pool::task::region::Region;

/// Runs `body`, then waits for every task that was spawned on its scope, by the body or by other
/// tasks. The tasks may borrow whatever outlives the call.
///
/// While it waits, the calling thread runs these tasks and nothing else.
///
/// # Panics
///
/// A panic in the body or in a task [cancels](Scope::cancel) the scope, and continues here once
/// all tasks have ended. Later panics go to the runtime's
/// [panic handler](crate::Builder::panic_handler).
///
/// After a panic in a construct around this one, or the drop of the runtime, nobody will see the
/// result. Futures that are still pending after one more poll are then dropped, and this call
/// unwinds in place of returning.
///
/// ```
/// let mut squares = [0; 8];
/// workspan::finish(|scope| {
///     for (i, square) in squares.iter_mut().enumerate() {
///         scope.spawn(move |_| *square = i * i);
///     }
/// });
/// assert_eq!(squares[7], 49);
/// ```
///
/// A task cannot borrow what ends before the scope does:
///
/// ```compile_fail,E0373
/// workspan::finish(|scope| {
///     let local = 1;
///     scope.spawn(|_| println!("{local}"));
/// });
/// ```
///
/// And the scope cannot escape:
///
/// ```compile_fail
/// let escaped = workspan::finish(|scope| scope);
/// ```
#[track_caller]
pub fn finish<'env, R>(body: impl for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> R) -> R {
    let at = Location::caller();
    context::construct(|worker| {
        let scope = Scope {
            group: Group::new(worker),
            lifetimes: PhantomData,
        };
        let result = scope.group.complete(worker, &scope, at, body);
        result.expect("a body without a result has panicked")
    })
}

/// Spawns tasks that a [`finish`] waits for.
///
/// The lifetimes are those of [`std::thread::Scope`]: tasks run within `'scope`, and `'env` is
/// what they borrow from outside.
pub struct Scope<'scope, 'env: 'scope> {
    pub(super) group: Group,
    /// Both are invariant, so neither can shrink to admit a shorter borrow.
    pub(super) lifetimes: PhantomData<(&'scope mut &'scope (), &'env mut &'env ())>,
}

impl<'scope, 'env> Scope<'scope, 'env> {
    /// Starts a task, which gets the scope so that it can spawn more. Until another worker wants
    /// it, a task costs no allocation and no atomic operation, so recursion needs no cut-off.
    #[inline]
    #[track_caller]
    pub fn spawn(&'scope self, task: impl FnOnce(&'scope Self) + Send + 'scope) {
        // SAFETY: the scope can be reached only inside its `finish`, which `'scope` outlives.
        unsafe { self.group.spawn(task) }
    }

    /// Starts a future as a task. It costs no thread while it waits.
    ///
    /// ```
    /// let cell = workspan::IVar::new();
    /// workspan::finish(|scope| {
    ///     scope.spawn_async(async { assert_eq!(cell.get_async().await, Ok(&7)) });
    ///     scope.spawn(|_| cell.put(7).unwrap());
    /// });
    /// ```
    #[track_caller]
    pub fn spawn_async(&'scope self, task: impl Future<Output = ()> + Send + 'scope) {
        // SAFETY: as in `spawn`.
        unsafe { self.group.spawn_async(task) }
    }

    /// Ends the scope early.
    ///
    /// Its tasks that have not started are dropped, and the waits of all that runs under it fail
    /// with [`WaitError::Cancelled`](crate::WaitError). Its suspended futures are polled once more,
    /// and dropped if they are still pending. A `join`, loop or `finish` inside one of its tasks
    /// still does all of its work.
    pub fn cancel(&self) {
        self.group.region().cancel();
    }

    pub(crate) fn region(&self) -> &Region {
        self.group.region()
    }

    /// Whether this very scope was cancelled or has seen a panic. The free function
    /// [`is_cancelled`](crate::is_cancelled) also looks at what is around it.
    pub fn is_cancelled(&self) -> bool {
        self.group.region().is_cancelled()
    }
}

impl fmt::Debug for Scope<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope")
            .field("is_cancelled", &self.is_cancelled())
            .finish_non_exhaustive()
    }
}
