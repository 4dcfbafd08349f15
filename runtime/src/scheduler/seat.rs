//! The side of each thread's queues that other threads see.
#![allow(unsafe_code)]

use std::ptr;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

use super::cell::{Header, Suspended, TaskRef};
use super::forks::Forks;
use super::job::Job;
use super::pool::Pool;
use super::search::retrying;
use super::stuck::Blocked;
use crate::base::lock::{Lock, new_lock};
use crate::base::queue::List;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::base::shim::atomic::{AtomicPtr, AtomicUsize};
use crate::base::shim::{deque, seq_cst_order};

pub(super) struct Seat {
    pub(super) forks: Forks,
    pub(super) deque: deque::Stealer<Job>,
    pub(super) next: CachePadded<Next>,
    /// Tasks that have yielded, oldest first.
    pub(super) later: List<TaskRef>,
    pub(super) suspended: Arc<Suspended>,
    pub(super) blocked: Lock<Option<Blocked>>,
}

impl Seat {
    /// Whether a thief could take something at once.
    #[inline]
    pub(super) fn has_work(&self) -> bool {
        self.forks.has_offer() || !self.deque.is_empty() || !self.later.is_empty()
    }

    /// Takes the oldest job, or else a task that has yielded.
    pub(super) fn steal_job(&self) -> Option<Job> {
        retrying(|| self.deque.steal()).or_else(|| self.take_yielded())
    }

    /// Takes a task that has yielded, if the owner offers forks. It can run those itself, while the
    /// task may be the stage of a pipeline that all else waits for.
    pub(super) fn take_yielded_before_forks(&self) -> Option<Job> {
        self.forks
            .has_offer()
            .then(|| self.take_yielded())
            .flatten()
    }

    #[inline]
    pub(super) fn take_yielded(&self) -> Option<Job> {
        self.later.pop().map(Job::task)
    }
}

/// The task that this thread woke last, and will run next unless it lingers.
pub(super) struct Next {
    task: AtomicPtr<Header>,
    /// Counts the puts, so that an observer can tell one occupant from the next. Only a hint.
    puts: std::sync::atomic::AtomicUsize,
}

impl Next {
    /// Only the owner puts. A `SeqCst` load that follows is ordered after the put, as by a fence.
    #[inline]
    pub(super) fn put(&self, task: TaskRef) -> Option<TaskRef> {
        self.puts.store(self.puts().wrapping_add(1), Relaxed);
        let displaced = self.task.swap(task.into_raw(), SeqCst);
        seq_cst_order();
        // SAFETY: the word holds null or a reference, which the swap took out.
        unsafe { TaskRef::from_raw(displaced) }
    }

    #[inline]
    pub(super) fn take(&self) -> Option<TaskRef> {
        if !self.is_occupied() {
            return None;
        }
        // SAFETY: as in `put`, with whose swap this Acquire pairs.
        unsafe { TaskRef::from_raw(self.task.swap(ptr::null_mut(), Acquire)) }
    }

    #[inline]
    pub(super) fn is_occupied(&self) -> bool {
        !self.task.load(Relaxed).is_null()
    }

    #[inline]
    pub(super) fn puts(&self) -> usize {
        self.puts.load(Relaxed)
    }
}

const BITS: usize = usize::BITS as usize;

/// All seats of a runtime. They are reused, and freed only with it. Thieves visit those that are
/// *listed*, so threads that are blocked with empty queues cost them nothing.
pub(super) struct Seats {
    seats: boxcar::Vec<Seat>,
    listed: boxcar::Vec<AtomicUsize>,
    growing: Lock<()>,
}

impl Seats {
    pub(super) fn new() -> Self {
        Self {
            seats: boxcar::Vec::new(),
            listed: boxcar::vec![AtomicUsize::new(0)],
            growing: new_lock(()),
        }
    }

    pub(super) fn add(&self, deque: deque::Stealer<Job>, pool: &Pool) -> (usize, &Seat) {
        let next = Next {
            task: AtomicPtr::new(ptr::null_mut()),
            puts: 0.into(),
        };
        let (forks, suspended) = (
            Forks::new(pool.config.private_forks),
            Arc::new(Suspended::new(pool)),
        );
        let _growing = self.growing.lock();
        let index = self.seats.push(Seat {
            forks,
            deque,
            next: CachePadded::new(next),
            later: List::new(),
            suspended,
            blocked: new_lock(None),
        });
        if index / BITS == self.listed.count() {
            self.listed.push(AtomicUsize::new(0));
        }
        (index, &self.seats[index])
    }

    pub(super) fn get(&self, index: usize) -> &Seat {
        &self.seats[index]
    }

    /// Every seat that was added before this call.
    pub(super) fn all(&self) -> Vec<&Seat> {
        let _growing = self.growing.lock();
        self.seats.iter().map(|(_, seat)| seat).collect()
    }

    /// Only a seat's owner lists it, before it queues anything.
    pub(super) fn set_listed(&self, index: usize, is_listed: bool) {
        let (word, bit) = (&self.listed[index / BITS], 1 << (index % BITS));
        // Release pairs with the load in `listed_from`.
        if is_listed {
            word.fetch_or(bit, Release);
        } else {
            word.fetch_and(!bit, Release);
        }
    }

    pub(super) fn listed(&self) -> impl Iterator<Item = (usize, &Seat)> {
        self.listed_from(0)
    }

    /// The listed seats from index `start` on, and then those before it.
    pub(super) fn listed_from(&self, start: usize) -> impl Iterator<Item = (usize, &Seat)> {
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

    pub(super) fn count(&self) -> usize {
        self.seats.count()
    }
}
