//! Threads beyond the slots: servers, boosts, loans and the gate. The
//! [policy](crate::scheduler::policy) says when there are any.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use crate::base::parker::Parker;
use crate::scheduler::policy::limits::MOST_HELD;
use crate::scheduler::policy::spin::note_hogs;
use crate::scheduler::policy::{Lane, Load};
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::sleepers::Call;
use crate::scheduler::pool::threads::ThreadList;

/// Kept with the list of threads, under its lock.
#[derive(Default)]
pub(in crate::scheduler) struct Extras {
    /// Each also counts as away, so that a thread stays free for each slot.
    servers: usize,
    /// Likewise.
    pub(in crate::scheduler) lent: usize,
    /// These count as running, so that workers stand down for them.
    pub(in crate::scheduler) gated: VecDeque<&'static Parker>,
    pub(in crate::scheduler) released: usize,
    pub(in crate::scheduler) wake_ups: usize,
    pub(in crate::scheduler) stalled_servers: usize,
    admissions: usize,
}

impl Pool {
    pub(in crate::scheduler) fn load_of(&self, list: &ThreadList) -> Load {
        let (state, extras) = (self.slots.state(), &list.extras);
        Load {
            workers: self.workers(),
            computing: state.running() - state.stalled() - extras.gated.len(),
            stalled: state.stalled(),
            lent: extras.lent,
            gated: extras.gated.len(),
            released: extras.released,
            servers: extras.servers,
            stalled_servers: extras.stalled_servers,
        }
    }

    pub(crate) fn load(&self) -> Load {
        self.load_of(&self.thread_list.lock())
    }

    /// Whether many threads wait for locks or in crowds, or half of those that may block do.
    pub(crate) fn is_congested(&self) -> bool {
        self.headcount.get().away >= self.max_threads / 2
            || self.thread_list.lock().extras.lent >= MOST_HELD
    }

    /// The load, and the counts of wake-ups of stalled threads and of admissions at the gate.
    pub(in crate::scheduler) fn progress(&self) -> (Load, usize, usize) {
        let list = self.thread_list.lock();
        (
            self.load_of(&list),
            list.extras.wake_ups,
            list.extras.admissions,
        )
    }

    /// Has one more thread answer `call`, if the load `allows` it and a thread can be had.
    pub(in crate::scheduler) fn add_runner(
        &self,
        call: Call,
        allows: impl FnOnce(Load) -> bool,
    ) -> bool {
        // A thread that is kept for a slot may be asleep while callers from outside hold them.
        let boost = || self.add_runner(Call::Boost(Lane::Future), Load::has_room);
        let mut list = self.thread_list.lock();
        if !allows(self.load_of(&list)) || self.slots.state().is_closed() {
            return false;
        }
        let is_server = call == Call::Serve;
        // A server counts as away first, or a thread that blocks could rely on the same spare.
        let heads = self.headcount.add_away(is_server.into());
        let is_spare = !is_server || heads.present() > self.workers();
        let sleeper = is_spare.then(|| self.sleepers.take(0, |_| 1)).flatten();
        if sleeper.is_none() && heads.threads >= self.max_threads {
            self.headcount.remove_away(is_server.into());
            drop(list);
            return !is_spare && boost();
        }
        if is_server {
            list.extras.servers += 1;
        } else {
            self.slots.start_running();
        }
        if let Some(sleeper) = sleeper {
            drop(list);
            sleeper.wake(&self.seats, call);
            return true;
        }
        if self.add_thread(list, Some(call)).is_ok() {
            return true;
        }
        if is_server {
            self.remove_server(false);
            return !is_spare && boost();
        }
        self.slots.stop_running();
        // An announcement may have missed a free slot meanwhile.
        self.wake_searcher();
        false
    }

    /// Calls a server without a wait, if a core is idle or the last future from outside needed one.
    pub(in crate::scheduler) fn serve_at_once(&self) -> bool {
        let is_hogged = self.monitor.is_hogged.load(Relaxed) && self.injector.has(Lane::Future);
        if is_hogged {
            note_hogs();
        }
        (is_hogged || self.slots.state().stalled() > 0)
            && self.add_runner(Call::Serve, |load| load.serves_at_once(is_hogged))
    }

    pub(in crate::scheduler) fn remove_server(&self, takes_slot: bool) {
        let mut list = self.thread_list.lock();
        list.extras.servers -= 1;
        self.headcount.remove_away(1);
        if takes_slot {
            self.slots.start_running();
        }
    }

    /// Takes slots from stalled threads until `free` are free.
    pub(in crate::scheduler) fn lend_slots(&self, free: usize) {
        let mut list = self.thread_list.lock();
        let state = self.slots.state();
        let count = (state.running() + free)
            .saturating_sub(self.workers())
            .min(state.stalled());
        list.extras.lent += count;
        self.headcount.add_away(count);
        self.slots.release_stalled(count);
        drop(list);
        if self.top_up().is_err() && self.sleepers.is_empty() {
            // Without a stand-in the loan is taken back, so that the next look tries again.
            let mut list = self.thread_list.lock();
            let count = count.min(list.extras.lent);
            list.extras.lent -= count;
            self.headcount.remove_away(count);
            self.slots.restore_stalled(count);
        }
        self.hand_on();
    }

    /// Lets threads through the gate while there is room, and the first in any case if `is_forced`.
    #[cold]
    pub(in crate::scheduler) fn admit(&self, mut is_forced: bool) {
        let mut list = self.thread_list.lock();
        while (std::mem::take(&mut is_forced) || self.load_of(&list).has_room())
            && let Some(thread) = list.extras.gated.pop_front()
        {
            list.extras.admissions += 1;
            thread.unpark();
        }
        self.slots.set_gated(!list.extras.gated.is_empty());
    }
}
