//! The runtimes of one simulated run.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use crate::base::lock::{Lock, new_lock};
use crate::base::sim::{Run, with_current};
use crate::scheduler::policy::Load;
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::error::BuildError;
use crate::scheduler::pool::seat::Seat;

pub(crate) struct Runtimes {
    /// What stands for the machine's cores.
    pub(in crate::scheduler) workers: usize,
    global: Lock<Option<Arc<Pool>>>,
    all: Mutex<Vec<Weak<Pool>>>,
}

impl Runtimes {
    pub(crate) fn install(run: &Run, workers: usize) -> Arc<Self> {
        run.value::<Self, _>(|| {
            Arc::new(Self {
                workers,
                global: new_lock(None),
                all: Mutex::default(),
            })
        })
    }

    pub(crate) fn of(run: &Run) -> Arc<Self> {
        run.value::<Self, _>(|| unreachable!("a run starts with its runtimes"))
    }

    pub(crate) fn current() -> Option<Arc<Self>> {
        with_current(|run, _| Self::of(run))
    }

    pub(in crate::scheduler) fn add(&self, pool: &Arc<Pool>) {
        let mut all = self.all.lock().unwrap_or_else(PoisonError::into_inner);
        all.retain(|pool| pool.strong_count() > 0);
        all.push(Arc::downgrade(pool));
    }

    pub(crate) fn all(&self) -> Vec<Arc<Pool>> {
        let all = self.all.lock().unwrap_or_else(PoisonError::into_inner);
        all.iter().filter_map(Weak::upgrade).collect()
    }

    pub(in crate::scheduler) fn global_or(
        &self,
        start: impl FnOnce() -> Result<Arc<Pool>, BuildError>,
    ) -> Result<Arc<Pool>, BuildError> {
        let mut global = self.global.lock();
        match &*global {
            Some(pool) => Ok(pool.clone()),
            None => Ok(global.insert(start()?).clone()),
        }
    }

    /// Workers whose slots a crowd of as many waiters keeps do not count: that is how it is bounded.
    /// All threads stand still meanwhile, so this waits for no lock.
    pub(crate) fn has_work_beside_idle_worker(&self) -> bool {
        self.all().iter().any(|pool| {
            let is_idle = |load: Load| {
                (load.computing + load.servers).max(load.stalled + load.lent) < load.workers
            };
            let is_hidden = |seat: &Seat| seat.lifo_slot.is_occupied() || !seat.forks.is_armed();
            pool.thread_list
                .try_lock()
                .is_some_and(|thread_list| is_idle(pool.load_of(&thread_list)))
                && (pool.has_work() || pool.seats.listed().any(|(_, seat)| is_hidden(seat)))
        })
    }
}
