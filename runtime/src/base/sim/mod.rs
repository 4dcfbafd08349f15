//! The engine of `workspan::sim`: real threads, of which one goes at a time, and a virtual clock.
//!
//! Every operation of the shim is a *step*. Before it the thread asks the run's [`State`] who goes
//! on, and parks if that is another. The operations themselves stay the real ones, so a thread that
//! escapes the order costs only the run's repeatability, never memory safety.
//!
//! | Module | Job |
//! |---|---|
//! | `state` | The threads, the clock and the parking queues of one run |
//! | `member` | What the state holds for each thread |
//! | `chooser` | Who goes on: by a strategy, or by a recorded schedule |
//! | `machine` | How long a step takes on a modelled machine |
//! | `polls` | When a thread that polls for a lock counts as stuck |
//! | `run` | Starting threads, and passing control between them |
//! | `calls` | What the shim calls |

mod calls;
mod chooser;
mod machine;
mod member;
mod polls;
mod run;
mod state;

pub(crate) use calls::*;
pub(crate) use chooser::{Chooser, Deviation, Policy};
pub use machine::Costs;
pub(crate) use machine::{Machine, Operation};
pub(crate) use member::Traced;
pub(crate) use run::{Run, ThreadId, with_current};
pub(crate) use state::{End, Limits, State};
