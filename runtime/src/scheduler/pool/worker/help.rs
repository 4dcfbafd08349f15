//! Waiting for a `join` or a `finish` by running the work that it depends on.
//!
//! The waiter runs only what lies under its own node. It could not go on before that work has
//! ended anyway, so nothing is buried under it, and its stack grows as the program's nesting does.
//! For any other work it gives its slot to a spare thread.

use std::panic::Location;

use crate::base::shim::{self, MODEL};
use crate::observe::hooks::{Ending, What};
use crate::scheduler::policy::limits::{CRUMB, WINDOW};
use crate::scheduler::policy::spin::{Spinner, linger};
use crate::scheduler::policy::{Lane, Polling, Priority};
use crate::scheduler::pool::seat::Seat;
use crate::scheduler::pool::task::group::Group;
use crate::scheduler::pool::task::job::{Job, Work};
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::pool::worker::away;
use crate::scheduler::pool::worker::victims::Reach;
use crate::scheduler::tree::node::Node;

const PASSES_WITHOUT_STAND_IN: u32 = 4096;

enum Found {
    Work(Work),
    Nothing,
    /// Only a spare thread may run what is there.
    Unrelated,
}

/// Ends the process if a wait unwinds, which would free a stack frame that other threads still use.
/// The work that a wait runs never unwinds, but `std` may, in a thread that is being torn down.
struct AbortOnUnwind;

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        // A model fails by unwinding.
        if !MODEL {
            std::process::abort();
        }
    }
}

impl Worker {
    /// Returns when the thief of the fork is done.
    pub(in crate::scheduler) fn help_with_fork(&self, node: &Node) {
        self.offer_all();
        linger(shim::now(), CRUMB / 2, || node.is_done());
        self.help(
            node,
            None,
            || node.is_done(),
            |reach| self.steal_fork_under(node, reach),
        );
    }

    /// Returns when all tasks of the group have ended.
    #[inline]
    pub(in crate::scheduler) fn help_with_group(
        &self,
        group: &Group,
        at: &'static Location<'static>,
    ) {
        let (node, seat) = (group.region().node(), self.seat());
        let find = |reach| {
            let mut oldest = None;
            if self.fairness.take_due() {
                oldest = self.take_oldest_own();
            } else if group.has_urgent_tasks() {
                oldest = self.take_urgent();
            }
            loop {
                let own = (oldest.take())
                    .or_else(|| self.take_lifo())
                    .or_else(|| self.pop_closure_under(node))
                    .or_else(|| self.pop(Lane::Future))
                    .or_else(|| seat.take_yielded())
                    .or_else(|| self.steal_yielded_before_forks());
                match own.map(|work| self.keep_if_under(node, work)) {
                    Some(Found::Unrelated) => {}
                    Some(found) => return found,
                    None => match self.steal_fork_under(node, reach) {
                        Found::Nothing => return self.steal_job_under(node, reach),
                        found => return found,
                    },
                }
            }
        };
        self.help(node, Some(at), || group.is_done(&self.account), find);
    }

    /// Follows a long run of this thread's newest jobs, which may go on for ever.
    #[cold]
    fn take_oldest_own(&self) -> Option<Work> {
        let seat = self.seat();
        if self.holds_up_others() {
            self.give_way(Polling::Busy);
        }
        let mut kinds = [Some(Lane::Scoped), Some(Lane::Future), None];
        kinds.rotate_left(self.fairness.next_kind() % 3);
        kinds.into_iter().find_map(|kind| {
            kind.map_or_else(|| seat.take_yielded(), |lane| seat.steal(lane, None))
        })
    }

    /// Tells the policy that closures get on, unless that is at the expense of others.
    #[inline]
    pub(super) fn note_closure_end(&self) {
        if !self.holds_up_others() {
            self.seat().ended[Lane::Scoped as usize].add_one();
        }
    }

    /// Whether work waits that this thread's wait may not run, such as its own older forks.
    #[inline]
    fn holds_up_others(&self) -> bool {
        self.forks().has_offer() || self.pool().injector.has(Lane::Scoped)
    }

    /// A deque shows nothing of a job before it is taken, so one that is unrelated is passed on.
    #[inline(always)]
    fn keep_if_under(&self, node: &Node, work: Work) -> Found {
        match work {
            Work::Job(lane, job) if !job.is_under(node) => {
                self.pool().inject(job.priority(), lane, job);
                Found::Unrelated
            }
            work => Found::Work(work),
        }
    }

    /// Only a `finish` knows its location.
    #[inline]
    fn help(
        &self,
        node: &Node,
        at: Option<&'static Location<'static>>,
        is_done: impl Fn() -> bool,
        mut find: impl FnMut(Reach) -> Found,
    ) {
        let abort = AbortOnUnwind;
        let mut spinner = Spinner::for_work(self.pool().workers());
        // How many unrelated jobs to pass over before parking.
        let mut passes = 0;
        while !is_done() {
            match find(if passes > 0 { Reach::All } else { self.reach() }) {
                Found::Work(work) => {
                    if self.as_thief(|| work.run(self)) == Lane::Scoped {
                        self.note_closure_end();
                    }
                    if self.pool().slots.state().is_preempting() {
                        self.obey_preemption();
                    }
                    spinner = Spinner::for_work(self.pool().workers());
                }
                Found::Unrelated if passes > 0 => passes -= 1,
                Found::Nothing if self.keeps_polling(&mut spinner) => {}
                Found::Nothing | Found::Unrelated => {
                    self.account.switch_to(None);
                    // Without a stand-in, nobody else may be there to run this wait's work.
                    let (what, ending) = (
                        at.map_or(What::JOIN, |_| What::FINISH),
                        Ending::Construct(node),
                    );
                    if !is_done() && !away::park_while_replaced(what, at, ending, &is_done) {
                        passes = PASSES_WITHOUT_STAND_IN;
                    }
                }
            }
        }
        std::mem::forget(abort);
    }

    fn keeps_polling(&self, spinner: &mut Spinner) -> bool {
        let pool = self.pool();
        self.account.switch_to(None);
        let state = pool.slots.state();
        // A wide runtime often has a few too many for a moment, and its idle threads make room.
        let most = pool.workers() + (pool.workers() - 1) / WINDOW;
        if state.running() == 1 && !state.has_free_slot() || state.running() > most {
            return false;
        }
        self.pause_between_looks(spinner)
    }

    fn steal_yielded_before_forks(&self) -> Option<Work> {
        let mut seats = self.neighbours();
        let work = seats.find_map(|(_, seat)| seat.take_yielded_before_forks())?;
        self.seat().tally.stole();
        Some(work)
    }

    fn steal_fork_under(&self, node: &Node, reach: Reach) -> Found {
        self.steal_under(node, reach, |seat| seat.steal_fork(Some(node)))
            .map_or(Found::Nothing, Found::Work)
    }

    #[inline]
    fn pop_closure_under(&self, node: &Node) -> Option<Work> {
        let closure = self.seat().closures.pop_shared(|it| it.is_under(node))?;
        Some(Work::Job(Lane::Scoped, Job::closure(closure)))
    }

    /// The siblings that it takes along are as much this wait's work.
    fn steal_closure_under(&self, node: &Node, reach: Reach) -> Option<Work> {
        let steal = |seat: &Seat| seat.steal_closure(Some(node), Some(self.seat()));
        let work = self.steal_under(node, reach, steal)?;
        if self.seat().has(Lane::Scoped) {
            self.pool().announce(Lane::Scoped);
        }
        Some(work)
    }

    /// The closures in a window are nearly all unrelated, so only a look at all seats digs under them.
    fn steal_job_under(&self, node: &Node, reach: Reach) -> Found {
        let dig = || self.steal_from(Lane::Scoped, reach, false);
        let stolen = (self.take_highest(Lane::Future))
            .or_else(|| self.steal_closure_under(node, reach))
            .or_else(|| self.take_highest(Lane::Scoped))
            .or_else(|| self.steal_from(Lane::Future, reach, false))
            .or_else(|| (reach == Reach::All).then(dig)?)
            .or_else(|| self.steal_yielded(reach));
        stolen.map_or(Found::Nothing, |work| self.keep_if_under(node, work))
    }

    #[cold]
    fn take_urgent(&self) -> Option<Work> {
        let take = |lane| self.take_injected_at(Priority::High, lane);
        take(Lane::Future).or_else(|| take(Lane::Scoped))
    }
}
