//! Work that nobody waits for.

use std::sync::Weak;
use std::thread;

use crate::index;
use crate::registry::{Registry, Target, report};
use crate::signal::lock;

impl Target {
    /// Starts a task that keeps its `ThreadPool`'s runtime alive.
    pub(crate) fn detach(&self, task: impl FnOnce() -> thread::Result<()> + Send + 'static) {
        let owner = self.registry.owner.get().and_then(Weak::upgrade);
        let run = move || {
            if let Err(payload) = task() {
                Registry::with(|it| report(it.panic_handler.get(), payload));
            }
            drop(owner);
        };
        self.handle.spawn(run).detach();
    }

    pub(crate) fn spawn(&self, closure: impl FnOnce() + Send + 'static) {
        self.detach(|| index::run(closure));
    }

    pub(crate) fn spawn_fifo(&self, closure: impl FnOnce() + Send + 'static) {
        lock(&self.registry.fifo).push_back(Box::new(closure));
        self.spawn(|| {
            let oldest = Registry::with(|it| lock(&it.fifo).pop_front());
            oldest.expect("each task has its job")();
        });
    }
}

/// Starts a closure. It runs even if its [`ThreadPool`](crate::ThreadPool) is dropped first.
///
/// Its panic goes to the pool's panic handler, and aborts the process if there is none.
pub fn spawn<F>(func: F)
where
    F: FnOnce() + Send + 'static,
{
    Target::current().spawn(func);
}

/// A [`spawn`] whose closures start in the order of their spawning.
pub fn spawn_fifo<F>(func: F)
where
    F: FnOnce() + Send + 'static,
{
    Target::current().spawn_fifo(func);
}
