//! Consumers that need only one item.

use crate::base::lock::new_lock;
use crate::iter::ParallelIterator;
use crate::iter::plumbing::{Consumer, Place, Wants};

pub(in crate::iter) struct First;

impl<T: Send> Consumer<T> for First {
    type Output = T;

    const WANTS: Wants = Wants::First;

    fn is_exact(&self) -> bool {
        true
    }

    fn feed(&self, _: Place<'_>, mut items: impl Iterator<Item = T>, output: &mut Option<T>) {
        *output = output.take().or_else(|| items.next());
    }

    fn combine(&self, _: Place<'_>, left: T, _: T) -> Option<T> {
        Some(left)
    }
}

pub(in crate::iter) struct Last;

impl<T: Send> Consumer<T> for Last {
    type Output = T;

    const WANTS: Wants = Wants::Last;

    fn is_exact(&self) -> bool {
        true
    }

    fn feed(&self, _: Place<'_>, items: impl Iterator<Item = T>, output: &mut Option<T>) {
        *output = items.last().or(output.take());
    }

    fn combine(&self, _: Place<'_>, _: T, right: T) -> Option<T> {
        Some(right)
    }
}

/// Any candidate that is `Some`. The first in time stops every leaf at its next item.
#[track_caller]
pub(in crate::iter) fn any<T: Send>(
    candidates: impl ParallelIterator<Item = Option<T>>,
) -> Option<T> {
    let found = new_lock(None);
    let go_on = |candidate: Option<T>| {
        let Some(item) = candidate else {
            return Some(());
        };
        // An item that is displaced is dropped outside the lock.
        let _displaced = found.lock().replace(item);
        None
    };
    candidates.map(go_on).while_some().for_each(drop);
    found.into_inner()
}

/// The searching methods of [`ParallelIterator`].
macro_rules! methods {
    () => {
        /// Some item that passes `test`. The search stops once it has one, and fails no wait.
        #[track_caller]
        fn find_any<P>(self, test: P) -> Option<Self::Item>
        where
            P: Fn(&Self::Item) -> bool + Sync + Send,
        {
            search::any(self.map(|item| test(&item).then_some(item)))
        }

        /// The first item that passes `test`. A match stops the search among the later items.
        #[track_caller]
        fn find_first<P>(self, test: P) -> Option<Self::Item>
        where
            P: Fn(&Self::Item) -> bool + Sync + Send,
        {
            run(self.filter(test), &search::First)
        }

        /// The last item that passes `test`. The search starts with the last chunk.
        #[track_caller]
        fn find_last<P>(self, test: P) -> Option<Self::Item>
        where
            P: Fn(&Self::Item) -> bool + Sync + Send,
        {
            run(self.filter(test), &search::Last)
        }

        /// Any result of `map` that is `Some`.
        #[track_caller]
        fn find_map_any<P, R>(self, map: P) -> Option<R>
        where
            P: Fn(Self::Item) -> Option<R> + Sync + Send,
            R: Send,
        {
            search::any(self.map(map))
        }

        /// The first result of `map` that is `Some`.
        #[track_caller]
        fn find_map_first<P, R>(self, map: P) -> Option<R>
        where
            P: Fn(Self::Item) -> Option<R> + Sync + Send,
            R: Send,
        {
            run(self.filter_map(map), &search::First)
        }

        /// The last result of `map` that is `Some`.
        #[track_caller]
        fn find_map_last<P, R>(self, map: P) -> Option<R>
        where
            P: Fn(Self::Item) -> Option<R> + Sync + Send,
            R: Send,
        {
            run(self.filter_map(map), &search::Last)
        }

        /// Whether any item passes `test`. It stops at one that does.
        #[track_caller]
        fn any<P>(self, test: P) -> bool
        where
            P: Fn(Self::Item) -> bool + Sync + Send,
        {
            self.find_map_any(|item| test(item).then_some(())).is_some()
        }

        /// Whether all items pass `test`. It stops at one that does not.
        #[track_caller]
        fn all<P>(self, test: P) -> bool
        where
            P: Fn(Self::Item) -> bool + Sync + Send,
        {
            !self.any(|item| !test(item))
        }
    };
}
pub(in crate::iter) use methods;
