//! What a suspended future waits for.
//!
//! A note is written by whoever polls the future, and read by any thread. It orders nothing: a
//! report on a running program may pair the line of one wait with the kind of the next.
#![allow(unsafe_code)]

use std::panic::Location;
use std::ptr;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::Relaxed};

use super::site::{Site, What};

/// In place of the kind: the wait is to fail at the next poll.
const DOOMED: usize = usize::MAX;
/// In place of the kind: no wait has left word since the poll began.
const BLANK: usize = usize::MAX - 1;

#[derive(Default)]
pub(crate) struct Note {
    what: AtomicUsize,
    at: AtomicPtr<Location<'static>>,
}

impl Note {
    #[inline(always)]
    pub(crate) fn set(&self, site: Site) {
        self.at.store(ptr::from_ref(site.at).cast_mut(), Relaxed);
        self.what.store(site.what.0, Relaxed);
    }

    /// The last wait that the future left off at, if that is one of ours.
    pub(crate) fn get(&self) -> Option<Site> {
        let what = self.what.load(Relaxed);
        let at = self
            .location()
            .filter(|_| what != What::FOREIGN.0 && what < BLANK)?;
        Some(Site {
            what: What(what),
            at,
        })
    }

    pub(crate) fn location(&self) -> Option<&'static Location<'static>> {
        // SAFETY: the pointer is null or was made from a `&'static Location`.
        unsafe { self.at.load(Relaxed).as_ref() }
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.what.load(Relaxed) == BLANK
    }

    pub(crate) fn doom(&self) {
        self.what.store(DOOMED, Relaxed);
    }

    /// Precedes a poll, and says whether the wait at `location` is to fail in it.
    #[inline(always)]
    pub(crate) fn clear(&self) -> bool {
        let is_doomed = self.what.load(Relaxed) == DOOMED;
        self.what.store(BLANK, Relaxed);
        is_doomed
    }
}
