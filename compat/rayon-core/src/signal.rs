//! Waits that cannot fail. workspan's own can be cancelled, and rayon's have no way to say so.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// No user code runs under these locks, so a poisoned one is as good as any.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lets threads wait for state that lies beside it. That state is changed and read by `SeqCst` or under
/// a lock, so either a waiter sees the change or the notifier sees the waiter.
#[derive(Default)]
pub(crate) struct Signal {
    waiters: AtomicUsize,
    lock: Mutex<()>,
    changed: Condvar,
}

impl Signal {
    pub(crate) fn notify(&self) {
        if self.waiters.load(SeqCst) > 0 {
            let _waiters_are_asleep = lock(&self.lock);
            self.changed.notify_all();
        }
    }

    /// Waits until `look` gives a value. A spare thread takes the worker meanwhile, if there is one.
    pub(crate) fn wait<T>(&self, mut look: impl FnMut() -> Option<T>) -> T {
        loop {
            let found = look().or_else(|| {
                let mut wait = || self.wait_in_place(Duration::MAX, &mut look);
                workspan::blocking(&mut wait).unwrap_or_else(|_| wait())
            });
            if let Some(value) = found {
                return value;
            }
        }
    }

    /// The same without a spare thread, for at most `limit`.
    pub(crate) fn wait_in_place<T>(
        &self,
        limit: Duration,
        mut look: impl FnMut() -> Option<T>,
    ) -> Option<T> {
        let mut found = None;
        self.waiters.fetch_add(1, SeqCst);
        drop(
            self.changed
                .wait_timeout_while(lock(&self.lock), limit, |()| {
                    found = look();
                    found.is_none()
                }),
        );
        self.waiters.fetch_sub(1, SeqCst);
        found
    }
}

/// Counts what is outstanding.
#[derive(Default)]
pub(crate) struct Latch {
    count: AtomicUsize,
    signal: Signal,
}

/// Keeps a latch shut while it lives.
pub(crate) struct Hold(Arc<Latch>);

impl Latch {
    pub(crate) fn hold(self: &Arc<Self>) -> Hold {
        self.count.fetch_add(1, SeqCst);
        Hold(self.clone())
    }

    fn look(&self) -> Option<()> {
        (self.count.load(SeqCst) == 0).then_some(())
    }

    pub(crate) fn wait(&self) {
        self.signal.wait(|| self.look());
    }

    pub(crate) fn wait_in_place(&self, limit: Duration) {
        self.signal.wait_in_place(limit, || self.look());
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        if self.0.count.fetch_sub(1, SeqCst) == 1 {
            self.0.signal.notify();
        }
    }
}
