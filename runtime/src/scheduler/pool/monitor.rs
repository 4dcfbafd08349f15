//! The thread that shows a runtime to the [policy](crate::scheduler::policy), and carries out its decisions.
//!
//! It looks only while ready work waits without a free slot, or woken futures come and go. Before it
//! sleeps it lowers its flags in the word of slots and, like any thread that ends a state in which
//! announcements do nothing, [hands on](Pool::hand_on).

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

use crate::base::deadline::earlier;
use crate::base::parker::Parker;
use crate::base::shim::atomic::{Ordering::SeqCst, fence};
use crate::base::shim::hint::{AtomicBool, AtomicU8};
use crate::base::shim::{self, MODEL};
use crate::scheduler::policy::{
    Backlog, Decision, Futures, Lane, Policy, Polling, Priority, Snapshot,
};
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::sleepers::Call;
use crate::scheduler::pool::slots::Attention;
use crate::scheduler::pool::worker::victims::Reach;

/// What other threads tell the monitor. All of it is only a hint.
#[derive(Default)]
pub(in crate::scheduler) struct Monitor {
    thread: OnceLock<&'static Parker>,
    polling: AtomicU8,
    /// Counts the boosts, so that each looks at another kind of queue first.
    pub(in crate::scheduler) boosts: AtomicU8,
    /// The last future from outside needed a server, so the next gets one at once.
    pub(in crate::scheduler) is_hogged: AtomicBool,
}

impl Monitor {
    pub(crate) fn wake(&self) {
        self.thread.get().inspect(|thread| thread.unpark());
    }
}

/// The queues that held futures at the last look, with the counts of those taken from them.
#[derive(Default)]
struct Sightings {
    queues: Vec<(usize, usize)>,
    /// Room for the next look, which then allocates nothing.
    spare: Vec<(usize, usize)>,
    puts: usize,
}

impl Sightings {
    fn look(&mut self, pool: &Pool) -> Futures {
        let seats = pool.seats.listed().filter(|(_, seat)| seat.has_futures());
        let queues = &mut self.spare;
        queues.clear();
        queues.extend(seats.map(|(index, seat)| (index, seat.futures_taken.get())));
        if pool.injector.has(Lane::Future) {
            // Futures of low priority get no thread while any others are being served.
            let is_low = [Priority::High, Priority::Normal]
                .iter()
                .all(|&it| !pool.injector.has_at(it, Lane::Future));
            let others = pool
                .seats
                .listed()
                .take_while(|_| is_low)
                .map(|(_, seat)| seat.futures_taken.get());
            queues.push((
                usize::MAX - 1,
                others.fold(pool.injector.futures_taken.get(), usize::wrapping_add),
            ));
        }
        if pool.has_outranking_closures() {
            queues.push((usize::MAX, pool.injector.ranked_taken.get()));
        }
        let puts = pool
            .seats
            .listed()
            .map(|(_, seat)| seat.lifo_slot.puts.get());
        let puts = puts.fold(0, usize::wrapping_add);
        let is_stranded = queues
            .iter()
            .any(|queue| self.queues.binary_search(queue).is_ok());
        // Each new closure would otherwise wake the monitor, to be compared with what runs.
        let may_outrank = pool.slots.state().is_ranked() && pool.has_closures(Lane::Spawned);
        let is_moving = !queues.is_empty() || puts != self.puts || may_outrank;
        std::mem::swap(&mut self.queues, queues);
        self.puts = puts;
        match (is_stranded, is_moving) {
            (true, _) => Futures::Stranded,
            (_, true) => Futures::Moving,
            _ => Futures::None,
        }
    }
}

impl Pool {
    /// Has the monitor look, unless it pays that much attention already. Under loom time stands
    /// still, so there is none.
    #[cold]
    pub(in crate::scheduler) fn rouse_monitor(&self, attention: Attention) {
        if !MODEL && self.slots.raise_attention(attention) {
            self.monitor.wake();
        }
    }

    /// Says that the calling thread goes on and on, beside work that is ready.
    pub(in crate::scheduler) fn note_polling(&self, polling: Polling) {
        self.monitor.polling.fetch_max(polling as u8, Relaxed);
        self.rouse_monitor(Attention::Closures);
    }

    pub(in crate::scheduler) fn run_monitor(&self) {
        let me = *self.monitor.thread.get_or_init(Parker::current);
        fence(SeqCst);
        let (mut policy, mut sightings) = (Policy::default(), Sightings::default());
        let (mut futures, mut futures_due) = (Futures::None, shim::now());
        while !self.slots.state().is_closed() {
            // A look that comes early says nothing of how long a future has waited.
            futures = match futures == Futures::None || shim::now() >= futures_due {
                true => sightings.look(self),
                false => Futures::Moving,
            };
            let seen = self.snapshot(futures);
            let decision = policy.decide(&seen);
            self.carry_out(decision);
            let mut until = decision.next_look.map(|pause| shim::now() + pause);
            if futures != Futures::None && shim::now() < futures_due {
                until = until.min(Some(futures_due));
            }
            futures_due = until
                .filter(|_| futures != Futures::None)
                .unwrap_or(futures_due);
            self.slots.set_attention(match until {
                Some(_) if futures != Futures::None => Attention::Futures,
                Some(_) => Attention::Closures,
                None if seen.load.stalled > 0 => Attention::Hungry,
                None => Attention::None,
            });
            if futures == Futures::None {
                // A searcher that was woken for nothing could wake this thread again, and so on.
                self.hand_on_within(Reach::All);
            }
            let retry_at = self.is_wide().then(|| self.retry_searcher()).flatten();
            me.park(earlier(until, retry_at));
        }
    }

    fn snapshot(&self, futures: Futures) -> Snapshot {
        let state = self.slots.state();
        let is_stalled = state.stalled() > 0 && !state.has_free_slot();
        if is_stalled && !self.has_closures(Lane::Scoped) {
            self.force_forks();
        }
        let backlog = |lane: Lane, is_ready: bool| {
            let counts = self.seats.iter().take_while(|_| is_ready);
            let ended = counts.map(|seat| seat.ended[lane as usize].get());
            let ended = ended.fold(0, usize::wrapping_add);
            Backlog { is_ready, ended }
        };
        let has_private_forks = || self.seats.listed().any(|(_, seat)| !seat.forks.is_armed());
        let (load, wake_ups, admissions) = self.progress();
        Snapshot {
            time: shim::uptime(),
            load,
            futures,
            scoped: backlog(
                Lane::Scoped,
                self.has_closures(Lane::Scoped) || is_stalled && has_private_forks(),
            ),
            spawned: backlog(Lane::Spawned, self.has_closures(Lane::Spawned)),
            has_hog: has_private_forks()
                || self
                    .seats
                    .listed()
                    .any(|(_, seat)| seat.runs.get().is_some() && seat.is_hog.load(Relaxed)),
            is_spawned_low: !self.injector.has_at(Priority::High, Lane::Spawned)
                && !self.injector.has_at(Priority::Normal, Lane::Spawned)
                && !self.seats.listed().any(|(_, seat)| seat.has(Lane::Spawned)),
            polling: [Polling::None, Polling::Busy, Polling::Yielding]
                [usize::from(self.monitor.polling.swap(0, Relaxed))],
            wake_ups,
            admissions,
            cpu_time: (load.gated > 0).then(shim::cpu_time).flatten(),
        }
    }

    fn carry_out(&self, decision: Decision) {
        if decision.wakes_searcher {
            self.wake_searcher();
        }
        if decision.serves {
            self.monitor.is_hogged.store(true, Relaxed);
            self.add_runner(Call::Serve, |_| true);
        }
        if decision.loans > 0 {
            self.lend_slots(decision.loans);
        }
        if let Some(lane) = decision.boost {
            self.add_runner(Call::Boost(lane), |load| load.has_room());
        }
        if decision.admits {
            self.admit(true);
        }
        self.slots.set_preempting(decision.preempts);
        if decision.preempts {
            self.seats.listed().for_each(|(_, seat)| seat.forks.ask());
        }
    }
}
