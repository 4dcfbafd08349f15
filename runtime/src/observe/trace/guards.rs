//! Values that change how a thread's time is counted, for as long as they live.

use std::cell::Cell;
use std::panic::Location;
use std::sync::Arc;

use super::path::{Label, Part};
use super::session::Entry;
use super::stamp::Mark;
use super::strand::{Strand, install, is_on, with_strand};
use crate::observe::stuck::What;

/// While this lives the thread runs the strand from a slot, to which it then goes back.
pub(crate) struct Entered<'a> {
    slot: &'a Cell<Option<Box<Strand>>>,
    outer: Option<Box<Strand>>,
    was_outer_running: bool,
}

impl<'a> Entered<'a> {
    /// The strand of a session that has closed is dropped.
    #[cold]
    pub(crate) fn new(slot: &'a Cell<Option<Box<Strand>>>) -> Option<Self> {
        let mut strand = slot.take().filter(|strand| !strand.session.is_closed())?;
        let was_outer_running = with_strand(|outer| outer.hand_over(&mut strand)) == Some(true);
        if !was_outer_running {
            strand.resume();
        }
        Some(Self {
            slot,
            outer: install(Some(strand)),
            was_outer_running,
        })
    }
}

impl Drop for Entered<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        let mut outer = self.outer.take();
        with_strand(|strand| {
            match outer.as_mut().filter(|_| self.was_outer_running) {
                Some(outer) => {
                    if !strand.hand_over(outer) {
                        outer.resume();
                    }
                }
                None => _ = strand.stop(strand.home),
            }
            strand.entry = Entry::Resumed(strand.cut_at);
        });
        self.slot.set(install(outer));
    }
}

/// While this lives the thread is not measured, except in the strands that it enters.
pub(crate) struct Aside {
    outer: Option<Box<Strand>>,
    was_outer_running: bool,
}

impl Aside {
    pub(crate) fn new() -> Self {
        let was_outer_running = with_strand(|outer| outer.stop(outer.home)) == Some(true);
        Self {
            outer: install(None),
            was_outer_running,
        }
    }
}

impl Drop for Aside {
    fn drop(&mut self) {
        install(self.outer.take());
        if self.was_outer_running {
            with_strand(Strand::resume);
        }
    }
}

/// While this lives, time is not work.
pub(crate) struct Paused(Option<What>);

/// Precedes a wait. What the strand follows before the pause ends is what it has waited for.
#[inline]
pub(crate) fn pause(what: What) -> Paused {
    #[cold]
    fn stop() -> bool {
        with_strand(|strand| strand.stop(strand.home)) == Some(true)
    }

    Paused((is_on() && stop()).then_some(what))
}

impl Paused {
    /// Pauses for a fork at `at`, and gives a strand for its branches to be twins of.
    pub(super) fn for_fork(
        at: &'static Location<'static>,
        end: Arc<Mark>,
    ) -> (Self, Option<Box<Strand>>) {
        let stop = |strand: &mut Strand| strand.stop(strand.home.refined(at, Part::Before));
        let paused = Self((with_strand(stop) == Some(true)).then_some(What::JOIN));
        (paused, Strand::child(at, Some(end)))
    }
}

impl Drop for Paused {
    #[inline]
    fn drop(&mut self) {
        #[cold]
        fn resume(what: What) {
            with_strand(|strand| {
                strand.entry = Entry::Unblocked(what, strand.cut_at);
                strand.resume();
            });
        }

        self.0.into_iter().for_each(resume);
    }
}

/// While this lives, segments are charged to one call.
pub(crate) struct Within(Option<Label>);

impl Within {
    /// For a loop at the caller's location.
    #[inline]
    #[track_caller]
    pub(crate) fn construct() -> Self {
        match is_on() {
            true => Self::begin(Location::caller(), None),
            false => Self(None),
        }
    }

    #[inline]
    #[track_caller]
    pub(crate) fn name(name: &str) -> Self {
        match is_on() {
            true => Self::begin(Location::caller(), Some(name)),
            false => Self(None),
        }
    }

    #[cold]
    fn begin(at: &'static Location<'static>, name: Option<&str>) -> Self {
        Self(with_strand(|strand| {
            let outer = strand.home;
            let number = name.and_then(|name| strand.session.number_of(name));
            strand.cut(number.map_or(outer.refined(at, Part::Before), |_| outer));
            strand.home = outer.refined(at, number.map_or(Part::Inside, Part::Named));
            outer
        }))
    }
}

impl Drop for Within {
    #[inline]
    fn drop(&mut self) {
        #[cold]
        fn end(outer: Label) {
            with_strand(|strand| {
                strand.here();
                strand.home = outer;
            });
        }

        self.0.into_iter().for_each(end);
    }
}
