//! Moving items out of a collection that lives on.

use std::collections::{BinaryHeap, HashMap, HashSet, VecDeque};
use std::ops::RangeBounds;

use crate::iter::{IntoIter, IntoParallelIterator};

/// Gives `par_drain` to vectors, deques and strings.
///
/// ```
/// use workspan::prelude::*;
///
/// let mut numbers = vec![1, 2, 3, 4];
/// assert_eq!(numbers.par_drain(1..3).sum::<i32>(), 5);
/// assert_eq!(numbers, [1, 4]);
/// ```
pub trait ParallelDrainRange {
    /// What the collection holds.
    type Item: Send;

    /// Removes the items in `range` at once, and iterates over them. The collection keeps its capacity.
    ///
    /// # Panics
    ///
    /// As the collection's `drain` does.
    fn par_drain(self, range: impl RangeBounds<usize>) -> IntoIter<Self::Item>;
}

/// Gives `par_drain` to maps, sets and heaps.
pub trait ParallelDrainFull {
    /// What the collection holds.
    type Item: Send;

    /// Removes all items at once, and iterates over them. The collection keeps its capacity.
    fn par_drain(self) -> IntoIter<Self::Item>;
}

macro_rules! drained {
    ($trait:ident $arguments:tt: $([$($generics:tt)*] $collection:ty: $item:ty;)+) => {$(
        drained!(@one $trait $arguments [$($generics)*] $collection: $item);
    )+};
    (@one $trait:ident ($($range:ident)?) [$($generics:tt)*] $collection:ty: $item:ty) => {
        impl<$($generics)*> $trait for &mut $collection {
            type Item = $item;

            #[track_caller]
            fn par_drain(self $(, $range: impl RangeBounds<usize>)?) -> IntoIter<$item> {
                Vec::from_iter(self.drain($($range)?)).into_par_iter()
            }
        }
    };
}

drained! { ParallelDrainRange(range):
    [T: Send] Vec<T>: T;
    [T: Send] VecDeque<T>: T;
    [] String: char;
}

drained! { ParallelDrainFull():
    [T: Send] BinaryHeap<T>: T;
    [T: Send, S] HashSet<T, S>: T;
    [K: Send, V: Send, S] HashMap<K, V, S>: (K, V);
}
