//! Items that are parallel iterators themselves.

use crate::iter::grain::Grain;
use crate::iter::plumbing::{Consumer, Place, Wants, pass_on};
use crate::iter::{IntoParallelIterator, ParallelIterator};
use crate::parallel::bound::CHUNKS;

/// The iterator of [`flat_map`](ParallelIterator::flat_map).
#[derive(Clone, Debug)]
#[must_use = "an iterator does nothing until it is consumed"]
pub struct FlatMap<I, F> {
    pub(in crate::iter) base: I,
    pub(in crate::iter) map: F,
}

/// The iterator of [`flatten`](ParallelIterator::flatten).
pub type Flatten<I> = FlatMap<I, Itself>;

/// Turns an item into the inner iterator.
pub trait Expand<T>: Send + Sync {
    type Inner: IntoParallelIterator;

    fn expand(&self, item: T) -> Self::Inner;
}

impl<T, J: IntoParallelIterator, F: Fn(T) -> J + Send + Sync> Expand<T> for F {
    type Inner = J;

    #[inline]
    fn expand(&self, item: T) -> J {
        self(item)
    }
}

#[derive(Clone, Debug)]
pub struct Itself;

impl<T: IntoParallelIterator> Expand<T> for Itself {
    type Inner = T;

    #[inline]
    fn expand(&self, item: T) -> T {
        item
    }
}

impl<I: ParallelIterator, F: Expand<I::Item>> ParallelIterator for FlatMap<I, F> {
    type Item = <F::Inner as IntoParallelIterator>::Item;

    fn drive<C: Consumer<Self::Item>>(
        self,
        place: Place<'_>,
        grain: Grain,
        next: &C,
    ) -> Option<C::Output> {
        let expanding = Expanding {
            map: &self.map,
            outer: grain,
            next,
        };
        self.base.drive(place, grain, &expanding)
    }
}

struct Expanding<'a, F, C> {
    map: &'a F,
    outer: Grain,
    next: &'a C,
}

impl<T, F: Expand<T>, C: Consumer<<F::Inner as IntoParallelIterator>::Item>> Consumer<T>
    for Expanding<'_, F, C>
{
    pass_on!(C: <F::Inner as IntoParallelIterator>::Item);

    #[inline]
    fn feed(
        &self,
        mut place: Place<'_>,
        items: impl Iterator<Item = T>,
        output: &mut Option<C::Output>,
    ) {
        // Whoever sets the size of the chunks may want all of them to wait for each other.
        place.is_long &= self.outer.is_free();
        let grain = Grain {
            is_adaptive: self.outer.is_adaptive,
            min_len: if place.is_long && C::STATE.is_costly(self.next) {
                CHUNKS
            } else {
                0
            },
            ..Grain::default()
        };
        let inners = items.map(|item| self.map.expand(item));
        F::Inner::feed_flattened(inners, place, grain, self.next, output);
    }
}

/// Runs one inner iterator after another.
#[inline]
pub(in crate::iter) fn feed_each<J: IntoParallelIterator, C: Consumer<J::Item>>(
    inners: impl Iterator<Item = J>,
    place: Place<'_>,
    grain: Grain,
    consumer: &C,
    output: &mut Option<C::Output>,
) {
    for inner in inners.map(J::into_par_iter) {
        match place.is_long {
            true => inner.drive_inner(place, grain, consumer, output),
            false => consumer.add(place, output, inner.drive(place, grain, consumer)),
        }
        if place.is_stopped() || (C::WANTS == Wants::First && output.is_some()) {
            break;
        }
    }
}

/// The item of [`IntoParallelIterator`] for a type that has at most `$most` items and can give them
/// one by one. Where they would not be shared out anyway, it then runs as in `flat_map_iter`.
macro_rules! has_at_most {
    ($most:expr) => {
        #[inline]
        fn feed_flattened<C: $crate::iter::plumbing::Consumer<Self::Item>>(
            inners: impl Iterator<Item = Self>,
            place: $crate::iter::plumbing::Place<'_>,
            grain: $crate::iter::grain::Grain,
            consumer: &C,
            output: &mut Option<C::Output>,
        ) {
            if $most <= $crate::iter::plumbing::SHORT
                && place.is_long
                && grain.allows_cuts(consumer)
            {
                consumer.feed(place, inners.flatten(), output);
            } else {
                $crate::iter::adaptors::nested::feed_each(inners, place, grain, consumer, output);
            }
        }
    };
}
pub(in crate::iter) use has_at_most;
