//! The shim under loom.

pub(crate) use loom::cell::UnsafeCell;
pub use loom::sync::atomic;

pub mod thread {
    pub use loom::thread::*;

    /// Time stands still.
    pub fn sleep(_: std::time::Duration) {
        yield_now();
    }
}

pub(crate) use super::{model_deque as deque, model_epoch as epoch, model_lot as lot};

/// An atomic word. Loom cannot make one in a constant, so `ZERO_WORD` must not be used.
#[derive(Debug)]
pub(crate) struct Word(Option<atomic::AtomicUsize>);

#[allow(clippy::declare_interior_mutable_const, reason = "only ever copied")]
pub(crate) const ZERO_WORD: Word = Word(None);

impl Word {
    pub(crate) fn new(value: usize) -> Self {
        Self(Some(atomic::AtomicUsize::new(value)))
    }
}

impl std::ops::Deref for Word {
    type Target = atomic::AtomicUsize;

    fn deref(&self) -> &Self::Target {
        self.0.as_ref().expect("models make their locks with `new`")
    }
}

/// `std`'s `OnceLock` for a single writer, with a flag through which loom sees its ordering.
pub(crate) struct OnceLock<T>(std::sync::OnceLock<T>, atomic::AtomicBool);

impl<T> OnceLock<T> {
    pub(crate) fn new() -> Self {
        Self(std::sync::OnceLock::new(), atomic::AtomicBool::new(false))
    }

    pub(crate) fn get(&self) -> Option<&T> {
        let is_set = self.1.load(atomic::Ordering::Acquire);
        self.0.get().filter(|_| is_set)
    }

    pub(crate) fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        self.0.get().unwrap_or_else(|| {
            let value = self.0.get_or_init(make);
            self.1.store(true, atomic::Ordering::Release);
            value
        })
    }
}

pub(crate) fn has_ended(_: &thread::JoinHandle<()>) -> bool {
    false
}

macro_rules! const_fn {
    ($(#[$meta:meta])* $vis:vis fn $($rest:tt)*) => { $(#[$meta])* $vis fn $($rest)* };
}

macro_rules! global {
    ($(#[$meta:meta])* static $name:ident: $type:ty = $init:expr;) => {
        loom::lazy_static! { static ref $name: $type = $init; }
    };
}

macro_rules! local {
    ($(#[$meta:meta])* static $name:ident: $type:ty = $init:expr;) => {
        loom::thread_local! { static $name: $type = $init; }
    };
}

pub(crate) use {const_fn, global, local};
