//! Values under keys that never change, in memory that follows their number.
//!
//! Keys are indices into an array, which one late value would keep from shrinking after a burst.
//! So when the array is nearly empty, the *stragglers* move to a map and the array is freed. They
//! move back when it grows over their keys. A key beyond the array's end is a straggler's, so
//! telling the two apart costs only the bounds check.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};
use std::{mem, ptr};

/// An array is freed when at most one in this many of its places is taken.
const SPARSE: usize = 16;

/// The array and its stragglers. The owner keeps track of the vacant places in the array.
#[derive(Debug)]
pub(crate) struct Store<T> {
    array: Box<[T]>,
    #[allow(clippy::box_collection, reason = "one word in the many that have none")]
    stragglers: Option<Box<BTreeMap<usize, T>>>,
}

impl<T> Store<T> {
    pub(crate) const fn new() -> Self {
        let empty = ptr::slice_from_raw_parts_mut(ptr::dangling_mut::<T>(), 0);
        Self {
            // SAFETY: a box is its pointer, and that of an empty slice is aligned and owns no
            // memory. No safe way to make one is `const`.
            array: unsafe { mem::transmute::<*mut [T], Box<[T]>>(empty) },
            stragglers: None,
        }
    }

    /// The length of the array.
    #[inline(always)]
    pub(crate) fn places(&self) -> usize {
        self.array.len()
    }

    /// Lengthens the array. `vacant` fills each new place that no straggler takes, highest first.
    pub(crate) fn grow(&mut self, more: usize, mut vacant: impl FnMut(usize) -> T) {
        let mut array = Vec::from(mem::take(&mut self.array));
        let old = array.len();
        array.reserve_exact(more);
        for key in (old..old + more).rev() {
            array.push(self.take_straggler(key).unwrap_or_else(|| vacant(key)));
        }
        array[old..].reverse();
        self.array = array.into();
    }

    /// Whether it is time to `shrink`, with so many places `taken`. Up to `kept` places stay.
    #[inline(always)]
    pub(crate) fn is_sparse(&self, taken: usize, kept: usize) -> bool {
        self.places() > kept && taken <= self.places() / SPARSE
    }

    /// Frees the array, so that no place is vacant.
    #[cold]
    pub(crate) fn shrink(&mut self, is_taken: impl Fn(&T) -> bool) {
        let array = Vec::from(mem::take(&mut self.array));
        for (key, value) in array.into_iter().enumerate() {
            if is_taken(&value) {
                self.stragglers.get_or_insert_default().insert(key, value);
            }
        }
    }

    /// Removes a value that lies beyond the array.
    #[inline]
    pub(crate) fn take_straggler(&mut self, key: usize) -> Option<T> {
        let stragglers = self.stragglers.as_mut()?;
        let value = stragglers.remove(&key);
        if stragglers.is_empty() {
            self.stragglers = None;
        }
        value
    }

    #[inline(always)]
    pub(crate) fn get(&self, key: usize) -> Option<&T> {
        self.array.get(key).or_else(|| self.straggler(key))
    }

    #[cold]
    #[inline(never)]
    fn straggler(&self, key: usize) -> Option<&T> {
        self.stragglers.as_ref()?.get(&key)
    }

    #[cold]
    #[inline(never)]
    fn straggler_mut(&mut self, key: usize) -> &mut T {
        let value = self.stragglers.as_mut().and_then(|all| all.get_mut(&key));
        value.expect("the key is in use")
    }
}

impl<T> Index<usize> for Store<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, key: usize) -> &T {
        self.get(key).expect("the key is in use")
    }
}

impl<T> IndexMut<usize> for Store<T> {
    #[inline(always)]
    fn index_mut(&mut self, key: usize) -> &mut T {
        if key < self.places() {
            &mut self.array[key]
        } else {
            self.straggler_mut(key)
        }
    }
}

/// A slab that shrinks. It has little room to spare, since there may be millions of values.
pub(crate) struct Table<T> {
    store: Store<Option<T>>,
    vacant: Vec<u32>,
    len: usize,
}

impl<T> Table<T> {
    /// An empty table keeps room for this many values.
    const KEPT: usize = 1024;

    pub(crate) const fn new() -> Self {
        Self {
            store: Store::new(),
            vacant: Vec::new(),
            len: 0,
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub(crate) fn insert(&mut self, value: T) -> usize {
        let key = self.vacant.pop().unwrap_or_else(|| self.grow()) as usize;
        self.store[key] = Some(value);
        self.len += 1;
        key
    }

    /// Gives a vacant key.
    #[cold]
    fn grow(&mut self) -> u32 {
        loop {
            self.store.grow(self.store.places() / 8 + 4, |key| {
                self.vacant.push(key.try_into().expect("too many waiters"));
                None
            });
            if let Some(key) = self.vacant.pop() {
                return key;
            }
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, key: usize) -> T {
        let value = if key < self.store.places() {
            self.vacant.push(key as u32);
            self.store[key].take()
        } else {
            self.store.take_straggler(key).flatten()
        };
        self.len -= 1;
        if self.store.is_sparse(self.len, Self::KEPT) {
            self.store.shrink(Option::is_some);
            self.vacant = Vec::new();
        }
        value.expect("the key is in use")
    }

    #[inline]
    pub(crate) fn get(&self, key: usize) -> Option<&T> {
        self.store.get(key)?.as_ref()
    }

    /// The keys from `first` on, in order, with their values.
    pub(crate) fn iter_from(&self, first: usize) -> impl Iterator<Item = (usize, &T)> {
        let array = self.store.array.iter().enumerate().skip(first);
        let stragglers = self.store.stragglers.iter();
        let stragglers = stragglers.flat_map(move |all| all.range(first..));
        array
            .chain(stragglers.map(|(&key, value)| (key, value)))
            .filter_map(|(key, value)| Some((key, value.as_ref()?)))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, &T)> {
        self.iter_from(0)
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &T> {
        self.iter().map(|(_, value)| value)
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        let Store { array, stragglers } = &mut self.store;
        let stragglers = stragglers.iter_mut().flat_map(|all| all.values_mut());
        array.iter_mut().chain(stragglers).flatten()
    }
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Index<usize> for Table<T> {
    type Output = T;

    #[inline]
    fn index(&self, key: usize) -> &T {
        self.get(key).expect("the key is in use")
    }
}

impl<T> IndexMut<usize> for Table<T> {
    #[inline]
    fn index_mut(&mut self, key: usize) -> &mut T {
        self.store[key].as_mut().expect("the key is in use")
    }
}

#[cfg(all(test, not(workspan_loom)))]
mod tests {
    use super::*;

    #[test]
    fn keys_keep_their_values_through_bursts() {
        let mut random = fastrand::Rng::with_seed(7);
        let (mut table, mut expected) = (Table::new(), Vec::new());
        for _ in 0..60 {
            for _ in 0..random.usize(..8_000) {
                let value = random.u64(..);
                expected.push((table.insert(value), value));
            }
            random.shuffle(&mut expected);
            for (key, value) in expected.split_off(random.usize(..200).min(expected.len())) {
                assert_eq!(table.remove(key), value);
            }
            expected.sort_unstable();
            let found = table.iter().map(|(key, &value)| (key, value));
            assert_eq!(Vec::from_iter(found), expected);
            assert_eq!(table.values_mut().count(), expected.len());
            assert!(table.store.places() <= (SPARSE * expected.len()).max(Table::<u64>::KEPT));
        }
    }
}
