//! Running a program under a seeded scheduler with virtual time, to find and repeat its races.
//!
//! The scheduler is the one that ships, but only one thread goes at a time, and a seed chooses who
//! goes on at every workspan operation. The program needs no change. It runs as a `main` would: free
//! functions use a global runtime of the run's own, and it may build others.
//!
//! ```
//! use workspan::sim::{self, FailureKind};
//! use workspan::sync::Mutex;
//!
//! let failure = sim::Builder::new().try_check(1000, || {
//!     let seats = Mutex::new(1);
//!     let book = || {
//!         if *seats.lock() > 0 {
//!             *seats.lock() -= 1;
//!         }
//!     };
//!     workspan::join(book, book);
//!     assert_eq!(*seats.lock(), 0);
//! });
//! assert_eq!(failure.unwrap_err().kind(), FailureKind::Panic);
//! ```
//!
//! Weak memory is not explored, and no switch happens at the program's own atomics.

mod builder;
mod failure;
mod frames;
mod panics;
#[doc(hidden)]
pub mod probe;
mod shrink;
mod steps;
mod trial;

use std::fmt::Debug;
use std::time::{Duration, Instant};

pub use builder::{Builder, Strategy};
pub use failure::{Failure, FailureKind};

use crate::base::shim::thread;
use crate::base::sim as engine;

/// Runs `program` under the seeds `0..seeds`, or under the one in `WORKSPAN_SEED`.
///
/// The seeds vary the strategy and the number of workers. [`Builder`] fixes those.
///
/// # Panics
///
/// With a report, at the first seed under which the program [fails](FailureKind).
///
/// ```
/// workspan::sim::check(100, || assert_eq!(workspan::join(|| 1, || 2), (1, 2)));
/// ```
#[track_caller]
pub fn check(seeds: u64, program: impl Fn() + Send + Sync + 'static) {
    Builder::new().check(seeds, program);
}

/// Like [`check`], and also fails if two seeds give different results.
///
/// # Panics
///
/// With a report that shows where the two runs part.
///
/// ```
/// use workspan::prelude::*;
///
/// workspan::sim::check_deterministic(20, || (1..100).into_par_iter().map(f64::from).sum::<f64>());
/// ```
#[track_caller]
pub fn check_deterministic<R>(seeds: u64, program: impl Fn() -> R + Send + Sync + 'static)
where
    R: PartialEq + Debug + Send + 'static,
{
    Builder::new().check_deterministic(seeds, program);
}

/// Runs `program` once, exactly as [`check`] does under `seed`, and gives its result.
///
/// # Panics
///
/// If the run [fails](FailureKind).
///
/// ```
/// use workspan::sim::replay;
///
/// assert_eq!(replay(7, workspan::workers), replay(7, workspan::workers));
/// ```
#[track_caller]
pub fn replay<R: Send + 'static>(seed: u64, program: impl FnOnce() -> R + Send + 'static) -> R {
    Builder::new().replay(seed, program)
}

/// Runs `program` once on a model of a machine with `cores` cores and as many workers, and gives its
/// result. [`now`] then tells what the scheduler would cost there.
///
/// The model charges for the runtime's own cache lines, wake-ups and system calls. The program's code
/// takes no time but for [`work`].
///
/// # Panics
///
/// If the run [fails](FailureKind). It has no limit on steps.
///
/// ```
/// use std::time::Duration;
/// use workspan::{Schedule, parallel_for, sim};
///
/// let item = Duration::from_millis(10);
/// let time = sim::on_machine(32, move || {
///     let start = sim::now();
///     parallel_for(0..32, Schedule::Auto, |_| sim::work(item));
///     sim::now() - start
/// });
/// assert!(time < 2 * item);
/// ```
#[track_caller]
pub fn on_machine<R: Send + 'static>(
    cores: usize,
    program: impl FnOnce() -> R + Send + 'static,
) -> R {
    probe::on_machine_with(engine::Costs::default(), cores, program)
}

/// The virtual time, or the real time outside a simulation. Compute deadlines from this.
///
/// ```
/// use std::time::Duration;
/// use workspan::sim;
///
/// sim::check(10, || {
///     let (start, hour) = (sim::now(), Duration::from_secs(3600));
///     workspan::sleep(hour).unwrap();
///     assert!(sim::now() - start >= hour);
/// });
/// ```
pub fn now() -> Instant {
    engine::read_clock().unwrap_or_else(Instant::now)
}

/// Stands for computing: the task keeps its worker while `duration` of virtual time passes.
/// Outside a simulation it keeps the core busy for that long.
///
/// ```
/// use std::time::Duration;
/// use workspan::sim::{self, Builder};
///
/// Builder::new().workers(2).check(10, || {
///     let (start, second) = (sim::now(), Duration::from_secs(1));
///     workspan::join(|| sim::work(second), || sim::work(second));
///     assert!(sim::now() - start < 2 * second);
/// });
/// ```
pub fn work(duration: Duration) {
    if !engine::pass(duration) {
        let start = Instant::now();
        while start.elapsed() < duration {
            std::hint::spin_loop();
        }
    }
}

/// Starts a thread that belongs to no runtime, and takes part in the caller's simulation. One from
/// [`std::thread::spawn`] does not. Outside a simulation this starts an ordinary thread.
///
/// # Panics
///
/// If the system refuses the thread.
///
/// ```
/// workspan::sim::check(10, || {
///     let (sender, receiver) = workspan::channel::bounded(0);
///     let reader = workspan::sim::spawn_thread(move || receiver.recv());
///     sender.send(7).unwrap();
///     assert_eq!(reader.join().unwrap(), Ok(7));
/// });
/// ```
pub fn spawn_thread<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    let spawned = thread::Builder::new().spawn(move || {
        let _task = engine::InTask::closure();
        body()
    });
    JoinHandle(spawned.expect("the system refused a thread"))
}

/// A thread from [`spawn_thread`].
#[derive(Debug)]
pub struct JoinHandle<T>(thread::JoinHandle<T>);

impl<T> JoinHandle<T> {
    /// Waits for the thread's end. As with `std`'s handle, a task does so in
    /// [`blocking`](crate::blocking).
    ///
    /// # Errors
    ///
    /// The payload, if the thread panicked.
    pub fn join(self) -> std::thread::Result<T> {
        self.0.join()
    }
}
