//! The accounting of work and span.
//!
//! Measured code runs in a *strand*, which knows the longest chain of work that leads to its
//! present point. Every fork, wait and hand-over *cuts* the strand: the time since the last cut is
//! a *segment*, and is added to the work and to that chain. A dependency is a [`Stamp`], a copy of
//! the chain that one strand leaves and another *follows* by taking it over if it is the longer.
//!
//! Nothing here changes what runs where. When the calling code is not measured, each hook is one
//! test of a thread-local flag.

mod branches;
mod guards;
mod path;
mod session;
mod stamp;
mod strand;
mod trail;

pub(crate) use branches::Branches;
pub(crate) use guards::{Aside, Entered, Within, pause};
pub(crate) use path::{Label, Part};
pub(crate) use session::{Clock, Entry, Segment, Session, Totals};
pub(crate) use stamp::Mark;
pub use stamp::Stamp;
pub(crate) use strand::{Strand, is_measuring, is_on};
pub(crate) use trail::Trail;
