//! Parallel iterators, under rayon's names. Import the [`prelude`](crate::prelude) to use them.
//!
//! ```
//! use workspan::prelude::*;
//!
//! let (xs, ys) = (vec![1.5; 1000], vec![2.0; 1000]);
//! let dot: f64 = xs.par_iter().zip(&ys).map(|(x, y)| x * y).sum();
//! assert_eq!(dot, 3000.0);
//! ```
//!
//! # Chunks
//!
//! The source is cut into chunks as for [`parallel_reduce`](crate::parallel_reduce), and a chunk is
//! a task that runs an ordinary sequential iterator. Items may wait through workspan; those that
//! wait for each other need chunks of one, which `with_max_len(1)` gives.
//!
//! If the result cannot show the chunks, as with `for_each`, `collect`, searches and integer sums,
//! the source is cut when a worker wants work, down to single items. A `fold` or `map_init` whose
//! state has a destructor or over 1 KiB gets fewer chunks than others: 16 for 4,096 to 4 million items.
//!
//! Wherever the grouping can show in the result, it depends only on the input and the adaptors. So
//! a sum of floats has the same bits on any number of workers. The exceptions are
//! [`with_adaptive_chunks`](ParallelIterator::with_adaptive_chunks), and
//! [`par_bridge`](ParallelBridge::par_bridge), which keeps no order.
//!
//! # Failure
//!
//! A consumer returns when all chunks have ended. A panic, or an error in a `try_` form or in a
//! `collect` to `Result` or `Option`, drops the chunks that have not started and fails the waits of
//! the others. Every item is dropped exactly once. Cancellation from outside fails the items' waits
//! but skips no item, except inside [`interruptible`](crate::interruptible).

mod adaptors;
mod consumers;
mod convert;
mod drive;
mod fallible;
mod grain;
mod indexed;
mod ordered;
mod parallel;
mod plumbing;
mod sources;

pub use adaptors::ends::{Skip, Take};
pub use adaptors::nested::{FlatMap, Flatten};
pub use adaptors::pairs::{Chain, Zip};
pub use adaptors::positions::{Chunks, Enumerate, Rev, StepBy};
pub use adaptors::stages::{
    Cloned, Copied, Filter, FilterMap, FlatMapIter, FlattenIter, Fold, Inspect, Map, MapInit,
};
pub use convert::{
    FromParallelIterator, IntoParallelIterator, IntoParallelRefIterator,
    IntoParallelRefMutIterator, ParallelExtend,
};
pub use either::Either;
pub use grain::Scheduled;
pub use indexed::IndexedParallelIterator;
pub use ordered::{MapOrdered, ParallelMapOrdered};
pub use parallel::ParallelIterator;
pub use sources::bridge::{IterBridge, ParallelBridge};
pub use sources::divided::split;
pub use sources::drain::{ParallelDrainFull, ParallelDrainRange};
pub use sources::owned::IntoIter;
pub use sources::range::RangeIter;
pub use sources::single::{OptionIter, empty, once, repeat, repeat_n};
pub use sources::slice::{Iter, IterMut};
pub use sources::slice_methods::{ParallelSlice, ParallelSliceMut};
pub use sources::text::ParallelString;
