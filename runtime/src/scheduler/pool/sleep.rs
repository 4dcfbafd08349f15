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

use std::time::Instant;

use crossbeam_utils::CachePadded;

use crate::base::parker::Parker;
use crate::base::shim::MODEL;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::base::shim::atomic::{AtomicU8, fence};
use crate::scheduler::policy::Lane;
use crate::scheduler::policy::limits::FAN_OUT;
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::extras::Extras;
use crate::scheduler::pool::seats::Seats;
use crate::scheduler::pool::slots::{Attention, SlotState};

/// Why a sleeper is woken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::scheduler) enum Call {
    /// It has been counted as searching.
    Search,
    /// It has been counted as running, to start a job whether or not a slot is free.
    Boost(Lane),
    /// It has been counted as a server.
    Serve,
    Exit,
}

/// Where a sleeper finds its call, without a lock.
#[derive(Default)]
pub(in crate::scheduler) struct Bell(CachePadded<AtomicU8>);

impl Bell {
    const CALLS: [Call; 6] = [
        Call::Search,
        Call::Serve,
        Call::Exit,
        Call::Boost(Lane::Future),
        Call::Boost(Lane::Scoped),
        Call::Boost(Lane::Spawned),
    ];

    fn ring(&self, call: Call) {
        let number = Self::CALLS.iter().take_while(|&&it| it != call).count() + 1;
        // Release pairs with the load in `take`.
        self.0.store(number as u8, Release);
    }

    pub(in crate::scheduler) fn take(&self) -> Option<Call> {
        let index = usize::from(self.0.load(Acquire)).checked_sub(1)?;
        self.0.store(0, Relaxed);
        Some(Self::CALLS[index])
    }
}

/// The runtime's own threads.
#[derive(Default)]
pub(in crate::scheduler) struct ThreadList {
    pub(in crate::scheduler) extras: Extras,
    /// With their seats. The latest is woken first, so that spare threads stay idle and end.
    pub(in crate::scheduler) sleepers: Vec<(&'static Parker, usize)>,
    pub(in crate::scheduler) is_closing: bool,
    /// The system has refused a searcher, and is not asked for another before this time.
    pub(super) retry_at: Option<Instant>,
}

impl ThreadList {
    /// Gives the sleeper, which the caller must wake.
    pub(super) fn call(&mut self, seats: &Seats, call: Call) -> Option<&'static Parker> {
        let (sleeper, seat) = self.sleepers.pop()?;
        seats.get(seat).bell.ring(call);
        Some(sleeper)
    }
}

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
        let state = self.slots.state();
        if state.needs_searcher() {
            self.wake_searcher();
        } else if !state.has_free_slot() {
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
        if state.attention() == Attention::Futures {
        } else if state.needs_searcher() {
            self.wake_searcher();
        } else if !state.has_free_slot() {
            self.rouse_monitor(Attention::Futures);
        }
    }

    #[cold]
    fn call_for_futures(&self) {
        if !MODEL && !self.serve_at_once() {
            self.rouse_monitor(Attention::Futures);
        }
    }

    /// Follows the end of a state in which announcements did nothing.
    pub(in crate::scheduler) fn hand_on(&self) {
        fence(SeqCst);
        let state = self.slots.state();
        let may_have_work = || {
            let is_watched = state.attention() == Attention::Futures;
            let mut seats = self.seats.listed();
            self.injector.has_any()
                || seats.any(|(_, seat)| {
                    !seat.forks.is_armed()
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

    #[cold]
    pub(in crate::scheduler) fn wake_searcher(&self) {
        self.wake_searcher_if(SlotState::needs_searcher);
    }

    /// For a searcher of a wide runtime that has found work. The sleepers so wake as a tree.
    pub(in crate::scheduler) fn fan_out(&self) {
        for _ in (0..FAN_OUT).take_while(|_| self.slots.state().has_room_for_searcher()) {
            self.wake_searcher_if(SlotState::has_room_for_searcher);
        }
    }

    /// Without a sleeper there is a thread on its way to sleep, which takes a last look, or else a
    /// stand-in has yet to be started.
    fn wake_searcher_if(&self, allows: fn(SlotState) -> bool) {
        let mut thread_list = self.thread_list.lock();
        if thread_list.sleepers.is_empty() {
            if self.is_wide() {
                self.start_searcher(thread_list, allows);
            }
        } else if self.slots.start_searching_if(allows) {
            let sleeper = thread_list.call(&self.seats, Call::Search);
            drop(thread_list);
            sleeper.into_iter().for_each(Parker::unpark);
        }
    }

    /// Has the threads exit as soon as all of them are idle.
    pub(in crate::scheduler) fn close_when_idle(&self) {
        self.thread_list.lock().is_closing = true;
        self.close_if_idle();
    }

    pub(in crate::scheduler) fn close_if_idle(&self) {
        let mut thread_list = self.thread_list.lock();
        if !thread_list.is_closing
            || thread_list.sleepers.len() < self.headcount.get().threads
            || self.has_work()
        {
            return;
        }
        self.slots.close();
        while let Some(sleeper) = thread_list.call(&self.seats, Call::Exit) {
            self.headcount.remove_thread();
            sleeper.unpark();
        }
        drop(thread_list);
        self.timers.close();
        self.monitor.wake();
        self.detector.iter().for_each(|detector| detector.close());
    }
}
