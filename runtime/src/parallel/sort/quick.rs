//! The unstable sort: a quicksort that only ever swaps.
//!
//! The two sides of a partition run in parallel. One partition does not, since its threads would
//! share the pivot, which need not be `Sync`.

use super::runs::sort_single_run;
use super::{SEQUENTIAL, ordering};
use crate::parallel::bound::join;

/// The pivot is the median of this many items.
const SAMPLES: usize = 31;

pub(super) fn sort<T: Send>(slice: &mut [T], is_less: &(impl Fn(&T, &T) -> bool + Sync)) {
    let leaf = (slice.len() / 512).max(SEQUENTIAL);
    let levels = 2 * (slice.len() / leaf).ilog2() + 4;
    divide(slice, None, leaf, levels, is_less);
}

/// No item is less than `floor`, an earlier pivot. After `levels` partitions the standard sort
/// takes over, which bounds the work at O(n log n) however bad the pivots are.
fn divide<T: Send>(
    slice: &mut [T],
    floor: Option<&mut T>,
    leaf: usize,
    levels: u32,
    is_less: &(impl Fn(&T, &T) -> bool + Sync),
) {
    if slice.len() <= leaf || levels == 0 {
        return slice.sort_unstable_by(ordering(is_less));
    }
    // With few distinct keys, many parts are all one key. Reading those is cheaper than swapping.
    if sort_single_run(slice, is_less) {
        return;
    }
    move_pivot_to_front(slice, is_less);
    let (pivot, rest) = slice.split_at_mut(1);
    let pivot = &pivot[0];
    if floor.as_deref().is_some_and(|floor| !is_less(floor, pivot)) {
        // The pivot is a least item, so all that equal it are done once they are in front.
        let equal = partition(rest, |item| !is_less(pivot, item));
        return divide(&mut rest[equal..], None, leaf, levels - 1, is_less);
    }
    let less = partition(rest, |item| is_less(item, pivot));
    slice.swap(0, less);
    let (left, rest) = slice.split_at_mut(less);
    let (pivot, right) = rest.split_at_mut(1);
    join(
        || divide(left, floor, leaf, levels - 1, is_less),
        || divide(right, pivot.first_mut(), leaf, levels - 1, is_less),
    );
}

fn move_pivot_to_front<T>(slice: &mut [T], is_less: &impl Fn(&T, &T) -> bool) {
    // One sample from each stretch, at an offset that does not follow any period in the input.
    let stretch = slice.len() / SAMPLES;
    let mut offsets = fastrand::Rng::with_seed(slice.len() as u64);
    let mut samples: [usize; SAMPLES] =
        std::array::from_fn(|number| number * stretch + offsets.usize(..stretch));
    let by_item = |&a: &usize, &b: &usize| is_less(&slice[a], &slice[b]);
    let (_, &mut median, _) = samples.select_nth_unstable_by(SAMPLES / 2, ordering(&by_item));
    slice.swap(0, median);
}

/// Moves the items that satisfy `goes_left` to the front, and counts them.
#[inline(never)]
fn partition<T>(slice: &mut [T], goes_left: impl Fn(&T) -> bool) -> usize {
    if size_of::<T>() > 64 {
        return partition_large(slice, goes_left);
    }
    let mut left = slice.iter().take_while(|item| goes_left(item)).count();
    // Swapping every item costs less than a branch that is mispredicted half of the time.
    for index in left + 1..slice.len() {
        let advance = goes_left(&slice[index]);
        slice.swap(left, index);
        left += usize::from(advance);
    }
    left
}

/// A [`partition`] that moves only misplaced items.
fn partition_large<T>(slice: &mut [T], goes_left: impl Fn(&T) -> bool) -> usize {
    let (mut items, mut left) = (slice.iter_mut(), 0);
    while let Some(item) = items.next() {
        if !goes_left(item) {
            let Some(other) = items.rfind(|other| goes_left(other)) else {
                break;
            };
            std::mem::swap(item, other);
        }
        left += 1;
    }
    left
}
