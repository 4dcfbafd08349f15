//! A member of a team, and how it keeps in step with the others.

use std::cell::Cell;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::panic::Location;

use crossbeam_utils::CachePadded;

use super::barrier::{Barrier, Place};
use super::collectives::Exchange;
use super::critical::entered;
use super::error::TeamError;
use super::sharing::SharedLoops;
use crate::base::shim::atomic::Ordering::SeqCst;
use crate::base::shim::atomic::{AtomicU64, AtomicUsize};
use crate::observe::trace::Mark;
use crate::scheduler::pool::task::region::{FirstError, Region};
use crate::wait::{Signal, Site, What};
use crate::{Scope, WaitError};

/// What the members share.
pub(super) struct Team {
    size: usize,
    barrier: Barrier,
    /// How many `single` constructs have been taken.
    pub(super) singles: CachePadded<AtomicU64>,
    unfinished_tasks: AtomicUsize,
    /// Follows the end of the last task, each ordered step, and each arrival at a barrier.
    pub(super) progress: Signal,
    task_ends: Mark,
    pub(super) ordered_steps: Mark,
    pub(super) loops: SharedLoops,
    pub(super) exchange: Exchange,
    error: FirstError<TeamError>,
}

impl Team {
    pub(super) fn new(size: usize) -> Self {
        Self {
            size,
            barrier: Barrier::new(size, crate::workers()),
            singles: CachePadded::new(AtomicU64::new(0)),
            unfinished_tasks: AtomicUsize::new(0),
            progress: Signal::new(),
            task_ends: Mark::new(),
            ordered_steps: Mark::new(),
            loops: SharedLoops::new(),
            exchange: Exchange::new(),
            error: FirstError::new(),
        }
    }

    pub(super) fn into_error(self) -> Option<TeamError> {
        self.error.conclude(Some(())).err()
    }
}

/// The team's `finish`, without the lifetime of its surroundings.
pub(super) trait Tasks<'team>: Sync {
    #[track_caller]
    fn start(&'team self, task: Box<dyn FnOnce() + Send + 'team>);

    fn region(&self) -> &Region;
}

impl<'team> Tasks<'team> for Scope<'team, '_> {
    #[track_caller]
    fn start(&'team self, task: Box<dyn FnOnce() + Send + 'team>) {
        self.spawn(|_| task());
    }

    fn region(&self) -> &Region {
        Scope::region(self)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Construct {
    kind: &'static str,
    place: &'static Location<'static>,
}

impl Construct {
    /// `None` is the end of the region.
    pub(super) fn describe(construct: Option<Self>) -> String {
        construct.map_or_else(
            || "the end of the region".into(),
            |Self { kind, place }| format!("`{kind}` at {place}"),
        )
    }
}

/// A hash of the constructs that a member has met, good in its high half.
struct Path(u64);

impl Hasher for Path {
    #[inline]
    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0.rotate_left(29) ^ word)
            .wrapping_add(1)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    #[inline]
    fn write_usize(&mut self, word: usize) {
        self.write_u64(word as u64);
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// One of the tasks that run a [`parallel`](super::parallel) region.
///
/// Each method that waits for the others fails with a [`TeamError`] if they have met another
/// construct, or one of them has failed or panicked. Pass that on with `?`.
pub struct Member<'team, 'env: 'team> {
    pub(super) team: &'team Team,
    tasks: &'team dyn Tasks<'team>,
    number: usize,
    place: Cell<Place>,
    path: Cell<u64>,
    last: Cell<Option<Construct>>,
    pub(super) singles: Cell<u64>,
    pub(super) shared_loops: Cell<u64>,
    pub(super) exchanges: Cell<usize>,
    /// How many critical sections the thread was in when the member began.
    outer_sections: usize,
    environment: PhantomData<&'env mut &'env ()>,
}

impl<'team, 'env> Member<'team, 'env> {
    /// This member's number, from zero.
    pub fn number(&self) -> usize {
        self.number
    }

    /// How many members the team has.
    pub fn size(&self) -> usize {
        self.team.size
    }

    /// Waits until all members are here and all [tasks](Self::spawn) have ended.
    ///
    /// # Errors
    ///
    /// See [`Member`].
    #[track_caller]
    #[inline]
    pub fn barrier(&self) -> Result<(), TeamError> {
        self.meet("barrier", ());
        self.synchronise()
    }

    /// Runs `code` on member 0 alone. Nobody waits.
    pub fn master<T>(&self, code: impl FnOnce() -> T) -> Option<T> {
        (self.number == 0).then(code)
    }

    /// Starts a task on any worker. It has ended by the next barrier, or the end of the region.
    ///
    /// For tasks that borrow from the member or start more tasks, use [`finish`](crate::finish).
    #[track_caller]
    pub fn spawn(&self, task: impl FnOnce() + Send + 'env) {
        let team = self.team;
        team.unfinished_tasks.fetch_add(1, SeqCst);
        // A task that panics or is dropped stays counted. The team is cancelled then.
        self.tasks.start(Box::new(move || {
            task();
            team.task_ends.reach();
            if team.unfinished_tasks.fetch_sub(1, SeqCst) == 1 {
                team.progress.notify_all();
            }
        }));
    }

    pub(super) fn new(team: &'team Team, tasks: &'team dyn Tasks<'team>, number: usize) -> Self {
        let (path, last, singles, shared_loops, exchanges) = Default::default();
        let outer_sections = entered(<[_]>::len);
        Self {
            team,
            tasks,
            number,
            place: Cell::new(Place::of(number)),
            path,
            last,
            singles,
            shared_loops,
            exchanges,
            outer_sections,
            environment: PhantomData,
        }
    }

    /// Runs the body, and then counts as arrived at a barrier that only others who have ended meet.
    pub(super) fn run<R>(&self, body: impl FnOnce(&Self) -> Result<R, TeamError>) -> Option<R> {
        let region = self.tasks.region();
        let value = region.guard(|| self.team.error.check(region, body(self)))??;
        if !self.has_failed() {
            self.last.set(None);
            self.extend_path(u64::MAX);
            self.arrive(&mut self.place.get()).ok()?;
        }
        Some(value)
    }

    pub(super) fn last_construct(&self) -> Option<Construct> {
        self.last.get()
    }

    pub(super) fn has_failed(&self) -> bool {
        self.tasks.region().is_cancelled()
    }

    pub(super) fn path(&self) -> u64 {
        self.path.get()
    }

    #[inline]
    fn extend_path(&self, step: impl Hash) {
        let mut path = Path(self.path.get());
        step.hash(&mut path);
        self.path.set(path.finish());
    }

    /// Notes a construct, and what all members must agree on about it.
    #[track_caller]
    #[inline]
    pub(super) fn meet(&self, kind: &'static str, details: impl Hash) {
        let place = Location::caller();
        self.last.set(Some(Construct { kind, place }));
        self.extend_path((
            u64::from(place.line()) << 32 | u64::from(place.column()),
            place.file().len(),
            kind.len(),
            details,
        ));
    }

    /// Fails the whole team, so that a member which ignores the error leaves nobody waiting.
    #[cold]
    pub(super) fn fail(&self, error: TeamError) -> TeamError {
        self.team
            .error
            .check::<()>(self.tasks.region(), Err(error.clone()));
        error
    }

    #[cold]
    pub(super) fn mismatch(&self) -> TeamError {
        self.fail(TeamError::Mismatch(vec![Construct::describe(
            self.last.get(),
        )]))
    }

    /// Precedes any wait for the other members.
    #[inline]
    pub(super) fn may_wait(&self) -> Result<(), TeamError> {
        if let Some(name) = entered(|sections| sections.get(self.outer_sections).copied()) {
            return Err(self.fail(TeamError::InCritical(name)));
        }
        if self.has_failed() {
            Err(WaitError::Cancelled.into())
        } else {
            Ok(())
        }
    }

    pub(super) fn others_agree(&self) -> bool {
        self.team
            .barrier
            .others_agree(&self.place.get(), self.path.get())
    }

    #[inline]
    fn arrive(&self, place: &mut Place) -> Result<(), TeamError> {
        let agree = self.team.barrier.arrive(place, self.path.get());
        self.team.progress.notify_all();
        if agree { Ok(()) } else { Err(self.mismatch()) }
    }

    /// The barrier at the end of the construct that was met last.
    #[track_caller]
    pub(super) fn synchronise(&self) -> Result<(), TeamError> {
        let (team, mut place) = (self.team, self.place.get());
        let failed = |error: WaitError| self.fail(error.into());
        self.may_wait()?;
        team.progress
            .wait(Site::here(What::TEAM), || {
                (team.unfinished_tasks.load(SeqCst) == 0).then_some(())
            })
            .map_err(failed)?;
        team.task_ends.follow();
        self.arrive(&mut place)?;
        let agree = team
            .barrier
            .wait(&mut place, self.path.get())
            .map_err(failed)?;
        self.place.set(place);
        if agree { Ok(()) } else { Err(self.mismatch()) }
    }
}

impl fmt::Debug for Member<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Member")
            .field("number", &self.number)
            .field("size", &self.size())
            .finish_non_exhaustive()
    }
}
