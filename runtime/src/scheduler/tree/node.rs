//! The tree that says what runs under what.
//!
//! Every `join`, `finish`, loop and task has a [`Node`] that links to the node it was started
//! under. The path to the root answers two questions: has this code been cancelled, and does a
//! given wait depend on it?
//!
//! A node outlives all code that runs under it, because its construct waits for that code. So
//! whoever runs under a node, or holds work that will, may follow the links upwards.
#![allow(unsafe_code)]

use std::ptr;

use crate::base::shim::MODEL;
use crate::base::shim::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::base::shim::atomic::{AtomicPtr, AtomicUsize};
use crate::scheduler::policy::Priority;

/// Set on every node but a fork that is still private, whose whole word is zero.
const SHARED: usize = 1;
const CANCELLED: usize = 2;
/// The node is that of a task which has a span of its own.
const TRACED: usize = 4;
/// The thief of this fork has stored its result.
const DONE: usize = 8;
/// The node is the start of a `CancelScope`.
const CANCEL_SCOPE: usize = 16;
/// Together with `CANCELLED`: nobody will see the results of the code under this node.
const MOOT: usize = 32;
/// The node was made while its thread unwound, so `MOOT` above it does not reach under it.
const CLEANUP: usize = 64;
/// The node is that of a task with a handle.
const TASK: usize = 128;
/// Cancellation has ended an iterator of this task early.
const TRUNCATED: usize = 256;
/// A panic under this node has woken others before it was caught.
const UNWINDING: usize = 512;
/// Two bits: the priority of all under this node, or zero if it is the parent's.
const PRIORITY_SHIFT: u32 = 10;
/// Two bits: the priority that waiters have lent to this task, or zero.
const LENT_SHIFT: u32 = 12;
/// A bit for each list of watchers in which something under this node has asked to be woken when it
/// is cancelled. A short word has room for few.
const WATCHED_SHIFT: u32 = 14;
pub(super) const WATCH_LISTS: usize = if MODEL || usize::BITS < 64 { 2 } else { 16 };
/// The rest of the word is the distance from the root.
const DEPTH_SHIFT: u32 = WATCHED_SHIFT + WATCH_LISTS as u32;

/// Some of the lists of watchers.
#[derive(Debug, Clone, Copy)]
pub(in crate::scheduler) struct WatchLists(usize);

impl WatchLists {
    pub(super) fn iter(self) -> impl Iterator<Item = usize> {
        (0..WATCH_LISTS).filter(move |list| self.0 >> WATCHED_SHIFT >> list & 1 != 0)
    }
}

#[derive(Debug)]
pub(crate) struct Node {
    parent: AtomicPtr<Node>,
    word: AtomicUsize,
}

/// A pointer to a node, or to none. The low bit is clear only if the node is a fork of the thread
/// that holds the link, which tells a thief where to stop without touching the node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Link(pub(in crate::scheduler) *mut Node);

// SAFETY: a link is an address, and `Node` is `Sync`. Following one is unsafe.
unsafe impl Send for Link {}

impl Link {
    pub(crate) const NONE: Self = Self(ptr::without_provenance_mut(1));

    #[inline]
    pub(crate) fn to(node: &Node) -> Self {
        Self(ptr::from_ref(node).cast_mut()).sealed()
    }

    /// The same link, for use where the node is not one of the holder's forks.
    #[inline]
    pub(in crate::scheduler) fn sealed(self) -> Self {
        Self(self.0.map_addr(|address| address | 1))
    }

    #[inline]
    pub(in crate::scheduler) fn address(self) -> *const Node {
        self.0.map_addr(|address| address & !1)
    }

    #[inline]
    pub(in crate::scheduler) fn is_own_fork(self) -> bool {
        self.0.addr() & 1 == 0
    }

    /// The node and its ancestors, nearest first.
    ///
    /// # Safety
    ///
    /// The node stays alive for `'a`.
    #[inline]
    pub(crate) unsafe fn path<'a>(self) -> impl Iterator<Item = &'a Node> {
        // SAFETY: the caller vouches for the first node, and a node's parent outlives it.
        let follow = |link: Self| unsafe { link.address().as_ref() };
        let mut next = self;
        std::iter::from_fn(move || follow(next).inspect(|node| next = node.parent()))
    }

    /// Whether the path passes through `ancestor`.
    ///
    /// # Safety
    ///
    /// The node is alive, and it and `ancestor` are shared.
    pub(in crate::scheduler) unsafe fn is_under(self, ancestor: &Node) -> bool {
        let depth = ancestor.depth();
        // SAFETY: by the caller.
        unsafe { self.path() }
            .find(|node| node.depth() <= depth)
            .is_some_and(|node| ptr::eq(node, ancestor))
    }

    /// Whether a panic or a shutdown has made the results of the code under the node moot.
    ///
    /// # Safety
    ///
    /// The node is alive.
    pub(in crate::scheduler) unsafe fn is_moot(self) -> bool {
        let is_moot = |word| word & (CANCELLED | MOOT) == CANCELLED | MOOT;
        // SAFETY: by the caller. Acquire pairs with `mark_moot` and `mark_cancelled`.
        unsafe { self.path() }
            .map(|node| node.word.load(Acquire))
            .find(|&word| is_moot(word) || word & CLEANUP != 0)
            .is_some_and(is_moot)
    }

    /// The priority of the nearest node that has one, and the highest that is lent to any.
    ///
    /// # Safety
    ///
    /// The node is alive.
    pub(in crate::scheduler) unsafe fn priorities(self) -> Priorities {
        // SAFETY: by the caller.
        let path = unsafe { self.path() };
        path.map(Node::priorities)
            .fold(Priorities::default(), Priorities::under)
    }
}

/// Relaxed throughout: a priority only orders work.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::scheduler) struct Priorities {
    pub(in crate::scheduler) own: Option<Priority>,
    pub(in crate::scheduler) lent: Option<Priority>,
}

impl Priorities {
    pub(in crate::scheduler) fn under(self, outer: Self) -> Self {
        Self {
            own: self.own.or(outer.own),
            lent: self.lent.max(outer.lent),
        }
    }

    pub(in crate::scheduler) fn effective(self) -> Priority {
        self.own
            .unwrap_or_default()
            .max(self.lent.unwrap_or(Priority::Low))
    }
}

impl Node {
    #[inline]
    pub(in crate::scheduler) fn priorities(&self) -> Priorities {
        let word = self.word.load(Relaxed);
        Priorities {
            own: Priority::from_number(word >> PRIORITY_SHIFT),
            lent: Priority::from_number(word >> LENT_SHIFT),
        }
    }

    fn replace_level(&self, shift: u32, level: Option<Priority>) -> Option<Priority> {
        let replaced =
            |word| Some(word & !(3 << shift) | level.map_or(0, |it| it as usize) << shift);
        let (Ok(word) | Err(word)) = self.word.fetch_update(Relaxed, Relaxed, replaced);
        Priority::from_number(word >> shift)
    }

    pub(in crate::scheduler) fn replace_priority(
        &self,
        priority: Option<Priority>,
    ) -> Option<Priority> {
        self.replace_level(PRIORITY_SHIFT, priority)
    }

    pub(in crate::scheduler) fn replace_lent_priority(
        &self,
        priority: Option<Priority>,
    ) -> Option<Priority> {
        self.replace_level(LENT_SHIFT, priority)
    }
}

impl Node {
    /// Only a shutdown cancels it, which makes all results moot.
    pub(in crate::scheduler) fn root() -> Self {
        Self::with_flags(Link::NONE, 0, MOOT)
    }

    #[inline]
    pub(in crate::scheduler) fn task(root: Link) -> Self {
        Self::with_flags(root, 1, TASK)
    }

    /// The node of a `finish` or loop. One in a destructor must not add a second unwinding.
    #[inline]
    pub(in crate::scheduler) fn region(parent: Link, depth: usize) -> Self {
        let flags = if std::thread::panicking() { CLEANUP } else { 0 };
        Self::with_flags(parent, depth, flags)
    }

    pub(in crate::scheduler) fn cancel_scope() -> Self {
        Self {
            parent: AtomicPtr::new(Link::NONE.0),
            word: AtomicUsize::new(SHARED | CANCEL_SCOPE),
        }
    }

    #[inline]
    pub(in crate::scheduler) fn is_cancel_scope(&self) -> bool {
        self.word.load(Relaxed) & CANCEL_SCOPE != 0
    }

    /// A node whose ancestors are all shared. Following its link is only sound while they live.
    #[inline]
    pub(in crate::scheduler) fn at(parent: Link, depth: usize) -> Self {
        Self::with_flags(parent, depth, 0)
    }

    #[inline]
    fn with_flags(parent: Link, depth: usize, flags: usize) -> Self {
        Self {
            parent: AtomicPtr::new(parent.0),
            word: AtomicUsize::new(depth << DEPTH_SHIFT | SHARED | flags),
        }
    }

    #[inline(always)]
    pub(in crate::scheduler) fn private_fork(parent: Link) -> Self {
        Self {
            parent: AtomicPtr::new(parent.0),
            word: AtomicUsize::new(0),
        }
    }

    /// Relaxed: a parent is set before the node is handed to any other thread.
    #[inline(always)]
    pub(in crate::scheduler) fn parent(&self) -> Link {
        Link(self.parent.load(Relaxed))
    }

    /// Moves a node under which nothing runs.
    pub(in crate::scheduler) fn move_under(&self, parent: Link, depth: usize) {
        self.parent.store(parent.0, Relaxed);
        let moved = |word| Some(word & ((1 << DEPTH_SHIFT) - 1) | depth << DEPTH_SHIFT);
        // Release pairs with `mark_cancelled`: a canceller that comes later finds the waker that a
        // task left before it first entered its cancel scope.
        _ = self.word.fetch_update(Release, Relaxed, moved);
    }

    #[inline]
    pub(in crate::scheduler) fn depth(&self) -> usize {
        self.word.load(Relaxed) >> DEPTH_SHIFT
    }

    /// Zero for a private fork. Relaxed: the lock of the fork's list orders the change.
    #[inline(always)]
    pub(in crate::scheduler) fn sharing(&self) -> usize {
        self.word.load(Relaxed)
    }

    /// Marks a private fork as shared, under the lock of its list.
    pub(in crate::scheduler) fn share(&self, depth: usize) {
        // Release pairs with the load in `is_shared`.
        self.word.store(depth << DEPTH_SHIFT | SHARED, Release);
    }

    /// Prepares a fork that its owner has taken back for another push, which publishes this.
    pub(in crate::scheduler) fn make_private(&self) {
        self.word.store(0, Relaxed);
    }

    /// Whether this fork, and so every older one, is shared.
    #[inline]
    pub(in crate::scheduler) fn is_shared(&self) -> bool {
        // Acquire pairs with the store in `share`, which may be a thief's.
        self.word.load(Acquire) != 0
    }

    /// Whether this very node is cancelled.
    #[inline]
    pub(crate) fn is_cancelled(&self) -> bool {
        // Acquire pairs with `mark_cancelled`.
        self.word.load(Acquire) & CANCELLED != 0
    }

    /// Returns `None` if the node was cancelled before, else the lists that watch it.
    pub(in crate::scheduler) fn mark_cancelled(&self) -> Option<WatchLists> {
        // Release pairs with `is_cancelled`, and Acquire with `mark_watched`.
        let word = self.word.fetch_or(CANCELLED, AcqRel);
        (word & CANCELLED == 0).then_some(WatchLists(word))
    }

    /// Cancels the node as well. Returns `None` if it was moot before, else the lists that watch it.
    pub(in crate::scheduler) fn mark_moot(&self) -> Option<WatchLists> {
        // As in `mark_cancelled`.
        let word = self.word.fetch_or(CANCELLED | MOOT, AcqRel);
        (word & MOOT == 0).then_some(WatchLists(word))
    }

    /// Relaxed: it precedes the task's first turn.
    pub(in crate::scheduler) fn mark_traced(&self) {
        self.word.fetch_or(TRACED, Relaxed);
    }

    pub(in crate::scheduler) fn is_traced(&self) -> bool {
        self.word.load(Relaxed) & TRACED != 0
    }

    pub(in crate::scheduler) fn is_cleanup(&self) -> bool {
        self.word.load(Relaxed) & CLEANUP != 0
    }

    pub(in crate::scheduler) fn is_task(&self) -> bool {
        self.word.load(Relaxed) & TASK != 0
    }

    /// Relaxed: the task waits for all that runs under it before it looks.
    pub(in crate::scheduler) fn mark_truncated(&self) {
        self.word.fetch_or(TRUNCATED, Relaxed);
    }

    #[inline]
    pub(in crate::scheduler) fn is_truncated(&self) -> bool {
        self.word.load(Relaxed) & TRUNCATED != 0
    }

    /// Relaxed: the wake-up that follows publishes it.
    pub(in crate::scheduler) fn mark_unwinding(&self) {
        self.word.fetch_or(UNWINDING, Relaxed);
    }

    pub(in crate::scheduler) fn is_unwinding(&self) -> bool {
        self.word.load(Relaxed) & UNWINDING != 0
    }

    /// Relaxed: nothing runs under the node meanwhile.
    pub(in crate::scheduler) fn clear_cancelled(&self) -> bool {
        self.word.fetch_and(!CANCELLED, Relaxed) & CANCELLED != 0
    }

    pub(in crate::scheduler) fn mark_watched(&self, list: usize) {
        let bit = 1 << WATCHED_SHIFT << list;
        if self.word.load(Relaxed) & bit == 0 {
            // Pairs with `mark_cancelled`: whichever comes second sees the other's bit.
            self.word.fetch_or(bit, AcqRel);
        }
    }

    /// A watcher that is not in these lists will see all that the caller has written.
    pub(super) fn watch_lists(&self) -> WatchLists {
        // As in `mark_cancelled`.
        WatchLists(self.word.fetch_or(0, AcqRel))
    }

    /// Tells a fork's owner that its result is stored.
    ///
    /// # Safety
    ///
    /// The node is alive. It may be gone by the time this returns.
    pub(in crate::scheduler) unsafe fn mark_done(node: *const Self) {
        // SAFETY: by the caller. Release pairs with `is_done`.
        unsafe { (*node).word.fetch_or(DONE, Release) };
    }

    pub(in crate::scheduler) fn is_done(&self) -> bool {
        // Acquire pairs with `mark_done`.
        self.word.load(Acquire) & DONE != 0
    }
}
