//! The parallel methods of slices.

use std::cmp::Ordering;
use std::sync::Arc;

use super::Source;
use super::divided::blocks;
use super::slice::{BACKWARD, EXACT, FORWARD, Runs, WINDOWS};
use crate::iter::{IndexedParallelIterator, IntoParallelRefMutIterator, ParallelIterator};
use crate::parallel::sort;

/// Parallel iterators over the runs of a shared slice. Each panics if `size` is zero.
///
/// ```
/// use workspan::prelude::*;
///
/// let rises: Vec<i32> = [1, 4, 9].par_windows(2).map(|pair| pair[1] - pair[0]).collect();
/// assert_eq!(rises, [3, 5]);
/// ```
pub trait ParallelSlice<T: Sync> {
    /// The slice that the other methods work on.
    fn as_parallel_slice(&self) -> &[T];

    /// Runs of `size` items, of which the last may be shorter.
    #[track_caller]
    fn par_chunks(&self, size: usize) -> Source<Runs<&[T], FORWARD>> {
        Runs::iter(self.as_parallel_slice(), size)
    }

    /// Runs of exactly `size` items. The iterator's `remainder()` has the rest.
    #[track_caller]
    fn par_chunks_exact(&self, size: usize) -> Source<Runs<&[T], EXACT>> {
        Runs::iter(self.as_parallel_slice(), size)
    }

    /// Runs of `size` items from the back, of which the last may be shorter.
    #[track_caller]
    fn par_rchunks(&self, size: usize) -> Source<Runs<&[T], BACKWARD>> {
        Runs::iter(self.as_parallel_slice(), size)
    }

    /// All overlapping runs of `size` items.
    #[track_caller]
    fn par_windows(&self, size: usize) -> Source<Runs<&[T], WINDOWS>> {
        Runs::iter(self.as_parallel_slice(), size)
    }

    /// The runs between the items that are separators, empty ones included, as `split` gives them.
    fn par_split<'a, P>(&'a self, is_separator: P) -> impl ParallelIterator<Item = &'a [T]>
    where
        P: Fn(&T) -> bool + Send + Sync,
        T: 'a,
    {
        let is_separator = Arc::new(is_separator);
        blocks(self.as_parallel_slice(), 1, |items, at| {
            is_separator(&items[at])
        })
        .flat_map_iter(move |block| {
            let is_separator = is_separator.clone();
            block.split(move |item| is_separator(item))
        })
    }

    /// The longest runs in which all neighbours belong together, as `chunk_by` gives them.
    fn par_chunk_by<'a, P>(&'a self, belong: P) -> impl ParallelIterator<Item = &'a [T]>
    where
        P: Fn(&T, &T) -> bool + Send + Sync,
        T: 'a,
    {
        let belong = Arc::new(belong);
        let may_end = |items: &[T], at: usize| !belong(&items[at - 1], &items[at]);
        blocks(self.as_parallel_slice(), 0, may_end).flat_map_iter(move |block| {
            let belong = belong.clone();
            block.chunk_by(move |a, b| belong(a, b))
        })
    }
}

impl<T: Sync> ParallelSlice<T> for [T] {
    fn as_parallel_slice(&self) -> &[T] {
        self
    }
}

/// Parallel sorts, and iterators over the runs of a mutable slice.
///
/// The iterators panic if `size` is zero. After a panic in a comparison, the slice holds each of
/// its items once, in some order. A sort may itself panic if the comparison is no total order.
///
/// ```
/// use workspan::prelude::*;
///
/// let mut words = ["pear", "fig", "plum"];
/// words.par_sort_by_key(|word| word.len());
/// assert_eq!(words, ["fig", "pear", "plum"]);
/// ```
pub trait ParallelSliceMut<T: Send> {
    /// The slice that the other methods work on.
    fn as_parallel_slice_mut(&mut self) -> &mut [T];

    /// Runs of `size` items, of which the last may be shorter.
    #[track_caller]
    fn par_chunks_mut(&mut self, size: usize) -> Source<Runs<&mut [T], FORWARD>> {
        Runs::iter(self.as_parallel_slice_mut(), size)
    }

    /// Runs of exactly `size` items, without the rest.
    #[track_caller]
    fn par_chunks_exact_mut(&mut self, size: usize) -> Source<Runs<&mut [T], EXACT>> {
        Runs::iter(self.as_parallel_slice_mut(), size)
    }

    /// Runs of `size` items from the back, of which the last may be shorter.
    #[track_caller]
    fn par_rchunks_mut(&mut self, size: usize) -> Source<Runs<&mut [T], BACKWARD>> {
        Runs::iter(self.as_parallel_slice_mut(), size)
    }

    /// The runs between the items that are separators, empty ones included, as `split_mut` gives them.
    fn par_split_mut<'a, P>(
        &'a mut self,
        is_separator: P,
    ) -> impl ParallelIterator<Item = &'a mut [T]>
    where
        P: Fn(&T) -> bool + Send + Sync,
        T: 'a,
    {
        let is_separator = Arc::new(is_separator);
        blocks(self.as_parallel_slice_mut(), 1, |items, at| {
            is_separator(&items[at])
        })
        .flat_map_iter(move |block| {
            let is_separator = is_separator.clone();
            block.split_mut(move |item| is_separator(item))
        })
    }

    /// The longest runs in which all neighbours belong together, as `chunk_by_mut` gives them.
    fn par_chunk_by_mut<'a, P>(&'a mut self, belong: P) -> impl ParallelIterator<Item = &'a mut [T]>
    where
        P: Fn(&T, &T) -> bool + Send + Sync,
        T: 'a,
    {
        let belong = Arc::new(belong);
        let may_end = |items: &[T], at: usize| !belong(&items[at - 1], &items[at]);
        blocks(self.as_parallel_slice_mut(), 0, may_end).flat_map_iter(move |block| {
            let belong = belong.clone();
            block.chunk_by_mut(move |a, b| belong(a, b))
        })
    }

    /// Sorts, and keeps equal items in their order.
    #[track_caller]
    fn par_sort(&mut self)
    where
        T: Ord,
    {
        sort::stable(self.as_parallel_slice_mut(), &T::lt);
    }

    /// Sorts by `compare`, and keeps equal items in their order.
    #[track_caller]
    fn par_sort_by<F>(&mut self, compare: F)
    where
        F: Fn(&T, &T) -> Ordering + Sync,
    {
        sort::stable(self.as_parallel_slice_mut(), &|a, b| compare(a, b).is_lt());
    }

    /// Sorts by `key`, and keeps items with equal keys in their order.
    #[track_caller]
    fn par_sort_by_key<K, F>(&mut self, key: F)
    where
        K: Ord,
        F: Fn(&T) -> K + Sync,
    {
        sort::stable(self.as_parallel_slice_mut(), &|a, b| key(a) < key(b));
    }

    /// A [`par_sort_by_key`](Self::par_sort_by_key) that calls `key` once for each item.
    #[track_caller]
    fn par_sort_by_cached_key<K, F>(&mut self, key: F)
    where
        K: Ord + Send,
        F: Fn(&T) -> K + Sync,
    {
        let slice = self.as_parallel_slice_mut();
        let keyed = slice
            .par_iter_mut()
            .enumerate()
            .map(|(from, item)| (key(item), from));
        let mut order: Vec<_> = keyed.collect();
        order.par_sort_unstable();
        // Walks each cycle of the permutation, and marks a place as done by pointing it at itself.
        for start in 0..order.len() {
            let mut place = start;
            loop {
                let from = std::mem::replace(&mut order[place].1, place);
                if from == start {
                    break;
                }
                slice.swap(place, from);
                place = from;
            }
        }
    }

    /// Sorts. Equal items may change places.
    #[track_caller]
    fn par_sort_unstable(&mut self)
    where
        T: Ord,
    {
        sort::unstable(self.as_parallel_slice_mut(), &T::lt);
    }

    /// Sorts by `compare`. Equal items may change places.
    #[track_caller]
    fn par_sort_unstable_by<F>(&mut self, compare: F)
    where
        F: Fn(&T, &T) -> Ordering + Sync,
    {
        sort::unstable(self.as_parallel_slice_mut(), &|a, b| compare(a, b).is_lt());
    }

    /// Sorts by `key`. Items with equal keys may change places.
    #[track_caller]
    fn par_sort_unstable_by_key<K, F>(&mut self, key: F)
    where
        K: Ord,
        F: Fn(&T) -> K + Sync,
    {
        sort::unstable(self.as_parallel_slice_mut(), &|a, b| key(a) < key(b));
    }
}

impl<T: Send> ParallelSliceMut<T> for [T] {
    fn as_parallel_slice_mut(&mut self) -> &mut [T] {
        self
    }
}
