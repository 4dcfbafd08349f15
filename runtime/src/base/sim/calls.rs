//! What the shim calls. Outside a run each gives `None` or `false`, and does nothing.

use std::any::{Any, TypeId};
use std::panic::Location;
use std::sync::MutexGuard;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::machine::Operation;
use super::run::{Run, ThreadId, with_current};
use super::state::{End, State};
use crate::base::shim::Parked;

/// The virtual time of an atomic operation.
const STEP: Duration = Duration::from_nanos(25);
/// That of one spin, of which a pause has at least `LEAST_SPINS`.
const SPIN: Duration = Duration::from_nanos(25);
const LEAST_SPINS: u32 = 4;
/// A yield takes a share of the time that the thread has been yielding, within these bounds. So a
/// loop that polls for an hour takes few steps.
const YIELD: (Duration, Duration) = (Duration::from_micros(4), Duration::from_secs(1));
const YIELD_SHARE: u32 = 16;

type Caller = &'static Location<'static>;

/// Begins a step on a modelled machine, once no thread is much earlier than this one.
fn catch_up<'a>(run: &'a Run, me: ThreadId, at: Caller) -> MutexGuard<'a, State> {
    let mut state = run.begin_step(me, Duration::ZERO, at);
    while state.is_ahead(me) {
        let until = state.clock(me);
        state.suspend(me, None, Some(until));
        state = run.end_step(me, state);
    }
    state
}

/// Takes a step if the run is on a modelled machine, and says whether it is.
fn take_modelled(run: &Run, me: ThreadId, operation: Operation, at: Caller) -> bool {
    if !run.is_modelled.load(Relaxed) {
        return false;
    }
    let mut state = catch_up(run, me, at);
    if state.charge(me, operation, at) {
        let until = state.clock(me);
        state.suspend(me, None, Some(until));
        drop(run.end_step(me, state));
    }
    true
}

fn take(run: &Run, me: ThreadId, operation: Operation, at: Caller) {
    if take_modelled(run, me, operation, at) {
        return;
    }
    let cost = match operation {
        Operation::Spin(rounds) => SPIN * rounds.max(LEAST_SPINS),
        _ => STEP,
    };
    let mut state = run.begin_step(me, cost, at);
    let delay = state.delay(me, false);
    if !delay.is_zero() {
        let until = state.now + delay;
        state.suspend(me, None, Some(until));
    }
    run.end_step(me, state).trace_step(me);
}

/// Precedes an operation that other threads can see.
#[inline(always)]
#[track_caller]
pub(crate) fn step(operation: Operation) -> bool {
    let at = Location::caller();
    with_current(|run, me| take(run, me, operation, at)).is_some()
}

/// Precedes an operation that takes time on a modelled machine, and is otherwise no step. Says
/// whether this is one.
#[inline(always)]
#[track_caller]
pub(crate) fn charge(operation: Operation) -> bool {
    let at = Location::caller();
    with_current(|run, me| take_modelled(run, me, operation, at)) == Some(true)
}

#[inline]
pub(crate) fn is_modelled() -> bool {
    with_current(|run, _| run.is_modelled.load(Relaxed)) == Some(true)
}

#[inline]
#[track_caller]
pub(crate) fn yield_now() -> bool {
    let at = Location::caller();
    let give_way = |run: &Run, me: ThreadId| {
        if take_modelled(run, me, Operation::Yield, at) {
            return;
        }
        let mut state = run.begin_step(me, STEP, at);
        let now = state.now;
        let since = *state.members[me].yielding_since.get_or_insert(now);
        // A task that starts may be the next in a chain of those that poll for each other.
        let length = ((now - since.max(state.last_start)) / YIELD_SHARE).clamp(YIELD.0, YIELD.1);
        state.trace_step(me);
        state.suspend(me, None, Some(now + length));
        drop(run.end_step(me, state));
    };
    with_current(|run, me| give_way(run, me)).is_some()
}

/// Lets exactly `duration` pass.
#[track_caller]
pub(crate) fn pass(duration: Duration) -> bool {
    let at = Location::caller();
    let wait = |run: &Run, me: ThreadId| {
        let mut state = run.begin_step(me, Duration::ZERO, at);
        let now = state.now;
        let until = match &mut state.machine {
            Some(machine) => machine.pass(me, now, duration),
            None => now.saturating_add(duration),
        };
        state.members[me].yielding_since = None;
        state.trace_step(me);
        state.suspend(me, None, Some(until));
        drop(run.end_step(me, state));
    };
    with_current(|run, me| wait(run, me)).is_some()
}

/// Parks on `address` if `is_expected` says so.
#[inline]
#[track_caller]
pub(crate) fn park(
    address: usize,
    is_expected: impl FnOnce() -> bool,
    deadline: Option<Instant>,
) -> Option<Parked> {
    let at = Location::caller();
    with_current(|run, me| {
        let mut state = match run.is_modelled.load(Relaxed) {
            true => catch_up(run, me, at),
            false => run.begin_step(me, STEP, at),
        };
        if !is_expected() {
            return Parked::Refused;
        }
        let until = deadline.map(|deadline| deadline.saturating_duration_since(run.origin));
        let until = until.map(|time| time.max(state.now) + state.delay(me, true));
        state.members[me].yielding_since = None;
        state.trace_step(me);
        state.suspend(me, Some(address), until);
        run.end_step(me, state).members[me].outcome
    })
}

/// Wakes a thread that is parked on `address`. `really` does so outside all runs, and says whether
/// there was one.
#[inline]
pub(crate) fn unpark_one(address: usize, really: impl FnOnce() -> bool) {
    if with_current(|run, me| run.state().unpark_by(me, address)) == Some(true) {
        return;
    }
    if really() {
        with_current(|run, _| run.state().end = Some(End::ForeignThread));
    } else {
        Run::wake_across(address);
    }
}

pub(crate) fn has_ended(run: &Run, thread: ThreadId) -> bool {
    run.state().members[thread].has_ended
}

/// Waits for the end of a thread of the caller's run.
pub(crate) fn join(run: &Run, thread: ThreadId) {
    while !has_ended(run, thread) && park(Run::join_address(thread), || true, None).is_some() {}
}

/// The virtual time since the start.
#[inline]
pub(crate) fn elapsed() -> Option<Duration> {
    with_current(|run, me| run.state().clock(me))
}

#[inline]
pub(crate) fn now() -> Option<Instant> {
    charge(Operation::ReadClock);
    with_current(|run, me| run.origin + run.state().clock(me))
}

/// Like `now`, for a program that may read the clock in a loop. Only such a loop is interrupted,
/// so that a single reading is safe under a `std` lock.
#[track_caller]
pub(crate) fn read_clock() -> Option<Instant> {
    const READINGS: u32 = 64;
    std::thread_local! {
        static LAST: std::cell::Cell<(u64, u32)> = const { std::cell::Cell::new((0, 0)) };
    }

    let steps = with_current(|run, me| run.state().steps_of(me))?;
    let (last, readings) = LAST.get();
    let readings = if last == steps { readings + 1 } else { 0 };
    LAST.set((steps, readings));
    if readings >= READINGS {
        yield_now();
    }
    now()
}

#[inline]
pub(crate) fn random(bound: usize) -> Option<usize> {
    with_current(|run, me| run.state().members[me].random.u64(..bound as u64) as usize)
}

/// Keeps the message of a panic that nobody waits for, and says whether this is a run.
pub(crate) fn note_unheard_panic(message: &str) -> bool {
    with_current(|run, _| {
        _ = run
            .state()
            .unheard_panic
            .get_or_insert_with(|| message.into())
    })
    .is_some()
}

/// Whether the run is over, and only its threads have yet to end.
#[inline]
pub(crate) fn is_cancelled() -> bool {
    with_current(|run, _| run.is_cancelled.load(Relaxed)) == Some(true)
}

/// The run's own value under the key `K`. `make` takes no steps.
#[inline]
pub(crate) fn value<K: 'static, T: Any + Send + Clone>(make: impl FnOnce() -> T) -> Option<T> {
    with_current(|run, _| run.value::<K, T>(make))
}

impl Run {
    /// As [`value`], from any thread.
    pub(crate) fn value<K: 'static, T: Any + Send + Clone>(&self, make: impl FnOnce() -> T) -> T {
        let (key, mut state) = (TypeId::of::<(K, T)>(), self.state());
        let mut values = state.values.iter();
        let found = values.find(|(it, _)| *it == key);
        if let Some(value) = found.and_then(|(_, value)| value.downcast_ref::<T>()) {
            return value.clone();
        }
        let value = make();
        state.values.push((key, Box::new(value.clone())));
        value
    }
}

/// While this lives, the thread polls for what only another thread's step can change. If all
/// threads do so or are parked, the run is deadlocked.
pub(crate) struct Polling(Option<bool>);

fn set_polling(is_polling: bool) -> Option<bool> {
    with_current(|run, me| {
        let mut state = run.state();
        let was_polling = std::mem::replace(&mut state.members[me].polls.is_on, is_polling);
        state.trace_step(me);
        was_polling
    })
}

impl Polling {
    pub(crate) fn begin() -> Self {
        Self(set_polling(true))
    }
}

impl Drop for Polling {
    fn drop(&mut self) {
        self.0.map(set_polling);
    }
}

/// While this lives, the thread's steps are those of one task.
pub(crate) struct InTask(Option<Option<u32>>);

fn change_task(run: &Run, me: ThreadId, task: Option<u32>) -> Option<u32> {
    let mut state = run.state();
    let member = &mut state.members[me];
    (member.at.task_changes, member.at.step) = (member.at.task_changes + 1, 0);
    member.yielding_since = None;
    std::mem::replace(&mut member.task, task)
}

impl InTask {
    /// For a task that runs once.
    #[inline]
    pub(crate) fn closure() -> Self {
        Self::future(0, false)
    }

    /// For a poll of the future at `address`.
    #[inline]
    pub(crate) fn future(address: usize, has_started: bool) -> Self {
        Self(with_current(|run, me| {
            let mut state = run.state();
            let known = state.futures.get(&address).filter(|_| has_started);
            let task = known.copied().unwrap_or(state.tasks);
            if task == state.tasks {
                (state.tasks, state.last_start) = (task + 1, state.now);
            }
            state.futures.insert(address, task);
            state.chooser.reconsider(me);
            drop(state);
            change_task(run, me, Some(task))
        }))
    }
}

impl Drop for InTask {
    #[inline]
    fn drop(&mut self) {
        if let Some(outer) = self.0 {
            with_current(|run, me| change_task(run, me, outer));
        }
    }
}
