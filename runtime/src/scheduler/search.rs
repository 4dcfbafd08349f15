//! The life of a worker thread: run what it has, steal, search, sleep.

use std::cell::Cell;

use crossbeam_deque::Steal;

use super::forks::StolenFork;
use super::job::Job;
use super::patience::{Mood, Patience};
use super::seat::Seat;
use super::sleep::Call;
use super::worker::Worker;

/// Thieves poll at most every 32 spins, so that a producer is not slowed by each look.
pub(super) const POLL_PAUSE: u32 = 5;

pub(super) enum Work {
    Job(Job),
    Fork(StolenFork),
}

impl Work {
    #[inline]
    pub(super) fn run(self, worker: &Worker) {
        match self {
            Self::Job(job) => job.run(worker),
            Self::Fork(fork) => {
                worker.account.switch_to(None);
                fork.run(worker);
            }
        }
    }
}

/// Keeps a thread that always has fresh work of its own from starving older work.
pub(super) struct Fairness {
    /// Grows with each job that is run, and buys a turn for older work at `PRICE`.
    debt: Cell<u32>,
    /// The seat at which the next round of the others starts.
    cursor: Cell<usize>,
    /// The kind of queue that is served next, and for each kind the seat that was served last.
    next_kind: Cell<usize>,
    served: [Cell<usize>; 3],
}

impl Fairness {
    const PRICE: u32 = 4096;
    /// A future may go on being woken for ever.
    const TASK: u32 = 64;
    /// A tree of closures is best run depth first, and taking the oldest often would widen it.
    const CLOSURE: u32 = 1;

    pub(super) fn new(index: usize) -> Self {
        Self {
            debt: Cell::new(0),
            cursor: Cell::new(index),
            next_kind: Cell::new(0),
            served: Default::default(),
        }
    }

    #[inline]
    pub(super) fn charge(&self, job: &Job) {
        let cost = if job.as_task().is_some() {
            Self::TASK
        } else {
            Self::CLOSURE
        };
        self.debt.set(self.debt.get().saturating_add(cost));
    }

    #[inline]
    pub(super) fn take_due(&self) -> bool {
        let is_due = self.debt.get() >= Self::PRICE;
        if is_due {
            self.debt.set(0);
        }
        is_due
    }
}

/// Repeats a steal that lost a race.
#[inline]
pub(super) fn retrying<T>(mut steal: impl FnMut() -> Steal<T>) -> Option<T> {
    loop {
        match steal() {
            Steal::Success(item) => return Some(item),
            Steal::Empty => return None,
            Steal::Retry => std::hint::spin_loop(),
        }
    }
}

impl Worker {
    /// Serves the runtime until this thread is told to exit.
    pub(super) fn serve(&self) {
        let mut is_searching = false;
        loop {
            is_searching = match self.sleep(is_searching) {
                Call::Exit => return,
                Call::Search => true,
                Call::Turn => {
                    self.use_turn();
                    self.work()
                }
            };
            while is_searching && let Some(work) = self.search() {
                work.run(self);
                is_searching = self.work();
            }
        }
    }

    fn use_turn(&self) {
        self.begin_work();
        self.pool().hand_on();
        self.has_turn.set(true);
        self.turns.restart();
        if let Some(work) = self.take_oldest() {
            work.run(self);
        }
        self.end_turn();
    }

    pub(super) fn begin_work(&self) {
        self.open_seat();
        self.set_active(true);
    }

    fn end_work(&self) {
        self.pool().note_stall();
        self.account.switch_to(None);
        self.close_seat();
        self.set_active(false);
    }

    /// Runs jobs while there are any, and returns `true` as a searcher. Returns `false`, with no
    /// role, if more threads were running than there are slots.
    fn work(&self) -> bool {
        let slots = &self.pool().slots;
        loop {
            if slots.census().has_surplus() {
                self.end_work();
                if slots.stop_running_if_surplus() {
                    return false;
                }
                self.begin_work();
            }
            if self.fairness.take_due()
                && let Some(work) = self.take_oldest()
            {
                work.run(self);
            } else if let Some(task) = self.seat().next.take() {
                // A branch of its own keeps this job in registers.
                let job = Job::task(task);
                self.fairness.charge(&job);
                job.run(self);
            } else if let Some(job) = self.deque.pop().or_else(|| self.take_waiting()) {
                self.fairness.charge(&job);
                job.run(self);
            } else {
                self.end_work();
                slots.running_to_searching();
                return true;
            }
        }
    }

    /// Looks for work for a while. With work the thread holds a slot; without, it is still
    /// counted as searching.
    fn search(&self) -> Option<Work> {
        let pool = self.pool();
        let mut patience = Patience::for_work();
        while pool.slots.census().has_free_slot() {
            let mut lingering = self.lingering.borrow_mut();
            let neglected = if lingering.is_due() {
                lingering.look(&pool.seats)
            } else {
                None
            };
            drop(lingering);
            if (neglected.is_some() || pool.has_work()) && pool.slots.searching_to_running() {
                self.begin_work();
                let woken = || {
                    Some(Work::Job(Job::task(
                        pool.seats.get(neglected?).next.take()?,
                    )))
                };
                if let Some(work) = self.steal().or_else(woken) {
                    pool.hand_on();
                    return Some(work);
                }
                self.end_work();
                pool.slots.running_to_searching();
            }
            pool.ask_for_forks();
            match patience.pause(POLL_PAUSE) {
                Mood::Calm => {}
                Mood::Insistent => pool.force_forks(),
                Mood::Spent => break,
            }
        }
        None
    }

    #[inline]
    pub(super) fn take_own(&self) -> Option<Job> {
        self.seat()
            .next
            .take()
            .map(Job::task)
            .or_else(|| self.deque.pop())
    }

    fn take_waiting(&self) -> Option<Job> {
        self.take_injected().or_else(|| self.seat().take_yielded())
    }

    /// Takes a batch, and announces the rest, which was out of sight on its way.
    fn take_injected(&self) -> Option<Job> {
        let injector = &self.pool().injector;
        if injector.is_empty() {
            return None;
        }
        let job = retrying(|| injector.steal_batch_and_pop(&self.deque))?;
        if !self.deque.is_empty() {
            self.pool().announce_work();
        }
        Some(job)
    }

    /// The listed seats, starting at another one each time.
    pub(super) fn round(&self) -> impl Iterator<Item = (usize, &Seat)> {
        let (seats, cursor) = (&self.pool().seats, &self.fairness.cursor);
        cursor.set(if cursor.get() + 1 < seats.count() {
            cursor.get() + 1
        } else {
            0
        });
        seats.listed_from(cursor.get())
    }

    /// Takes work from anywhere. The caller hands on afterwards, which announces a batch's rest.
    fn steal(&self) -> Option<Work> {
        if let Some(job) = self.deque.pop().or_else(|| self.take_waiting()) {
            return Some(Work::Job(job));
        }
        let mut others = self
            .round()
            .filter(|&(index, seat)| index != self.index && seat.has_work());
        let work = others.find_map(|(_, seat)| {
            let jobs = || {
                retrying(|| seat.deque.steal_batch_and_pop(&self.deque))
                    .or_else(|| seat.take_yielded())
                    .map(Work::Job)
            };
            let yielded = seat.take_yielded_before_forks().map(Work::Job);
            yielded
                .or_else(|| seat.forks.steal(None).map(Work::Fork))
                .or_else(jobs)
        })?;
        self.pool().counters.stole();
        Some(work)
    }

    /// Takes the oldest work of one kind of queue, each kind and each seat in its turn.
    fn take_oldest(&self) -> Option<Work> {
        let (pool, fairness) = (self.pool(), &self.fairness);
        let from_seats = |kind: usize, take: fn(&Seat) -> Option<Work>| {
            let cursor = &fairness.served[kind];
            let mut seats = pool.seats.listed_from(cursor.get() + 1);
            seats.find_map(|(index, seat)| take(seat).inspect(|_| cursor.set(index)))
        };
        let first = fairness.next_kind.get();
        (first..first + 4).find_map(|step| {
            fairness.next_kind.set((step + 1) % 4);
            match step % 4 {
                0 => from_seats(0, |seat| seat.forks.steal(None).map(Work::Fork)),
                1 => from_seats(1, |seat| retrying(|| seat.deque.steal()).map(Work::Job)),
                2 => from_seats(2, |seat| seat.take_yielded().map(Work::Job)),
                _ => retrying(|| pool.injector.steal()).map(Work::Job),
            }
        })
    }
}
