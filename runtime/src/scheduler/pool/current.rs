//! The calling thread's tie to a runtime.
//!
//! A thread is *attached* while it has a [`Worker`], and *active* while it also holds a slot. A
//! thread that is blocked, or inside `blocking`, is attached but not active.
#![allow(unsafe_code)]

use std::borrow::Cow;
use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::{Arc, OnceLock};

use crate::base::shim::local;
use crate::observe::hooks;
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::config::Config;
use crate::scheduler::pool::error::BuildError;
use crate::scheduler::pool::task::context;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::pool::worker::away::Away;
use crate::scheduler::tree::node::Link;
use crate::scheduler::tree::panic::PanicHandler;
use crate::scheduler::work::forks::Forks;

local! { static ATTACHED: Cell<Option<NonNull<Worker>>> = Cell::new(None); }
local! {
    /// The attached worker's forks while it is active.
    static ACTIVE: Cell<Option<NonNull<Forks>>> = Cell::new(None);
}
local! {
    /// The same, unless the running code is being measured: all that `join` needs, in one load.
    static FAST: Cell<Option<NonNull<Forks>>> = Cell::new(None);
}

#[inline(always)]
pub(in crate::scheduler) fn fast_forks() -> Option<NonNull<Forks>> {
    FAST.with(Cell::get)
}

#[inline]
pub(crate) fn refresh_fast_forks() {
    FAST.with(|fast| fast.set(active_forks().filter(|_| !hooks::is_on())));
}

#[inline(always)]
pub(in crate::scheduler) fn active_forks() -> Option<NonNull<Forks>> {
    ACTIVE.with(Cell::get)
}

pub(in crate::scheduler) fn set_active(forks: Option<&Forks>) {
    ACTIVE.with(|active| active.set(forks.map(NonNull::from)));
    refresh_fast_forks();
}

#[inline(always)]
pub(crate) fn with_attached<R>(code: impl FnOnce(Option<&Worker>) -> R) -> R {
    // SAFETY: `Pool::attach` keeps the worker until all calls made inside it have returned.
    code(
        ATTACHED
            .with(Cell::get)
            .map(|worker| unsafe { worker.as_ref() }),
    )
}

#[inline(always)]
pub(crate) fn with_active<R>(code: impl FnOnce(Option<&Worker>) -> R) -> R {
    with_attached(|worker| code(worker.filter(|_| active_forks().is_some())))
}

/// Like [`with_active`], but gives no worker to code that is being measured.
#[inline(always)]
pub(in crate::scheduler) fn with_fast<R>(code: impl FnOnce(Option<&Worker>) -> R) -> R {
    with_attached(|worker| code(worker.filter(|_| fast_forks().is_some())))
}

/// Gives `code` the calling task's runtime, or else the global one.
#[inline]
pub(crate) fn with_pool<R>(code: impl FnOnce(&Pool) -> R) -> R {
    with_attached(|worker| match worker {
        Some(worker) => code(worker.pool()),
        None => code(&global()),
    })
}

/// Runs `code` with a slot in the calling task's runtime, or else in the global one.
#[inline]
pub(crate) fn with_slot<R>(code: impl FnOnce(&Worker) -> R) -> R {
    with_active(|worker| match worker {
        Some(worker) => code(worker),
        None => erased(enter_current, code),
    })
}

#[cold]
fn enter_current(code: &mut dyn FnMut(&Worker)) {
    with_pool(|pool| pool.enter_erased(code));
}

/// Passes `code` through a function that is compiled once, and not for each `join` and loop.
#[inline(always)]
pub(in crate::scheduler) fn erased<R>(
    through: impl FnOnce(&mut dyn FnMut(&Worker)),
    code: impl FnOnce(&Worker) -> R,
) -> R {
    let (mut code, mut result) = (Some(code), None);
    through(&mut |worker| result = code.take().map(|code| code(worker)));
    result.expect("the code is called once")
}

/// Runs `code` attached to the calling task's runtime, or else to the global one.
pub(crate) fn with_worker<R>(code: impl FnOnce(&Worker) -> R) -> R {
    with_attached(|worker| match worker {
        Some(worker) => code(worker),
        None => global().attach(false, |worker| worker.come_in(|| code(worker))),
    })
}

pub(crate) fn panic_handler() -> PanicHandler {
    with_attached(|worker| {
        worker
            .map(|worker| worker.pool().panic_handler().clone())
            .unwrap_or_default()
    })
}

static GLOBAL: OnceLock<Arc<Pool>> = OnceLock::new();

/// The global runtime, started if need be. A failure is not remembered.
pub(crate) fn try_global() -> Result<Cow<'static, Arc<Pool>>, BuildError> {
    global_or(|| Pool::start(Config::default()))
}

/// The same if `start` makes it. Each run of a simulation has its own.
pub(crate) fn global_or(
    start: impl FnOnce() -> Result<Arc<Pool>, BuildError>,
) -> Result<Cow<'static, Arc<Pool>>, BuildError> {
    static STARTING: std::sync::Mutex<()> = std::sync::Mutex::new(());
    #[cfg(feature = "sim")]
    if let Some(runtimes) = crate::scheduler::pool::simulated::Runtimes::current() {
        return runtimes.global_or(start).map(Cow::Owned);
    }
    if let Some(pool) = GLOBAL.get() {
        return Ok(Cow::Borrowed(pool));
    }
    let _starting = STARTING.lock();
    match GLOBAL.get() {
        Some(pool) => Ok(pool),
        None => start().map(|pool| GLOBAL.get_or_init(|| pool)),
    }
    .map(Cow::Borrowed)
}

/// Runs `code` where it finds the I/O driver of its runtime, or else that of the global one.
pub(crate) fn with_io<R>(code: impl FnOnce() -> R) -> R {
    match GLOBAL.get().filter(|_| with_attached(|it| it.is_none())) {
        Some(pool) => pool.config.with_io(code),
        None => code(),
    }
}

pub(crate) fn global() -> Cow<'static, Arc<Pool>> {
    crate::base::fork::check();
    try_global().unwrap_or_else(|error| panic!("workspan's global runtime cannot start: {error}"))
}

impl Worker {
    /// Runs the code of a thread from outside any runtime, with its priority and context.
    fn come_in<R>(&self, code: impl FnOnce() -> R) -> R {
        self.at_outside_priority(|| context::bring_in(code))
    }
}

impl Pool {
    /// Gives `code` the calling thread's worker if that holds a slot in this runtime.
    #[inline]
    pub(in crate::scheduler) fn with_own_worker<R>(
        &self,
        code: impl FnOnce(Option<&Worker>) -> R,
    ) -> R {
        with_active(|worker| code(worker.filter(|worker| worker.serves(self))))
    }

    /// Runs `code` on the calling thread, with a slot in this runtime. A caller never queues for
    /// one: if none is free, a worker stands down at its next task boundary.
    pub(crate) fn enter<R>(&self, code: impl FnOnce(&Worker) -> R) -> R {
        erased(|code| self.enter_erased(code), code)
    }

    fn enter_erased(&self, code: &mut dyn FnMut(&Worker)) {
        struct Leave<'a>(&'a Worker);

        impl Drop for Leave<'_> {
            fn drop(&mut self) {
                self.0.leave_slot_firmly();
            }
        }

        let mut with_slot = |worker: &Worker| {
            let _leave = active_forks().is_none().then(|| {
                worker.take_slot();
                Leave(worker)
            });
            code(worker)
        };
        with_attached(|outer| match outer {
            Some(worker) if worker.serves(self) => with_slot(worker),
            _ => {
                // Cancellation reaches from the caller's runtime into this one.
                let top = outer.map_or(Link::NONE, Worker::shared_top);
                // SAFETY: the path is shared, and the caller stays under it.
                let inside = |worker: &Worker| unsafe {
                    worker.under_link(top, || match outer {
                        Some(_) => with_slot(worker),
                        None => worker.come_in(|| with_slot(worker)),
                    })
                };
                Away::outside(outer, || self.attach(false, inside))
            }
        })
    }

    /// Runs `code` attached to this runtime. The thread must not be active.
    pub(in crate::scheduler) fn attach<R>(
        &self,
        is_pool_thread: bool,
        code: impl FnOnce(&Worker) -> R,
    ) -> R {
        struct Detach<'a> {
            pool: &'a Pool,
            worker: NonNull<Worker>,
            outer: Option<NonNull<Worker>>,
        }

        impl Drop for Detach<'_> {
            fn drop(&mut self) {
                ATTACHED.with(|attached| attached.set(self.outer));
                // SAFETY: the box was leaked below, and nothing refers to the worker any more.
                self.pool
                    .unused
                    .push(unsafe { Box::from_raw(self.worker.as_ptr()) });
            }
        }

        crate::base::fork::check();
        // SAFETY: the worker is used here, while the pool is borrowed, and is dropped with it.
        let worker = self
            .unused
            .pop()
            .unwrap_or_else(|| Box::new(unsafe { Worker::new(self) }));
        worker.adopt(is_pool_thread);
        let worker = NonNull::from(Box::leak(worker));
        let _detach = Detach {
            pool: self,
            worker,
            outer: ATTACHED.with(|attached| attached.replace(Some(worker))),
        };
        // SAFETY: the worker lives until `_detach` is dropped.
        let worker = unsafe { worker.as_ref() };
        self.config.with_io(|| code(worker))
    }
}
