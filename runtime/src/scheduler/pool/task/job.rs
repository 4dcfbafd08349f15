//! What the queues hold: a shared closure of a `finish`, or a turn for a task cell.
#![allow(unsafe_code)]

use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;

use crate::base::shim::InTask;
use crate::scheduler::policy::Lane;
use crate::scheduler::policy::Priority;
use crate::scheduler::pool::task::cell::TaskRef;
use crate::scheduler::pool::task::group::Group;
use crate::scheduler::pool::task::priority;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::node::{Link, Node};
use crate::scheduler::work::forks::StolenFork;

/// Room for a closure that captures up to two words, which then needs no allocation.
type Inline = MaybeUninit<[usize; 2]>;

/// A [`call`] without its types.
pub(super) type Call = unsafe fn(*const u8, &Group);

/// Moves a closure out of `code` and runs it, or drops it if the group is cancelled. Never unwinds.
///
/// # Safety
///
/// `code` points to an `F` that nothing else takes, and `S` is the type of the group's scope.
pub(super) unsafe fn call<'s, S: 's, F: FnOnce(&'s S)>(code: *const u8, group: &Group) {
    let (region, _task) = (group.region(), InTask::closure());
    // SAFETY: by the caller. The scope holds the group.
    region.guard(|| unsafe {
        match region.is_cancelled() {
            true => drop(code.cast::<F>().read_unaligned()),
            false => code.cast::<F>().read_unaligned()(&*group.scope().cast::<S>()),
        }
    });
}

/// A job has no destructor. It is always run or abandoned, since something waits for it.
pub(in crate::scheduler) struct Job(Kind);

/// A closure that its group has counted.
pub(in crate::scheduler) struct Closure {
    call: Call,
    pub(in crate::scheduler) group: NonNull<Group>,
    data: Inline,
}

enum Kind {
    Closure(Closure),
    /// Without a task it does nothing.
    Task(Option<ManuallyDrop<TaskRef>>),
}

// SAFETY: `new` takes only `Send` closures, and a `Group` is `Sync`.
unsafe impl Send for Closure {}

impl Closure {
    /// # Safety
    ///
    /// The closure is counted in `group`, all that `code` borrows outlives the group, and `S` is the
    /// type of the group's scope.
    #[inline]
    pub(in crate::scheduler) unsafe fn new<'s, S: 's, F: FnOnce(&'s S) + Send>(
        group: &Group,
        code: F,
    ) -> Self {
        const fn fits<F>() -> bool {
            size_of::<F>() <= size_of::<Inline>() && align_of::<F>() <= align_of::<Inline>()
        }

        #[inline]
        fn pack<'s, S: 's, F: FnOnce(&'s S)>(group: &Group, code: F) -> Closure {
            assert!(fits::<F>());
            let mut data = Inline::uninit();
            // SAFETY: the closure fits.
            unsafe { data.as_mut_ptr().cast::<F>().write(code) };
            Closure {
                call: call::<S, F>,
                group: NonNull::from(group),
                data,
            }
        }

        if fits::<F>() {
            pack(group, code)
        } else {
            pack(group, Box::new(code))
        }
    }

    #[inline]
    pub(super) fn node(&self) -> &Node {
        // SAFETY: the closure keeps its group alive.
        unsafe { self.group.as_ref() }.region().node()
    }

    /// Whether the construct of `node` cannot end before this closure has.
    #[inline]
    pub(in crate::scheduler) fn is_under(&self, node: &Node) -> bool {
        // SAFETY: a group's path is shared.
        unsafe { Link::to(self.node()).is_under(node) }
    }

    /// Never unwinds.
    ///
    /// # Safety
    ///
    /// The thread runs directly under the group, and calls this once.
    #[inline(always)]
    pub(in crate::scheduler) unsafe fn run(&self) {
        // SAFETY: the closure keeps its group alive, and `call` belongs to `data`.
        unsafe { (self.call)(self.data.as_ptr().cast(), self.group.as_ref()) }
    }
}

impl Job {
    #[inline]
    pub(in crate::scheduler) fn closure(closure: Closure) -> Self {
        Self(Kind::Closure(closure))
    }

    /// A job of the scoped lane is a closure.
    #[inline]
    pub(in crate::scheduler) fn into_closure(self) -> Closure {
        match self.0 {
            Kind::Closure(closure) => closure,
            Kind::Task(_) => unreachable!("a task is in another lane"),
        }
    }

    #[inline]
    pub(in crate::scheduler) fn task(task: TaskRef) -> Self {
        Self(Kind::Task(Some(ManuallyDrop::new(task))))
    }

    /// A job that does nothing, and that nobody waits for.
    pub(in crate::scheduler) const BLANK: Self = Self(Kind::Task(None));

    /// The level of a task. A closure has that of its `finish`.
    pub(in crate::scheduler) fn priority(&self) -> Priority {
        match &self.0 {
            _ if !priority::is_used() => Priority::Normal,
            // SAFETY: the job keeps its group alive.
            Kind::Closure(closure) => unsafe { closure.group.as_ref() }.priorities().effective(),
            Kind::Task(task) => task.as_ref().map_or(Priority::Normal, |it| it.priority()),
        }
    }

    /// The `finish` that waits for this job. It lives until the job has been counted as done.
    #[inline]
    fn group(&self) -> Option<NonNull<Group>> {
        match &self.0 {
            Kind::Closure(closure) => Some(closure.group),
            Kind::Task(task) => task.as_ref()?.group(),
        }
    }

    /// Whether the construct of `node` cannot end before this job has.
    #[inline]
    pub(in crate::scheduler) fn is_under(&self, node: &Node) -> bool {
        // SAFETY: the job keeps its group alive, and a group's path is shared.
        self.group()
            .is_some_and(|group| unsafe { Link::to(group.as_ref().region().node()).is_under(node) })
    }

    /// Never unwinds.
    #[inline(always)]
    pub(in crate::scheduler) fn run(self, worker: &Worker) {
        let counted_in = self.group();
        worker.account.switch_to(counted_in);
        let is_done = match self.0 {
            Kind::Closure(closure) => {
                // SAFETY: the job keeps its group alive.
                unsafe {
                    let node = closure.group.as_ref().region().node();
                    worker.under(node, || worker.run_shared(closure));
                }
                true
            }
            Kind::Task(Some(task)) => ManuallyDrop::into_inner(task).run(worker),
            Kind::Task(None) => true,
        };
        if let Some(group) = counted_in.filter(|_| is_done) {
            // SAFETY: the job was counted in the group, and has ended.
            unsafe { worker.account.count_done(group) };
        }
    }

    /// Ends a job of a runtime that has closed. No `finish` is open then, so it is a task.
    pub(in crate::scheduler) fn abandon(self) {
        if let Kind::Task(Some(task)) = self.0 {
            ManuallyDrop::into_inner(task).abandon();
        }
    }

    /// Drops a turn for a task that somebody else has run. Any other job is handed back.
    pub(in crate::scheduler) fn unless_stale(self) -> Option<Self> {
        match self.0 {
            Kind::Task(Some(task)) if !task.is_scheduled() => {
                drop(ManuallyDrop::into_inner(task));
                None
            }
            kind => Some(Self(kind)),
        }
    }
}

/// What a thread has found to run.
pub(in crate::scheduler) enum Work {
    Job(Lane, Job),
    Fork(StolenFork),
}

impl Work {
    #[inline(always)]
    pub(in crate::scheduler) fn lane(&self) -> Lane {
        match self {
            Self::Job(lane, _) => *lane,
            Self::Fork(_) => Lane::Scoped,
        }
    }

    /// The depth of the fork or `finish` that waits for this work, unless that is a task.
    pub(in crate::scheduler) fn depth(&self) -> Option<usize> {
        match self {
            Self::Job(_, Job(Kind::Closure(closure))) => Some(closure.node().depth()),
            Self::Job(..) => None,
            Self::Fork(fork) => Some(fork.depth()),
        }
    }

    /// Gives the lane that the work came from.
    #[inline(always)]
    pub(in crate::scheduler) fn run(self, worker: &Worker) -> Lane {
        match self {
            Self::Job(lane, job) => {
                worker.fairness.charge_job(lane);
                worker.seat().is_hog.store(lane != Lane::Spawned, Relaxed);
                job.run(worker);
                lane
            }
            Self::Fork(fork) => {
                worker.seat().is_hog.store(true, Relaxed);
                worker.account.switch_to(None);
                worker.run_fork(fork);
                Lane::Scoped
            }
        }
    }
}
