//! What can go wrong, and where it did.

use std::any::Any;
use std::fmt;

use serde::{Deserialize, Serialize};
use workspan::channel::RecvTimeoutError;
use workspan::{Panic, WaitError};

use crate::Place;
use crate::station::Station;

/// A failure, with the place at which it happened. It can cross places like any value.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Details {
    kind: ErrorKind,
    place: Place,
    message: String,
    others: Vec<Error>,
}

/// The kinds of [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A remote function or a task panicked.
    Panicked,
    /// A task of a [`finish`](crate::finish) returned an error, or one was made by [`Error::other`].
    Failed,
    /// A value could not be serialised.
    Encode,
    /// A value could not be deserialised.
    Decode,
    /// The work or the wait was cancelled.
    Cancelled,
    /// The wait ran out of time.
    TimedOut,
    /// A `try_` form would have had to wait for room.
    Full,
    /// The wait failed for another reason, such as the runtime's limit on threads.
    Interrupted,
    /// The members of a [`Team`](crate::Team) met different collective operations.
    Mismatch,
    /// The place, value or actor is not there, or an actor dropped its reply.
    Missing,
    /// The places could not be started.
    Start,
}

impl Error {
    /// An error at the calling code's place.
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        let place = Station::try_current().map_or(Place::FIRST, |station| station.here);
        Self::at(place, kind, message)
    }

    pub(crate) fn at(place: Place, kind: ErrorKind, message: impl fmt::Display) -> Self {
        let (message, others) = (message.to_string(), Vec::new());
        Self(Box::new(Details {
            kind,
            place,
            message,
            others,
        }))
    }

    /// An error of your own, of the kind [`Failed`](ErrorKind::Failed), at the calling code's place.
    pub fn other(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Failed, cause)
    }

    pub(crate) fn panicked(payload: Box<dyn Any + Send>) -> Self {
        Self::new(ErrorKind::Panicked, Panic::from(payload))
    }

    pub(crate) fn with_others(mut self, others: impl Iterator<Item = Self>) -> Self {
        self.0.others.extend(others);
        self
    }

    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Where it went wrong.
    pub fn place(&self) -> Place {
        self.0.place
    }

    /// The failures of other tasks of the same [`finish`](crate::finish).
    pub fn others(&self) -> &[Self] {
        &self.0.others
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at {}: {}", self.0.place, self.0.message)?;
        match self.0.others.len() {
            0 => Ok(()),
            more => write!(f, " (and {more} more)"),
        }
    }
}

impl std::error::Error for Error {}

impl From<WaitError> for Error {
    fn from(error: WaitError) -> Self {
        let kind = match error {
            WaitError::Cancelled => ErrorKind::Cancelled,
            WaitError::TimedOut => ErrorKind::TimedOut,
            _ => ErrorKind::Interrupted,
        };
        Self::new(kind, error)
    }
}

/// Why a receive failed. Our channels close only when the place stops.
pub(crate) fn unheard(error: impl Into<RecvTimeoutError>) -> Error {
    match error.into() {
        RecvTimeoutError::Timeout => WaitError::TimedOut.into(),
        RecvTimeoutError::Interrupted(error) => error.into(),
        _ => WaitError::Cancelled.into(),
    }
}
