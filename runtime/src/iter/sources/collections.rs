//! The standard collections other than vectors and slices, and tuples of sources.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};

use crate::iter::adaptors::nested::has_at_most;
use crate::iter::{
    Chain, IndexedParallelIterator, IntoIter, IntoParallelIterator, Iter, IterMut, Map,
    ParallelIterator, Zip,
};

/// The collection has no way to be cut, so one thread gathers its items or references in a vector.
macro_rules! gathered {
    ($([$($generics:tt)*] $source:ty: $item:ty;)+) => {$(
        impl<$($generics)*> IntoParallelIterator for $source {
            type Item = $item;
            type Iter = IntoIter<$item>;

            fn into_par_iter(self) -> Self::Iter {
                Vec::from_iter(self).into_par_iter()
            }
        }
    )+};
}

gathered! {
    [T: Send] Box<[T]>: T;
    [T: Send] VecDeque<T>: T;
    [T: Send] LinkedList<T>: T;
    ['a, T: Sync] &'a LinkedList<T>: &'a T;
    ['a, T: Send] &'a mut LinkedList<T>: &'a mut T;
    [T: Send] BinaryHeap<T>: T;
    ['a, T: Sync] &'a BinaryHeap<T>: &'a T;
    [T: Send] BTreeSet<T>: T;
    ['a, T: Sync] &'a BTreeSet<T>: &'a T;
    [T: Send, S] HashSet<T, S>: T;
    ['a, T: Sync, S] &'a HashSet<T, S>: &'a T;
    [K: Send, V: Send] BTreeMap<K, V>: (K, V);
    ['a, K: Sync, V: Sync] &'a BTreeMap<K, V>: (&'a K, &'a V);
    ['a, K: Sync, V: Send] &'a mut BTreeMap<K, V>: (&'a K, &'a mut V);
    [K: Send, V: Send, S] HashMap<K, V, S>: (K, V);
    ['a, K: Sync, V: Sync, S] &'a HashMap<K, V, S>: (&'a K, &'a V);
    ['a, K: Sync, V: Send, S] &'a mut HashMap<K, V, S>: (&'a K, &'a mut V);
}

impl<T: Send, const N: usize> IntoParallelIterator for [T; N] {
    type Item = T;
    type Iter = IntoIter<T>;

    fn into_par_iter(self) -> IntoIter<T> {
        Vec::from(self).into_par_iter()
    }

    has_at_most!(N);
}

impl<'a, T: Sync> IntoParallelIterator for &'a VecDeque<T> {
    type Item = &'a T;
    type Iter = Chain<Iter<'a, T>, Iter<'a, T>>;

    fn into_par_iter(self) -> Self::Iter {
        let (front, back) = self.as_slices();
        front.into_par_iter().chain(back)
    }
}

impl<'a, T: Send> IntoParallelIterator for &'a mut VecDeque<T> {
    type Item = &'a mut T;
    type Iter = Chain<IterMut<'a, T>, IterMut<'a, T>>;

    fn into_par_iter(self) -> Self::Iter {
        let (front, back) = self.as_mut_slices();
        front.into_par_iter().chain(back)
    }
}

impl<A, B> IntoParallelIterator for (A, B)
where
    A: IntoParallelIterator<Iter: IndexedParallelIterator>,
    B: IntoParallelIterator<Iter: IndexedParallelIterator>,
{
    type Item = (A::Item, B::Item);
    type Iter = Zip<A::Iter, B::Iter>;

    fn into_par_iter(self) -> Self::Iter {
        self.0.into_par_iter().zip(self.1)
    }
}

impl<A, B, C> IntoParallelIterator for (A, B, C)
where
    A: IntoParallelIterator<Iter: IndexedParallelIterator>,
    B: IntoParallelIterator<Iter: IndexedParallelIterator>,
    C: IntoParallelIterator<Iter: IndexedParallelIterator>,
{
    type Item = (A::Item, B::Item, C::Item);
    type Iter =
        Map<Zip<Zip<A::Iter, B::Iter>, C::Iter>, fn(((A::Item, B::Item), C::Item)) -> Self::Item>;

    fn into_par_iter(self) -> Self::Iter {
        let nested = self.0.into_par_iter().zip(self.1).zip(self.2);
        nested.map(|((a, b), c)| (a, b, c))
    }
}
