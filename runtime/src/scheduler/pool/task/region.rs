//! A stretch of parallel work that fails as a whole: a `finish` or a loop.
#![allow(unsafe_code)]

use crate::base::lock::{Lock, new_lock};
use crate::observe::hooks::Within;
use crate::scheduler::pool::current;
use crate::scheduler::pool::task::context;
use crate::scheduler::pool::task::failure::Onset;
use crate::scheduler::pool::task::interrupt::Interruption;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::cancel::{cancel, cancel_as_moot};
use crate::scheduler::tree::node::Node;
use crate::scheduler::tree::panic::{GIVEN_UP, Payload, catch, is_given_up};

pub(crate) struct Region {
    node: Node,
    /// Boxed, so that a region starts as a few plain stores.
    first: Lock<Option<Box<Failure>>>,
}

/// The failure that the caller gets.
enum Failure {
    /// It is in a [`FirstError`].
    Error,
    Panic(Payload, Onset),
}

impl Region {
    /// Runs `body` under a new region, on a worker. If its first failure is a panic, that
    /// continues from here.
    #[track_caller]
    pub(crate) fn run<R>(body: impl FnOnce(&Self) -> R) -> R {
        let _within = Within::construct();
        context::construct(|worker| {
            let region = Self::new(worker);
            let result = worker.under_child(&region.node, || {
                // SAFETY: it is dropped at the end of this closure.
                let _interruption = unsafe { Interruption::of(&region, worker) };
                body(&region)
            });
            region.conclude(result)
        })
    }

    #[inline(always)]
    pub(crate) fn new(worker: &Worker) -> Self {
        worker.check_in_if_asked();
        let (parent, depth) = worker.place_for_child();
        Self {
            node: Node::region(parent, depth),
            first: new_lock(None),
        }
    }

    #[inline]
    pub(in crate::scheduler) fn node(&self) -> &Node {
        &self.node
    }

    /// Whether this very region was cancelled, whatever has happened around it.
    #[inline]
    pub(crate) fn is_cancelled(&self) -> bool {
        self.node.is_cancelled()
    }

    pub(crate) fn cancel(&self) {
        cancel(&self.node);
    }

    /// Runs user code. A panic in it cancels the region, and gives `None`.
    #[inline(always)]
    pub(crate) fn guard<R>(&self, code: impl FnOnce() -> R) -> Option<R> {
        catch(code).map_err(|payload| self.fail(payload)).ok()
    }

    /// Keeps a panic for the caller if it is the first failure, and reports it otherwise.
    #[cold]
    pub(in crate::scheduler) fn fail(&self, payload: Payload) {
        let onset = Onset::of_caught(&payload, &self.node);
        let mut first = self.first.lock();
        let is_first = match first.as_deref() {
            None => true,
            Some(Failure::Error) => onset == Onset::Early,
            Some(Failure::Panic(earlier, other)) => onset < *other || is_given_up(earlier),
        };
        let failure = Box::new(Failure::Panic(payload, onset));
        let later = if is_first {
            first.replace(failure)
        } else {
            Some(failure)
        };
        drop(first);
        cancel_as_moot(&self.node);
        if let Some(Failure::Panic(payload, _)) = later.map(|later| *later) {
            current::panic_handler().report_later(payload);
        }
    }

    /// Stops the region from any thread. It will unwind, unless it has failed already.
    pub(super) fn give_up(&self) {
        let given_up = || Box::new(Failure::Panic(Box::new(GIVEN_UP), Onset::WhenCaught));
        self.first.lock().get_or_insert_with(given_up);
        cancel_as_moot(&self.node);
    }

    /// Continues the first failure if it is a panic, once all of the region's work has ended.
    #[inline]
    pub(in crate::scheduler) fn conclude<R>(&self, result: R) -> R {
        if self.is_cancelled()
            && let Some((payload, onset)) = self.take_panic()
        {
            current::panic_handler().guard(|| drop(result));
            onset.resume(payload);
        }
        result
    }

    #[cold]
    fn take_panic(&self) -> Option<(Payload, Onset)> {
        match *self.first.lock().take()? {
            Failure::Panic(payload, onset) => Some((payload, onset)),
            Failure::Error => None,
        }
    }
}

/// The first error in a region.
pub(crate) struct FirstError<E>(Lock<Option<E>>);

impl<E> FirstError<E> {
    pub(crate) fn new() -> Self {
        Self(new_lock(None))
    }

    /// Passes a value through. An error cancels the region, and is kept if it is the first.
    #[inline]
    pub(crate) fn check<T>(&self, region: &Region, result: Result<T, E>) -> Option<T> {
        result.map_err(|error| self.keep(region, error)).ok()
    }

    #[cold]
    fn keep(&self, region: &Region, error: E) {
        region
            .first
            .lock()
            .get_or_insert_with(|| Box::new(Failure::Error));
        let mut first = self.0.lock();
        if first.is_none() {
            *first = Some(error);
        }
        drop(first);
        region.cancel();
    }

    /// The outcome of a region that has returned. There is no value if it has met an error.
    pub(crate) fn conclude<T>(&self, value: Option<T>) -> Result<T, E> {
        let first = self.0.lock().take();
        first.map_or_else(|| Ok(value.expect("only an error leaves no value")), Err)
    }
}
