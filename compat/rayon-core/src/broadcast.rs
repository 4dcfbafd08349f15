//! Running a closure once for each index, each time on another thread.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use crate::index::{self, State};
use crate::registry::Target;
use crate::scope::in_place;
use crate::signal::{Hold, Latch, lock};

/// How long a part that has ended keeps its worker, so that the other parts go to the other workers
/// and not to its stand-in.
const PATIENCE: Duration = Duration::from_millis(20);

/// What a part of a [`broadcast`] knows of itself.
#[derive(Debug)]
pub struct BroadcastContext<'a> {
    index: usize,
    threads: usize,
    /// It speaks of one thread, and so is neither `Send` nor `Sync`.
    thread: PhantomData<&'a *mut ()>,
}

impl BroadcastContext<'_> {
    /// The part's index, which is also its [`current_thread_index`](crate::current_thread_index).
    pub fn index(&self) -> usize {
        // It is the same number, and from here on no other thread has it.
        crate::current_thread_index();
        self.index
    }

    /// How many parts there are.
    pub fn num_threads(&self) -> usize {
        self.threads
    }
}

pub(crate) struct Part {
    index: usize,
    threads: usize,
    all_started: Arc<Latch>,
    unstarted: Hold,
}

impl Part {
    pub(crate) fn all(threads: usize) -> Vec<Self> {
        let all_started = Arc::<Latch>::default();
        let part = |index| Self {
            index,
            threads,
            all_started: all_started.clone(),
            unstarted: all_started.hold(),
        };
        (0..threads).map(part).collect()
    }

    /// Returns once all parts have started, so that this thread runs no second one.
    pub(crate) fn run(self, op: impl FnOnce(BroadcastContext<'_>)) -> thread::Result<()> {
        let (index, threads, thread) = (self.index, self.threads, PhantomData);
        drop(self.unstarted);
        let result = index::run_as(index, || {
            op(BroadcastContext {
                index,
                threads,
                thread,
            })
        });
        self.all_started.wait_in_place(PATIENCE);
        self.all_started.wait();
        result
    }
}

impl Target {
    pub(crate) fn broadcast<R: Send>(
        &self,
        op: impl Fn(BroadcastContext<'_>) -> R + Sync,
    ) -> Vec<R> {
        self.registry.has_special_threads.store(true, Relaxed);
        // A closure may be one of those parts.
        if index::state() == State::Outside {
            self.registry.broadcasts.wait();
        }
        let results = Vec::from_iter((0..self.registry.workers).map(|_| Mutex::new(None)));
        in_place(self, |tasks| {
            tasks.spawn_broadcast(|_, context| {
                let place = &results[context.index];
                let result = op(context);
                *lock(place) = Some(result);
            });
        });
        let take = |result: &Mutex<Option<R>>| lock(result).take().expect("every part has run");
        results.iter().map(take).collect()
    }

    pub(crate) fn spawn_broadcast(
        &self,
        op: impl Fn(BroadcastContext<'_>) + Send + Sync + 'static,
    ) {
        self.registry.has_special_threads.store(true, Relaxed);
        let op = Arc::new(op);
        for part in Part::all(self.registry.workers) {
            let (op, running) = (op.clone(), self.registry.broadcasts.hold());
            self.detach(move || {
                let _running = running;
                part.run(move |context| op(context))
            });
        }
    }
}

/// Calls `op` once for each thread index, on as many different threads, and gives the results by index.
///
/// Those are the pool's workers if it is idle. A spare thread that starts later has seen no broadcast,
/// so set thread-locals up in a [`start_handler`](crate::ThreadPoolBuilder::start_handler).
///
/// ```
/// let indices = rayon_core::broadcast(|context| context.index());
/// assert!(indices.into_iter().eq(0..rayon_core::current_num_threads()));
/// ```
pub fn broadcast<OP, R>(op: OP) -> Vec<R>
where
    OP: Fn(BroadcastContext<'_>) -> R + Sync,
    R: Send,
{
    Target::current().broadcast(op)
}

/// A [`broadcast`] that nobody waits for. Its panics go where those of [`spawn`](crate::spawn) do.
pub fn spawn_broadcast<OP>(op: OP)
where
    OP: Fn(BroadcastContext<'_>) + Send + Sync + 'static,
{
    Target::current().spawn_broadcast(op);
}
