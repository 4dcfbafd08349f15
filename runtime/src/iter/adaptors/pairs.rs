//! Two iterators side by side, or one after the other.

use crate::iter::drive::bounded;
use crate::iter::grain::Grain;
use crate::iter::plumbing::{Consumer, Items, Part, Place, driven_by_part};
use crate::iter::{IndexedParallelIterator, ParallelIterator};
use crate::parallel::tree::fork;

/// The iterator of [`zip`](IndexedParallelIterator::zip).
#[derive(Clone, Debug)]
#[must_use = "an iterator does nothing until it is consumed"]
pub struct Zip<A, B>(pub(in crate::iter) A, pub(in crate::iter) B);

impl<A: IndexedParallelIterator, B: IndexedParallelIterator> ParallelIterator for Zip<A, B> {
    type Item = (A::Item, B::Item);

    driven_by_part!();

    fn opt_len(&self) -> Option<usize> {
        self.0.opt_len().into_iter().chain(self.1.opt_len()).min()
    }
}

impl<A: IndexedParallelIterator, B: IndexedParallelIterator> IndexedParallelIterator for Zip<A, B> {
    fn part(&mut self) -> impl Part<Item = Self::Item> {
        let len = self.len();
        Zip(self.0.part().cut(len).0, self.1.part().cut(len).0)
    }

    fn grain(&self) -> Grain {
        self.0.grain().then(self.1.grain())
    }
}

/// Both sides have the same size.
impl<A: Part, B: Part> Part for Zip<A, B> {
    type Item = (A::Item, B::Item);

    fn size(&self) -> usize {
        self.0.size()
    }

    #[inline]
    fn copy(&self) -> Option<Self> {
        Some(Self(self.0.copy()?, self.1.copy()?))
    }

    fn cut(self, at: usize) -> (Self, Self) {
        let (a, b) = (self.0.cut(at), self.1.cut(at));
        (Self(a.0, b.0), Self(a.1, b.1))
    }

    #[inline]
    fn items(self) -> impl Items<Self::Item> {
        self.0.items().zip(self.1.items())
    }
}

/// The iterator of [`chain`](ParallelIterator::chain).
#[derive(Clone, Debug)]
#[must_use = "an iterator does nothing until it is consumed"]
pub struct Chain<A, B>(pub(in crate::iter) A, pub(in crate::iter) B);

impl<A: ParallelIterator, B: ParallelIterator<Item = A::Item>> ParallelIterator for Chain<A, B> {
    type Item = A::Item;

    fn drive<C: Consumer<A::Item>>(
        self,
        place: Place<'_>,
        grain: Grain,
        consumer: &C,
    ) -> Option<C::Output> {
        let Self(first, second) = self;
        let skipped = first.opt_len().unwrap_or(0);
        let (mut output, later) = bounded(grain, 2, 1, |thieves| {
            fork(
                place,
                thieves,
                C::WANTS,
                |place| first.drive(place, grain, consumer),
                |place| second.drive(place.after(skipped), grain, consumer),
            )
        });
        consumer.add(place, &mut output, later);
        output
    }

    fn opt_len(&self) -> Option<usize> {
        self.0.opt_len()?.checked_add(self.1.opt_len()?)
    }
}

impl<A, B> IndexedParallelIterator for Chain<A, B>
where
    A: IndexedParallelIterator,
    B: IndexedParallelIterator<Item = A::Item>,
{
    fn part(&mut self) -> impl Part<Item = A::Item> {
        Chain(self.0.part(), self.1.part())
    }

    fn grain(&self) -> Grain {
        self.0.grain().then(self.1.grain())
    }
}

impl<A: Part, B: Part<Item = A::Item>> Part for Chain<A, B> {
    type Item = A::Item;

    fn size(&self) -> usize {
        self.0.size().saturating_add(self.1.size())
    }

    #[inline]
    fn copy(&self) -> Option<Self> {
        Some(Self(self.0.copy()?, self.1.copy()?))
    }

    fn cut(self, at: usize) -> (Self, Self) {
        let in_first = at.min(self.0.size());
        let (a, b) = (self.0.cut(in_first), self.1.cut(at - in_first));
        (Self(a.0, b.0), Self(a.1, b.1))
    }

    fn items(self) -> impl Items<A::Item> {
        Counted(self.0.items().chain(self.1.items()))
    }
}

/// An iterator whose size hint is exact, though its type does not say so.
struct Counted<I>(I);

impl<I: Iterator> Iterator for Counted<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }

    fn fold<T, F: FnMut(T, I::Item) -> T>(self, start: T, step: F) -> T {
        self.0.fold(start, step)
    }
}

impl<I: DoubleEndedIterator> DoubleEndedIterator for Counted<I> {
    fn next_back(&mut self) -> Option<I::Item> {
        self.0.next_back()
    }
}

impl<I: Iterator> ExactSizeIterator for Counted<I> {}
