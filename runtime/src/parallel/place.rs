//! What every part of a running loop knows: its region, its position, and whether to stop.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::scheduler::pool::task::region::Region;

/// Which outputs of a loop are needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wants {
    All,
    First,
    Last,
}

/// Tells a part of a loop that its items are no longer needed. Unlike cancellation, it fails no wait.
///
/// The flag is a hint that guards no data, so its accesses pair with nothing.
pub(crate) struct Stop<'a> {
    is_set: AtomicBool,
    outer: Option<&'a Stop<'a>>,
}

impl Stop<'_> {
    #[inline]
    pub(crate) fn set(&self) {
        self.is_set.store(true, Relaxed);
    }

    #[inline]
    pub(crate) fn is_set(&self) -> bool {
        self.is_set.load(Relaxed)
    }
}

/// Where in a loop some items lie.
#[derive(Clone, Copy)]
#[allow(missing_debug_implementations, reason = "no user can get one")]
pub struct Place<'a> {
    pub(crate) region: &'a Region,
    stop: Option<&'a Stop<'a>>,
    /// The position of the first item. It means something only if the loop has a known length.
    pub(crate) offset: usize,
    /// Whether the loop has so many items that one of them need not be shared out further.
    pub(crate) is_long: bool,
}

impl<'a> Place<'a> {
    /// Runs a whole loop as one region. A panic in it continues from here.
    #[inline]
    #[track_caller]
    pub(crate) fn root<R>(body: impl FnOnce(Place<'_>) -> Option<R>) -> Option<R> {
        let mut root = Slot::new(body);
        Self::run_root(&mut root);
        root.output
    }

    #[track_caller]
    fn run_root(root: &mut dyn Subtree) {
        Region::run(|region| {
            let place = Place {
                region,
                stop: None,
                offset: 0,
                is_long: false,
            };
            place.guard(root)
        });
    }

    #[inline(always)]
    pub(crate) fn is_stopped(self) -> bool {
        self.region.is_cancelled()
            || std::iter::successors(self.stop, |stop| stop.outer).any(Stop::is_set)
    }

    #[inline]
    pub(crate) fn new_stop(self) -> Stop<'a> {
        Stop {
            is_set: AtomicBool::new(false),
            outer: self.stop,
        }
    }

    #[inline]
    pub(crate) fn under(self, stop: &'a Stop<'a>) -> Self {
        let stop = Some(stop);
        Self { stop, ..self }
    }

    #[inline]
    pub(crate) fn after(self, items: usize) -> Self {
        let offset = self.offset.wrapping_add(items);
        Self { offset, ..self }
    }

    /// Runs a subtree and says whether it has an output. A panic in it cancels the loop.
    #[inline]
    pub(super) fn guard(self, subtree: &mut dyn Subtree) -> bool {
        self.region.guard(|| subtree.run(self)) == Some(true)
    }

    /// Combines the outputs of neighbours. `None` stands for no items, or for a loop that has stopped.
    #[inline(always)]
    pub(crate) fn merge<T>(
        self,
        left: Option<T>,
        right: Option<T>,
        combine: impl FnOnce(T, T) -> Option<T>,
    ) -> Option<T> {
        match (left, right) {
            // Items may be missing, so these two need not be neighbours.
            (Some(_), Some(_)) if self.region.is_cancelled() => None,
            (Some(left), Some(right)) => combine(left, right),
            (output, None) | (None, output) => output,
        }
    }
}

/// A part of a loop without its type. One copy of `join` and of the region's code then serves all
/// loops, which would otherwise take several times as long to compile.
pub(super) trait Subtree {
    /// Runs it, once, and says whether it has an output.
    fn run(&mut self, place: Place<'_>) -> bool;
}

pub(super) struct Slot<F, R> {
    code: Option<F>,
    pub(super) output: Option<R>,
}

impl<F: FnOnce(Place<'_>) -> Option<R>, R> Slot<F, R> {
    #[inline]
    pub(super) fn new(code: F) -> Self {
        Self {
            code: Some(code),
            output: None,
        }
    }
}

impl<F: FnOnce(Place<'_>) -> Option<R>, R> Subtree for Slot<F, R> {
    fn run(&mut self, place: Place<'_>) -> bool {
        if let Some(code) = self.code.take() {
            self.output = code(place);
        }
        self.output.is_some()
    }
}
