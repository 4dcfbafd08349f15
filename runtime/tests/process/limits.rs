//! Limits on threads and address space, and `fork()`.
#![allow(unsafe_code)]

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread;

use rustix::process::{Resource, Rlimit, geteuid, getrlimit, setrlimit};
use workspan::{
    IVar, Runtime, TimeoutError, WaitError, block_on, blocking, is_cancelled, join, sleep_async,
    spawn, timeout,
};

use crate::child::in_own_process;
use crate::support::*;

unsafe extern "C" {
    fn fork() -> i32;
    fn waitpid(child: i32, status: *mut i32, options: i32) -> i32;
    safe fn alarm(seconds: u32) -> u32;
    safe fn setuid(user: u32) -> i32;
    safe fn _exit(code: i32) -> !;
}

fn set_limit(resource: Resource, limit: u64) {
    let (current, maximum) = (Some(limit), getrlimit(resource).maximum);
    setrlimit(resource, Rlimit { current, maximum }).unwrap();
}

/// Starts `blocking` calls until one is refused a thread. They last until the result is dropped.
fn use_up_threads(runtime: &Runtime) -> (usize, AddOnDrop) {
    let (release, (report, reports)) = (Tally::new(), std::sync::mpsc::channel());
    let start_call = || {
        let (release, report) = (release.clone(), report.clone());
        let call = move || {
            let hold = || {
                report.send(Ok(())).unwrap();
                release.hold_until(1);
            };
            blocking(hold).unwrap_or_else(|error| report.send(Err(error)).unwrap());
        };
        runtime.spawn(call).detach();
        reports.recv().unwrap()
    };
    let mut calls = 0;
    loop {
        match start_call() {
            Ok(()) => calls += 1,
            Err(WaitError::ThreadRefused { .. }) => return (calls, release.on_drop()),
            Err(error) => panic!("{error}"),
        }
    }
}

#[test]
fn timers_work_when_the_system_has_no_thread_left() {
    in_own_process(|| {
        const NOBODY: u32 = 65_534;
        let runtime = pool(2);
        // The limit does not bind root.
        if geteuid().is_root() {
            assert_eq!(setuid(NOBODY), 0);
        }
        set_limit(Resource::Nproc, 20);
        let _calls = use_up_threads(&runtime);
        assert_eq!(
            runtime.spawn_async(sleep_async(SHORT)).wait().unwrap(),
            Ok(())
        );
        let outcome = runtime.run(|| timeout(SHORT, || eventually(is_cancelled)));
        assert_eq!(outcome, Err(TimeoutError::Elapsed(())));
    });
}

#[test]
fn spare_threads_leave_address_space_for_tasks() {
    in_own_process(|| {
        set_limit(Resource::As, 1 << 30);
        let runtime = pool(2);
        let (calls, _release) = use_up_threads(&runtime);
        println!("{calls} calls");
        assert!(calls >= 8);
        let allocate = || std::hint::black_box(Vec::<u8>::new()).try_reserve(300 << 20);
        runtime.spawn(allocate).wait().unwrap().unwrap();
    });
}

/// Runs `test` in the child of a `fork()`, which must neither panic nor hang.
fn in_forked_child(test: impl FnOnce()) {
    // Threads that have just started or run out of work get to sleep, and hold no lock of `std`.
    thread::sleep(10 * SHORT);
    let mut status = 0;
    // SAFETY: the other threads are asleep, the child leaves by `_exit`, and `status` is valid.
    unsafe {
        match fork() {
            0 => {
                alarm(20);
                _exit(catch_unwind(AssertUnwindSafe(test)).is_err().into());
            }
            child => assert_eq!(waitpid(child, &raw mut status, 0), child),
        }
    }
    assert_eq!(status, 0);
}

#[track_caller]
fn assert_names_fork(message: String) {
    assert!(message.contains("`fork`"), "{message}");
}

#[test]
fn a_forked_child_is_told_that_the_global_runtime_is_gone() {
    in_own_process(|| {
        block_on(sleep_async(SHORT)).unwrap();
        in_forked_child(|| {
            assert_names_fork(panic_message(|| spawn(|| 1).wait()));
            assert_names_fork(panic_message(|| join(|| 1, || 2)));
            assert_names_fork(panic_message(|| block_on(sleep_async(SHORT))));
            assert_names_fork(panic_message(|| {
                futures::executor::block_on(sleep_async(NEVER))
            }));
        });
        assert_eq!(spawn(|| 1).wait().unwrap(), 1);
    });
}

#[test]
fn a_forked_child_can_drop_a_runtime_but_not_use_or_build_one() {
    in_own_process(|| {
        let (runtime, never) = (pool(2), Arc::new(IVar::<()>::new()));
        let cell = never.clone();
        let task = runtime.spawn(move || cell.get().is_ok());
        let mut owned = Some((runtime, task));
        in_forked_child(|| {
            let (runtime, task) = owned.take().unwrap();
            assert_names_fork(panic_message(|| runtime.run(|| 1)));
            assert_names_fork(panic_message(|| runtime.spawn(|| 1)));
            assert_names_fork(panic_message(|| task.wait()));
            assert_names_fork(panic_message(|| never.get().is_ok()));
            assert_names_fork(Runtime::builder().build().unwrap_err().to_string());
            drop(runtime);
        });
    });
}

#[test]
fn a_child_that_is_forked_while_no_runtime_runs_works() {
    in_own_process(|| {
        pool(2).block_on(sleep_async(SHORT)).unwrap();
        in_forked_child(|| {
            assert_eq!(spawn(|| fib_by_join(10)).wait().unwrap(), 55);
            pool(2).block_on(sleep_async(SHORT)).unwrap();
        });
    });
}
