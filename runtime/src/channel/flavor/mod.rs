//! The kinds of channel, and the few words in which the ends and `select!` talk to them.

mod buffered;
mod choice;
mod clock;
mod rendezvous;

use std::ops::Deref;
use std::sync::Arc;
use std::time::Instant;

pub(super) use buffered::{Buffered, Side};
pub(super) use choice::{Choice, Chooser};
pub(super) use clock::Clock;
pub(super) use rendezvous::{DealId, Rendezvous};

use crate::base::shim::atomic::Ordering::{AcqRel, Relaxed};
use crate::base::shim::atomic::{AtomicBool, AtomicUsize};
use crate::scheduler::pool::task::failure::note_hang_up;

/// What a sender sends into.
pub(super) enum Sink<T> {
    Buffered(Arc<Shared<Buffered<T>>>),
    Rendezvous(Arc<Shared<Rendezvous<T>>>),
}

/// What a receiver takes from.
pub(super) enum Source<T> {
    Buffered(Arc<Shared<Buffered<T>>>),
    Rendezvous(Arc<Shared<Rendezvous<T>>>),
    /// The function shows that `T` is `Instant`.
    Clock(Arc<Clock>, fn(Instant) -> T),
    Never,
}

impl<T> Source<T> {
    /// Whether the channel, which was found closed, has lost a sender to cancellation.
    pub(super) fn is_truncated(&self) -> bool {
        match self {
            Self::Buffered(channel) => channel.is_truncated.load(Relaxed),
            Self::Rendezvous(channel) => channel.is_truncated.load(Relaxed),
            Self::Clock(..) | Self::Never => false,
        }
    }
}

impl<T> Sink<T> {
    /// Precedes the drop of a sender, or its closing the channel.
    #[inline]
    pub(super) fn note_end(&self) {
        if crate::is_cancelled() {
            let is_truncated = match self {
                Self::Buffered(channel) => &channel.is_truncated,
                Self::Rendezvous(channel) => &channel.is_truncated,
            };
            // Relaxed: the close publishes it.
            is_truncated.store(true, Relaxed);
        }
    }
}

/// Who waits. A thread is sure to come back for what it is given; a future may be dropped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[repr(usize)] // A narrow field would make the entries that hold it slow to move.
pub(super) enum Waiter {
    Thread,
    #[default]
    Future,
}

/// The outcome of one try to receive.
pub(super) enum Received<T> {
    Message(T),
    Closed,
    Nothing,
    /// A select has committed to sending to this receiver, and is making its message.
    Promised,
}

/// A channel with the counts of its ends.
pub(super) struct Shared<C> {
    pub(super) senders: Count,
    pub(super) receivers: Count,
    /// Whether cancelled code has let go of a sender, so that messages may be missing at the close.
    is_truncated: AtomicBool,
    channel: C,
}

impl<C> Shared<C> {
    pub(super) fn new(channel: C) -> Arc<Self> {
        Arc::new(Self {
            senders: Count(AtomicUsize::new(1)),
            receivers: Count(AtomicUsize::new(1)),
            is_truncated: AtomicBool::new(false),
            channel,
        })
    }

    pub(super) fn with_another_sender(self: &Arc<Self>) -> Arc<Self> {
        self.senders.0.fetch_add(1, Relaxed);
        self.clone()
    }

    pub(super) fn with_another_receiver(self: &Arc<Self>) -> Arc<Self> {
        self.receivers.0.fetch_add(1, Relaxed);
        self.clone()
    }
}

impl<C> Deref for Shared<C> {
    type Target = C;

    #[inline]
    fn deref(&self) -> &C {
        &self.channel
    }
}

/// Cannot overflow, since each end also holds the `Arc`.
pub(super) struct Count(AtomicUsize);

impl Count {
    /// Says whether this was the last end.
    pub(super) fn remove(&self) -> bool {
        // The updates pair with each other, so the close follows all that the ends have done.
        let was_last = self.0.fetch_sub(1, AcqRel) == 1;
        if was_last {
            note_hang_up();
        }
        was_last
    }
}
