//! A thread's side of the [sleep protocol](crate::scheduler::pool::sleep).

use crate::base::parker::Parker;
use crate::base::shim::atomic::{Ordering::SeqCst, fence};
use crate::base::shim::{self, MODEL};
use crate::scheduler::policy::limits::KEEP_ALIVE;
use crate::scheduler::pool::sleepers::Call;
use crate::scheduler::pool::slots::Attention;
use crate::scheduler::pool::worker::Worker;

impl Worker {
    /// Sleeps until called. The thread holds no slot.
    pub(in crate::scheduler) fn sleep(&self, is_searching: bool) -> Call {
        let (pool, me) = (self.pool(), Parker::current());
        pool.sleepers.add(me, self.index);
        let is_spare = pool.headcount.get().present() > pool.workers();
        if is_searching {
            pool.slots.stop_searching();
        }
        if pool.sleepers.is_closing() {
            pool.close_if_idle();
        }
        let mut retire_at = (is_spare && !MODEL).then(|| shim::now() + KEEP_ALIVE);
        self.last_look();
        loop {
            self.seat().tally.parked();
            me.park(retire_at);
            self.trim_deques();
            if let Some(call) = self.seat().bell.take() {
                return call;
            }
            if retire_at.take_if(|time| shim::now() >= *time).is_some() && self.retire() {
                return Call::Exit;
            }
        }
    }

    /// Leaves the runtime if this thread is still asleep and spare.
    fn retire(&self) -> bool {
        let pool = self.pool();
        let _thread_list = pool.thread_list.lock();
        let may_leave = || pool.headcount.remove_spare(pool.workers());
        pool.sleepers.remove_if(self.index, may_leave)
    }

    /// Wakes a searcher, which may be this very thread, if there is work.
    fn last_look(&self) {
        let pool = self.pool();
        fence(SeqCst);
        let state = pool.slots.state();
        if state.needs_searcher() {
            pool.force_forks();
            let mut lifo_watch = self.lifo_watch.borrow_mut();
            if pool.has_work() || lifo_watch.look(&pool.seats, pool.seats.listed()).is_some() {
                pool.wake_searcher();
            } else if lifo_watch.take_traffic() {
                pool.rouse_monitor(Attention::Futures);
            }
        }
        pool.hand_on_to_monitor(state);
    }
}
