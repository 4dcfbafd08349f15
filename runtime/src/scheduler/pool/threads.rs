//! Starting and joining a runtime's threads.
//!
//! As many threads as there are slots are always free to take work. A thread that is about to
//! block first makes sure of its stand-in, so a refusal by the system becomes that wait's error.
//! A [wide](Pool::is_wide) runtime does so only for [`WINDOW`] of its slots, and starts the other
//! stand-ins when there is work for them.

use std::cell::Cell;
use std::io;
use std::sync::Arc;
use std::time::Instant;

use crate::base::lock::LockGuard;
use crate::base::shim::{self, thread};
use crate::scheduler::policy::limits::{RETRY_THREAD, WINDOW};
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::config::Hook;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::pool::extras::Extras;
use crate::scheduler::pool::headcount::Heads;
use crate::scheduler::pool::sleepers::Call;
use crate::scheduler::pool::slots::SlotState;
use crate::scheduler::tree::panic::catch;

/// What changes only with the number of threads fixed.
#[derive(Default)]
pub(in crate::scheduler) struct ThreadList {
    pub(in crate::scheduler) extras: Extras,
    /// The system has refused a searcher, and is not asked for another before this time.
    retry_at: Option<Instant>,
}

impl Pool {
    /// Starts the stand-ins that may not wait until there is work.
    pub(in crate::scheduler) fn top_up(&self) -> io::Result<()> {
        self.top_up_to(self.workers().min(WINDOW))
    }

    pub(super) fn top_up_to(&self, present: usize) -> io::Result<()> {
        let is_short = || self.headcount.get().present() < present;
        while is_short() {
            let thread_list = self.thread_list.lock();
            if is_short() {
                self.add_thread(thread_list, None)?;
            }
        }
        Ok(())
    }

    pub(in crate::scheduler) fn add_thread(
        &self,
        thread_list: LockGuard<'_, ThreadList>,
        call: Option<Call>,
    ) -> io::Result<()> {
        self.headcount.add_thread();
        drop(thread_list);
        self.start_thread(call).inspect_err(|_| {
            let thread_list = self.thread_list.lock();
            self.headcount.remove_threads(1);
            drop(thread_list);
            // A shutdown may have been waiting for this thread to fall asleep.
            self.close_if_idle();
        })
    }

    /// Starts a stand-in that was left until there is work, as a searcher if `allows` that.
    pub(super) fn start_searcher(&self, allows: impl Fn(SlotState) -> bool) {
        let is_short = || self.headcount.get().present() < self.workers();
        if !self.is_wide() || !is_short() {
            return;
        }
        let thread_list = self.thread_list.lock();
        let is_due = is_short()
            && thread_list.retry_at.is_none()
            && self
                .slots
                .start_searching_if(|it| allows(it) && !it.is_closed());
        if is_due && self.add_thread(thread_list, Some(Call::Search)).is_err() {
            self.thread_list.lock().retry_at = Some(shim::now() + RETRY_THREAD);
            self.slots.stop_searching();
            self.monitor.wake();
            // A thread that fell asleep meanwhile has left the work to this searcher.
            self.wake_searcher();
        }
    }

    /// For the monitor: asks again for a searcher that the system has refused, or says when to.
    pub(super) fn retry_searcher(&self) -> Option<Instant> {
        let mut thread_list = self.thread_list.lock();
        if thread_list.retry_at? > shim::now() {
            return thread_list.retry_at;
        }
        thread_list.retry_at = None;
        drop(thread_list);
        self.hand_on();
        None
    }

    /// Says whether one more thread may block.
    pub(in crate::scheduler) fn check_thread_limit(&self, heads: Heads) -> Result<(), WaitError> {
        let max_threads = self.max_threads;
        match heads.away + self.workers() < max_threads {
            true => Ok(()),
            false => Err(WaitError::ThreadLimit { max_threads }),
        }
    }

    /// Counts the calling thread as blocked, if a stand-in can be had within the limit.
    pub(in crate::scheduler) fn find_stand_in(&self) -> Result<(), WaitError> {
        self.check_thread_limit(self.headcount.add_away(1))
            .and_then(|()| self.top_up().map_err(|cause| WaitError::refused(&cause)))
            .inspect_err(|_| self.headcount.remove_away(1))
    }

    fn start_thread(&self, call: Option<Call>) -> io::Result<()> {
        crate::scheduler::pool::process::check_room(
            self.workers(),
            self.config.stack_size,
            || self.headcount.get().threads,
        )?;
        let index = self.counters.next_thread_index();
        let pool = self.share();
        if let Some(spawner) = &self.config.spawner {
            return spawner(index, Box::new(move || pool.thread_main(call)))
                .inspect_err(|_| self.counters.thread_refused());
        }
        let name = catch(|| (self.config.thread_name)(index)).map_err(|payload| {
            self.panic_handler().report(payload);
            io::Error::other("the function that names threads panicked")
        })?;
        let builder = thread::Builder::new()
            .name(name.replace('\0', ""))
            .stack_size(self.config.stack_size);
        let handle = builder
            .spawn(move || pool.thread_main(call))
            .inspect_err(|_| self.counters.thread_refused())?;
        self.handles.lock().push(handle);
        Ok(())
    }

    pub(in crate::scheduler) fn start_monitor(&self) -> io::Result<()> {
        if !shim::MODEL {
            let (pool, builder) = (self.share(), thread::Builder::new());
            let handle = builder.name("workspan-monitor".into()).spawn(move || {
                THREAD_OF.with(|it| it.set(Arc::as_ptr(&pool).addr()));
                pool.run_monitor();
            })?;
            self.handles.lock().push(handle);
        }
        Ok(())
    }

    fn thread_main(&self, call: Option<Call>) {
        let run_hook = |hook: &Option<Hook>| {
            hook.iter()
                .for_each(|hook| self.panic_handler().guard(|| hook()));
        };
        THREAD_OF.with(|pool| pool.set(std::ptr::from_ref(self).addr()));
        run_hook(&self.config.on_thread_start);
        self.attach(true, |worker| worker.run(call));
        if self.slots.state().is_closed() {
            self.abandon_injected();
        }
        run_hook(&self.config.on_thread_stop);
        // Joining frees the stacks of spare threads that ended earlier.
        let ended: Vec<_> = self
            .handles
            .lock()
            .extract_if(.., |handle| shim::has_ended(handle))
            .collect();
        ended.into_iter().for_each(|handle| _ = handle.join());
    }

    /// Whether this runtime started the calling thread.
    pub(in crate::scheduler) fn owns_this_thread(&self) -> bool {
        THREAD_OF.with(Cell::get) == std::ptr::from_ref(self).addr()
    }

    /// Waits until all threads have ended, with their thread-local destructors.
    pub(in crate::scheduler) fn join_threads(&self) {
        let next = || self.handles.lock().pop();
        while let Some(handle) = next() {
            _ = handle.join();
        }
        self.timers.join();
        self.detector.iter().for_each(|detector| detector.join());
    }
}

shim::local! {
    /// The address of the pool that started this thread.
    static THREAD_OF: Cell<usize> = Cell::new(0);
}
