//! The parts of the shim that differ with the feature `sim`. Outside a run they are the real ones.

use std::sync::LazyLock;

use crate::base::sim;
pub(crate) use crate::base::sim::{InTask, Polling, is_cancelled as is_run_over};

/// Declares `std`'s atomics anew, with a call of `$precede` before each operation.
macro_rules! atomics {
    ($precede:ident) => {
        pub use std::sync::atomic::Ordering;

        use crate::base::sim::{Operation, is_modelled, $precede as precede};

        atomic!(AtomicBool: bool, fetch_and, fetch_or);
        atomic!(AtomicU8: u8, fetch_add, fetch_sub, fetch_and, fetch_or, fetch_max);
        atomic!(AtomicU32: u32, fetch_add, fetch_sub, fetch_and, fetch_or);
        atomic!(AtomicU64: u64, fetch_add, fetch_sub, fetch_and, fetch_or, fetch_min, fetch_max);
        atomic!(AtomicUsize: usize, fetch_add, fetch_sub, fetch_and, fetch_or, fetch_min, fetch_max);
        atomic!(AtomicPtr<T>: *mut T);
    };
}

macro_rules! updates {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)+) => {$(
        #[inline(always)]
        #[track_caller]
        pub fn $name(&self, $($argument: $type),*) -> $result {
            precede(Operation::Update(self.0.as_ptr().addr()));
            self.0.$name($($argument),*)
        }
    )+};
}

macro_rules! atomic {
    ($name:ident$(<$pointee:ident>)?: $value:ty $(, $update:ident)*) => {
        #[repr(transparent)]
        pub struct $name$(<$pointee>)?(std::sync::atomic::$name$(<$pointee>)?);

        impl$(<$pointee>)? std::fmt::Debug for $name$(<$pointee>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }

        impl$(<$pointee>)? Default for $name$(<$pointee>)? {
            fn default() -> Self {
                Self(Default::default())
            }
        }

        impl$(<$pointee>)? $name$(<$pointee>)? {
            #[inline(always)]
            pub const fn new(value: $value) -> Self {
                Self(std::sync::atomic::$name::new(value))
            }

            pub fn into_inner(self) -> $value {
                self.0.into_inner()
            }

            #[inline(always)]
            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                precede(Operation::Load(self.0.as_ptr().addr()));
                self.0.load(order)
            }

            #[inline(always)]
            #[track_caller]
            pub fn store(&self, value: $value, order: Ordering) {
                precede(match order {
                    Ordering::SeqCst => Operation::Update(self.0.as_ptr().addr()),
                    _ => Operation::Store(self.0.as_ptr().addr()),
                });
                self.0.store(value, order);
            }

            updates! {
                swap(value: $value, order: Ordering) -> $value;
                compare_exchange(old: $value, new: $value, success: Ordering, failure: Ordering) -> Result<$value, $value>;
                $($update(value: $value, order: Ordering) -> $value;)*
            }

            /// It never fails spuriously, which no seed could repeat.
            #[inline(always)]
            #[track_caller]
            pub fn compare_exchange_weak(&self, old: $value, new: $value, success: Ordering, failure: Ordering) -> Result<$value, $value> {
                self.compare_exchange(old, new, success, failure)
            }

            /// One step for a seed. On a modelled machine it can lose races, as on a real one.
            #[inline(always)]
            #[track_caller]
            pub fn fetch_update(&self, set: Ordering, fetch: Ordering, mut update: impl FnMut($value) -> Option<$value>) -> Result<$value, $value> {
                precede(Operation::Load(self.0.as_ptr().addr()));
                if !is_modelled() {
                    return self.0.fetch_update(set, fetch, update);
                }
                let mut old = self.0.load(fetch);
                while let Some(new) = update(old) {
                    match self.compare_exchange(old, new, set, fetch) {
                        Err(other) => old = other,
                        done => return done,
                    }
                }
                Err(old)
            }
        }
    };
}

/// `std`'s atomics, with a step before each operation.
pub mod atomic {
    atomics!(step);

    #[inline(always)]
    #[track_caller]
    pub fn fence(order: Ordering) {
        precede(Operation::Fence);
        std::sync::atomic::fence(order);
    }
}

#[allow(dead_code, unreachable_pub, reason = "it has all that `atomic` has")]
pub(crate) mod hint {
    atomics!(charge);
}

/// `std`'s threads, which belong to the run of the thread that starts them.
pub mod thread {
    use std::io;
    use std::sync::Arc;
    use std::time::Duration;

    use crate::base::sim::{self, Run, ThreadId};

    #[derive(Debug)]
    pub struct Builder(std::thread::Builder);

    pub struct JoinHandle<T>(std::thread::JoinHandle<T>, Option<(Arc<Run>, ThreadId)>);

    impl Builder {
        #[allow(clippy::new_without_default, reason = "as `std`'s")]
        pub fn new() -> Self {
            Self(std::thread::Builder::new())
        }

        pub fn name(self, name: String) -> Self {
            Self(self.0.name(name))
        }

        pub fn stack_size(self, bytes: usize) -> Self {
            Self(self.0.stack_size(bytes))
        }

        pub fn spawn<T: Send + 'static>(
            self,
            body: impl FnOnce() -> T + Send + 'static,
        ) -> io::Result<JoinHandle<T>> {
            let Some(run) = sim::with_current(|run, _| run.clone()) else {
                return self.0.spawn(body).map(|handle| JoinHandle(handle, None));
            };
            let (handle, thread) = run.spawn(self.0, body)?;
            sim::step(sim::Operation::StartThread(thread));
            Ok(JoinHandle(handle, Some((run, thread))))
        }
    }

    impl<T> JoinHandle<T> {
        pub fn thread(&self) -> &std::thread::Thread {
            self.0.thread()
        }

        pub fn is_finished(&self) -> bool {
            match &self.1 {
                Some((run, thread)) => sim::has_ended(run, *thread),
                None => self.0.is_finished(),
            }
        }

        pub fn join(self) -> std::thread::Result<T> {
            if let Some((run, thread)) = &self.1 {
                sim::join(run, *thread);
            }
            self.0.join()
        }
    }

    impl<T> std::fmt::Debug for JoinHandle<T> {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            self.0.fmt(f)
        }
    }

    #[track_caller]
    pub fn yield_now() {
        if !sim::yield_now() {
            std::thread::yield_now();
        }
    }

    #[track_caller]
    pub fn sleep(duration: Duration) {
        if !sim::pass(duration) {
            std::thread::sleep(duration);
        }
    }
}

#[inline]
#[track_caller]
pub(crate) fn spin(rounds: u32) {
    if !sim::step(sim::Operation::Spin(rounds)) {
        (0..rounds).for_each(|_| std::hint::spin_loop());
    }
}

/// A static of which each run has its own.
pub(crate) struct PerRun<T: 'static> {
    pub(crate) outside: LazyLock<T>,
    pub(crate) inside: fn() -> Option<&'static T>,
}

impl<T: 'static> std::ops::Deref for PerRun<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        (self.inside)().unwrap_or_else(|| &self.outside)
    }
}

/// Like `global`, and each run has its own value. That is leaked, so it must be small.
macro_rules! per_run {
    ($(#[$meta:meta])* static $name:ident: $type:ty = $init:expr;) => {
        $(#[$meta])* static $name: $crate::base::shim::PerRun<$type> = $crate::base::shim::PerRun {
            outside: std::sync::LazyLock::new(|| $init),
            inside: || {
                struct Key;
                $crate::base::sim::value::<Key, &'static $type>(|| {
                    let value: $type = $init;
                    Box::leak(Box::new(value))
                })
            },
        };
    };
}
pub(crate) use per_run;
