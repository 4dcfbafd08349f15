//! Tasks that go on until one that has not started stops them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use workspan::sync::Mutex;
use workspan::{Scope, channel, finish, join, sim, sleep_async, yield_now, yield_now_async};

use crate::{Gauge, Spread, ms, on_each_pool, us};

#[test]
fn a_lock_holder_may_poll_for_another_task() {
    for waiters in [1, 20] {
        on_each_pool(move |runtime| {
            let (lock, flag) = (Mutex::new(0), AtomicBool::new(false));
            runtime.run(|| {
                finish(|scope| {
                    let _guard = lock.lock();
                    (0..waiters).for_each(|_| scope.spawn(|_| *lock.lock() += 1));
                    scope.spawn(|_| flag.store(true, SeqCst));
                    (0..waiters).for_each(|_| scope.spawn(|_| *lock.lock() += 1));
                    while !flag.load(SeqCst) {
                        yield_now();
                    }
                });
            });
            assert_eq!(lock.into_inner(), 2 * waiters);
        });
    }
}

/// Spawns itself again until it is stopped.
fn step<'scope>(scope: &'scope Scope<'scope, '_>, stop: &'scope AtomicBool) {
    sim::work(us(1));
    if !stop.load(SeqCst) {
        scope.spawn(move |scope| step(scope, stop));
    }
}

#[test]
fn a_busy_finish_hears_its_timer() {
    on_each_pool(|runtime| {
        let (stop, start) = (AtomicBool::new(false), sim::now());
        runtime.run(|| {
            finish(|scope| {
                (0..runtime.workers()).for_each(|_| step(scope, &stop));
                scope.spawn_async(async {
                    sleep_async(ms(2)).await.unwrap();
                    stop.store(true, SeqCst);
                });
            });
        });
        assert!(sim::now() - start < ms(5));
    });
}

#[test]
fn a_busy_finish_lets_work_around_it_start() {
    for as_future in [false, true] {
        let unhindered = sim::Builder::new().workers(1).jitter(Duration::ZERO);
        unhindered.check(3, move || {
            let stop = AtomicBool::new(false);
            let spin = async {
                while !stop.load(SeqCst) {
                    yield_now_async().await;
                }
            };
            let busy = || {
                finish(|scope| {
                    if as_future {
                        scope.spawn_async(spin)
                    } else {
                        step(scope, &stop)
                    }
                })
            };
            let start = sim::now();
            join(busy, || stop.store(true, SeqCst));
            // The `finish` looks up after every 4,096 closures, which take up to 10 ms here.
            assert!(sim::now() - start < 3 * ms(10), "{:?}", sim::now() - start);
        });
    }
}

#[test]
fn many_tasks_meet_by_yielding() {
    sim::Builder::new().workers(2).report_steps(0).check(3, || {
        let (arrived, start) = (AtomicUsize::new(0), sim::now());
        Spread::Finish.run(20, &|| {
            arrived.fetch_add(1, SeqCst);
            while arrived.load(SeqCst) < 20 {
                sim::work(us(100));
                yield_now();
            }
        });
        assert!(sim::now() - start < ms(300));
    });
}

#[test]
fn endless_senders_let_the_task_that_stops_them_start() {
    for capacity in [None, Some(1)] {
        sim::Builder::new()
            .workers(1)
            .report_steps(0)
            .check(3, move || {
                let (sender, receiver) = capacity.map_or_else(channel::unbounded, channel::bounded);
                let pause = if capacity.is_some() { ms(10) } else { us(50) };
                let reader =
                    sim::spawn_thread(move || receiver.iter().for_each(|()| sim::work(pause)));
                let (stop, gauge, count) = (
                    AtomicBool::new(false),
                    Gauge::default(),
                    capacity.map_or(4, |_| 10),
                );
                let send = || {
                    while !stop.load(SeqCst) {
                        gauge.compute(us(20));
                        sender.send(()).unwrap();
                    }
                };
                finish(|scope| {
                    (0..count).for_each(|_| scope.spawn(|_| send()));
                    scope.spawn(|_| stop.store(true, SeqCst));
                    (0..count).for_each(|_| scope.spawn(|_| send()));
                });
                drop(sender);
                reader.join().unwrap();
                assert!(
                    capacity.is_some() || gauge.most() <= 2,
                    "{} ran at once",
                    gauge.most()
                );
            });
    }
}

/// The chain always leaves a future in the queue of the thread that served it last.
#[test]
fn a_future_that_yielded_on_a_hog_runs_beside_an_endless_chain() {
    fn chain(stop: Arc<AtomicBool>) {
        let link = async move {
            sim::work(us(100));
            if !stop.load(SeqCst) {
                chain(stop);
            }
        };
        workspan::spawn_async(link).detach();
    }

    sim::Builder::new().workers(1).check(10, || {
        let [hogs, stop] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
        let (is_hogged, stopper) = (hogs.clone(), stop.clone());
        let yielder = workspan::spawn_async(async move {
            while !is_hogged.load(SeqCst) {
                yield_now_async().await;
            }
            stopper.store(true, SeqCst);
        });
        let hog = workspan::spawn(move || {
            chain(stop.clone());
            hogs.store(true, SeqCst);
            sim::work(ms(50));
            stop.swap(true, SeqCst)
        });
        workspan::sleep(ms(200)).unwrap();
        assert!(hog.wait().unwrap());
        yielder.wait().unwrap();
    });
}
