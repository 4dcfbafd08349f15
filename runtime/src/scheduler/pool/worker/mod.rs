//! What one thread holds while it is attached to a runtime.
#![allow(unsafe_code)]

pub(crate) mod away;
pub(crate) mod budget;
pub(crate) mod gate;
pub(crate) mod help;
pub(crate) mod lifo;
pub(crate) mod place;
pub(crate) mod private;
pub(crate) mod ranked;
pub(crate) mod run;
pub(crate) mod search;
pub(crate) mod sleep;
pub(crate) mod steal;
pub(crate) mod victims;

use std::cell::{Cell, RefCell};
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::Relaxed;

use crate::base::parker::Parker;
use crate::base::shim::{deque, seq_cst_order};
use crate::scheduler::policy::{Lane, Ranking};
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::current;
use crate::scheduler::pool::seat::{Seat, deque_of};
use crate::scheduler::pool::task::cell::TaskRef;
use crate::scheduler::pool::task::group::Account;
use crate::scheduler::pool::task::job::Job;
use crate::scheduler::pool::worker::lifo::LifoWatch;
use crate::scheduler::pool::worker::steal::Fairness;
use crate::scheduler::pool::worker::victims::Victims;
use crate::scheduler::work::forks::Forks;

/// How the owner has left its seat in the list that thieves visit.
#[derive(Clone, Copy)]
enum Listing {
    Unlisted,
    Listed,
    Vacated,
}

/// Not `Sync`: a `&Worker` proves that the calling thread owns the seat.
pub(crate) struct Worker {
    pool: NonNull<Pool>,
    seat: NonNull<Seat>,
    pub(in crate::scheduler) index: usize,
    parker: Cell<&'static Parker>,
    deques: [deque::Worker<Job>; 2],
    pub(in crate::scheduler) account: Account,
    pub(in crate::scheduler) fairness: Fairness,
    pub(in crate::scheduler) ranking: RefCell<Ranking>,
    pub(in crate::scheduler) lifo_watch: RefCell<LifoWatch>,
    /// The cancellation epoch at which the current path was found clean, or zero, or the mark
    /// that `budget` leaves on a path that it found cancelled.
    pub(in crate::scheduler) clean_at: Cell<u64>,
    /// Whether the runtime started this thread, and must replace it while it is blocked.
    pub(in crate::scheduler) is_pool_thread: Cell<bool>,
    /// Whether this thread is active as a server, without a slot.
    pub(in crate::scheduler) is_serving: Cell<bool>,
    /// Whether it began its present job as one.
    pub(super) has_served: Cell<bool>,
    /// Counts this thread's waits.
    pub(in crate::scheduler) waits: Cell<u32>,
    /// How many more forks it shares without being asked.
    eager_forks: Cell<u8>,
    listing: Cell<Listing>,
    victims: Victims,
    /// An address near the start of the stack, and how far from it a waiter may still run a task.
    stack: Cell<(usize, usize)>,
}

// SAFETY: a worker changes threads only through its pool's list of unused ones, when nothing runs
// on it and its account is empty. The pointers lead into that pool, which is `Sync`.
unsafe impl Send for Worker {}

fn stack_position() -> usize {
    let marker = 0_u8;
    ptr::from_ref(std::hint::black_box(&marker)).addr()
}

impl Worker {
    /// # Safety
    ///
    /// The worker is used only while `pool` is alive and in place.
    pub(crate) unsafe fn new(pool: &Pool) -> Self {
        let deques = [(); 2].map(|()| deque::Worker::new_lifo());
        let (index, seat) = pool
            .seats
            .add(deques.each_ref().map(deque::Worker::stealer), pool);
        Self {
            pool: NonNull::from(pool),
            seat: NonNull::from(seat),
            index,
            parker: Cell::new(Parker::current()),
            deques,
            account: Account::default(),
            fairness: Fairness::default(),
            ranking: RefCell::default(),
            lifo_watch: RefCell::default(),
            clean_at: Cell::new(0),
            is_pool_thread: Cell::new(false),
            is_serving: Cell::new(false),
            has_served: Cell::new(false),
            waits: Cell::new(0),
            eager_forks: Cell::new(0),
            listing: Cell::new(Listing::Unlisted),
            victims: Victims::new(index),
            stack: Cell::new((0, 0)),
        }
    }

    /// Makes the calling thread the owner.
    pub(in crate::scheduler) fn adopt(&self, is_pool_thread: bool) {
        /// The size of a foreign thread's stack is unknown.
        const FOREIGN_ALLOWANCE: usize = 128 << 10;
        let allowance = if is_pool_thread {
            self.pool().config.stack_size / 2
        } else {
            FOREIGN_ALLOWANCE
        };
        self.stack.set((stack_position(), allowance));
        self.is_pool_thread.set(is_pool_thread);
        self.seat().is_hog.store(false, Relaxed);
        self.parker.set(Parker::current());
        self.forks().adopt();
    }

    pub(in crate::scheduler) fn set_active(&self, is_active: bool) {
        current::set_active(is_active.then(|| self.forks()));
    }

    pub(in crate::scheduler) fn has_stack_to_spare(&self) -> bool {
        let (start, allowance) = self.stack.get();
        start.abs_diff(stack_position()) < allowance
    }

    #[inline]
    pub(crate) fn pool(&self) -> &Pool {
        // SAFETY: by the contract of `new`.
        unsafe { self.pool.as_ref() }
    }

    #[inline]
    pub(in crate::scheduler) fn parker(&self) -> &'static Parker {
        self.parker.get()
    }

    /// A small number that no other thread in the pool has at the moment.
    #[inline]
    pub(crate) fn seat_number(&self) -> usize {
        self.index
    }

    #[inline]
    pub(crate) fn seat(&self) -> &Seat {
        // SAFETY: seats stay in place as long as their pool.
        unsafe { self.seat.as_ref() }
    }

    #[inline]
    pub(crate) fn forks(&self) -> &Forks {
        &self.seat().forks
    }

    #[inline]
    pub(in crate::scheduler) fn serves(&self, pool: &Pool) -> bool {
        ptr::eq(self.pool(), pool)
    }
}

/// The thread's queues. These need a slot.
impl Worker {
    #[inline(always)]
    fn deque(&self, lane: Lane) -> Option<&deque::Worker<Job>> {
        deque_of(lane).map(|index| &self.deques[index])
    }

    #[inline]
    pub(in crate::scheduler) fn push(&self, lane: Lane, job: Job) {
        self.push_quietly(lane, job);
        self.pool().announce(lane);
    }

    #[inline(always)]
    fn push_quietly(&self, lane: Lane, job: Job) {
        match self.deque(lane) {
            Some(deque) => deque.push(job),
            None => self.seat().closures.push_shared(job.into_closure()),
        }
    }

    /// Queues a task that this thread has woken.
    #[inline]
    pub(in crate::scheduler) fn run_next(&self, task: TaskRef) {
        match self.seat().lifo_slot.put(task) {
            Some(displaced) => self.push(Lane::Future, Job::task(displaced)),
            None => self.pool().announce_lifo(),
        }
    }

    /// Queues a task that has yielded, behind the other work.
    pub(in crate::scheduler) fn run_later(&self, task: TaskRef) {
        if !self.seat().later.is_empty()
            || self.seat().lifo_slot.is_occupied()
            || self.seat().has_work()
            || self.pool().injector.has_any()
        {
            // A push claims its place in a `SeqCst` step, on the word that `is_empty` reads.
            self.seat().later.push(task);
            seq_cst_order();
            self.pool().announce_fenced(Lane::Future);
        } else {
            self.run_next(task);
        }
    }

    /// Keeps the deque from growing by one entry for each task that a waiter runs itself.
    pub(in crate::scheduler) fn drop_stale_turns(&self) {
        for lane in [Lane::Spawned, Lane::Future] {
            let mut jobs = std::iter::from_fn(|| self.deque(lane)?.pop());
            if let Some(job) = jobs.find_map(Job::unless_stale) {
                self.push(lane, job);
            }
        }
    }

    /// Gives back the memory of deques that thieves have emptied. A deque halves only when its owner
    /// pops a job that is not the last. A thief may take a blank meanwhile, which does no harm.
    pub(in crate::scheduler) fn trim_deques(&self) {
        const HALVINGS: usize = 24;
        let is_swollen = &self.seat().is_swollen;
        if is_swollen.load(Relaxed) && self.deques.iter().all(deque::Worker::is_empty) {
            is_swollen.store(false, Relaxed);
            for deque in &self.deques {
                deque.push(Job::BLANK);
                for _ in 0..HALVINGS {
                    deque.push(Job::BLANK);
                    deque.pop();
                }
                while deque.pop().is_some() {}
            }
        }
    }

    /// Makes all that this thread holds stealable, before it waits.
    pub(crate) fn offer_all(&self) {
        if self.forks().share() {
            self.pool().announce(Lane::Scoped);
        }
        self.share_closures();
        self.account.switch_to(None);
        if let Some(task) = self.seat().lifo_slot.take() {
            self.push(Lane::Future, Job::task(task));
        }
    }

    /// Lets thieves find this seat, before it is used.
    pub(in crate::scheduler) fn open_seat(&self) {
        match self.listing.replace(Listing::Listed) {
            Listing::Unlisted => self.pool().seats.set_listed(self.index, true),
            Listing::Listed => {}
            Listing::Vacated => self.pool().seats.reoccupy(self.index),
        }
    }

    /// Leaves all that this thread holds to others, before it gives up its slot.
    pub(in crate::scheduler) fn close_seat(&self) {
        self.arm();
        self.account.switch_to(None);
        self.trim_deques();
        if let Some(task) = self.seat().lifo_slot.take() {
            self.push_quietly(Lane::Future, Job::task(task));
        }
        self.seat().runs.set(None);
        let pool = self.pool();
        // The first few seats are in use all the time, and cheaper to visit than to list anew.
        if !pool.is_wide() && self.index <= pool.workers() {
        } else if self.seat().has_work() {
            self.listing.set(Listing::Vacated);
            pool.seats.vacate(self.index);
        } else {
            self.listing.set(Listing::Unlisted);
            pool.seats.set_listed(self.index, false);
        }
    }
}
