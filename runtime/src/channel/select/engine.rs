//! The protocol of a select.
//!
//! Each round shuts the [`Choice`], so that no partner can claim an arm, and tries the arms in a
//! random order. If none commits, it opens the choice, enlists every arm and waits. So an arm
//! commits either by the select's own try or by one claim, and never by both.
//!
//! An arm that has been *promised* a message is pinned: the select waits for that alone, even past
//! its time limit, since the sender has already committed.
#![allow(missing_debug_implementations, reason = "public only for the macros")]

use std::future::poll_fn;
use std::panic::Location;
use std::sync::Arc;
use std::task::{Poll, Waker, ready};
use std::time::Instant;

use crate::WaitError;
use crate::base::parker::Parker;
use crate::base::rare::Seldom;
use crate::base::shim::{self, MODEL};
use crate::channel::flavor::{Choice, Chooser, Waiter};
use crate::wait::{self, Alarm, Caller, Interest, What};

#[derive(PartialEq, Eq)]
pub enum Attempt {
    /// The arm holds its outcome.
    Committed,
    Promised,
    NotReady,
}

/// What an arm knows of the select that it is in.
pub struct Round<'a> {
    pub(super) waker: &'a Waker,
    pub(super) waiter: Waiter,
    arm: usize,
    choice: &'a mut Option<Arc<Choice>>,
}

impl Round<'_> {
    /// Lets the other end of a rendezvous claim this arm. Other selects never allocate a choice.
    pub(super) fn chooser(&mut self) -> Chooser {
        Chooser {
            choice: self.choice.get_or_insert_with(Choice::new_open).clone(),
            arm: self.arm,
        }
    }
}

pub trait Arm {
    /// Commits if the operation can go ahead. Afterwards nobody can claim the arm.
    fn attempt(&mut self, round: &Round<'_>) -> Attempt;

    /// Asks to be woken, and says whether another attempt may succeed at once.
    fn enlist(&mut self, round: &mut Round<'_>) -> bool;

    /// Leaves any wait list, and passes on a wake-up that it has not used.
    fn leave(&mut self);

    /// Whether the other end can see this arm only once it has enlisted.
    fn is_rendezvous(&self) -> bool {
        false
    }

    /// When the arm becomes ready without a wake-up.
    fn due(&self) -> Option<Instant> {
        None
    }
}

pub trait Arms {
    fn arm(&mut self, index: usize) -> &mut dyn Arm;
}

/// How long a select waits.
#[derive(Clone, Copy)]
pub enum Limit {
    /// Until an arm is ready.
    Never,
    /// Not at all.
    Now,
    /// `None` is a time that the clock cannot express.
    Until(Option<Instant>),
}

pub(super) enum Verdict {
    Arm(usize),
    Default,
    /// With an arm, picked at random, that can report the error.
    Failed(WaitError, Option<usize>),
}

impl Verdict {
    pub(super) fn index(self) -> Option<usize> {
        match self {
            Self::Arm(index) => Some(index),
            Self::Failed(_, index) => index,
            Self::Default => None,
        }
    }
}

pub(super) struct Selection<'a, A: Arms> {
    arms: &'a mut A,
    /// The arms that take part.
    order: &'a mut [usize],
    is_biased: bool,
    limit: Limit,
    waiter: Waiter,
    choice: Seldom<Arc<Choice>>,
    pinned: Option<usize>,
    has_enlisted: bool,
}

impl<'a, A: Arms> Selection<'a, A> {
    #[inline]
    pub(super) fn new(
        arms: &'a mut A,
        order: &'a mut [usize],
        is_biased: bool,
        limit: Limit,
    ) -> Self {
        let is_biased = is_biased || MODEL;
        Self {
            arms,
            order,
            is_biased,
            limit,
            waiter: Waiter::Thread,
            choice: Seldom::new(None),
            pinned: None,
            has_enlisted: false,
        }
    }

    #[inline]
    fn attempt(&mut self, arm: usize, waker: &Waker) -> Attempt {
        let round = Round {
            waker,
            waiter: self.waiter,
            arm,
            choice: &mut self.choice,
        };
        let attempt = self.arms.arm(arm).attempt(&round);
        self.pinned = (attempt == Attempt::Promised).then_some(arm);
        attempt
    }

    /// Settles an arm that is pinned or has been claimed. `None` means that there is no such arm.
    #[inline]
    fn attempt_claimed(&mut self, waker: &Waker) -> Option<(usize, Attempt)> {
        let arm = self.pinned.or_else(|| self.choice.as_ref()?.shut())?;
        Some((arm, self.attempt(arm, waker))).filter(|(_, attempt)| *attempt != Attempt::NotReady)
    }

    /// Gives the arm that committed, if any did.
    #[inline]
    fn attempt_all(&mut self, waker: &Waker) -> Option<usize> {
        let mut found = self.attempt_claimed(waker);
        let count = self.order.len();
        for step in 0..count {
            if found.is_some() {
                break;
            }
            // A shuffle, since a mere rotation would favour an arm that follows idle ones.
            if !self.is_biased && step + 1 < count {
                self.order.swap(step, step + shim::random(count - step));
            }
            let arm = self.order[step];
            found = Some((arm, self.attempt(arm, waker)))
                .filter(|(_, attempt)| *attempt != Attempt::NotReady);
        }
        let (arm, attempt) = found?;
        if attempt == Attempt::Promised {
            let others = self.order.iter().filter(|&&other| other != arm);
            others.for_each(|&other| self.arms.arm(other).leave());
        }
        (attempt == Attempt::Committed).then_some(arm)
    }

    #[inline]
    fn poll(&mut self, waker: &Waker) -> Option<Verdict> {
        loop {
            if let Some(arm) = self.attempt_all(waker) {
                return Some(Verdict::Arm(arm));
            }
            match self.limit {
                _ if self.pinned.is_some() => return None,
                Limit::Now => return Some(Verdict::Default),
                Limit::Never if self.order.is_empty() => {
                    return Some(Verdict::Failed(WaitError::Abandoned, None));
                }
                Limit::Never | Limit::Until(_) => {}
            }
            if !self.enlist_all(waker) {
                return None;
            }
        }
    }

    /// Says whether another round may succeed at once.
    fn enlist_all(&mut self, waker: &Waker) -> bool {
        self.has_enlisted = true;
        self.choice.iter().for_each(|choice| choice.open());
        self.order.iter().any(|&arm| {
            let mut round = Round {
                waker,
                waiter: self.waiter,
                arm,
                choice: &mut self.choice,
            };
            self.arms.arm(arm).enlist(&mut round)
        })
    }

    #[inline(never)]
    fn leave_all(&mut self) {
        // From here on nobody can claim an arm. One that was claimed reneges as it leaves.
        self.choice.iter().for_each(|choice| _ = choice.shut());
        self.order
            .iter()
            .for_each(|&arm| self.arms.arm(arm).leave());
    }

    /// When the select must look again without a wake-up.
    fn next_look(&mut self) -> Option<Instant> {
        match self.limit {
            _ if self.pinned.is_some() => None,
            Limit::Now => None,
            Limit::Never => self.earliest_due(),
            Limit::Until(deadline) => wait::earlier(deadline, self.earliest_due()),
        }
    }

    fn earliest_due(&mut self) -> Option<Instant> {
        self.order
            .iter()
            .filter_map(|&arm| self.arms.arm(arm).due())
            .min()
    }

    fn note_time(&mut self) {
        if matches!(self.limit, Limit::Until(Some(deadline)) if shim::now() >= deadline) {
            self.limit = Limit::Now;
        }
    }

    /// A rendezvous to which the other end has already committed still goes ahead.
    #[cold]
    fn fail(&mut self, error: WaitError, waker: &Waker) -> Verdict {
        match self.attempt_claimed(waker) {
            Some((arm, Attempt::Committed)) => Verdict::Arm(arm),
            _ => Verdict::Failed(
                error,
                self.order
                    .get(shim::random(self.order.len().max(1)))
                    .copied(),
            ),
        }
    }

    #[inline]
    #[track_caller]
    pub(super) fn block(mut self) -> Verdict {
        let (at, waker) = (Location::caller(), Parker::current().waker());
        // A select that does not wait is no cancellation point, but a loop of them gives way.
        match wait::spend_budget() {
            Err(error) if !matches!(self.limit, Limit::Now) => self.fail(error, &waker),
            _ => self
                .attempt_all(&waker)
                .map_or_else(|| self.wait(at, &waker), Verdict::Arm),
        }
    }

    #[inline(never)]
    fn wait(&mut self, at: Caller, waker: &Waker) -> Verdict {
        if self.pinned.is_none() {
            if matches!(self.limit, Limit::Now) {
                return Verdict::Default;
            }
            let must_enlist = self
                .order
                .iter()
                .any(|&arm| self.arms.arm(arm).is_rendezvous());
            if !must_enlist && let Some(arm) = wait::spin(What::SELECT, || self.attempt_all(waker))
            {
                return Verdict::Arm(arm);
            }
        }
        loop {
            let (was_pinned, next_look) = (self.pinned.is_some(), self.next_look());
            // A promise that is broken brings the time limit back.
            let poll = |waker: &Waker| {
                self.poll(waker)
                    .map(Some)
                    .or((was_pinned && self.pinned.is_none()).then_some(None))
            };
            match wait::block(What::SELECT.at(at), next_look, poll) {
                Ok(Some(verdict)) => return verdict,
                Ok(None) | Err(WaitError::TimedOut) => self.note_time(),
                Err(error) => return self.fail(error, waker),
            }
        }
    }

    pub(super) fn suspend(mut self, at: Caller) -> impl Future<Output = Verdict> {
        self.waiter = Waiter::Future;
        let (mut interest, mut alarm) = (Interest::default(), Alarm::default());
        poll_fn(move |context| {
            let waker = context.waker();
            let mut waited = ready!(wait::poll_budget(waker));
            if matches!(self.limit, Limit::Now) {
                waited = Ok(());
            }
            while waited.is_ok() {
                if let Some(verdict) = self.poll(waker) {
                    return Poll::Ready(verdict);
                }
                waited = match interest
                    .check(What::SELECT.at(at), waker)
                    .map(|()| alarm.poll(self.next_look(), waker))
                {
                    Ok(None) => return Poll::Pending,
                    Ok(Some(rung)) => rung.map(|()| self.note_time()),
                    Err(error) => Err(error),
                };
            }
            waited
                .err()
                .map_or(Poll::Pending, |error| Poll::Ready(self.fail(error, waker)))
        })
    }
}

impl<A: Arms> Drop for Selection<'_, A> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.has_enlisted || self.pinned.is_some() {
            self.leave_all();
        }
    }
}
