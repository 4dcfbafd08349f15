//! Rings of waits through locks, tasks and `finish`.

use std::sync::Arc;

use workspan::channel::oneshot;
use workspan::sync::{Barrier, FairMutex, Monitor, Mutex, ReentrantMutex, RwLock, classic};
use workspan::{Task, TaskError, WaitError, Waits, finish, join, spawn, spawn_async};

use crate::fixtures::*;

fn the_cycle(waits: &Waits) -> Vec<&str> {
    let mut cycles = waits.cycles();
    assert_eq!(cycles.len(), 1, "{waits}");
    assert!(waits.to_string().contains("a cycle of"));
    awaited(cycles.remove(0))
}

/// Runs a program that no error can end, and leaks its runtime.
fn assert_hangs_in(cycle: &'static [&str], program: fn()) {
    detecting(move |runtime, reports| {
        runtime.spawn(program).detach();
        std::mem::forget(runtime);
        assert_eq!(the_cycle(&reports.recv().unwrap()), cycle);
    });
}

/// Has two tasks each `hold` one lock and then want the other.
fn cross<L: Sync>(locks: [L; 2], hold: fn(&L, &dyn Fn())) {
    let both = Barrier::new(2);
    let take = |first: usize| {
        hold(&locks[first], &|| {
            both.wait().unwrap();
            hold(&locks[1 - first], &|| ());
        });
    };
    join(|| take(0), || take(1));
}

macro_rules! crossed {
    ($($test:ident: $lock:expr, $method:ident, $awaited:literal;)+) => {$(
        #[test]
        fn $test() {
            assert_hangs_in(&[$awaited; 2], || {
                cross([$lock, $lock], |lock, inside| {
                    let _held = lock.$method();
                    inside();
                });
            });
        }
    )+};
}

crossed! {
    crossed_mutexes_are_a_cycle: Mutex::new(()), lock, "a mutex";
    crossed_reentrant_mutexes_are_a_cycle: ReentrantMutex::new(()), lock, "a mutex";
    crossed_fair_mutexes_are_a_cycle: FairMutex::new(()), lock, "a mutex";
    crossed_monitors_are_a_cycle: Monitor::new(()), lock, "a monitor";
    crossed_writers_are_a_cycle: RwLock::new(()), write, "a read-write lock";
    crossed_classic_locks_are_a_cycle: classic::Lock::<classic::Mcs, ()>::new(()), lock, "a mutex";
}

#[test]
fn a_mutex_that_is_taken_twice_is_a_cycle_of_one() {
    assert_hangs_in(&["a mutex"], || {
        let mutex = Mutex::new(());
        let _guards = (mutex.lock(), mutex.lock());
    });
}

#[test]
fn a_cycle_runs_through_a_finish_and_its_future() {
    detecting(|runtime, reports| {
        runtime.run(|| {
            let mutex = Arc::new(Mutex::new(()));
            let (_held, wanted) = (mutex.lock(), mutex.clone());
            let task = spawn(move || drop(wanted.lock()));
            finish(|scope| scope.spawn_async(async { drop(task.await) }));
        });
        let waits = reports.recv().unwrap();
        assert_eq!(
            the_cycle(&waits),
            ["a mutex", "a task", "the tasks of a finish"]
        );
    });
}

#[test]
fn a_cycle_through_a_task_and_a_lock_ends_when_the_wait_for_the_task_fails() {
    detecting(|runtime, _| {
        let outcome = runtime.run(|| {
            let (mutex, (started, start)) = (Arc::new(Mutex::new(())), oneshot());
            let (_held, wanted) = (mutex.lock(), mutex.clone());
            let task = spawn(move || {
                started.send(()).unwrap();
                drop(wanted.lock());
            });
            start.recv().unwrap();
            task.wait()
        });
        let Err(TaskError::Interrupted(WaitError::Deadlock(waits))) = outcome else {
            panic!("{outcome:?}")
        };
        assert_eq!(the_cycle(&waits), ["a mutex", "a task"]);
    });
}

#[test]
fn futures_that_await_each_other_are_a_cycle() {
    detecting(|runtime, reports| {
        runtime.run(|| {
            let (tell, told) = oneshot::<Task<()>>();
            let first = spawn_async(async { drop(told.await.unwrap().await) });
            tell.send(spawn_async(async { drop(first.await) })).unwrap();
        });
        assert_eq!(the_cycle(&reports.recv().unwrap()), ["a task"; 2]);
    });
}
