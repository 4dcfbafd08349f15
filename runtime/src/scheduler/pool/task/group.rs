//! The tasks of one `finish`, and how they are counted.
//!
//! A [private closure](super::closures) is not counted at all, since the body or task that spawned it
//! does not end before it has.
//!
//! `pending` is the number of the other unfinished tasks plus the *credits* that workers hold. A
//! worker buys credits in bulk, spends one on each spawn and earns one for each task that it ends, so
//! the shared counter is touched rarely. It returns them before it waits or turns to anything else.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::panic::Location;
use std::ptr::NonNull;
use std::sync::Arc;
use std::task::Waker;

use crate::base::lock::{Lock, new_lock};
use crate::base::parker::Parker;
use crate::base::shim::OnceLock;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::base::shim::atomic::{AtomicPtr, AtomicUsize};
use crate::observe::hooks::{self, Mark, Strand, What};
use crate::scheduler::policy::{Lane, Priority};
use crate::scheduler::pool::task::cell::{self, Suspended, SuspendedLists};
use crate::scheduler::pool::task::closures::LARGEST;
use crate::scheduler::pool::task::context::Context;
use crate::scheduler::pool::task::interrupt::Interruption;
use crate::scheduler::pool::task::job::{Closure, Job};
use crate::scheduler::pool::task::poller::Poller;
use crate::scheduler::pool::task::priority::{self, with_priority};
use crate::scheduler::pool::task::region::Region;
use crate::scheduler::pool::task::span;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::pool::{Pool, current};
use crate::scheduler::tree::cancel::Watch;
use crate::scheduler::tree::node::{Link, Priorities};

type Caller = &'static Location<'static>;

const CREDIT_BATCH: usize = 256;

/// What few groups have.
struct Extras {
    /// The futures that have waited, the watch that wakes them on cancellation, and the lists' key in
    /// the pool.
    futures: OnceLock<(Arc<SuspendedLists>, Watch, usize)>,
    /// Held while those are made.
    making: Lock<()>,
    /// Where the tasks end, if the `finish` is being measured.
    end: Option<Arc<Mark>>,
}

impl Extras {
    #[cold]
    fn leak(is_measured: bool) -> *mut Self {
        Box::into_raw(Box::new(Self {
            futures: OnceLock::new(),
            making: new_lock(()),
            end: is_measured.then(|| Arc::new(Mark::new())),
        }))
    }
}

/// `complete` takes all that a group owns, so it has no destructor to call.
pub(crate) struct Group {
    region: ManuallyDrop<Region>,
    pool: NonNull<Pool>,
    owner: &'static Parker,
    pending: AtomicUsize,
    /// Whether closures may stay private. They do not if they outrank what a thread runs.
    may_keep_private: bool,
    /// Whether a task has been given high priority. Only a hint.
    has_urgent_tasks: std::sync::atomic::AtomicBool,
    /// What users hold, and each closure gets. Kept here, it takes no room in a job.
    scope: Cell<*const ()>,
    /// Null, or a box that `close` frees.
    extras: AtomicPtr<Extras>,
}

// SAFETY: the pool is `Sync` and outlives the group, whose owner is attached to it. `scope` is
// written only before the body runs.
unsafe impl Sync for Group {}

impl Group {
    #[inline(always)]
    pub(crate) fn new(worker: &Worker) -> Self {
        // Every call comes before the first field, so that the group is built in place.
        let may_keep_private = !priority::is_used() || !worker.outranks_another();
        let extras = if hooks::is_on() {
            Extras::leak(true)
        } else {
            std::ptr::null_mut()
        };
        Self {
            region: ManuallyDrop::new(Region::new(worker)),
            pool: NonNull::from(worker.pool()),
            owner: worker.parker(),
            pending: AtomicUsize::new(0),
            may_keep_private,
            has_urgent_tasks: false.into(),
            scope: Cell::new(std::ptr::null()),
            extras: AtomicPtr::new(extras),
        }
    }

    /// Runs `body` and waits for every task, then continues the first panic. It follows `new`
    /// directly, on the same worker, and is called once. There is no result if the body has
    /// panicked after an error.
    #[inline(always)]
    pub(crate) fn complete<'s, S: Sync, R>(
        &self,
        worker: &Worker,
        scope: &'s S,
        at: Caller,
        body: impl FnOnce(&'s S) -> R,
    ) -> Option<R> {
        self.scope.set(std::ptr::from_ref(scope).cast());
        let result = worker.under_child(self.region.node(), || {
            // SAFETY: it is dropped at the end of this closure.
            let _interruption = unsafe { Interruption::of(&self.region, worker) };
            let result = self.region.guard(|| body(scope));
            // SAFETY: the thread runs directly under this group.
            unsafe { worker.run_private(self, || !self.has_urgent_tasks()) };
            // Acquire pairs with the decrement in `Account::settle`, and so orders the extras too.
            if self.pending.load(Acquire) != 0 || !self.extras.load(Relaxed).is_null() {
                self.close(worker, at);
            }
            result
        });
        self.region.conclude(result)
    }

    /// Waits for the tasks that are counted.
    #[inline(never)]
    fn close(&self, worker: &Worker, at: Caller) {
        let _paused = hooks::pause(What::FINISH);
        worker.help_with_group(self, at);
        worker.account.switch_to(None);
        if let Some(extras) = NonNull::new(self.extras.load(Acquire)) {
            // SAFETY: the box was leaked. The body and all tasks have ended, so nothing refers to it.
            let extras = unsafe { Box::from_raw(extras.as_ptr()) };
            extras.end.iter().for_each(|end| end.follow());
            if let Some((.., key)) = extras.futures.get() {
                self.pool().scoped_futures.lock().remove(*key);
            }
        }
    }

    /// For the body or a task, which `close` waits for.
    fn extras(&self) -> Option<&Extras> {
        // SAFETY: only `close` frees the box. Acquire pairs with the exchange in `suspended`.
        unsafe { self.extras.load(Acquire).as_ref() }
    }

    fn end(&self) -> Option<Arc<Mark>> {
        self.extras()?.end.clone()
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
    #[inline(always)]
    #[track_caller]
    pub(crate) unsafe fn spawn<'s, S: 's, F: FnOnce(&'s S) + Send>(&self, code: F) {
        // Only a pointer is passed on, since each move of a large closure would copy it.
        let (at, code) = (Location::caller(), ManuallyDrop::new(code));
        let code = &raw const *code;
        // SAFETY: by the caller. The thread's place is checked here, and one arm takes the closure.
        current::with_fast(|worker| unsafe {
            match worker.filter(|worker| self.is_private_for(worker)) {
                Some(worker) if const { size_of::<F>() <= LARGEST } => {
                    worker.spawn_private(self, || code.read())
                }
                Some(worker) => worker.spawn_private(self, || Box::new(code.read())),
                None => self.spawn_shared(code.read(), at),
            }
        });
    }

    #[inline(always)]
    fn is_private_for(&self, worker: &Worker) -> bool {
        worker.forks().top() == Link::to(self.region.node())
            && self.may_keep_private
            && worker.serves(self.pool())
            && !span::is_new()
    }

    /// # Safety
    ///
    /// As for `spawn`.
    #[inline(never)]
    unsafe fn spawn_shared<'s, S: 's>(&self, code: impl FnOnce(&'s S) + Send, at: Caller) {
        let context = self.differing_context();
        if hooks::is_on() || context.is_some() || self.differing_priority().is_some() {
            // SAFETY: by the caller.
            return unsafe { self.spawn_boxed(Box::new(code), context, at) };
        }
        // SAFETY: `submit` counts the job, and the caller vouches for the borrows.
        self.submit(
            Lane::Scoped,
            Job::closure(unsafe { Closure::new(self, code) }),
        );
    }

    /// For a closure that is measured, or has a priority or context of its own.
    ///
    /// # Safety
    ///
    /// As for `spawn`.
    #[cold]
    unsafe fn spawn_boxed<'s, S: 's>(
        &self,
        code: Box<dyn FnOnce(&'s S) + Send + '_>,
        context: Option<Context>,
        at: Caller,
    ) {
        let code = move |scope| match context {
            Some(context) => context.enter(|| code(scope)),
            None => code(scope),
        };
        let level = self.differing_priority();
        let strand = hooks::is_on()
            .then(|| Strand::child(at, self.end()))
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
        let job = Job::closure(unsafe { Closure::new(self, ranked) });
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
        let poller = Poller::for_task(Location::caller(), || self.end());
        // SAFETY: as in `spawn`.
        let task = unsafe {
            match self.differing_context() {
                Some(context) => cell::scoped(self, context.carry(Box::pin(future)), poller),
                None => cell::scoped(self, future, poller),
            }
        };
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

    #[inline(always)]
    fn differing_context(&self) -> Option<Context> {
        // SAFETY: a group lives under its ancestors.
        unsafe { Context::unless_that_of(self.region.node()) }
    }

    #[inline]
    fn pool(&self) -> &Pool {
        // SAFETY: see `Sync` above.
        unsafe { self.pool.as_ref() }
    }

    #[inline]
    fn submit(&self, lane: Lane, job: Job) {
        let pool = self.pool();
        pool.with_own_worker(|worker| match worker {
            Some(worker) => {
                worker.account.spend(self);
                worker.push(lane, job);
            }
            None => self.inject(Priority::Normal, lane, job),
        });
    }

    fn inject(&self, level: Priority, lane: Lane, job: Job) {
        if level == Priority::High {
            self.has_urgent_tasks.store(true, Relaxed);
        }
        self.count_shared(1);
        self.pool().inject(level, lane, job);
    }

    #[inline]
    pub(super) fn count_shared(&self, tasks: usize) {
        // Relaxed: the body or task that spawned them has not ended, so the group cannot meanwhile.
        self.pending.fetch_add(tasks, Relaxed);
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

    /// The list in which a future of this group waits that runs on `worker`. One that enters it must
    /// then look whether it is cancelled.
    pub(in crate::scheduler) fn suspended(&self, worker: &Worker) -> Arc<Suspended> {
        if self.extras().is_none() {
            let (none, own) = (std::ptr::null_mut(), Extras::leak(false));
            if (self.extras.compare_exchange(none, own, Release, Acquire)).is_err() {
                // SAFETY: no other thread has seen this box.
                drop(unsafe { Box::from_raw(own) });
            }
        }
        let extras = self.extras().expect("they were just made");
        let make = || {
            let lists = Arc::new(SuspendedLists::new(self.pool()));
            let (link, waker) = (Link::to(self.region.node()), Waker::from(lists.clone()));
            // SAFETY: the group's path is shared, and `close` drops the watch.
            let watch = unsafe { Watch::new(link, waker, worker.seat_number()) };
            let key = self.pool().scoped_futures.lock().insert(lists.clone());
            (lists, watch, key)
        };
        let (lists, ..) = extras.futures.get().unwrap_or_else(|| {
            let _making = extras.making.lock();
            extras.futures.get_or_init(make)
        });
        lists.of(worker)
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
    #[inline]
    fn is_for(&self, group: &Group) -> bool {
        self.group.get() == Some(NonNull::from(group))
    }

    #[inline]
    fn spend(&self, group: &Group) {
        self.switch_to(Some(NonNull::from(group)));
        self.count_shared(group, 1);
    }

    /// Counts new tasks of a group, out of the credits if they are for that one.
    #[inline]
    pub(super) fn count_shared(&self, group: &Group, tasks: usize) {
        if !self.is_for(group) {
            return group.count_shared(tasks);
        }
        if self.credits.get() < tasks {
            group.count_shared(tasks + CREDIT_BATCH);
            self.credits.set(self.credits.get() + tasks + CREDIT_BATCH);
        }
        self.credits.set(self.credits.get() - tasks);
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
