//! Sources that can be cut only in certain places.

use crate::iter::{IntoIter, IntoParallelIterator, ParallelIterator, once};
use crate::parallel::bound::CHUNKS;
use crate::{Schedule, join};

/// A parallel iterator over the pieces into which `splitter` cuts `data`, in order.
///
/// `splitter` gives the two halves of a piece, or the piece itself and `None`. As in rayon, a piece
/// is not always cut as far as it could be: there are at most 256, whatever the number of workers.
///
/// ```
/// use workspan::{iter::split, prelude::*};
///
/// let halves = |range: std::ops::Range<u32>| match range.start.midpoint(range.end) {
///     middle if middle == range.start => (range, None),
///     middle => (range.start..middle, Some(middle..range.end)),
/// };
/// assert_eq!(split(0..1000, halves).map(|range| range.sum::<u32>()).sum::<u32>(), 499_500);
/// ```
pub fn split<D, S>(data: D, splitter: S) -> impl ParallelIterator<Item = D>
where
    D: Send,
    S: Fn(D) -> (D, Option<D>) + Send + Sync,
{
    once(data).flat_map(move |data| pieces(data, &splitter, CHUNKS))
}

/// At most `most` pieces. What one half leaves unused is lost, so a lopsided splitter gives few.
fn pieces<D: Send>(
    data: D,
    splitter: &(impl Fn(D) -> (D, Option<D>) + Sync),
    most: usize,
) -> Vec<D> {
    match if most > 1 {
        splitter(data)
    } else {
        (data, None)
    } {
        (whole, None) => vec![whole],
        (left, Some(right)) => {
            let half = |data| move || pieces(data, splitter, most / 2);
            let (mut left, right) = join(half(left), half(right));
            left.extend(right);
            left
        }
    }
}

/// A shared or a mutable slice.
pub(super) trait Slice<T>: AsRef<[T]> + Send + Sized {
    fn cut(self, at: usize) -> (Self, Self);
}

impl<T: Sync> Slice<T> for &[T] {
    fn cut(self, at: usize) -> (Self, Self) {
        self.split_at(at)
    }
}

impl<T: Send> Slice<T> for &mut [T] {
    fn cut(self, at: usize) -> (Self, Self) {
        self.split_at_mut(at)
    }
}

/// Cuts a slice into blocks of about a chunk, each of which ends where `may_end` says, and leaves out
/// `gap` items after each. Only the items between a chunk's end and the next such place are looked at.
pub(super) fn blocks<T, S: Slice<T>>(
    mut rest: S,
    gap: usize,
    may_end: impl Fn(&[T], usize) -> bool,
) -> IntoIter<S> {
    let (chunk, mut blocks) = (
        Schedule::Auto.leaf_size(rest.as_ref().len()).max(1),
        Vec::new(),
    );
    while let Some(end) = (chunk - gap..rest.as_ref().len()).find(|&at| may_end(rest.as_ref(), at))
    {
        let (block, later) = rest.cut(end);
        blocks.push(block);
        rest = later.cut(gap).1;
    }
    blocks.push(rest);
    blocks.into_par_iter()
}
