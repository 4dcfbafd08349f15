//! What is kept for each runtime, and which runtime a call goes to.

use std::any::Any;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Once, OnceLock, Weak};

use workspan::{__compat as runtime, Handle, Runtime};

use crate::builder::workers_from_environment;
use crate::index::Indices;
use crate::scope::Tasks;
use crate::signal::Latch;

pub(crate) type Job = Box<dyn FnOnce() + Send>;
pub(crate) type PanicHandler = Arc<dyn Fn(Box<dyn Any + Send>) + Send + Sync>;

/// Keeps a `ThreadPool`'s runtime alive. Spawned work holds it too, and so outlives the pool.
pub(crate) struct Owner(Option<Runtime>);

impl Owner {
    pub(crate) fn new(runtime: Runtime) -> Arc<Self> {
        Arc::new(Self(Some(runtime)))
    }

    pub(crate) fn runtime(&self) -> &Runtime {
        self.0.as_ref().expect("only the drop takes it")
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.0
            .take()
            .into_iter()
            .for_each(runtime::shut_down_in_background);
    }
}

pub(crate) struct Registry {
    pub(crate) workers: usize,
    pub(crate) indices: Arc<Indices>,
    /// The jobs of `spawn_fifo`. Each has a task, which runs the oldest.
    pub(crate) fifo: Mutex<VecDeque<Job>>,
    /// The parts of `spawn_broadcast`s that have not ended.
    pub(crate) broadcasts: Arc<Latch>,
    pub(crate) panic_handler: OnceLock<PanicHandler>,
    pub(crate) owner: OnceLock<Weak<Owner>>,
    /// Whether the program has set its threads up, so that a caller from outside must not stand in for one.
    pub(crate) has_special_threads: AtomicBool,
}

impl Registry {
    /// That of the calling code's runtime, or else of the global one.
    #[inline]
    pub(crate) fn with<R>(code: impl FnOnce(&Arc<Self>) -> R) -> R {
        let make = || {
            let workers = workspan::workers();
            Arc::new(Self {
                workers,
                indices: Arc::new(Indices::new(workers)),
                fifo: Mutex::default(),
                broadcasts: Arc::default(),
                panic_handler: OnceLock::new(),
                owner: OnceLock::new(),
                has_special_threads: AtomicBool::new(false),
            })
        };
        runtime::with_extension(make, code)
    }
}

/// Takes a panic that nobody waits for. Without a handler rayon aborts, and programs rely on that.
pub(crate) fn report(handler: Option<&PanicHandler>, payload: Box<dyn Any + Send>) {
    let call = |handler: &PanicHandler| {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| handler(payload))).ok()
    };
    if handler.and_then(call).is_none() {
        eprintln!("rayon: a spawned closure or a handler has panicked, so the process aborts");
        std::process::abort();
    }
}

thread_local! {
    /// The pool that this thread has joined by `use_current_thread`.
    pub(crate) static HOME: RefCell<Weak<Owner>> = const { RefCell::new(Weak::new()) };
}

/// Gives `code` the runtime that serves a thread which is in none.
pub(crate) fn with_default<R>(code: impl FnOnce(&Runtime) -> R) -> R {
    static SIZED: Once = Once::new();
    if let Ok(Some(home)) = HOME.try_with(|home| home.borrow().upgrade()) {
        return code(home.runtime());
    }
    SIZED.call_once(|| {
        // If it has started already it keeps its size, and any other error comes again below.
        let start = |workers| _ = Runtime::builder().workers(workers).build_global();
        workers_from_environment().into_iter().for_each(start);
    });
    code(Runtime::global())
}

/// Runs `code` inside the calling code's runtime, or else the default one, and tells it which.
#[inline]
pub(crate) fn enter<R: Send>(code: impl FnOnce(bool) -> R + Send) -> R {
    if runtime::workers().is_some() {
        return code(false);
    }
    with_default(|runtime| {
        match !has_home() && Registry::with(|it| it.has_special_threads.load(Relaxed)) {
            true => Target::current().install(|| code(true)),
            false => runtime.run(|| code(true)),
        }
    })
}

/// A runtime that work can be sent to.
#[derive(Clone)]
pub(crate) struct Target {
    pub(crate) handle: Handle,
    pub(crate) registry: Arc<Registry>,
}

impl Target {
    pub(crate) fn of(runtime: &Runtime) -> Self {
        runtime.run(Self::current)
    }

    /// The calling code's runtime, or else the default one.
    pub(crate) fn current() -> Self {
        let here = || Self {
            handle: Handle::current(),
            registry: Registry::with(Arc::clone),
        };
        match runtime::workers() {
            Some(_) => here(),
            None => with_default(|runtime| match has_home() {
                true => runtime.run(here),
                false => here(),
            }),
        }
    }

    pub(crate) fn has_caller(&self) -> bool {
        runtime::is_inside(&self.handle)
    }

    /// Runs `code` on a thread that is in this runtime, and waits for it.
    pub(crate) fn install<R: Send>(&self, code: impl FnOnce() -> R + Send) -> R {
        if self.has_caller() {
            return crate::index::with_held(|_| crate::join::resume(crate::index::run(code)));
        }
        let mut result = None;
        Tasks::beside(self, |tasks| tasks.spawn(|_| result = Some(code())));
        result.expect("the runtime was dropped before the closure could run")
    }
}

fn has_home() -> bool {
    HOME.try_with(|home| home.borrow().strong_count() > 0) == Ok(true)
}
