//! Which level of priority a thread serves next.

use std::time::Duration;

use super::limits::{PASSED_OVER, SHARE};

/// How urgent work is; see [`with_priority`](crate::with_priority).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Priority {
    /// Starts when nothing else is ready, and gets a tenth of a busy worker.
    Low = 1,
    /// What all work has unless it is told otherwise.
    #[default]
    Normal,
    /// Starts before all other work, on an extra thread if the workers are busy with that.
    High,
}

impl Priority {
    pub(crate) const ALL: [Self; 3] = [Self::High, Self::Normal, Self::Low];

    /// The level that `as usize` has made this number of, where zero is none.
    #[inline]
    pub(crate) fn from_number(number: usize) -> Option<Self> {
        [None, Some(Self::Low), Some(Self::Normal), Some(Self::High)][number & 3]
    }
}

/// One thread's order of the levels: highest first, but one that it has passed over for long
/// comes first for a while.
#[derive(Debug, Default)]
pub(crate) struct Ranking {
    /// For `Low` and `Normal`, since when higher work has been preferred.
    passed_over_since: [Option<Duration>; 2],
    /// A level that comes first, and until when.
    favoured: Option<(Priority, Duration)>,
}

impl Ranking {
    const LOWER: [Priority; 2] = [Priority::Low, Priority::Normal];

    pub(crate) fn order(&mut self, now: Duration) -> impl Iterator<Item = Priority> + use<> {
        self.favoured.take_if(|(_, until)| now >= *until);
        for (level, since) in Self::LOWER.into_iter().zip(&mut self.passed_over_since) {
            if self.favoured.is_none()
                && since.take_if(|since| now - *since >= PASSED_OVER).is_some()
            {
                self.favoured = Some((level, now + SHARE));
            }
        }
        let first = self.favoured.map(|(level, _)| level);
        let all = Priority::ALL.into_iter();
        first
            .into_iter()
            .chain(all.filter(move |&level| Some(level) != first))
    }

    /// Follows the choice of work of this level, or of none.
    pub(crate) fn chose(&mut self, chosen: Option<Priority>, now: Duration) {
        for (level, since) in Self::LOWER.into_iter().zip(&mut self.passed_over_since) {
            if chosen > Some(level) {
                since.get_or_insert(now);
            } else if chosen == Some(level) || self.favoured.is_none() {
                *since = None;
            }
        }
    }
}
