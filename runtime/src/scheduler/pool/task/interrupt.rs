//! Letting a cancellation from outside cut loops and `finish`es short.
//!
//! A construct inside [`interruptible`] watches that call's node. If the node or one above it is
//! cancelled, the construct gives up as it would after a panic, and unwinds to the call.
#![allow(unsafe_code)]

use std::panic::resume_unwind;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Wake, Waker};

use crate::base::lock::{Lock, new_lock};
use crate::base::rare::Rare;
use crate::base::shim::{MODEL, per_run};
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::pool::task::failure::{Onset, is_cancelled};
use crate::scheduler::pool::task::region::Region;
use crate::scheduler::pool::task::scope::CancelScope;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::cancel::Watch;
use crate::scheduler::tree::node::{Link, Node};
use crate::scheduler::tree::panic::{catch, is_given_up};

per_run! { static IS_USED: AtomicBool = AtomicBool::new(false); }

struct Interruptible;

/// Runs `code`, and ends it early if the calling code is cancelled.
///
/// Elsewhere a cancellation fails waits but skips no work. In here it also stops every loop, parallel
/// iterator and `finish`: they start no more items or tasks, wait for those that run, and then
/// unwind to this call as after a panic, without calling the panic hook. So no item needs to ask
/// [`is_cancelled`](crate::is_cancelled), and no partial result is ever seen.
///
/// A plain `join`, a sort and a task from [`spawn`](crate::spawn) run on. With `panic = "abort"`
/// nothing is cut short. The unwinding poisons any `std` mutex that is held across a loop. A destructor
/// in here may run a loop or a `finish`, but not inside a `join`: on another thread that would be
/// stopped too, and a second unwinding aborts the process.
///
/// # Errors
///
/// [`WaitError::Cancelled`] if the calling code has been cancelled by the time `code` ends.
///
/// ```
/// use workspan::{CancelToken, WaitError, interruptible, prelude::*};
///
/// let token = CancelToken::new();
/// let endless = || (0..u64::MAX).into_par_iter().for_each(|n| if n == 1000 { token.cancel() });
/// assert_eq!(token.run(|| interruptible(endless)), Err(WaitError::Cancelled));
/// ```
pub fn interruptible<T>(code: impl FnOnce() -> T) -> Result<T, WaitError> {
    if cfg!(panic = "unwind") && !IS_USED.load(Relaxed) {
        IS_USED.store(true, Relaxed);
    }
    current::with_worker(
        |_| match catch(|| CancelScope::new(Interruptible).enter(code)) {
            Ok(value) if !is_cancelled() => Ok(value),
            Err(payload) if !is_given_up(&payload) => resume_unwind(payload),
            _ => {
                Onset::forget();
                Err(WaitError::Cancelled)
            }
        },
    )
}

/// A wake-up may come after its watch has ended, so it finds the region and its scope only under this lock.
struct Target(Lock<Option<(NonNull<Region>, Link)>>);

// SAFETY: a `Region` is `Sync`, and the pointer is followed only under the lock.
unsafe impl Send for Target {}
// SAFETY: likewise.
unsafe impl Sync for Target {}

impl Wake for Target {
    fn wake(self: Arc<Self>) {
        let target = self.0.lock();
        // SAFETY: the `Interruption` takes the pointers away, under this lock, before its region ends.
        unsafe {
            // A loan of priority wakes watchers too.
            if let Some((region, scope)) = *target
                && scope.path().any(Node::is_cancelled)
            {
                region.as_ref().give_up();
            }
        }
    }
}

/// While this lives, a cancellation from outside makes a region give up.
pub(super) struct Interruption {
    target: Arc<Target>,
    _watch: Watch,
}

impl Interruption {
    /// # Safety
    ///
    /// The thread runs under `region`, and drops the result before it leaves that.
    #[inline(always)]
    pub(super) unsafe fn of(region: &Region, worker: &Worker) -> Rare<Self> {
        // Relaxed: work inside `interruptible` is handed over after the flag is set.
        match !MODEL && IS_USED.load(Relaxed) {
            // SAFETY: by the caller.
            true => unsafe { Self::watch(region, worker) },
            false => Rare::EMPTY,
        }
    }

    #[cold]
    #[inline(never)]
    unsafe fn watch(region: &Region, worker: &Worker) -> Rare<Self> {
        // A construct in a destructor must not add a second unwinding.
        let is_last = |node: &Node| node.is_task() || node.is_cleanup();
        // SAFETY: the thread runs under this path.
        let scope = unsafe { CancelScope::<Interruptible>::find(Link::to(region.node()), is_last) };
        let Some(link) = scope.map(|scope| Link::to(scope.node())) else {
            return Rare::EMPTY;
        };
        let target = Arc::new(Target(new_lock(Some((region.into(), link)))));
        let waker = Waker::from(target.clone());
        // SAFETY: the path is shared and outlives the region.
        let _watch = unsafe { Watch::new(link, waker.clone(), worker.seat_number()) };
        waker.wake();
        Rare::new(Self { target, _watch })
    }
}

impl Drop for Interruption {
    fn drop(&mut self) {
        *self.target.0.lock() = None;
    }
}
