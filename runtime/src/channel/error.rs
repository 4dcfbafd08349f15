//! Why a send, a receive or a select fails.

use std::error::Error;
use std::fmt;

use crate::WaitError;

const SEND_CLOSED: &str = "the channel is closed, so the message was not sent";
const RECV_CLOSED: &str = "the channel is closed and empty";

/// A send failed. Its message is field `0`.
///
/// ```
/// use workspan::channel::{SendError, unbounded};
///
/// let (sender, _) = unbounded();
/// assert!(matches!(sender.send(7), Err(SendError { 0: 7, .. })));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct SendError<T>(pub T, pub(super) Option<WaitError>);

impl<T> SendError<T> {
    /// The message that was not sent.
    pub fn into_inner(self) -> T {
        self.0
    }

    /// Whether the send failed because the channel is closed.
    pub fn is_disconnected(&self) -> bool {
        self.1.is_none()
    }

    /// Why the wait failed, unless the channel is closed.
    pub fn interruption(&self) -> Option<&WaitError> {
        self.1.as_ref()
    }
}

/// Why a send that may not wait failed, with its message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// There is no room, or on a rendezvous channel no receiver is waiting.
    Full(T),
    /// The channel is closed.
    Disconnected(T),
}

impl<T> TrySendError<T> {
    /// The message that was not sent.
    pub fn into_inner(self) -> T {
        let (Self::Full(message) | Self::Disconnected(message)) = self;
        message
    }

    /// Whether there was no room.
    pub fn is_full(&self) -> bool {
        matches!(self, Self::Full(_))
    }

    /// Whether the channel is closed.
    pub fn is_disconnected(&self) -> bool {
        matches!(self, Self::Disconnected(_))
    }
}

/// Why a timed send failed, with its message.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum SendTimeoutError<T> {
    /// The time ran out.
    Timeout(T),
    /// The channel is closed.
    Disconnected(T),
    /// The wait failed, as by cancellation.
    Interrupted(T, WaitError),
}

impl<T> SendTimeoutError<T> {
    /// The message that was not sent.
    pub fn into_inner(self) -> T {
        let (Self::Timeout(message) | Self::Disconnected(message) | Self::Interrupted(message, _)) =
            self;
        message
    }

    /// Whether the time ran out.
    pub fn is_timeout(&self) -> bool {
        matches!(self, Self::Timeout(_))
    }

    /// Whether the channel is closed.
    pub fn is_disconnected(&self) -> bool {
        matches!(self, Self::Disconnected(_))
    }
}

impl<T> From<SendError<T>> for SendTimeoutError<T> {
    fn from(SendError(message, interruption): SendError<T>) -> Self {
        match interruption {
            None => Self::Disconnected(message),
            Some(WaitError::TimedOut) => Self::Timeout(message),
            Some(error) => Self::Interrupted(message, error),
        }
    }
}

/// Why a receive failed.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum RecvError {
    /// The channel is closed and empty.
    Disconnected,
    /// The wait failed, as by cancellation.
    Interrupted(WaitError),
}

/// [`RecvError::Disconnected`], as code written for crossbeam-channel spells it.
#[allow(non_upper_case_globals)]
pub const RecvError: RecvError = RecvError::Disconnected;

/// Why a receive that may not wait failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TryRecvError {
    /// No message is there.
    Empty,
    /// The channel is closed and empty.
    Disconnected,
}

impl TryRecvError {
    /// Whether a message may yet come.
    pub fn is_empty(&self) -> bool {
        *self == Self::Empty
    }

    /// Whether the channel is closed and empty.
    pub fn is_disconnected(&self) -> bool {
        *self == Self::Disconnected
    }
}

/// Why a timed receive failed.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum RecvTimeoutError {
    /// The time ran out.
    Timeout,
    /// The channel is closed and empty.
    Disconnected,
    /// The wait failed, as by cancellation.
    Interrupted(WaitError),
}

impl RecvTimeoutError {
    /// Whether the time ran out.
    pub fn is_timeout(&self) -> bool {
        *self == Self::Timeout
    }

    /// Whether the channel is closed and empty.
    pub fn is_disconnected(&self) -> bool {
        *self == Self::Disconnected
    }
}

impl From<RecvError> for RecvTimeoutError {
    fn from(error: RecvError) -> Self {
        match error {
            RecvError::Disconnected => Self::Disconnected,
            RecvError::Interrupted(WaitError::TimedOut) => Self::Timeout,
            RecvError::Interrupted(error) => Self::Interrupted(error),
        }
    }
}

/// No operation of a [`Select`](super::Select) was ready.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TrySelectError;

/// No operation of a [`Select`](super::Select) became ready in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SelectTimeoutError;

/// No operation was ready for [`Select::try_ready`](super::Select::try_ready).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TryReadyError;

/// No operation became ready in time for [`Select::ready_timeout`](super::Select::ready_timeout).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReadyTimeoutError;

/// Implements `Display` from a `match` whose arms give something to display, and `Error`.
macro_rules! error {
    ($name:ident $(<$message:ident>)? { $($pattern:pat => $text:expr,)* }) => {
        impl$(<$message>)? fmt::Display for $name$(<$message>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self { $($pattern => fmt::Display::fmt(&$text, f),)* }
            }
        }

        impl$(<$message>)? Error for $name$(<$message>)? {}

        $(
            /// Leaves the message out, so that any message can be unwrapped.
            impl<$message> fmt::Debug for $name<$message> {
                fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                    write!(f, "{}({self})", stringify!($name))
                }
            }
        )?
    };
}

error!(SendError<T> {
    Self(_, None) => SEND_CLOSED,
    Self(_, Some(error)) => error,
});
error!(TrySendError<T> {
    Self::Full(_) => "the channel is full, so the message was not sent",
    Self::Disconnected(_) => SEND_CLOSED,
});
error!(SendTimeoutError<T> {
    Self::Timeout(_) => "the time ran out, so the message was not sent",
    Self::Disconnected(_) => SEND_CLOSED,
    Self::Interrupted(_, error) => error,
});
error!(RecvError {
    Self::Disconnected => RECV_CLOSED,
    Self::Interrupted(error) => error,
});
error!(TryRecvError {
    Self::Empty => "the channel is empty",
    Self::Disconnected => RECV_CLOSED,
});
error!(RecvTimeoutError {
    Self::Timeout => "no message came in time",
    Self::Disconnected => RECV_CLOSED,
    Self::Interrupted(error) => error,
});
error!(TrySelectError { Self => "no operation of the select is ready", });
error!(SelectTimeoutError { Self => "no operation of the select became ready in time", });
error!(TryReadyError { Self => TrySelectError, });
error!(ReadyTimeoutError { Self => SelectTimeoutError, });
