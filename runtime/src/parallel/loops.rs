//! Loops and reductions over a range of indices.

use std::convert::Infallible;
use std::ops::Range;

use super::bound::{self, Thieves};
use super::claim::Dealer;
use super::place::Place;
use super::plan::Plan;
use super::schedule::Schedule;
use super::split::{self, Sizes};
use super::tree;
use crate::observe::trace;
use crate::scheduler::pool::task::region::{FirstError, Region};

/// How many items of one chunk run between two looks at whether the loop has failed.
const STRIDE: usize = 4096;

/// Calls `body` for each index, in parallel, and returns when all calls have.
///
/// # Panics
///
/// If the schedule has a chunk size of zero. A panic in `body` cancels the rest of the loop, and
/// continues here once the items that are running have ended.
///
/// ```
/// use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
/// use workspan::{Schedule, parallel_for};
///
/// let total = AtomicUsize::new(0);
/// parallel_for(0..100, Schedule::Dynamic(8), |i| _ = total.fetch_add(i, Relaxed));
/// assert_eq!(total.into_inner(), 4950);
/// ```
#[track_caller]
pub fn parallel_for(range: Range<usize>, schedule: Schedule, body: impl Fn(usize) + Sync) {
    let Ok(()) = try_for_chunks::<Infallible>(range, schedule, |chunk| {
        chunk.for_each(&body);
        Ok(())
    });
}

/// A [`parallel_for`] whose items may fail.
///
/// # Errors
///
/// The first error in time cancels the rest of the loop, and is returned once the items that are
/// running have ended. A panic that comes later goes to the runtime's panic handler.
///
/// ```
/// use workspan::{Schedule, try_parallel_for};
///
/// let found = try_parallel_for(0..usize::MAX, Schedule::Auto, |i| if i == 77 { Err(i) } else { Ok(()) });
/// assert_eq!(found, Err(77));
/// ```
#[track_caller]
pub fn try_parallel_for<E: Send>(
    range: Range<usize>,
    schedule: Schedule,
    body: impl Fn(usize) -> Result<(), E> + Sync,
) -> Result<(), E> {
    try_for_chunks(range, schedule, |mut chunk| chunk.try_for_each(&body))
}

/// Gives `body` disjoint pieces, none empty, that together cover `range`, unless the loop fails.
#[track_caller]
pub(super) fn try_for_chunks<E: Send>(
    range: Range<usize>,
    schedule: Schedule,
    body: impl Fn(Range<usize>) -> Result<(), E> + Sync,
) -> Result<(), E> {
    schedule.check();
    if range.is_empty() {
        return Ok(());
    }
    let error = FirstError::new();
    Place::root(|place| {
        let region = place.region;
        let step = |(), piece| error.check(region, body(piece));
        if schedule != Schedule::Auto {
            let chunk = |chunk| _ = fold_strides(region, chunk, (), step);
            Dealer::new(range, schedule, crate::workers()).run(region, &chunk);
            return None;
        }
        let plan = Indices {
            leaf: |piece| step((), piece).and(None),
            combine: |(), ()| (),
        };
        let chunk = schedule.leaf_size(range.len());
        bound::run(range.len().div_ceil(chunk), |thieves| {
            match trace::is_on() {
                true => tree::run(&plan, place, range, chunk, thieves),
                false => split::run(&plan, place, range, Sizes::down_to(1, chunk), thieves),
            }
        })
    });
    error.conclude(Some(()))
}

/// A loop over a range of indices.
struct Indices<L, C> {
    leaf: L,
    combine: C,
}

impl<T, L, C> Plan for Indices<L, C>
where
    T: Send,
    L: Fn(Range<usize>) -> Option<T> + Sync,
    C: Fn(T, T) -> T + Sync,
{
    type Part = Range<usize>;
    type Output = T;

    #[inline(always)]
    fn size(range: &Range<usize>) -> usize {
        range.end - range.start
    }

    #[inline(always)]
    fn cut(&self, range: Range<usize>, at: usize) -> (Range<usize>, Range<usize>) {
        (range.start..range.start + at, range.start + at..range.end)
    }

    #[inline(always)]
    fn copy(range: &Range<usize>) -> Option<Range<usize>> {
        Some(range.clone())
    }

    #[inline(always)]
    fn feed(&self, place: Place<'_>, range: Range<usize>, output: &mut Option<T>) {
        *output = self.merge(place, output.take(), (self.leaf)(range));
    }

    #[inline(always)]
    fn combine(&self, _: Place<'_>, left: T, right: T) -> Option<T> {
        Some((self.combine)(left, right))
    }
}

/// Folds over a chunk piece by piece, so that a huge one stops soon after the loop has failed.
#[inline(always)]
fn fold_strides<T>(
    region: &Region,
    mut chunk: Range<usize>,
    mut value: T,
    step: impl Fn(T, Range<usize>) -> Option<T>,
) -> Option<T> {
    loop {
        let end = chunk.start + chunk.len().min(STRIDE);
        value = step(value, chunk.start..end)?;
        chunk.start = end;
        if chunk.is_empty() {
            return Some(value);
        } else if region.is_cancelled() {
            return None;
        }
    }
}

/// Maps each index to a value and combines the values, in parallel.
///
/// `combine` must be associative, with `identity()` as its neutral value. It need not be
/// commutative, because its left operand always covers the lower indices. The grouping depends only
/// on the range and the schedule, so a sum of floats has the same bits on any number of workers.
///
/// # Panics
///
/// As for [`parallel_for`].
///
/// ```
/// use workspan::{Schedule, parallel_reduce};
///
/// let digits = parallel_reduce(0..10, Schedule::Auto, String::new, |i| i.to_string(), |a, b| a + &b);
/// assert_eq!(digits, "0123456789");
/// ```
#[track_caller]
pub fn parallel_reduce<T: Send>(
    range: Range<usize>,
    schedule: Schedule,
    identity: impl Fn() -> T + Sync,
    map: impl Fn(usize) -> T + Sync,
    combine: impl Fn(T, T) -> T + Sync,
) -> T {
    let Ok(value) = try_parallel_reduce::<T, Infallible>(
        range,
        schedule,
        identity,
        |index| Ok(map(index)),
        combine,
    );
    value
}

/// A [`parallel_reduce`] whose items may fail.
///
/// # Errors
///
/// As for [`try_parallel_for`].
///
/// ```
/// use workspan::{Schedule, try_parallel_reduce};
///
/// let words = ["1", "2", "3"];
/// let sum = try_parallel_reduce(0..3, Schedule::Auto, || 0, |i| words[i].parse::<u32>(), |a, b| a + b);
/// assert_eq!(sum, Ok(6));
/// ```
#[track_caller]
pub fn try_parallel_reduce<T: Send, E: Send>(
    range: Range<usize>,
    schedule: Schedule,
    identity: impl Fn() -> T + Sync,
    map: impl Fn(usize) -> Result<T, E> + Sync,
    combine: impl Fn(T, T) -> T + Sync,
) -> Result<T, E> {
    let fold = |value, mut piece: Range<usize>| {
        piece.try_fold(value, |value, index| Ok(combine(value, map(index)?)))
    };
    try_reduce_chunks(range, schedule, identity, fold, &combine)
}

/// Folds each chunk of `range` from `identity()`, piece by piece, and combines the chunks in order.
#[track_caller]
pub(super) fn try_reduce_chunks<T: Send, E: Send>(
    range: Range<usize>,
    schedule: Schedule,
    identity: impl Fn() -> T + Sync,
    fold: impl Fn(T, Range<usize>) -> Result<T, E> + Sync,
    combine: impl Fn(T, T) -> T + Sync,
) -> Result<T, E> {
    schedule.check();
    if range.is_empty() {
        return Ok(identity());
    }
    let error = FirstError::new();
    let value = Place::root(|place| {
        let step = |value, piece| error.check(place.region, fold(value, piece));
        let leaf = |chunk| fold_strides(place.region, chunk, identity(), step);
        let (plan, len) = (Indices { leaf, combine }, range.len());
        let chunk = schedule.leaf_size(len);
        let run = |thieves| tree::run(&plan, place, range, chunk, thieves);
        match schedule {
            Schedule::Auto => bound::run(len.div_ceil(chunk), run),
            _ => run(Thieves::All),
        }
    });
    error.conclude(value)
}
