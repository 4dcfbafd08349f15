//! Looking for work after a thread's own has run out.

use crate::scheduler::policy::Lane;
use crate::scheduler::policy::spin::{Spin, Spinner};
use crate::scheduler::pool::task::job::Work;
use crate::scheduler::pool::worker::Worker;

/// Thieves poll at most every 32 spins, so that a producer is not slowed by each look.
pub(in crate::scheduler) const POLL_PAUSE: u32 = 5;

impl Worker {
    /// Turns a thread with a slot into a searcher. In a wide runtime it first looks for work as it
    /// is, so that a steal changes no word that all threads share.
    #[inline(never)]
    pub(super) fn steal_or_start_searching(&self) -> Option<Work> {
        let (pool, mut spinner) = (self.pool(), Spinner::for_work(self.pool().workers()));
        while pool.is_wide() {
            let lingering = || self.take_lingering(self.find_lingering()?);
            self.fire_timers();
            if let Some(work) = self.take_lifo().or_else(|| self.steal()).or_else(lingering) {
                if self.seat().has_work() {
                    pool.announce(work.lane());
                }
                return Some(work);
            }
            self.account.switch_to(None);
            self.arm();
            if pool.slots.running_to_searching_if_surplus() {
                self.end_work();
                return None;
            }
            if !self.pause_between_looks(&mut spinner) {
                break;
            }
        }
        self.end_work();
        pool.slots.running_to_searching();
        None
    }

    /// The search of a thread that has been called in a wide runtime. It holds a slot from the start,
    /// or all searchers that saw one piece of work would take one and give it back.
    pub(super) fn search_with_slot(&self) -> Option<Work> {
        self.begin_work();
        let work = self.steal_or_start_searching()?;
        if work.lane() == Lane::Scoped || self.sees_work() {
            self.pool().fan_out();
        }
        self.pool().hand_on();
        Some(work)
    }

    /// Looks for work for a while. With work the thread holds a slot; without, it is still
    /// counted as searching.
    pub(super) fn search(&self) -> Option<Work> {
        let (pool, mut spinner) = (self.pool(), Spinner::for_work(self.pool().workers()));
        while pool.slots.state().has_free_slot() {
            let neglected = self.find_lingering();
            if (neglected.is_some() || self.sees_work()) && pool.slots.searching_to_running() {
                self.begin_work();
                if let Some(work) = self.steal().or_else(|| self.take_lingering(neglected?)) {
                    pool.hand_on();
                    return Some(work);
                }
                self.end_work();
                pool.slots.running_to_searching();
            }
            if !self.pause_between_looks(&mut spinner) {
                break;
            }
        }
        None
    }

    /// Says whether another look is worth while. In a wide runtime a barrier costs as much as a whole
    /// search, so only the last look forces.
    pub(super) fn pause_between_looks(&self, spinner: &mut Spinner) -> bool {
        self.ask_and_move_on();
        let spin = spinner.pause(POLL_PAUSE);
        if spin == Spin::Force && !self.pool().is_wide() {
            self.pool().force_forks();
        }
        spin != Spin::Park
    }

    /// Wakes the futures whose time has come here, since one timer thread cannot keep up with a wide
    /// runtime.
    #[inline]
    pub(super) fn fire_timers(&self) {
        if self.pool().is_wide() {
            self.pool().timers.fire(self.index);
        }
    }
}
