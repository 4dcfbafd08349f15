//! The way from an address to a mailbox, which may convert the message.

use std::sync::Arc;

use super::mailbox::{Letters, Mailbox, Place};
use super::process::Process;
use crate::scheduler::tree::panic::catch;

pub(super) enum Route<M> {
    Direct(Arc<Mailbox<Letters<M>>>),
    Mapped(Arc<Mapped<M>>),
}

pub(super) struct Mapped<M> {
    actor: Arc<Process>,
    /// Converts the message, and queues it or makes it a dead letter.
    deliver: Box<dyn Fn(M, Option<Place>) + Send + Sync>,
}

impl<M> Clone for Route<M> {
    fn clone(&self) -> Self {
        match self {
            Self::Direct(mailbox) => Self::Direct(mailbox.clone()),
            Self::Mapped(mapped) => Self::Mapped(mapped.clone()),
        }
    }
}

impl<M: Send + 'static> Route<M> {
    #[inline]
    pub(super) fn actor(&self) -> &Process {
        match self {
            Self::Direct(mailbox) => &**mailbox,
            Self::Mapped(mapped) => &mapped.actor,
        }
    }

    pub(super) fn shared_actor(&self) -> Arc<Process> {
        match self {
            Self::Direct(mailbox) => mailbox.clone(),
            Self::Mapped(mapped) => mapped.actor.clone(),
        }
    }

    /// The common case of a send, which takes the message out. A failure says nothing.
    #[inline(always)]
    pub(super) fn try_put(&self, message: &mut Option<M>) -> bool {
        match self {
            Self::Direct(mailbox) => mailbox.try_put(message),
            Self::Mapped(_) => false,
        }
    }

    /// Like `try_put`, and hands the message back on a failure.
    #[inline(always)]
    pub(super) fn offer(&self, message: M) -> Option<M> {
        let mut message = Some(message);
        if self.try_put(&mut message) {
            None
        } else {
            message
        }
    }

    /// Hands the message back if the mailbox has closed, unless it had been converted by then.
    pub(super) fn put(&self, message: M, place: Place) -> Result<(), M> {
        match self {
            Self::Direct(mailbox) => mailbox.put(message, place),
            Self::Mapped(mapped) => {
                (mapped.deliver)(message, Some(place));
                Ok(())
            }
        }
    }

    /// Queues the message, or makes it a dead letter if it has no place or the mailbox has closed.
    pub(super) fn deliver(&self, message: M, place: Option<Place>) {
        match self {
            Self::Direct(mailbox) => {
                let refused = match place {
                    Some(place) => mailbox.put(message, place).err(),
                    None => Some(message),
                };
                refused
                    .into_iter()
                    .for_each(|message| mailbox.bury([message].into_iter()));
            }
            Self::Mapped(mapped) => (mapped.deliver)(message, place),
        }
    }

    /// A message is converted only once it has a place, so one that is refused comes back as it was.
    pub(super) fn map<N>(&self, convert: impl Fn(N) -> M + Send + Sync + 'static) -> Route<N> {
        let inner = self.clone();
        let deliver = move |message, place| match catch(|| convert(message)) {
            Ok(message) => inner.deliver(message, place),
            Err(payload) => {
                if place == Some(Place::Reserved) {
                    inner.actor().release(None);
                }
                std::panic::resume_unwind(payload);
            }
        };
        Route::Mapped(Arc::new(Mapped {
            actor: self.shared_actor(),
            deliver: Box::new(deliver),
        }))
    }
}
