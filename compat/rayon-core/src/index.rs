//! Thread indices, and the frame in which each of rayon's closures runs.
//!
//! A runtime may have more threads than workers, so an index is *leased*: a closure gets one when it
//! first asks, and returns it when it ends. Code that never asks is held up by nothing here.
//!
//! A closure that holds an index must not wait for one that waits for an index. So the tasks of its
//! joins and scopes start on another thread only once that has an index, and else are left to it.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use crossbeam_utils::CachePadded;

use crate::registry::Registry;
use crate::signal::Signal;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    /// The thread is in none of rayon's closures.
    Outside,
    Inside,
    /// It has a lease, though perhaps of another runtime than the one that it is in now.
    Leased,
}

thread_local! {
    static STATE: Cell<State> = const { Cell::new(State::Outside) };
    static LEASE: RefCell<Option<Lease>> = const { RefCell::new(None) };
    /// The index that it had last, whose scratch space is still in its cache.
    static LAST: Cell<usize> = const { Cell::new(0) };
    /// The address of the indices, the index and the level of its latest reservation.
    static RESERVED: Cell<Option<(usize, usize, usize)>> = const { Cell::new(None) };
    /// In a part of a broadcast, the address of the indices and the only one of them that will do.
    static FIXED: Cell<Option<(usize, usize)>> = const { Cell::new(None) };
}

#[inline(always)]
pub(crate) fn state() -> State {
    STATE.get()
}

/// Tells threads apart more cheaply than their ids.
#[inline(always)]
pub(crate) fn thread_address() -> usize {
    STATE.with(|state| std::ptr::from_ref(state).addr())
}

/// The indices of one runtime.
pub(crate) struct Indices {
    /// Zero if the index is free, odd while its holder runs, and even while that has
    /// [reserved](reserve) it. Taking and reserving add one, so holders nest as on one thread's stack.
    levels: Box<[CachePadded<AtomicUsize>]>,
    /// Also tells of a scope whose last task has been taken.
    pub(crate) signal: Signal,
}

impl Indices {
    pub(crate) fn new(count: usize) -> Self {
        Self {
            levels: (0..count).map(|_| CachePadded::default()).collect(),
            signal: Signal::default(),
        }
    }

    /// Moves an index from a level that `allows` it to the next.
    fn lease(self: &Arc<Self>, index: usize, allows: impl Fn(usize) -> bool) -> Option<Lease> {
        let next = |level| allows(level).then_some(level + 1);
        let level = self.levels[index].fetch_update(SeqCst, SeqCst, next).ok()? + 1;
        LAST.set(index);
        let indices = self.clone();
        Some(Lease {
            indices,
            index,
            level,
        })
    }

    /// Takes the `fixed` index even if it is reserved, or else this thread's reserved one or a free one.
    pub(crate) fn try_take(self: &Arc<Self>, fixed: Option<usize>) -> Option<Lease> {
        if let Some(index) = fixed {
            return self.lease(index, |level| level.is_multiple_of(2));
        }
        let own = RESERVED
            .get()
            .filter(|&(indices, ..)| indices == Arc::as_ptr(self).addr());
        let own = own.and_then(|(_, index, reserved)| self.lease(index, |level| level == reserved));
        let (count, first) = (self.levels.len(), LAST.get());
        own.or_else(|| {
            (first..first + count).find_map(|it| self.lease(it % count, |level| level == 0))
        })
    }

    pub(crate) fn take(self: &Arc<Self>, fixed: Option<usize>) -> Lease {
        self.signal.wait(|| self.try_take(fixed))
    }
}

pub(crate) struct Lease {
    indices: Arc<Indices>,
    index: usize,
    level: usize,
}

impl Lease {
    /// Gives the index to the closure that is running, or for good to a thread that is in none.
    pub(crate) fn keep(self) -> usize {
        let index = self.index;
        LEASE.set(Some(self));
        STATE.set(State::Leased);
        index
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.indices.levels[self.index].store(self.level - 1, SeqCst);
        self.indices.signal.notify();
    }
}

/// Runs one of rayon's closures.
#[inline(always)]
pub(crate) fn run<R>(closure: impl FnOnce() -> R) -> thread::Result<R> {
    let before = STATE.get();
    if before == State::Outside {
        STATE.set(State::Inside);
    }
    let result = catch_unwind(AssertUnwindSafe(closure));
    if STATE.get() != before {
        return_to(before);
    }
    result
}

#[cold]
#[inline(never)]
fn return_to(state: State) {
    if STATE.replace(state) == State::Leased {
        LEASE.take();
    }
}

/// The index that this thread holds in the runtime that it is in. A thread that is in none holds one
/// only by `use_current_thread`.
pub(crate) fn held() -> Option<usize> {
    let is_here = |lease: &&Lease| {
        workspan::__compat::workers().is_none()
            || Registry::with(|registry| Arc::ptr_eq(&registry.indices, &lease.indices))
    };
    let held = || LEASE.with_borrow(|lease| Some(lease.as_ref().filter(is_here)?.index));
    (state() == State::Leased).then(held)?
}

/// While this lives the thread has no lease. It gets its index back afterwards.
pub(crate) struct Absence(Option<Absent>);

enum Absent {
    Kept(Lease),
    /// With the thread's earlier reservation.
    Reserved(Lease, Option<(usize, usize, usize)>),
    Lent(Arc<Indices>, usize),
}

impl Absence {
    fn new(put_away: impl FnOnce(Lease) -> Absent) -> Self {
        if state() != State::Leased {
            return Self(None);
        }
        STATE.set(State::Inside);
        Self(LEASE.take().map(put_away))
    }
}

impl Drop for Absence {
    fn drop(&mut self) {
        match self.0.take() {
            Some(Absent::Kept(lease)) => _ = lease.keep(),
            Some(Absent::Reserved(lease, earlier)) => {
                RESERVED.set(earlier);
                let (word, level) = (&lease.indices.levels[lease.index], lease.level);
                let take_back = || word.compare_exchange(level + 1, level, SeqCst, SeqCst).ok();
                lease.indices.signal.wait(take_back);
                lease.keep();
            }
            Some(Absent::Lent(indices, index)) => _ = indices.take(Some(index)).keep(),
            None => {}
        }
    }
}

/// Runs `code` with the indices of this runtime if the thread holds one of them.
#[inline]
pub(crate) fn with_held<R>(code: impl FnOnce(Option<Arc<Indices>>) -> R) -> R {
    let (mut indices, mut _foreign) = (None, None);
    if state() == State::Leased {
        match held() {
            Some(_) => indices = Some(Registry::with(|it| it.indices.clone())),
            None => _foreign = Some(Absence::new(Absent::Kept)),
        }
    }
    code(indices)
}

/// Lets others use this thread's index while it waits for work that it cannot run itself. On rayon the
/// thread would run other closures meanwhile, under the same index.
pub(crate) fn lend() -> Absence {
    Absence::new(|lease| Absent::Lent(lease.indices.clone(), lease.index))
}

/// Keeps this thread's index for it while it waits for its tasks. Only a broadcast may use the index
/// meanwhile, since one of those tasks may be waiting for that.
pub(crate) fn reserve() -> Absence {
    Absence::new(|lease| {
        let (address, level) = (Arc::as_ptr(&lease.indices).addr(), lease.level + 1);
        lease.indices.levels[lease.index].store(level, SeqCst);
        lease.indices.signal.notify();
        let earlier = RESERVED.replace(Some((address, lease.index, level)));
        Absent::Reserved(lease, earlier)
    })
}

/// Runs a part of a broadcast, which gets `index` if it asks for one.
pub(crate) fn run_as<R>(index: usize, closure: impl FnOnce() -> R) -> thread::Result<R> {
    let indices = Registry::with(|it| Arc::as_ptr(&it.indices).addr());
    let (_loan, outer) = (lend(), FIXED.replace(Some((indices, index))));
    let result = run(closure);
    FIXED.set(outer);
    result
}

/// A number below [`current_num_threads`](crate::current_num_threads) that no other thread has until
/// the calling closure ends, or `None` outside rayon's closures.
///
/// If as many threads as there are workers have one, this waits until one of their closures ends. A
/// thread may get different numbers in different closures.
pub fn current_thread_index() -> Option<usize> {
    match state() {
        State::Outside => None,
        State::Leased => held(),
        State::Inside => Registry::with(|registry| {
            let here = Arc::as_ptr(&registry.indices).addr();
            let fixed = FIXED.get().filter(|&(indices, _)| indices == here);
            Some(registry.indices.take(fixed.map(|(_, index)| index)).keep())
        }),
    }
}
