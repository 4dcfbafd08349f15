//! The traits of [parallel iterators](crate::iter), to import in place of `rayon::prelude::*`.
//!
//! ```
//! use workspan::prelude::*;
//!
//! assert_eq!((1..=100).into_par_iter().sum::<u32>(), 5050);
//! ```

pub use crate::iter::{
    FromParallelIterator, IndexedParallelIterator, IntoParallelIterator, IntoParallelRefIterator,
    IntoParallelRefMutIterator, ParallelBridge, ParallelDrainFull, ParallelDrainRange,
    ParallelExtend, ParallelIterator, ParallelMapOrdered, ParallelSlice, ParallelSliceMut,
    ParallelString,
};
