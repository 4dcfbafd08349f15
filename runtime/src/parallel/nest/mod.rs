//! Loops over grids, tiles and steps, with private data, named reductions and prefix sums.
//!
//! | To | Use |
//! |---|---|
//! | Say what a loop runs over | A [`Space`]: a range, [`steps`], a tuple of those, or [`tiles`] |
//! | Run it | [`for_each`], [`try_for_each`] |
//! | Give each worker a state of its own | [`for_each_with`], [`try_for_each_with`] |
//! | Reduce it | [`reduce`] and [`try_reduce`] with an [`Operator`]; [`min_at`], [`max_at`] |
//! | Take the prefix sums of a slice | [`inclusive_scan`], [`exclusive_scan`] |
//!
//! Schedules, panics and errors are those of [`parallel_for`](crate::parallel_for). Reductions and
//! prefix sums give the same bits on any number of workers.
//!
//! ```
//! use workspan::Schedule;
//! use workspan::loops::{self, Sum};
//!
//! let disc = (-10..=10, -10..=10);
//! let points = loops::reduce(disc, Schedule::Auto, Sum, |(y, x)| u32::from(x * x + y * y <= 100));
//! assert_eq!(points, 317);
//! ```

mod axis;
mod each;
mod operators;
mod reduction;
mod scan;
pub(crate) mod scratch;
mod space;

pub use axis::{Steps, steps};
pub use each::{for_each, for_each_with, try_for_each, try_for_each_with};
pub use operators::{And, Max, Min, Operator, Or, Product, Sum, Xor, operator};
pub use reduction::{max_at, min_at, reduce, try_reduce};
pub use scan::{exclusive_scan, inclusive_scan};
pub use space::{Space, Tiles, tiles};
