//! The owner's side of its private forks and [closures](crate::scheduler::pool::task::closures).
#![allow(unsafe_code)]

use crate::scheduler::policy::Lane;
use crate::scheduler::policy::limits::{EAGER_FORKS, FAIRNESS_PRICE};
use crate::scheduler::pool::task::group::Group;
use crate::scheduler::pool::task::job::Closure;
use crate::scheduler::pool::worker::Worker;

impl Worker {
    /// # Safety
    ///
    /// The thread holds a slot and runs directly under `group`, whose scope is an `S`. All that
    /// `code` borrows outlives the group, and its size is at most `closures::LARGEST`.
    #[inline(always)]
    pub(in crate::scheduler) unsafe fn spawn_private<'s, S: 's, F: FnOnce(&'s S) + Send>(
        &self,
        group: &Group,
        code: impl FnOnce() -> F,
    ) {
        let seat = self.seat();
        // SAFETY: a `&Worker` is the owner's. Whatever runs directly under a group ends with
        // `run_private` or `share_closures`, or closes its seat.
        unsafe {
            if !seat.closures.has_room::<F>() {
                self.make_room();
            }
            seat.closures.push(group, code);
        }
        if seat.forks.is_wanted() {
            self.answer_in_spawn();
        }
    }

    #[cold]
    #[inline(never)]
    fn make_room(&self) {
        self.share_closures();
        // SAFETY: a `&Worker` is the owner's.
        unsafe { self.seat().closures.allocate() };
    }

    /// A spawn never waits, so it leaves a check-in to the next pop or construct.
    #[cold]
    #[inline(never)]
    fn answer_in_spawn(&self) {
        self.answer();
        if self.may_have_to_queue() {
            self.forks().ask();
        }
    }

    /// Runs this thread's private closures of `group`, newest first. It shares the rest, and so
    /// leaves the choice to the caller's loop, once other work may be due or `may_go_on` is false.
    ///
    /// # Safety
    ///
    /// The thread runs directly under `group`.
    #[inline(always)]
    pub(in crate::scheduler) unsafe fn run_private(
        &self,
        group: &Group,
        may_go_on: impl Fn() -> bool,
    ) {
        let (seat, mut count) = (self.seat(), 0);
        // SAFETY: a `&Worker` is the owner's, and the signal is read after each pop.
        unsafe {
            while let Some(newest) = seat.closures.newest_of(group) {
                let is_due = || count >= FAIRNESS_PRICE || seat.lifo_slot.is_occupied();
                if count > 0 && (is_due() || !may_go_on()) {
                    self.fairness.charge(count);
                    return self.share_closures();
                }
                let popped = seat.closures.pop_private(newest);
                if seat.forks.is_wanted() && !self.reclaim_closure() {
                    return;
                }
                popped.run(group);
                count += 1;
            }
        }
    }

    /// Runs a shared closure with its private ones, and then its siblings in this thread's queue for as
    /// long as the caller's loop would choose them anyway. The caller counts the last as done.
    ///
    /// # Safety
    ///
    /// The thread runs directly under the closure's group.
    #[inline(never)]
    pub(in crate::scheduler) unsafe fn run_shared(&self, mut closure: Closure) {
        let (seat, group) = (self.seat(), closure.group);
        let is_calm = || self.pool().slots.state().is_calm();
        loop {
            // SAFETY: by the caller. The closure keeps its group alive until it is counted as done.
            unsafe {
                closure.run();
                self.run_private(group.as_ref(), is_calm);
            }
            let goes_on = !self.fairness.is_due() && !seat.lifo_slot.is_occupied() && is_calm();
            let Some(next) = goes_on
                .then(|| seat.closures.pop_shared(|next| next.group == group))
                .flatten()
            else {
                return;
            };
            // SAFETY: the closure was counted in the group, and has ended.
            unsafe { self.account.count_done(group) };
            self.fairness.charge(1);
            self.note_closure_end();
            closure = next;
        }
    }

    #[cold]
    #[inline(never)]
    fn reclaim_closure(&self) -> bool {
        // SAFETY: a `&Worker` is the owner's.
        let is_mine = unsafe { self.seat().closures.reclaim(&self.account) };
        self.answer();
        self.check_in();
        is_mine
    }

    /// Shares all that is private because of the signal, and wakes a thief.
    pub(in crate::scheduler) fn answer(&self) {
        let closures = &self.seat().closures;
        // SAFETY: a `&Worker` is the owner's.
        unsafe { closures.share(&self.account) };
        let eager = self.eager_forks.get();
        self.eager_forks.set(eager.saturating_sub(1));
        self.forks().answer(closures.has_offer(), eager > 0);
        self.pool().announce(Lane::Scoped);
    }

    /// Follows a steal or a wait, when other threads are likely to be short of work too.
    #[inline]
    pub(super) fn become_eager(&self) {
        if self.pool().is_wide() {
            self.eager_forks.set(EAGER_FORKS);
            self.forks().ask();
        }
    }

    #[inline(never)]
    pub(in crate::scheduler) fn share_closures(&self) {
        // SAFETY: a `&Worker` is the owner's.
        if unsafe { self.seat().closures.share(&self.account) } {
            self.pool().announce(Lane::Scoped);
        }
    }

    /// Shares all that is private, and promises to report what comes next. The caller hands on.
    pub(in crate::scheduler) fn arm(&self) {
        // SAFETY: a `&Worker` is the owner's.
        unsafe { self.seat().closures.share(&self.account) };
        self.forks().arm();
    }
}
