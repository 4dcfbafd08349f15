//! The thread that finds a deadlock and fails its waits.
//!
//! A look goes over the slots, queues, timers and waits one by one, so it may see no single moment.
//! But every thread counts a stall or a park before it sleeps. If two looks both find all asleep,
//! and that count has not moved from before the first until after the second, then nothing ran
//! between them, and nothing is left that could.
//!
//! The verdict does not depend on the time between the looks. That only lets a thread outside
//! start several tasks that depend on each other. An idle runtime is not looked at.

use std::io::{self, Write};
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::survey::{self, Waiter};
use super::waits::Waits;
use crate::base::deadline::has_passed;
use crate::base::lock::{Lock, LockGuard, new_lock};
use crate::base::parker::Parker;
use crate::base::shim::now;
use crate::base::shim::thread::{self, JoinHandle};
use crate::scheduler::pool::Pool;

const PERIOD: Duration = Duration::from_millis(200);

pub(crate) type DeadlockHandler = Arc<dyn Fn(&Waits) + Send + Sync>;

pub(crate) struct Detector(Lock<State>);

impl Default for Detector {
    fn default() -> Self {
        Self(new_lock(State::default()))
    }
}

#[derive(Default)]
struct State {
    /// How often a thread has been about to sleep.
    stalls: u64,
    is_resting: bool,
    is_closed: bool,
    thread: Option<JoinHandle<()>>,
    /// Known once the thread has slept.
    parker: Option<&'static Parker>,
    latest: Option<Waits>,
}

impl Detector {
    fn state(&self) -> LockGuard<'_, State> {
        self.0.lock()
    }

    pub(crate) fn start(self: &Arc<Self>, pool: Weak<Pool>) -> io::Result<()> {
        let (detector, builder) = (self.clone(), thread::Builder::new());
        let thread = builder
            .name("workspan-deadlocks".into())
            .spawn(move || _ = detector.serve(&pool))?;
        self.state().thread = Some(thread);
        Ok(())
    }

    pub(crate) fn close(&self) {
        let mut state = self.state();
        state.is_closed = true;
        state.parker.into_iter().for_each(Parker::unpark);
    }

    pub(crate) fn join(&self) {
        let mut state = self.state();
        let is_me = state.parker.is_some_and(|it| it.is(Parker::current()));
        let other = state.thread.take().filter(|_| !is_me);
        drop(state);
        other.into_iter().for_each(|thread| _ = thread.join());
    }

    /// The deadlock for which futures were last doomed.
    pub(crate) fn latest(&self) -> Option<Waits> {
        self.state().latest.clone()
    }

    fn serve(&self, pool: &Weak<Pool>) -> Option<()> {
        let mut still_at = None;
        loop {
            let stalls = self.sleep(None)?;
            let pool = pool.upgrade()?;
            let waiters = waiters_if_stuck(&pool).filter(|_| self.state().stalls == stalls);
            let was_still = std::mem::replace(&mut still_at, waiters.is_some().then_some(stalls));
            match waiters {
                Some(waiters) if waiters.is_empty() => {}
                Some(waiters) if was_still == Some(stalls) => end_deadlock(&pool, self, waiters),
                _ => continue,
            }
            drop(pool);
            self.sleep(Some(stalls))?;
        }
    }

    /// Sleeps for a period, or rests until the count of stalls is no longer `seen`. Gives that
    /// count, unless the runtime has closed.
    fn sleep(&self, seen: Option<u64>) -> Option<u64> {
        let (me, until) = (Parker::current(), seen.is_none().then(|| now() + PERIOD));
        loop {
            let mut state = self.state();
            (state.parker, state.is_resting) = (Some(me), seen.is_some());
            if state.is_closed || seen.is_some_and(|seen| seen != state.stalls) || has_passed(until)
            {
                return (!state.is_closed).then_some(state.stalls);
            }
            drop(state);
            me.park(until);
        }
    }
}

/// Precedes each sleep of a thread that has run something since its last.
#[inline]
pub(crate) fn note_stall(pool: &Pool) {
    if let Some(detector) = &pool.detector {
        let mut state = detector.state();
        state.stalls += 1;
        if std::mem::take(&mut state.is_resting) {
            state.parker.into_iter().for_each(Parker::unpark);
        }
    }
}

/// All waiters, if no thread runs and nothing is due that would wake one.
fn waiters_if_stuck(pool: &Pool) -> Option<Vec<Waiter>> {
    let load = pool.load();
    let is_still = pool.timers.is_idle()
        && load.computing + load.gated + load.servers == 0
        && !pool.has_work()
        && !pool
            .seats
            .listed()
            .any(|(_, seat)| seat.lifo_slot.is_occupied());
    is_still
        .then(|| survey::waiters(pool))
        .filter(|waiters| survey::are_all_stuck(waiters))
}

fn end_deadlock(pool: &Pool, detector: &Detector, waiters: Vec<Waiter>) {
    let waits = survey::report(waiters);
    detector.state().latest = Some(waits.clone());
    // All are doomed before any is woken, so that the end of one does not hide another's cause.
    let seats = pool.seats.all().into_iter();
    let threads = seats.filter_map(|seat| seat.blocked.lock().as_mut()?.doom(&waits));
    let threads: Vec<&Parker> = threads.collect();
    let futures: Vec<_> = survey::lists_of_futures(pool)
        .iter()
        .flat_map(|list| list.doom())
        .collect();
    let is_heard = !threads.is_empty() || !futures.is_empty();
    match &pool.config.on_deadlock {
        Some(handler) => pool.panic_handler().guard(|| handler(&waits)),
        // A cycle of locks goes on after other waits have failed, and is then found again.
        None if is_heard => {}
        None => {
            _ = writeln!(
                io::stderr(),
                "workspan: deadlock, and no wait can fail: {waits}"
            )
        }
    }
    threads.into_iter().for_each(Parker::unpark);
    futures.into_iter().for_each(|task| task.wake());
}
