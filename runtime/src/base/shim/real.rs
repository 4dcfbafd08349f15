//! The shim outside loom.

pub(crate) use std::sync::OnceLock;

use super::{atomic, thread};

/// An atomic word with a constant zero, which `lock_api` asks of every lock.
pub(crate) type Word = atomic::AtomicUsize;

#[allow(clippy::declare_interior_mutable_const, reason = "only ever copied")]
pub(crate) const ZERO_WORD: Word = Word::new(0);

pub(crate) fn has_ended(thread: &thread::JoinHandle<()>) -> bool {
    thread.is_finished()
}

/// `std`'s cell behind loom's interface, which brackets each access.
#[derive(Debug)]
#[repr(transparent)]
pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    #[inline(always)]
    pub(crate) const fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    #[inline(always)]
    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    #[inline(always)]
    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}

/// Declares a function that is `const` except under loom, whose atomics are made at run time.
macro_rules! const_fn {
    ($(#[$meta:meta])* $vis:vis fn $($rest:tt)*) => { $(#[$meta])* $vis const fn $($rest)* };
}

/// Declares a static, which under loom is made anew for each execution.
macro_rules! global {
    ($(#[$meta:meta])* static $name:ident: $type:ty = $init:expr;) => {
        $(#[$meta])* static $name: $type = $init;
    };
}

/// A thread-local whose accesses are always inlined. `LocalKey::with` is not marked so, and in
/// another crate it often leaves a call for the address behind.
pub(crate) struct Local<T: 'static>(pub(crate) &'static std::thread::LocalKey<T>);

impl<T> Local<T> {
    #[inline(always)]
    pub(crate) fn try_with<R>(
        self,
        code: impl FnOnce(&T) -> R,
    ) -> Result<R, std::thread::AccessError> {
        self.0.try_with(code)
    }

    #[inline(always)]
    pub(crate) fn with<R>(self, code: impl FnOnce(&T) -> R) -> R {
        match self.try_with(code) {
            Ok(result) => result,
            Err(_) => panic!("a thread-local was used after its destructor"),
        }
    }
}

/// Declares a thread-local with a constant initial value.
macro_rules! local {
    ($(#[$meta:meta])* static $name:ident: $type:ty = $init:expr;) => {
        $(#[$meta])* const $name: $crate::base::shim::Local<$type> = {
            std::thread_local! { static KEY: $type = const { $init }; }
            $crate::base::shim::Local(&KEY)
        };
    };
}

pub(crate) use {const_fn, global, local};
