//! A thread's place in the [tree](crate::scheduler::tree).
#![allow(unsafe_code)]

use std::task::Waker;

use crate::scheduler::pool::task::context;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::cancel::{Watch, epoch};
use crate::scheduler::tree::node::{Link, Node, Priorities};
use crate::scheduler::work::forks::StolenFork;

impl Worker {
    #[inline]
    pub(crate) fn is_cancelled(&self) -> bool {
        let epoch = epoch();
        if self.clean_at.get() == epoch {
            return false;
        }
        // SAFETY: this thread runs under its top node.
        let is_cancelled = unsafe { self.forks().top().path() }.any(Node::is_cancelled);
        if !is_cancelled {
            self.clean_at.set(epoch);
        }
        is_cancelled
    }

    /// Asks for `waker` to be woken when the code that is running is cancelled. The caller must
    /// look at `is_cancelled` afterwards.
    ///
    /// # Safety
    ///
    /// The watch is dropped before the calling code leaves its node.
    pub(crate) unsafe fn watch(&self, waker: Waker) -> Option<Watch> {
        let top = self.shared_top();
        // A canceller may have set its bit and not yet moved the epoch.
        self.clean_at.set(0);
        // SAFETY: the path is shared, and the caller keeps it alive.
        (top != Link::NONE).then(|| unsafe { Watch::new(top, waker, self.index) })
    }
}

/// Returns a thread to the node that it ran under before.
struct Restore<'a>(&'a Worker, Link);

impl Drop for Restore<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the earlier top is still alive, and the code above it has popped its forks.
        unsafe { self.0.forks().set_top(self.1) };
        self.0.clean_at.set(0);
    }
}

impl Worker {
    /// The node that this thread runs under, with its whole path shared.
    #[inline(always)]
    pub(in crate::scheduler) fn shared_top(&self) -> Link {
        // Nobody needs waking: an idle thread would have asked for these forks.
        let top = self.forks().top();
        if top.is_own_fork() {
            self.forks().share();
        }
        top.sealed()
    }

    pub(in crate::scheduler) fn priorities(&self) -> Priorities {
        // SAFETY: this thread runs under its top node.
        unsafe { self.forks().top().priorities() }
    }

    /// The parent and the depth of a new node under the running code.
    #[inline(always)]
    pub(in crate::scheduler) fn place_for_child(&self) -> (Link, usize) {
        let top = self.shared_top();
        // SAFETY: this thread runs under its top node.
        (
            top,
            unsafe { top.address().as_ref() }.map_or(0, Node::depth) + 1,
        )
    }

    #[inline]
    pub(crate) fn child_node(&self) -> Node {
        let (parent, depth) = self.place_for_child();
        Node::at(parent, depth)
    }

    pub(in crate::scheduler) fn run_fork(&self, fork: StolenFork) {
        // SAFETY: a stolen fork is shared, and its owner stays under its ancestors until it is done.
        fork.run(|node, code| unsafe { self.under(node, code) });
    }

    /// Runs `code` under a node that `child_node` has just made.
    #[inline(always)]
    pub(crate) fn under_child<R>(&self, node: &Node, code: impl FnOnce() -> R) -> R {
        let (forks, top) = (self.forks(), self.forks().top());
        assert!(node.parent() == top.sealed(), "a node has left its place");
        let _restore = Restore(self, top);
        // SAFETY: the node's parent is the one that this thread runs under, and was shared for it. A
        // new node is not cancelled, so `clean_at` still holds.
        unsafe { forks.set_top(Link::to(node)) };
        code()
    }

    /// # Safety
    ///
    /// The node's ancestors are shared, and alive until this returns.
    #[inline]
    pub(in crate::scheduler) unsafe fn under<R>(&self, node: &Node, code: impl FnOnce() -> R) -> R {
        // SAFETY: by the caller.
        unsafe { self.under_link(Link::to(node), || context::resume(code)) }
    }

    /// # Safety
    ///
    /// The link is sealed. Its path is shared, and alive until this returns.
    #[inline]
    pub(in crate::scheduler) unsafe fn under_link<R>(
        &self,
        link: Link,
        code: impl FnOnce() -> R,
    ) -> R {
        self.forks().share();
        let _restore = Restore(self, self.forks().top());
        // SAFETY: no fork is private now, and the caller keeps the node alive.
        unsafe { self.forks().set_top(link) };
        self.clean_at.set(0);
        code()
    }
}
