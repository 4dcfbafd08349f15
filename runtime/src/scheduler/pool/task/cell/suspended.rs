//! The futures that have waited and not yet ended, so that cancellation can reach them.

use std::sync::{Arc, Weak};
use std::task::Wake;

use crossbeam_utils::CachePadded;

use super::raw::TaskRef;
use crate::base::lock::{Lock, new_lock};
use crate::base::shim::atomic::AtomicBool;
use crate::base::shim::atomic::Ordering::Relaxed;
use crate::base::table::Table;
use crate::observe::hooks::Waiter;
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::node::{Link, Node};

pub(crate) struct Suspended {
    /// Where these tasks run.
    pub(super) pool: Weak<Pool>,
    /// Whether a node above these tasks has been cancelled. Until then no poll walks their path.
    is_alerted: AtomicBool,
    tasks: CachePadded<Lock<Table<TaskRef>>>,
}

impl Suspended {
    pub(crate) fn new(pool: &Pool) -> Self {
        Self {
            pool: pool.this.clone(),
            is_alerted: AtomicBool::new(false),
            tasks: CachePadded::new(new_lock(Table::new())),
        }
    }

    pub(super) fn insert(&self, task: TaskRef) -> usize {
        self.tasks.lock().insert(task)
    }

    pub(super) fn remove(&self, key: usize) {
        // The caller holds another reference, so this frees nothing.
        self.tasks.lock().remove(key);
    }

    /// Relaxed: the wake-up that follows publishes it.
    pub(super) fn alert(&self) {
        self.is_alerted.store(true, Relaxed);
    }

    #[inline]
    pub(super) fn is_alerted(&self) -> bool {
        self.is_alerted.load(Relaxed)
    }

    /// Adds the futures that wait through workspan.
    pub(crate) fn describe(&self, waiters: &mut Vec<Waiter>) {
        let address = |node: &Node| std::ptr::from_ref(node).addr();
        let tasks = self.tasks.lock();
        let waiting = tasks.values().filter(|task| task.state.is_waiting());
        waiters.extend(waiting.filter_map(|task| {
            let site = task.note.get()?;
            let under = match task.group {
                // SAFETY: a task leaves this list, under its lock, before its group can end.
                Some(group) => unsafe { Link::to(group.as_ref().region().node()).path() }
                    .map(address)
                    .collect(),
                None => vec![address(&task.node)],
            };
            Some(Waiter::future(task.type_name(), site, under))
        }));
    }

    /// Has each wait that can fail do so at its next poll, and gives those tasks, to be woken.
    pub(crate) fn doom(&self) -> Vec<TaskRef> {
        let can_fail = |task: &&TaskRef| task.note.get().is_some_and(|site| site.what.can_fail());
        let tasks = self.tasks.lock();
        let doomed = tasks.values().filter(can_fail);
        doomed.inspect(|task| task.note.doom()).cloned().collect()
    }

    pub(crate) fn wake_all(&self) {
        let tasks: Vec<TaskRef> = self.tasks.lock().values().cloned().collect();
        tasks.into_iter().for_each(TaskRef::wake);
    }
}

/// The lists of one `finish`, each made when a future first waits in it.
pub(crate) struct SuspendedLists(Box<[CachePadded<LazyList>]>);

type LazyList = Lock<Option<Arc<Suspended>>>;

impl SuspendedLists {
    /// So many workers share a list.
    const SHARERS: usize = 4;

    pub(in crate::scheduler) fn new(pool: &Pool) -> Self {
        let lists = 0..pool.workers().div_ceil(Self::SHARERS);
        Self(lists.map(|_| CachePadded::new(new_lock(None))).collect())
    }

    pub(in crate::scheduler) fn of(&self, worker: &Worker) -> Arc<Suspended> {
        let mut list = self.0[worker.seat_number() % self.0.len()].lock();
        let list = list.get_or_insert_with(|| Arc::new(Suspended::new(worker.pool())));
        list.clone()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Arc<Suspended>> {
        self.0.iter().filter_map(|list| list.lock().clone())
    }
}

impl Wake for SuspendedLists {
    fn wake(self: Arc<Self>) {
        for list in self.iter() {
            list.alert();
            list.wake_all();
        }
    }
}
