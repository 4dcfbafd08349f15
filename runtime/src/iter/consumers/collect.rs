//! `collect` and `par_extend` for the standard types.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::rc::Rc;
use std::sync::Arc;

use super::gather::{dealt, gathered};
use super::in_place;
use crate::iter::adaptors::until::collect_values;
use crate::iter::{FromParallelIterator, IntoParallelIterator, ParallelExtend, ParallelIterator};

impl<T: Send> ParallelExtend<T> for Vec<T> {
    fn par_extend<I: IntoParallelIterator<Item = T>>(&mut self, items: I) {
        let items = items.into_par_iter();
        match items.opt_len() {
            Some(len) => in_place::extend(self, len, items),
            None => in_place::append(self, gathered(items)),
        }
    }
}

/// Makes the items in parallel and inserts them in order, after the `reserve` method if one is named.
macro_rules! extend_in_order {
    ($([$($generics:tt)*] $collection:ty: $item:ty $(, $reserve:ident)?;)+) => {$(
        impl<$($generics)*> ParallelExtend<$item> for $collection {
            fn par_extend<I: IntoParallelIterator<Item = $item>>(&mut self, items: I) {
                let pieces: Vec<Vec<$item>> = gathered(items.into_par_iter());
                $(self.$reserve(pieces.iter().map(Vec::len).sum());)?
                pieces.into_iter().for_each(|piece| self.extend(piece));
            }
        }
    )+};
}

extend_in_order! {
    [T: Send] VecDeque<T>: T, reserve;
    [T: Send] LinkedList<T>: T;
    [T: Send + Ord] BinaryHeap<T>: T, reserve;
    [T: Send + Ord] BTreeSet<T>: T;
    [K: Send + Ord, V: Send] BTreeMap<K, V>: (K, V);
    [T: Send + Eq + Hash, S: BuildHasher] HashSet<T, S>: T, reserve;
    [K: Send + Eq + Hash, V: Send, S: BuildHasher] HashMap<K, V, S>: (K, V), reserve;
    ['a, T: Sync + Copy] VecDeque<T>: &'a T, reserve;
    ['a, T: Sync + Copy] LinkedList<T>: &'a T;
    ['a, T: Sync + Copy + Ord] BinaryHeap<T>: &'a T, reserve;
    ['a, T: Sync + Copy + Ord] BTreeSet<T>: &'a T;
    ['a, K: Sync + Copy + Ord, V: Sync + Copy] BTreeMap<K, V>: (&'a K, &'a V);
    ['a, T: Sync + Copy + Eq + Hash, S: BuildHasher] HashSet<T, S>: &'a T, reserve;
    ['a, K: Sync + Copy + Eq + Hash, V: Sync + Copy, S: BuildHasher] HashMap<K, V, S>: (&'a K, &'a V), reserve;
}

macro_rules! extend_text {
    ($([$($generics:tt)*] $item:ty;)+) => {$(
        impl<$($generics)*> ParallelExtend<$item> for String {
            fn par_extend<I: IntoParallelIterator<Item = $item>>(&mut self, items: I) {
                let pieces: Vec<String> = gathered(items.into_par_iter());
                self.reserve(pieces.iter().map(String::len).sum());
                self.extend(pieces);
            }
        }
    )+};
}

extend_text! {
    [] char;
    ['a] &'a char;
    ['a] &'a str;
    [] String;
    [] Box<str>;
    ['a] Cow<'a, str>;
}

impl<'a, T: Copy + Send + Sync> ParallelExtend<&'a T> for Vec<T> {
    fn par_extend<I: IntoParallelIterator<Item = &'a T>>(&mut self, items: I) {
        self.par_extend(items.into_par_iter().copied());
    }
}

impl ParallelExtend<()> for () {
    fn par_extend<I: IntoParallelIterator<Item = ()>>(&mut self, items: I) {
        items.into_par_iter().for_each(drop);
    }
}

impl<A: Send, B: Send, FromA: ParallelExtend<A>, FromB: ParallelExtend<B>> ParallelExtend<(A, B)>
    for (FromA, FromB)
{
    fn par_extend<I: IntoParallelIterator<Item = (A, B)>>(&mut self, pairs: I) {
        extend_both(self, pairs.into_par_iter(), |left, right, (a, b)| {
            left.push(a);
            right.push(b);
        });
    }
}

/// Extends two collections by what `deal` puts on each side.
#[track_caller]
pub(in crate::iter) fn extend_both<I: ParallelIterator, A: Send, B: Send>(
    both: &mut (impl ParallelExtend<A>, impl ParallelExtend<B>),
    items: I,
    deal: impl Fn(&mut Vec<A>, &mut Vec<B>, I::Item) + Send + Sync,
) {
    let (left_pieces, right_pieces) = dealt(items, deal);
    let (mut left, mut right) = (Vec::new(), Vec::new());
    in_place::append(&mut left, left_pieces);
    both.0.par_extend(left);
    in_place::append(&mut right, right_pieces);
    both.1.par_extend(right);
}

macro_rules! collect_by_extending {
    ($([$($generics:tt)*] $collection:ty: $item:ty;)+) => {$(
        impl<$($generics)*> FromParallelIterator<$item> for $collection {
            fn from_par_iter<I: IntoParallelIterator<Item = $item>>(items: I) -> Self {
                let mut collection = Self::default();
                ParallelExtend::<$item>::par_extend(&mut collection, items);
                collection
            }
        }
    )+};
}

collect_by_extending! {
    [T: Send] Vec<T>: T;
    [T: Send] LinkedList<T>: T;
    [T: Send + Eq + Hash, S: BuildHasher + Default] HashSet<T, S>: T;
    [K: Send + Eq + Hash, V: Send, S: BuildHasher + Default] HashMap<K, V, S>: (K, V);
    [A: Send, B: Send, L: Default + ParallelExtend<A>, R: Default + ParallelExtend<B>] (L, R): (A, B);
    [] (): ();
    [] String: char;
    ['a] String: &'a char;
    ['a] String: &'a str;
    [] String: String;
    [] String: Box<str>;
    ['a] String: Cow<'a, str>;
}

/// For the types that are built fastest from a whole vector.
macro_rules! collect_through_vec {
    ($([$($generics:tt)*] $collection:ty: $item:ty, $convert:ident;)+) => {$(
        impl<$($generics)*> FromParallelIterator<$item> for $collection {
            fn from_par_iter<I: IntoParallelIterator<Item = $item>>(items: I) -> Self {
                Self::$convert(Vec::<$item>::from_par_iter(items))
            }
        }
    )+};
}

collect_through_vec! {
    [T: Send] VecDeque<T>: T, from;
    [T: Send] Box<[T]>: T, from;
    [T: Send] Rc<[T]>: T, from;
    [T: Send] Arc<[T]>: T, from;
    [T: Send + Ord] BinaryHeap<T>: T, from;
    [T: Send + Ord] BTreeSet<T>: T, from_iter;
    [K: Send + Ord, V: Send] BTreeMap<K, V>: (K, V), from_iter;
}

impl<T: Send, E: Send, C: FromParallelIterator<T>> FromParallelIterator<Result<T, E>>
    for Result<C, E>
{
    fn from_par_iter<I: IntoParallelIterator<Item = Result<T, E>>>(items: I) -> Self {
        collect_values(items.into_par_iter())
    }
}

impl<T: Send, C: FromParallelIterator<T>> FromParallelIterator<Option<T>> for Option<C> {
    fn from_par_iter<I: IntoParallelIterator<Item = Option<T>>>(items: I) -> Self {
        collect_values(items.into_par_iter()).ok()
    }
}
