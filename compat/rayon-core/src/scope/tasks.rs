//! The tasks of one scope.
#![allow(unsafe_code)]

use std::any::Any;
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::broadcast::{BroadcastContext, Part};
use crate::index::{self, Indices};
use crate::registry::{Job, Target};
use crate::signal::{Latch, lock};

/// What waits for the tasks.
enum Host {
    /// A `finish`, for a caller that is in the runtime. The pointer is set before the body runs.
    Finish(AtomicPtr<()>),
    /// A latch, for one that must leave the work to the runtime's threads.
    Latch(Arc<Latch>, Target),
}

type Queued<'scope> = Box<dyn FnOnce(&Tasks<'scope>) + Send + 'scope>;

/// It stays in place until its host has waited for every task, and `'scope` outlives it.
pub(crate) struct Tasks<'scope> {
    host: Host,
    workers: usize,
    /// The runtime's indices, if the owner holds one. All tasks are then queued, and each thread that
    /// has an index runs them until none is left. So the owner waits only for tasks that have one.
    indices: Option<Arc<Indices>>,
    /// Those, and tasks that must start in order. The host has a task for each.
    queue: Mutex<VecDeque<Queued<'scope>>>,
    first_panic: Mutex<Option<Box<dyn Any + Send>>>,
    invariance: PhantomData<fn(&'scope ()) -> &'scope ()>,
}

impl<'scope> Tasks<'scope> {
    #[inline]
    fn new(host: Host, workers: usize, indices: Option<Arc<Indices>>) -> Self {
        Self {
            host,
            workers,
            indices,
            queue: Mutex::default(),
            first_panic: Mutex::default(),
            invariance: PhantomData,
        }
    }

    /// Runs `body` and its tasks in the calling code's runtime, and takes part in them.
    #[inline]
    pub(crate) fn within<R>(body: impl FnOnce(&Self) -> R) -> R {
        index::with_held(|indices| {
            let tasks = Self::new(
                Host::Finish(AtomicPtr::default()),
                workspan::workers(),
                indices,
            );
            // It is taken back after the `finish` has waited.
            let mut _reservation = None;
            let result = workspan::finish(|scope| {
                if let Host::Finish(host) = &tasks.host {
                    host.store(std::ptr::from_ref(scope).cast_mut().cast(), Relaxed);
                }
                let result = tasks.keep(index::run(|| body(&tasks)));
                if tasks.indices.is_some() {
                    tasks.run_queued();
                    _reservation = Some(index::reserve());
                }
                result
            });
            tasks.conclude(result)
        })
    }

    /// Runs `body` here and its tasks on the threads of `target`.
    pub(crate) fn beside<R>(target: &Target, body: impl FnOnce(&Self) -> R) -> R {
        let latch = Arc::<Latch>::default();
        let tasks = Self::new(
            Host::Latch(latch.clone(), target.clone()),
            target.registry.workers,
            None,
        );
        let result = tasks.keep(catch_unwind(AssertUnwindSafe(|| body(&tasks))));
        let _loan = index::lend();
        latch.wait();
        tasks.conclude(result)
    }

    /// Keeps the first panic. It never unwinds: a later one whose drop panics is leaked.
    #[inline]
    fn keep<R>(&self, result: thread::Result<R>) -> Option<R> {
        result.map_err(|payload| self.keep_panic(payload)).ok()
    }

    #[cold]
    fn keep_panic(&self, payload: Box<dyn Any + Send>) {
        let mut first = lock(&self.first_panic);
        if first.is_none() {
            *first = Some(payload);
        } else {
            drop(first);
            std::mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
        }
    }

    #[inline]
    fn conclude<R>(mut self, result: Option<R>) -> R {
        match self.first_panic.get_mut().map(Option::take) {
            Ok(Some(payload)) => resume_unwind(payload),
            _ => result.expect("a body without a result has panicked"),
        }
    }

    /// Has the host run `task`, which never unwinds.
    #[inline]
    fn start(&self, task: impl FnOnce(&Self) + Send + 'scope) {
        // SAFETY: the host waits for the task before `self` moves or ends.
        let this: &'scope Self = unsafe { &*std::ptr::from_ref(self) };
        match &self.host {
            Host::Finish(host) => {
                let host = host.load(Relaxed).cast::<workspan::Scope<'scope, 'scope>>();
                // SAFETY: only the body and the tasks of that `finish` can reach `self`, and what they
                // borrow for `'scope` outlives it.
                unsafe { &*host }.spawn(move |_| task(this));
            }
            Host::Latch(latch, target) => {
                let job: Box<dyn FnOnce() + Send + 'scope> = Box::new(move || task(this));
                // SAFETY: the latch stays shut until the job has run or been dropped, since the fields
                // of a tuple are dropped in order.
                let held = (
                    unsafe { std::mem::transmute::<Box<dyn FnOnce() + Send + 'scope>, Job>(job) },
                    latch.hold(),
                );
                let run = move || {
                    let (job, _hold) = { held };
                    job();
                };
                target.handle.spawn(run).detach();
            }
        }
    }

    #[inline]
    fn run(&self, task: impl FnOnce(&Self)) {
        self.keep(index::run(|| task(self)));
    }

    #[inline]
    pub(crate) fn spawn(&self, task: impl FnOnce(&Self) + Send + 'scope) {
        match self.indices {
            None => self.start(|this| this.run(task)),
            Some(_) => self.enqueue(Box::new(task), VecDeque::push_front),
        }
    }

    pub(crate) fn spawn_fifo(&self, task: impl FnOnce(&Self) + Send + 'scope) {
        self.enqueue(Box::new(task), VecDeque::push_back);
    }

    fn enqueue(
        &self,
        task: Queued<'scope>,
        push: fn(&mut VecDeque<Queued<'scope>>, Queued<'scope>),
    ) {
        push(&mut lock(&self.queue), task);
        self.start(|this| match &this.indices {
            None => _ = this.run_next(),
            Some(indices) => this.run(|this| this.run_with_index(indices)),
        });
    }

    /// Says whether there was one.
    fn run_next(&self) -> bool {
        let mut queue = lock(&self.queue);
        let (task, was_last) = (queue.pop_front(), queue.is_empty());
        drop(queue);
        if let Some(indices) = self.indices.as_ref().filter(|_| was_last && task.is_some()) {
            indices.signal.notify();
        }
        task.map(|task| self.run(task)).is_some()
    }

    fn run_queued(&self) {
        while self.run_next() {}
    }

    /// Runs the queued tasks once this thread has an index, unless others have run them by then.
    fn run_with_index(&self, indices: &Arc<Indices>) {
        let look = || match lock(&self.queue).is_empty() {
            true => Some(None),
            false => indices.try_take(None).map(Some),
        };
        if index::held().is_some() || indices.signal.wait(look).map(|it| it.keep()).is_some() {
            self.run_queued();
        }
    }

    pub(crate) fn spawn_broadcast(
        &self,
        task: impl Fn(&Self, BroadcastContext<'_>) + Send + Sync + 'scope,
    ) {
        let (task, parts) = (Arc::new(task), Part::all(self.workers));
        for part in parts {
            let task = task.clone();
            self.start(move |this| {
                this.keep(part.run(move |context| task(this, context)));
            });
        }
    }
}
