//! Sources of one value: none of it, one, or copies.

use super::Source;
use crate::iter::adaptors::nested::has_at_most;
use crate::iter::plumbing::{Items, Part};
use crate::iter::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};

/// The parallel iterator over at most one item.
pub type OptionIter<T> = Source<Option<T>>;

/// A parallel iterator without items.
pub fn empty<T: Send>() -> OptionIter<T> {
    Source::new(None)
}

/// A parallel iterator of one item.
pub fn once<T: Send>(item: T) -> OptionIter<T> {
    Source::new(Some(item))
}

/// A parallel iterator of `count` clones of `item`.
pub fn repeat_n<T: Clone + Send>(item: T, count: usize) -> impl IndexedParallelIterator<Item = T> {
    (0..count)
        .into_par_iter()
        .map_with(item, |item, _| item.clone())
}

/// A parallel iterator of `usize::MAX` clones of `item`, to be cut short by `take`, `zip` or a search.
pub fn repeat<T: Clone + Send>(item: T) -> impl IndexedParallelIterator<Item = T> {
    repeat_n(item, usize::MAX)
}

impl<T: Send> Part for Option<T> {
    type Item = T;

    fn size(&self) -> usize {
        self.is_some().into()
    }

    fn cut(self, at: usize) -> (Self, Self) {
        if at == 0 { (None, self) } else { (self, None) }
    }

    fn items(self) -> impl Items<T> {
        self.into_iter()
    }
}

macro_rules! at_most_one {
    ($([$($generics:tt)*] $source:ty: $item:ty;)+) => {$(
        impl<$($generics)*> IntoParallelIterator for $source {
            type Item = $item;
            type Iter = OptionIter<$item>;

            fn into_par_iter(self) -> Self::Iter {
                Source::new(self.into_iter().next())
            }

            has_at_most!(1);
        }
    )+};
}

at_most_one! {
    [T: Send] Option<T>: T;
    ['a, T: Sync] &'a Option<T>: &'a T;
    ['a, T: Send] &'a mut Option<T>: &'a mut T;
    [T: Send, E] Result<T, E>: T;
    ['a, T: Sync, E] &'a Result<T, E>: &'a T;
    ['a, T: Send, E] &'a mut Result<T, E>: &'a mut T;
}
