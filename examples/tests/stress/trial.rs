//! One program on its own runtime or places, under a watchdog.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use workspan::profile::Profiler;
use workspan::{Runtime, blocking};

use crate::program::{Host, Program};
use crate::remote;
use crate::world::{Totals, World};

/// Panics with all that is known if the program breaks a promise or does not end.
pub(crate) fn run(program: Program, patience: Duration) -> Totals {
    let (verdicts, verdict) = mpsc::channel();
    let world = World::new(program, verdicts);
    let thread = thread::spawn({
        let world = world.clone();
        move || judge(&world, || {})
    });
    if let Err(complaint) = watch(&verdict, patience) {
        let (seed, state) = (world.program.seed, describe(&world));
        panic!(
            "seed {seed}: {complaint}\n\n{state}\n\
             To replay it: STRESS_SEED={seed} cargo test -p workspan-examples --test stress"
        );
    }
    thread.join().unwrap();
    world.totals()
}

/// The program, and how far it has got.
pub(crate) fn describe(world: &World) -> String {
    let (program, running) = (&world.program, world.running());
    let handles = world.handles.lock().unwrap().clone();
    let waits = handles.iter().map(|handle| format!("{}\n", handle.waits()));
    let waits: String = waits.collect();
    format!("{program}\nrunning nodes: {running:?}\n{waits}")
}

/// Runs the program, and gives the world its verdict. `afterwards` is called without a worker, once
/// the root has ended and before the runtimes do.
pub(crate) fn judge(world: &Arc<World>, afterwards: impl FnOnce()) {
    match catch_unwind(AssertUnwindSafe(|| host(world, afterwards))) {
        Ok(()) => world.conclude(Ok(())),
        Err(payload) => _ = world.culprit(&*payload, "at the end"),
    }
}

fn host(world: &Arc<World>, afterwards: impl FnOnce()) {
    let setup = &world.program.setup;
    match setup.host {
        Host::Places(places) => remote::host(world, places, || {
            root(world);
            blocking(afterwards).unwrap();
        }),
        Host::Runtime {
            private_forks,
            detect_deadlock,
        } => {
            let observer = Arc::downgrade(world);
            let builder = Runtime::builder()
                .workers(setup.workers)
                .private_forks(private_forks)
                .detect_deadlock(detect_deadlock)
                .panic_handler(move |panic| {
                    let world = observer.upgrade().unwrap();
                    let culprit = world.culprit(&*panic.into_payload(), "the panic handler");
                    world.reported.lock().unwrap().extend(culprit);
                });
            let runtime = builder.build().unwrap();
            world.handles.lock().unwrap().push(runtime.handle());
            runtime.run(|| root(world));
            afterwards();
        }
    }
    assert_eq!(world.running(), [0; 0], "nodes outlive their runtime");
    world.ledger.assert_settled();
}

fn root(world: &Arc<World>) {
    let program = &world.program;
    // The outcome has been judged, as that of every node is.
    let run = || _ = catch_unwind(AssertUnwindSafe(|| world.run(program.root())));
    if program.setup.is_measured {
        let profiler = Profiler::new().record(program.seed.is_multiple_of(2));
        let ((), report) = profiler.measure(run);
        assert!(report.span() <= report.work(), "{report}");
    } else {
        run();
    }
    world.is_over.store(true, SeqCst);
}

/// Waits for the verdict. A program that runs away must be named before the system ends the test.
fn watch(verdict: &mpsc::Receiver<Result<(), String>>, patience: Duration) -> Result<(), String> {
    const LOOK: Duration = Duration::from_millis(500);
    const MOST_KILOBYTES: u64 = 2_000_000;
    for _ in 0..patience.as_millis().div_ceil(LOOK.as_millis()) {
        if let Ok(verdict) = verdict.recv_timeout(LOOK) {
            return verdict;
        }
        if let Some(used @ MOST_KILOBYTES..) = resident_kilobytes() {
            return Err(format!("the process has grown to {used} kB"));
        }
    }
    Err(format!("it has not ended within {patience:?}"))
}

/// Known only on Linux.
fn resident_kilobytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with("VmRSS:"))?;
    line.split_whitespace().nth(1)?.parse().ok()
}
