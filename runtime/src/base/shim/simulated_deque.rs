//! crossbeam's deques, whose accesses a modelled machine charges to one cache line for each.
//!
//! An operation is no step for a seed, and never loses a race.

use std::sync::Arc;

use crossbeam_deque::Steal;
use crossbeam_utils::CachePadded;

use crate::base::sim::Operation::{self, Load, Store, Update};
use crate::base::sim::charge;

#[derive(Clone, Default)]
struct Line(Arc<CachePadded<u8>>);

impl Line {
    #[inline(always)]
    #[track_caller]
    fn charge(&self, operation: fn(usize) -> Operation) {
        charge(operation(Arc::as_ptr(&self.0).addr()));
    }
}

pub(crate) struct Worker<T>(crossbeam_deque::Worker<T>, Line);
pub(crate) struct Stealer<T>(crossbeam_deque::Stealer<T>, Line);
pub(crate) struct Injector<T>(crossbeam_deque::Injector<T>, Line);

macro_rules! charged {
    ($($operation:ident $name:ident($($argument:ident: $type:ty => $inner:expr),*) -> $result:ty;)+) => {$(
        #[inline(always)]
        #[track_caller]
        pub(crate) fn $name(&self, $($argument: $type),*) -> $result {
            self.1.charge($operation);
            self.0.$name($($inner),*)
        }
    )+};
}

impl<T> Worker<T> {
    pub(crate) fn new_lifo() -> Self {
        Self(crossbeam_deque::Worker::new_lifo(), Line::default())
    }

    pub(crate) fn stealer(&self) -> Stealer<T> {
        Stealer(self.0.stealer(), self.1.clone())
    }

    #[inline(always)]
    pub(crate) fn pop(&self) -> Option<T> {
        self.1.charge(if self.0.is_empty() { Load } else { Update });
        self.0.pop()
    }

    charged! {
        Load is_empty() -> bool;
        Store push(item: T => item) -> ();
    }
}

impl<T> Stealer<T> {
    charged! {
        Load is_empty() -> bool;
        Load len() -> usize;
        Update steal() -> Steal<T>;
        Update steal_batch_and_pop(batch: &Worker<T> => &batch.0) -> Steal<T>;
    }
}

impl<T> Injector<T> {
    pub(crate) fn new() -> Self {
        Self(crossbeam_deque::Injector::new(), Line::default())
    }

    charged! {
        Load is_empty() -> bool;
        Update push(item: T => item) -> ();
        Update steal() -> Steal<T>;
        Update steal_batch_and_pop(batch: &Worker<T> => &batch.0) -> Steal<T>;
    }
}
