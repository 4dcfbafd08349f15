//! Starting the threads of a run, and passing control between them.

use std::cell::{Cell, RefCell};
use std::io;
use std::mem::ManuallyDrop;
use std::panic::Location;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;
use std::time::{Duration, Instant};

use super::state::{End, State};
use crate::base::shim::Parked;

/// Threads count from zero in the order of their start.
pub(crate) type ThreadId = usize;

/// How often the owner of a run looks whether it still takes steps.
const LOOK: Duration = Duration::from_millis(50);
/// A thread that computes gets this many times the patience for one that is blocked.
const BUSY_PATIENCE: u32 = 10;

pub(crate) struct Run {
    state: Mutex<State>,
    ended: Condvar,
    /// The real time that stands for the start.
    pub(super) origin: Instant,
    /// The run has its verdict, so all waits are to fail.
    pub(super) is_cancelled: AtomicBool,
    /// Whether the state has a machine, without its lock.
    pub(super) is_modelled: AtomicBool,
    core: Option<usize>,
}

/// A thread's run, and its number there.
type Membership = (Arc<Run>, ThreadId);

thread_local! {
    static IS_SIMULATED: Cell<bool> = const { Cell::new(false) };
    /// It has no destructor, so that those of other thread-locals still take their steps in order.
    static ME: ManuallyDrop<RefCell<Option<Membership>>> =
        const { ManuallyDrop::new(RefCell::new(None)) };
    /// The first to be used, and so the last to be destroyed.
    static EXIT: Exit = const { Exit };
}

static RUNS: Mutex<Vec<Weak<Run>>> = Mutex::new(Vec::new());
static OPEN_RUNS: AtomicUsize = AtomicUsize::new(0);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Gives `code` the calling thread's run, if it is in one. The shim is the real one meanwhile.
#[inline(always)]
pub(crate) fn with_current<R>(code: impl FnOnce(&Arc<Run>, ThreadId) -> R) -> Option<R> {
    #[cold]
    #[inline(never)]
    fn inside<R>(code: impl FnOnce(&Arc<Run>, ThreadId) -> R) -> Option<R> {
        IS_SIMULATED.set(false);
        let result = ME.with(|me| me.borrow().as_ref().map(|(run, me)| code(run, *me)));
        IS_SIMULATED.set(true);
        result
    }

    if IS_SIMULATED.get() {
        inside(code)
    } else {
        None
    }
}

struct Exit;

impl Drop for Exit {
    fn drop(&mut self) {
        IS_SIMULATED.set(false);
        if let Some((run, me)) = ME.with(|me| me.take()) {
            let mut state = run.enter(me);
            state.suspend(me, None, None);
            state.members[me].has_ended = true;
            state.unpark_one(Run::join_address(me));
            state.choose(me);
            run.hand_over(state);
        }
    }
}

impl Run {
    pub(crate) fn new(state: State) -> Arc<Self> {
        let run = Arc::new(Self {
            is_modelled: AtomicBool::new(state.machine.is_some()),
            state: Mutex::new(state),
            ended: Condvar::new(),
            origin: Instant::now(),
            is_cancelled: AtomicBool::new(false),
            core: system::current_core(),
        });
        lock(&RUNS).push(Arc::downgrade(&run));
        OPEN_RUNS.fetch_add(1, Relaxed);
        run
    }

    /// Drops what the run has kept. Threads that have not ended stay parked for good.
    pub(crate) fn close(&self) {
        lock(&RUNS).retain(|run| !std::ptr::eq(run.as_ptr(), self));
        OPEN_RUNS.fetch_sub(1, Relaxed);
        let mut state = self.state();
        let values = std::mem::take(&mut state.values);
        if state.living() > 0 {
            // A destructor could wait for a lock that one of those threads holds.
            std::mem::forget(values);
        } else {
            drop(state);
            drop(values);
        }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub(crate) fn cancel(&self) {
        self.is_modelled.store(false, Relaxed);
        self.is_cancelled.store(true, Relaxed);
        self.state().unpark_all();
    }

    /// What the joiner of a thread parks on. No word has such an address.
    pub(super) fn join_address(thread: ThreadId) -> usize {
        thread * 2 + 1
    }

    /// Starts a thread of this run, which is then ready.
    pub(crate) fn spawn<T: Send + 'static>(
        self: &Arc<Self>,
        builder: thread::Builder,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<(thread::JoinHandle<T>, ThreadId)> {
        let (mut state, run) = (self.state(), self.clone());
        let me = state.members.len();
        let handle = builder.spawn(move || {
            // A switch is several times quicker when it stays on one core.
            run.core.into_iter().for_each(system::pin_to);
            EXIT.with(|_| ());
            run.state().members[me].system_id = system::thread_id();
            drop(run.enter(me));
            ME.with(|slot| slot.replace(Some((run, me))));
            IS_SIMULATED.set(true);
            body()
        })?;
        state.add_thread();
        state.members[me].handle = Some(handle.thread().clone());
        Ok((handle, me))
    }

    /// Locks the state once it is this thread's turn.
    pub(super) fn enter(&self, me: ThreadId) -> MutexGuard<'_, State> {
        loop {
            let state = self.state();
            if state.current == Some(me) {
                return state;
            }
            drop(state);
            thread::park();
        }
    }

    /// Like `enter`, for a thread that was running, and so may have been given up as stalled.
    pub(super) fn begin_step(
        &self,
        me: ThreadId,
        cost: Duration,
        at: &Location<'_>,
    ) -> MutexGuard<'_, State> {
        let mut state = self.state();
        if state.current != Some(me) {
            state.resume(me, Parked::TimedOut);
            drop(state);
            state = self.enter(me);
        }
        state.count_step(me, cost, at);
        state
    }

    /// Lets the next thread go on, and gives the state back when that is this one.
    pub(super) fn end_step<'a>(
        &'a self,
        me: ThreadId,
        mut state: MutexGuard<'a, State>,
    ) -> MutexGuard<'a, State> {
        state.choose(me);
        if state.current == Some(me) {
            return state;
        }
        self.hand_over(state);
        thread::park();
        self.enter(me)
    }

    fn hand_over(&self, state: MutexGuard<'_, State>) {
        let next = state
            .current
            .and_then(|next| state.members[next].handle.clone());
        drop(state);
        match next {
            Some(thread) => thread.unpark(),
            None => self.ended.notify_all(),
        }
    }

    /// Lets the threads go, starting with `first`, until none goes on. The running thread counts as
    /// stalled once it has been blocked outside the run for `patience`.
    pub(crate) fn drive(&self, first: ThreadId, patience: Duration) -> End {
        let mut state = self.state();
        (state.end, state.current) = (None, Some(first));
        self.hand_over(state);
        let (mut state, mut seen, mut still, mut blocked) = (self.state(), 0, 0, 0);
        while let Some(current) = state.current {
            // Looks are counted, not timed, so that a stop in a debugger is no stall.
            (still, blocked) = match std::mem::replace(&mut seen, state.steps) == state.steps {
                false => (0, 0),
                true if state.members[current]
                    .system_id
                    .is_some_and(system::is_blocked) =>
                {
                    (still + 1, blocked + 1)
                }
                true => (still + 1, 0),
            };
            let is_blocked = LOOK * blocked >= patience;
            if is_blocked || LOOK * still >= patience * BUSY_PATIENCE {
                state.suspend(current, None, None);
                (state.end, state.current) = (Some(End::Stalled { is_blocked }), None);
                break;
            }
            let waited = self.ended.wait_timeout(state, LOOK);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        state.end.expect("a run stops for a reason")
    }

    /// Waits in real time for a thread outside to wake one of a run that looks deadlocked.
    pub(crate) fn hears_from_outside(&self, patience: Duration) -> bool {
        let is_silent = |state: &mut State| state.end != Some(End::ForeignThread);
        let waited = self
            .ended
            .wait_timeout_while(self.state(), patience, is_silent);
        !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    }

    /// Follows a wake-up that found nobody parked on `address` in the waker's own world.
    pub(super) fn wake_across(address: usize) {
        if OPEN_RUNS.load(Relaxed) == 0 {
            return;
        }
        let runs: Vec<_> = lock(&RUNS).iter().filter_map(Weak::upgrade).collect();
        for run in runs {
            let mut state = run.state();
            if state.has_parked(address) {
                state.unpark_one(address);
                state.end = Some(End::ForeignThread);
                run.ended.notify_all();
            }
        }
    }
}

#[cfg(all(target_os = "linux", not(miri)))]
mod system {
    use rustix::thread::{CpuSet, gettid, sched_getcpu, sched_setaffinity};

    pub(super) fn current_core() -> Option<usize> {
        Some(sched_getcpu()).filter(|&core| core < CpuSet::MAX_CPU)
    }

    pub(super) fn pin_to(core: usize) {
        let mut cores = CpuSet::new();
        cores.set(core);
        _ = sched_setaffinity(None, &cores);
    }

    pub(super) fn thread_id() -> Option<i32> {
        Some(gettid().as_raw_pid())
    }

    pub(super) fn is_blocked(thread: i32) -> bool {
        let status = std::fs::read_to_string(format!("/proc/self/task/{thread}/status"));
        status.is_ok_and(|status| status.contains("State:\tS"))
    }
}

#[cfg(any(not(target_os = "linux"), miri))]
mod system {
    pub(super) fn current_core() -> Option<usize> {
        None
    }

    pub(super) fn pin_to(_: usize) {}

    pub(super) fn thread_id() -> Option<i32> {
        None
    }

    pub(super) fn is_blocked(_: i32) -> bool {
        false
    }
}
