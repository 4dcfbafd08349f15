//! Parallel sorts, with the standard library's at the leaves.
//!
//! Items need only be `Send`, so no two threads ever look at the same one. After a panic in the
//! comparison, or with an inconsistent order, the slice holds each item exactly once.

mod merge;
mod quick;
mod runs;
#[cfg(all(test, not(workspan_loom)))]
mod tests;

use std::cmp::Ordering;

use super::bound;
use crate::observe::trace::{self, Within};
use crate::scheduler::pool::task::context;

/// A slice of up to this many items is not worth dividing.
const SEQUENTIAL: usize = 2048;

/// Sorts, keeping equal items in their order. Allocates up to twice the size of the slice.
#[track_caller]
pub(crate) fn stable<T: Send>(slice: &mut [T], is_less: &(impl Fn(&T, &T) -> bool + Sync)) {
    let _within = Within::construct();
    if slice.len() <= SEQUENTIAL || size_of::<T>() == 0 {
        slice.sort_by(ordering(is_less));
    } else {
        // A stable sort has one right result, so the division may follow the number of workers.
        // A measurement is to show the span that many workers would get.
        let workers = crate::workers().max(if trace::is_on() { 256 } else { 1 });
        in_parallel(|| {
            if !runs::sort_single_run(slice, is_less) {
                merge::sort(slice, 2 * workers, is_less);
            }
        });
    }
}

/// Sorts in place. The order of equal items depends on the input alone, never on the workers.
#[track_caller]
pub(crate) fn unstable<T: Send>(slice: &mut [T], is_less: &(impl Fn(&T, &T) -> bool + Sync)) {
    let _within = Within::construct();
    if slice.len() <= SEQUENTIAL || size_of::<T>() == 0 {
        slice.sort_unstable_by(ordering(is_less));
    } else {
        in_parallel(|| quick::sort(slice, is_less));
    }
}

fn in_parallel(sort: impl FnOnce()) {
    context::construct(|_| bound::run(usize::MAX, |_| sort()));
}

/// The standard sorts ask only whether the answer is `Less`, so telling `Equal` from `Greater`
/// would waste a second comparison. The test of stability would notice if that changed.
#[inline(always)]
fn ordering<T>(is_less: &impl Fn(&T, &T) -> bool) -> impl Fn(&T, &T) -> Ordering {
    move |a, b| {
        if is_less(a, b) {
            Ordering::Less
        } else {
            Ordering::Greater
        }
    }
}
