//! A thread's pending `join`s, and how they pass to a thief.
//!
//! A fork starts *private*: a record on the owner's stack, linked from `top`, pushed and popped
//! with plain stores. *Sharing* moves all private forks into a queue under a lock, where thieves
//! take the oldest and the owner takes back the newest. After each push and pop the owner reads
//! `signal`:
//!
//! | Signal | Meaning |
//! |---|---|
//! | `CLEAR` | There may be private forks, and nobody wants them. |
//! | `ASKED` | A thief wants them. The owner shares at its next push or pop. |
//! | `ARMED` | There are none. The owner shares its next fork and wakes a thief. |
//! | A *ticket* | As `ASKED`, and the thief whose ticket it is will force. |
//!
//! An owner deep in a long leaf never looks, so a thief may *force* the sharing. It sets its ticket
//! in any number of signals and issues one heavy barrier. Then it takes each lock, and walks down
//! from `top` if the ticket is still there, which shows that the signal has been set all along. The
//! owner has a light barrier between its store to `top` and its load of `signal`. So either the thief
//! sees the pop, or the owner sees the signal and waits for the lock before the fork leaves its stack.
//! Only the owner writes `CLEAR`, under the lock. Without a heavy barrier it never does, and every fork
//! is shared.
//!
//! The same signal and barrier serve the thread's private closures of `finish`es.
#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::ptr::NonNull;

use crossbeam_utils::CachePadded;
use smallvec::SmallVec;

use crate::base::barrier;
use crate::base::lock::{Lock, new_lock};
use crate::base::parker::Parker;
use crate::base::shim::InTask;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::base::shim::atomic::{AtomicPtr, AtomicUsize};
use crate::scheduler::tree::node::{Link, Node};

const CLEAR: usize = 0;
/// A ticket is an address with this bit set.
const ASKED: usize = 1;
const ARMED: usize = 2;

/// The start of a `join`'s record. Both sides run under `node`.
#[repr(C)]
pub(in crate::scheduler) struct Fork {
    pub(in crate::scheduler) node: Node,
    /// Runs the second side and stores its result. Never unwinds.
    pub(in crate::scheduler) run: unsafe fn(NonNull<Fork>),
}

/// A shared fork. Whoever takes it from the queue has the sole right to run it.
pub(in crate::scheduler) struct SharedFork(NonNull<Fork>);

// SAFETY: `join` takes only `Send` closures and results.
unsafe impl Send for SharedFork {}

pub(in crate::scheduler) struct StolenFork {
    fork: SharedFork,
    owner: &'static Parker,
}

impl StolenFork {
    pub(in crate::scheduler) fn depth(&self) -> usize {
        // SAFETY: as in `run`.
        unsafe { self.fork.0.as_ref() }.node.depth()
    }

    /// `under` calls the code that it is given with the fork's node on top.
    pub(in crate::scheduler) fn run(self, under: impl FnOnce(&Node, &mut dyn FnMut())) {
        let (fork, _task) = (self.fork.0, InTask::closure());
        // SAFETY: the owner keeps the record until it is marked done, and only this thread took it.
        unsafe {
            let mut run = Some(fork.as_ref().run);
            under(&fork.as_ref().node, &mut || {
                run.take().into_iter().for_each(|run| run(fork))
            });
            Node::mark_done(fork.as_ptr().cast());
        }
        self.owner.unpark();
    }
}

struct Queue {
    forks: VecDeque<SharedFork>,
    owner: &'static Parker,
}

pub(crate) struct Forks {
    /// The node that the owner runs under. Only the owner writes it.
    top: CachePadded<AtomicPtr<Node>>,
    signal: CachePadded<AtomicUsize>,
    queue: Lock<Queue>,
    /// The length of the queue, for thieves to poll. The fences of `sleep` order it.
    offered: AtomicUsize,
    may_keep_private: bool,
}

/// What the owner calls.
impl Forks {
    pub(crate) fn new(may_keep_private: bool) -> Self {
        Self {
            top: CachePadded::new(AtomicPtr::new(Link::NONE.0)),
            signal: CachePadded::new(AtomicUsize::new(ARMED)),
            queue: new_lock(Queue {
                forks: VecDeque::new(),
                owner: Parker::current(),
            }),
            offered: AtomicUsize::new(0),
            may_keep_private,
        }
    }

    /// Makes the calling thread the owner of a list that has no forks.
    pub(in crate::scheduler) fn adopt(&self) {
        self.queue.lock().owner = Parker::current();
    }

    #[inline(always)]
    pub(crate) fn top(&self) -> Link {
        Link(self.top.load(Relaxed))
    }

    /// # Safety
    ///
    /// The caller is the owner. The node lives while it is on top. No private fork is left behind,
    /// but for one that the new top links to or that is being popped.
    #[inline(always)]
    pub(in crate::scheduler) unsafe fn set_top(&self, link: Link) {
        // Release pairs with the load in `share_locked`.
        self.top.store(link.0, Release);
    }

    /// Pushes a fork, and says whether the owner must `answer`.
    ///
    /// # Safety
    ///
    /// The caller is the owner, the fork's parent is the top, and it stays in place until popped.
    #[inline(always)]
    pub(in crate::scheduler) unsafe fn push(&self, fork: NonNull<Fork>) -> bool {
        // SAFETY: by the caller.
        unsafe { self.set_top(Link(fork.as_ptr().cast())) };
        self.is_wanted()
    }

    /// Follows the store that pushes or pops private work, and says whether the signal is set.
    #[inline(always)]
    pub(in crate::scheduler) fn is_wanted(&self) -> bool {
        barrier::light();
        self.is_signalled()
    }

    #[inline(always)]
    pub(in crate::scheduler) fn is_signalled(&self) -> bool {
        self.signal.load(Relaxed) != CLEAR
    }

    /// Pops the top fork, and says whether it is the owner's again. If not, it must `reclaim`.
    ///
    /// # Safety
    ///
    /// The caller is the owner and `fork` is the top.
    #[inline(always)]
    pub(in crate::scheduler) unsafe fn pop(&self, fork: &Fork) -> bool {
        // SAFETY: by the caller.
        unsafe { self.set_top(fork.node.parent()) };
        barrier::light();
        self.signal.load(Relaxed) | fork.node.sharing() == 0
    }

    /// Shares the private forks because of the signal. The caller has shared its closures, and then
    /// wakes a thief. If it `is_eager`, it will share its next fork too.
    pub(in crate::scheduler) fn answer(&self, offers_closures: bool, is_eager: bool) {
        let mut queue = self.queue.lock();
        self.share_locked(&mut queue);
        let has_offer = offers_closures || !queue.forks.is_empty();
        let is_satisfied = has_offer && !is_eager && self.may_keep_private && barrier::works();
        self.signal
            .store(if is_satisfied { CLEAR } else { ARMED }, Relaxed);
    }

    /// Says whether a popped fork is still the owner's to run.
    pub(in crate::scheduler) fn reclaim(&self, fork: &Fork) -> bool {
        let mut queue = self.queue.lock();
        if fork.node.sharing() == 0 {
            return true;
        }
        // Newer forks are gone and thieves take the oldest, so this one is last or stolen.
        let is_mine = queue
            .forks
            .pop_back_if(|last| std::ptr::eq(last.0.as_ptr(), fork))
            .is_some();
        self.offered.store(queue.forks.len(), Relaxed);
        is_mine
    }

    #[inline(always)]
    pub(in crate::scheduler) fn is_asked(&self) -> bool {
        self.signal.load(Relaxed) & ASKED != 0
    }

    #[inline]
    pub(crate) fn has_private(&self) -> bool {
        let top = self.top();
        // SAFETY: the owner's forks are on its stack.
        top.is_own_fork() && !unsafe { &*top.0 }.is_shared()
    }

    /// Shares the private forks, and says whether there were any.
    #[inline]
    pub(in crate::scheduler) fn share(&self) -> bool {
        let has_private = self.has_private();
        if has_private {
            self.share_all();
        }
        has_private
    }

    #[inline(never)]
    fn share_all(&self) {
        self.share_locked(&mut self.queue.lock());
    }

    /// Shares the private forks and promises to report the next one.
    pub(in crate::scheduler) fn arm(&self) {
        self.share();
        if self.signal.load(Relaxed) != ARMED {
            // Release pairs with `is_armed`, whose caller then sees what was shared.
            self.signal.store(ARMED, Release);
        }
    }

    /// The caller is the owner, or has passed the heavy barrier.
    fn share_locked(&self, queue: &mut Queue) {
        let forks = &mut queue.forks;
        let first = forks.len();
        // Acquire pairs with `set_top`.
        let mut link = Link(self.top.load(Acquire));
        // SAFETY: none of the owner's forks leaves its stack now, as the module's text shows.
        while link.is_own_fork() && unsafe { &*link.0 }.sharing() == 0 {
            // SAFETY: as above, and a `Fork` starts with its node.
            unsafe {
                forks.push_back(SharedFork(NonNull::new_unchecked(link.0.cast())));
                link = (*link.0).parent();
            }
        }
        let count = forks.len() - first;
        if count == 0 {
            return;
        }
        for offset in 0..count / 2 {
            forks.swap(first + offset, first + count - 1 - offset);
        }
        // An owner that sees a mark takes no lock, and must not think that its queue is empty.
        self.offered.store(forks.len(), Relaxed);
        // SAFETY: this is the parent of a live fork.
        let below = unsafe { link.path() }.next().map_or(0, Node::depth);
        for (depth, fork) in (below + 1..).zip(forks.range(first..)) {
            // SAFETY: as in the loop above.
            unsafe { fork.0.as_ref() }.node.share(depth);
        }
    }
}

impl AsRef<Self> for Forks {
    fn as_ref(&self) -> &Self {
        self
    }
}

/// What thieves call.
impl Forks {
    #[inline]
    pub(in crate::scheduler) fn has_offer(&self) -> bool {
        self.offered.load(Relaxed) != 0
    }

    #[inline]
    pub(in crate::scheduler) fn is_armed(&self) -> bool {
        // Acquire pairs with the stores in `arm` and `force`.
        self.signal.load(Acquire) == ARMED
    }

    #[inline]
    pub(in crate::scheduler) fn ask(&self) {
        if self.signal.load(Relaxed) == CLEAR {
            _ = self.signal.compare_exchange(CLEAR, ASKED, Relaxed, Relaxed);
        }
    }

    /// Shares the private forks of all `owners` without their help, and calls `share_closures` for
    /// each behind the same barrier. Says whether it needed one.
    ///
    /// It passes over an owner that answers meanwhile, or that another thief is forcing. So whoever
    /// gets `true` must announce what has been shared.
    pub(in crate::scheduler) fn force<'a, T: AsRef<Self> + 'a>(
        owners: impl Iterator<Item = &'a T>,
        share_closures: impl Fn(&T),
    ) -> bool {
        let mut asked = SmallVec::<[&T; 8]>::new();
        // No other thief has this address, and the ticket is in no signal after the call.
        let ticket = (&raw const asked).addr() | ASKED;
        let request = |signal| (signal <= ASKED).then_some(ticket);
        // Acquire is as in `is_armed`.
        let sign = |forks: &Self| forks.signal.fetch_update(Relaxed, Acquire, request).is_ok();
        asked.extend(owners.filter(|owner| sign(owner.as_ref())));
        if asked.is_empty() {
            return false;
        }
        let is_ordered = barrier::heavy();
        for &owner in &asked {
            let forks: &Self = owner.as_ref();
            let mut queue = forks.queue.lock();
            if !is_ordered {
                _ = (forks.signal).compare_exchange(ticket, ASKED, Relaxed, Relaxed);
            } else if forks.signal.load(Relaxed) == ticket {
                forks.share_locked(&mut queue);
                share_closures(owner);
                // Release pairs with `is_armed`.
                forks.signal.store(ARMED, Release);
            }
        }
        true
    }

    /// Takes the oldest shared fork, provided that it runs under `within` if that is given.
    pub(in crate::scheduler) fn steal(&self, within: Option<&Node>) -> Option<StolenFork> {
        if !self.has_offer() {
            return None;
        }
        let mut queue = self.queue.lock();
        let fork = queue.forks.pop_front_if(|oldest| {
            // SAFETY: a fork in the queue is shared, and its owner needs the lock to end it.
            within.is_none_or(|node| unsafe { Link(oldest.0.as_ptr().cast()).is_under(node) })
        })?;
        self.offered.store(queue.forks.len(), Relaxed);
        Some(StolenFork {
            fork,
            owner: queue.owner,
        })
    }
}
