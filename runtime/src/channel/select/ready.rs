//! Waiting until an operation is ready, without doing it.

use std::time::Instant;

use super::arms::{GetArm, RecvArm, SendArm, WaitArm};
use super::engine::{Arm, Arms, Attempt, Round};
use crate::channel::flavor::{Side, Sink, Source};
use crate::wait::Ticket;

/// An arm that can be watched. Unless it says otherwise, it is watched as it is selected, which then
/// takes nothing.
pub(super) trait Watched: Arm {
    fn is_ready(&mut self, round: &Round<'_>) -> bool {
        self.attempt(round) == Attempt::Committed
    }

    /// As [`Arm::enlist`], but no partner can claim the arm.
    fn watch(&mut self, _: &mut Option<Ticket>, round: &mut Round<'_>) -> bool {
        self.enlist(round)
    }

    fn unwatch(&mut self, _: Option<Ticket>) {
        self.leave();
    }
}

impl<T> Watched for GetArm<'_, T> {}

impl<T> Watched for WaitArm<'_, T> {}

macro_rules! watched_end {
    ($arm:ident, $end:ident, $flavor:ident, $side:expr, |$other:pat_param| $is_ready:expr) => {
        impl<T> Watched for $arm<'_, T> {
            fn is_ready(&mut self, _: &Round<'_>) -> bool {
                match &self.$end.0 {
                    $flavor::Buffered(channel) => channel.is_side_ready($side),
                    $flavor::Rendezvous(channel) => channel.is_side_ready($side),
                    #[allow(unreachable_patterns, reason = "only receivers have other kinds")]
                    $other => $is_ready,
                }
            }

            fn watch(&mut self, ticket: &mut Option<Ticket>, round: &mut Round<'_>) -> bool {
                match &self.$end.0 {
                    $flavor::Rendezvous(channel) => channel.watch($side, ticket, round.waker),
                    _ => self.enlist(round),
                }
            }

            fn unwatch(&mut self, ticket: Option<Ticket>) {
                match (&self.$end.0, ticket) {
                    ($flavor::Rendezvous(channel), Some(ticket)) => channel.unwatch(ticket),
                    _ => self.leave(),
                }
            }
        }
    };
}

watched_end!(SendArm, sender, Sink, Side::Senders, |_| false);
watched_end!(RecvArm, receiver, Source, Side::Receivers, |other| {
    matches!(other, Source::Clock(clock, _) if clock.is_ready())
});

/// Commits as soon as its arm could.
pub(super) struct Readiness<'a> {
    arm: &'a mut (dyn Watched + Send),
    ticket: Option<Ticket>,
}

impl<'a> Readiness<'a> {
    pub(super) fn of(arm: &'a mut (dyn Watched + Send)) -> Self {
        Self { arm, ticket: None }
    }
}

impl Arm for Readiness<'_> {
    fn attempt(&mut self, round: &Round<'_>) -> Attempt {
        match self.arm.is_ready(round) {
            true => Attempt::Committed,
            false => Attempt::NotReady,
        }
    }

    fn enlist(&mut self, round: &mut Round<'_>) -> bool {
        self.arm.watch(&mut self.ticket, round)
    }

    fn leave(&mut self) {
        self.arm.unwatch(self.ticket.take());
    }

    fn due(&self) -> Option<Instant> {
        self.arm.due()
    }
}

impl Arms for Vec<Readiness<'_>> {
    fn arm(&mut self, index: usize) -> &mut dyn Arm {
        &mut self[index]
    }
}
