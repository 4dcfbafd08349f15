//! Finding work by priority, once a runtime has any that is not normal.
//!
//! Tasks of high and low priority wait in the injector. Forks and the closures of a `finish` stay
//! with their thread, whose seat shows their level. That is only a hint: every level is tried.

use crate::base::on_drop::OnDrop;
use crate::base::shim;
use crate::scheduler::policy::{Lane, Priority};
use crate::scheduler::pool::seat::Seat;
use crate::scheduler::pool::slots::Attention;
use crate::scheduler::pool::task::job::Work;
use crate::scheduler::pool::task::priority;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::node::Priorities;

impl Worker {
    /// Shows the others at which level this thread runs.
    pub(in crate::scheduler) fn show_priority(&self) {
        if crate::scheduler::pool::current::active_forks().is_some() {
            self.show(priority::effective());
        }
    }

    fn show(&self, level: Priority) {
        self.seat().runs.set(Some(level));
        if level != Priority::Normal {
            self.pool().slots.set_ranked();
        }
    }

    /// Follows the offer of forks or closures of this level.
    #[cold]
    pub(in crate::scheduler) fn offer_at(&self, level: Priority) {
        let pool = self.pool();
        self.seat().offers.set(Some(level));
        self.show(level);
        let state = pool.slots.state();
        if !state.has_free_slot()
            && state.attention() < Attention::Futures
            && pool.lowest_running() < Some(level)
        {
            pool.rouse_monitor(Attention::Futures);
        }
    }

    /// Whether another thread runs work of a lower level than the calling code.
    #[cold]
    pub(in crate::scheduler) fn outranks_another(&self) -> bool {
        let lowest = self.pool().lowest_running();
        lowest.is_some_and(|lowest| lowest < priority::effective())
    }

    /// Takes work of the level that is due. A server takes only closures that outrank a running thread.
    #[inline(never)]
    pub(in crate::scheduler) fn take_ranked(&self) -> Option<Work> {
        let (now, seat) = (shim::uptime(), self.seat());
        seat.runs.set(None);
        let lowest = self
            .is_serving
            .get()
            .then(|| self.pool().lowest_running().unwrap_or(Priority::High));
        let mut order = self.ranking.borrow_mut().order(now);
        let found = order.find_map(|level| {
            let work = self.take_future_at(level);
            let closure = || (Some(level) > lowest).then(|| self.take_closure_at(level))?;
            Some((level, work.or_else(closure)?))
        });
        let level = found.as_ref().map(|(level, _)| *level);
        self.ranking.borrow_mut().chose(level, now);
        seat.runs.set(level.or(Some(Priority::Normal)));
        found.map(|(_, work)| work)
    }

    /// The same between jobs. A thread that never searches so comes by every seat too.
    pub(super) fn take_ranked_further_on(&self) -> Option<Work> {
        self.move_window();
        self.take_ranked()
    }

    fn take_future_at(&self, level: Priority) -> Option<Work> {
        if level != Priority::Normal {
            return self.take_injected_at(level, Lane::Future);
        }
        if self.is_serving.get() {
            return self.take_future();
        }
        let oldest = self.fairness.take_due().then(|| self.take_older());
        (oldest.flatten())
            .or_else(|| self.take_lifo())
            .or_else(|| self.steal_from(Lane::Future, self.reach(), false))
    }

    fn take_closure_at(&self, level: Priority) -> Option<Work> {
        let offers = |seat: &Seat| seat.offers.get().unwrap_or_default() == level;
        let spawned = || match level {
            Priority::Normal => (self.pop(Lane::Spawned))
                .or_else(|| self.steal_from(Lane::Spawned, self.reach(), false))
                .or_else(|| self.steal_yielded(self.reach())),
            level => self.take_injected_at(level, Lane::Spawned),
        };
        let steal = |seat: &Seat| {
            seat.forks
                .steal(None)
                .map(Work::Fork)
                .or_else(|| seat.steal(Lane::Scoped, None))
        };
        let own = offers(self.seat()).then(|| self.pop(Lane::Scoped));
        let work = (own.flatten())
            .or_else(|| self.take_injected_at(level, Lane::Scoped))
            .or_else(spawned)
            .or_else(|| {
                self.round(self.reach())
                    .filter(|(_, seat)| offers(seat))
                    .find_map(|(_, seat)| steal(seat))
            })?;
        self.pool().injector.ranked_taken.add_one();
        Some(work)
    }

    /// Takes the injected job of the highest level.
    pub(in crate::scheduler) fn take_highest(&self, lane: Lane) -> Option<Work> {
        Some(Work::Job(lane, self.pool().injector.take_highest(lane)?))
    }

    pub(in crate::scheduler) fn take_injected_at(
        &self,
        level: Priority,
        lane: Lane,
    ) -> Option<Work> {
        Some(Work::Job(
            lane,
            self.pool().injector.take(level, lane, None)?,
        ))
    }
}

impl Worker {
    pub(in crate::scheduler) fn at_priority<R>(
        &self,
        priority: Priority,
        code: impl FnOnce() -> R,
    ) -> R {
        let own = Some(priority);
        self.at_priorities(Priorities { own, lent: None }, code)
    }

    #[inline(never)]
    pub(in crate::scheduler) fn at_priorities<R>(
        &self,
        priorities: Priorities,
        code: impl FnOnce() -> R,
    ) -> R {
        let node = self.child_node();
        node.replace_priority(priorities.own);
        node.replace_lent_priority(priorities.lent);
        let _restore = OnDrop::new(|| self.show_priority());
        self.under_child(&node, || {
            self.show_priority();
            code()
        })
    }

    /// Runs the code of a thread that has just come in from outside.
    pub(in crate::scheduler) fn at_outside_priority<R>(&self, code: impl FnOnce() -> R) -> R {
        match priority::is_used().then(priority::outside) {
            None | Some(Priority::Normal) => code(),
            Some(priority) => self.at_priority(priority, code),
        }
    }
}
