//! The constructs that share work among the members.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::error::TeamError;
use super::member::Member;
use crate::base::lock::{Lock, new_lock};
use crate::base::shim::atomic::AtomicUsize;
use crate::base::shim::atomic::Ordering::{Relaxed, SeqCst};
use crate::parallel::claim::Dealer;
use crate::wait::{Site, What};
use crate::{Schedule, WaitError};

/// How many items of one chunk run between two looks at whether the team has failed.
const STRIDE: usize = 4096;

/// What the members share of a loop that is dynamic or ordered.
struct SharedLoop {
    /// The path by which the first member came.
    path: u64,
    dealer: Dealer,
    /// The index whose ordered part is due.
    due: AtomicUsize,
}

/// The loops that some members have entered and others not yet, each with the number of those.
pub(super) struct SharedLoops(Lock<Open>);

struct Open {
    /// The number of the first.
    first: u64,
    loops: VecDeque<(Arc<SharedLoop>, usize)>,
}

impl SharedLoops {
    pub(super) fn new() -> Self {
        Self(new_lock(Open {
            first: 0,
            loops: VecDeque::new(),
        }))
    }

    fn enter(
        &self,
        number: u64,
        members: usize,
        make: impl FnOnce() -> SharedLoop,
    ) -> Arc<SharedLoop> {
        let Open { first, loops } = &mut *self.0.lock();
        let position = (number - *first) as usize;
        if position == loops.len() {
            loops.push_back((Arc::new(make()), members));
        }
        let (shared, missing) = &mut loops[position];
        let shared = shared.clone();
        *missing -= 1;
        *first += u64::from(loops.pop_front_if(|(_, missing)| *missing == 0).is_some());
        shared
    }
}

impl Member<'_, '_> {
    /// Shares a loop among the members, and waits for all at its end.
    ///
    /// Under the static schedules, each member gets the same items in every loop of the same
    /// range. `Auto` is `Dynamic` with up to 256 chunks, or more of 4,096 items.
    ///
    /// # Errors
    ///
    /// See [`Member`].
    ///
    /// # Panics
    ///
    /// If the schedule has a chunk size of zero.
    #[track_caller]
    #[inline]
    pub fn for_each(
        &self,
        range: Range<usize>,
        schedule: Schedule,
        body: impl FnMut(usize),
    ) -> Result<(), TeamError> {
        self.meet("for_each", (&range, schedule));
        self.share(range, schedule, body)?;
        self.synchronise()
    }

    /// [`for_each`](Self::for_each) without the barrier at its end.
    ///
    /// # Errors
    ///
    /// If the team has failed. A mismatch may show only at the next barrier.
    #[track_caller]
    #[inline]
    pub fn for_each_nowait(
        &self,
        range: Range<usize>,
        schedule: Schedule,
        body: impl FnMut(usize),
    ) -> Result<(), TeamError> {
        self.meet("for_each_nowait", (&range, schedule));
        self.share(range, schedule, body)
    }

    /// A [`for_each`](Self::for_each) in two parts: `compute` runs in parallel, and `in_order` gets
    /// its results one at a time, in the order of the indices. Small chunks suit it.
    ///
    /// # Errors
    ///
    /// See [`Member`].
    #[track_caller]
    pub fn for_each_ordered<T>(
        &self,
        range: Range<usize>,
        schedule: Schedule,
        mut compute: impl FnMut(usize) -> T,
        mut in_order: impl FnMut(usize, T),
    ) -> Result<(), TeamError> {
        self.meet("for_each_ordered", (&range, schedule));
        self.may_wait()?;
        let (shared, progress) = (self.enter_loop(&range, schedule)?, &self.team.progress);
        let lane = if is_static(schedule) {
            self.number()
        } else {
            0
        };
        for index in shared.dealer.claims(lane).flatten() {
            let value = compute(index);
            // A member that is at a barrier by another path will never take its turn.
            let turn = progress.wait(Site::here(What::TEAM), || {
                if shared.due.load(SeqCst) == index {
                    Some(true)
                } else {
                    (!self.others_agree()).then_some(false)
                }
            });
            if !turn.map_err(|error| self.fail(error.into()))? {
                return Err(self.mismatch());
            }
            self.team.ordered_steps.follow();
            in_order(index, value);
            self.team.ordered_steps.reach();
            shared.due.store(index + 1, SeqCst);
            progress.notify_all();
            self.may_wait()?;
        }
        self.synchronise()
    }

    /// Runs each section once, on whichever member is free, and waits for all.
    ///
    /// # Errors
    ///
    /// See [`Member`].
    #[track_caller]
    pub fn sections(&self, sections: &[&dyn Fn()]) -> Result<(), TeamError> {
        self.meet("sections", sections.len());
        self.share(0..sections.len(), Schedule::Dynamic(1), |index| {
            sections[index]()
        })?;
        self.synchronise()
    }

    /// Runs `code` on the first member that comes, and waits for all. That member gets the result;
    /// [`broadcast`](Self::broadcast) gives it to everybody.
    ///
    /// # Errors
    ///
    /// See [`Member`].
    #[track_caller]
    #[inline]
    pub fn single<T>(&self, code: impl FnOnce() -> T) -> Result<Option<T>, TeamError> {
        self.meet("single", ());
        let result = self.is_first().then(code);
        self.synchronise().map(|()| result)
    }

    /// [`single`](Self::single) without the barrier at its end.
    #[track_caller]
    pub fn single_nowait<T>(&self, code: impl FnOnce() -> T) -> Option<T> {
        self.meet("single_nowait", ());
        self.is_first().then(code)
    }

    #[inline]
    pub(super) fn is_first(&self) -> bool {
        let (taken, number) = (
            &self.team.singles,
            self.singles.replace(self.singles.get() + 1),
        );
        // Relaxed: this only picks a member. A barrier orders what that does.
        taken
            .compare_exchange(number, number + 1, Relaxed, Relaxed)
            .is_ok()
    }

    #[track_caller]
    fn enter_loop(
        &self,
        range: &Range<usize>,
        schedule: Schedule,
    ) -> Result<Arc<SharedLoop>, TeamError> {
        schedule.check();
        let schedule = if schedule == Schedule::Auto {
            Schedule::Dynamic(schedule.leaf_size(range.len()))
        } else {
            schedule
        };
        let make = || SharedLoop {
            path: self.path(),
            dealer: Dealer::new(range.clone(), schedule, self.size()),
            due: AtomicUsize::new(range.start),
        };
        let shared = self.team.loops.enter(
            self.shared_loops.replace(self.shared_loops.get() + 1),
            self.size(),
            make,
        );
        if shared.path == self.path() {
            Ok(shared)
        } else {
            Err(self.mismatch())
        }
    }

    /// Runs this member's part of a loop.
    #[track_caller]
    #[inline]
    pub(super) fn share(
        &self,
        range: Range<usize>,
        schedule: Schedule,
        mut body: impl FnMut(usize),
    ) -> Result<(), TeamError> {
        schedule.check();
        let shared = if is_static(schedule) {
            None
        } else {
            Some(self.enter_loop(&range, schedule)?)
        };
        let mut claims = shared.as_ref().map(|shared| shared.dealer.claims(0));
        let chunks = (0..).map_while(|turn| match &mut claims {
            Some(claims) => claims.next(),
            None => schedule.dealt_chunk(&range, self.size(), self.number(), turn),
        });
        for chunk in chunks {
            for start in chunk.clone().step_by(STRIDE) {
                if self.has_failed() {
                    return Err(WaitError::Cancelled.into());
                }
                (start..start + (chunk.end - start).min(STRIDE)).for_each(&mut body);
            }
        }
        Ok(())
    }
}

fn is_static(schedule: Schedule) -> bool {
    matches!(schedule, Schedule::Static | Schedule::StaticChunks(_))
}
