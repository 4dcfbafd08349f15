//! The side of each thread's queues that other threads see.
#![allow(unsafe_code)]

use std::ptr;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

use crate::base::lock::{Lock, new_lock};
use crate::base::queue::List;
use crate::base::shim::atomic::AtomicPtr;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use crate::base::shim::{deque, hint, seq_cst_order};
use crate::observe::hooks::Blocked;
use crate::scheduler::policy::{Lane, Priority};
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::counters::SeatTally;
use crate::scheduler::pool::seats::Vacancy;
use crate::scheduler::pool::sleepers::Bell;
use crate::scheduler::pool::task::cell::{Header, RunningTask, Suspended, TaskRef};
use crate::scheduler::pool::task::closures::Closures;
use crate::scheduler::pool::task::job::Job;
use crate::scheduler::pool::task::job::Work;
use crate::scheduler::tree::node::Node;
use crate::scheduler::work::forks::Forks;
use crate::scheduler::work::queue::{Count, retrying};
use crate::scheduler::work::thieves::Thieves;

pub(crate) struct Seat {
    pub(crate) forks: Forks,
    pub(in crate::scheduler) closures: Closures,
    /// For futures and for spawned closures.
    deques: [deque::Stealer<Job>; 2],
    pub(crate) lifo_slot: CachePadded<LifoSlot>,
    /// What the monitor reads, away from what thieves poll.
    progress: CachePadded<Progress>,
    /// Tasks that have yielded, oldest first.
    pub(in crate::scheduler) later: List<TaskRef>,
    pub(crate) suspended: Arc<Suspended>,
    pub(crate) blocked: Lock<Option<Blocked>>,
    pub(in crate::scheduler) thieves: Thieves,
    pub(in crate::scheduler) bell: Bell,
    pub(super) vacancy: Vacancy,
}

/// Which of a seat's deques holds a lane. The closures of a `finish` have a queue of their own.
#[inline(always)]
pub(in crate::scheduler) fn deque_of(lane: Lane) -> Option<usize> {
    match lane {
        Lane::Future => Some(0),
        Lane::Spawned => Some(1),
        Lane::Scoped => None,
    }
}

/// A level of priority that only steers thieves and the monitor.
#[derive(Default)]
pub(in crate::scheduler) struct Level(hint::AtomicUsize);

impl Level {
    #[inline]
    pub(in crate::scheduler) fn get(&self) -> Option<Priority> {
        Priority::from_number(self.0.load(Relaxed))
    }

    #[inline]
    pub(in crate::scheduler) fn set(&self, level: Option<Priority>) {
        self.0
            .store(level.map_or(0, |level| level as usize), Relaxed);
    }
}

#[derive(Default)]
pub(crate) struct Progress {
    /// The level of the running code, if the owner is active.
    pub(in crate::scheduler) runs: Level,
    /// That of the forks and closures that it has offered last, if any was ever not normal.
    pub(in crate::scheduler) offers: Level,
    pub(in crate::scheduler) futures_taken: Count,
    pub(in crate::scheduler) tally: SeatTally,
    pub(in crate::scheduler) task: RunningTask,
    /// The closures that the owner has ended, by lane.
    pub(in crate::scheduler) ended: [Count; 3],
    /// Whether the owner runs anything but a spawned closure that has started no parallel work.
    pub(in crate::scheduler) is_hog: hint::AtomicBool,
    /// Whether a thief has found a deque so long that its memory is worth giving back.
    pub(in crate::scheduler) is_swollen: hint::AtomicBool,
}

impl std::ops::Deref for Seat {
    type Target = Progress;

    #[inline(always)]
    fn deref(&self) -> &Progress {
        &self.progress
    }
}

impl AsRef<Forks> for Seat {
    fn as_ref(&self) -> &Forks {
        &self.forks
    }
}

impl Seat {
    pub(super) fn new(deques: [deque::Stealer<Job>; 2], pool: &Pool) -> Self {
        Self {
            forks: Forks::new(pool.config.private_forks),
            closures: Closures::new(),
            deques,
            lifo_slot: CachePadded::new(LifoSlot {
                task: AtomicPtr::new(ptr::null_mut()),
                puts: Count::default(),
            }),
            progress: CachePadded::default(),
            later: List::new(),
            suspended: Arc::new(Suspended::new(pool)),
            blocked: new_lock(None),
            thieves: Thieves::default(),
            bell: Bell::default(),
            vacancy: Vacancy::new(),
        }
    }

    #[inline]
    pub(in crate::scheduler) fn has(&self, lane: Lane) -> bool {
        deque_of(lane).map_or_else(
            || self.closures.has_offer(),
            |index| !self.deques[index].is_empty(),
        )
    }

    /// Takes the oldest fork, as [`Forks::steal`] does.
    pub(in crate::scheduler) fn steal_fork(&self, within: Option<&Node>) -> Option<Work> {
        self.forks.steal(within).map(Work::Fork)
    }

    /// Takes the oldest closure of a `finish`, as [`Closures::steal`] does.
    pub(in crate::scheduler) fn steal_closure(
        &self,
        within: Option<&Node>,
        batch: Option<&Self>,
    ) -> Option<Work> {
        let job = self
            .closures
            .steal(within, batch.map(|seat| &seat.closures))?;
        if !self.closures.has_offer() {
            // So the next are shared by the time that the thief is back.
            self.forks.ask();
        }
        Some(Work::Job(Lane::Scoped, Job::closure(job)))
    }

    /// Whether a thief could take something at once.
    #[inline]
    pub(crate) fn has_work(&self) -> bool {
        self.forks.has_offer()
            || Lane::ALL.into_iter().any(|lane| self.has(lane))
            || !self.later.is_empty()
    }

    pub(in crate::scheduler) fn has_futures(&self) -> bool {
        self.lifo_slot.is_occupied() || self.has(Lane::Future) || !self.later.is_empty()
    }

    #[inline(always)]
    pub(in crate::scheduler) fn took(&self, lane: Lane, job: Job) -> Work {
        if lane == Lane::Future {
            self.futures_taken.add_one();
        }
        Work::Job(lane, job)
    }

    /// Takes the oldest job of a lane, and moves some more to `batch` if that is given.
    pub(in crate::scheduler) fn steal(
        &self,
        lane: Lane,
        batch: Option<&deque::Worker<Job>>,
    ) -> Option<Work> {
        const LONG: usize = 4096;
        let Some(deque) = deque_of(lane).map(|index| &self.deques[index]) else {
            return self.steal_closure(None, None);
        };
        match deque.len() {
            0 => return None,
            LONG.. if !self.is_swollen.load(Relaxed) => self.is_swollen.store(true, Relaxed),
            _ => {}
        }
        let job = retrying(|| {
            batch.map_or_else(|| deque.steal(), |batch| deque.steal_batch_and_pop(batch))
        })?;
        Some(self.took(lane, job))
    }

    #[inline(always)]
    pub(in crate::scheduler) fn take_lifo(&self) -> Option<Work> {
        Some(self.took(Lane::Future, Job::task(self.lifo_slot.take()?)))
    }

    /// Takes a task that has yielded, if the owner offers forks.
    pub(in crate::scheduler) fn take_yielded_before_forks(&self) -> Option<Work> {
        self.forks.has_offer().then(|| self.take_yielded())?
    }

    #[inline]
    pub(in crate::scheduler) fn take_yielded(&self) -> Option<Work> {
        Some(self.took(Lane::Future, Job::task(self.later.pop()?)))
    }
}

/// The task that this thread woke last, and will run next unless it lingers.
pub(crate) struct LifoSlot {
    task: AtomicPtr<Header>,
    /// Counts the puts, so that an observer can tell one occupant from the next.
    pub(in crate::scheduler) puts: Count,
}

impl LifoSlot {
    /// Only the owner puts. A `SeqCst` load that follows is ordered after the put, as by a fence.
    #[inline]
    pub(in crate::scheduler) fn put(&self, task: TaskRef) -> Option<TaskRef> {
        self.puts.add_one();
        let displaced = self.task.swap(task.into_raw(), SeqCst);
        seq_cst_order();
        // SAFETY: the word holds null or a reference, which the swap took out.
        unsafe { TaskRef::from_raw(displaced) }
    }

    #[inline]
    pub(in crate::scheduler) fn take(&self) -> Option<TaskRef> {
        if !self.is_occupied() {
            return None;
        }
        // SAFETY: as in `put`, with whose swap this Acquire pairs.
        unsafe { TaskRef::from_raw(self.task.swap(ptr::null_mut(), Acquire)) }
    }

    #[inline]
    pub(crate) fn is_occupied(&self) -> bool {
        !self.task.load(Relaxed).is_null()
    }
}
