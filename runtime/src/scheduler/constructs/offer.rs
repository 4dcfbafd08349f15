//! A fork that is posted and withdrawn again and again: what remains of a loop.
//!
//! It is a `join`'s record under the same protocol, so a thief can take it at any moment. But no
//! call encloses the first side, which lets an iterator take it back for each step.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::panic::resume_unwind;
use std::ptr::NonNull;

use super::join::{Record, Second, answer, try_reclaim};
use crate::scheduler::pool::current;
use crate::scheduler::tree::node::Link;
use crate::scheduler::tree::panic::catch;
use crate::scheduler::work::forks::Forks;

/// Neither `Send` nor `Sync`, so only the thread that owns `forks` can use it.
pub(crate) struct Offer<B: Second> {
    record: Record<B>,
    forks: NonNull<Forks>,
    /// A thief has the record, and `scope` must wait for it.
    is_stolen: Cell<bool>,
}

/// What became of the work that was posted last.
pub(crate) enum Left<B: Second> {
    Nothing,
    /// No thief ran it.
    Work(B),
    Output(B::Output),
}

impl<B: Second<Declined = B>> Offer<B> {
    /// Runs `body` with an offer that it may post, and then waits for the thief if there is one.
    ///
    /// # Panics
    ///
    /// Unless the thread holds a slot. A panic in `body` cancels no thief, so it should have none.
    #[inline(always)]
    pub(crate) fn scope<R>(body: impl FnOnce(&Self) -> R) -> (R, Left<B>) {
        let forks = current::active_forks().expect("a loop holds a slot");
        // SAFETY: the list stays attached to this thread until the call has returned.
        Self::scope_at(forks, unsafe { forks.as_ref() }.top(), body)
    }

    /// The same for an offer that can be posted only while this one is.
    #[inline(always)]
    pub(crate) fn scope_above<R>(&self, body: impl FnOnce(&Self) -> R) -> (R, Left<B>) {
        Self::scope_at(self.forks, self.link(), body)
    }

    #[inline(always)]
    fn scope_at<R>(
        forks: NonNull<Forks>,
        parent: Link,
        body: impl FnOnce(&Self) -> R,
    ) -> (R, Left<B>) {
        let offer = Self {
            record: Record::empty(parent),
            forks,
            is_stolen: Cell::new(false),
        };
        let result = catch(|| body(&offer));
        // Whatever was pushed above this offer had a scope inside `body`.
        let is_posted = offer.forks().top() == offer.link();
        // SAFETY: it is on top.
        let left = match is_posted.then(|| unsafe { offer.pop() }).flatten() {
            Some(work) => Left::Work(work),
            None if offer.is_stolen.get() => offer.wait_for_thief(),
            None => Left::Nothing,
        };
        match result {
            Ok(result) => (result, left),
            Err(payload) => resume_unwind(payload),
        }
    }

    /// Lets a thief take `work`.
    ///
    /// # Panics
    ///
    /// If the offer is posted or stolen, or the thread is not where its scope began.
    #[inline(always)]
    pub(crate) fn post(&self, work: B) {
        if !self.is_at(self.record.fork.node.parent()) || self.is_stolen.get() {
            misplaced();
        }
        // SAFETY: no thief has the record or can get it. This thread owns the list, the record's
        // parent is on top, and `scope_at` pops the record before it leaves the stack.
        if unsafe {
            self.record.put_second(work);
            self.forks().push(NonNull::from(&self.record).cast())
        } {
            self.answer();
        }
    }

    /// A thread that has left its slot has left the signal set, so it comes here.
    #[cold]
    #[inline(never)]
    fn answer(&self) {
        if current::active_forks() != Some(self.forks) {
            misplaced();
        }
        answer();
    }

    /// Takes the work back, unless a thief has it. Never waits for that thief.
    ///
    /// # Panics
    ///
    /// Unless the offer is posted, with nothing above it.
    #[inline(always)]
    pub(crate) fn withdraw(&self) -> Option<B> {
        if !self.is_at(self.link()) {
            misplaced();
        }
        // SAFETY: it is on top.
        unsafe { self.pop() }
    }

    /// Whether a thief waits for work of this thread.
    #[inline(always)]
    pub(crate) fn is_asked(&self) -> bool {
        self.forks().is_asked()
    }

    /// A test that the posted work is still private and unwanted. If so, any thief that gets it
    /// sees what this thread has stored before.
    #[inline(always)]
    pub(crate) fn privacy(&self) -> impl Fn() -> bool {
        let (forks, node) = (self.forks(), &self.record.fork.node);
        move || !forks.is_wanted() & (node.sharing() == 0)
    }

    /// Follows a failed test of privacy, and leaves the work where thieves can get it.
    #[inline]
    pub(crate) fn share(&self) {
        if self.record.fork.node.sharing() == 0 || self.is_asked() {
            self.answer();
        }
    }

    /// # Safety
    ///
    /// The record is on top.
    #[inline(always)]
    unsafe fn pop(&self) -> Option<B> {
        // SAFETY: by the caller, and this thread owns the list.
        let is_mine = unsafe { self.forks().pop(&self.record.fork) } || self.reclaim();
        // SAFETY: no thief has the fork or can get it.
        is_mine.then(|| unsafe { self.record.take_second() })
    }

    #[cold]
    #[inline(never)]
    fn reclaim(&self) -> bool {
        let is_mine = try_reclaim(self.forks(), &self.record.fork);
        match is_mine {
            true => self.record.fork.node.make_private(),
            false => self.is_stolen.set(true),
        }
        is_mine
    }

    #[cold]
    #[inline(never)]
    fn wait_for_thief(&self) -> Left<B> {
        current::with_slot(|worker| worker.help_with_fork(&self.record.fork.node));
        // SAFETY: the thief is done, and only `scope_at` calls this.
        match unsafe { self.record.take_result() } {
            Ok(Ok(output)) => Left::Output(output),
            Ok(Err(declined)) => Left::Work(declined),
            Err(failure) => failure.resume(),
        }
    }

    #[inline(always)]
    fn is_at(&self, top: Link) -> bool {
        self.forks().top() == top
    }

    #[inline(always)]
    fn link(&self) -> Link {
        Link(NonNull::from(&self.record).cast().as_ptr())
    }

    #[inline(always)]
    fn forks(&self) -> &Forks {
        // SAFETY: see `scope`.
        unsafe { self.forks.as_ref() }
    }
}

#[cold]
#[inline(never)]
fn misplaced() -> ! {
    panic!("the items of a parallel iterator were taken inside another parallel construct")
}
