//! Writing items straight into a vector's spare capacity.
#![allow(unsafe_code)]

use std::mem::{self, MaybeUninit};
use std::ops::Range;
use std::{ptr, slice};

use crate::iter::plumbing::{Consumer, Place, run};
use crate::iter::{IntoParallelIterator, ParallelIterator};

/// Uninitialised slots, of which each leaf fills those at its own positions.
struct Slots<T> {
    start: *mut T,
    len: usize,
}

// SAFETY: threads only move items in, each to slots of its own.
unsafe impl<T: Send> Sync for Slots<T> {}

/// Owns the items in a run of slots.
struct Filled<T> {
    start: *mut T,
    positions: Range<usize>,
}

// SAFETY: it owns its items, as a `Vec` does.
unsafe impl<T: Send> Send for Filled<T> {}

impl<T> Drop for Filled<T> {
    fn drop(&mut self) {
        // SAFETY: these slots lie in the vector and hold items that nothing else owns.
        unsafe {
            let first = self.start.add(self.positions.start);
            ptr::slice_from_raw_parts_mut(first, self.positions.len()).drop_in_place();
        }
    }
}

impl<T: Send> Consumer<T> for Slots<T> {
    type Output = Filled<T>;

    fn is_exact(&self) -> bool {
        true
    }

    #[inline(always)]
    fn feed(
        &self,
        place: Place<'_>,
        items: impl Iterator<Item = T>,
        output: &mut Option<Filled<T>>,
    ) {
        let filled = output.get_or_insert_with(|| Filled {
            start: self.start,
            positions: place.offset..place.offset,
        });
        if filled.positions.end != place.offset {
            return assert!(place.region.is_cancelled(), "a leaf is missing");
        }
        // SAFETY: every iterator is this crate's, and one with a known length gives each run of items
        // its position. So no other has these slots.
        let next = |filled: &Filled<T>, len| unsafe { self.take(filled.positions.end, len) };
        match items.size_hint() {
            (len, Some(most)) if len == most => fill(next(filled, len), items, filled),
            _ => items.for_each(|item| fill(next(filled, 1), std::iter::once(item), filled)),
        }
    }

    fn combine(&self, _: Place<'_>, mut left: Filled<T>, right: Filled<T>) -> Option<Filled<T>> {
        assert_eq!(
            left.positions.end, right.positions.start,
            "a leaf is missing"
        );
        left.positions.end = right.positions.end;
        mem::forget(right);
        Some(left)
    }
}

impl<T> Slots<T> {
    /// # Safety
    ///
    /// Nothing else uses these slots during `'a`.
    #[inline(always)]
    unsafe fn take<'a>(&self, first: usize, len: usize) -> &'a mut [MaybeUninit<T>] {
        assert!(
            first <= self.len && len <= self.len - first,
            "a leaf lies outside its iterator"
        );
        // SAFETY: the slots lie in the vector, and the caller has them alone.
        unsafe { slice::from_raw_parts_mut(self.start.add(first).cast(), len) }
    }
}

/// As a parameter, `slots` is known to alias nothing that the items read.
#[inline]
fn fill<T>(slots: &mut [MaybeUninit<T>], items: impl Iterator<Item = T>, filled: &mut Filled<T>) {
    slots.iter_mut().zip(items).for_each(|(slot, item)| {
        slot.write(item);
        filled.positions.end += 1;
    });
}

/// Appends the items of an iterator whose `opt_len` is `Some(len)`.
#[track_caller]
pub(super) fn extend<T: Send>(
    target: &mut Vec<T>,
    len: usize,
    items: impl ParallelIterator<Item = T>,
) {
    target.reserve(len);
    let start = target.spare_capacity_mut().as_mut_ptr().cast();
    let filled = run(items, &Slots { start, len });
    let count = filled.as_ref().map_or(0, |filled| filled.positions.len());
    assert_eq!(count, len, "a leaf is missing");
    mem::forget(filled);
    // SAFETY: all `len` slots are filled, and their owner has just been forgotten.
    unsafe { target.set_len(target.len() + len) };
}

/// Below this many bytes, one thread copies faster than several.
const PARALLEL_COPY_BYTES: usize = 1 << 18;

/// Appends the items of all the pieces, in order.
#[track_caller]
pub(super) fn append<T: Send>(target: &mut Vec<T>, mut pieces: Vec<Vec<T>>) {
    if let ([piece], 0) = (pieces.as_mut_slice(), target.capacity()) {
        return mem::swap(target, piece);
    }
    let len: usize = pieces.iter().map(Vec::len).sum();
    target.reserve(len);
    if len * size_of::<T>() < PARALLEL_COPY_BYTES {
        return pieces.iter_mut().for_each(|piece| target.append(piece));
    }
    let sources: Vec<_> = pieces
        .iter()
        .map(|piece| {
            // SAFETY: any bytes may be seen as `MaybeUninit`, and nothing else uses the pieces meanwhile.
            unsafe { slice::from_raw_parts(piece.as_ptr().cast(), size_of_val(piece.as_slice())) }
        })
        .collect();
    let spare = target.spare_capacity_mut();
    // SAFETY: likewise, and the spare capacity may hold any bytes.
    let room = unsafe { slice::from_raw_parts_mut(spare.as_mut_ptr().cast(), size_of_val(spare)) };
    concatenate(&sources, room);
    // SAFETY: a loop that returns has run every item, so all the items have moved, in order.
    unsafe {
        pieces.iter_mut().for_each(|piece| piece.set_len(0));
        target.set_len(target.len() + len);
    }
}

/// Works on bytes, so that it is compiled once for all item types.
#[track_caller]
fn concatenate<'a>(sources: &[&'a [MaybeUninit<u8>]], mut room: &mut [MaybeUninit<u8>]) {
    let blocks = sources
        .iter()
        .flat_map(|it| it.chunks(PARALLEL_COPY_BYTES / 4));
    let with_room = |block: &'a [_]| {
        (
            room.split_off_mut(..block.len()).expect("it is reserved"),
            block,
        )
    };
    Vec::from_iter(blocks.map(with_room))
        .into_par_iter()
        .for_each(|(room, block)| room.copy_from_slice(block));
}
