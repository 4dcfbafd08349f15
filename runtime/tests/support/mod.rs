//! What the test binaries share.

#![allow(dead_code, unused_macros, reason = "each binary uses its own part")]

mod stepped;
#[path = "../../src/base/watchdog.rs"]
mod watchdog;

use std::any::Any;
use std::future::poll_fn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::pin;
use std::sync::mpsc;
use std::sync::{Arc, Condvar, Mutex};
use std::thread;
use std::time::Duration;

#[allow(unused_imports, reason = "each binary uses its own part")]
pub(crate) use stepped::Stepped;
pub(crate) use watchdog::watchdog;
use workspan::{Runtime, Schedule};

pub(crate) const WORKER_COUNTS: [usize; 3] = [1, 2, 8];

pub(crate) const SCHEDULES: [Schedule; 8] = [
    Schedule::Auto,
    Schedule::Static,
    Schedule::StaticChunks(1),
    Schedule::StaticChunks(7),
    Schedule::Dynamic(1),
    Schedule::Dynamic(64),
    Schedule::Guided(1),
    Schedule::Guided(16),
];

/// A time limit that a test lets run out.
pub(crate) const SHORT: Duration = Duration::from_millis(10);

/// A time limit that the watchdog would never let run out.
pub(crate) const NEVER: Duration = Duration::from_secs(3_600);

pub(crate) fn pool(workers: usize) -> Runtime {
    Runtime::builder().workers(workers).build().unwrap()
}

fn fork_pool(workers: usize, private: bool) -> Runtime {
    let builder = Runtime::builder().workers(workers).private_forks(private);
    // Unlike the default handler's output, this is shown only if the test fails.
    builder
        .panic_handler(|panic| println!("{panic}"))
        .build()
        .unwrap()
}

/// Calls `test` with each worker count, under the watchdog.
pub(crate) fn for_each_worker_count(test: fn(usize)) {
    for workers in WORKER_COUNTS {
        println!("workers: {workers}");
        watchdog(move || test(workers));
    }
}

/// Calls `test` from outside a new runtime of each size.
pub(crate) fn with_each_pool(test: fn(&Runtime)) {
    for workers in WORKER_COUNTS {
        println!("workers: {workers}");
        watchdog(move || test(&pool(workers)));
    }
}

/// Calls `test` inside a new runtime of each size.
pub(crate) fn in_each_pool(test: fn()) {
    for workers in WORKER_COUNTS {
        println!("workers: {workers}");
        watchdog(move || pool(workers).run(test));
    }
}

/// Calls `test` from outside runtimes of the given sizes, with private forks and without.
pub(crate) fn with_both_fork_modes(worker_counts: &[usize], test: fn(&Runtime)) {
    for &workers in worker_counts {
        for private in [true, false] {
            println!("workers: {workers}, private forks: {private}");
            let runtime = fork_pool(workers, private);
            watchdog(move || test(&runtime));
        }
    }
}

/// Calls `test` inside runtimes of the given sizes, with private forks and without.
pub(crate) fn in_both_fork_modes(worker_counts: &[usize], test: fn()) {
    for &workers in worker_counts {
        for private in [true, false] {
            println!("workers: {workers}, private forks: {private}");
            let runtime = fork_pool(workers, private);
            watchdog(move || runtime.run(test));
        }
    }
}

/// Returns a runtime, and the messages of the panics that reach its handler.
pub(crate) fn pool_reporting_panics(workers: usize) -> (Runtime, mpsc::Receiver<String>) {
    let (report, reports) = mpsc::channel();
    let runtime = Runtime::builder()
        .workers(workers)
        .panic_handler(move |panic| drop(report.send(text_of(&*panic.into_payload()))))
        .build()
        .unwrap();
    (runtime, reports)
}

/// A shared count of events, which a thread can wait on without the runtime knowing.
///
/// To the scheduler, a task in [`Tally::hold_until`] is computing. That lets a test ask for "a long
/// task" that lasts exactly until some other event, on a machine of any speed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally(Arc<(Mutex<usize>, Condvar)>);

impl Tally {
    pub(crate) fn new() -> Self {
        Self::default()
    }

    pub(crate) fn add(&self) {
        *self.0.0.lock().unwrap() += 1;
        self.0.1.notify_all();
    }

    pub(crate) fn count(&self) -> usize {
        *self.0.0.lock().unwrap()
    }

    pub(crate) fn hold_until(&self, target: usize) {
        let (count, changed) = &*self.0;
        drop(changed.wait_while(count.lock().unwrap(), |count| *count < target));
    }

    /// Returns once `parties` callers are here at the same time.
    pub(crate) fn meet(&self, parties: usize) {
        self.add();
        self.hold_until(parties);
    }

    /// Returns a value that adds one when it is dropped.
    pub(crate) fn on_drop(&self) -> AddOnDrop {
        AddOnDrop(self.clone())
    }

    /// Awaits `future`, adding one when it first has to wait.
    pub(crate) async fn on_suspend<F: Future>(&self, future: F) -> F::Output {
        let mut future = pin!(future);
        let mut unreported = Some(self.on_drop());
        poll_fn(|context| {
            let poll = future.as_mut().poll(context);
            drop(unreported.take());
            poll
        })
        .await
    }
}

#[derive(Debug)]
pub(crate) struct AddOnDrop(Tally);

impl Drop for AddOnDrop {
    fn drop(&mut self) {
        self.0.add();
    }
}

/// Keeps every worker computing until the returned value is dropped.
pub(crate) fn occupy(runtime: &Runtime) -> AddOnDrop {
    let (started, released) = (Tally::new(), Tally::new());
    for _ in 0..runtime.workers() {
        let (started, released) = (started.clone(), released.clone());
        let hold = move || {
            started.add();
            released.hold_until(1);
        };
        runtime.spawn(hold).detach();
    }
    started.hold_until(runtime.workers());
    released.on_drop()
}

/// Polls for a state that has no event to wait on. The watchdog bounds the wait.
pub(crate) fn eventually(mut reached: impl FnMut() -> bool) {
    while !reached() {
        thread::sleep(Duration::from_millis(1));
    }
}

/// Returns the message with which `fails` panics.
#[track_caller]
pub(crate) fn panic_message<T>(fails: impl FnOnce() -> T) -> String {
    match panic::catch_unwind(AssertUnwindSafe(fails)) {
        Ok(_) => panic!("expected a panic"),
        Err(payload) => text_of(&*payload),
    }
}

fn text_of(payload: &(dyn Any + Send)) -> String {
    let literal = payload.downcast_ref::<&str>().map(ToString::to_string);
    literal
        .or_else(|| payload.downcast_ref::<String>().cloned())
        .expect("the panic should have a message")
}

/// Panics with `message`. Unlike `panic!`, it gives a closure the return type `()`.
pub(crate) fn fail(message: &str) {
    panic!("{message}");
}

pub(crate) fn fib_by_join(n: u32) -> u64 {
    if n < 2 {
        return n.into();
    }
    let (a, b) = workspan::join(|| fib_by_join(n - 1), || fib_by_join(n - 2));
    a + b
}

/// A trillion indices, or as many as a `usize` can count.
pub(crate) fn a_trillion() -> std::ops::Range<usize> {
    0..usize::try_from(1_000_000_000_000_u64).unwrap_or(usize::MAX)
}

pub(crate) fn shuffled(count: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    fastrand::Rng::with_seed(7).shuffle(&mut order);
    order
}

/// Checks that the threads started so far are in proportion to the workers, not to the tasks.
#[track_caller]
pub(crate) fn assert_few_threads(runtime: &Runtime) {
    let (spares, workers) = (runtime.counters().spare_threads, runtime.workers());
    assert!(
        spares <= 2 * workers + 2,
        "{spares} spare threads for {workers} workers"
    );
}

/// Compiles only if the type lacks the trait: otherwise two impls apply and inference fails.
macro_rules! assert_not {
    ($bound:path: $($type:ty),+) => {$({
        trait Probe<Which> {
            fn probe() {}
        }
        impl<T: ?Sized> Probe<()> for T {}
        impl<T: ?Sized + $bound> Probe<u8> for T {}
        <$type as Probe<_>>::probe();
    })+};
}
#[allow(unused_imports, reason = "each binary uses its own part")]
pub(crate) use assert_not;
