//! Tasks that can be cancelled from another place.

use std::hash::Hash;

use rustc_hash::FxHashMap;
use workspan::__shim::Lock;
use workspan::{Handle, Task};

pub(crate) struct Running<K>(Lock<FxHashMap<K, Slot>>);

enum Slot {
    /// The task may run, and even end, before its handle is here.
    Starting,
    Started(Task<()>),
    Cancelled,
}

impl<K> Default for Running<K> {
    fn default() -> Self {
        Self(Lock::default())
    }
}

impl<K: Copy + Eq + Hash> Running<K> {
    /// Starts `code`, which must call `remove` when it ends or is dropped. It is cancelled at once
    /// if `is_late` says so, which is asked when a `cancel` would find it.
    pub(crate) fn start(
        &self,
        runtime: &Handle,
        key: K,
        is_late: impl FnOnce() -> bool,
        code: impl FnOnce() + Send + 'static,
    ) {
        self.0.lock().insert(key, Slot::Starting);
        if is_late() {
            return drop(code);
        }
        // The caller may be any task that happened to poll for messages.
        let task = workspan::__compat::without_context(|| runtime.spawn(code));
        if let Some(slot @ Slot::Starting) = self.0.lock().get_mut(&key) {
            return *slot = Slot::Started(task);
        }
        task.cancel();
    }

    pub(crate) fn remove(&self, key: K) {
        let slot = self.0.lock().remove(&key);
        drop(slot);
    }

    pub(crate) fn cancel(&self, key: K) {
        let slot = self.0.lock().get_mut(&key).map(Slot::take);
        slot.into_iter().for_each(Slot::cancel);
    }

    pub(crate) fn cancel_all(&self) {
        let slots: Vec<Slot> = self.0.lock().values_mut().map(Slot::take).collect();
        slots.into_iter().for_each(Slot::cancel);
    }
}

impl Slot {
    fn take(&mut self) -> Self {
        std::mem::replace(self, Self::Cancelled)
    }

    /// Outside the lock, since a task that has not started is dropped by this.
    fn cancel(self) {
        if let Self::Started(task) = self {
            task.cancel();
        }
    }
}
