//! A reusable barrier.
//!
//! An arrival waits for the barrier's sense to differ from the one that it saw, and the last
//! arrival reverses it, so the next round may begin while others are still leaving. The sense is a
//! count of rounds and not one bit, which stays right when more tasks use the barrier than a round
//! takes.

use std::fmt;
use std::ops::ControlFlow::{self, Break, Continue};
use std::time::{Duration, Instant};

use super::arbiter::{Arbiter, Rules};
use crate::WaitError;
use crate::base::on_drop::OnDrop;
use crate::observe::trace::Mark;
use crate::scheduler::pool::task::failure::note_hang_up;
use crate::wait::{self, Site, What, deadline_in};

/// Holds tasks until a fixed number have arrived, again and again.
///
/// A wait that fails or is dropped takes its arrival back, so the round still needs that party.
///
/// ```
/// use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
///
/// let rounds = AtomicUsize::new(0);
/// let barrier = workspan::sync::Barrier::with_action(2, || _ = rounds.fetch_add(1, Relaxed));
/// let member = || {
///     for round in 1..=3 {
///         barrier.wait().unwrap();
///         assert_eq!(rounds.load(Relaxed), round);
///     }
/// };
/// workspan::join(member, member);
/// ```
pub struct Barrier<A = fn()> {
    rounds: Arbiter<Rounds>,
    action: A,
    /// For the profiler: the leader follows the arrivals, and the others follow its action.
    arrivals: Mark,
    release: Mark,
}

struct Rounds {
    parties: usize,
    /// How many are in the round that is filling.
    arrived: usize,
    filling: u64,
    /// The sense: how many rounds have been let go.
    released: u64,
    /// The round whose action panicked.
    broken_at: Option<u64>,
}

impl Rules for Rounds {
    /// The sense to wait for.
    type Request = u64;

    const IN_ORDER: bool = false;

    fn admits(&self, sense: u64) -> bool {
        self.released >= sense || self.broken_at.is_some()
    }
}

impl Rounds {
    /// Gives the round, and whether it is now full.
    fn arrive(&mut self) -> (u64, bool) {
        let round = self.filling;
        self.arrived += 1;
        let is_last = self.arrived == self.parties;
        if is_last {
            (self.arrived, self.filling) = (0, round + 1);
        }
        (round, is_last)
    }
}

/// What a [`Barrier`] tells a party that has passed it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct BarrierWaitResult {
    is_leader: bool,
}

impl BarrierWaitResult {
    /// Whether this party came last, and ran the action. That is so for one in each round.
    pub fn is_leader(&self) -> bool {
        self.is_leader
    }
}

impl Barrier {
    /// A barrier for so many parties. With zero or one, nobody waits.
    pub fn new(parties: usize) -> Self {
        Self::with_action(parties, || {})
    }
}

impl<A: Fn()> Barrier<A> {
    /// A barrier at which the last to arrive runs `action` before any party goes on.
    ///
    /// If the action panics, the barrier is broken: the other waits of that round, and all later
    /// ones, fail with [`WaitError::Abandoned`].
    pub fn with_action(parties: usize, action: A) -> Self {
        let rounds = Arbiter::new(Rounds {
            parties: parties.max(1),
            arrived: 0,
            filling: 0,
            released: 0,
            broken_at: None,
        });
        Self {
            rounds,
            action,
            arrivals: Mark::new(),
            release: Mark::new(),
        }
    }

    /// Blocks until all parties have arrived.
    ///
    /// # Errors
    ///
    /// If the barrier is broken, or the wait fails before the round is full.
    #[track_caller]
    pub fn wait(&self) -> Result<BarrierWaitResult, WaitError> {
        self.wait_until(None)
    }

    /// Like [`wait`](Self::wait), and fails with [`WaitError::TimedOut`] after `timeout`.
    #[track_caller]
    pub fn wait_timeout(&self, timeout: Duration) -> Result<BarrierWaitResult, WaitError> {
        self.wait_until(deadline_in(timeout))
    }

    #[track_caller]
    fn wait_until(&self, deadline: Option<Instant>) -> Result<BarrierWaitResult, WaitError> {
        let site = Site::here(What::BARRIER);
        let round = match self.arrive(site) {
            Break(led) => return led,
            Continue(round) => round,
        };
        self.depart(site, round, self.rounds.wait(site, round + 1, deadline))
    }

    /// The async form of [`wait`](Self::wait). It arrives when it is first polled.
    #[track_caller]
    pub fn wait_async(&self) -> impl Future<Output = Result<BarrierWaitResult, WaitError>> {
        let site = Site::here(What::BARRIER);
        async move {
            wait::budget().await?;
            let round = match self.arrive(site) {
                Break(led) => return led,
                Continue(round) => round,
            };
            let arrival = OnDrop::new(|| _ = self.withdraw(round));
            let waited = self.rounds.wait_async(site, round + 1).await;
            arrival.disarm();
            self.depart(site, round, waited)
        }
    }

    /// Passes if this caller is the last that the round needs, and otherwise does not arrive.
    pub fn try_wait(&self) -> Option<BarrierWaitResult> {
        let (round, _) = self.rounds.update_quietly(|rounds| {
            let is_ready =
                rounds.arrived + 1 == rounds.parties && rounds.released == rounds.filling;
            is_ready.then(|| rounds.arrive())
        })?;
        self.lead(round).ok()
    }

    /// Leads the round if this arrival fills it, and otherwise gives the round to wait in.
    fn arrive(&self, site: Site) -> ControlFlow<Result<BarrierWaitResult, WaitError>, u64> {
        self.arrivals.reach();
        let (round, is_last) = self.rounds.update_quietly(Rounds::arrive);
        if !is_last {
            return Continue(round);
        }
        self.rounds.wait_firmly(site, round);
        Break(self.lead(round))
    }

    /// Ends a wait. One that failed after its round had filled passes with the others.
    fn depart(
        &self,
        site: Site,
        round: u64,
        waited: Result<(), WaitError>,
    ) -> Result<BarrierWaitResult, WaitError> {
        if let Err(error) = waited {
            if self.withdraw(round) {
                return Err(error);
            }
            self.rounds.wait_firmly(site, round + 1);
        }
        self.outcome(round, false)
    }

    /// Runs the action and lets the round go. The round before has been let go.
    fn lead(&self, round: u64) -> Result<BarrierWaitResult, WaitError> {
        let result = self.outcome(round, true)?;
        let on_panic = OnDrop::new(|| {
            note_hang_up();
            self.rounds.update(|rounds| rounds.broken_at = Some(round));
        });
        self.arrivals.follow();
        (self.action)();
        self.release.reach();
        on_panic.disarm();
        self.rounds.update(|rounds| rounds.released += 1);
        Ok(result)
    }

    /// Takes an arrival back, unless its round is full.
    fn withdraw(&self, round: u64) -> bool {
        self.rounds.update_quietly(|rounds| {
            let is_filling = rounds.filling == round;
            rounds.arrived -= usize::from(is_filling);
            is_filling
        })
    }

    fn outcome(&self, round: u64, is_leader: bool) -> Result<BarrierWaitResult, WaitError> {
        match self.rounds.read(|rounds| rounds.broken_at) {
            Some(broken) if broken <= round => Err(WaitError::Abandoned),
            _ => {
                self.release.follow();
                Ok(BarrierWaitResult { is_leader })
            }
        }
    }
}

impl<A> fmt::Debug for Barrier<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (arrived, parties) = self.rounds.read(|rounds| (rounds.arrived, rounds.parties));
        write!(f, "Barrier({arrived} of {parties})")
    }
}
