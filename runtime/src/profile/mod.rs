//! Why a program does not scale, and why it does not move.
//!
//! [`measure`] gives the *work* T1 of a program, which is the time of all its tasks together, and
//! its *span* T∞, the time of the longest chain of them that depend on each other. A greedy
//! scheduler needs between max(T1/P, T∞) and T1/P + T∞ on P workers, so one run on any machine
//! tells what a larger one would give. A [`Profiler`] can also record the task graph and a timeline.
//!
//! ```
//! use workspan::profile::{measure, named};
//!
//! let sum = |last: u64| (1..=last).map(std::hint::black_box).sum::<u64>();
//! let (total, report) = measure(|| {
//!     let first = named("alone", || sum(100_000));
//!     let (a, b) = workspan::join(|| sum(1_000), || sum(1_000));
//!     first + a + b
//! });
//! assert_eq!(total, 5_001_051_000);
//! assert!(report.span() <= report.work());
//! println!("{report}");
//! ```
//!
//! [`Waits`](crate::Waits) says who waits for what, on request or when a deadlock has been
//! [detected](crate::Builder::detect_deadlock).

mod graph;
mod profiler;
mod recording;
mod report;
mod timeline;

pub use profiler::{Profiler, is_measuring, measure, named};
pub use recording::Recording;
pub use report::{Report, SpanPart};

pub use crate::observe::trace::Stamp;
