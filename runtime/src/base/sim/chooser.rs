//! Who goes on at each step.
//!
//! The *plain* schedule lets a thread run until it waits, and then takes the one that has been ready
//! longest. A strategy departs from it, and each [`Deviation`] is recorded. Those alone repeat the
//! run, and any subset of them is a run too, which is what shrinking needs.
//!
//! Switches alone would miss most races. A thief needs some microseconds to take a fork and is not
//! ready meanwhile, while a short task is over in a few steps. So both strategies also hold tasks up.
//! Delays of random lengths still leave short tasks one after another, so some seeds end them all on a
//! common beat, and some of those then have the threads take one step each in turn.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;

use super::run::ThreadId;

/// A step of one thread. It counts from the thread's last change of task, so that it still means
/// the same step when an idle thread has searched for longer.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    pub(super) thread: ThreadId,
    pub(super) task_changes: u32,
    pub(super) step: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Deviation {
    Switch(Position, ThreadId),
    /// The thread is held up, or its timed wait ends late.
    Delay(Position, Duration),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Policy {
    /// Picks among the ready threads at every step, with a chance of one in `period`.
    Uniform { period: u32 },
    /// Burckhardt and others' PCT: the highest priority runs, and at `depth - 1` of the first
    /// `horizon` steps of tasks the running thread gets the lowest. A seed cannot know how long the
    /// program is, so the horizon doubles whenever it is reached, with as many changes again.
    Pct { depth: usize, horizon: u64 },
}

pub(crate) enum Chooser {
    Random(Box<Random>),
    Recorded {
        switches: BTreeMap<Position, ThreadId>,
        delays: BTreeMap<Position, Duration>,
    },
}

pub(crate) struct Random {
    policy: Policy,
    random: Rng,
    /// Whether threads between tasks go first, which spends all choices on the program's own steps.
    favours_idle: bool,
    /// The steps that tasks have taken.
    steps: u64,
    /// The step up to which PCT's change points have been drawn.
    drawn_until: u64,
    /// PCT's change points, latest first.
    changes: Vec<u64>,
    priorities: Vec<i64>,
    lowest_priority: i64,
    /// One step in so many is held up.
    delay_period: u32,
    /// The same for the steps of tasks under uniform choice, before the first such delay.
    task_delay_period: u32,
    task_delays: u32,
    /// If set, it picks one in eight of the runtime's lines, and tasks are held up only there. So
    /// several tasks stop before the same operation, such as taking a lock.
    line_picker: Option<u64>,
    /// Whether delays end at multiples of the longest, and tasks are also held up as they start.
    has_beat: bool,
}

/// Where a thread may be held up.
#[derive(Clone, Copy)]
pub(super) enum Moment {
    /// At this line of the runtime.
    InTask(u32),
    BetweenTasks,
    EndOfTimedWait,
}

/// What a choice is made from.
pub(super) struct Situation<'a> {
    pub(super) at: Position,
    /// Holds the asking thread too, if that could go on.
    pub(super) ready: &'a [ThreadId],
    pub(super) plain: ThreadId,
    pub(super) is_in_task: &'a dyn Fn(ThreadId) -> bool,
}

impl Chooser {
    pub(crate) fn random(policy: Policy, mut random: Rng) -> Self {
        let line_picker = random.bool().then(|| random.u64(..));
        Self::Random(Box::new(Random {
            policy,
            favours_idle: random.u8(..4) != 0,
            steps: 0,
            drawn_until: 0,
            changes: Vec::new(),
            priorities: Vec::new(),
            lowest_priority: 0,
            delay_period: 1 << random.u32(6..16),
            task_delay_period: line_picker.map_or(1 << random.u32(2..7), |_| 1),
            task_delays: 0,
            line_picker,
            has_beat: random.bool(),
            random,
        }))
    }

    pub(crate) fn recorded(deviations: &[Deviation]) -> Self {
        let (mut switches, mut delays) = (BTreeMap::new(), BTreeMap::new());
        for &deviation in deviations {
            match deviation {
                Deviation::Switch(at, thread) => _ = switches.insert(at, thread),
                Deviation::Delay(at, delay) => _ = delays.insert(at, delay),
            }
        }
        Self::Recorded { switches, delays }
    }

    pub(super) fn pick(&mut self, situation: &Situation<'_>) -> ThreadId {
        match self {
            Self::Random(random) => random.pick(situation),
            Self::Recorded { switches, .. } => {
                let wanted = switches.get(&situation.at).copied();
                let possible = wanted.filter(|thread| situation.ready.contains(thread));
                possible.unwrap_or(situation.plain)
            }
        }
    }

    /// How long the thread is held up at a step, or how late its timed wait ends.
    pub(super) fn delay(
        &mut self,
        at: Position,
        moment: Moment,
        now: Duration,
        most: Duration,
    ) -> Duration {
        match self {
            Self::Random(it) => match it.is_delayed(at, moment) && !most.is_zero() {
                true if it.has_beat => {
                    most - Duration::from_nanos_u128(now.as_nanos() % most.as_nanos())
                }
                true => most.mul_f64(it.random.f64()),
                false => Duration::ZERO,
            },
            Self::Recorded { delays, .. } => delays.get(&at).copied().unwrap_or_default(),
        }
    }

    /// The thread is new or starts a task, which for PCT is a new thread as well.
    pub(super) fn reconsider(&mut self, thread: ThreadId) {
        if let Self::Random(it) = self {
            it.priorities.resize(it.priorities.len().max(thread + 1), 0);
            it.priorities[thread] = it.random.i64(1..1 << 32);
        }
    }

    /// The thread has kept another waiting for too long.
    pub(super) fn demote(&mut self, thread: ThreadId) {
        if let Self::Random(it) = self {
            it.demote(thread);
        }
    }
}

impl Random {
    fn demote(&mut self, thread: ThreadId) {
        self.lowest_priority -= 1;
        self.priorities[thread] = self.lowest_priority;
    }

    fn is_delayed(&mut self, at: Position, moment: Moment) -> bool {
        match moment {
            Moment::EndOfTimedWait => self.random.bool(),
            Moment::InTask(_) if self.has_beat && at.step == 1 && self.holds_start() => true,
            Moment::InTask(line) if self.interrupts_task(at.thread, line) => true,
            _ => self.random.u32(..self.delay_period) == 0,
        }
    }

    /// Like other delays of tasks, these get rarer.
    fn holds_start(&mut self) -> bool {
        let is_held = self.random.u32(..=self.task_delays / 8) == 0;
        self.task_delays += u32::from(is_held);
        is_held
    }

    /// Counts a step of a task, and says whether the policy holds it up.
    fn interrupts_task(&mut self, thread: ThreadId, line: u32) -> bool {
        self.steps += 1;
        let Policy::Pct { depth, horizon } = self.policy else {
            let picks = |picker: u64| Rng::with_seed(picker ^ u64::from(line)).u8(..8) == 0;
            // Delays get rarer, so that a long program does not crawl.
            let period = self.task_delay_period + self.task_delays / 8;
            let is_hit = self.line_picker.is_none_or(picks) && self.random.u32(..period) == 0;
            self.task_delays += u32::from(is_hit);
            return is_hit;
        };
        if self.steps > self.drawn_until {
            self.drawn_until = horizon.max(2 * self.drawn_until);
            let draw = |_| self.random.u64(self.steps..=self.drawn_until);
            self.changes = (1..depth).map(draw).collect();
            self.changes.sort_unstable_by(|a, b| b.cmp(a));
        }
        let is_change = self.changes.pop_if(|step| *step <= self.steps).is_some();
        if is_change {
            self.demote(thread);
        }
        is_change
    }

    fn pick(&mut self, situation: &Situation<'_>) -> ThreadId {
        let Situation { ready, plain, .. } = *situation;
        if self.favours_idle {
            let mut in_order = std::iter::once(plain).chain(ready.iter().copied());
            if let Some(idle) = in_order.find(|&thread| !(situation.is_in_task)(thread)) {
                return idle;
            }
        }
        match self.policy {
            // Threads that set off on one beat stay abreast, which random choice seldom keeps up.
            Policy::Uniform { period: 16.. } if self.has_beat => {
                let place = |thread: ThreadId| (self.priorities[thread], thread);
                let in_turn = |&it: &ThreadId| (place(it) <= place(situation.at.thread), place(it));
                ready.iter().copied().min_by_key(in_turn).unwrap_or(plain)
            }
            Policy::Uniform { period } => {
                match plain != situation.at.thread || self.random.u32(..period) == 0 {
                    true => ready[self.random.u32(..ready.len() as u32) as usize],
                    false => plain,
                }
            }
            Policy::Pct { .. } => {
                let ready = ready.iter().copied();
                let highest = ready.max_by_key(|&thread| self.priorities[thread]);
                highest.unwrap_or(plain)
            }
        }
    }
}
