//! Values that are nearly always absent when they are dropped.

use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};

/// An `Option<T>` whose drop is one inlined test, where the compiler would make a call.
pub(crate) struct Seldom<T>(ManuallyDrop<Option<T>>);

impl<T> Seldom<T> {
    #[inline(always)]
    pub(crate) const fn new(value: Option<T>) -> Self {
        Self(ManuallyDrop::new(value))
    }

    #[cold]
    #[inline(never)]
    fn clear(&mut self) {
        self.0.take();
    }
}

impl<T> Deref for Seldom<T> {
    type Target = Option<T>;

    #[inline(always)]
    fn deref(&self) -> &Option<T> {
        &self.0
    }
}

impl<T> DerefMut for Seldom<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Option<T> {
        &mut self.0
    }
}

impl<T> Drop for Seldom<T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.0.is_some() {
            self.clear();
        }
    }
}

/// A [`Seldom`] of one word, for a field.
pub(crate) struct Rare<T>(Seldom<Box<T>>);

impl<T> Rare<T> {
    pub(crate) const EMPTY: Self = Self(Seldom::new(None));

    pub(crate) fn new(value: T) -> Self {
        Self(Seldom::new(Some(Box::new(value))))
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> Option<&T> {
        self.0.as_deref()
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self) -> Option<&mut T> {
        self.0.as_deref_mut()
    }

    pub(crate) fn get_or_default(&mut self) -> &mut T
    where
        T: Default,
    {
        self.0.get_or_insert_default()
    }
}

impl<T> Default for Rare<T> {
    #[inline(always)]
    fn default() -> Self {
        Self::EMPTY
    }
}
