//! The order in which a thread takes work from its own queues and from the others'.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

use crate::base::shim::MODEL;
use crate::scheduler::policy::limits::{FAIRNESS_PRICE, TASK_PRICE, YIELDED_VISITS};
use crate::scheduler::policy::{Lane, Priority};
use crate::scheduler::pool::seat::Seat;
use crate::scheduler::pool::task::job::{Job, Work};
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::pool::worker::victims::Reach;

/// Keeps a thread that always has fresh work of its own from starving older work.
#[derive(Default)]
pub(in crate::scheduler) struct Fairness {
    /// Grows with each job that is run, and buys a look at older work.
    debt: Cell<u32>,
    /// The kind of queue that is served next, and for each kind the seat that was served last.
    next_kind: Cell<usize>,
    served: [Cell<usize>; KINDS],
    looks: Cell<u32>,
    /// Whether the last look of a wide runtime's thread was at its own seat.
    has_looked_home: Cell<bool>,
}

/// Each lane at the seats, each lane in the injector, forks, and tasks that have yielded.
const KINDS: usize = 8;
const FORKS: usize = 6;
const YIELDED: usize = 7;
const FUTURES: [usize; 3] = [Lane::Future as usize, 3 + Lane::Future as usize, YIELDED];

impl Fairness {
    #[inline]
    pub(in crate::scheduler) fn charge_job(&self, lane: Lane) {
        self.charge(if lane == Lane::Scoped { 1 } else { TASK_PRICE });
    }

    #[inline]
    pub(super) fn charge(&self, price: u32) {
        self.debt.set(self.debt.get().saturating_add(price));
    }

    /// The first boost goes to a fork, which no thread takes before its own newer jobs.
    pub(in crate::scheduler) fn start_boost(&self, number: u8) {
        self.next_kind
            .set((FORKS + 3 * usize::from(number)) % KINDS);
    }

    /// Whether this look may take a future that has yielded on another thread.
    fn visits_yielded(&self) -> bool {
        self.looks.replace((self.looks.get() + 1) % YIELDED_VISITS) == 0
    }

    /// A number that goes through the kinds of queue.
    pub(in crate::scheduler) fn next_kind(&self) -> usize {
        self.next_kind
            .replace((self.next_kind.get() + 1) % (3 * KINDS))
    }

    #[inline]
    pub(super) fn is_due(&self) -> bool {
        self.debt.get() >= FAIRNESS_PRICE
    }

    #[inline]
    pub(in crate::scheduler) fn take_due(&self) -> bool {
        let is_due = self.is_due();
        if is_due {
            self.debt.set(0);
        }
        is_due
    }
}

impl Worker {
    /// Takes a future of normal priority from anywhere but another's LIFO slot.
    pub(in crate::scheduler) fn take_future(&self) -> Option<Work> {
        self.take_lifo()
            .or_else(|| self.steal_from(Lane::Future, Reach::All, false))
            .or_else(|| self.steal_yielded(Reach::All))
    }

    pub(in crate::scheduler) fn steal_yielded(&self, reach: Reach) -> Option<Work> {
        self.round(reach).find_map(|(_, seat)| seat.take_yielded())
    }

    pub(in crate::scheduler) fn find_lingering(&self) -> Option<usize> {
        let mut lifo_watch = self.lifo_watch.borrow_mut();
        lifo_watch
            .is_due()
            .then(|| lifo_watch.look(&self.pool().seats, self.neighbours()))?
    }

    pub(in crate::scheduler) fn take_lingering(&self, seat: usize) -> Option<Work> {
        self.pool().seats.get(seat).take_lifo()
    }

    #[inline(always)]
    pub(in crate::scheduler) fn take_lifo(&self) -> Option<Work> {
        self.seat().take_lifo()
    }

    /// Takes this thread's newest job of a lane.
    #[inline(always)]
    pub(in crate::scheduler) fn pop(&self, lane: Lane) -> Option<Work> {
        let job = match self.deque(lane) {
            Some(deque) => deque.pop(),
            None => self.seat().closures.pop_shared(|_| true).map(Job::closure),
        }?;
        Some(self.seat().took(lane, job))
    }

    /// Takes a job of this thread's or from the injector, futures first.
    #[inline(always)]
    pub(in crate::scheduler) fn take_nearby(&self) -> Option<Work> {
        self.pop(Lane::Future)
            .or_else(|| self.take_injected(Lane::Future))
            .or_else(|| self.pop(Lane::Scoped))
            .or_else(|| self.pop(Lane::Spawned))
            .or_else(|| self.take_injected(Lane::Scoped))
            .or_else(|| self.take_injected(Lane::Spawned))
            .or_else(|| self.seat().take_yielded())
    }

    #[inline(always)]
    fn take_injected(&self, lane: Lane) -> Option<Work> {
        self.pool()
            .injector
            .has_at(Priority::Normal, lane)
            .then(|| self.take_batch(lane))?
    }

    /// Takes a batch, and announces the rest, which was out of sight on its way.
    #[inline(never)]
    fn take_batch(&self, lane: Lane) -> Option<Work> {
        let (pool, deque) = (self.pool(), self.deque(lane));
        let job = pool.injector.take(Priority::Normal, lane, deque)?;
        if !MODEL && lane == Lane::Future && pool.monitor.is_hogged.load(Relaxed) {
            pool.monitor.is_hogged.store(false, Relaxed);
        }
        if deque.is_some_and(|deque| !deque.is_empty()) {
            pool.announce(lane);
        }
        Some(Work::Job(lane, job))
    }

    /// Takes the oldest job of a lane from the injector or a seat. The caller hands on afterwards,
    /// which announces the rest of a batch.
    pub(in crate::scheduler) fn steal_from(
        &self,
        lane: Lane,
        reach: Reach,
        takes_batch: bool,
    ) -> Option<Work> {
        if let Some(work) = self.take_injected_at(Priority::Normal, lane) {
            return Some(work);
        }
        self.round(reach).find_map(|(index, seat)| {
            let is_other = index != self.index;
            let batch = self.deque(lane).filter(|_| takes_batch && is_other);
            let work = seat.steal(lane, batch)?;
            if is_other {
                self.seat().tally.stole();
            }
            Some(work)
        })
    }

    /// Takes work from within reach. A fork comes after all that is independent of it, since its owner
    /// can run it, while a task may be the stage of a pipeline that all else waits for.
    pub(in crate::scheduler) fn steal(&self) -> Option<Work> {
        let from_seat = |(index, seat): (usize, &Seat)| {
            let forks = || seat.steal_fork(None);
            let jobs = || seat.steal_closure(None, Some(self.seat()));
            let work = (index != self.index).then(|| {
                (seat.take_yielded_before_forks())
                    .or_else(forks)
                    .or_else(jobs)
                    .or_else(|| seat.take_yielded())
            })??;
            Some(self.stolen_from(index, work))
        };
        let (is_ranked, reach) = (self.pool().slots.state().is_ranked(), self.reach());
        (is_ranked.then(|| self.take_ranked()).flatten())
            .or_else(|| self.take_nearby())
            .or_else(|| self.steal_from(Lane::Future, reach, true))
            .or_else(|| self.steal_from(Lane::Spawned, reach, true))
            .or_else(|| self.round(reach).find_map(from_seat))
    }

    /// Takes the oldest work of one kind of queue, each kind and each seat in its turn.
    pub(in crate::scheduler) fn take_oldest(&self, reach: Reach) -> Option<Work> {
        self.take_oldest_of(|_| true, Some(reach), self.fairness.visits_yielded())
    }

    /// The same for a thread whose own newest work may go on for ever. A window would seldom come
    /// by its own seat, so every other look is there.
    #[inline(never)]
    pub(in crate::scheduler) fn take_older(&self) -> Option<Work> {
        let (reach, has_looked_home) = (self.reach(), &self.fairness.has_looked_home);
        if reach == Reach::All || has_looked_home.replace(!has_looked_home.get()) {
            return self.take_oldest(reach);
        }
        self.take_oldest_of(|_| true, None, false)
    }

    /// The same among futures. With `take_future` alone, one that a server leaves in its deque would
    /// get every next server, ahead of those that have yielded on a thread that is now blocked.
    pub(in crate::scheduler) fn take_oldest_future(&self) -> Option<Work> {
        self.take_oldest_of(|kind| FUTURES.contains(&kind), Some(Reach::All), true)
    }

    /// Without a reach it visits no other seat.
    fn take_oldest_of(
        &self,
        is_wanted: fn(usize) -> bool,
        reach: Option<Reach>,
        visits_yielded: bool,
    ) -> Option<Work> {
        let (pool, fairness) = (self.pool(), &self.fairness);
        let first = fairness.next_kind.get();
        (first..first + KINDS)
            .map(|step| step % KINDS)
            .filter(|&kind| is_wanted(kind))
            .find_map(|kind| {
                fairness.next_kind.set(kind + 1);
                let (cursor, lane) = (&fairness.served[kind], Lane::ALL[kind % 3]);
                let take = |seat: &Seat| match kind {
                    0..3 => seat.steal(lane, None),
                    FORKS => seat.steal_fork(None),
                    _ => seat.take_yielded(),
                };
                if (3..FORKS).contains(&kind) {
                    return self.take_injected_at(Priority::Normal, lane);
                }
                if kind == YIELDED && !visits_yielded {
                    return self.seat().take_yielded();
                }
                let Some(reach) = reach else {
                    return take(self.seat());
                };
                let seats = pool.seats.listed_from(cursor.get() + 1);
                seats.take(reach.seats()).find_map(|(index, seat)| {
                    cursor.set(index);
                    take(seat)
                })
            })
    }
}
