//! A stand-in for crossbeam-deque under loom.
//!
//! Loom sees only the length, with the weakest orderings that hand an item over, so a missing
//! fence around a deque still shows. Loom switches threads only before an atomic operation, which
//! makes each change of the length and the change of the items after it one step.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use crossbeam_deque::Steal;

use super::atomic::AtomicUsize;
use super::atomic::Ordering::{Acquire, Relaxed, Release};

pub(crate) type Worker<T> = Injector<T>;
pub(crate) type Stealer<T> = Injector<T>;

pub(crate) struct Injector<T>(Arc<(AtomicUsize, Mutex<VecDeque<T>>)>);

impl<T> Injector<T> {
    pub(crate) fn new() -> Self {
        Self(Arc::default())
    }

    pub(crate) fn new_lifo() -> Self {
        Self::new()
    }

    pub(crate) fn stealer(&self) -> Self {
        Self(self.0.clone())
    }

    pub(crate) fn len(&self) -> usize {
        usize::from(!self.is_empty())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.0.load(Relaxed) == 0
    }

    pub(crate) fn push(&self, item: T) {
        self.0.0.fetch_add(1, Release);
        self.0.1.lock().unwrap().push_back(item);
    }

    pub(crate) fn pop(&self) -> Option<T> {
        self.take(VecDeque::pop_back)
    }

    pub(crate) fn steal(&self) -> Steal<T> {
        self.take(VecDeque::pop_front)
            .map_or(Steal::Empty, Steal::Success)
    }

    pub(crate) fn steal_batch_and_pop(&self, _: &Self) -> Steal<T> {
        self.steal()
    }

    fn take(&self, end: fn(&mut VecDeque<T>) -> Option<T>) -> Option<T> {
        self.0
            .0
            .fetch_update(Acquire, Relaxed, |len| len.checked_sub(1))
            .ok()?;
        end(&mut self.0.1.lock().unwrap())
    }
}
