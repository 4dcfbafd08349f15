//! Loops that write to disjoint parts of a slice.
#![allow(unsafe_code)]

use std::convert::Infallible;
use std::marker::PhantomData;
use std::ops::Range;

use super::loops::try_for_chunks;
use super::schedule::Schedule;

/// A slice that several threads cut pieces from.
struct Divided<'a, T> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: each item goes to one thread, as if its `&mut` had been sent there.
unsafe impl<T: Send> Sync for Divided<'_, T> {}

impl<'a, T> Divided<'a, T> {
    /// # Safety
    ///
    /// The range overlaps no other that is taken.
    unsafe fn take(&self, range: Range<usize>) -> &'a mut [T] {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: the range lies in the slice, and the caller has it alone.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(range.start), range.len()) }
    }
}

/// Gives `body` runs of whole `size`-item chunks, with the index of the first chunk in the run.
#[track_caller]
fn try_for_runs<T: Send, E: Send>(
    slice: &mut [T],
    size: usize,
    schedule: Schedule,
    body: impl Fn(usize, &mut [T]) -> Result<(), E> + Sync,
) -> Result<(), E> {
    assert!(
        size != 0,
        "the chunk size is zero; a chunk needs at least one item"
    );
    let len = slice.len();
    let slice = Divided {
        start: slice.as_mut_ptr(),
        len,
        borrow: PhantomData,
    };
    try_for_chunks(0..len.div_ceil(size), schedule, |chunks| {
        let items = chunks.start * size..chunks.end.saturating_mul(size).min(len);
        // SAFETY: the loop gives out each chunk once.
        body(chunks.start, unsafe { slice.take(items) })
    })
}

/// Calls `body` with the index of each item and the item itself, in parallel.
///
/// # Panics
///
/// As for [`parallel_for`](crate::parallel_for).
///
/// ```
/// let mut squares = vec![0; 1000];
/// workspan::parallel_for_each(&mut squares, workspan::Schedule::Auto, |i, square| *square = i * i);
/// assert_eq!(squares[30], 900);
/// ```
#[track_caller]
pub fn parallel_for_each<T: Send>(
    slice: &mut [T],
    schedule: Schedule,
    body: impl Fn(usize, &mut T) + Sync,
) {
    let Ok(()) = try_parallel_for_each::<T, Infallible>(slice, schedule, |index, item| {
        body(index, item);
        Ok(())
    });
}

/// A [`parallel_for_each`] whose items may fail.
///
/// # Errors
///
/// As for [`try_parallel_for`](crate::try_parallel_for).
#[track_caller]
pub fn try_parallel_for_each<T: Send, E: Send>(
    slice: &mut [T],
    schedule: Schedule,
    body: impl Fn(usize, &mut T) -> Result<(), E> + Sync,
) -> Result<(), E> {
    try_for_runs(slice, 1, schedule, |first, run| {
        run.iter_mut()
            .enumerate()
            .try_for_each(|(offset, item)| body(first + offset, item))
    })
}

/// Cuts `slice` into parts of `size` items, of which the last may be shorter, and calls `body` with
/// the index of each part and the part itself, in parallel. The schedule counts parts.
///
/// # Panics
///
/// If `size` is zero, or as for [`parallel_for`](crate::parallel_for).
///
/// ```
/// let mut image = vec![0; 4 * 3];
/// workspan::parallel_chunks(&mut image, 4, workspan::Schedule::Auto, |y, row| row.fill(y));
/// assert_eq!(image, [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2]);
/// ```
#[track_caller]
pub fn parallel_chunks<T: Send>(
    slice: &mut [T],
    size: usize,
    schedule: Schedule,
    body: impl Fn(usize, &mut [T]) + Sync,
) {
    let Ok(()) = try_parallel_chunks::<T, Infallible>(slice, size, schedule, |index, part| {
        body(index, part);
        Ok(())
    });
}

/// A [`parallel_chunks`] whose parts may fail.
///
/// # Errors
///
/// As for [`try_parallel_for`](crate::try_parallel_for).
#[track_caller]
pub fn try_parallel_chunks<T: Send, E: Send>(
    slice: &mut [T],
    size: usize,
    schedule: Schedule,
    body: impl Fn(usize, &mut [T]) -> Result<(), E> + Sync,
) -> Result<(), E> {
    try_for_runs(slice, size, schedule, |first, run| {
        run.chunks_mut(size)
            .enumerate()
            .try_for_each(|(offset, part)| body(first + offset, part))
    })
}
