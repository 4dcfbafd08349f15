//! `join`, in which both sides run whatever happens to the other.

use std::marker::PhantomData;
use std::panic::resume_unwind;
use std::thread;

use crate::index::{self, State};
use crate::registry;
use crate::scope::Tasks;

/// What a side of [`join_context`] knows of where it runs.
#[derive(Debug)]
pub struct FnContext {
    migrated: bool,
    /// It speaks of one thread, and so is neither `Send` nor `Sync`.
    thread: PhantomData<*mut ()>,
}

impl FnContext {
    #[inline(always)]
    fn new(migrated: bool) -> Self {
        let thread = PhantomData;
        Self { migrated, thread }
    }

    /// Whether the closure was stolen, or was brought into the pool from outside.
    #[inline]
    pub fn migrated(&self) -> bool {
        self.migrated
    }
}

#[inline(always)]
pub(crate) fn resume<R>(result: thread::Result<R>) -> R {
    result.unwrap_or_else(|payload| resume_unwind(payload))
}

/// Runs two closures, in parallel if a worker is free, and returns both results.
///
/// # Panics
///
/// Both run even if one panics. That panic then continues here, and the first side's if both do.
///
/// ```
/// assert_eq!(rayon_core::join(|| 1, || "two"), (1, "two"));
/// ```
#[inline]
pub fn join<A, B, RA, RB>(oper_a: A, oper_b: B) -> (RA, RB)
where
    A: FnOnce() -> RA + Send,
    B: FnOnce() -> RB + Send,
    RA: Send,
    RB: Send,
{
    join_context(|_| oper_a(), |_| oper_b())
}

/// A [`join`] whose sides learn whether they have changed threads.
#[inline]
pub fn join_context<A, B, RA, RB>(oper_a: A, oper_b: B) -> (RA, RB)
where
    A: FnOnce(FnContext) -> RA + Send,
    B: FnOnce(FnContext) -> RB + Send,
    RA: Send,
    RB: Send,
{
    if index::state() != State::Inside {
        return join_slowly(oper_a, oper_b);
    }
    let owner = index::thread_address();
    let (a, b) = workspan::join(
        move || index::run(move || oper_a(FnContext::new(false))),
        move || index::run(move || oper_b(FnContext::new(index::thread_address() != owner))),
    );
    (resume(a), resume(b))
}

#[cold]
#[inline(never)]
fn join_slowly<RA: Send, RB: Send>(
    first: impl FnOnce(FnContext) -> RA + Send,
    second: impl FnOnce(FnContext) -> RB + Send,
) -> (RA, RB) {
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    join_erased(
        &mut |context| a = first.take().map(|first| first(context)),
        &mut |context| b = second.take().map(|second| second(context)),
    );
    a.zip(b).expect("a join that returns has run both sides")
}

type Side<'a> = &'a mut (dyn FnMut(FnContext) + Send);

/// For a caller that is in none of rayon's closures, or holds an index.
fn join_erased(first: Side<'_>, second: Side<'_>) {
    registry::enter(|is_from_outside| {
        let (owner, mut b) = (index::thread_address(), Ok(()));
        let mut first = || index::run(|| first(FnContext::new(is_from_outside)));
        let mut second = || {
            let migrated = is_from_outside || index::thread_address() != owner;
            b = index::run(|| second(FnContext::new(migrated)));
        };
        let a = index::with_held(|held| match held {
            None => workspan::join(first, second).0,
            Some(_) => Tasks::within(|tasks| {
                tasks.spawn(|_| second());
                first()
            }),
        });
        resume(a.and(b));
    });
}
