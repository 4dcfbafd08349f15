//! The stable sort: sort four quarters, merge them in pairs into a buffer, and merge those back.
//!
//! A [`Merge`] moves its items to their destination even if it is dropped half done or unstarted.
//! So a panic needs no other clean-up, and each item is only compared where it currently lives.
#![allow(unsafe_code)]

use std::hint::select_unpredictable;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::{ptr, slice};

use super::{SEQUENTIAL, ordering};
use crate::parallel::bound::join;

/// A merge of up to this many items is one task.
const GRAIN: usize = 4096;

/// Sorts in at least `pieces` parts, if the slice is long enough. `T` is not zero-sized.
pub(super) fn sort<T: Send>(
    slice: &mut [T],
    pieces: usize,
    is_less: &(impl Fn(&T, &T) -> bool + Sync),
) {
    let mut buffer = Box::new_uninit_slice(slice.len());
    sort_with(slice, &mut buffer, pieces, is_less);
}

fn sort_with<T: Send>(
    slice: &mut [T],
    buffer: &mut [MaybeUninit<T>],
    pieces: usize,
    is_less: &(impl Fn(&T, &T) -> bool + Sync),
) {
    let len = slice.len();
    assert_eq!(buffer.len(), len);
    if pieces <= 2 || len <= SEQUENTIAL {
        return slice.sort_by(ordering(is_less));
    }
    let half = len / 2;
    let (first, third) = (half / 2, (len - half) / 2);
    in_halves(slice, buffer, &|slice, buffer| {
        in_halves(slice, buffer, &|slice, buffer| {
            sort_with(slice, buffer, pieces.div_ceil(4), is_less);
        });
    });
    let is_in_order = |&seam: &usize| !is_less(&slice[seam], &slice[seam - 1]);
    if [first, half, half + third].iter().all(is_in_order) {
        return;
    }
    let (items, spare) = (slice.as_mut_ptr(), buffer.as_mut_ptr().cast::<T>());
    // SAFETY: both areas have `len` places, and are borrowed until the merges have ended. `low` and
    // `high` cover the two halves, and have filled the buffer before `back` runs or is dropped:
    // `join` neither returns nor unwinds until it has run or dropped both of its closures.
    let (back, low, high) = unsafe {
        (
            Merge::new(spare, half, len, items),
            Merge::new(items, first, half, spare),
            Merge::new(items.add(half), third, len - half, spare.add(half)),
        )
    };
    join(|| low.run(is_less), || high.run(is_less));
    back.run(is_less);
}

fn in_halves<T: Send>(
    slice: &mut [T],
    buffer: &mut [MaybeUninit<T>],
    each: &(impl Fn(&mut [T], &mut [MaybeUninit<T>]) + Sync),
) {
    let (left, right) = slice.split_at_mut(slice.len() / 2);
    let (left_buffer, right_buffer) = buffer.split_at_mut(left.len());
    join(|| each(left, left_buffer), || each(right, right_buffer));
}

/// Owns the items of two runs, and a vacant area at `out` with exactly as many places.
struct Merge<T> {
    left: *mut T,
    left_len: usize,
    right: *mut T,
    right_len: usize,
    out: *mut T,
}

// SAFETY: nothing else touches the items or the vacant area, as with a `&mut [T]`.
unsafe impl<T: Send> Send for Merge<T> {}

impl<T: Send> Merge<T> {
    /// The merge of the runs `..middle` and `middle..len` of `from`.
    ///
    /// # Safety
    ///
    /// `middle <= len`. From when the merge is run or dropped until it has ended, `from` holds `len`
    /// items, `out` is a separate area of `len` vacant places, and nothing else touches either.
    unsafe fn new(from: *mut T, middle: usize, len: usize, out: *mut T) -> Self {
        Self {
            left: from,
            left_len: middle,
            right: from.wrapping_add(middle),
            right_len: len - middle,
            out,
        }
    }

    fn run(self, is_less: &(impl Fn(&T, &T) -> bool + Sync)) {
        // SAFETY: the merge owns both runs, and the slices are not used once an item has moved.
        let (left, right) = unsafe {
            (
                slice::from_raw_parts(self.left, self.left_len),
                slice::from_raw_parts(self.right, self.right_len),
            )
        };
        if left.len() + right.len() <= GRAIN {
            return self.interleave(is_less);
        }
        // Halving the longer run leaves each side at most three quarters, whatever the order says.
        let (of_left, of_right) = if left.len() >= right.len() {
            let cut = left.len() / 2;
            (cut, right.partition_point(|item| is_less(item, &left[cut])))
        } else {
            let cut = right.len() / 2;
            (
                left.partition_point(|item| !is_less(&right[cut], item)),
                cut,
            )
        };
        let (low, high) = self.split(of_left, of_right);
        join(|| low.run(is_less), || high.run(is_less));
    }

    /// Divides the merge into one of this many items from the front of each run, and the rest.
    fn split(self, of_left: usize, of_right: usize) -> (Self, Self) {
        assert!(of_left <= self.left_len && of_right <= self.right_len);
        let whole = ManuallyDrop::new(self);
        let low = Self {
            left_len: of_left,
            right_len: of_right,
            ..*whole
        };
        let high = Self {
            left: whole.left.wrapping_add(of_left),
            left_len: whole.left_len - of_left,
            right: whole.right.wrapping_add(of_right),
            right_len: whole.right_len - of_right,
            out: whole.out.wrapping_add(of_left + of_right),
        };
        (low, high)
    }

    /// Merges from both ends at once, which gives the processor two independent chains of loads.
    /// Dropping `self` moves what is left when one run is empty.
    fn interleave(mut self, is_less: &impl Fn(&T, &T) -> bool) {
        while self.left_len.min(self.right_len) >= 2 {
            for _ in 0..self.left_len.min(self.right_len) / 2 {
                // SAFETY: a round takes two items, so the shorter run lasts for all of these.
                unsafe {
                    self.move_least(is_less);
                    self.move_greatest(is_less);
                }
            }
        }
        while self.left_len.min(self.right_len) >= 1 {
            // SAFETY: neither run is empty.
            unsafe { self.move_least(is_less) };
        }
    }

    /// # Safety
    ///
    /// Neither run is empty.
    #[inline(always)]
    unsafe fn move_least(&mut self, is_less: &impl Fn(&T, &T) -> bool) {
        // SAFETY: both runs have a first item, so there is a first vacant place. Nothing can panic
        // between the move and the update of the fields.
        unsafe {
            let is_right = is_less(&*self.right, &*self.left);
            let least = select_unpredictable(is_right, self.right, self.left);
            ptr::copy_nonoverlapping(least, self.out, 1);
            self.out = self.out.add(1);
            self.left = self.left.add(usize::from(!is_right));
            self.right = self.right.add(usize::from(is_right));
            self.left_len -= usize::from(!is_right);
            self.right_len -= usize::from(is_right);
        }
    }

    /// # Safety
    ///
    /// Neither run is empty.
    #[inline(always)]
    unsafe fn move_greatest(&mut self, is_less: &impl Fn(&T, &T) -> bool) {
        // SAFETY: as in `move_least`, for the last items and the last vacant place.
        unsafe {
            let left = self.left.add(self.left_len - 1);
            let right = self.right.add(self.right_len - 1);
            let is_left = is_less(&*right, &*left);
            let place = self.out.add(self.left_len + self.right_len - 1);
            ptr::copy_nonoverlapping(select_unpredictable(is_left, left, right), place, 1);
            self.left_len -= usize::from(is_left);
            self.right_len -= usize::from(!is_left);
        }
    }
}

impl<T> Drop for Merge<T> {
    fn drop(&mut self) {
        // SAFETY: the vacant area is separate from the runs, and has a place for each of their items.
        unsafe {
            ptr::copy_nonoverlapping(self.left, self.out, self.left_len);
            ptr::copy_nonoverlapping(self.right, self.out.add(self.left_len), self.right_len);
        }
    }
}
