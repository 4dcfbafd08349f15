//! Parallel loops and reductions.

mod batch;
pub(crate) mod bound;
pub(crate) mod claim;
mod loops;
pub mod nest;
mod pace;
pub(crate) mod place;
pub(crate) mod plan;
mod position;
mod schedule;
mod slices;
pub(crate) mod sort;
pub(crate) mod split;
pub(crate) mod tree;

pub use loops::{parallel_for, parallel_reduce, try_parallel_for, try_parallel_reduce};
pub use schedule::Schedule;
pub use slices::{parallel_chunks, parallel_for_each, try_parallel_chunks, try_parallel_for_each};
