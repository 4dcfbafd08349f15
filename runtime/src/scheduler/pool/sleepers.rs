//! The threads that sleep, and the calls that wake them.
//!
//! There is a list for every [`WINDOW`] workers, so that the threads of a wide runtime can wake and
//! fall asleep all at once. The lock of the list of threads is taken before any of these.

use crossbeam_utils::CachePadded;
use smallvec::SmallVec;

use crate::base::lock::{Lock, new_lock};
use crate::base::parker::Parker;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::base::shim::atomic::{AtomicBool, AtomicU8};
use crate::scheduler::policy::Lane;
use crate::scheduler::policy::limits::{FAN_OUT, WINDOW};
use crate::scheduler::pool::seats::Seats;

/// Why a sleeper is woken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::scheduler) enum Call {
    /// It has been counted as searching.
    Search,
    /// It has been given a free slot, in which it looks for work.
    Run,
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
    const CALLS: [Call; 7] = [
        Call::Search,
        Call::Run,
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

struct Sleeper {
    parker: &'static Parker,
    seat: usize,
}

/// Sleepers that have left their list. The caller counts them as the call says, and then wakes them.
#[must_use]
#[derive(Default)]
pub(super) struct Called(SmallVec<[Sleeper; FAN_OUT]>);

impl Called {
    pub(super) fn count(&self) -> usize {
        self.0.len()
    }

    pub(super) fn wake(self, seats: &Seats, call: Call) {
        for Sleeper { parker, seat } in self.0 {
            seats.get(seat).bell.ring(call);
            parker.unpark();
        }
    }
}

struct List {
    /// The latest is woken first, so that spare threads stay idle and end.
    sleepers: Lock<Vec<Sleeper>>,
    /// It changes under the lock. The fences of [`sleep`](super::sleep) order it for other readers.
    is_empty: AtomicBool,
}

impl List {
    fn change<R>(&self, change: impl FnOnce(&mut Vec<Sleeper>) -> R) -> R {
        let mut sleepers = self.sleepers.lock();
        let (was_empty, result) = (sleepers.is_empty(), change(&mut sleepers));
        if sleepers.is_empty() != was_empty {
            self.is_empty.store(!was_empty, Relaxed);
        }
        result
    }
}

pub(in crate::scheduler) struct Sleepers {
    lists: Box<[CachePadded<List>]>,
    /// The locks order it: either a sleeper sees it, or the closing thread sees the sleeper.
    is_closing: AtomicBool,
}

impl Sleepers {
    pub(super) fn new(workers: usize) -> Self {
        let list = |_| List {
            sleepers: new_lock(Vec::new()),
            is_empty: AtomicBool::new(true),
        };
        let lists = (0..workers.div_ceil(WINDOW)).map(list);
        Self {
            lists: lists.map(CachePadded::new).collect(),
            is_closing: AtomicBool::new(false),
        }
    }

    pub(super) fn lists(&self) -> usize {
        self.lists.len()
    }

    fn list_of(&self, seat: usize) -> &List {
        &self.lists[seat % self.lists()]
    }

    pub(super) fn add(&self, parker: &'static Parker, seat: usize) {
        self.list_of(seat)
            .change(|sleepers| sleepers.push(Sleeper { parker, seat }));
    }

    /// Removes the owner of `seat` if it has not been called and `may_leave`.
    pub(super) fn remove_if(&self, seat: usize, may_leave: impl FnOnce() -> bool) -> bool {
        self.list_of(seat).change(|sleepers| {
            let place = sleepers.iter().position(|it| it.seat == seat);
            let place = place.filter(|_| may_leave());
            place.map(|place| sleepers.remove(place)).is_some()
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.lists.iter().all(|list| list.is_empty.load(Relaxed))
    }

    /// Finds a list with sleepers, from the `first` on, and takes as many as `wanted` picks of the
    /// number there. Gives `None` if nobody sleeps.
    pub(super) fn take(&self, first: usize, wanted: impl Fn(usize) -> usize) -> Option<Called> {
        let (before, after) = self.lists.split_at(first);
        let take = |sleepers: &mut Vec<Sleeper>| {
            let count = Some(sleepers.len()).filter(|&count| count > 0)?;
            Some(Called(sleepers.drain(count - wanted(count)..).collect()))
        };
        (after.iter().chain(before))
            .filter(|list| !list.is_empty.load(Relaxed))
            .find_map(|list| list.change(take))
    }

    pub(super) fn start_closing(&self) {
        self.is_closing.store(true, Relaxed);
    }

    pub(super) fn is_closing(&self) -> bool {
        self.is_closing.load(Relaxed)
    }

    /// Takes them all, if `agrees` to their number. None is added or called meanwhile.
    pub(super) fn take_all_if(&self, agrees: impl FnOnce(usize) -> bool) -> Option<Called> {
        let mut held = Vec::from_iter(self.lists.iter().map(|list| list.sleepers.lock()));
        agrees(held.iter().map(|sleepers| sleepers.len()).sum()).then(|| {
            (self.lists.iter()).for_each(|list| list.is_empty.store(true, Relaxed));
            Called(held.iter_mut().flat_map(|it| it.drain(..)).collect())
        })
    }
}
