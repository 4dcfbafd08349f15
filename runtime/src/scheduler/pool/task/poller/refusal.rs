//! Making the waits of a future fail.

use std::cell::Cell;
use std::panic::Location;

use crate::observe::hooks::{Note, Site};
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::WaitError;

/// Why waits fail in one poll.
pub(crate) struct Refusal {
    error: WaitError,
    /// The one wait that is to fail, if not all. Those that come after it are new, and may succeed.
    only_at: Option<&'static Location<'static>>,
    is_spent: Cell<bool>,
}

impl Refusal {
    /// For the future that has left `note`.
    pub(crate) fn new(error: WaitError, note: &Note) -> Self {
        Self {
            only_at: note
                .location()
                .filter(|_| matches!(error, WaitError::Deadlock(_))),
            error,
            is_spent: Cell::new(false),
        }
    }

    #[cold]
    pub(in crate::scheduler) fn of_detector(note: &Note) -> Option<Box<Self>> {
        let waits = current::with_pool(|pool| pool.detector.as_ref()?.latest())?;
        Some(Box::new(Self::new(WaitError::Deadlock(waits), note)))
    }

    /// Of a combinator's child it is known whether it `was_waiting`, wherever that was.
    #[cold]
    pub(super) fn check(&self, site: Site, was_waiting: Option<bool>) -> Result<(), WaitError> {
        let is_meant = |at| {
            let is_noted = at == site.at && !self.is_spent.replace(true);
            was_waiting.map_or(is_noted, |was_waiting| was_waiting && site.what.can_fail())
        };
        match self.only_at.is_none_or(is_meant) {
            true => Err(self.error.clone()),
            false => Ok(()),
        }
    }
}
