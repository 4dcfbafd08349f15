//! Who waits for what, and whether anything can still end those waits.
//!
//! | Module | Job |
//! |---|---|
//! | `site` | What a wait says about itself |
//! | `blocked`, `note` | Where a thread and a future leave that |
//! | `owner` | Who holds a lock |
//! | `survey`, `waits` | Collecting it, and the report |
//! | `detector` | The thread that finds a deadlock and fails its waits |

mod blocked;
mod detector;
mod note;
mod owner;
mod site;
mod survey;
mod waits;

pub(crate) use blocked::{Blocked, Ending, Posted};
pub(crate) use detector::{DeadlockHandler, Detector, note_stall};
pub(crate) use note::Note;
pub(crate) use owner::Owner;
pub(crate) use site::{Caller, Site, What};
pub(crate) use survey::function_of;
#[cfg(feature = "sim")]
pub(crate) use survey::lists_of_futures;
pub(crate) use survey::{Waiter, waits};
pub use waits::{Wait, Waits};
