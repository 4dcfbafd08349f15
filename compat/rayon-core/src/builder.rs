//! Choosing a pool's settings.

use std::any::Any;
use std::error::Error;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock, mpsc};
use std::{env, fmt, io, thread};

use workspan::{BuildError, Runtime};

use crate::pool::is_in_pool;
use crate::registry::{HOME, Owner, Target};
use crate::threads::{CustomSpawn, DefaultSpawn, Setup, ThreadSpawn, Work};
use crate::{ThreadBuilder, ThreadPool, max_num_threads};

/// What `RAYON_NUM_THREADS` or its older name asks for. Zero and any other text leave the default.
pub(crate) fn workers_from_environment() -> Option<usize> {
    let read = |name| env::var(name).ok()?.parse::<usize>().ok();
    let workers = read("RAYON_NUM_THREADS").or_else(|| read("RAYON_RS_NUM_CPUS"))?;
    (workers > 0).then(|| workers.min(max_num_threads()))
}

/// The settings for a [`ThreadPool`] or for the global runtime.
pub struct ThreadPoolBuilder<S = DefaultSpawn> {
    settings: Settings,
    spawner: S,
}

#[derive(Default)]
struct Settings {
    workers: usize,
    uses_current_thread: bool,
    name: Option<Box<dyn FnMut(usize) -> String>>,
    setup: Setup,
}

impl Default for ThreadPoolBuilder {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            spawner: DefaultSpawn,
        }
    }
}

impl ThreadPoolBuilder {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Builds a pool whose threads each run in `wrapper` and may borrow, and gives it to `with_pool`.
    /// It returns after those threads have ended.
    pub fn build_scoped<W, F, R>(self, wrapper: W, with_pool: F) -> Result<R, ThreadPoolBuildError>
    where
        W: Fn(ThreadBuilder) + Sync,
        F: FnOnce(&ThreadPool) -> R,
    {
        let wrapper = &wrapper;
        thread::scope(|scope| {
            let spawn = |thread: ThreadBuilder| {
                let settings = thread.settings();
                settings
                    .spawn_scoped(scope, move || wrapper(thread))
                    .map(drop)
            };
            Ok(with_pool(&self.spawn_handler(spawn).build()?))
        })
    }
}

impl<S> ThreadPoolBuilder<S> {
    /// The number of workers. Zero is the default: `RAYON_NUM_THREADS`, or else workspan's default.
    pub fn num_threads(mut self, num_threads: usize) -> Self {
        self.settings.workers = num_threads.min(max_num_threads());
        self
    }

    /// Makes the calling thread the pool's thread 0. Its parallel work then goes to this pool.
    pub fn use_current_thread(mut self) -> Self {
        self.settings.uses_current_thread = true;
        self
    }

    /// Names each thread from its number. A spare thread has the number and name of one of the workers.
    pub fn thread_name<F>(mut self, closure: F) -> Self
    where
        F: FnMut(usize) -> String + 'static,
    {
        self.settings.name = Some(Box::new(closure));
        self
    }

    /// The stack size of each thread, in bytes. The default is 8 MiB.
    pub fn stack_size(mut self, stack_size: usize) -> Self {
        self.settings.setup.stack_size = Some(stack_size);
        self
    }

    /// Gets the panics of spawned closures and of the other handlers, which otherwise abort the process.
    pub fn panic_handler<H>(mut self, panic_handler: H) -> Self
    where
        H: Fn(Box<dyn Any + Send>) + Send + Sync + 'static,
    {
        self.settings.setup.on_panic = Some(Arc::new(panic_handler));
        self
    }

    /// Runs on each thread, spare ones too, before its first task. It gets the thread's number.
    pub fn start_handler<H>(mut self, start_handler: H) -> Self
    where
        H: Fn(usize) + Send + Sync + 'static,
    {
        self.settings.setup.on_start = Some(Box::new(start_handler));
        self
    }

    /// Runs on each thread after its last task.
    pub fn exit_handler<H>(mut self, exit_handler: H) -> Self
    where
        H: Fn(usize) + Send + Sync + 'static,
    {
        self.settings.setup.on_exit = Some(Box::new(exit_handler));
        self
    }

    /// Has `spawn` start the workers. Such a pool gets no spare threads, unless it is the global one.
    pub fn spawn_handler<F>(self, spawn: F) -> ThreadPoolBuilder<CustomSpawn<F>>
    where
        F: FnMut(ThreadBuilder) -> io::Result<()>,
    {
        ThreadPoolBuilder {
            settings: self.settings,
            spawner: CustomSpawn(spawn),
        }
    }

    /// A hint on the order of tasks, which has no effect here.
    #[deprecated(note = "`scope_fifo` and `spawn_fifo` start tasks in order")]
    pub fn breadth_first(self) -> Self {
        self
    }
}

impl<S: ThreadSpawn> ThreadPoolBuilder<S> {
    /// Starts a pool.
    ///
    /// # Errors
    ///
    /// If a thread cannot be started, or `use_current_thread` finds the thread in a pool already.
    pub fn build(self) -> Result<ThreadPool, ThreadPoolBuildError> {
        let uses_current_thread = self.settings.uses_current_thread;
        let (target, owner) = self.start(S::IS_PLAIN, |builder| {
            let owner = Owner::new(builder.build()?);
            Ok((Target::of(owner.runtime()), owner))
        })?;
        target.registry.owner.get_or_init(|| Arc::downgrade(&owner));
        if uses_current_thread {
            HOME.set(Arc::downgrade(&owner));
        }
        Ok(ThreadPool { target, owner })
    }

    /// Starts workspan's global runtime with these settings.
    ///
    /// # Errors
    ///
    /// If rayon or workspan has used it before, and otherwise as for [`build`](Self::build).
    pub fn build_global(self) -> Result<(), ThreadPoolBuildError> {
        let start = |builder: workspan::Builder| Ok((Target::of(builder.build_global()?), ()));
        self.start(true, start).map(drop)
    }

    fn start<T>(
        self,
        has_spares: bool,
        build: impl FnOnce(workspan::Builder) -> Result<(Target, T), BuildError>,
    ) -> Result<(Target, T), ThreadPoolBuildError> {
        let Self {
            mut settings,
            mut spawner,
        } = self;
        if settings.uses_current_thread && is_in_pool() {
            return Err(ThreadPoolBuildError(Cause::ThreadIsInPool));
        }
        let chosen = Some(settings.workers).filter(|&it| it > 0);
        let workers = (chosen.or_else(workers_from_environment))
            .map_or_else(workspan::default_workers, Ok)?;
        let (setup, names) = (
            Arc::new(settings.setup),
            Arc::new(OnceLock::<Vec<_>>::new()),
        );

        // The closures that name and start the workers stay on this thread, so the runtime only leaves
        // their work here.
        let (promise, promised) = mpsc::channel();
        let (spare_setup, spare_names) = (setup.clone(), names.clone());
        let start_thread = move |number: usize, job| match number % workers {
            _ if number < workers => promise
                .send(Work::new(job, true))
                .map_err(|_| io::ErrorKind::Other.into()),
            index if has_spares => DefaultSpawn.spawn(ThreadBuilder {
                index,
                name: spare_names
                    .get()
                    .and_then(|names| names.get(index).cloned()?),
                setup: spare_setup.clone(),
                work: Work::new(job, false),
            }),
            _ => Err(io::Error::other(
                "a pool with a spawn handler has no spare threads",
            )),
        };
        let builder = Runtime::builder().workers(workers);
        let (target, kept) = build(workspan::__compat::with_spawner(builder, start_thread))?;

        let (registry, mut chosen_names) = (&target.registry, Vec::new());
        let is_special = !S::IS_PLAIN
            || settings.name.is_some()
            || setup.stack_size.is_some()
            || setup.on_start.is_some();
        registry.has_special_threads.store(is_special, Relaxed);
        if let Some(handler) = setup.on_panic.clone() {
            registry.panic_handler.get_or_init(|| handler);
        }
        for (index, work) in promised.try_iter().enumerate() {
            let name = settings.name.as_mut().map(|name| name(index));
            chosen_names.push(name.clone());
            if index == 0 && settings.uses_current_thread {
                // The dropped work gets a plain thread, since this one never waits for the pool's tasks.
                continue;
            }
            let setup = setup.clone();
            let thread = ThreadBuilder {
                index,
                name,
                setup,
                work,
            };
            spawner.spawn(thread).map_err(BuildError::Thread)?;
        }
        names.get_or_init(|| chosen_names);
        if settings.uses_current_thread {
            registry.indices.take(Some(0)).keep();
        }
        Ok((target, kept))
    }
}

impl<S> fmt::Debug for ThreadPoolBuilder<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ThreadPoolBuilder")
            .field("num_threads", &self.settings.workers)
            .field("stack_size", &self.settings.setup.stack_size)
            .finish_non_exhaustive()
    }
}

/// Why a pool could not be built.
#[derive(Debug)]
pub struct ThreadPoolBuildError(Cause);

#[derive(Debug)]
enum Cause {
    Runtime(BuildError),
    ThreadIsInPool,
}

impl From<BuildError> for ThreadPoolBuildError {
    fn from(error: BuildError) -> Self {
        Self(Cause::Runtime(error))
    }
}

impl fmt::Display for ThreadPoolBuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            // Programs match on this text.
            Cause::Runtime(BuildError::GlobalStarted) => {
                f.write_str("The global thread pool has already been initialized.")
            }
            Cause::Runtime(error) => error.fmt(f),
            Cause::ThreadIsInPool => {
                f.write_str("`use_current_thread` needs a thread that is in no pool")
            }
        }
    }
}

impl Error for ThreadPoolBuildError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match &self.0 {
            Cause::Runtime(error) => error.source(),
            Cause::ThreadIsInPool => None,
        }
    }
}
