//! Why a team fails.

use std::error::Error;
use std::fmt;

use crate::WaitError;

/// Why a team, or a construct in it, has failed.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum TeamError {
    /// The members have not met the same constructs. From [`parallel`](super::parallel) this holds
    /// the last construct of each member, and inside a member its own.
    Mismatch(Vec<String>),
    /// A member would wait for the others inside this critical section, which they cannot enter.
    InCritical(&'static str),
    /// A wait has failed, as when another member has.
    Interrupted(WaitError),
}

impl From<WaitError> for TeamError {
    fn from(error: WaitError) -> Self {
        Self::Interrupted(error)
    }
}

impl fmt::Display for TeamError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mismatch(constructs) => {
                let mut distinct: Vec<&str> = constructs.iter().map(String::as_str).collect();
                distinct.sort_unstable();
                distinct.dedup();
                write!(
                    f,
                    "the members of a team must meet the same constructs with the same ranges and schedules, and \
                     did not; they got as far as {}",
                    distinct.join("; ")
                )
            }
            Self::InCritical(name) => write!(
                f,
                "a member cannot wait for its team inside the critical section {name:?}"
            ),
            Self::Interrupted(error) => error.fmt(f),
        }
    }
}

impl Error for TeamError {}
