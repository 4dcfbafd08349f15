//! How threads fall asleep and are woken, and why no ready work is left unseen.
//!
//! Whoever makes work ready *announces* it: a fence, then a look at the slots. If one is free and
//! nobody is searching, it wakes a sleeper as a searcher. If none is free, it wakes the monitor,
//! unless that pays attention already or has no rule for such work.
//!
//! So an announcement often does nothing, and whoever ends the state that it saw inherits the duty:
//! it changes the slots, fences and looks at the queues. Of two threads that each write, fence and
//! read what the other wrote, at least one sees the other.
//!
//! - A searcher that gives up takes a *last look*, after it has joined the sleepers. It forces
//!   private forks into the open, which leaves their owners armed to announce the next one.
//! - A searcher that found work, a thread that gives up its slot or stalls, and the monitor when it
//!   pays less attention *hand on*: they wake a searcher or the monitor if there is work, or a thread
//!   that may have private forks.
//!
//! A task in a seat's LIFO slot is about to be run by its waker, so it does not keep a searcher awake.
//! The monitor watches instead while such tasks come and go, and has one that lingers stolen.

use crate::base::shim::atomic::Ordering::{Relaxed, SeqCst};
use crate::base::shim::atomic::fence;
use crate::base::shim::{self, MODEL};
use crate::scheduler::policy::Lane;
use crate::scheduler::policy::limits::FAN_OUT;
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::sleepers::Call;
use crate::scheduler::pool::slots::{Attention, SlotState};
use crate::scheduler::pool::worker::victims::Reach;

impl Pool {
    /// Follows every push to a queue and every sharing of forks.
    #[inline]
    pub(in crate::scheduler) fn announce(&self, lane: Lane) {
        fence(SeqCst);
        self.announce_fenced(lane);
    }

    /// The same after a push that is its own fence.
    #[inline]
    pub(in crate::scheduler) fn announce_fenced(&self, lane: Lane) {
        if let Some(state) = self.wake_unless_full(self.slots.state()) {
            match (lane, state.attention()) {
                (_, Attention::Futures) => {}
                (Lane::Future, _) => self.call_for_futures(),
                (Lane::Spawned, _) if state.is_ranked() => self.rouse_monitor(Attention::Futures),
                (Lane::Spawned, Attention::None) | (_, Attention::Hungry) => {
                    self.rouse_monitor(Attention::Closures)
                }
                _ => {}
            }
        }
    }

    /// Follows a push to the injector. No waker is about to run a future there, so it may get a
    /// server at once.
    pub(in crate::scheduler) fn announce_injected(&self, lane: Lane) {
        self.announce(lane);
        let state = self.slots.state();
        if lane == Lane::Scoped && state.is_ranked() && !state.has_free_slot() {
            self.rouse_monitor(Attention::Futures);
        }
        if lane == Lane::Future && !state.has_free_slot() && state.attention() == Attention::Futures
        {
            self.serve_at_once();
        }
    }

    /// Follows every put to a seat's LIFO slot, which is its own fence.
    #[inline]
    pub(in crate::scheduler) fn announce_lifo(&self) {
        let state = self.slots.state();
        if state.attention() < Attention::Futures && self.wake_unless_full(state).is_some() {
            self.rouse_monitor(Attention::Futures);
        }
    }

    /// Wakes a searcher if one is needed, or gives the state if no slot is free.
    #[inline]
    fn wake_unless_full(&self, mut state: SlotState) -> Option<SlotState> {
        if state.needs_searcher() && !self.wake_searcher() {
            // A thread that was woken may have taken the slot meanwhile.
            state = self.slots.state();
        }
        Some(state).filter(|state| !state.has_free_slot())
    }

    #[cold]
    fn call_for_futures(&self) {
        if !MODEL && !self.serve_at_once() {
            self.rouse_monitor(Attention::Futures);
        }
    }

    /// Follows the end of a state in which announcements did nothing.
    pub(in crate::scheduler) fn hand_on(&self) {
        self.hand_on_within(if self.is_wide() {
            Reach::Window
        } else {
            Reach::All
        });
    }

    /// The same with a look at only so many seats. If there are more, a searcher does the rest.
    pub(super) fn hand_on_within(&self, reach: Reach) {
        fence(SeqCst);
        let state = self.slots.state();
        let may_have_work = || {
            let is_watched = state.attention() == Attention::Futures;
            let mut seats = self.seats.listed().enumerate();
            self.injector.has_any()
                || seats.any(|(visited, (_, seat))| {
                    visited == reach.seats()
                        || !seat.forks.is_armed()
                        || seat.has_work()
                        || !is_watched && seat.lifo_slot.is_occupied()
                })
        };
        if state.needs_searcher() && may_have_work() {
            self.wake_searcher();
        }
        self.hand_on_to_monitor(state);
    }

    pub(in crate::scheduler) fn hand_on_to_monitor(&self, state: SlotState) {
        if state.has_gated() {
            self.admit(false);
            if self.slots.state().has_gated() {
                self.rouse_monitor(Attention::Closures);
            }
        }
        if MODEL || state.has_free_slot() {
            return;
        }
        let (attention, is_stalled) = (state.attention(), state.stalled() > 0);
        let may_serve = is_stalled || self.monitor.is_hogged.load(Relaxed);
        if (attention < Attention::Futures || may_serve) && self.has_urgent_work() {
            self.call_for_futures();
        }
        let may_have_scoped = || {
            self.has_closures(Lane::Scoped)
                || self.seats.listed().any(|(_, seat)| !seat.forks.is_armed())
        };
        if attention < Attention::Closures
            && (is_stalled && (attention == Attention::None || may_have_scoped())
                || self.has_closures(Lane::Spawned))
        {
            self.rouse_monitor(Attention::Closures);
        }
    }

    /// Says whether it has woken a sleeper. Without one there is a thread on its way to sleep, which
    /// takes a last look, or else a stand-in has yet to be started.
    #[cold]
    pub(in crate::scheduler) fn wake_searcher(&self) -> bool {
        let claim = |_| usize::from(self.slots.start_searching_if(SlotState::needs_searcher));
        // Pairs with the fence of a last look, whose caller has joined the sleepers.
        fence(SeqCst);
        let Some(called) = self.sleepers.take(0, claim) else {
            self.start_searcher(SlotState::needs_searcher);
            return false;
        };
        let has_woken = called.count() > 0;
        called.wake(&self.seats, Call::Search);
        has_woken
    }

    /// For a searcher of a wide runtime that has found work. The sleepers so wake as a tree.
    pub(in crate::scheduler) fn fan_out(&self) {
        let wanted = self.slots.state().unclaimed().min(FAN_OUT);
        if wanted == 0 {
            return;
        }
        let first = shim::random(self.sleepers.lists());
        let claim = |asleep: usize| self.slots.take_unclaimed(asleep.min(wanted));
        match self.sleepers.take(first, claim) {
            Some(called) => called.wake(&self.seats, Call::Run),
            None => self.start_searcher(|it| it.unclaimed() > 0),
        }
    }

    /// Has the threads exit as soon as all of them are idle.
    pub(in crate::scheduler) fn close_when_idle(&self) {
        self.sleepers.start_closing();
        self.close_if_idle();
    }

    pub(in crate::scheduler) fn close_if_idle(&self) {
        let thread_list = self.thread_list.lock();
        let close = |asleep| {
            let is_idle = asleep >= self.headcount.get().threads && !self.has_work();
            is_idle.then(|| self.slots.close()).is_some()
        };
        let is_closing = self.sleepers.is_closing();
        let Some(all) = is_closing
            .then(|| self.sleepers.take_all_if(close))
            .flatten()
        else {
            return;
        };
        self.headcount.remove_threads(all.count());
        drop(thread_list);
        all.wake(&self.seats, Call::Exit);
        self.timers.close();
        self.monitor.wake();
        self.detector.iter().for_each(|detector| detector.close());
    }
}
