//! The starts of pipelines.

pub(super) mod bridge;
mod collections;
pub(super) mod divided;
pub(super) mod drain;
pub(super) mod owned;
pub(super) mod range;
pub(super) mod single;
pub(super) mod slice;
pub(super) mod slice_methods;
pub(super) mod text;

use super::grain::Grain;
use super::plumbing::{Part, driven_by_part};
use super::{IndexedParallelIterator, ParallelIterator};

/// The iterator over a [`Part`] that needs no owner.
#[derive(Clone, Debug)]
#[must_use = "an iterator does nothing until it is consumed"]
pub struct Source<P> {
    part: Option<P>,
    len: Option<usize>,
}

impl<P: Part> Source<P> {
    fn new(part: P) -> Self {
        Self {
            len: Some(part.size()),
            part: Some(part),
        }
    }
}

impl<P: Part<Item: Send>> ParallelIterator for Source<P> {
    type Item = P::Item;

    driven_by_part!();

    fn opt_len(&self) -> Option<usize> {
        self.len
    }
}

impl<P: Part<Item: Send>> IndexedParallelIterator for Source<P> {
    fn part(&mut self) -> impl Part<Item = P::Item> {
        self.part.take().expect("an iterator runs once")
    }

    #[inline]
    fn grain(&self) -> Grain {
        Grain {
            weight: self.part.as_ref().map_or(1, P::weight),
            ..Grain::default()
        }
    }
}
