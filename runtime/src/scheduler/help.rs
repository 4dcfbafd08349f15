//! Waiting for a `join` or a `finish` by running the work that it depends on.
//!
//! The waiter runs only what lies under its own node. It could not go on before that work has
//! ended anyway, so nothing is buried under it, and its stack grows as the program's nesting does.
//! For any other work it gives its slot to a spare thread.

use std::panic::Location;
use std::time::{Duration, Instant};

use super::block;
use super::context::Node;
use super::group::Group;
use super::job::Job;
use super::patience::{Mood, Patience};
use super::search::{POLL_PAUSE, Work, retrying};
use super::stuck::{Ending, What};
use super::worker::Worker;
use crate::base::shim::MODEL;

/// How long a `finish` polls its own futures while other work has no thread.
const TIME_SLICE: Duration = Duration::from_millis(5);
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
    pub(super) fn help_with_fork(&self, node: &Node) {
        self.offer_all();
        self.help(
            node,
            None,
            || node.is_done(),
            || self.steal_fork_under(node),
        );
    }

    /// Returns when all tasks of the group have ended.
    #[inline]
    pub(super) fn help_with_group(&self, group: &Group, at: &'static Location<'static>) {
        let (node, seat) = (group.region().node(), self.seat());
        let (mut slice_end, mut has_polled) = (None, false);
        let find = || {
            let mut oldest = None;
            if self.fairness.take_due() {
                if std::mem::take(&mut has_polled) && self.has_overstayed(&mut slice_end) {
                    return Found::Unrelated;
                }
                oldest = seat.steal_job();
            }
            let job = loop {
                match oldest
                    .take()
                    .or_else(|| self.take_own())
                    .or_else(|| seat.take_yielded())
                    .or_else(|| self.steal_yielded_before_forks())
                {
                    Some(job) if job.is_under(node) => break job,
                    Some(job) => self.pool().inject(job),
                    None => match self.steal_fork_under(node) {
                        Found::Nothing => match self.steal_job_under(node) {
                            Found::Work(Work::Job(job)) => break job,
                            found => return found,
                        },
                        found => return found,
                    },
                }
            };
            self.fairness.charge(&job);
            has_polled |= job.as_task().is_some();
            Found::Work(Work::Job(job))
        };
        self.help(node, Some(at), || group.is_done(&self.account), find);
    }

    /// Only a `finish` knows its location.
    #[inline]
    fn help(
        &self,
        node: &Node,
        at: Option<&'static Location<'static>>,
        is_done: impl Fn() -> bool,
        mut find: impl FnMut() -> Found,
    ) {
        let abort = AbortOnUnwind;
        let mut patience = Patience::for_work();
        // How many unrelated jobs to pass over before parking.
        let mut passes = 0;
        while !is_done() {
            match find() {
                Found::Work(work) => {
                    work.run(self);
                    patience = Patience::for_work();
                }
                Found::Unrelated if passes > 0 => passes -= 1,
                Found::Nothing if self.keeps_polling(&mut patience) => {}
                Found::Nothing | Found::Unrelated => {
                    self.account.switch_to(None);
                    // Without a stand-in, nobody else may be there to run this wait's work.
                    let (what, ending) = (
                        at.map_or(What::JOIN, |_| What::FINISH),
                        Ending::Construct(node),
                    );
                    if !is_done() && !block::park_while_replaced(what, at, ending, &is_done) {
                        passes = PASSES_WITHOUT_STAND_IN;
                    }
                }
            }
        }
        std::mem::forget(abort);
    }

    fn keeps_polling(&self, patience: &mut Patience) -> bool {
        let pool = self.pool();
        self.account.switch_to(None);
        let census = pool.slots.census();
        if census.running() == 1 && !census.has_free_slot() || census.has_surplus() {
            return false;
        }
        pool.ask_for_forks();
        let mood = patience.pause(POLL_PAUSE);
        if mood == Mood::Insistent {
            pool.force_forks();
        }
        mood != Mood::Spent
    }

    fn steal_yielded_before_forks(&self) -> Option<Job> {
        let mut seats = self.pool().seats.listed();
        let job = seats.find_map(|(_, seat)| seat.take_yielded_before_forks())?;
        self.pool().counters.stole();
        Some(job)
    }

    fn steal_fork_under(&self, node: &Node) -> Found {
        let mut others = self.round().filter(|&(index, _)| index != self.index);
        others
            .find_map(|(_, seat)| seat.forks.steal(Some(node)))
            .map_or(Found::Nothing, |fork| {
                self.pool().counters.stole();
                Found::Work(Work::Fork(fork))
            })
    }

    /// A deque shows nothing of a job before it is taken, so one that is unrelated is passed on.
    fn steal_job_under(&self, node: &Node) -> Found {
        let pool = self.pool();
        let stolen = || {
            let mut others = self
                .round()
                .filter(|&(index, seat)| index != self.index && seat.has_work());
            others
                .find_map(|(_, seat)| seat.steal_job())
                .inspect(|_| pool.counters.stole())
        };
        match retrying(|| pool.injector.steal()).or_else(stolen) {
            None => Found::Nothing,
            Some(job) if job.is_under(node) => Found::Work(Work::Job(job)),
            Some(job) => {
                pool.inject(job);
                Found::Unrelated
            }
        }
    }

    /// Whether futures of this `finish`, which may wake each other for ever, have kept other work
    /// waiting for long. A worker thread then takes over, which is fair to all.
    fn has_overstayed(&self, slice_end: &mut Option<Instant>) -> bool {
        let now = Instant::now();
        !MODEL && now >= *slice_end.get_or_insert(now + TIME_SLICE) && self.pool().has_work()
    }
}
