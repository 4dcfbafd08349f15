//! Values that follow a task into all the work that it starts.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use crate::scheduler::pool::task::context::Context;

/// Declares statics of type [`LocalKey`].
///
/// ```
/// use workspan::{Schedule, parallel_for, task_local};
///
/// task_local! { static REQUEST: u32; }
///
/// REQUEST.scope(7, || parallel_for(0..100, Schedule::Auto, |_| assert_eq!(REQUEST.get(), Some(7))));
/// assert_eq!(REQUEST.get(), None);
/// ```
#[macro_export]
macro_rules! task_local {
    ($($(#[$meta:meta])* $vis:vis static $name:ident: $type:ty);* $(;)?) => {$(
        $(#[$meta])* $vis static $name: $crate::LocalKey<$type> = $crate::LocalKey::__new();
    )*};
}

/// The name of a task-local value, from [`task_local!`].
///
/// The value is seen by the forks, loops, tasks, actors and graph nodes that start inside its
/// [`scope`](Self::scope), on whichever thread they run. An actor that handles an ask also sees the
/// asker's values, which hide its own. A value is shared and not cloned, and is dropped after the last
/// work that can see it.
pub struct LocalKey<T> {
    /// Gives each static an address of its own.
    _byte: std::sync::atomic::AtomicU8,
    value: PhantomData<fn(T) -> T>,
}

impl<T: Send + Sync + 'static> LocalKey<T> {
    #[doc(hidden)]
    pub const fn __new() -> Self {
        Self {
            _byte: std::sync::atomic::AtomicU8::new(0),
            value: PhantomData,
        }
    }

    fn address(&'static self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    fn context(&'static self, value: T) -> Context {
        Context::of_local(self.address(), Arc::new(value)).over_current()
    }

    /// Runs `code` with the value. It hides one that is set further out.
    pub fn scope<R>(&'static self, value: T, code: impl FnOnce() -> R) -> R {
        self.context(value).enter(code)
    }

    /// Like [`scope`](Self::scope), for a future. It works on any executor.
    pub async fn scope_async<F: IntoFuture>(&'static self, value: T, future: F) -> F::Output {
        self.context(value).around(future.into_future()).await
    }

    /// Gives `code` the value, or gives `None` outside any scope.
    pub fn with<R>(&'static self, code: impl FnOnce(&T) -> R) -> Option<R> {
        Context::with_local(self.address(), |value| value.downcast_ref().map(code))
    }

    /// A clone of the value, or `None` outside any scope.
    pub fn get(&'static self) -> Option<T>
    where
        T: Clone,
    {
        self.with(T::clone)
    }
}

impl<T> fmt::Debug for LocalKey<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LocalKey").finish_non_exhaustive()
    }
}
