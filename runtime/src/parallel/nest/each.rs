//! Loops over a space, with and without private data.

use std::convert::Infallible;

use super::scratch::States;
use super::space::Space;
use crate::parallel::Schedule;
use crate::parallel::loops::try_for_chunks;

/// Calls `body` for each item of `space`, in parallel, and returns when all calls have.
///
/// # Panics
///
/// If the space has more than `usize::MAX` items, or as for [`parallel_for`](crate::parallel_for).
///
/// ```
/// use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
/// use workspan::{Schedule, loops};
///
/// let table: [[AtomicUsize; 10]; 10] = Default::default();
/// loops::for_each((0..10, 0..10), Schedule::Auto, |(y, x)| table[y][x].store(y * x, Relaxed));
/// assert_eq!(table[6][7].load(Relaxed), 42);
/// ```
#[track_caller]
pub fn for_each<S: Space>(space: S, schedule: Schedule, body: impl Fn(S::Item) + Sync) {
    let Ok(()) = try_for_each::<S, Infallible>(space, schedule, |item| {
        body(item);
        Ok(())
    });
}

/// A [`for_each`] whose items may fail.
///
/// # Errors
///
/// As for [`try_parallel_for`](crate::try_parallel_for).
///
/// ```
/// use workspan::{Schedule, loops};
///
/// let search = |(a, b)| if a < b && a * b == 91 { Err((a, b)) } else { Ok(()) };
/// assert_eq!(loops::try_for_each((2..50, 2..50), Schedule::Auto, search), Err((7, 13)));
/// ```
#[track_caller]
pub fn try_for_each<S: Space, E: Send>(
    space: S,
    schedule: Schedule,
    body: impl Fn(S::Item) -> Result<(), E> + Sync,
) -> Result<(), E> {
    try_for_chunks(0..space.units(), schedule, |units| {
        space.try_fold_units(units, (), |(), item| body(item))
    })
}

/// A [`for_each`] that lends `body` a private state, and returns all states.
///
/// `init` makes a state when none is free: about once for each worker, and once more for each item
/// that is blocked. An item has its state to itself even while it waits or runs an inner loop.
/// Which items share a state differs from run to run, so use [`reduce`](super::reduce) for a result
/// that must repeat.
///
/// The last state returned is exactly as the last item of the space left it. An empty space
/// returns none. So OpenMP's `private` is any `init`, `firstprivate` is one that clones, and
/// `lastprivate` is `pop` on the result.
///
/// # Panics
///
/// As for [`for_each`], also for a panic in `init`.
///
/// ```
/// use std::fmt::Write;
/// use workspan::{Schedule, loops};
///
/// let mut lines = loops::for_each_with(0..1000, Schedule::Auto, String::new, |line, i| {
///     line.clear();
///     write!(line, "item {i}").unwrap();
/// });
/// assert_eq!(lines.pop().unwrap(), "item 999");
///
/// let counts = loops::for_each_with(0..1000, Schedule::Auto, || [0; 10], |bins, i| bins[i % 10] += 1);
/// assert_eq!(counts.iter().map(|bins| bins[3]).sum::<u32>(), 100);
/// ```
#[track_caller]
pub fn for_each_with<S: Space, P: Send>(
    space: S,
    schedule: Schedule,
    init: impl Fn() -> P + Sync,
    body: impl Fn(&mut P, S::Item) + Sync,
) -> Vec<P> {
    let Ok(states) = try_for_each_with::<S, P, Infallible>(space, schedule, init, |state, item| {
        body(state, item);
        Ok(())
    });
    states
}

/// A [`for_each_with`] whose items may fail.
///
/// # Errors
///
/// As for [`try_parallel_for`](crate::try_parallel_for). The states are then dropped.
///
/// ```
/// use workspan::{Schedule, loops};
///
/// let words = ["1", "two", "3"];
/// let parsed = loops::try_for_each_with(0..3, Schedule::Auto, Vec::new, |numbers, i| {
///     words[i].parse::<u32>().map(|number| numbers.push(number))
/// });
/// assert!(parsed.is_err());
/// ```
#[track_caller]
pub fn try_for_each_with<S: Space, P: Send, E: Send>(
    space: S,
    schedule: Schedule,
    init: impl Fn() -> P + Sync,
    body: impl Fn(&mut P, S::Item) -> Result<(), E> + Sync,
) -> Result<Vec<P>, E> {
    let (count, scratch) = (space.units(), States::new());
    try_for_chunks(0..count, schedule, |units| {
        if units.is_empty() {
            return Ok(());
        }
        scratch.lend(units.end == count, &init, |state| {
            space.try_fold_units(units, (), |(), item| body(state, item))
        })
    })?;
    Ok(scratch.into_states())
}
