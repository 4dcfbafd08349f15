//! Dependencies between strands.

use std::cell::Cell;
use std::fmt;
use std::panic::Location;
use std::time::Duration;

use smallvec::SmallVec;

use super::guards::Entered;
use super::path::Path;
use super::strand::{Strand, is_on, with_strand};
use crate::base::lock::{Lock, new_lock};
use crate::base::rare::Rare;
use crate::base::shim::const_fn;

/// Numbers of recorded segments.
pub(super) type Numbers = SmallVec<[u32; 4]>;

/// A place in a measured computation, with the longest chain of work that leads to it.
#[derive(Debug)]
pub(super) struct Point {
    pub(super) session: u64,
    pub(super) span: u64,
    pub(super) path: Path,
    /// The recorded segments that it follows directly.
    pub(super) after: Numbers,
}

impl Point {
    pub(super) fn origin(session: u64) -> Self {
        Self {
            session,
            span: 0,
            path: Path::default(),
            after: Numbers::new(),
        }
    }

    pub(super) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::origin(self.session))
    }

    pub(super) fn fork(&self) -> Self {
        Self {
            path: self.path.fork(),
            after: self.after.clone(),
            ..*self
        }
    }

    /// Makes this the later of two points of one session.
    pub(super) fn merge(&mut self, other: &Self) {
        if other.span > self.span {
            self.span = other.span;
            self.path.copy(&other.path);
        }
        let room = self.after.capacity();
        self.after.extend_from_slice(&other.after);
        // Stamps that are merged with no cut between, as inside `blocking`, would otherwise hold a
        // number once for each path, and double with each message. The first stays the first.
        if self.after.len() > room {
            self.after[1..].sort_unstable();
            self.after.dedup();
        }
    }
}

/// Tells the profiler of a dependency that it cannot see, as in a structure of your own.
///
/// The side that makes something takes a stamp, and the side that uses it follows that stamp.
/// Outside a measurement a stamp is empty, and costs about a nanosecond.
///
/// ```
/// use workspan::profile::Stamp;
///
/// let queue = workspan::lockfree::SegQueue::new();
/// queue.push((7, Stamp::now()));
/// let (item, stamp) = queue.pop().unwrap();
/// stamp.follow();
/// assert_eq!(item, 7);
/// ```
#[derive(Default)]
pub struct Stamp(Rare<Point>);

impl Stamp {
    pub(crate) const EMPTY: Self = Self(Rare::EMPTY);

    /// The point that the calling code has reached.
    #[inline]
    pub fn now() -> Self {
        #[cold]
        fn now() -> Stamp {
            with_strand(|strand| Stamp(Rare::new(strand.here().fork()))).unwrap_or_default()
        }

        if is_on() { now() } else { Self::EMPTY }
    }

    /// Says that what the calling code does next could not have begun before this stamp's point.
    #[inline]
    pub fn follow(&self) {
        #[cold]
        fn follow(point: &Point) {
            with_strand(|strand| strand.follow(point));
        }

        self.0.get().into_iter().for_each(follow);
    }

    /// Runs `code` as a piece of work that follows only this stamp, and moves the stamp to its end.
    ///
    /// This is for a scheduler of your own, whose pieces do not depend on the loop that runs them.
    /// The piece is charged to `name` at `location`. The calling code does not follow it unless it
    /// says so. An empty stamp stands for the caller's point.
    ///
    /// ```
    /// use workspan::profile::{Stamp, measure};
    ///
    /// measure(|| {
    ///     let mut stamps = vec![Stamp::now(); 2];
    ///     for stamp in &mut stamps {
    ///         stamp.advance("independent", std::panic::Location::caller(), || println!("working"));
    ///     }
    ///     stamps.iter().for_each(Stamp::follow);
    /// });
    /// ```
    #[inline]
    pub fn advance<R>(
        &mut self,
        name: &str,
        location: &'static Location<'static>,
        code: impl FnOnce() -> R,
    ) -> R {
        #[cold]
        fn keep(stamp: &mut Stamp, strand: &mut Strand) {
            match stamp.0.get_mut() {
                Some(point) => *point = strand.point.take(),
                None => stamp.0 = Rare::new(strand.point.take()),
            }
        }

        let slot = Cell::new(None);
        let entered = is_on().then(|| {
            slot.set(Strand::piece(self.0.get_mut(), name, location));
            Entered::new(&slot)
        });
        let result = code();
        drop(entered);
        slot.take()
            .into_iter()
            .for_each(|mut strand| keep(self, &mut strand));
        result
    }

    /// The time of the longest chain of work that leads to this stamp. It is zero for an empty one.
    pub fn span(&self) -> Duration {
        Duration::from_nanos(self.0.get().map_or(0, |point| point.span))
    }

    /// Follows this stamp, and leaves the caller's in its place.
    #[inline]
    pub(crate) fn exchange(&mut self) {
        #[cold]
        fn exchange(stamp: &mut Stamp) {
            stamp.follow();
            *stamp = Stamp::now();
        }

        if is_on() {
            exchange(self);
        }
    }

    /// Makes this stamp stand for both its own point and that of `other`.
    #[inline]
    pub fn merge(&mut self, other: Self) {
        match (self.0.get_mut(), other.0.get()) {
            (_, None) => {}
            (Some(mine), Some(theirs)) if mine.session == theirs.session => mine.merge(theirs),
            _ => *self = other,
        }
    }
}

impl Clone for Stamp {
    fn clone(&self) -> Self {
        self.0
            .get()
            .map_or(Self::EMPTY, |point| Self(Rare::new(point.fork())))
    }
}

impl fmt::Debug for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stamp").finish_non_exhaustive()
    }
}

/// A shared stamp, for a point that many strands lead to.
pub(crate) struct Mark(Lock<Stamp>);

impl Mark {
    const_fn! {
        pub(crate) fn new() -> Self {
            Self(new_lock(Stamp::EMPTY))
        }
    }

    /// Adds the point that the calling code has reached.
    #[inline]
    pub(crate) fn reach(&self) {
        #[cold]
        fn reach(mark: &Mark) {
            with_strand(|strand| mark.add(strand.here()));
        }

        if is_on() {
            reach(self);
        }
    }

    pub(super) fn add(&self, point: &Point) {
        let mut stamp = self.0.lock();
        match stamp.0.get_mut() {
            Some(mine) if mine.session == point.session => mine.merge(point),
            _ => *stamp = Stamp(Rare::new(point.fork())),
        }
    }

    #[inline]
    pub(crate) fn follow(&self) {
        #[cold]
        fn follow(mark: &Mark) {
            with_strand(|strand| {
                strand.here();
                if let Some(point) = mark.0.lock().0.get_mut() {
                    strand.follow_shared(point);
                }
            });
        }

        if is_on() {
            follow(self);
        }
    }
}
