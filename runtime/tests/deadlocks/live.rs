//! A slow but live program is not taken for stuck.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use workspan::actor::{self, Strategy, Supervisor};
use workspan::channel::after;
use workspan::sync::{FairMutex, Mutex};
use workspan::{IVar, Runtime, block_on, blocking, finish, sleep, sleep_async, timeout};

use crate::fixtures::*;
use crate::support::*;

/// Longer than a detection takes. A machine that is slower only makes these tests weaker.
const LONG: Duration = Duration::from_millis(900);

/// Runs `delay` while threads and futures wait for its end, at an IVar and at locks.
fn hold_up(delay: fn()) {
    let (done, plain, fair) = (IVar::new(), Mutex::new(()), FairMutex::new(()));
    finish(|scope| {
        let _held = (plain.lock(), fair.lock());
        scope.spawn(|_| assert_eq!(done.get(), Ok(&())));
        scope.spawn_async(async { assert_eq!(done.get_async().await, Ok(&())) });
        scope.spawn(|_| drop(plain.lock()));
        scope.spawn(|_| drop(fair.lock()));
        delay();
        done.put(()).unwrap();
    });
}

fn assert_live(delays: &[fn()]) {
    thread::scope(|threads| {
        for &delay in delays {
            threads.spawn(move || {
                detecting(move |runtime, reports| {
                    runtime.run(|| hold_up(delay));
                    assert_eq!(reports.try_recv().ok(), None);
                });
            });
        }
    });
}

#[test]
fn sleeps_and_timers_are_no_deadlock() {
    assert_live(&[
        || sleep(LONG).unwrap(),
        || block_on(sleep_async(LONG)).unwrap(),
        || _ = after(LONG).recv().unwrap(),
        || _ = block_on(after(LONG).recv_async()).unwrap(),
        || _ = IVar::<()>::new().get_timeout(LONG),
        || _ = timeout(LONG, || IVar::<()>::new().get().is_ok()),
    ]);
}

#[test]
fn computing_blocking_calls_and_other_runtimes_are_no_deadlock() {
    assert_live(&[
        || thread::sleep(LONG),
        || blocking(|| thread::sleep(LONG)).unwrap(),
        || pool(1).run(|| sleep(LONG)).unwrap(),
    ]);
}

#[test]
fn idle_actors_and_their_timers_are_neither_listed_nor_failed() {
    detecting(|runtime, reports| {
        let (plain, supervisor, child, timer) = runtime.run(|| {
            let supervisor = Supervisor::builder(Strategy::OneForAll).start();
            let child = supervisor.spawn(|| Echo);
            let timer = actor::spawn(Mute).tell_after(None, Duration::MAX);
            (actor::spawn(Echo), supervisor, child, timer)
        });
        thread::sleep(LONG);
        assert_eq!(runtime.waits().all(), []);
        assert_eq!(reports.try_recv().ok(), None);
        let waits = deadlock(runtime.run(|| IVar::<()>::new().get().copied()));
        assert_eq!(awaited(waits.all()), ["an IVar"]);
        [plain, child]
            .iter()
            .for_each(|it| it.ask(|reply| reply).unwrap());
        assert!(supervisor.try_wait().is_none() && timer.cancel().is_some());
    });
}

#[test]
fn without_detection_a_wait_is_listed_and_left_for_an_outside_thread() {
    watchdog(|| {
        let waiting = WORKER_COUNTS.map(|workers| {
            let (runtime, cell): (Runtime, _) = (pool(workers), Arc::new(IVar::new()));
            let (first, second) = (cell.clone(), cell.clone());
            let thread = runtime.spawn(move || first.get().copied());
            let future = runtime.spawn_async(async move { second.get_async().await.copied() });
            (runtime, cell, [thread, future])
        });
        thread::sleep(LONG);
        for (runtime, cell, tasks) in waiting {
            eventually(|| runtime.waits().all().len() == 2);
            let waits = runtime.waits();
            let kinds = waits
                .all()
                .iter()
                .filter_map(|it| it.waiter().split(' ').next());
            assert_eq!(kinds.collect::<Vec<_>>(), ["thread", "future"]);
            cell.put(7).unwrap();
            assert_eq!(tasks.map(|task| task.wait().unwrap()), [Ok(7), Ok(7)]);
            assert_eq!(runtime.waits().all(), []);
        }
    });
}

#[cfg(target_os = "linux")]
#[test]
fn the_detector_of_an_idle_runtime_has_no_periodic_wake_up() {
    use std::fs;

    watchdog(|| {
        // The handler runs on the detector's thread.
        let (tell, told) = std::sync::mpsc::channel();
        let handler = move |_: &_| drop(tell.send(fs::canonicalize("/proc/thread-self")));
        let builder = Runtime::builder().workers(2).detect_deadlock(true);
        let runtime = builder.deadlock_handler(handler).build().unwrap();
        deadlock(runtime.run(|| IVar::<()>::new().get().copied()));
        let status = told.recv().unwrap().unwrap().join("status");
        let sleeps = || {
            let status = fs::read_to_string(&status).unwrap();
            let line = status.lines().find(|it| it.starts_with("voluntary_ctxt"));
            line.unwrap().to_owned()
        };
        eventually(|| {
            let before = sleeps();
            thread::sleep(LONG);
            sleeps() == before
        });
    });
}
