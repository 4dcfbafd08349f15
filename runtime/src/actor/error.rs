//! Why a tell, an ask or a wait for an actor fails.

use std::error::Error;
use std::fmt;
use std::sync::{Mutex, PoisonError};

use crate::WaitError;

/// Why an actor could not be reached or waited for.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum ActorError {
    /// The actor has ended, or is stopping and takes no more messages.
    Stopped,
    /// The mailbox is full, and the call may not wait.
    Full,
    /// The [`Reply`](super::Reply) was dropped, as when the handler fails or the actor ends first.
    ///
    /// That happens before the failure is known. [`Address::wait`](super::Address::wait) and
    /// [`Actor::stopped`](super::Actor::stopped) learn its cause.
    NoReply,
    /// The wait could never end. Each of these actors waits for the next, and the last for the
    /// first, which is the caller.
    Cycle(Vec<String>),
    /// The wait itself failed, as by a time-out or cancellation.
    Interrupted(WaitError),
}

impl From<WaitError> for ActorError {
    fn from(error: WaitError) -> Self {
        Self::Interrupted(error)
    }
}

impl fmt::Display for ActorError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stopped => f.write_str("the actor has stopped"),
            Self::Full => f.write_str("the actor's mailbox is full"),
            Self::NoReply => f.write_str("the reply was dropped without an answer"),
            Self::Cycle(actors) => {
                f.write_str("these actors would wait for each other for ever: ")?;
                actors
                    .iter()
                    .try_for_each(|actor| write!(f, "{actor} → "))?;
                f.write_str(actors.first().map_or("", String::as_str))
            }
            Self::Interrupted(error) => error.fmt(f),
        }
    }
}

impl Error for ActorError {}

struct Details<M> {
    actor: String,
    cause: ActorError,
    /// Never locked. The mutex makes the error `Sync` whatever the message, so that `?` works.
    message: Mutex<M>,
}

impl<M> Details<M> {
    #[cold]
    fn new(actor: String, cause: ActorError, message: M) -> Box<Self> {
        Box::new(Self {
            actor,
            cause,
            message: Mutex::new(message),
        })
    }

    fn into_message(self) -> M {
        self.message
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

/// A message was not delivered. This holds it.
pub struct TellError<M>(Box<Details<M>>);

impl<M> TellError<M> {
    pub(super) fn new(actor: String, cause: ActorError, message: M) -> Self {
        Self(Details::new(actor, cause, message))
    }

    /// The message that was not delivered.
    pub fn into_inner(self) -> M {
        self.0.into_message()
    }
}

/// An ask got no answer.
pub struct AskError<M>(Box<Details<Option<M>>>);

impl<M> AskError<M> {
    pub(super) fn new(actor: String, cause: ActorError, message: Option<M>) -> Self {
        Self(Details::new(actor, cause, message))
    }

    /// The request, if it was not delivered.
    pub fn into_inner(self) -> Option<M> {
        self.0.into_message()
    }
}

impl<M> From<TellError<M>> for AskError<M> {
    fn from(TellError(mut details): TellError<M>) -> Self {
        Self::new(
            std::mem::take(&mut details.actor),
            details.cause.clone(),
            Some(details.into_message()),
        )
    }
}

macro_rules! error {
    ($name:ident, $what:literal) => {
        impl<M> $name<M> {
            /// Why it failed.
            pub fn kind(&self) -> &ActorError {
                &self.0.cause
            }
        }

        impl<M> fmt::Display for $name<M> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{} {}: {}", $what, self.0.actor, self.0.cause)
            }
        }

        impl<M> fmt::Debug for $name<M> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let mut fields = f.debug_struct(stringify!($name));
                fields
                    .field("actor", &self.0.actor)
                    .field("kind", &self.0.cause)
                    .finish_non_exhaustive()
            }
        }

        impl<M> Error for $name<M> {}
    };
}

error!(TellError, "a message was not delivered to");
error!(AskError, "no answer came from");
