//! X10's clock: a barrier whose members come and go.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::arbiter::{Arbiter, Rules};
use crate::WaitError;
use crate::observe::trace::Mark;
use crate::wait::{Site, What, deadline_in};

/// One member's part in a group that moves through phases together, as X10's clock does.
///
/// A phase ends when every member has arrived or left. A member adds another with
/// [`join`](Self::join), and leaves when it is dropped. So leave before waiting for the others in
/// any other way, such as at the end of a `finish`.
///
/// ```
/// workspan::finish(|scope| {
///     let clock = workspan::sync::Phaser::new();
///     for phases in 1..=3 {
///         let mut member = clock.join();
///         scope.spawn(move |_| {
///             (1..=phases).for_each(|phase| assert_eq!(member.advance(), Ok(phase)));
///         });
///     }
/// });
/// ```
pub struct Phaser {
    shared: Arc<Shared>,
    /// The phase that this member is in. The group may be one ahead.
    phase: u64,
    has_arrived: bool,
}

struct Group {
    phase: u64,
    members: usize,
    /// The members that have not arrived in this phase.
    missing: usize,
}

struct Shared {
    group: Arbiter<Group>,
    /// For the profiler. A member may leave two phases after the one that another has yet to follow.
    arrivals: [Mark; 3],
}

impl Shared {
    fn arrivals(&self, phase: u64) -> &Mark {
        &self.arrivals[(phase % 3) as usize]
    }
}

impl Rules for Group {
    /// The phase to wait for.
    type Request = u64;

    // One who asks late for a phase that has begun must not queue behind waits for the next.
    const IN_ORDER: bool = false;

    fn admits(&self, phase: u64) -> bool {
        self.phase >= phase
    }
}

impl Group {
    /// Says whether that ended the phase.
    fn arrive(&mut self) -> bool {
        self.missing -= 1;
        let is_last = self.missing == 0;
        if is_last {
            (self.phase, self.missing) = (self.phase + 1, self.members);
        }
        is_last
    }
}

impl Phaser {
    /// The only member of a new group, in phase 0.
    pub fn new() -> Self {
        let group = Group {
            phase: 0,
            members: 1,
            missing: 1,
        };
        Self {
            shared: Arc::new(Shared {
                group: Arbiter::new(group),
                arrivals: std::array::from_fn(|_| Mark::new()),
            }),
            phase: 0,
            has_arrived: false,
        }
    }

    /// Adds a member, which is in the same phase as this one, and has arrived if this one has.
    #[must_use = "the new member leaves at once if it is not kept"]
    pub fn join(&self) -> Self {
        self.shared.group.update_quietly(|group| {
            group.members += 1;
            group.missing += usize::from(self.is_missed(group));
        });
        Self {
            shared: self.shared.clone(),
            ..*self
        }
    }

    /// Leaves the group, as dropping does.
    pub fn leave(self) {}

    /// The phase that this member is in.
    pub fn phase(&self) -> u64 {
        self.phase
    }

    /// Lets the phase end without this member waiting for that yet. A second call does nothing.
    pub fn arrive(&mut self) {
        if !std::mem::replace(&mut self.has_arrived, true) {
            self.shared.arrivals(self.phase).reach();
            self.shared.group.update_if(Group::arrive);
        }
    }

    /// Arrives, blocks until the phase has ended, and gives the number of the next.
    ///
    /// # Errors
    ///
    /// If the wait fails. The member has then arrived, and may wait again.
    #[track_caller]
    pub fn advance(&mut self) -> Result<u64, WaitError> {
        self.advance_until(None)
    }

    /// Like [`advance`](Self::advance), and fails with [`WaitError::TimedOut`] after `timeout`.
    #[track_caller]
    pub fn advance_timeout(&mut self, timeout: Duration) -> Result<u64, WaitError> {
        self.advance_until(deadline_in(timeout))
    }

    #[track_caller]
    fn advance_until(&mut self, deadline: Option<Instant>) -> Result<u64, WaitError> {
        self.arrive();
        self.shared
            .group
            .wait(Site::here(What::PHASE), self.phase + 1, deadline)?;
        Ok(self.move_on())
    }

    /// The async form of [`advance`](Self::advance).
    #[track_caller]
    pub fn advance_async(&mut self) -> impl Future<Output = Result<u64, WaitError>> {
        let site = Site::here(What::PHASE);
        async move {
            self.arrive();
            self.shared.group.wait_async(site, self.phase + 1).await?;
            Ok(self.move_on())
        }
    }

    /// Arrives, and advances if the phase has ended.
    pub fn try_advance(&mut self) -> Option<u64> {
        self.arrive();
        self.shared
            .group
            .try_grant(self.phase + 1)
            .then(|| self.move_on())
    }

    fn move_on(&mut self) -> u64 {
        self.shared.arrivals(self.phase).follow();
        (self.phase, self.has_arrived) = (self.phase + 1, false);
        self.phase
    }

    fn is_missed(&self, group: &Group) -> bool {
        !self.has_arrived || self.phase < group.phase
    }
}

impl Drop for Phaser {
    fn drop(&mut self) {
        let next = self.phase + u64::from(self.has_arrived);
        self.shared.arrivals(next).reach();
        self.shared.group.update_if(|group| {
            group.members -= 1;
            self.is_missed(group) && group.arrive()
        });
    }
}

impl Default for Phaser {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Phaser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Phaser")
            .field("phase", &self.phase)
            .finish_non_exhaustive()
    }
}
