//! Input that is already in order, or in reverse order.

use crate::parallel::bound::join;

/// How many items one task checks or swaps.
const GRAIN: usize = 1 << 14;

/// Sorts a slice of two or more items in linear time if it ascends or strictly descends, and says
/// whether it did.
pub(super) fn sort_single_run<T: Send>(
    slice: &mut [T],
    is_less: &(impl Fn(&T, &T) -> bool + Sync),
) -> bool {
    if !is_less(&slice[1], &slice[0]) {
        return all_neighbours(slice, &|a, b| !is_less(b, a));
    }
    let descends = all_neighbours(slice, &|a, b| is_less(b, a));
    if descends {
        let half = slice.len() / 2;
        let (front, rest) = slice.split_at_mut(half);
        let middle = rest.len() - half;
        swap_mirrored(front, &mut rest[middle..]);
    }
    descends
}

/// The slice is `&mut` so that its parts can go to other threads without `T: Sync`.
fn all_neighbours<T: Send>(slice: &mut [T], holds: &(impl Fn(&T, &T) -> bool + Sync)) -> bool {
    /// Pairs that are checked without a branch between them.
    const BATCH: usize = 8;
    let holds_in = |items: &[T]| {
        let pairs = items.windows(2);
        pairs.fold(true, |all, pair| all & holds(&pair[0], &pair[1]))
    };
    if slice.len() <= GRAIN {
        let mut rest = &*slice;
        while let Some(batch) = rest.first_chunk::<{ BATCH + 1 }>() {
            if !holds_in(batch) {
                return false;
            }
            rest = &rest[BATCH..];
        }
        return holds_in(rest);
    }
    // Looking a little past the seam lets shuffled input fail before the first fork.
    let middle = slice.len() / 2;
    if !holds_in(&slice[middle - 1..middle + BATCH]) {
        return false;
    }
    let (left, right) = slice.split_at_mut(middle);
    join(
        || all_neighbours(left, holds),
        || all_neighbours(right, holds),
    ) == (true, true)
}

/// Swaps the first of `front` with the last of `back`, and so on. Both have the same length.
fn swap_mirrored<T: Send>(front: &mut [T], back: &mut [T]) {
    if front.len() <= GRAIN {
        let pairs = front.iter_mut().zip(back.iter_mut().rev());
        return pairs.for_each(|(a, b)| std::mem::swap(a, b));
    }
    let (outer_front, inner_front) = front.split_at_mut(front.len() / 2);
    let (inner_back, outer_back) = back.split_at_mut(inner_front.len());
    join(
        || swap_mirrored(outer_front, outer_back),
        || swap_mirrored(inner_front, inner_back),
    );
}
