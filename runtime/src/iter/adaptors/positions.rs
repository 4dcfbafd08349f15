//! Adaptors that work on positions. Each type serves as its own [`Part`], over its base's.

use crate::iter::grain::Grain;
use crate::iter::plumbing::{Items, Part, driven_by_part};
use crate::iter::{IndexedParallelIterator, ParallelIterator};

/// The iterator of [`enumerate`](IndexedParallelIterator::enumerate).
#[derive(Clone, Debug)]
#[must_use = "an iterator does nothing until it is consumed"]
pub struct Enumerate<I> {
    pub(in crate::iter) base: I,
    pub(in crate::iter) first: usize,
}

impl<I: IndexedParallelIterator> ParallelIterator for Enumerate<I> {
    type Item = (usize, I::Item);

    driven_by_part!();

    fn opt_len(&self) -> Option<usize> {
        self.base.opt_len()
    }
}

impl<I: IndexedParallelIterator> IndexedParallelIterator for Enumerate<I> {
    fn part(&mut self) -> impl Part<Item = Self::Item> {
        Enumerate {
            base: self.base.part(),
            first: self.first,
        }
    }

    fn grain(&self) -> Grain {
        self.base.grain()
    }
}

impl<P: Part> Part for Enumerate<P> {
    type Item = (usize, P::Item);

    fn size(&self) -> usize {
        self.base.size()
    }

    #[inline]
    fn copy(&self) -> Option<Self> {
        Some(Self {
            base: self.base.copy()?,
            first: self.first,
        })
    }

    fn cut(self, at: usize) -> (Self, Self) {
        let (left, right) = self.base.cut(at);
        let from = |base, first| Self { base, first };
        (from(left, self.first), from(right, self.first + at))
    }

    #[inline]
    fn items(self) -> impl Items<Self::Item> {
        let first = self.first;
        self.base
            .items()
            .enumerate()
            .map(move |(at, item)| (first + at, item))
    }
}

/// The iterator of [`rev`](IndexedParallelIterator::rev).
#[derive(Clone, Debug)]
#[must_use = "an iterator does nothing until it is consumed"]
pub struct Rev<I>(pub(in crate::iter) I);

impl<I: IndexedParallelIterator> ParallelIterator for Rev<I> {
    type Item = I::Item;

    driven_by_part!();

    fn opt_len(&self) -> Option<usize> {
        self.0.opt_len()
    }
}

impl<I: IndexedParallelIterator> IndexedParallelIterator for Rev<I> {
    fn part(&mut self) -> impl Part<Item = I::Item> {
        Rev(self.0.part())
    }

    fn grain(&self) -> Grain {
        self.0.grain()
    }
}

impl<P: Part> Part for Rev<P> {
    type Item = P::Item;

    fn size(&self) -> usize {
        self.0.size()
    }

    #[inline]
    fn copy(&self) -> Option<Self> {
        self.0.copy().map(Self)
    }

    fn cut(self, at: usize) -> (Self, Self) {
        let rest = self.size() - at;
        let (left, right) = self.0.cut(rest);
        (Self(right), Self(left))
    }

    #[inline]
    fn items(self) -> impl Items<P::Item> {
        self.0.items().rev()
    }
}

/// Defines an adaptor that makes one item of every `size` items.
macro_rules! grouping {
    ($(#[$doc:meta])* $name:ident<$base:ident> => $item:ty, |$part:ident, $size:ident| $items:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        #[must_use = "an iterator does nothing until it is consumed"]
        pub struct $name<I> {
            pub(in crate::iter) base: I,
            pub(in crate::iter) size: usize,
        }

        impl<$base: IndexedParallelIterator> ParallelIterator for $name<$base> {
            type Item = $item;

            driven_by_part!();

            fn opt_len(&self) -> Option<usize> {
                Some(self.base.len().div_ceil(self.size))
            }
        }

        impl<$base: IndexedParallelIterator> IndexedParallelIterator for $name<$base> {
            fn part(&mut self) -> impl Part<Item = $item> {
                $name { base: self.base.part(), size: self.size }
            }

            fn grain(&self) -> Grain {
                let grain = self.base.grain();
                Grain {
                    min_len: grain.min_len.div_ceil(self.size),
                    max_len: grain.max_len.map(|max_len| max_len / self.size),
                    ..grain
                }
            }
        }

        impl<$base: Part> Part for $name<$base> {
            type Item = $item;

            fn size(&self) -> usize {
                self.base.size().div_ceil(self.size)
            }

            #[inline]
            fn copy(&self) -> Option<Self> {
                Some(Self { base: self.base.copy()?, size: self.size })
            }

            fn cut(self, at: usize) -> (Self, Self) {
                let Self { base, size } = self;
                let at = at.saturating_mul(size).min(base.size());
                let (left, right) = base.cut(at);
                (Self { base: left, size }, Self { base: right, size })
            }

            fn items(self) -> impl Items<$item> {
                let Self { base: $part, size: $size } = self;
                $items
            }
        }
    };
}

grouping! {
    /// The iterator of [`step_by`](IndexedParallelIterator::step_by).
    StepBy<I> => I::Item, |part, step| part.items().step_by(step)
}

grouping! {
    /// The iterator of [`chunks`](IndexedParallelIterator::chunks).
    Chunks<I> => Vec<I::Item>, |part, size| Batches { items: part.items(), size }
}

struct Batches<I> {
    items: I,
    size: usize,
}

impl<I: ExactSizeIterator> Iterator for Batches<I> {
    type Item = Vec<I::Item>;

    fn next(&mut self) -> Option<Self::Item> {
        (self.items.len() != 0).then(|| self.items.by_ref().take(self.size).collect())
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.items.len().div_ceil(self.size);
        (len, Some(len))
    }
}

impl<I: ExactSizeIterator + DoubleEndedIterator> DoubleEndedIterator for Batches<I> {
    fn next_back(&mut self) -> Option<Self::Item> {
        let len = self.items.len().checked_sub(1)? % self.size + 1;
        let mut batch: Vec<_> = self.items.by_ref().rev().take(len).collect();
        batch.reverse();
        Some(batch)
    }
}

impl<I: ExactSizeIterator> ExactSizeIterator for Batches<I> {}
