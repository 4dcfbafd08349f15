//! All that the scheduler knows of those who watch it. None of it changes what runs where.

// What a thread or a future waits for.
pub(crate) use super::stuck::{
    Blocked, DeadlockHandler, Detector, Ending, Note, Posted, Site, Waiter, Waits, What, note_stall,
};
// Where work begins, forks, pauses and ends.
pub(crate) use super::trace::{Branches, Entered, Mark, Strand, Within, is_on, pause};
