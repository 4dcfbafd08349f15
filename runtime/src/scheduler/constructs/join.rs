//! `join`.
#![allow(unsafe_code)]

use std::convert::Infallible;
use std::mem::MaybeUninit;
use std::panic::Location;
use std::ptr::NonNull;

use crate::base::parker::Parker;
use crate::base::shim::UnsafeCell;
use crate::observe::hooks::{self, Branches};
use crate::scheduler::policy::Lane;
use crate::scheduler::pool::current;
use crate::scheduler::pool::task::failure::Onset;
use crate::scheduler::pool::task::{context, span};
use crate::scheduler::tree::cancel::cancel_as_moot;
use crate::scheduler::tree::node::{Link, Node};
use crate::scheduler::tree::panic::{Payload, catch};
use crate::scheduler::work::forks::{Fork, Forks};

/// Runs two closures, in parallel if a worker is free, and returns both results.
///
/// `first` runs on the calling thread. `second` runs there after it, unless another worker has
/// taken it. A fork allocates nothing and costs a few nanoseconds, so recursion needs no cut-off.
/// Either side may wait for the other through workspan.
///
/// # Panics
///
/// A panic on one side cancels the other: that is dropped if it has not started, and otherwise
/// its waits fail. The panic continues here once both have ended. If both panic, the later panic
/// goes to the runtime's [panic handler](crate::Builder::panic_handler).
///
/// ```
/// fn sum(values: &[u64]) -> u64 {
///     if values.len() < 2 {
///         return values.iter().sum();
///     }
///     let (left, right) = values.split_at(values.len() / 2);
///     let (a, b) = workspan::join(|| sum(left), || sum(right));
///     a + b
/// }
/// assert_eq!(sum(&[1, 2, 3, 4, 5]), 15);
/// ```
// As a function of its own it takes in the caller's test for a leaf, which then costs no call.
#[inline(never)]
#[track_caller]
pub fn join<A, B, RA, RB>(first: A, second: B) -> (RA, RB)
where
    A: FnOnce() -> RA + Send,
    B: FnOnce() -> RB + Send,
    RA: Send,
    RB: Send,
{
    if span::is_new() {
        return join_in_new_span(first, second);
    }
    join_sides(first, second)
}

#[cold]
#[inline(never)]
#[track_caller]
fn join_in_new_span<RA: Send, B: Second>(
    first: impl FnOnce() -> RA + Send,
    second: B,
) -> (RA, B::Output) {
    current::erased(context::with_new_span, |_| join_with(first, second))
}

/// The second side of a `join`: a closure, or one that a thief may decline.
pub(crate) trait Second: Send + Sized {
    type Output: Send;
    type Declined: Send;

    /// The owner's way to run it.
    fn run(self) -> Self::Output;

    fn run_stolen(self) -> Result<Self::Output, Self::Declined>;

    /// Runs on the owner's thread, after the first side.
    fn run_declined(declined: Self::Declined) -> Self::Output;
}

impl<F: FnOnce() -> R + Send, R: Send> Second for F {
    type Output = R;
    type Declined = Infallible;

    #[inline(always)]
    fn run(self) -> R {
        self()
    }

    #[inline(always)]
    fn run_stolen(self) -> Result<R, Infallible> {
        Ok(self())
    }

    #[inline(always)]
    fn run_declined(declined: Infallible) -> R {
        match declined {}
    }
}

/// A [`join`] with any second side.
#[inline(never)]
#[track_caller]
pub(crate) fn join_with<RA: Send, B: Second>(
    first: impl FnOnce() -> RA + Send,
    second: B,
) -> (RA, B::Output) {
    join_sides(first, second)
}

#[inline(always)]
#[track_caller]
fn join_sides<RA: Send, B: Second>(
    first: impl FnOnce() -> RA + Send,
    second: B,
) -> (RA, B::Output) {
    match current::fast_forks() {
        // SAFETY: this is the thread's own list, and it stays attached until the call has returned.
        Some(forks) => unsafe { fork(forks.as_ref(), first, second) },
        None => join_slowly(first, second, Location::caller()),
    }
}

/// # Safety
///
/// The calling thread owns `forks`, and holds a slot.
#[inline(always)]
unsafe fn fork<A, B, RA>(forks: &Forks, first: A, second: B) -> (RA, B::Output)
where
    A: FnOnce() -> RA + Send,
    B: Second,
    RA: Send,
{
    let record = Record::<B>::empty(forks.top());
    // SAFETY: no thief knows the record yet.
    unsafe { record.put_second(second) };
    // SAFETY: this thread owns the list. Nothing unwinds before the pop on either path below.
    if unsafe { forks.push(NonNull::from(&record).cast()) } {
        answer();
    }
    let a = match catch(first) {
        Ok(a) => a,
        // SAFETY: the record is on top again, since `first` popped all that it pushed.
        Err(payload) => unsafe { record.unwind(forks, payload) },
    };
    // SAFETY: likewise.
    if unsafe { forks.pop(&record.fork) } || reclaim(&record.fork) {
        // SAFETY: no thief has the fork or can get it.
        (a, unsafe { record.take_second() }.run())
    } else {
        // SAFETY: `reclaim` has waited for the thief.
        match unsafe { record.take_result() } {
            Ok(b) => (a, b.unwrap_or_else(B::run_declined)),
            Err(failure) => failure.resume(),
        }
    }
}

/// For a caller that holds no slot, or is being measured.
#[cold]
#[inline(never)]
fn join_slowly<RA: Send, B: Second>(
    first: impl FnOnce() -> RA + Send,
    second: B,
    at: &'static Location<'static>,
) -> (RA, B::Output) {
    if !hooks::is_on() {
        return current::with_slot(|_| join_with(first, second));
    }
    let (mut a, mut b) = (None, None);
    let owner = Parker::current();
    let run_second = || match Parker::current().is(owner) {
        true => Ok(second.run()),
        false => second.run_stolen(),
    };
    join_measured(
        Box::new(|| a = Some(first())),
        Box::new(|| b = Some(run_second())),
        at,
    );
    let b = b.map(|b| b.unwrap_or_else(B::run_declined));
    a.zip(b).expect("a join that returns has run both sides")
}

/// The boxes let this be compiled once.
fn join_measured(
    first: Box<dyn FnOnce() + Send + '_>,
    second: Box<dyn FnOnce() + Send + '_>,
    at: &'static Location<'static>,
) {
    let branches = Branches::new(at);
    // SAFETY: a `&Worker` is the calling thread's.
    current::with_slot(|worker| unsafe {
        fork(
            worker.forks(),
            || branches.branch(first),
            || branches.branch(second),
        )
    });
}

#[cold]
#[inline(never)]
pub(super) fn answer() {
    current::with_slot(|worker| {
        worker.answer();
        worker.check_in();
    });
}

/// Takes a popped fork back and returns `true`, or waits until its thief is done.
#[cold]
#[inline(never)]
fn reclaim(fork: &Fork) -> bool {
    current::with_slot(|worker| {
        let is_mine = try_reclaim(worker.forks(), fork);
        if !is_mine {
            worker.help_with_fork(&fork.node);
        }
        is_mine
    })
}

/// Takes a popped fork back, unless a thief has it.
pub(super) fn try_reclaim(forks: &Forks, fork: &Fork) -> bool {
    let is_mine = forks.reclaim(fork);
    current::with_slot(|worker| {
        worker.seat().ended[Lane::Scoped as usize].add_one();
        if worker.forks().is_asked() {
            answer();
        }
    });
    is_mine
}

pub(super) struct Failure {
    payload: Payload,
    onset: Onset,
    /// Whether this panic was caught before any on the first side.
    is_first: bool,
}

impl Failure {
    pub(super) fn resume(self) -> ! {
        self.onset.resume(self.payload)
    }
}

/// What a thief leaves for the owner.
type Outcome<B> = Result<Result<<B as Second>::Output, <B as Second>::Declined>, Failure>;

/// A `join` in progress. `second` belongs to whoever wins the fork, and `result` to the thief
/// until it marks the fork done.
#[repr(C)]
pub(super) struct Record<B: Second> {
    pub(super) fork: Fork,
    second: UnsafeCell<MaybeUninit<B>>,
    result: UnsafeCell<MaybeUninit<Outcome<B>>>,
}

impl<B: Second> Record<B> {
    #[inline(always)]
    pub(super) fn empty(parent: Link) -> Self {
        Self {
            fork: Fork {
                node: Node::private_fork(parent),
                run: Self::run_stolen,
            },
            second: UnsafeCell::new(MaybeUninit::uninit()),
            result: UnsafeCell::new(MaybeUninit::uninit()),
        }
    }

    /// # Safety
    ///
    /// No thief has the fork or can get it.
    #[inline(always)]
    pub(super) unsafe fn put_second(&self, second: B) {
        // SAFETY: by the caller.
        self.second
            .with_mut(|slot| unsafe { slot.write(MaybeUninit::new(second)) });
    }

    /// # Safety
    ///
    /// The caller has won the fork, and calls this once.
    #[inline(always)]
    pub(super) unsafe fn take_second(&self) -> B {
        // SAFETY: by the caller.
        self.second
            .with(|second| unsafe { (*second).assume_init_read() })
    }

    /// # Safety
    ///
    /// The fork is done, and the owner calls this once.
    #[inline(always)]
    pub(super) unsafe fn take_result(&self) -> Outcome<B> {
        // SAFETY: by the caller.
        self.result
            .with(|result| unsafe { (*result).assume_init_read() })
    }

    /// # Safety
    ///
    /// `fork` starts a live record of this type, which the caller has stolen.
    unsafe fn run_stolen(fork: NonNull<Fork>) {
        // SAFETY: by the caller.
        let (record, second) = unsafe {
            let record = fork.cast::<Self>().as_ref();
            (record, record.take_second())
        };
        let result = catch(|| second.run_stolen()).map_err(|payload| Failure {
            onset: Onset::of_caught(&payload, &record.fork.node),
            is_first: cancel_as_moot(&record.fork.node),
            payload,
        });
        // SAFETY: the owner reads the result only once the fork is marked done.
        record
            .result
            .with_mut(|slot| unsafe { slot.write(MaybeUninit::new(result)) });
    }

    /// Ends a `join` whose first side has panicked.
    ///
    /// # Safety
    ///
    /// The caller owns `forks`, and this record is on top.
    #[cold]
    #[inline(never)]
    unsafe fn unwind(&self, forks: &Forks, mut payload: Payload) -> ! {
        let mut onset = Onset::of_caught(&payload, &self.fork.node);
        // SAFETY: by the caller.
        let is_mine = unsafe { forks.pop(&self.fork) } || forks.reclaim(&self.fork);
        current::with_slot(|worker| {
            let handler = worker.pool().panic_handler();
            if is_mine {
                // SAFETY: no thief has the fork or can get it.
                return handler.guard(|| drop(unsafe { self.take_second() }));
            }
            cancel_as_moot(&self.fork.node);
            worker.help_with_fork(&self.fork.node);
            // SAFETY: the thief is done.
            match unsafe { self.take_result() } {
                Ok(value) => handler.guard(|| drop(value)),
                Err(other) if other.onset < onset || other.onset == onset && other.is_first => {
                    onset = other.onset;
                    handler.report_later(std::mem::replace(&mut payload, other.payload))
                }
                Err(other) => handler.report_later(other.payload),
            }
        });
        onset.resume(payload)
    }
}
