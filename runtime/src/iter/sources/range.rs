//! Ranges of integers and characters.

use std::ops::{Range, RangeInclusive};

use super::Source;
use crate::iter::IntoParallelIterator;
use crate::iter::plumbing::{Items, Part};

/// The parallel iterator over a range, with or without its end.
pub type RangeIter<T> = Source<Span<T>>;

/// A type of which there are ranges. One impl for all lets `0..10` infer its type as usual.
pub trait Step: Copy + Ord + Send {
    /// The value `steps` further on. Past the type's end, it is any value.
    fn forward(self, steps: u128) -> Self;

    /// The steps up to `end`, which is no smaller.
    fn distance(self, end: Self) -> u128;
}

macro_rules! integers {
    ($($integer:ty),+) => {$(
        impl Step for $integer {
            #[inline]
            fn forward(self, steps: u128) -> Self {
                self.wrapping_add(steps as Self)
            }

            #[inline]
            fn distance(self, end: Self) -> u128 {
                end.abs_diff(self) as u128
            }
        }
    )+};
}

integers!(
    u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize
);

const SURROGATES: Range<u32> = 0xD800..0xE000;
const GAP: u32 = SURROGATES.end - SURROGATES.start;

/// The number of characters before this one.
fn rank(character: char) -> u32 {
    let code = u32::from(character);
    if code < SURROGATES.start {
        code
    } else {
        code - GAP
    }
}

impl Step for char {
    fn forward(self, steps: u128) -> Self {
        let rank = rank(self) + steps as u32;
        let code = if rank < SURROGATES.start {
            rank
        } else {
            rank + GAP
        };
        Self::from_u32(code).unwrap_or(Self::MAX)
    }

    fn distance(self, end: Self) -> u128 {
        (rank(end) - rank(self)).into()
    }
}

/// `count` values from `first` on.
#[derive(Clone, Debug)]
pub struct Span<T> {
    first: T,
    count: u128,
    /// One more value, for the whole of a 128-bit type.
    carry: bool,
}

impl<T: Step> Span<T> {
    fn iter(first: T, distance: u128, is_inclusive: bool) -> RangeIter<T> {
        let count = distance.saturating_add(is_inclusive.into());
        let carry = is_inclusive && count == distance;
        Source {
            part: Some(Self {
                first,
                count,
                carry,
            }),
            len: count.try_into().ok(),
        }
    }

    #[inline]
    fn cut_wide(self, count: u128) -> (Self, Self) {
        let rest = Self {
            first: self.first.forward(count),
            count: self.count - count,
            ..self
        };
        (
            Self {
                count,
                carry: false,
                ..self
            },
            rest,
        )
    }
}

impl<T: Step> Part for Span<T> {
    type Item = T;

    fn size(&self) -> usize {
        self.count.try_into().unwrap_or(usize::MAX)
    }

    #[inline]
    fn copy(&self) -> Option<Self> {
        Some(self.clone())
    }

    fn cut(self, at: usize) -> (Self, Self) {
        self.cut_wide(at as u128)
    }

    #[inline]
    fn divide(self, at: usize) -> (Self, Self) {
        if self.size() < usize::MAX {
            return self.cut(at);
        }
        let half = self.count / 2;
        let (left, mut right) = self.cut_wide(half);
        right.count += u128::from(std::mem::take(&mut right.carry));
        (left, right)
    }

    #[inline]
    fn items(self) -> impl Items<T> {
        Values {
            first: self.first,
            offsets: 0..self.size(),
        }
    }
}

/// Unlike a mapped range, this skips values in constant time.
struct Values<T> {
    first: T,
    offsets: Range<usize>,
}

impl<T: Step> Iterator for Values<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        Some(self.first.forward(self.offsets.next()? as u128))
    }

    #[inline]
    fn nth(&mut self, skipped: usize) -> Option<T> {
        Some(self.first.forward(self.offsets.nth(skipped)? as u128))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.offsets.size_hint()
    }
}

impl<T: Step> DoubleEndedIterator for Values<T> {
    #[inline]
    fn next_back(&mut self) -> Option<T> {
        Some(self.first.forward(self.offsets.next_back()? as u128))
    }

    #[inline]
    fn nth_back(&mut self, skipped: usize) -> Option<T> {
        Some(self.first.forward(self.offsets.nth_back(skipped)? as u128))
    }
}

impl<T: Step> ExactSizeIterator for Values<T> {}

impl<T: Step> IntoParallelIterator for Range<T> {
    type Item = T;
    type Iter = RangeIter<T>;

    fn into_par_iter(self) -> RangeIter<T> {
        Span::iter(
            self.start,
            self.start.distance(self.end.max(self.start)),
            false,
        )
    }
}

impl<T: Step> IntoParallelIterator for RangeInclusive<T> {
    type Item = T;
    type Iter = RangeIter<T>;

    fn into_par_iter(self) -> RangeIter<T> {
        let first = *self.start();
        if self.is_empty() {
            Span::iter(first, 0, false)
        } else {
            Span::iter(first, first.distance(*self.end()), true)
        }
    }
}
