//! A wait for something outside the simulation gets a message, and is never a silent hang.

use std::sync::mpsc;
use std::thread;

use workspan::channel::bounded;
use workspan::sim::{self, Builder, FailureKind};
use workspan::{Runtime, blocking, join, sleep};

use crate::{HOUR, assert_says};

#[track_caller]
fn assert_is_outside(words: &str, program: impl Fn() + Send + Sync + 'static) {
    let failure = Builder::new().try_check(100, program).unwrap_err();
    assert_eq!(failure.kind(), FailureKind::Outside, "{failure}");
    assert_says(failure, words);
}

#[test]
fn a_std_lock_that_is_held_across_a_switch_is_reported() {
    assert_is_outside("`std` lock", || {
        let lock = std::sync::Mutex::new(());
        let hold = || {
            let _guard = lock.lock();
            _ = sleep(HOUR);
        };
        join(hold, hold);
    });
}

#[test]
fn a_std_lock_that_is_held_between_operations_works() {
    sim::check(50, || {
        let count = std::sync::Mutex::new(0);
        let add = || *count.lock().unwrap() += 1;
        join(add, add);
        assert_eq!(count.into_inner().unwrap(), 2);
    });
}

#[test]
fn a_std_channel_between_tasks_is_reported() {
    assert_is_outside("`std` channel", || {
        let (sender, receiver) = mpsc::channel();
        let receive = move || blocking(|| receiver.recv());
        _ = join(receive, move || sleep(HOUR).map(|()| sender.send(())));
    });
}

#[test]
fn a_wait_for_a_foreign_thread_is_reported() {
    assert_is_outside("sim::spawn_thread", || {
        let (sender, receiver) = bounded(0);
        thread::spawn(move || sender.send(7));
        _ = receiver.recv();
    });
}

#[test]
fn a_wait_for_a_runtime_from_outside_is_reported() {
    let runtime = Runtime::builder().workers(1).build().unwrap();
    assert_is_outside("every runtime inside the program", move || {
        _ = runtime.spawn(|| 7).wait();
    });
}

#[test]
fn a_thread_of_the_simulation_may_end_a_wait() {
    sim::check(100, || {
        let (sender, receiver) = bounded(0);
        let thread = sim::spawn_thread(move || sleep(HOUR).map(|()| sender.send(7)));
        assert_eq!(receiver.recv(), Ok(7));
        assert_eq!(thread.join().unwrap(), Ok(Ok(())));
    });
}
