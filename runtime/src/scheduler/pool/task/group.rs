//! The tasks of one `finish`, and how they are counted.
//!
//! `pending` is the number of unfinished tasks plus the *credits* that workers hold. A worker buys
//! credits in bulk, spends one on each spawn and earns one for each task that it ends, so the
//! shared counter is touched rarely. It returns them before it turns to anything else.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::panic::Location;
use std::ptr::NonNull;
use std::sync::Arc;
use std::task::Waker;

use crate::base::lock::{Lock, new_lock};
use crate::base::parker::Parker;
use crate::base::shim::atomic::AtomicUsize;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::observe::hooks::{self, Mark, Strand, What};
use crate::scheduler::policy::{Lane, Priority};
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::task::cell::{self, Suspended};
use crate::scheduler::pool::task::job::Job;
use crate::scheduler::pool::task::poller::Poller;
use crate::scheduler::pool::task::priority::{self, with_priority};
use crate::scheduler::pool::task::region::Region;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::cancel::Watch;
use crate::scheduler::tree::node::{Link, Priorities};

const CREDIT_BATCH: usize = 256;

pub(crate) struct Group {
    region: Region,
    pool: NonNull<Pool>,
    owner: &'static Parker,
    pending: AtomicUsize,
    /// Whether a task has been given high priority. Only a hint.
    has_urgent_tasks: std::sync::atomic::AtomicBool,
    /// What users hold, and each closure gets. Kept here, it takes no room in a job.
    scope: Cell<*const ()>,
    /// The futures that have waited, with the watch that wakes them on cancellation, and the
    /// list's key in the pool.
    futures: Lock<Option<(Arc<Suspended>, Watch, usize)>>,
    /// Where the tasks end, if the `finish` is being measured.
    end: Option<Arc<Mark>>,
}

// SAFETY: the pool is `Sync` and outlives the group, whose owner is attached to it. `scope` is
// written only before the body runs.
unsafe impl Sync for Group {}

impl Group {
    pub(crate) fn new(worker: &Worker) -> Self {
        Self {
            region: Region::new(worker),
            pool: NonNull::from(worker.pool()),
            owner: Parker::current(),
            pending: AtomicUsize::new(0),
            has_urgent_tasks: false.into(),
            scope: Cell::new(std::ptr::null()),
            futures: new_lock(None),
            end: hooks::is_on().then(|| Arc::new(Mark::new())),
        }
    }

    /// Runs `body` and waits for every task, then continues the first panic. It follows `new`
    /// directly, on the same worker, and is called once. There is no result if the body has
    /// panicked after an error.
    pub(crate) fn complete<'s, S: Sync, R>(
        &self,
        worker: &Worker,
        scope: &'s S,
        at: &'static Location<'static>,
        body: impl FnOnce(&'s S) -> R,
    ) -> Option<R> {
        self.scope.set(std::ptr::from_ref(scope).cast());
        let outer = worker.account.replace(Account::of(self));
        let result = worker.under_child(self.region.node(), || {
            let result = self.region.guard(|| body(scope));
            let _paused = hooks::pause(What::FINISH);
            worker.help_with_group(self, at);
            self.end.iter().for_each(|end| end.follow());
            result
        });
        worker.account.switch_to(None);
        worker.account.replace(outer);
        let futures = self.futures.lock().take();
        if let Some((.., key)) = futures {
            self.pool().scoped_futures.lock().remove(key);
        }
        drop(futures);
        self.region.conclude(result)
    }

    #[inline]
    pub(crate) fn region(&self) -> &Region {
        &self.region
    }

    #[inline]
    pub(in crate::scheduler) fn scope(&self) -> *const () {
        self.scope.get()
    }

    /// # Safety
    ///
    /// `complete` is running with a `&'s S`, and all that `code` borrows outlives it.
    #[inline]
    #[track_caller]
    pub(crate) unsafe fn spawn<'s, S: 's>(&self, code: impl FnOnce(&'s S) + Send) {
        if hooks::is_on() || priority::is_used() && self.differing_priority().is_some() {
            // SAFETY: by the caller.
            return unsafe { self.spawn_boxed(Box::new(code)) };
        }
        // SAFETY: `submit` counts the job, and the caller vouches for the borrows.
        self.submit(Lane::Scoped, unsafe { Job::closure(self, code) });
    }

    /// For a closure that is measured, or has a priority of its own.
    ///
    /// # Safety
    ///
    /// As for `spawn`.
    #[cold]
    #[track_caller]
    unsafe fn spawn_boxed<'s, S: 's>(&self, code: Box<dyn FnOnce(&'s S) + Send + '_>) {
        let (at, level) = (Location::caller(), self.differing_priority());
        let strand = hooks::is_on()
            .then(|| Strand::child(at, self.end.clone()))
            .flatten();
        let measured = move |scope| match strand {
            Some(strand) => strand.run(|| code(scope)),
            None => code(scope),
        };
        let ranked = move |scope| match level {
            Some(level) => with_priority(level, || measured(scope)),
            None => measured(scope),
        };
        // SAFETY: as in `spawn`.
        let job = unsafe { Job::closure(self, ranked) };
        match level {
            Some(level) => self.inject(level, Lane::Scoped, job),
            None => self.submit(Lane::Scoped, job),
        }
    }

    /// # Safety
    ///
    /// As for `spawn`.
    #[track_caller]
    pub(crate) unsafe fn spawn_async(&self, future: impl Future<Output = ()> + Send) {
        let poller = Poller::for_task(Location::caller(), || self.end.clone());
        // SAFETY: as in `spawn`.
        let task = unsafe { cell::scoped(self, future, poller) };
        if priority::is_used() {
            task.node().replace_priority(Some(priority::inherited()));
        }
        let job = Job::task(task);
        match job.priority() {
            Priority::Normal => self.submit(Lane::Future, job),
            level => self.inject(level, Lane::Future, job),
        }
    }

    #[inline]
    pub(in crate::scheduler) fn has_urgent_tasks(&self) -> bool {
        self.has_urgent_tasks.load(Relaxed)
    }

    pub(in crate::scheduler) fn priorities(&self) -> Priorities {
        // SAFETY: a group lives under its ancestors.
        unsafe { Link::to(self.region.node()).priorities() }
    }

    /// The priority of the calling code, unless a task of this group would have it anyway.
    #[inline]
    fn differing_priority(&self) -> Option<Priority> {
        let level = priority::is_used().then(priority::inherited)?;
        (level != self.priorities().own.unwrap_or_default()).then_some(level)
    }

    #[inline]
    fn pool(&self) -> &Pool {
        // SAFETY: see `Sync` above.
        unsafe { self.pool.as_ref() }
    }

    #[inline]
    fn submit(&self, lane: Lane, job: Job) {
        let pool = self.pool();
        // Relaxed: the spawner is the body or a counted task, so the group cannot end meanwhile.
        pool.with_own_worker(|worker| match worker {
            Some(worker) => {
                if !worker.account.spend(self) {
                    self.pending.fetch_add(1, Relaxed);
                }
                worker.push(lane, job);
            }
            None => self.inject(Priority::Normal, lane, job),
        });
    }

    fn inject(&self, level: Priority, lane: Lane, job: Job) {
        if level == Priority::High {
            self.has_urgent_tasks.store(true, Relaxed);
        }
        // Relaxed: as in `submit`.
        self.pending.fetch_add(1, Relaxed);
        self.pool().inject(level, lane, job);
    }

    /// Whether every task has ended, given the credits in the owner's account.
    #[inline]
    pub(in crate::scheduler) fn is_done(&self, account: &Account) -> bool {
        let held = if account.is_for(self) {
            account.credits.get()
        } else {
            0
        };
        // Acquire pairs with the decrement in `Account::settle`.
        self.pending.load(Acquire) == held
    }

    /// The list in which this group's futures wait. A future that enters it must then look
    /// whether it is cancelled.
    pub(crate) fn suspended(&self) -> Arc<Suspended> {
        let mut futures = self.futures.lock();
        let (list, ..) = futures.get_or_insert_with(|| {
            let list = Arc::new(Suspended::new(self.pool()));
            // SAFETY: the group's path is shared, and `complete` drops the watch.
            let watch =
                unsafe { Watch::new(Link::to(self.region.node()), Waker::from(list.clone())) };
            let key = self.pool().scoped_futures.lock().insert(list.clone());
            (list, watch, key)
        });
        list.clone()
    }
}

/// The credits that one worker holds in one group.
#[derive(Default)]
pub(in crate::scheduler) struct Account {
    /// May dangle while there are no credits.
    group: Cell<Option<NonNull<Group>>>,
    credits: Cell<usize>,
}

impl Account {
    fn of(group: &Group) -> Self {
        Self {
            group: Cell::new(Some(NonNull::from(group))),
            credits: Cell::new(0),
        }
    }

    fn replace(&self, other: Self) -> Self {
        self.group.swap(&other.group);
        self.credits.swap(&other.credits);
        other
    }

    #[inline]
    fn is_for(&self, group: &Group) -> bool {
        self.group.get() == Some(NonNull::from(group))
    }

    #[inline]
    fn spend(&self, group: &Group) -> bool {
        if !self.is_for(group) {
            return false;
        }
        if self.credits.get() == 0 {
            group.pending.fetch_add(CREDIT_BATCH, Relaxed);
            self.credits.set(CREDIT_BATCH);
        }
        self.credits.set(self.credits.get() - 1);
        true
    }

    /// # Safety
    ///
    /// A task that was counted in `group` has ended, and is counted off only here.
    #[inline]
    pub(in crate::scheduler) unsafe fn count_done(&self, group: NonNull<Group>) {
        self.switch_to(Some(group));
        self.credits.set(self.credits.get() + 1);
    }

    /// Returns the credits held in any other group.
    #[inline]
    pub(in crate::scheduler) fn switch_to(&self, group: Option<NonNull<Group>>) {
        if self.group.get() != group {
            self.settle();
            self.group.set(group);
        }
    }

    fn settle(&self) {
        let credits = self.credits.take();
        let Some(group) = self.group.get().filter(|_| credits > 0) else {
            return;
        };
        // SAFETY: credits keep the group alive up to the decrement, and it is not touched after.
        // Release pairs with the load in `is_done`.
        let (owner, left) = unsafe {
            let owner = (*group.as_ptr()).owner;
            (
                owner,
                (*group.as_ptr()).pending.fetch_sub(credits, Release) - credits,
            )
        };
        if left == 0 && !owner.is(Parker::current()) {
            owner.unpark();
        }
    }
}
