//! What a blocked thread waits for, posted at its seat.
//!
//! The record points into the thread's stack. A reader holds the seat's lock, without which the
//! thread cannot take the record down and go on.
#![allow(unsafe_code)]

use std::panic::Location;
use std::ptr::{self, NonNull};
use std::thread::{self, Thread};

use super::site::What;
use super::survey::{State, Waiter};
use super::waits::Waits;
use crate::base::lock::Holder;
use crate::base::parker::Parker;
use crate::base::shim::MODEL;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::node::{Link, Node};

type AskHolder<'a> = dyn Fn() -> Holder + Sync + 'a;

/// What ends a wait.
#[derive(Clone, Copy)]
pub(crate) enum Ending<'a> {
    /// A wake-up of the thread, or a verdict of deadlock.
    WakeUpOrVerdict,
    WakeUp,
    /// A wake-up, when the work under this node has ended.
    Construct(&'a Node),
    /// A wake-up by the lock's holder, whom the function may know.
    Handover(&'a AskHolder<'a>),
    /// The lock becoming free. It is certain to stay locked while the function gives a holder.
    Unlock(&'a AskHolder<'a>),
    /// Time, or something outside the runtime.
    Itself,
}

pub(crate) struct Blocked {
    what: What,
    at: Option<&'static Location<'static>>,
    thread: Thread,
    parker: &'static Parker,
    /// What the thread runs under.
    top: Link,
    /// On the thread's stack.
    ending: NonNull<Ending<'static>>,
    /// Whether the thread held the very lock that it then began to wait for.
    is_own_lock: bool,
    verdict: Option<Waits>,
}

// SAFETY: `Ending` is `Sync`, and is read only while its thread keeps it alive.
unsafe impl Send for Blocked {}

/// Keeps a record at the calling thread's seat.
pub(crate) struct Posted<'a> {
    worker: &'a Worker,
    /// The record of a `blocking` call in which this wait is made.
    outer: Option<Blocked>,
}

impl Posted<'_> {
    /// Runs `wait` with its record posted, if the thread is attached. The thread gives up its slot
    /// only inside, so that it is always either running or on record.
    pub(crate) fn during<R>(
        worker: Option<&Worker>,
        what: What,
        at: Option<&'static Location<'static>>,
        ending: Ending<'_>,
        wait: impl FnOnce(Option<&Posted<'_>>) -> R,
    ) -> R {
        let Some(worker) = worker.filter(|_| !MODEL) else {
            return wait(None);
        };
        let parker = Parker::current();
        let is_me = |holder: &Parker| holder.is(parker);
        let blocked = Blocked {
            what,
            at,
            thread: thread::current(),
            parker,
            top: worker.forks().top(),
            ending: NonNull::from(&ending).cast(),
            is_own_lock: matches!(ending, Ending::Unlock(holder) if holder().is_some_and(is_me)),
            verdict: None,
        };
        let outer = worker.seat().blocked.lock().replace(blocked);
        let posted = Posted { worker, outer };
        super::note_stall(worker.pool());
        wait(Some(&posted))
    }

    /// The deadlock that this wait has been found to be in.
    pub(crate) fn verdict(&self) -> Option<Waits> {
        self.worker.pool().detector.as_ref()?;
        self.worker.seat().blocked.lock().as_mut()?.verdict.take()
    }
}

impl Drop for Posted<'_> {
    fn drop(&mut self) {
        let mine = std::mem::replace(&mut *self.worker.seat().blocked.lock(), self.outer.take());
        drop(mine);
    }
}

impl Blocked {
    fn ending(&self) -> Ending<'_> {
        // SAFETY: a record is reached only through its seat's lock, while `during` is running.
        unsafe { *self.ending.as_ptr() }
    }

    pub(super) fn describe(&self) -> Waiter {
        let address = |node: &Node| ptr::from_ref(node).addr();
        let asleep = match self.parker.is_asleep() {
            true => State::Asleep,
            false => State::Moving,
        };
        let (state, holder) = match self.ending() {
            Ending::Itself => (State::Moving, None),
            Ending::Handover(holder) => (asleep, holder()),
            Ending::Unlock(holder) => match holder() {
                Some(holder) if self.is_own_lock || !holder.is(self.parker) => {
                    (State::BehindHolder, Some(holder))
                }
                _ => (State::Moving, None),
            },
            _ => (asleep, None),
        };
        // SAFETY: the thread runs under this path, and stays under it while the record is posted.
        let under = unsafe { self.top.path() }.map(address).collect();
        let name = self
            .thread
            .name()
            .map_or_else(|| format!("{:?}", self.thread.id()), Into::into);
        Waiter {
            name: format!("thread {name}"),
            what: self.what,
            at: self.at,
            thread: Some(self.parker),
            under,
            node: match self.ending() {
                Ending::Construct(node) => Some(address(node)),
                _ => self.what.node(),
            },
            holder,
            state,
        }
    }

    /// Has the wait fail when the thread is next woken, if it can, and gives that thread.
    pub(super) fn doom(&mut self, waits: &Waits) -> Option<&'static Parker> {
        matches!(self.ending(), Ending::WakeUpOrVerdict).then(|| {
            self.verdict = Some(waits.clone());
            self.parker
        })
    }
}
