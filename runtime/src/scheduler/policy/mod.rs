//! When one more thread may run. This knows no thread, so tests drive it with plain numbers.
//!
//! There is one rule: **when ready work has waited too long, one more thread may run.**
//!
//! | Ready work | Too long is | It gets |
//! |---|---|---|
//! | A future, or a task of high priority | From one look to the next | A *server*, which takes no slot and runs only such work |
//! | A spawned closure, beside loops or crowds | A time slice | A *boost*: a thread on top of the slots |
//! | Any closure, while threads are stalled | Longer, the more are stalled | A *loan* of a stalled thread's slot |
//! | Any closure, while threads poll | Longer, the more have had a boost | A boost |
//!
//! At most [`Load::most_computing`] threads compute by a boost or by a server's fork. The others wait
//! at the *gate*, and threads are then *preempted* to it, one in each time slice.

pub(crate) mod limits;
mod ranking;
pub(crate) mod spin;
#[cfg(all(test, not(workspan_loom)))]
mod tests;

use std::time::Duration;

use limits::{
    BUSY_LOOK, FLOOD_PATIENCE, GATE_PATIENCE, IDLE_LOOK, MOST_HELD, PASSED_OVER, TIME_SLICE,
};
pub use ranking::Priority;
pub(crate) use ranking::Ranking;

/// The kinds of job, each of which has queues of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lane {
    Future,
    /// A closure of a `finish`. To the policy a fork is one too.
    Scoped,
    /// A closure from `spawn`.
    Spawned,
}

impl Lane {
    pub(crate) const ALL: [Self; 3] = [Self::Future, Self::Scoped, Self::Spawned];
}

/// What a runtime's threads are doing.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Load {
    pub(crate) workers: usize,
    /// Those that hold a slot and run.
    pub(crate) computing: usize,
    /// Those that hold a slot and wait for a lock or in a crowd.
    pub(crate) stalled: usize,
    /// Those that wait likewise, and whose slots are lent.
    pub(crate) lent: usize,
    /// Those that wait at the gate.
    pub(crate) gated: usize,
    /// Those that have gone there because too many were woken at once, until they run again.
    pub(crate) released: usize,
    pub(crate) servers: usize,
    /// Those of the stalled and lent that began their jobs as servers.
    pub(crate) stalled_servers: usize,
}

impl Load {
    /// With a server, that makes twice the workers.
    pub(crate) fn most_computing(workers: usize) -> usize {
        (2 * workers - 1).max(2)
    }

    /// Whether one more thread may compute.
    pub(crate) fn has_room(self) -> bool {
        self.computing < Self::most_computing(self.workers)
    }

    /// Whether a future is served without a wait. `is_hogged` says that the last one needed a server.
    pub(crate) fn serves_at_once(self, is_hogged: bool) -> bool {
        self.servers == 0 && (is_hogged || self.computing < self.workers) && !self.is_flooded()
    }

    fn has_room_to_serve(self) -> bool {
        self.servers == 0 || self.computing + self.servers < 2 * self.workers
    }

    /// Whether so many futures have forked or joined a crowd that more servers would only add to them.
    fn is_flooded(self) -> bool {
        self.gated.saturating_sub(self.released) + self.stalled_servers >= MOST_HELD
    }

    fn has_free_slot(self) -> bool {
        self.computing + self.stalled + self.gated < self.workers
    }

    fn waiters(self) -> usize {
        self.stalled + self.lent
    }

    /// The threads that have started closures and have not ended them or blocked.
    fn occupied(self) -> usize {
        self.computing + self.waiters() + self.gated
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Futures {
    #[default]
    None,
    /// Some are ready, or have been since the last look.
    Moving,
    /// Nothing has left one of their queues since the last look.
    Stranded,
}

/// What running threads have said of themselves since the last look.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Polling {
    #[default]
    None,
    /// One goes from one operation or wait to the next, without ending.
    Busy,
    /// One has called `yield_now`.
    Yielding,
}

/// The closures of one lane.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Backlog {
    pub(crate) is_ready: bool,
    /// Changes when a worker ends one.
    pub(crate) ended: usize,
}

/// One look at a runtime.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Snapshot {
    pub(crate) time: Duration,
    pub(crate) load: Load,
    pub(crate) futures: Futures,
    pub(crate) scoped: Backlog,
    pub(crate) spawned: Backlog,
    /// Whether a thread is in a loop, `join` or `finish`, or in a future.
    pub(crate) has_hog: bool,
    /// Whether all spawned closures are of low priority.
    pub(crate) is_spawned_low: bool,
    pub(crate) polling: Polling,
    /// Changes when a stalled thread is woken.
    pub(crate) wake_ups: usize,
    /// Changes when a thread passes the gate.
    pub(crate) admissions: usize,
    /// The CPU time of the process, if a thread is at the gate and the system tells.
    pub(crate) cpu_time: Option<Duration>,
}

/// What the monitor does after a look.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Decision {
    pub(crate) wakes_searcher: bool,
    pub(crate) serves: bool,
    /// How many slots are to become free by loans.
    pub(crate) loans: usize,
    pub(crate) boost: Option<Lane>,
    /// Whether the first at the gate goes on, with or without room.
    pub(crate) admits: bool,
    pub(crate) preempts: bool,
    /// `None` if no ready work waits.
    pub(crate) next_look: Option<Duration>,
}

/// How long a count has stood still while something was waiting.
#[derive(Debug, Default)]
struct Stopwatch(Option<(usize, Duration)>);

impl Stopwatch {
    fn read(&mut self, is_waiting: bool, count: usize, now: Duration) -> Option<Duration> {
        let kept = self.0.filter(|&(earlier, _)| earlier == count);
        self.0 = is_waiting.then(|| kept.unwrap_or((count, now)));
        self.0.map(|(_, since)| now - since)
    }
}

/// What is remembered from one look to the next.
#[derive(Debug, Default)]
pub(crate) struct Policy {
    scoped: Stopwatch,
    spawned: Stopwatch,
    stalls: Stopwatch,
    gate: Stopwatch,
    flood: Stopwatch,
    /// The times, by the clock and of the CPU, from which the use of the CPU is measured.
    cpu_since: Option<(Duration, Duration)>,
    /// How many were stalled before a spawned closure last got a boost.
    waiters_at_boost: Option<usize>,
    /// A boost that has found no room yet. Those who poll may not say so again for long.
    owed: Option<Lane>,
    /// Whether a boost has had room since the gate last did.
    is_gate_next: bool,
    period: Duration,
}

impl Policy {
    pub(crate) fn decide(&mut self, seen: &Snapshot) -> Decision {
        let (load, now, is_full) = (seen.load, seen.time, !seen.load.has_free_slot());
        let wait =
            |watch: &mut Stopwatch, it: Backlog| watch.read(is_full && it.is_ready, it.ended, now);
        let (scoped, spawned) = (
            wait(&mut self.scoped, seen.scoped),
            wait(&mut self.spawned, seen.spawned),
        );
        let quiet = self.stalls.read(load.waiters() > 0, seen.wake_ups, now);
        let gated = self.gate.read(load.gated > 0, seen.admissions, now);
        let is_stranded = seen.futures == Futures::Stranded;

        let flooded = self
            .flood
            .read(is_stranded && load.is_flooded(), load.occupied(), now);
        let may_serve =
            load.has_room_to_serve() && flooded.is_none_or(|time| time >= FLOOD_PATIENCE);

        let mut decision = Decision {
            wakes_searcher: is_stranded && !is_full,
            serves: is_stranded && is_full && may_serve,
            loans: scoped
                .max(spawned)
                .map_or(0, |waited| loans(seen, waited, quiet)),
            ..Decision::default()
        };
        let waits = |lane: &Lane| if *lane == Lane::Scoped { scoped } else { spawned } >= Some(BUSY_LOOK);
        let owed = self.owed.filter(waits);
        let wanted = self
            .wanted_boost(seen, scoped, spawned)
            .or(owed)
            .filter(|_| decision.loans == 0);
        self.owed = wanted;
        if !load.has_room() {
            decision.admits = self.is_stuck(seen, gated);
            decision.preempts = wanted.is_some() || gated >= Some(TIME_SLICE);
        } else if gated.is_some() && (wanted.is_none() || self.is_gate_next) {
            (decision.admits, self.is_gate_next) = (true, false);
        } else if let Some(lane) = wanted {
            (decision.boost, self.is_gate_next, self.owed) = (wanted, true, None);
            self.waiters_at_boost = (lane == Lane::Spawned).then_some(load.waiters());
        }

        let is_watching = seen.futures != Futures::None;
        let has_acted = decision
            != Decision {
                preempts: decision.preempts,
                ..Decision::default()
            };
        let may_act = load.stalled > 0 || seen.polling != Polling::None || self.owed.is_some();
        self.period = match has_acted || seen.futures == Futures::Moving {
            true => BUSY_LOOK,
            false => (self.period * 2).clamp(BUSY_LOOK, TIME_SLICE),
        };
        if is_watching && !is_full {
            decision.next_look = Some(IDLE_LOOK);
        } else if is_watching || spawned.or(gated).is_some() || scoped.is_some() && may_act {
            decision.next_look = Some(self.period);
        } else {
            self.period = Duration::ZERO;
        }
        decision
    }

    /// The lane that has waited too long, given how long each has.
    fn wanted_boost(
        &mut self,
        seen: &Snapshot,
        scoped: Option<Duration>,
        spawned: Option<Duration>,
    ) -> Option<Lane> {
        let load = seen.load;
        let allowed = |waited| match seen.polling {
            Polling::None => 0,
            Polling::Busy => limits::threads_while_moving(waited),
            Polling::Yielding => limits::threads_at_a_standstill(waited),
        };
        let starves =
            |waited| allowed(waited) > 0 && load.occupied() < load.workers + allowed(waited);
        self.waiters_at_boost = spawned.and(self.waiters_at_boost);
        // A closure whose boost has only made a crowd longer speaks for those behind it.
        let has_helped = self
            .waiters_at_boost
            .is_none_or(|before| load.waiters() <= before);
        let is_held_up = (seen.has_hog || load.stalled > 0) && has_helped && load.gated < MOST_HELD;
        let patience = if seen.is_spawned_low {
            2 * PASSED_OVER
        } else {
            TIME_SLICE
        };
        if spawned.is_some_and(|waited| is_held_up && waited >= patience || starves(waited)) {
            Some(Lane::Spawned)
        } else {
            scoped.is_some_and(starves).then_some(Lane::Scoped)
        }
    }

    /// Whether the threads that keep the gate shut seem to be waiting themselves.
    fn is_stuck(&mut self, seen: &Snapshot, gated: Option<Duration>) -> bool {
        let (patience, longest) = GATE_PATIENCE;
        let now = seen.cpu_time.map(|cpu| (seen.time, cpu));
        let mut is_idle = false;
        match (self.cpu_since, now) {
            (Some(since), Some(now)) if now.0 - since.0 < patience => {}
            (since, now) => {
                is_idle = since
                    .zip(now)
                    .is_some_and(|(since, now)| (now.1 - since.1) * 10 < now.0 - since.0);
                self.cpu_since = now;
            }
        }
        gated >= Some(if is_idle { patience } else { longest })
    }
}

/// How many slots to lend for closures of which none has ended for `waited`, when no stalled thread
/// has been woken for `quiet`. A loan whose thread does not stall too costs nothing of the allowance.
fn loans(seen: &Snapshot, waited: Duration, quiet: Option<Duration>) -> usize {
    let (load, quiet) = (seen.load, quiet.unwrap_or_default());
    let when_quiet = match load.computing == 0 || seen.polling == Polling::Yielding {
        true => limits::threads_at_a_standstill(quiet),
        false => limits::threads_beside_a_holder(quiet),
    };
    let allowed = load.workers + when_quiet.max(limits::threads_while_moving(waited));
    let idle = load.workers.saturating_sub(load.computing + load.gated);
    idle.min(allowed.saturating_sub(load.waiters()))
}
