//! Cancellation: marking a node, and waking what waits under it.
//!
//! A waiter enters one of the lists of watchers, marks its path as watched from that list, and then
//! looks for a cancelled node. A canceller marks its node, and goes through the lists that watch it.
//! Both change the node's word, so at least one sees the other.
//!
//! A panic or a shutdown also makes the results under a node *moot*. A `finish` there drops the
//! futures that cancellation cannot end, and unwinds with `GIVEN_UP`.
#![allow(unsafe_code)]

use std::task::Waker;

use crossbeam_utils::CachePadded;

use crate::base::lock::{Lock, new_lock};
use crate::base::shim::atomic::AtomicU64;
use crate::base::shim::atomic::Ordering::{Acquire, Release};
use crate::base::shim::per_run;
use crate::base::table::Table;
use crate::scheduler::tree::node::{Link, Node, WATCH_LISTS, WatchLists};

per_run! {
    /// Counts cancellations from one, so that a path found clean need not be walked again.
    static EPOCH: AtomicU64 = AtomicU64::new(1);
}
per_run! {
    /// They serve the whole process, since a path may cross from one runtime into another.
    static WATCHERS: [Watchers; WATCH_LISTS] = new_lists();
}

type Watchers = CachePadded<Lock<Table<(Link, Waker)>>>;

#[cfg(not(workspan_loom))]
const fn new_lists() -> [Watchers; WATCH_LISTS] {
    [const { CachePadded::new(new_lock(Table::new())) }; _]
}

#[cfg(workspan_loom)]
fn new_lists() -> [Watchers; WATCH_LISTS] {
    std::array::from_fn(|_| CachePadded::new(new_lock(Table::new())))
}

/// Changes with every cancellation.
#[inline(always)]
pub(in crate::scheduler) fn epoch() -> u64 {
    // Acquire pairs with the increment in `announce`.
    EPOCH.load(Acquire)
}

/// Cancels all that runs under `node`, and says whether this call was the first to do so.
pub(crate) fn cancel(node: &Node) -> bool {
    announce(node, node.mark_cancelled())
}

/// Like [`cancel`], for a panic, after which nobody will see the results under `node`.
pub(in crate::scheduler) fn cancel_as_moot(node: &Node) -> bool {
    announce(node, node.mark_moot())
}

fn announce(node: &Node, marked: Option<WatchLists>) -> bool {
    let Some(lists) = marked else {
        return false;
    };
    // Release pairs with the load in `epoch`.
    EPOCH.fetch_add(1, Release);
    wake_in(lists, node);
    true
}

/// Has every wait under `node` look again, and says whether there was one.
pub(in crate::scheduler) fn wake_watchers(node: &Node) -> bool {
    wake_in(node.watch_lists(), node)
}

fn wake_in(lists: WatchLists, node: &Node) -> bool {
    let mut wakers = Vec::new();
    for list in lists.iter() {
        let watchers = WATCHERS[list].lock();
        // SAFETY: a `Watch` leaves its list before its node ends, and needs this lock to do so.
        let affected = (watchers.values()).filter(|(link, _)| unsafe { link.is_under(node) });
        wakers.extend(affected.map(|(_, waker)| waker.clone()));
    }
    wakers.into_iter().map(Waker::wake).count() > 0
}

/// An entry in a list of watchers.
pub(crate) struct Watch {
    list: usize,
    key: usize,
}

impl Watch {
    /// The caller's `seat` picks the list, so that threads seldom meet at one.
    ///
    /// # Safety
    ///
    /// The path of `link` is shared and outlives the watch, which is not leaked.
    pub(crate) unsafe fn new(link: Link, waker: Waker, seat: usize) -> Self {
        let list = seat % WATCH_LISTS;
        let key = WATCHERS[list].lock().insert((link, waker));
        // SAFETY: by the caller.
        unsafe { link.path() }.for_each(|node| node.mark_watched(list));
        Self { list, key }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let entry = WATCHERS[self.list].lock().remove(self.key);
        drop(entry);
    }
}
