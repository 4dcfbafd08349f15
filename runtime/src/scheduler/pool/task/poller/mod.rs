//! What a wait inside a future knows of the task or `block_on` that polls it.
//!
//! Cancellation wakes the poller. A combinator such as `FuturesUnordered` gives each child a waker
//! of its own, and polls only those that were woken. So a wait that finds a waker other than the
//! poller's leaves it here, and a cancelled poller wakes these before it polls.
#![allow(unsafe_code)]

mod interest;
mod refusal;

use std::cell::{Cell, OnceCell};
use std::panic::Location;
use std::ptr::NonNull;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

pub(crate) use interest::Interest;
pub(crate) use refusal::Refusal;

use crate::base::lock::Lock;
use crate::base::rare::Seldom;
use crate::base::shim::local;
use crate::base::table::Table;
use crate::observe::hooks::{self, Entered, Mark, Note, Site, Strand};
use crate::scheduler::policy::limits::BUDGET;
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::pool::task::cell::TaskRef;
use crate::scheduler::pool::task::failure::is_cancelled;
use crate::scheduler::pool::worker::budget::spend_measured_budget;

/// The waits of a combinator's children.
type Wakers = Arc<Lock<Table<(Site, Option<Waker>)>>>;

/// What a poller keeps between polls. Most keep nothing.
#[derive(Default)]
pub(crate) struct Poller(OnceCell<Box<Kept>>);

#[derive(Default)]
struct Kept {
    nested: OnceCell<Wakers>,
    /// The key of the nested wait that last spoke for the poller.
    speaker: Cell<usize>,
    /// The strand of a task that is being measured.
    strand: Cell<Option<Box<Strand>>>,
}

/// One poll in progress.
struct Frame<'a> {
    poller: &'a Poller,
    waker: &'a Waker,
    note: &'a Note,
    refusal: Option<&'a Refusal>,
    budget: Cell<u32>,
    /// How many waits have found the budget spent.
    overruns: Cell<u32>,
}

/// A spent budget is renewed at once, so that a combinator's other children and an executor nested
/// in the poll get on. But a loop may then never yield, as when it races two waits that are always
/// ready, or ignores `Cancelled`. So after this many overruns in one poll, as many waits in a row
/// yield.
const OVERRUNS: u32 = 64;

local! { static INNERMOST: Cell<Option<NonNull<Frame<'static>>>> = Cell::new(None); }

impl Frame<'_> {
    #[inline(always)]
    fn spend(&self) -> bool {
        self.budget
            .get()
            .checked_sub(1)
            .map(|left| self.budget.set(left))
            .is_some()
    }
}

impl Poller {
    /// For a task that the calling code starts at `at`. If it is measured, it leads to `end`.
    #[inline]
    pub(crate) fn for_task(
        at: &'static Location<'static>,
        end: impl FnOnce() -> Option<Arc<Mark>>,
    ) -> Self {
        #[cold]
        fn measured(at: &'static Location<'static>, end: Option<Arc<Mark>>) -> Poller {
            let strand = Cell::new(Strand::child(at, end));
            Poller(OnceCell::from(Box::new(Kept {
                strand,
                ..Kept::default()
            })))
        }

        if hooks::is_on() {
            measured(at, end())
        } else {
            Self::default()
        }
    }

    /// Calls `poll` as a part of the task that is being polled, which can be cancelled on its own.
    #[inline]
    pub(crate) fn poll_part<R>(
        &self,
        waker: &Waker,
        poll: impl FnOnce(&mut Context<'_>) -> R,
    ) -> R {
        with_frame(|task| self.poll(waker, task.note, task.refusal, poll))
            .expect("a task is being polled")
    }

    /// Calls `poll`, whose waits leave word in `note`, or fail if there is a `refusal`.
    #[inline]
    pub(crate) fn poll<R>(
        &self,
        waker: &Waker,
        note: &Note,
        refusal: Option<&Refusal>,
        poll: impl FnOnce(&mut Context<'_>) -> R,
    ) -> R {
        struct Restore(Option<NonNull<Frame<'static>>>);

        impl Drop for Restore {
            #[inline]
            fn drop(&mut self) {
                INNERMOST.with(|innermost| innermost.set(self.0));
            }
        }

        let kept = self.0.get();
        let _visit = Seldom::new(kept.map(|kept| kept.prepare(note, refusal.is_some())));
        let frame = Frame {
            poller: self,
            waker,
            note,
            refusal,
            // Measured code so leaves the fast paths, without their having to ask.
            budget: Cell::new(if hooks::is_on() { 0 } else { BUDGET }),
            overruns: Cell::new(0),
        };
        let _restore = Restore(
            INNERMOST.with(|innermost| innermost.replace(Some(NonNull::from(&frame).cast()))),
        );
        poll(&mut Context::from_waker(waker))
    }
}

/// A poll by a poller that keeps something.
struct Visit<'a> {
    kept: &'a Kept,
    note: &'a Note,
    _entered: Option<Entered<'a>>,
}

impl Drop for Visit<'_> {
    /// A combinator may have polled none of its waiting children. One of them then leaves word.
    #[inline(never)]
    fn drop(&mut self) {
        let Kept {
            nested, speaker, ..
        } = self.kept;
        let Some(nested) = nested.get().filter(|_| self.note.is_blank()) else {
            return;
        };
        let nested = nested.lock();
        let next = nested.iter_from(speaker.get()).chain(nested.iter()).next();
        if let Some((key, (site, _))) = next {
            speaker.set(key);
            self.note.set(*site);
        }
    }
}

impl Kept {
    #[inline(never)]
    fn prepare<'a>(&'a self, note: &'a Note, is_refused: bool) -> Visit<'a> {
        self.nested
            .get()
            .filter(|_| is_refused || is_cancelled())
            .inspect(|nested| wake_all(nested));
        Visit {
            kept: self,
            note,
            _entered: Entered::new(&self.strand),
        }
    }
}

#[cold]
fn wake_all(nested: &Wakers) {
    let wakers: Vec<Waker> = nested
        .lock()
        .values_mut()
        .filter_map(|(_, waker)| waker.take())
        .collect();
    wakers
        .into_iter()
        .for_each(|waker| current::panic_handler().guard(|| waker.wake()));
}

#[inline]
fn with_frame<R>(code: impl FnOnce(&Frame<'_>) -> R) -> Option<R> {
    // SAFETY: `Poller::poll` is further up this thread's stack, and removes its frame on leaving.
    INNERMOST
        .with(Cell::get)
        .map(|frame| code(unsafe { frame.as_ref() }))
}

/// The common case of `poll_budget`, which must follow if this gives `false`.
#[inline(always)]
pub(crate) fn take_budget() -> bool {
    with_frame(|frame| frame.spend()).unwrap_or_else(|| !hooks::is_on())
}

/// Precedes an operation that may well not wait, so that an endless run of them still yields and
/// still notices cancellation. Other executors look after their own fairness.
#[inline]
pub(crate) fn poll_budget(waker: &Waker) -> Poll<Result<(), WaitError>> {
    #[cold]
    fn renew(frame: &Frame<'_>, waker: &Waker) -> Poll<Result<(), WaitError>> {
        let overruns = frame.overruns.get();
        let must_yield = overruns >= OVERRUNS;
        if !must_yield && hooks::is_on() && spend_measured_budget() {
            return Poll::Ready(Ok(()));
        }
        frame.overruns.set((overruns + 1) % (2 * OVERRUNS));
        if frame.overruns.get() < OVERRUNS && !hooks::is_on() {
            frame.budget.set(BUDGET);
        }
        if !must_yield && is_cancelled() {
            return Poll::Ready(Err(WaitError::Cancelled));
        }
        waker.wake_by_ref();
        Poll::Pending
    }

    let spend = |frame: &Frame<'_>| {
        if frame.spend() {
            Poll::Ready(Ok(()))
        } else {
            renew(frame, waker)
        }
    };
    with_frame(spend).unwrap_or(Poll::Ready(Ok(())))
}

/// The task that this thread is polling, unless a `block_on` stands in between.
pub(in crate::scheduler) fn polled_task() -> Option<TaskRef> {
    with_frame(|frame| TaskRef::woken_by(frame.waker))?
}

/// Leaves word of a wait that cannot fail.
#[inline]
pub(crate) fn note_wait(site: Site) {
    with_frame(|frame| frame.note.set(site));
}
