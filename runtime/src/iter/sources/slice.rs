//! Borrowed slices, item by item or in runs.

use super::Source;
use crate::iter::IntoParallelIterator;
use crate::iter::plumbing::{Items, Part};

/// The parallel iterator over a shared slice.
pub type Iter<'a, T> = Source<&'a [T]>;
/// The parallel iterator over a mutable slice.
pub type IterMut<'a, T> = Source<&'a mut [T]>;

#[track_caller]
pub(in crate::iter) fn check_size(size: usize) {
    assert!(
        size != 0,
        "the size is zero; a chunk or window needs at least one item"
    );
}

macro_rules! slices {
    ($bound:ident, $copy:expr, $split:ident $(, $mut:tt)?) => {
        impl<'a, T: $bound> Part for &'a $($mut)? [T] {
            type Item = &'a $($mut)? T;

            fn size(&self) -> usize {
                self.len()
            }

            #[inline]
            fn copy(&self) -> Option<Self> {
                $copy(self)
            }

            fn cut(self, at: usize) -> (Self, Self) {
                self.$split(at)
            }

            #[inline]
            fn items(self) -> impl Items<Self::Item> {
                IntoIterator::into_iter(self)
            }
        }

        slices!(@source [T: $bound] [T] $(, $mut)?);
        slices!(@source [T: $bound] Vec<T> $(, $mut)?);
        slices!(@source [T: $bound] Box<[T]> $(, $mut)?);
        slices!(@source [T: $bound, const N: usize] [T; N] $(, $mut)?);
    };
    (@source [$($generics:tt)*] $owner:ty $(, $mut:tt)?) => {
        impl<'a, $($generics)*> IntoParallelIterator for &'a $($mut)? $owner {
            type Item = &'a $($mut)? T;
            type Iter = Source<&'a $($mut)? [T]>;

            fn into_par_iter(self) -> Self::Iter {
                Source::new(& $($mut)? self[..])
            }
        }
    };
}

slices!(Sync, |slice: &Self| Some(*slice), split_at);
slices!(Send, |_| None, split_at_mut, mut);

/// A slice in runs of `size` items, laid out as `LAYOUT` says.
#[derive(Clone, Debug)]
pub struct Runs<S, const LAYOUT: u8> {
    slice: S,
    size: usize,
}

/// From the front, with a short run at the back.
pub(super) const FORWARD: u8 = 0;
/// From the front, without the short run.
pub(super) const EXACT: u8 = 1;
/// From the back, with a short run at the front.
pub(super) const BACKWARD: u8 = 2;
/// One run from each position.
pub(super) const WINDOWS: u8 = 3;

impl<S, const LAYOUT: u8> Runs<S, LAYOUT>
where
    Self: Part,
{
    #[track_caller]
    pub(super) fn iter(slice: S, size: usize) -> Source<Self> {
        check_size(size);
        Source::new(Self { slice, size })
    }
}

macro_rules! chunks {
    ($bound:ident, $slice:ty, $($layout:ident $method:ident),+) => {$(
        impl<'a, T: $bound> Part for Runs<$slice, $layout> {
            type Item = $slice;

            fn size(&self) -> usize {
                match $layout {
                    EXACT => self.slice.len() / self.size,
                    _ => self.slice.len().div_ceil(self.size),
                }
            }

            fn weight(&self) -> usize {
                self.size
            }

            #[inline]
            fn copy(&self) -> Option<Self> {
                Some(Self { slice: self.slice.copy()?, size: self.size })
            }

            fn cut(self, at: usize) -> (Self, Self) {
                let Self { slice, size } = self;
                let len = slice.len();
                let at = at.saturating_mul(size).min(len);
                let (left, right) = if $layout == BACKWARD {
                    let (front, back) = slice.cut(len - at);
                    (back, front)
                } else {
                    slice.cut(at)
                };
                (Self { slice: left, size }, Self { slice: right, size })
            }

            #[inline]
            fn items(self) -> impl Items<$slice> {
                self.slice.$method(self.size)
            }
        }
    )+};
}

chunks!(Sync, &'a [T], FORWARD chunks, EXACT chunks_exact, BACKWARD rchunks);
chunks!(Send, &'a mut [T], FORWARD chunks_mut, EXACT chunks_exact_mut, BACKWARD rchunks_mut);

impl<'a, T> Source<Runs<&'a [T], EXACT>> {
    /// The items at the end that fill no chunk.
    pub fn remainder(&self) -> &'a [T] {
        let runs = self.part.as_ref();
        runs.map_or(&[], |runs| runs.slice.chunks_exact(runs.size).remainder())
    }
}

impl<'a, T: Sync> Part for Runs<&'a [T], WINDOWS> {
    type Item = &'a [T];

    fn size(&self) -> usize {
        self.slice.len().saturating_sub(self.size - 1)
    }

    #[inline]
    fn copy(&self) -> Option<Self> {
        Some(Self { ..*self })
    }

    fn cut(self, at: usize) -> (Self, Self) {
        let Self { slice, size } = self;
        let left = &slice[..at.saturating_add(size - 1).min(slice.len())];
        (
            Self { slice: left, size },
            Self {
                slice: &slice[at..],
                size,
            },
        )
    }

    #[inline]
    fn items(self) -> impl Items<&'a [T]> {
        self.slice.windows(self.size)
    }
}
