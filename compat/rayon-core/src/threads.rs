//! A pool's threads, with the names, stacks and handlers that its builder has chosen.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::{fmt, io, thread};

use crate::registry::{Job, PanicHandler, report};

/// That of workspan's own threads.
const STACK_SIZE: usize = 8 << 20;

pub(crate) type Handler = Box<dyn Fn(usize) + Send + Sync>;

/// What all threads of a pool have in common.
#[derive(Default)]
pub(crate) struct Setup {
    pub(crate) stack_size: Option<usize>,
    pub(crate) on_start: Option<Handler>,
    pub(crate) on_exit: Option<Handler>,
    pub(crate) on_panic: Option<PanicHandler>,
}

/// All that a thread does for its runtime.
pub(crate) struct Work {
    job: Option<Job>,
    /// Whether the runtime counts on the thread, so that the work must be done somewhere.
    is_promised: bool,
}

impl Work {
    pub(crate) fn new(job: Job, is_promised: bool) -> Self {
        let job = Some(job);
        Self { job, is_promised }
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        if let Some(job) = self.job.take().filter(|_| self.is_promised) {
            // If the system refuses this too, the runtime's other threads are never told to end.
            _ = thread::Builder::new().stack_size(STACK_SIZE).spawn(job);
        }
    }
}

/// A thread that a [`spawn_handler`](crate::ThreadPoolBuilder::spawn_handler) is to start.
pub struct ThreadBuilder {
    pub(crate) index: usize,
    pub(crate) name: Option<String>,
    pub(crate) setup: Arc<Setup>,
    pub(crate) work: Work,
}

impl ThreadBuilder {
    /// The thread's number, from zero.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The name that the builder has chosen for it.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The stack size that the builder has chosen.
    pub fn stack_size(&self) -> Option<usize> {
        self.setup.stack_size
    }

    /// Serves the pool on the calling thread, until the pool has ended.
    pub fn run(mut self) {
        self.call(self.setup.on_start.as_ref());
        self.work.job.take().into_iter().for_each(|job| job());
        self.call(self.setup.on_exit.as_ref());
    }

    fn call(&self, handler: Option<&Handler>) {
        let call = || handler.into_iter().for_each(|handler| handler(self.index));
        if let Err(payload) = catch_unwind(AssertUnwindSafe(call)) {
            report(self.setup.on_panic.as_ref(), payload);
        }
    }

    pub(crate) fn settings(&self) -> thread::Builder {
        let builder = thread::Builder::new().stack_size(self.stack_size().unwrap_or(STACK_SIZE));
        match self.name.clone() {
            Some(name) => builder.name(name),
            None => builder,
        }
    }
}

impl fmt::Debug for ThreadBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadBuilder")
            .field("index", &self.index)
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

/// How a builder starts its threads. Users cannot name it.
pub trait ThreadSpawn {
    /// Whether a thread that `std` starts is as good.
    const IS_PLAIN: bool;

    fn spawn(&mut self, thread: ThreadBuilder) -> io::Result<()>;
}

#[derive(Debug, Default)]
pub struct DefaultSpawn;

impl ThreadSpawn for DefaultSpawn {
    const IS_PLAIN: bool = true;

    fn spawn(&mut self, thread: ThreadBuilder) -> io::Result<()> {
        thread.settings().spawn(|| thread.run()).map(drop)
    }
}

#[derive(Debug)]
pub struct CustomSpawn<F>(pub(crate) F);

impl<F: FnMut(ThreadBuilder) -> io::Result<()>> ThreadSpawn for CustomSpawn<F> {
    const IS_PLAIN: bool = false;

    fn spawn(&mut self, thread: ThreadBuilder) -> io::Result<()> {
        self.0(thread)
    }
}
