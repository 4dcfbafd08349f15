//! The queues that belong to no thread: for jobs from outside, those that a waiter may not run, and
//! those of high or low priority.

use std::sync::OnceLock;

use crossbeam_utils::CachePadded;

use crate::base::shim::deque;
use crate::scheduler::policy::{Lane, Priority};
use crate::scheduler::pool::task::job::Job;
use crate::scheduler::work::queue::{Count, retrying};

type Lanes = [deque::Injector<Job>; 3];

pub(in crate::scheduler) struct Injector {
    normal: Lanes,
    /// Low and high, from their first use.
    ranked: OnceLock<Box<[Lanes; 2]>>,
    pub(in crate::scheduler) futures_taken: CachePadded<Count>,
    /// Counts the closures that were chosen by their priority, from wherever.
    pub(in crate::scheduler) ranked_taken: CachePadded<Count>,
}

fn new_lanes() -> Lanes {
    Lane::ALL.map(|_| deque::Injector::new())
}

impl Injector {
    pub(crate) fn new() -> Self {
        Self {
            normal: new_lanes(),
            ranked: OnceLock::new(),
            futures_taken: CachePadded::default(),
            ranked_taken: CachePadded::default(),
        }
    }

    #[inline(always)]
    fn queue(&self, level: Priority, lane: Lane) -> Option<&deque::Injector<Job>> {
        let lanes = match level {
            Priority::Normal => &self.normal,
            level => &self.ranked.get()?[usize::from(level == Priority::High)],
        };
        Some(&lanes[lane as usize])
    }

    pub(in crate::scheduler) fn push(&self, level: Priority, lane: Lane, job: Job) {
        if level != Priority::Normal {
            self.ranked
                .get_or_init(|| Box::new([new_lanes(), new_lanes()]));
        }
        self.queue(level, lane).expect("it was just made").push(job);
    }

    #[inline(always)]
    pub(in crate::scheduler) fn has_at(&self, level: Priority, lane: Lane) -> bool {
        self.queue(level, lane)
            .is_some_and(|queue| !queue.is_empty())
    }

    #[inline]
    pub(in crate::scheduler) fn has(&self, lane: Lane) -> bool {
        Priority::ALL
            .into_iter()
            .any(|level| self.has_at(level, lane))
    }

    #[inline]
    pub(in crate::scheduler) fn has_any(&self) -> bool {
        Lane::ALL.into_iter().any(|lane| self.has(lane))
    }

    /// Takes the oldest job, and moves some more to `batch` if that is given.
    pub(in crate::scheduler) fn take(
        &self,
        level: Priority,
        lane: Lane,
        batch: Option<&deque::Worker<Job>>,
    ) -> Option<Job> {
        let queue = self.queue(level, lane).filter(|queue| !queue.is_empty())?;
        let job = retrying(|| {
            batch.map_or_else(|| queue.steal(), |batch| queue.steal_batch_and_pop(batch))
        })?;
        if lane == Lane::Future {
            self.futures_taken.add_one();
        }
        Some(job)
    }

    pub(in crate::scheduler) fn take_highest(&self, lane: Lane) -> Option<Job> {
        Priority::ALL
            .into_iter()
            .find_map(|level| self.take(level, lane, None))
    }
}
