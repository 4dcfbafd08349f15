//! Foreign waits as tasks.
//!
//! Whoever awaits such a call needs a slot to notice its time-out. So the calls that get no spare
//! thread leave one slot free, and queue as futures. The first in the queue keeps asking for a
//! thread, since any blocked task may give one back.

use std::future::pending;
use std::panic::Location;
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::spawn::Task;
use super::time::sleep_async;
use crate::base::lock::{Lock, new_lock};
use crate::base::on_drop::OnDrop;
use crate::base::shim::per_run;
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::current;
use crate::scheduler::pool::task::cell::JoinHandle;
use crate::scheduler::pool::task::failure::is_cancelled;
use crate::sync::FairMutex;
use crate::wait::Caller;
use crate::wait::block::call_out;

/// How soon the first call in the queue asks for a thread again.
const RETRY: Duration = Duration::from_millis(1);

/// Runs a call that waits outside workspan as a task, so that a future can await it.
///
/// The call never runs on a thread that waits for it, so that wait can be timed out or cancelled.
/// A call that has started then runs on.
///
/// At the thread limit, calls run on all workers but one, and the others queue without a thread.
/// A runtime's only worker runs a call only if no other is in progress.
///
/// ```
/// let call = workspan::blocking_async(|| std::fs::metadata(".").is_ok());
/// assert!(workspan::block_on(call)?);
/// # Ok::<(), workspan::TaskError>(())
/// ```
#[track_caller]
pub fn blocking_async<T: Send + 'static>(call: impl FnOnce() -> T + Send + 'static) -> Task<T> {
    let at = Location::caller();
    current::with_pool(|pool| {
        let run = Calls::of(pool).run(at, call);
        Task::start_by(at, |poller| JoinHandle::spawn_apart(pool, run, poller))
    })
}

per_run! {
    /// The runtimes that have unfinished calls, by the address of their pools.
    static RUNTIMES: Lock<Vec<(usize, Weak<Calls>)>> = new_lock(Vec::new());
}

/// The unfinished calls of one runtime.
struct Calls {
    workers: usize,
    running: Lock<Running>,
    queue: FairMutex<()>,
}

#[derive(Default)]
struct Running {
    all: usize,
    in_slots: usize,
}

impl Calls {
    fn of(pool: &Pool) -> Arc<Self> {
        let (address, mut runtimes) = (std::ptr::from_ref(pool).addr(), RUNTIMES.lock());
        let mut known = runtimes.iter().filter(|(other, _)| *other == address);
        known.find_map(|(_, it)| it.upgrade()).unwrap_or_else(|| {
            let calls = Arc::new(Self {
                workers: pool.workers(),
                running: new_lock(Running::default()),
                queue: FairMutex::new(()),
            });
            runtimes.retain(|(_, calls)| calls.strong_count() > 0);
            runtimes.push((address, Arc::downgrade(&calls)));
            calls
        })
    }

    async fn run<T>(self: Arc<Self>, at: Caller, call: impl FnOnce() -> T) -> T {
        let (mut call, mut head, mut can_wait) = (Some(call), None, true);
        loop {
            let result = call_out(at, |left| {
                let _running = self.admit(left.is_err(), can_wait)?;
                head = None;
                call.take().map(|call| call())
            });
            if let Some(result) = result {
                return result;
            }
            if head.is_none() {
                head = Some(self.queue.lock_async().await);
            } else {
                can_wait = sleep_async(RETRY).await.is_ok();
            }
            if is_cancelled() {
                // The task is dropped here, like one that has not started.
                pending::<()>().await;
            }
        }
    }

    /// Counts a call as running for as long as the guard lives, unless it had better wait.
    fn admit(&self, keeps_slot: bool, can_wait: bool) -> Option<OnDrop<impl FnOnce()>> {
        let (mut running, slots) = (self.running.lock(), usize::from(keeps_slot));
        if keeps_slot && can_wait && running.all > 0 && running.in_slots + 1 >= self.workers {
            return None;
        }
        running.all += 1;
        running.in_slots += slots;
        Some(OnDrop::new(move || {
            let mut running = self.running.lock();
            running.all -= 1;
            running.in_slots -= slots;
        }))
    }
}
