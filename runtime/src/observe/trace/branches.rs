//! Branches that start at one point and meet again.

use std::panic::Location;
use std::sync::Arc;

use super::guards::Paused;
use super::stamp::Mark;
use super::strand::Strand;

/// Its maker waits from its start until it is dropped, and then follows all its branches.
pub(crate) struct Branches {
    start: Option<Box<Strand>>,
    end: Arc<Mark>,
    _paused: Paused,
}

impl Branches {
    pub(crate) fn new(at: &'static Location<'static>) -> Self {
        let end = Arc::new(Mark::new());
        let (_paused, start) = Paused::for_fork(at, end.clone());
        Self {
            start,
            end,
            _paused,
        }
    }

    /// Runs `code`, on any thread, as one of the branches.
    pub(crate) fn branch<R>(&self, code: impl FnOnce() -> R) -> R {
        match &self.start {
            Some(start) => start.twin().run(code),
            None => code(),
        }
    }
}

impl Drop for Branches {
    fn drop(&mut self) {
        self.end.follow();
    }
}
