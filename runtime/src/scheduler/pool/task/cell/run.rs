//! A task's life: waking, running, waiting and ending.

use std::ptr::NonNull;
use std::sync::Arc;
use std::task::Waker;

use super::raw::{Home, TaskRef};
use super::state::Audience;
use crate::base::shim::InTask;
use crate::scheduler::policy::{Lane, Priority};
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::current;
use crate::scheduler::pool::task::group::Group;
use crate::scheduler::pool::task::job::Job;
use crate::scheduler::pool::task::priority;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::cancel::wake_watchers;
use crate::scheduler::tree::node::{Link, Node};
use crate::scheduler::tree::panic::{GIVEN_UP, catch};

impl TaskRef {
    #[inline]
    pub(in crate::scheduler) fn group(&self) -> Option<NonNull<Group>> {
        self.group
    }

    pub(in crate::scheduler) fn is_scheduled(&self) -> bool {
        self.state.is_scheduled()
    }

    #[inline]
    pub(crate) fn wake(self) {
        if self.state.wake() {
            self.enqueue();
        }
    }

    #[inline]
    pub(super) fn wake_by_ref(&self) {
        if self.state.wake() {
            self.clone().enqueue();
        }
    }

    /// The level at which a task is queued whose turn the caller holds.
    pub(in crate::scheduler) fn priority(&self) -> Priority {
        // SAFETY: the task has not been counted as done, or it has a handle and so no group.
        let around = self
            .group
            .map(|group| unsafe { group.as_ref() }.priorities());
        self.node
            .priorities()
            .under(around.unwrap_or_default())
            .effective()
    }

    #[inline(always)]
    fn is_normal(&self) -> bool {
        !priority::is_used() || self.priority() == Priority::Normal
    }

    /// Follows a rise of the task's priority: moves it up if it is queued, and has the waits in it
    /// lend the priority on.
    pub(in crate::scheduler) fn hasten(&self) {
        let is_queued = self.state.is_scheduled();
        if is_queued && self.group.is_none() {
            let is_home = |pool: &Arc<Pool>| self.node.parent() == Link::to(pool.root());
            if let Some(pool) = Pool::all().into_iter().find(is_home) {
                pool.inject(self.priority(), Lane::Future, Job::task(self.clone()));
            }
        } else if is_queued || wake_watchers(&self.node) {
            // A task of a `finish`, be it this one or one in it, has only its one turn (rule 3).
            Pool::all().iter().for_each(|pool| pool.requeue_futures());
        }
        self.wake_by_ref();
    }

    /// Queues a turn for a task that was waiting.
    #[inline]
    fn enqueue(self) {
        // SAFETY: the task has waited, so its home is written and stays unchanged (rule 2).
        let home = self
            .home
            .with(|home| unsafe { (*home).as_ref().unwrap_unchecked() });
        current::with_active(|worker| match worker {
            Some(worker)
                if std::ptr::eq(worker.pool(), home.list.pool.as_ptr()) && self.is_normal() =>
            {
                worker.run_next(self)
            }
            _ => {
                let pool = home.list.pool.upgrade();
                self.enqueue_from_outside(pool);
            }
        });
    }

    #[inline(never)]
    fn enqueue_from_outside(self, pool: Option<Arc<Pool>>) {
        match pool {
            Some(pool) => pool.inject(self.priority(), Lane::Future, Job::task(self)),
            // This wake-up overtook the one that a shutdown sends.
            None => self.abandon(),
        }
    }

    /// Uses a turn, and says whether it ended the task.
    #[inline]
    pub(in crate::scheduler) fn run(self, worker: &Worker) -> bool {
        let Some(has_started) = self.state.claim() else {
            return false;
        };
        let shown = self.group.is_none().then(|| &worker.seat().task);
        shown.iter().for_each(|shown| shown.set(Some(&self)));
        // SAFETY: the task is claimed.
        let has_ended = unsafe { self.advance(worker, has_started) };
        shown.iter().for_each(|shown| shown.set(None));
        if !has_ended {
            // SAFETY: it still is.
            unsafe { self.suspend(worker, has_started) };
        }
        has_ended
    }

    /// Runs a task of the worker's runtime that has not started, under the code that waits for it.
    pub(super) fn run_for_waiter(&self, worker: &Worker) {
        let root = Link::to(worker.pool().root());
        if self.node.parent() != root || !self.state.claim_for_waiter() {
            return;
        }
        worker.drop_stale_turns();
        let (parent, depth) = worker.place_for_child();
        self.node.move_under(parent, depth);
        // SAFETY: the task is claimed.
        let has_ended = unsafe { self.advance(worker, false) };
        self.node.move_under(root, 1);
        if !has_ended {
            // SAFETY: it still is.
            unsafe { self.clone().suspend(worker, false) };
        }
    }

    /// Ends a scheduled task without running it.
    pub(in crate::scheduler) fn abandon(self) {
        if self.state.claim().is_some() {
            // SAFETY: the task is claimed.
            unsafe { self.abort_and_complete() };
        }
    }

    /// The node that the task runs under.
    ///
    /// # Safety
    ///
    /// The task has not been counted as done.
    #[inline]
    unsafe fn context(&self) -> &Node {
        self.group.map_or(&self.node, |group| {
            // SAFETY: the group waits for the task.
            unsafe { group.as_ref() }.region().node()
        })
    }

    /// Whether a panic or a shutdown around the task's `finish` has made its result moot.
    ///
    /// # Safety
    ///
    /// The caller has claimed the task, which runs under `node`.
    #[inline]
    unsafe fn is_moot(&self, node: &Node) -> bool {
        // SAFETY: rule 2.
        let home = self.home.with(|home| unsafe { (*home).as_ref() });
        // A moot `finish` does not return, which takes unwinding.
        cfg!(panic = "unwind")
            && home.is_some_and(|home| home.list.is_alerted())
            // SAFETY: the group waits for the task, so its path is alive.
            && unsafe { Link::to(node).is_moot() }
    }

    /// Drops a task that is still pending after its last poll. A `finish` that was not cancelled
    /// itself must then not return.
    ///
    /// # Safety
    ///
    /// The caller has claimed the task.
    #[cold]
    unsafe fn give_up(&self) {
        // SAFETY: the group waits for the task.
        let region = self.group.map(|group| unsafe { group.as_ref() }.region());
        if let Some(region) = region.filter(|region| !region.is_cancelled()) {
            region.fail(Box::new(GIVEN_UP));
        }
        // SAFETY: by the caller.
        unsafe { self.abort() };
    }

    /// Polls once, and says whether the task has ended. A cancelled task that has started gets
    /// one last poll, in which its waits fail.
    ///
    /// # Safety
    ///
    /// The caller has claimed the task.
    #[inline]
    unsafe fn advance(&self, worker: &Worker, has_started: bool) -> bool {
        let _task = InTask::future(std::ptr::from_ref(&self.node).addr(), has_started);
        // SAFETY: by the caller. The path is the pool's root, the group's or the waiter's.
        unsafe {
            let node = self.context();
            let is_doomed = node.is_cancelled()
                || match self.group {
                    None => worker.pool().root().is_cancelled(),
                    Some(_) => self.is_moot(node),
                };
            let has_ended = worker.under(node, || {
                let is_ranked = priority::is_used() && self.group.is_some();
                let is_ready = (has_started || !is_doomed)
                    && match is_ranked {
                        true => worker.at_priorities(self.node.priorities(), || self.poll()),
                        false => self.poll(),
                    };
                if is_doomed && !is_ready {
                    self.give_up();
                }
                if self.group.is_some() {
                    worker.share_closures();
                }
                is_ready || is_doomed
            });
            if has_ended {
                self.complete();
            }
            has_ended
        }
    }

    /// # Safety
    ///
    /// The caller has claimed the task, and gives the claim up.
    #[inline]
    unsafe fn suspend(self, worker: &Worker, has_home: bool) {
        if !has_home {
            // SAFETY: by the caller.
            unsafe { self.make_home(worker) };
        }
        if self.state.suspend() {
            match self.is_normal() {
                true => worker.run_later(self),
                false => worker
                    .pool()
                    .inject(self.priority(), Lane::Future, Job::task(self)),
            }
        }
    }

    /// Enters the list through which cancellation and shutdown find a waiting task.
    ///
    /// # Safety
    ///
    /// The caller has claimed the task, which has not waited before.
    #[inline(never)]
    unsafe fn make_home(&self, worker: &Worker) {
        // SAFETY: the group waits for the task.
        let list = self.group.map_or_else(
            || worker.seat().suspended.clone(),
            |group| unsafe { group.as_ref() }.suspended(worker),
        );
        let key = list.insert(self.clone());
        // SAFETY: rule 2.
        let home = self
            .home
            .with_mut(|home| unsafe { &*(*home).insert(Home { list, key }) });
        // A canceller that went through the list earlier has missed this task.
        // SAFETY: the task is claimed, so its path is alive.
        if unsafe { Link::to(self.context()).path() }.any(Node::is_cancelled) {
            home.list.alert();
            self.state.wake();
        }
    }

    /// # Safety
    ///
    /// The caller has claimed the task.
    pub(super) unsafe fn abort_and_complete(&self) {
        // SAFETY: by the caller.
        unsafe {
            self.abort();
            self.complete();
        }
    }

    /// # Safety
    ///
    /// The caller has claimed the task, and its result is stored.
    #[inline]
    unsafe fn complete(&self) {
        // SAFETY: rule 2.
        if let Some(home) = self.home.with(|home| unsafe { (*home).as_ref() }) {
            home.list.remove(home.key);
        }
        let passed_on = match self.state.complete() {
            Audience::Handle => return,
            // SAFETY: rule 1.
            Audience::Nobody => catch(|| unsafe { self.discard() }),
            Audience::WaitingHandle => {
                let joiner = self.joiner.lock().take();
                catch(|| joiner.into_iter().for_each(Waker::wake))
            }
        };
        if let Err(payload) = passed_on {
            current::panic_handler().report(payload);
        }
    }
}
