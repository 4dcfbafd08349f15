//! The methods of every parallel iterator.

use std::cmp::{self, Ordering};
use std::iter::{Product, Sum};

use super::adaptors::nested::{FlatMap, Flatten, Itself};
use super::adaptors::stages::{self, Staged};
use super::adaptors::until::{self, Until};
use super::consumers::{collect, reduce, search};
use super::fallible::Try;
use super::grain::{Grain, Scheduled};
use super::plumbing::{Consumer, Place, run};
use super::{
    Chain, Cloned, Copied, Either, Filter, FilterMap, FlatMapIter, FlattenIter, Fold,
    FromParallelIterator, Inspect, IntoParallelIterator, Map, MapInit, ParallelExtend,
};
use crate::Schedule;
use crate::scheduler::pool::task::region::Region;

/// An iterator whose items are handled in parallel. The [module](super) says how it is cut into
/// chunks and how it fails. Only workspan implements this trait.
///
/// ```
/// use workspan::prelude::*;
///
/// fn even_squares(limit: u64) -> impl ParallelIterator<Item = u64> {
///     (0..limit).into_par_iter().map(|n| n * n).filter(|square| square % 2 == 0)
/// }
/// assert_eq!(even_squares(7).collect::<Vec<_>>(), [0, 4, 16, 36]);
/// ```
pub trait ParallelIterator: Sized + Send {
    /// The type of the items.
    type Item: Send;

    #[doc(hidden)]
    fn drive<C: Consumer<Self::Item>>(
        self,
        place: Place<'_>,
        grain: Grain,
        consumer: &C,
    ) -> Option<C::Output>;

    /// Adds the items to `output`, as the inner iterator of one item among many. A short one is
    /// not shared out if the result cannot tell.
    #[doc(hidden)]
    #[inline]
    fn drive_inner<C: Consumer<Self::Item>>(
        self,
        place: Place<'_>,
        grain: Grain,
        consumer: &C,
        output: &mut Option<C::Output>,
    ) {
        consumer.add(place, output, self.drive(place, grain, consumer));
    }

    /// The number of items, if it is known beforehand and fits a `usize`.
    fn opt_len(&self) -> Option<usize> {
        None
    }

    /// Sets the size of the source's chunks, as `schedule` does for a reduction.
    ///
    /// # Panics
    ///
    /// If the schedule has a chunk size of zero.
    ///
    /// ```
    /// use workspan::{Schedule, prelude::*};
    ///
    /// let chunks = (0..10).into_par_iter().schedule(Schedule::Dynamic(4)).fold(|| 0, |n, _| n + 1);
    /// assert_eq!(chunks.collect::<Vec<_>>(), [4, 4, 2]);
    /// ```
    #[track_caller]
    fn schedule(self, schedule: Schedule) -> Scheduled<Self> {
        schedule.check();
        let grain = Grain {
            schedule: Some(schedule),
            ..Grain::default()
        };
        Scheduled { base: self, grain }
    }

    /// Lets the chunks follow the load, as rayon's do: a worker goes on with one chunk until another
    /// takes a part of its items.
    ///
    /// That makes the fewest states for a [`fold`](Self::fold) or [`map_init`](Self::map_init), and
    /// balances any number of workers. In return the grouping differs from run to run, so a sum of
    /// floats may too. A result that cannot show its chunks always runs this way.
    ///
    /// A state keeps its fixed chunks if the size of those is given, or if a method that needs
    /// positions, such as `zip`, comes after the one that makes it.
    ///
    /// ```
    /// use workspan::prelude::*;
    ///
    /// let bytes = vec![7_u8; 100_000];
    /// let count = |mut bins: Vec<u32>, &byte: &u8| {
    ///     bins[usize::from(byte)] += 1;
    ///     bins
    /// };
    /// let parts = bytes.par_iter().with_adaptive_chunks().fold(|| vec![0; 256], count);
    /// assert_eq!(parts.map(|bins| bins[7]).sum::<u32>(), 100_000);
    /// ```
    fn with_adaptive_chunks(self) -> Scheduled<Self> {
        let grain = Grain {
            is_adaptive: true,
            ..Grain::default()
        };
        Scheduled { base: self, grain }
    }

    /// Replaces each item by what `map` makes of it.
    fn map<F, R>(self, map: F) -> Map<Self, F>
    where
        F: Fn(Self::Item) -> R + Sync + Send,
        R: Send,
    {
        Staged::new(self, stages::Mapping(map))
    }

    /// A [`map`](Self::map) with scratch state, which `init` makes once for each chunk.
    fn map_init<F, INIT, T, R>(self, init: INIT, map: F) -> MapInit<Self, INIT, F>
    where
        F: Fn(&mut T, Self::Item) -> R + Sync + Send,
        INIT: Fn() -> T + Sync + Send,
        R: Send,
    {
        Staged::new(self, stages::MappingWith(init, map))
    }

    /// A [`map`](Self::map) with a clone of `state` for each chunk.
    fn map_with<F, T, R>(self, state: T, map: F) -> MapInit<Self, stages::Clones<T>, F>
    where
        F: Fn(&mut T, Self::Item) -> R + Sync + Send,
        T: Send + Clone,
        R: Send,
    {
        Staged::new(self, stages::MappingWith(stages::Clones::of(state), map))
    }

    /// Clones each borrowed item.
    fn cloned<'a, T>(self) -> Cloned<Self>
    where
        T: 'a + Clone + Send,
        Self: ParallelIterator<Item = &'a T>,
    {
        Staged::new(self, stages::Cloning)
    }

    /// Copies each borrowed item.
    fn copied<'a, T>(self) -> Copied<Self>
    where
        T: 'a + Copy + Send,
        Self: ParallelIterator<Item = &'a T>,
    {
        Staged::new(self, stages::Cloning)
    }

    /// Shows each item to `inspect` and passes it on.
    fn inspect<F>(self, inspect: F) -> Inspect<Self, F>
    where
        F: Fn(&Self::Item) + Sync + Send,
    {
        Staged::new(self, stages::Inspecting(inspect))
    }

    /// Keeps the items that `keep` accepts.
    fn filter<P>(self, keep: P) -> Filter<Self, P>
    where
        P: Fn(&Self::Item) -> bool + Sync + Send,
    {
        Staged::new(self, stages::Filtering(keep))
    }

    /// Maps each item, and keeps the results that are `Some`.
    fn filter_map<P, R>(self, map: P) -> FilterMap<Self, P>
    where
        P: Fn(Self::Item) -> Option<R> + Sync + Send,
        R: Send,
    {
        Staged::new(self, stages::FilterMapping(map))
    }

    /// Replaces each item by the items of a parallel iterator.
    fn flat_map<F, J>(self, map: F) -> FlatMap<Self, F>
    where
        F: Fn(Self::Item) -> J + Sync + Send,
        J: IntoParallelIterator,
    {
        FlatMap { base: self, map }
    }

    /// Replaces each item by the items of a sequential iterator.
    fn flat_map_iter<F, J>(self, map: F) -> FlatMapIter<Self, F>
    where
        F: Fn(Self::Item) -> J + Sync + Send,
        J: IntoIterator<Item: Send>,
    {
        Staged::new(self, stages::FlatMapping(map))
    }

    /// Joins items that are themselves parallel iterators.
    fn flatten(self) -> Flatten<Self>
    where
        Self::Item: IntoParallelIterator,
    {
        FlatMap {
            base: self,
            map: Itself,
        }
    }

    /// Joins items that are sequential iterators.
    fn flatten_iter(self) -> FlattenIter<Self>
    where
        Self::Item: IntoIterator<Item: Send>,
    {
        Staged::new(self, stages::Flattening)
    }

    /// Follows these items with those of `other`.
    fn chain<J>(self, other: J) -> Chain<Self, J::Iter>
    where
        J: IntoParallelIterator<Item = Self::Item>,
    {
        Chain(self, other.into_par_iter())
    }

    /// Folds each chunk into one item, starting from `identity()`.
    ///
    /// ```
    /// use workspan::prelude::*;
    ///
    /// let sums = [200_u8; 1000].into_par_iter().fold(|| 0, |sum, byte| sum + u32::from(byte));
    /// assert_eq!(sums.sum::<u32>(), 200_000);
    /// ```
    fn fold<T, ID, F>(self, identity: ID, fold: F) -> Fold<Self, ID, F>
    where
        F: Fn(T, Self::Item) -> T + Sync + Send,
        ID: Fn() -> T + Sync + Send,
        T: Send,
    {
        Staged::new(self, stages::Folding(identity, fold))
    }

    /// A [`fold`](Self::fold) that starts each chunk from a clone of `start`.
    fn fold_with<F, T>(self, start: T, fold: F) -> Fold<Self, stages::Clones<T>, F>
    where
        F: Fn(T, Self::Item) -> T + Sync + Send,
        T: Send + Clone,
    {
        Staged::new(self, stages::Folding(stages::Clones::of(start), fold))
    }

    /// A [`fold`](Self::fold) in which an error ends its chunk and becomes that chunk's item.
    fn try_fold<T, R, ID, F>(self, identity: ID, fold: F) -> impl ParallelIterator<Item = R>
    where
        F: Fn(T, Self::Item) -> R + Sync + Send,
        ID: Fn() -> T + Sync + Send,
        R: Try<Value = T> + Send,
    {
        Staged::new(self, stages::TryFolding(identity, fold))
    }

    /// A [`try_fold`](Self::try_fold) that starts each chunk from a clone of `start`.
    fn try_fold_with<F, T, R>(self, start: T, fold: F) -> impl ParallelIterator<Item = R>
    where
        F: Fn(T, Self::Item) -> R + Sync + Send,
        R: Try<Value = T> + Send,
        T: Clone + Send,
    {
        Staged::new(self, stages::TryFolding(stages::Clones::of(start), fold))
    }

    /// Unwraps items until any of them is `None`. Which of the others get through is unspecified.
    fn while_some<T>(self) -> impl ParallelIterator<Item = T>
    where
        Self: ParallelIterator<Item = Option<T>>,
        T: Send,
    {
        Until::new(self, |_: &Region, item| item)
    }

    /// Calls `body` with each item.
    #[track_caller]
    fn for_each<F>(self, body: F)
    where
        F: Fn(Self::Item) + Sync + Send,
    {
        run(self, &reduce::ForEach(body));
    }

    /// A [`for_each`](Self::for_each) with a clone of `state` for each run of items on one thread.
    #[track_caller]
    fn for_each_with<F, T>(self, state: T, body: F)
    where
        F: Fn(&mut T, Self::Item) + Sync + Send,
        T: Send + Clone,
    {
        stages::with_unseen_state(self, stages::Clones::of(state), body).for_each(drop);
    }

    /// A [`for_each`](Self::for_each) with scratch state, which `init` makes for each run of items on
    /// one thread.
    #[track_caller]
    fn for_each_init<F, INIT, T>(self, init: INIT, body: F)
    where
        F: Fn(&mut T, Self::Item) + Sync + Send,
        INIT: Fn() -> T + Sync + Send,
    {
        stages::with_unseen_state(self, init, body).for_each(drop);
    }

    /// Calls `body` with each item. It returns a `Result`, `Option` or `ControlFlow`, and the first
    /// failure in time cancels the rest and is returned.
    ///
    /// ```
    /// use workspan::prelude::*;
    ///
    /// let checked = (0..u64::MAX).into_par_iter().try_for_each(|n| if n == 77 { Err(n) } else { Ok(()) });
    /// assert_eq!(checked, Err(77));
    /// ```
    #[track_caller]
    fn try_for_each<F, R>(self, body: F) -> R
    where
        F: Fn(Self::Item) -> R + Sync + Send,
        R: Try<Value = ()> + Send,
    {
        R::from_result(until::collect_values(self.map(body)))
    }

    /// A [`try_for_each`](Self::try_for_each) with a clone of `state` for each run of items.
    #[track_caller]
    fn try_for_each_with<F, T, R>(self, state: T, body: F) -> R
    where
        F: Fn(&mut T, Self::Item) -> R + Sync + Send,
        T: Send + Clone,
        R: Try<Value = ()> + Send,
    {
        let results = stages::with_unseen_state(self, stages::Clones::of(state), body);
        R::from_result(until::collect_values(results))
    }

    /// A [`try_for_each`](Self::try_for_each) with scratch state for each run of items.
    #[track_caller]
    fn try_for_each_init<F, INIT, T, R>(self, init: INIT, body: F) -> R
    where
        F: Fn(&mut T, Self::Item) -> R + Sync + Send,
        INIT: Fn() -> T + Sync + Send,
        R: Try<Value = ()> + Send,
    {
        let results = stages::with_unseen_state(self, init, body);
        R::from_result(until::collect_values(results))
    }

    /// Combines the items in order. `combine` must be associative, with `identity()` as its neutral
    /// value. It need not be commutative.
    ///
    /// ```
    /// use workspan::prelude::*;
    ///
    /// let digits = (0..10).into_par_iter().map(|n| n.to_string()).reduce(String::new, |a, b| a + &b);
    /// assert_eq!(digits, "0123456789");
    /// ```
    #[track_caller]
    fn reduce<F, ID>(self, identity: ID, combine: F) -> Self::Item
    where
        F: Fn(Self::Item, Self::Item) -> Self::Item + Sync + Send,
        ID: Fn() -> Self::Item + Sync + Send,
    {
        run(self, &reduce::ReduceFrom(&identity, combine)).unwrap_or_else(&identity)
    }

    /// A [`reduce`](Self::reduce) without a neutral value. It gives `None` if there are no items.
    #[track_caller]
    fn reduce_with<F>(self, combine: F) -> Option<Self::Item>
    where
        F: Fn(Self::Item, Self::Item) -> Self::Item + Sync + Send,
    {
        run(self, &reduce::Reduce::<F, false>(combine))
    }

    /// A [`reduce`](Self::reduce) in which items and `combine` may fail. The first failure in time
    /// cancels the rest and is returned.
    #[track_caller]
    fn try_reduce<T, F, ID>(self, identity: ID, combine: F) -> Self::Item
    where
        F: Fn(T, T) -> Self::Item + Sync + Send,
        ID: Fn() -> T + Sync + Send,
        Self::Item: Try<Value = T>,
    {
        self.try_reduce_with(combine)
            .unwrap_or_else(|| Try::from_result(Ok(identity())))
    }

    /// A [`try_reduce`](Self::try_reduce) that gives `None` if there are no items.
    #[track_caller]
    fn try_reduce_with<T, F>(self, combine: F) -> Option<Self::Item>
    where
        F: Fn(T, T) -> Self::Item + Sync + Send,
        Self::Item: Try<Value = T>,
    {
        reduce::try_reduce(self, combine)
    }

    /// Adds the items up. Floats give the same bits on any number of workers.
    #[track_caller]
    fn sum<S>(self) -> S
    where
        S: Send + Sum<Self::Item> + Sum<S>,
    {
        run(self, &reduce::Adding::new()).unwrap_or_else(|| std::iter::empty::<S>().sum())
    }

    /// Multiplies the items. Floats give the same bits on any number of workers.
    #[track_caller]
    fn product<P>(self) -> P
    where
        P: Send + Product<Self::Item> + Product<P>,
    {
        run(self, &reduce::Multiplying::new()).unwrap_or_else(|| std::iter::empty::<P>().product())
    }

    /// Counts the items.
    #[track_caller]
    fn count(self) -> usize {
        self.map(|_| 1_usize).sum()
    }

    /// The least item, and the first of several.
    #[track_caller]
    fn min(self) -> Option<Self::Item>
    where
        Self::Item: Ord,
    {
        run(self, &reduce::Reduce::<_, true>(cmp::min))
    }

    /// The least item by `compare`, and the first of several.
    #[track_caller]
    fn min_by<F>(self, compare: F) -> Option<Self::Item>
    where
        F: Fn(&Self::Item, &Self::Item) -> Ordering + Sync + Send,
    {
        self.reduce_with(|a, b| if compare(&a, &b).is_gt() { b } else { a })
    }

    /// The item with the least key, and the first of several.
    #[track_caller]
    fn min_by_key<K, F>(self, key: F) -> Option<Self::Item>
    where
        K: Ord + Send,
        F: Fn(&Self::Item) -> K + Sync + Send,
    {
        let keyed = self.map(|item| (key(&item), item));
        let least = |a: (K, _), b: (K, _)| if a.0.cmp(&b.0).is_gt() { b } else { a };
        run(keyed, &reduce::Reduce::<_, true>(least)).map(|(_, item)| item)
    }

    /// The greatest item, and the last of several.
    #[track_caller]
    fn max(self) -> Option<Self::Item>
    where
        Self::Item: Ord,
    {
        run(self, &reduce::Reduce::<_, true>(cmp::max))
    }

    /// The greatest item by `compare`, and the last of several.
    #[track_caller]
    fn max_by<F>(self, compare: F) -> Option<Self::Item>
    where
        F: Fn(&Self::Item, &Self::Item) -> Ordering + Sync + Send,
    {
        self.reduce_with(|a, b| if compare(&a, &b).is_gt() { a } else { b })
    }

    /// The item with the greatest key, and the last of several.
    #[track_caller]
    fn max_by_key<K, F>(self, key: F) -> Option<Self::Item>
    where
        K: Ord + Send,
        F: Fn(&Self::Item) -> K + Sync + Send,
    {
        let keyed = self.map(|item| (key(&item), item));
        let greatest = |a: (K, _), b: (K, _)| if a.0.cmp(&b.0).is_gt() { a } else { b };
        run(keyed, &reduce::Reduce::<_, true>(greatest)).map(|(_, item)| item)
    }

    search::methods!();

    /// Builds a collection from the items, in order. Collecting to `Result` or `Option` ends with
    /// the first failure in time.
    ///
    /// ```
    /// use workspan::prelude::*;
    ///
    /// let numbers: Result<Vec<u8>, _> = "1\n2\n3".par_lines().map(str::parse).collect();
    /// assert_eq!(numbers, Ok(vec![1, 2, 3]));
    /// ```
    #[track_caller]
    fn collect<C>(self) -> C
    where
        C: FromParallelIterator<Self::Item>,
    {
        C::from_par_iter(self)
    }

    /// Builds one collection from the first halves of pairs and one from the second, in order.
    #[track_caller]
    fn unzip<A, B, FromA, FromB>(self) -> (FromA, FromB)
    where
        Self: ParallelIterator<Item = (A, B)>,
        FromA: Default + Send + ParallelExtend<A>,
        FromB: Default + Send + ParallelExtend<B>,
        A: Send,
        B: Send,
    {
        let mut both = <(FromA, FromB)>::default();
        both.par_extend(self);
        both
    }

    /// Builds one collection from the items that pass `test` and one from the others, in order.
    #[track_caller]
    fn partition<A, B, P>(self, test: P) -> (A, B)
    where
        A: Default + Send + ParallelExtend<Self::Item>,
        B: Default + Send + ParallelExtend<Self::Item>,
        P: Fn(&Self::Item) -> bool + Sync + Send,
    {
        self.partition_map(|item| match test(&item) {
            true => Either::Left(item),
            false => Either::Right(item),
        })
    }

    /// Builds one collection from what `deal` puts on the left and one from the right, in order.
    #[track_caller]
    fn partition_map<A, B, F, L, R>(self, deal: F) -> (A, B)
    where
        A: Default + Send + ParallelExtend<L>,
        B: Default + Send + ParallelExtend<R>,
        F: Fn(Self::Item) -> Either<L, R> + Sync + Send,
        L: Send,
        R: Send,
    {
        let mut both = <(A, B)>::default();
        collect::extend_both(&mut both, self, |left, right, item| match deal(item) {
            Either::Left(item) => left.push(item),
            Either::Right(item) => right.push(item),
        });
        both
    }
}
