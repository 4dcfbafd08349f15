//! The traits that lead into and out of parallel iterators. Your own types may implement them.

use super::ParallelIterator;
use super::adaptors::nested::feed_each;
use super::grain::Grain;
use super::plumbing::{Consumer, Place};

/// A value that can become a parallel iterator.
///
/// ```
/// use workspan::prelude::*;
///
/// struct Deck(Vec<u32>);
///
/// impl IntoParallelIterator for Deck {
///     type Item = u32;
///     type Iter = workspan::iter::IntoIter<u32>;
///
///     fn into_par_iter(self) -> Self::Iter {
///         self.0.into_par_iter()
///     }
/// }
/// assert_eq!(Deck(vec![3, 9, 4]).into_par_iter().max(), Some(9));
/// ```
pub trait IntoParallelIterator {
    /// The type of the items.
    type Item: Send;
    /// The iterator that the value becomes.
    type Iter: ParallelIterator<Item = Self::Item>;

    /// Turns the value into a parallel iterator.
    fn into_par_iter(self) -> Self::Iter;

    /// Adds the items of all these values to `output`, for a `flat_map`.
    #[doc(hidden)]
    #[inline]
    fn feed_flattened<C: Consumer<Self::Item>>(
        inners: impl Iterator<Item = Self>,
        place: Place<'_>,
        grain: Grain,
        consumer: &C,
        output: &mut Option<C::Output>,
    ) where
        Self: Sized,
    {
        feed_each(inners, place, grain, consumer, output);
    }
}

impl<I: ParallelIterator> IntoParallelIterator for I {
    type Item = I::Item;
    type Iter = I;

    fn into_par_iter(self) -> I {
        self
    }
}

/// Gives `par_iter` to every `T` for which `&T` is [`IntoParallelIterator`].
pub trait IntoParallelRefIterator<'data> {
    /// The type of the items, usually a shared reference.
    type Item: Send + 'data;
    /// The borrowing iterator.
    type Iter: ParallelIterator<Item = Self::Item>;

    /// Iterates in parallel over borrowed items.
    fn par_iter(&'data self) -> Self::Iter;
}

impl<'data, T: ?Sized + 'data> IntoParallelRefIterator<'data> for T
where
    &'data T: IntoParallelIterator,
{
    type Item = <&'data T as IntoParallelIterator>::Item;
    type Iter = <&'data T as IntoParallelIterator>::Iter;

    fn par_iter(&'data self) -> Self::Iter {
        self.into_par_iter()
    }
}

/// Gives `par_iter_mut` to every `T` for which `&mut T` is [`IntoParallelIterator`].
pub trait IntoParallelRefMutIterator<'data> {
    /// The type of the items, usually a mutable reference.
    type Item: Send + 'data;
    /// The borrowing iterator.
    type Iter: ParallelIterator<Item = Self::Item>;

    /// Iterates in parallel over mutably borrowed items.
    fn par_iter_mut(&'data mut self) -> Self::Iter;
}

impl<'data, T: ?Sized + 'data> IntoParallelRefMutIterator<'data> for T
where
    &'data mut T: IntoParallelIterator,
{
    type Item = <&'data mut T as IntoParallelIterator>::Item;
    type Iter = <&'data mut T as IntoParallelIterator>::Iter;

    fn par_iter_mut(&'data mut self) -> Self::Iter {
        self.into_par_iter()
    }
}

/// A type that [`collect`](ParallelIterator::collect) can build.
pub trait FromParallelIterator<T: Send> {
    /// Builds a value from the items, as if they came one by one in order.
    #[track_caller]
    fn from_par_iter<I: IntoParallelIterator<Item = T>>(items: I) -> Self;
}

/// A collection that can take in the items of a parallel iterator.
///
/// ```
/// use workspan::prelude::*;
///
/// let mut values = vec![7];
/// values.par_extend(0..3);
/// assert_eq!(values, [7, 0, 1, 2]);
/// ```
pub trait ParallelExtend<T: Send> {
    /// Adds the items in order. If the iterator panics, a standard collection gains none of them.
    #[track_caller]
    fn par_extend<I: IntoParallelIterator<Item = T>>(&mut self, items: I);
}
