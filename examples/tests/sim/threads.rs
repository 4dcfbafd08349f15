//! The threads of a run, and its neighbours in the process.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use workspan::channel::{Sender, unbounded};
use workspan::sim::{self, Builder};
use workspan::sync::{Barrier, Mutex};
use workspan::{Runtime, Schedule, finish, join, parallel_for, parallel_reduce, sleep, workers};

use crate::repeating::arrivals;
use crate::{assert_says, failure_of, results_of};

#[test]
fn one_thread_goes_at_a_time() {
    Builder::new().workers(4).check(50, || {
        let (running, lock) = (AtomicUsize::new(0), Mutex::new(()));
        parallel_for(0..16, Schedule::Dynamic(1), |_| {
            drop(lock.lock());
            assert_eq!(running.fetch_add(1, SeqCst), 0);
            thread::yield_now();
            running.fetch_sub(1, SeqCst);
        });
    });
}

#[test]
fn the_seeds_vary_the_workers_unless_the_builder_sets_them() {
    assert_eq!(results_of(&Builder::new(), 100, workers), [1, 2, 3, 4, 8]);
    assert_eq!(results_of(&Builder::new().workers(5), 10, workers), [5]);
    let own = || Runtime::builder().workers(6).build().unwrap().run(workers);
    assert_eq!(results_of(&Builder::new(), 10, own), [6]);
}

#[test]
fn a_task_keeps_its_thread_locals_across_switches() {
    thread_local!(static OWNER: Cell<usize> = const { Cell::new(0) });
    sim::check(100, || {
        assert_eq!(OWNER.get(), 0, "a run starts on a fresh thread");
        let (all_set, all_read) = (&Barrier::new(3), &Barrier::new(3));
        finish(|scope| {
            for task in 1..=3 {
                scope.spawn(move |_| {
                    OWNER.set(task);
                    all_set.wait().unwrap();
                    assert_eq!(OWNER.get(), task);
                    all_read.wait().unwrap();
                });
            }
        });
    });
}

struct Farewell(Sender<u8>);

impl Drop for Farewell {
    fn drop(&mut self) {
        self.0.send(7).unwrap();
    }
}

thread_local!(static FAREWELL: RefCell<Option<Farewell>> = const { RefCell::new(None) });

#[test]
fn the_destructor_of_a_thread_local_takes_part_in_the_run() {
    sim::check(100, || {
        let (sender, farewells) = unbounded();
        let thread = sim::spawn_thread(|| FAREWELL.set(Some(Farewell(sender))));
        assert_eq!(farewells.recv(), Ok(7));
        thread.join().unwrap();
    });
}

#[test]
fn the_thread_locals_of_a_run_are_destroyed_when_it_returns() {
    for seed in 0..50 {
        let (sender, farewells) = unbounded();
        sim::replay(seed, move || {
            let keep = || FAREWELL.set(Some(Farewell(sender.clone())));
            join(keep, keep);
        });
        assert_eq!(farewells.try_iter().count(), 2, "seed {seed}");
    }
}

#[test]
fn simulations_side_by_side_and_beside_a_real_runtime_keep_their_results() {
    let runs = || -> Vec<_> { (0..50).map(|seed| sim::replay(seed, arrivals)).collect() };
    let (alone, is_over) = (runs(), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(SeqCst) {
                assert_eq!(arrivals().len(), alone[0].len());
            }
        });
        let together = [(); 3].map(|()| scope.spawn(runs)).map(|it| it.join());
        is_over.store(true, SeqCst);
        for results in together {
            assert_eq!(results.unwrap(), alone);
        }
    });
}

#[test]
fn outside_a_simulation_time_and_threads_are_real() {
    let (start, pause) = (Instant::now(), Duration::from_millis(5));
    sleep(pause).unwrap();
    sim::work(pause);
    assert!(start.elapsed() >= 2 * pause);
    assert!((start + 2 * pause..=Instant::now() + pause * 1000).contains(&sim::now()));

    let (sender, receiver) = std::sync::mpsc::channel();
    let sum = || parallel_reduce(0..100, Schedule::Auto, || 0, |i| i, |a, b| a + b);
    let thread = sim::spawn_thread(move || sender.send(sum()));
    assert_eq!(receiver.recv(), Ok(4950));
    thread.join().unwrap().unwrap();
}

#[test]
fn a_simulation_inside_another_is_refused() {
    let failure = failure_of(|| sim::check(1, || ()));
    assert_says(failure, "cannot start inside another");
}
