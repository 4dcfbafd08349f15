//! The side of each thread's queues that other threads see.
#![allow(unsafe_code)]

use std::ptr;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

use crate::base::lock::{Lock, new_lock};
use crate::base::queue::List;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::base::shim::atomic::{AtomicPtr, AtomicUsize};
use crate::base::shim::{deque, hint, seq_cst_order};
use crate::observe::hooks::Blocked;
use crate::scheduler::policy::{Lane, Priority};
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::task::cell::{Header, Suspended, TaskRef};
use crate::scheduler::pool::task::closures::Closures;
use crate::scheduler::pool::task::job::Job;
use crate::scheduler::pool::task::job::Work;
use crate::scheduler::tree::node::Node;
use crate::scheduler::work::forks::Forks;
use crate::scheduler::work::queue::{Count, retrying};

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

impl Seat {
    #[inline]
    pub(in crate::scheduler) fn has(&self, lane: Lane) -> bool {
        deque_of(lane).map_or_else(
            || self.closures.has_offer(),
            |index| !self.deques[index].is_empty(),
        )
    }

    /// Shares the owner's private forks and closures without its help.
    pub(in crate::scheduler) fn force(&self, pool: &Pool) {
        self.forks.force(|| {
            pool.counters.interrupted();
            // SAFETY: `Forks::force` calls this behind the barrier, and leaves the signal set.
            unsafe { self.closures.force() };
        });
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

const BITS: usize = usize::BITS as usize;

/// All seats of a runtime. They are reused, and freed only with it. Thieves visit those that are
/// *listed*, so threads that are blocked with empty queues cost them nothing.
pub(crate) struct Seats {
    seats: boxcar::Vec<Seat>,
    listed: boxcar::Vec<AtomicUsize>,
    growing: Lock<()>,
}

impl Seats {
    pub(crate) fn new() -> Self {
        Self {
            seats: boxcar::Vec::new(),
            listed: boxcar::vec![AtomicUsize::new(0)],
            growing: new_lock(()),
        }
    }

    pub(in crate::scheduler) fn add(
        &self,
        deques: [deque::Stealer<Job>; 2],
        pool: &Pool,
    ) -> (usize, &Seat) {
        let lifo_slot = LifoSlot {
            task: AtomicPtr::new(ptr::null_mut()),
            puts: Count::default(),
        };
        let (forks, suspended) = (
            Forks::new(pool.config.private_forks),
            Arc::new(Suspended::new(pool)),
        );
        let _growing = self.growing.lock();
        let index = self.seats.push(Seat {
            forks,
            closures: Closures::new(),
            deques,
            progress: CachePadded::default(),
            lifo_slot: CachePadded::new(lifo_slot),
            later: List::new(),
            suspended,
            blocked: new_lock(None),
        });
        if index / BITS == self.listed.count() {
            self.listed.push(AtomicUsize::new(0));
        }
        (index, &self.seats[index])
    }

    pub(in crate::scheduler) fn get(&self, index: usize) -> &Seat {
        &self.seats[index]
    }

    pub(in crate::scheduler) fn iter(&self) -> impl Iterator<Item = &Seat> {
        self.seats.iter().map(|(_, seat)| seat)
    }

    /// Every seat that was added before this call.
    pub(crate) fn all(&self) -> Vec<&Seat> {
        let _growing = self.growing.lock();
        self.iter().collect()
    }

    /// Only a seat's owner lists it, before it queues anything.
    pub(in crate::scheduler) fn set_listed(&self, index: usize, is_listed: bool) {
        let (word, bit) = (&self.listed[index / BITS], 1 << (index % BITS));
        // Release pairs with the load in `listed_from`.
        if is_listed {
            word.fetch_or(bit, Release);
        } else {
            word.fetch_and(!bit, Release);
        }
    }

    pub(crate) fn listed(&self) -> impl Iterator<Item = (usize, &Seat)> {
        self.listed_from(0)
    }

    /// The listed seats from index `start` on, and then those before it.
    pub(in crate::scheduler) fn listed_from(
        &self,
        start: usize,
    ) -> impl Iterator<Item = (usize, &Seat)> {
        let words = self.listed.count();
        let (first, below) = (start / BITS % words, (1 << (start % BITS)) - 1);
        let (mut step, mut base, mut bits) = (0, 0, 0_usize);
        std::iter::from_fn(move || {
            while bits == 0 {
                let mask = match step {
                    0 => !below,
                    _ if step < words => !0,
                    _ if step == words && below != 0 => below,
                    _ => return None,
                };
                let word = if first + step < words {
                    first + step
                } else {
                    first + step - words
                };
                // Acquire pairs with `set_listed`.
                (base, bits) = (word * BITS, self.listed[word].load(Acquire) & mask);
                step += 1;
            }
            let index = base + bits.trailing_zeros() as usize;
            bits &= bits - 1;
            Some((index, &self.seats[index]))
        })
    }

    pub(in crate::scheduler) fn count(&self) -> usize {
        self.seats.count()
    }
}
