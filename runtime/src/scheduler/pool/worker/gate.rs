//! A thread's side of the [extra threads](crate::scheduler::pool::extras): ceasing to serve, the
//! gate, and stalls.

use std::sync::atomic::Ordering::Relaxed;

use crate::base::parker::Parker;
use crate::base::shim::MODEL;
use crate::observe::hooks::{self, What};
use crate::scheduler::policy::limits::HERD;
use crate::scheduler::policy::{Load, Priority};
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::pool::slots::Attention;
use crate::scheduler::pool::task::priority;
use crate::scheduler::pool::worker::Worker;

impl Worker {
    /// Ends this thread's time as a server, and says whether it was one.
    #[inline]
    pub(in crate::scheduler) fn stop_serving(&self, takes_slot: bool) -> bool {
        let was_serving = self.is_serving.take();
        if was_serving {
            self.pool().remove_server(takes_slot);
        }
        was_serving
    }

    /// Precedes parallel work. A thread that serves, has been woken or is to be preempted has its
    /// signal set.
    #[inline(always)]
    pub(in crate::scheduler) fn check_in_if_asked(&self) {
        if self.forks().is_signalled() || priority::is_used() {
            self.check_in();
        }
    }

    /// A server takes a slot here, and any thread may be preempted.
    #[cold]
    #[inline(never)]
    pub(in crate::scheduler) fn check_in(&self) {
        self.seat().is_hog.store(true, Relaxed);
        if priority::is_used() {
            self.offer_at(priority::effective());
        }
        if self.may_have_to_queue() {
            self.check_in_slowly();
        }
    }

    pub(super) fn may_have_to_queue(&self) -> bool {
        let state = self.pool().slots.state();
        self.is_serving.get() || state.has_surplus() || state.is_preempting()
    }

    /// A thread that was woken has gone on without a slot. A caller from outside never queues.
    #[cold]
    fn check_in_slowly(&self) {
        let (pool, state) = (self.pool(), self.pool().slots.state());
        let most = Load::most_computing(pool.workers());
        let is_too_many =
            || state.running() - state.stalled() > most && pool.load().computing > most;
        if self.stop_serving(true) || !MODEL && self.is_pool_thread.get() && is_too_many() {
            self.pass_gate(true);
        } else {
            self.obey_preemption();
        }
    }

    /// Follows a wait that has succeeded. One event may have ended thousands, whose threads then take
    /// turns.
    pub(crate) fn queue_if_in_herd(&self) {
        let pool = self.pool();
        let most = Load::most_computing(pool.workers()) + HERD;
        if pool.slots.state().running() > most
            && self.is_pool_thread.get()
            && current::active_forks().is_some()
            && pool.load().computing > most
        {
            pool.thread_list.lock().extras.released += 1;
            self.pass_gate(true);
            pool.thread_list.lock().extras.released -= 1;
        }
    }

    /// Whether the thread runs work of high priority while another does not.
    fn is_urgent(&self) -> bool {
        self.seat().runs.get() == Some(Priority::High)
            && self.pool().lowest_running() < Some(Priority::High)
    }

    pub(in crate::scheduler) fn obey_preemption(&self) -> bool {
        let is_preempted =
            !self.is_serving.get() && !self.is_urgent() && self.pool().slots.take_preemption();
        if is_preempted {
            self.pass_gate(false);
        }
        is_preempted
    }

    /// Queues at the gate. Unless it `admits` the next itself, the monitor decides who gets the room.
    pub(in crate::scheduler) fn pass_gate(&self, admits: bool) {
        let (pool, me, _paused) = (self.pool(), Parker::current(), hooks::pause(What::TIME));
        self.offer_all();
        let is_gated = || {
            pool.thread_list
                .lock()
                .extras
                .gated
                .iter()
                .any(|it| it.is(me))
        };
        {
            let mut thread_list = pool.thread_list.lock();
            let place = if admits && self.is_urgent() {
                0
            } else {
                thread_list.extras.gated.len()
            };
            thread_list.extras.gated.insert(place, me);
            pool.slots.set_gated(true);
        }
        if admits {
            pool.admit(false);
            pool.hand_on();
        } else {
            pool.monitor.wake();
        }
        while is_gated() {
            pool.rouse_monitor(Attention::Closures);
            me.park(None);
        }
        // The parking may have used up a wake-up that was meant for a wait.
        me.unpark();
    }
}

/// While this lives the thread waits, for a lock or in a crowd, and keeps its slot unless the
/// monitor lends it. A spare thread would most likely only join the queue.
pub(crate) struct Stalled<'a>(&'a Worker);

impl<'a> Stalled<'a> {
    /// Fails at the thread limit, as a wait that gives up its slot does.
    pub(crate) fn new(worker: &'a Worker) -> Result<Self, WaitError> {
        if worker.is_pool_thread.get() {
            worker
                .pool()
                .check_thread_limit(worker.pool().headcount.get())?;
        }
        Ok(Self::firmly(worker))
    }

    pub(in crate::scheduler) fn firmly(worker: &'a Worker) -> Self {
        let pool = worker.pool();
        worker.stop_serving(true);
        worker.offer_all();
        worker.arm();
        {
            let mut thread_list = pool.thread_list.lock();
            thread_list.extras.stalled_servers += usize::from(worker.has_served.get());
            pool.slots.start_stalling();
        }
        pool.hand_on();
        Self(worker)
    }

    pub(super) fn note_wake_up(&self) {
        self.0.pool().thread_list.lock().extras.wake_ups += 1;
    }
}

impl Drop for Stalled<'_> {
    /// Loans are to nobody in particular, so the first thread to go on ends one.
    fn drop(&mut self) {
        let pool = self.0.pool();
        let mut thread_list = pool.thread_list.lock();
        thread_list.extras.stalled_servers -= usize::from(self.0.has_served.get());
        if thread_list.extras.lent > 0 {
            thread_list.extras.lent -= 1;
            pool.headcount.remove_away(1);
            pool.slots.start_running();
        } else {
            pool.slots.stop_stalling();
        }
    }
}
