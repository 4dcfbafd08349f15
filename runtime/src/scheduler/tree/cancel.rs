//! Cancellation: marking a node, and waking what waits under it.
//!
//! A waiter enters the list of watchers, marks its path as watched, and then looks for a cancelled
//! node. A canceller marks its node and, if that is watched, goes through the list. Both change the
//! node's word, so at least one sees the other.
//!
//! A panic or a shutdown also makes the results under a node *moot*. A `finish` there drops the
//! futures that cancellation cannot end, and unwinds with `GIVEN_UP`.
#![allow(unsafe_code)]

use std::task::Waker;

use crate::base::lock::{Lock, new_lock};
use crate::base::shim::atomic::AtomicU64;
use crate::base::shim::atomic::Ordering::{Acquire, Release};
use crate::base::shim::per_run;
use crate::base::table::Table;
use crate::scheduler::tree::node::{Link, Node};

per_run! {
    /// Counts cancellations from one, so that a path found clean need not be walked again.
    static EPOCH: AtomicU64 = AtomicU64::new(1);
}
per_run! {
    /// One list for the process, since a path may cross from one runtime into another.
    static WATCHERS: Lock<Table<(Link, Waker)>> = new_lock(Table::new());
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

fn announce(node: &Node, marked: Option<bool>) -> bool {
    let Some(is_watched) = marked else {
        return false;
    };
    // Release pairs with the load in `epoch`.
    EPOCH.fetch_add(1, Release);
    if is_watched {
        wake_watchers(node);
    }
    true
}

/// Has every wait under `node` look again, and says whether there was one.
pub(in crate::scheduler) fn wake_watchers(node: &Node) -> bool {
    let watchers = WATCHERS.lock();
    // SAFETY: a `Watch` leaves the list before its node ends, and needs this lock to do so.
    let affected = watchers
        .iter()
        .filter(|(_, (link, _))| unsafe { link.is_under(node) });
    let wakers: Vec<Waker> = affected.map(|(_, (_, waker))| waker.clone()).collect();
    drop(watchers);
    wakers.into_iter().map(Waker::wake).count() > 0
}

/// An entry in the list of watchers.
pub(crate) struct Watch(usize);

impl Watch {
    /// # Safety
    ///
    /// The path of `link` is shared and outlives the watch, which is not leaked.
    pub(crate) unsafe fn new(link: Link, waker: Waker) -> Self {
        let key = WATCHERS.lock().insert((link, waker));
        // SAFETY: by the caller.
        unsafe { link.path() }.for_each(Node::mark_watched);
        Self(key)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let entry = WATCHERS.lock().remove(self.0);
        drop(entry);
    }
}
