//! Wake-ups at a given time.
//!
//! Each runtime has one timer thread, so that timers fire however busy the workers are. It starts
//! with the runtime, since the system may have no thread left later, and sleeps until the earliest
//! deadline. Blocking waits need none: they park with a time-out.
//!
//! Most time-outs are dropped before they fire. So each worker has a shard of its own, in which
//! setting and dropping one take constant time and seldom wake the thread. The workers of a wide
//! runtime also [fire](Timers::fire) their own shards between tasks, and the thread leaves a shard
//! alone for a moment after that.
//!
//! No wake-up is lost: under a shard's lock the thread posts when it will look there again, and
//! whoever sets an earlier deadline under that lock unparks it.

mod alarm;
mod wheel;

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Waker;
use std::thread::ThreadId;
use std::time::{Duration, Instant};

pub(crate) use alarm::Alarm;
use crossbeam_utils::CachePadded;
use wheel::{Key, NEVER, Wheel};

use crate::base::fork;
use crate::base::lock::{Lock, new_lock};
use crate::base::parker::Parker;
use crate::base::shim::thread::{self, JoinHandle};
use crate::base::shim::{self, MODEL, hint};
use crate::scheduler::policy::limits::{TIMER_GRACE, WINDOW};
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::tree::panic::PanicHandler;

/// The thread fires the timers of up to so many shards together, in the order of their deadlines. It
/// takes those of a wide runtime one by one, or it would hoard what the workers could fire sooner.
const FIRED_TOGETHER: usize = 2 * WINDOW;

pub(crate) struct Timers {
    /// A power of two of them.
    shards: Box<[Arc<CachePadded<Shard>>]>,
    origin: Origin,
    thread: Lock<TimerThread>,
    panic_handler: PanicHandler,
}

#[derive(Default)]
struct TimerThread {
    handle: Option<JoinHandle<()>>,
    id: Option<ThreadId>,
}

struct Shard {
    origin: Origin,
    state: Lock<State>,
    /// No deadline here is earlier. It is written under the lock.
    earliest: hint::AtomicU64,
    /// Likewise the wheel's time. So a timer that has fired is dropped without the lock.
    time: hint::AtomicU64,
}

struct State {
    wheel: Wheel,
    /// When the thread will look here by itself, at the latest.
    looks_at: u64,
    /// Until when it leaves the timers to the worker that has fired the last.
    attended_until: u64,
    /// Known once the thread has looked for the first time.
    parker: Option<&'static Parker>,
    is_closed: bool,
    /// Whether wakers have left the wheel and may not have been woken yet.
    is_firing: bool,
}

/// The moment from which the wheels count nanoseconds.
#[derive(Clone, Copy)]
struct Origin(Instant);

impl Origin {
    #[inline]
    fn until(self, time: Instant) -> u64 {
        let nanos = time.saturating_duration_since(self.0).as_nanos();
        nanos.try_into().unwrap_or(NEVER)
    }

    fn after(self, nanos: u64) -> Option<Instant> {
        let time = self.0.checked_add(Duration::from_nanos(nanos));
        time.filter(|_| nanos != NEVER)
    }
}

impl Timers {
    pub(crate) fn new(workers: usize, panic_handler: PanicHandler) -> Self {
        let origin = Origin(shim::now());
        // Threads that call in from outside have seats too.
        let count = (2 * workers).next_power_of_two();
        let shard = |_| Arc::new(CachePadded::new(Shard::new(origin)));
        Self {
            shards: (0..if MODEL { 1 } else { count }).map(shard).collect(),
            origin,
            thread: new_lock(TimerThread::default()),
            panic_handler,
        }
    }

    /// Starts the thread, except in a model, where time stands still.
    pub(in crate::scheduler) fn start(self: &Arc<Self>) -> io::Result<()> {
        if !MODEL {
            // This thread lives as long as its runtime, so it speaks for all of that one's threads.
            let (timers, running) = (self.clone(), fork::Running::new()?);
            let builder = thread::Builder::new().name("workspan-timer".into());
            let handle = builder.spawn(move || {
                timers.serve();
                drop(running);
            })?;
            self.thread.lock().handle = Some(handle);
        }
        Ok(())
    }

    #[inline]
    fn shard(&self, seat: usize) -> &Arc<CachePadded<Shard>> {
        &self.shards[seat & (self.shards.len() - 1)]
    }

    fn serve(&self) {
        self.thread.lock().id = Some(std::thread::current().id());
        loop {
            let (now, mut due) = (self.origin.until(shim::now()), Vec::new());
            let (mut wakes_at, mut is_closed, mut may_park) = (NEVER, true, true);
            let is_wide = self.shards.len() > FIRED_TOGETHER;
            for shards in self.shards.chunks(if is_wide { 1 } else { FIRED_TOGETHER }) {
                for shard in shards {
                    let mut state = shard.state.lock();
                    shard.take_due(&mut state, now, &mut due);
                    wakes_at = wakes_at.min(state.looks_at);
                    is_closed &= state.is_closed;
                }
                // A waker may park this thread, and use up an `unpark` that was meant for the next park.
                may_park &= due.is_empty();
                self.wake(&mut due);
            }
            if may_park && is_closed {
                return;
            } else if may_park {
                Parker::current().park(self.origin.after(wakes_at));
            }
        }
    }

    fn wake(&self, due: &mut Vec<(u64, Waker)>) {
        due.sort_by_key(|&(deadline, _)| deadline);
        for (_, waker) in due.drain(..) {
            self.panic_handler.guard(|| waker.wake());
        }
    }

    /// Fires what is due in a seat's shard, ahead of the thread.
    pub(in crate::scheduler) fn fire(&self, seat: usize) {
        let shard = self.shard(seat);
        let earliest = shard.earliest.load(Relaxed);
        if earliest == NEVER {
            return;
        }
        let (now, mut due) = (self.origin.until(shim::now()), Vec::new());
        if earliest <= now {
            let mut state = shard.state.lock();
            shard.advance(&mut state, now, &mut due);
            if !due.is_empty() {
                state.attended_until = now + TIMER_GRACE.as_nanos() as u64;
            }
        }
        self.wake(&mut due);
    }

    /// Whether no wake-up is to come.
    pub(crate) fn is_idle(&self) -> bool {
        self.shards.iter().all(|shard| {
            let state = shard.state.lock();
            state.wheel.is_empty() && !state.is_firing
        })
    }

    pub(in crate::scheduler) fn close(&self) {
        for shard in &self.shards {
            let mut state = shard.state.lock();
            state.is_closed = true;
            state.parker.into_iter().for_each(Parker::unpark);
        }
    }

    pub(in crate::scheduler) fn owns_this_thread(&self) -> bool {
        self.thread.lock().id == Some(std::thread::current().id())
    }

    pub(in crate::scheduler) fn join(&self) {
        let handle = self.thread.lock().handle.take();
        handle.into_iter().for_each(|handle| _ = handle.join());
    }
}

impl Shard {
    fn new(origin: Origin) -> Self {
        let state = new_lock(State {
            wheel: Wheel::new(),
            looks_at: 0,
            attended_until: 0,
            parker: None,
            is_closed: false,
            is_firing: false,
        });
        Self {
            origin,
            state,
            earliest: hint::AtomicU64::new(NEVER),
            time: hint::AtomicU64::new(0),
        }
    }

    #[inline]
    fn insert(&self, deadline: Instant, waker: Waker) -> Result<Key, WaitError> {
        let deadline = self.origin.until(deadline);
        let mut state = self.state.lock();
        if state.is_closed {
            return Err(WaitError::Cancelled);
        }
        let key = state.wheel.insert(deadline, waker);
        if deadline < self.earliest.load(Relaxed) {
            self.earliest.store(deadline, Relaxed);
        }
        let look = deadline.max(state.attended_until);
        if look < state.looks_at {
            state.looks_at = look;
            let parker = state.parker;
            drop(state);
            parker.into_iter().for_each(Parker::unpark);
        }
        Ok(key)
    }

    fn remove(&self, key: Key) {
        if !key.has_fired_by(self.time.load(Relaxed)) {
            let waker = self.state.lock().wheel.remove(key);
            // Only now, since this may be user code.
            drop(waker);
        }
    }

    fn advance(&self, state: &mut State, now: u64, due: &mut Vec<(u64, Waker)>) {
        state.wheel.advance(now, due);
        self.earliest.store(state.wheel.earliest(), Relaxed);
        self.time.store(state.wheel.time(), Relaxed);
    }

    /// The timer thread's look at this shard.
    fn take_due(&self, state: &mut State, now: u64, due: &mut Vec<(u64, Waker)>) {
        let before = due.len();
        // At the close all fire, so that a future polled elsewhere finds another timer.
        let now = if state.is_closed { NEVER } else { now };
        if now >= state.attended_until {
            self.advance(state, now, due);
        }
        state.is_firing = due.len() > before;
        state.parker = Some(Parker::current());
        // A look stays planned when its time-out is dropped, so the next one need not wake the thread.
        let planned = Some(state.looks_at).filter(|&time| time > now);
        let needed = state.wheel.earliest().max(state.attended_until);
        state.looks_at = planned.unwrap_or(NEVER).min(needed);
    }
}
