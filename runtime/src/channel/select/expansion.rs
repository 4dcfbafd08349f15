//! What the select macros expand to. None of this is public interface.
//!
//! The arms form a nested pair `(a, (b, ()))`, and the outcome a matching nest of [`Chosen`]. An
//! outcome borrows no channel, so an arm's body may change or drop the ends.
#![allow(missing_docs, missing_debug_implementations)]

use std::panic::Location;
use std::time::Duration;

use super::arms::TypedArm;
pub use super::engine::Limit;
use super::engine::{Arm, Arms, Selection, Verdict};
use crate::WaitError;
use crate::wait::deadline_in;

pub enum Chosen<A, B> {
    This(A),
    Later(B),
}

/// The outcome when no arm was chosen.
pub enum Otherwise {
    Default,
    Failed(WaitError),
}

pub trait ArmList: Arms {
    type Output;

    /// The outcome of the arm at `index`. Past the last arm that is [`Otherwise`].
    fn conclude(&mut self, index: usize, error: Option<WaitError>) -> Self::Output;
}

impl Arms for () {
    fn arm(&mut self, _: usize) -> &mut dyn Arm {
        unreachable!("each index names an arm")
    }
}

impl ArmList for () {
    type Output = Otherwise;

    fn conclude(&mut self, _: usize, error: Option<WaitError>) -> Otherwise {
        error.map_or(Otherwise::Default, Otherwise::Failed)
    }
}

impl<A: Arm, Rest: Arms> Arms for (A, Rest) {
    #[inline]
    fn arm(&mut self, index: usize) -> &mut dyn Arm {
        if index == 0 {
            &mut self.0
        } else {
            self.1.arm(index - 1)
        }
    }
}

impl<A: TypedArm, Rest: ArmList> ArmList for (A, Rest) {
    type Output = Chosen<A::Output, Rest::Output>;

    #[inline]
    fn conclude(&mut self, index: usize, error: Option<WaitError>) -> Self::Output {
        match index.checked_sub(1) {
            None => Chosen::This(self.0.conclude(error)),
            Some(index) => Chosen::Later(self.1.conclude(index, error)),
        }
    }
}

#[inline]
pub fn guard(is_true: bool) -> bool {
    is_true
}

/// The limit of a `default` arm.
#[inline]
pub fn limit(timeout: Option<Duration>) -> Limit {
    timeout.map_or(Limit::Now, |timeout| Limit::Until(deadline_in(timeout)))
}

/// One select, in the order in which its parts are evaluated.
pub struct Plan<A, const N: usize> {
    pub is_biased: bool,
    pub has_else: bool,
    pub guards: [bool; N],
    pub limit: Limit,
    pub arms: A,
}

impl<A: ArmList, const N: usize> Plan<A, N> {
    #[inline]
    #[track_caller]
    pub fn block(mut self) -> A::Output {
        let verdict = self.selection(&mut [0; N]).block();
        self.conclude(verdict)
    }

    #[track_caller]
    pub fn suspend(mut self) -> impl Future<Output = A::Output> {
        let at = Location::caller();
        async move {
            let verdict = self.selection(&mut [0; N]).suspend(at).await;
            self.conclude(verdict)
        }
    }

    /// The select among the arms whose guards hold, which it lists in `order`.
    #[inline]
    fn selection<'a>(&'a mut self, order: &'a mut [usize; N]) -> Selection<'a, A> {
        let mut count = 0;
        for arm in (0..N).filter(|&arm| self.guards[arm]) {
            order[count] = arm;
            count += 1;
        }
        Selection::new(
            &mut self.arms,
            &mut order[..count],
            self.is_biased,
            self.limit,
        )
    }

    #[inline]
    fn conclude(&mut self, verdict: Verdict) -> A::Output {
        let (arm, error) = match verdict {
            Verdict::Arm(arm) => (arm, None),
            Verdict::Default => (N, None),
            Verdict::Failed(error, _) if self.has_else => (N, Some(error)),
            Verdict::Failed(error, Some(arm)) => (arm, Some(error)),
            Verdict::Failed(error, None) => {
                (N, matches!(self.limit, Limit::Never).then_some(error))
            }
        };
        self.arms.conclude(arm, error)
    }
}

#[track_caller]
pub fn stuck() -> ! {
    panic!(
        "this select would wait for ever: every guard is false, and it has no `default` or `else` arm"
    )
}
