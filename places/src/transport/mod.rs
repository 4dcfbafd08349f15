//! Moving packets between places. Those from one place to another arrive in order.

#[cfg(not(feature = "mpi"))]
mod local;
#[cfg(feature = "mpi")]
mod mpi;

use std::sync::OnceLock;
use std::time::Duration;

use workspan::__shim::atomic::{AtomicBool, Ordering::SeqCst};
use workspan::__shim::{Parker, now};

#[cfg(not(feature = "mpi"))]
pub(crate) use self::local::{Transport, launch};
#[cfg(feature = "mpi")]
pub(crate) use self::mpi::{Transport, launch};
use crate::Bytes;

/// A batch of messages.
#[derive(Default)]
pub(crate) struct Packet {
    pub(crate) head: Vec<u8>,
    /// The large buffers, in the order in which the messages name them.
    pub(crate) parts: Vec<Bytes>,
}

/// Wakes one of a place's own threads from a long sleep.
#[derive(Default)]
pub(crate) struct Doorbell {
    is_armed: AtomicBool,
    sleeper: OnceLock<&'static Parker>,
}

impl Doorbell {
    /// Follows a change that `has_news` would see.
    pub(crate) fn ring(&self) {
        if self.is_armed.load(SeqCst) && self.is_armed.swap(false, SeqCst) {
            self.rouse();
        }
    }

    /// Ends any park of the thread.
    pub(crate) fn rouse(&self) {
        self.sleeper.get().inspect(|sleeper| sleeper.unpark());
    }

    /// Makes the calling thread the one that is woken.
    pub(crate) fn answer_here(&self) {
        _ = self.sleeper.set(Parker::current());
    }

    /// Sleeps until a ring or the `limit`, unless there is news. It follows `answer_here`.
    pub(crate) fn wait(&self, limit: Option<Duration>, has_news: impl FnOnce() -> bool) {
        self.is_armed.store(true, SeqCst);
        if !has_news() {
            Parker::current().park(limit.map(|limit| now() + limit));
        }
        self.is_armed.store(false, SeqCst);
    }
}
