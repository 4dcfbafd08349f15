//! The life of a worker thread: run what it has, steal, search, sleep.

use std::sync::atomic::Ordering::Relaxed;

use crate::base::shim::{self};
use crate::observe::hooks::note_stall;
use crate::scheduler::policy::limits::{CRUMB, SERVER_TERM, TIME_SLICE, TIMER_JOBS};
use crate::scheduler::policy::spin::{Spin, Spinner, linger};
use crate::scheduler::policy::{Lane, Priority};
use crate::scheduler::pool::sleepers::Call;
use crate::scheduler::pool::task::job::Work;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::pool::worker::search::POLL_PAUSE;
use crate::scheduler::pool::worker::victims::Reach;

impl Worker {
    /// Serves the runtime until this thread is told to exit.
    pub(in crate::scheduler) fn run(&self, mut first: Option<Call>) {
        let (is_wide, mut is_searching) = (self.pool().is_wide(), false);
        loop {
            is_searching = match first.take().unwrap_or_else(|| self.sleep(is_searching)) {
                Call::Exit => return,
                Call::Search if !is_wide || !self.pool().slots.searching_to_running() => true,
                Call::Search | Call::Run => self.search_with_slot().is_none_or(|work| {
                    self.run_apart(work);
                    self.work()
                }),
                Call::Boost(lane) => {
                    self.use_boost(lane);
                    self.work()
                }
                Call::Serve => self.serve() && self.work(),
            };
            while is_searching
                && !is_wide
                && let Some(work) = self.search()
            {
                let stolen_at = (work.lane() == Lane::Scoped).then(shim::now);
                self.run_apart(work);
                is_searching = self.work();
                if let Some(time) = stolen_at.filter(|_| is_searching) {
                    linger(time, CRUMB, || false);
                }
            }
        }
    }

    /// Runs work as one of the slots' threads, whose progress tells the policy that none is needed.
    #[inline(always)]
    pub(in crate::scheduler) fn run_counted(&self, work: Work) {
        let lane = work.run(self);
        if lane != Lane::Future {
            self.seat().ended[lane as usize].add_one();
        }
    }

    #[inline(never)]
    fn run_apart(&self, work: Work) {
        self.as_thief(|| self.run_counted(work));
    }

    #[inline(never)]
    fn run_found(&self, work: Work) {
        self.pool().hand_on();
        self.as_thief(|| work.run(self));
    }

    /// Runs a future or the oldest work, or for a time slice the spawned closures.
    fn use_boost(&self, lane: Lane) {
        self.begin_work();
        if lane == Lane::Spawned {
            let end = shim::now() + TIME_SLICE;
            let at = |level| match level {
                Priority::Normal => self.steal_from(lane, Reach::All, false),
                level => self.take_injected_at(level, lane),
            };
            while let Some((level, work)) =
                Priority::ALL.into_iter().find_map(|it| Some((it, at(it)?)))
            {
                self.seat().runs.set(Some(level));
                self.run_found(work);
                if level == Priority::Low {
                    // The rest wait for another boost.
                    self.seat().ended[lane as usize].add_one();
                }
                if shim::now() >= end {
                    break;
                }
            }
            return;
        }
        self.fairness
            .start_boost(self.pool().monitor.boosts.fetch_add(1, Relaxed));
        let next = || match lane {
            Lane::Future => self.take_future().or_else(|| {
                self.round(Reach::All)
                    .find_map(|(_, seat)| seat.take_lifo())
            }),
            _ => self.take_oldest(Reach::All),
        };
        if let Some(work) = self.take_highest(lane).or_else(next) {
            self.run_found(work);
        }
    }

    /// Runs futures without a slot, while there are any and for one term at the most. Says whether
    /// one of them has made the thread take a slot.
    fn serve(&self) -> bool {
        self.is_serving.set(true);
        self.has_served.set(true);
        self.begin_work();
        let (end, mut spinner) = (shim::now() + SERVER_TERM, Spinner::for_event());
        let has_idle_core = || self.pool().slots.state().stalled() > 0;
        let mut is_first = true;
        while self.is_serving.get() && shim::now() < end {
            let lifo_watch = || self.take_lingering(self.find_lingering()?);
            let is_ranked = self.pool().slots.state().is_ranked();
            let found = (is_ranked.then(|| self.take_ranked()).flatten())
                .or_else(|| std::mem::take(&mut is_first).then(|| self.take_oldest_future())?)
                .or_else(|| self.take_future())
                .or_else(lifo_watch);
            match found {
                Some(work) => {
                    self.run_found(work);
                    spinner = Spinner::for_event();
                }
                // On a worker's core it would be put behind that worker, and still count as serving.
                None if has_idle_core() && spinner.pause(POLL_PAUSE) == Spin::Again => {}
                None => break,
            }
        }
        self.has_served.set(false);
        if !self.is_serving.get() {
            return true;
        }
        self.end_work();
        self.stop_serving(false);
        false
    }

    pub(in crate::scheduler) fn begin_work(&self) {
        self.open_seat();
        self.seat().runs.set(Some(Priority::Normal));
        self.set_active(true);
        self.become_eager();
    }

    pub(super) fn end_work(&self) {
        note_stall(self.pool());
        self.close_seat();
        self.set_active(false);
    }

    /// Runs jobs while there are any, and returns `true` as a searcher. Returns `false`, with no
    /// role, if more threads were running than there are slots.
    fn work(&self) -> bool {
        let (slots, mut jobs) = (&self.pool().slots, 0_u32);
        loop {
            jobs = jobs.wrapping_add(1);
            if jobs % TIMER_JOBS == 0 {
                self.fire_timers();
            }
            let state = slots.state();
            if state.has_surplus() {
                self.end_work();
                if slots.stop_running_if_surplus() {
                    return false;
                }
                self.begin_work();
            }
            if state.is_ranked()
                && let Some(work) = self.take_ranked_further_on()
            {
                self.run_apart(work);
            } else if self.fairness.take_due()
                && let Some(work) = self.take_older()
            {
                self.run_apart(work);
            } else if let Some(work) = self.take_lifo() {
                // A branch of its own keeps this job in registers.
                work.run(self);
            } else if let Some(work) = self.take_nearby() {
                self.run_counted(work);
            } else if let Some(work) = self.steal_or_start_searching() {
                self.run_apart(work);
            } else {
                return true;
            }
        }
    }
}
