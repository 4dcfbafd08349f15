//! The threads, the clock and the parking queues of one run.

use std::any::{Any, TypeId};
use std::collections::{BTreeSet, HashMap, VecDeque};
use std::panic::Location;
use std::time::Duration;

use backtrace::Backtrace;

use super::chooser::{Chooser, Deviation, Moment, Situation};
use super::machine::{Machine, Operation};
use super::member::{Member, Traced};
use super::run::ThreadId;
use crate::base::shim::Parked;

/// However small the jitter, a thread runs this long before it must let a ready one go on.
const LEAST_QUANTUM: Duration = Duration::from_micros(10);

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) steps: u64,
    pub(crate) jitter: Duration,
    /// The step from which each is traced.
    pub(crate) trace_from: u64,
}

/// Why no thread of a run goes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    /// Every thread has ended.
    Finished,
    Deadlock,
    StepLimit,
    /// A thread outside the run has woken one inside, or the reverse.
    ForeignThread,
    /// The running thread takes no step: it waits for something else, or else computes.
    Stalled {
        is_blocked: bool,
    },
}

/// Looks at the runtime, which stands still, before the clock moves on by the given time.
type Observer = Box<dyn FnMut(Duration) + Send>;

pub(crate) struct State {
    pub(super) members: Vec<Member>,
    /// The thread that may run.
    pub(super) current: Option<ThreadId>,
    /// Those that could run, the longest ready first.
    ready: Vec<ThreadId>,
    timed: BTreeSet<(Duration, ThreadId)>,
    parked: HashMap<usize, VecDeque<ThreadId>>,
    /// The last step of a thread that does not poll.
    last_progress: u64,
    pub(super) chooser: Chooser,
    pub(super) seed: u64,
    /// The numbers of the futures that have started, by address.
    pub(super) futures: HashMap<usize, u32>,
    pub(super) tasks: u32,
    /// When the last of them started.
    pub(super) last_start: Duration,
    pub(super) values: Vec<(TypeId, Box<dyn Any + Send>)>,
    /// It decides the time of each step, if there is one.
    pub(crate) machine: Option<Machine>,
    pub(crate) limits: Limits,
    pub(crate) now: Duration,
    pub(crate) steps: u64,
    pub(crate) fingerprint: u64,
    pub(crate) end: Option<End>,
    pub(crate) deviations: Vec<Deviation>,
    pub(crate) trace: Vec<Traced>,
    /// The message of the first panic that no caller and no handler has got.
    pub(crate) unheard_panic: Option<String>,
    pub(crate) observers: Vec<Observer>,
}

impl State {
    pub(crate) fn new(seed: u64, chooser: Chooser, limits: Limits) -> Self {
        Self {
            members: Vec::new(),
            current: None,
            ready: Vec::new(),
            timed: BTreeSet::new(),
            parked: HashMap::new(),
            last_progress: 0,
            chooser,
            seed,
            futures: HashMap::new(),
            tasks: 0,
            last_start: Duration::ZERO,
            values: Vec::new(),
            machine: None,
            limits,
            now: Duration::ZERO,
            steps: 0,
            fingerprint: 0,
            end: None,
            deviations: Vec::new(),
            trace: Vec::new(),
            unheard_panic: None,
            observers: Vec::new(),
        }
    }

    pub(super) fn add_thread(&mut self) -> ThreadId {
        let thread = self.members.len();
        self.members.push(Member::new(thread, self.seed, self.now));
        self.chooser.reconsider(thread);
        self.ready.push(thread);
        thread
    }

    /// How many threads have not ended.
    pub(crate) fn living(&self) -> usize {
        self.members.iter().filter(|it| !it.has_ended).count()
    }

    pub(crate) fn steps_of(&self, thread: ThreadId) -> u64 {
        self.members[thread].steps
    }

    /// Where each thread is parked, if steps are traced.
    pub(crate) fn take_waits(&mut self) -> Vec<Traced> {
        let living = self.members.iter_mut().filter(|it| !it.has_ended);
        living.filter_map(|it| it.waits_in.take()).collect()
    }

    /// From now on the schedule is the plain one, with `steps` more steps, and nothing is recorded.
    pub(crate) fn wind_down(&mut self, steps: u64) {
        self.chooser = Chooser::recorded(&[]);
        self.limits.steps = self.steps.saturating_add(steps);
        self.limits.trace_from = u64::MAX;
        self.observers.clear();
        // No thread may see its clock go back.
        self.now += (self.machine.take()).map_or(Duration::ZERO, |it| 2 * it.costs().transfer);
    }

    fn traced(&self, me: ThreadId) -> Option<Traced> {
        (self.steps >= self.limits.trace_from).then(|| Traced {
            at: self.members[me].at,
            thread: self.members[me].handle.clone(),
            task: self.members[me].task,
            time: self.now,
            stack: Backtrace::new_unresolved(),
        })
    }

    /// Notes a step as it takes effect. A task that polls for a lock is noted when it has got it.
    pub(super) fn trace_step(&mut self, me: ThreadId) {
        if self.members[me].task.is_some() && !self.members[me].polls.is_on {
            self.trace.extend(self.traced(me));
        }
    }

    /// Counts a step that takes `cost`.
    pub(super) fn count_step(&mut self, me: ThreadId, cost: Duration, at: &Location<'_>) {
        self.now += cost;
        self.steps += 1;
        let member = &mut self.members[me];
        member.steps += 1;
        member.at.step += 1;
        member.line = at.line();
        match member.polls.is_on {
            true => member.polls.count_step(self.last_progress, self.now),
            false => self.last_progress = self.steps,
        }
        let words = [me as u64, at.line().into(), self.now.as_nanos() as u64];
        for word in words {
            let mixed = self.fingerprint.rotate_left(23) ^ word;
            self.fingerprint = mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        }
        if self.steps > self.limits.steps {
            self.end.get_or_insert(End::StepLimit);
        }
    }

    /// The time as the thread sees it.
    pub(super) fn clock(&self, me: ThreadId) -> Duration {
        (self.machine.as_ref()).map_or(self.now, |machine| machine.clock(me, self.now))
    }

    pub(super) fn is_ahead(&self, me: ThreadId) -> bool {
        let lead = self.clock(me) - self.now;
        (self.machine.as_ref()).is_some_and(|machine| lead > machine.costs().transfer)
    }

    /// As [`Machine::charge`].
    pub(super) fn charge(
        &mut self,
        me: ThreadId,
        operation: Operation,
        at: &'static Location<'static>,
    ) -> bool {
        let runs = |member: &Member| !member.has_ended && member.parked_on.is_none();
        let running = (0..self.members.len()).filter(|&thread| runs(&self.members[thread]));
        let machine = self.machine.as_mut();
        machine.is_some_and(|machine| machine.charge(me, self.now, operation, at, running))
    }

    /// By how much the system holds the thread up at this step.
    pub(super) fn delay(&mut self, me: ThreadId, is_timed: bool) -> Duration {
        if let Some(machine) = self.machine.as_ref().filter(|_| is_timed) {
            return machine.costs().lateness;
        }
        let Member { at, task, line, .. } = self.members[me];
        let moment = match task {
            _ if is_timed => Moment::EndOfTimedWait,
            Some(_) => Moment::InTask(line),
            None => Moment::BetweenTasks,
        };
        let delay = self.chooser.delay(at, moment, self.now, self.limits.jitter);
        if !delay.is_zero() {
            self.deviations.push(Deviation::Delay(at, delay));
        }
        delay
    }

    /// Takes the thread off the ready ones, until it is woken through `address` or by the clock.
    pub(super) fn suspend(
        &mut self,
        me: ThreadId,
        address: Option<usize>,
        until: Option<Duration>,
    ) {
        self.ready.retain(|&thread| thread != me);
        let waits_in = self.traced(me);
        let member = &mut self.members[me];
        (member.parked_on, member.wakes_at, member.waits_in) = (address, until, waits_in);
        self.timed.extend(until.map(|time| (time, me)));
        if let Some(address) = address {
            self.parked.entry(address).or_default().push_back(me);
        }
    }

    pub(super) fn resume(&mut self, thread: ThreadId, outcome: Parked) {
        let member = &mut self.members[thread];
        if let Some(time) = member.wakes_at.take() {
            self.timed.remove(&(time, thread));
        }
        if let Some(address) = member.parked_on.take()
            && let Some(queue) = self.parked.get_mut(&address)
        {
            queue.retain(|&parked| parked != thread);
            if queue.is_empty() {
                self.parked.remove(&address);
            }
        }
        (member.outcome, member.ready_since) = (outcome, self.now);
        if !self.ready.contains(&thread) {
            self.ready.push(thread);
        }
    }

    pub(super) fn is_ready(&self, thread: ThreadId) -> bool {
        self.ready.contains(&thread)
    }

    pub(super) fn has_parked(&self, address: usize) -> bool {
        self.parked.contains_key(&address)
    }

    /// Wakes the thread that has been parked longest on `address`, and says whether there was one.
    pub(super) fn unpark_one(&mut self, address: usize) -> bool {
        let Some(queue) = self.parked.get(&address) else {
            return false;
        };
        let more = queue.len() > 1;
        self.resume(queue[0], Parked::Woken { more });
        true
    }

    /// The same at the expense of a thread of the run.
    pub(super) fn unpark_by(&mut self, me: ThreadId, address: usize) -> bool {
        if let Some((machine, queue)) = self.machine.as_mut().zip(self.parked.get(&address)) {
            machine.unpark(me, self.now, queue[0]);
        }
        self.unpark_one(address)
    }

    /// Has every parked thread look again at what it waits for.
    pub(crate) fn unpark_all(&mut self) {
        for thread in 0..self.members.len() {
            if self.members[thread].parked_on.is_some() {
                self.resume(thread, Parked::Woken { more: true });
            }
        }
    }

    /// Decides who follows a step of `me`. It is nobody if the run has ended.
    pub(super) fn choose(&mut self, me: ThreadId) {
        self.wake_due();
        if self.ready.is_empty() && self.end.is_none() {
            self.advance_clock();
        }
        self.current = self.end.is_none().then(|| self.pick(me));
        if self.current != Some(me) && self.is_ready(me) {
            self.ready.retain(|&thread| thread != me);
            self.ready.push(me);
            self.members[me].ready_since = self.now;
        }
    }

    fn pick(&mut self, me: ThreadId) -> ThreadId {
        let (members, ready) = (&self.members, &self.ready);
        let longest_ready = ready.iter().copied().find(|&thread| thread != me);
        let quantum = self.limits.jitter.max(LEAST_QUANTUM);
        let is_starved = |&thread: &ThreadId| self.now - members[thread].ready_since > quantum;
        if let Some(starved) = longest_ready.filter(is_starved) {
            self.chooser.demote(me);
            return starved;
        }
        let situation = Situation {
            at: members[me].at,
            ready,
            plain: if ready.contains(&me) { me } else { ready[0] },
            is_in_task: &|thread| members[thread].task.is_some(),
        };
        let next = self.chooser.pick(&situation);
        if next != situation.plain {
            self.deviations.push(Deviation::Switch(situation.at, next));
        }
        next
    }

    fn wake_due(&mut self) {
        while let Some(&(time, thread)) = self.timed.first()
            && time <= self.now
        {
            self.resume(thread, Parked::TimedOut);
        }
    }

    /// Moves on to the next time at which a thread wakes, or else ends the run.
    fn advance_clock(&mut self) {
        let counts = |&&(_, thread): &&(_, ThreadId)| {
            !self.members[thread].polls.are_in_vain(self.last_progress)
        };
        let Some(&(time, _)) = self.timed.iter().find(counts) else {
            self.end = Some(match self.living() {
                0 => End::Finished,
                _ => End::Deadlock,
            });
            return;
        };
        // Those that are passed over have not been yielding all this time.
        for &(_, thread) in self.timed.range(..(time, 0)) {
            self.members[thread].yielding_since = None;
        }
        let length = time - self.now;
        for observer in &mut self.observers {
            observer(length);
        }
        self.now = time;
        self.wake_due();
    }
}
