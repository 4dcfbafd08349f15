//! The measured code that a thread is running.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::panic::Location;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::guards::Entered;
use super::path::{Label, Part};
use super::session::{Entry, Moment, Segment, Session};
use super::stamp::{Mark, Numbers, Point};
use crate::base::shim::{local, per_run};
use crate::scheduler::pool::current;
use crate::scheduler::pool::worker::budget;

pub(crate) struct Strand {
    pub(super) session: Arc<Session>,
    /// What its segments are charged to, unless they lead up to a fork.
    pub(super) home: Label,
    pub(super) point: Point,
    /// When the open segment began. There is none while the strand waits.
    since: Option<Moment>,
    pub(super) entry: Entry,
    /// The real time of the last cut.
    pub(super) cut_at: u64,
    /// Gets the strand's last point.
    end: Option<Arc<Mark>>,
}

local! { static IS_ON: Cell<bool> = Cell::new(false); }
local! {
    /// Empty outside an `Entered`, so it needs no destructor.
    static CURRENT: Cell<Option<ManuallyDrop<Box<Strand>>>> = Cell::new(None);
}

/// Whether the calling code is being measured.
#[inline(always)]
pub(crate) fn is_on() -> bool {
    IS_ON.with(Cell::get)
}

/// Like `is_on`, but knows at once that the measurement has ended.
#[inline]
pub(crate) fn is_measuring() -> bool {
    is_on() && with_strand(|strand| strand.session.is_closed()) == Some(false)
}

/// A number for this thread, from one, which no other in its process or simulated run has.
fn lane() -> u32 {
    per_run! { static COUNT: AtomicU32 = AtomicU32::new(1); }
    local! { static LANE: Cell<u32> = Cell::new(0); }
    LANE.with(|lane| {
        if lane.get() == 0 {
            lane.set(COUNT.fetch_add(1, Relaxed));
        }
        lane.get()
    })
}

fn swap(strand: Option<Box<Strand>>) -> Option<Box<Strand>> {
    let earlier = CURRENT.with(|current| current.replace(strand.map(ManuallyDrop::new)));
    earlier.map(ManuallyDrop::into_inner)
}

pub(super) fn install(strand: Option<Box<Strand>>) -> Option<Box<Strand>> {
    IS_ON.with(|is_on| is_on.set(strand.is_some()));
    current::refresh_fast_forks();
    if strand.is_some() {
        budget::withdraw_budget();
    }
    swap(strand)
}

pub(super) fn with_strand<R>(code: impl FnOnce(&mut Strand) -> R) -> Option<R> {
    let mut strand = swap(None)?;
    let result = code(&mut strand);
    if strand.session.is_closed() {
        // A task that outlives its measurement goes back to full speed.
        IS_ON.with(|is_on| is_on.set(false));
        current::refresh_fast_forks();
    }
    swap(Some(strand));
    Some(result)
}

impl Strand {
    /// The first strand of a session.
    pub(crate) fn root(session: Arc<Session>, at: &'static Location<'static>) -> Box<Self> {
        let (point, part) = (Point::origin(session.id), Part::Inside);
        Self::starting(session, Label { at, part }, point, None)
    }

    fn starting(
        session: Arc<Session>,
        home: Label,
        point: Point,
        end: Option<Arc<Mark>>,
    ) -> Box<Self> {
        Box::new(Self {
            session,
            home,
            point,
            since: None,
            entry: Entry::Started,
            cut_at: 0,
            end,
        })
    }

    /// The strand for a task that the calling code starts at `at`, if that is being measured.
    #[cold]
    pub(crate) fn child(
        at: &'static Location<'static>,
        end: Option<Arc<Mark>>,
    ) -> Option<Box<Self>> {
        with_strand(|parent| {
            parent.cut(parent.home.refined(at, Part::Before));
            let home = parent.home.refined(at, Part::Inside);
            Self::starting(parent.session.clone(), home, parent.point.fork(), end)
        })
    }

    /// The strand for a named piece of work that follows `point`, which it uses up, or else the
    /// calling code.
    #[cold]
    pub(super) fn piece(
        point: Option<&mut Point>,
        name: &str,
        at: &'static Location<'static>,
    ) -> Option<Box<Self>> {
        with_strand(|caller| {
            let point = match point.filter(|point| point.session == caller.point.session) {
                Some(point) => point.take(),
                None => caller.here().fork(),
            };
            let part = caller
                .session
                .number_of(name)
                .map_or(Part::Inside, Part::Named);
            let mut strand =
                Self::starting(caller.session.clone(), Label { at, part }, point, None);
            strand.entry = Entry::Fired;
            strand
        })
    }

    /// Another strand that starts where this one, which has not run, does.
    pub(super) fn twin(&self) -> Box<Self> {
        Self::starting(
            self.session.clone(),
            self.home,
            self.point.fork(),
            self.end.clone(),
        )
    }

    /// Runs `code` as this strand, which then ends.
    pub(crate) fn run<R>(self: Box<Self>, code: impl FnOnce() -> R) -> R {
        let slot = Cell::new(Some(self));
        let _entered = Entered::new(&slot);
        code()
    }

    /// Ends the open segment, if there is one, and opens the next.
    pub(super) fn cut(&mut self, label: Label) {
        let Some(since) = self.since else { return };
        let now = self.session.now();
        let work = now.work.saturating_sub(since.work);
        self.point.span += work;
        self.point.path.add(label, work);
        let segment = Segment {
            label,
            work,
            lane: lane(),
            seat: current::with_attached(|worker| worker.map(|it| it.seat_number() as u32)),
            start: since.real,
            end: now.real,
            entry: std::mem::replace(&mut self.entry, Entry::Continued),
            after: Numbers::new(),
        };
        self.session.enter(segment, &mut self.point);
        (self.since, self.cut_at) = (Some(now), now.real);
    }

    pub(super) fn here(&mut self) -> &Point {
        self.cut(self.home);
        &self.point
    }

    pub(super) fn follow(&mut self, point: &Point) {
        if point.session == self.point.session {
            self.here();
            self.point.merge(point);
        }
    }

    /// Follows, after a cut, a point that others follow too. They all get one edge, from a junction.
    pub(super) fn follow_shared(&mut self, point: &mut Point) {
        if point.session != self.point.session {
            return;
        }
        if point.after.len() > 2 {
            let junction = Segment {
                label: self.home,
                work: 0,
                lane: lane(),
                seat: None,
                start: self.cut_at,
                end: self.cut_at,
                entry: Entry::Junction,
                after: Numbers::new(),
            };
            self.session.enter(junction, point);
        }
        self.point.merge(point);
    }

    /// Says whether it was running.
    pub(super) fn stop(&mut self, label: Label) -> bool {
        self.cut(label);
        self.since.take().is_some()
    }

    /// Stops, and lets `next` go on from the same moment. If it was not running it only says so.
    pub(super) fn hand_over(&mut self, next: &mut Self) -> bool {
        self.cut(self.home);
        let Some(now) = self.since.take() else {
            return false;
        };
        match self.point.session == next.point.session {
            true => next.since = Some(now),
            false => next.resume(),
        }
        true
    }

    pub(super) fn resume(&mut self) {
        self.since = Some(self.session.now());
    }
}

impl Drop for Strand {
    fn drop(&mut self) {
        self.end.iter().for_each(|end| end.add(&self.point));
    }
}
