//! What the threads of one runtime share, from its start to its shutdown.

pub(crate) mod config;
pub(crate) mod counters;
pub(crate) mod current;
pub(crate) mod error;
pub(crate) mod extras;
pub(crate) mod headcount;
pub(crate) mod injector;
pub(crate) mod levels;
pub(crate) mod monitor;
pub(crate) mod process;
pub(crate) mod seat;
pub(crate) mod seats;
#[cfg(feature = "sim")]
pub(crate) mod simulated;
pub(crate) mod sleep;
pub(crate) mod sleepers;
pub(crate) mod slots;
pub(crate) mod task;
pub(crate) mod threads;
pub(crate) mod timer;
pub(crate) mod worker;

use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use crate::base::barrier;
use crate::base::lock::{Lock, new_lock};
use crate::base::queue::List;
use crate::base::shim::atomic::{Ordering::SeqCst, fence};
use crate::base::shim::{per_run, thread};
use crate::base::table::Table;
use crate::observe::hooks::Detector;
use crate::scheduler::policy::limits::WINDOW;
use crate::scheduler::policy::{Lane, Priority};
use crate::scheduler::pool::config::Config;
use crate::scheduler::pool::counters::{Counters, Tally};
use crate::scheduler::pool::error::BuildError;
use crate::scheduler::pool::headcount::Headcount;
use crate::scheduler::pool::injector::Injector;
use crate::scheduler::pool::monitor::Monitor;
use crate::scheduler::pool::seat::Seat;
use crate::scheduler::pool::seats::Seats;
use crate::scheduler::pool::sleepers::Sleepers;
use crate::scheduler::pool::slots::Slots;
use crate::scheduler::pool::task::cell::SuspendedLists;
use crate::scheduler::pool::task::job::Job;
use crate::scheduler::pool::threads::ThreadList;
use crate::scheduler::pool::timer::Timers;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::pool::worker::away::Away;
use crate::scheduler::tree::cancel::cancel;
use crate::scheduler::tree::node::Node;
use crate::scheduler::tree::panic::PanicHandler;
use crossbeam_utils::CachePadded;

pub(crate) struct Pool {
    pub(in crate::scheduler) this: Weak<Self>,
    pub(crate) config: Config,
    pub(in crate::scheduler) max_threads: usize,
    /// Every task with a handle runs under this node, which shutdown cancels.
    root: Node,
    pub(crate) slots: Slots,
    pub(crate) seats: Seats,
    pub(in crate::scheduler) injector: Injector,
    pub(in crate::scheduler) unused: List<Box<Worker>>,
    pub(in crate::scheduler) headcount: Headcount,
    pub(in crate::scheduler) sleepers: Sleepers,
    pub(in crate::scheduler) thread_list: CachePadded<Lock<ThreadList>>,
    pub(in crate::scheduler) handles: Lock<Vec<thread::JoinHandle<()>>>,
    pub(in crate::scheduler) monitor: Monitor,
    pub(in crate::scheduler) counters: Tally,
    pub(crate) timers: Arc<Timers>,
    /// The lists of suspended futures of the open `finish`es. Each seat has one for other tasks.
    pub(crate) scoped_futures: CachePadded<Lock<Table<Arc<SuspendedLists>>>>,
    pub(crate) detector: Option<Arc<Detector>>,
    /// What another of workspan's crates keeps for this runtime.
    pub(crate) extension: OnceLock<Box<dyn Any + Send + Sync>>,
}

per_run! {
    /// Every runtime. No step of a simulation is taken under the lock.
    static POOLS: Mutex<Vec<Weak<Pool>>> = Mutex::new(Vec::new());
}

impl Pool {
    pub(crate) fn all() -> Vec<Arc<Self>> {
        let pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
        pools.iter().filter_map(Weak::upgrade).collect()
    }

    fn register(&self) {
        let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
        pools.retain(|pool| pool.strong_count() > 0);
        pools.push(self.this.clone());
    }

    pub(crate) fn start(mut config: Config) -> Result<Arc<Self>, BuildError> {
        let (workers, max_threads) = config.sizes()?;
        config.private_forks = config.private_forks && barrier::works();
        let pool = Arc::new_cyclic(|this| Self {
            this: this.clone(),
            scoped_futures: CachePadded::new(new_lock(Table::new())),
            timers: Arc::new(Timers::new(workers, config.panic_handler.clone())),
            detector: config.detects_deadlock.then(Arc::default),
            config,
            max_threads,
            root: Node::root(),
            slots: Slots::new(workers),
            seats: Seats::new(),
            injector: Injector::new(),
            unused: List::new(),
            headcount: Headcount::new(),
            sleepers: Sleepers::new(workers),
            thread_list: CachePadded::new(new_lock(ThreadList::default())),
            handles: new_lock(Vec::new()),
            monitor: Monitor::default(),
            counters: Tally::default(),
            extension: OnceLock::new(),
        });
        pool.timers.start().map_err(BuildError::Thread)?;
        #[cfg(feature = "sim")]
        if let Some(runtimes) = crate::scheduler::pool::simulated::Runtimes::current() {
            runtimes.add(&pool);
        }
        pool.register();
        let start = |detector: &Arc<Detector>| detector.start(pool.this.clone());
        pool.start_monitor()
            .and_then(|()| pool.top_up_to(workers))
            .and_then(|()| pool.detector.as_ref().map_or(Ok(()), start))
            .inspect_err(|_| pool.shut_down())
            .map_err(BuildError::Thread)?;
        Ok(pool)
    }

    /// Cancels all tasks and waits for the threads to end, unless called on one of them.
    pub(crate) fn shut_down(&self) {
        self.begin_shutdown();
        if !self.owns_this_thread() && !self.timers.owns_this_thread() {
            current::with_attached(|worker| Away::outside(worker, || self.join_threads()));
        }
    }

    /// Whether a shutdown has told the threads to exit, since no task is left.
    pub(crate) fn is_closed(&self) -> bool {
        self.slots.state().is_closed()
    }

    /// The type of each future that a thread is in, if that is a task with a handle.
    pub(crate) fn running_tasks(&self) -> impl Iterator<Item = &'static str> {
        self.seats.iter().filter_map(|seat| seat.task.get())
    }

    pub(crate) fn begin_shutdown(&self) {
        cancel(&self.root);
        self.seats
            .all()
            .into_iter()
            .for_each(|seat| seat.suspended.wake_all());
        self.close_when_idle();
    }

    pub(crate) fn is_shutting_down(&self) -> bool {
        self.root.is_cancelled()
    }

    pub(crate) fn share(&self) -> Arc<Self> {
        self.this
            .upgrade()
            .expect("a pool that is borrowed has an owner")
    }

    #[inline]
    pub(crate) fn workers(&self) -> usize {
        self.slots.count()
    }

    /// Whether there are too many workers for each to watch all others.
    #[inline]
    pub(crate) fn is_wide(&self) -> bool {
        self.workers() > WINDOW
    }

    #[inline]
    pub(in crate::scheduler) fn root(&self) -> &Node {
        &self.root
    }

    pub(crate) fn panic_handler(&self) -> &PanicHandler {
        &self.config.panic_handler
    }

    pub(crate) fn counters(&self) -> Counters {
        self.counters
            .read(&self.seats, self.workers(), self.headcount.get().threads)
    }

    /// Queues a job from any thread.
    #[inline]
    pub(in crate::scheduler) fn submit(&self, lane: Lane, job: Job) {
        self.with_own_worker(|worker| match worker {
            Some(worker) => worker.push(lane, job),
            None => self.inject(Priority::Normal, lane, job),
        });
    }

    pub(in crate::scheduler) fn inject(&self, level: Priority, lane: Lane, job: Job) {
        if level != Priority::Normal {
            self.slots.set_ranked();
        }
        self.injector.push(level, lane, job);
        self.announce_injected(lane);
        // The announcement's fence pairs with the one in `abandon_injected`.
        if self.is_closed() {
            self.abandon_injected();
        }
    }

    /// Ends the tasks that came after the threads were told to exit.
    #[cold]
    pub(in crate::scheduler) fn abandon_injected(&self) {
        fence(SeqCst);
        while let Some(job) = Lane::ALL
            .into_iter()
            .find_map(|lane| self.injector.take_highest(lane))
        {
            job.abandon();
        }
    }

    /// Whether a thief could take something at once.
    pub(crate) fn has_work(&self) -> bool {
        self.injector.has_any() || self.seats.listed().any(|(_, seat)| seat.has_work())
    }

    /// Whether there is work for a server.
    pub(in crate::scheduler) fn has_urgent_work(&self) -> bool {
        self.injector.has(Lane::Future)
            || self.seats.listed().any(|(_, seat)| seat.has_futures())
            || self.has_outranking_closures()
    }

    /// Shared forks count as scoped.
    pub(in crate::scheduler) fn has_closures(&self, lane: Lane) -> bool {
        let has = |seat: &Seat| seat.has(lane) || lane == Lane::Scoped && seat.forks.has_offer();
        self.injector.has(lane) || self.seats.listed().any(|(_, seat)| has(seat))
    }

    /// Shares all private forks and closures, by one barrier at the most.
    pub(in crate::scheduler) fn force_forks(&self) {
        if self.seats.force() {
            self.counters.interrupted();
            if self.has_closures(Lane::Scoped) {
                self.announce(Lane::Scoped);
            }
        }
    }
}
