//! A higher level starts first, no level starves, and a waiter lends its level.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex as Log};
use std::time::Duration;

use workspan::Priority::{self, High, Low, Normal};
use workspan::actor::{self, Actor, Context, Failure, Reply};
use workspan::sync::{FairMutex, Mutex, RwLock};
use workspan::{
    Runtime, Task, finish, join, sim, sleep, spawn, spawn_async, wait_all, with_priority,
    with_priority_async, yield_now_async,
};

use crate::{Spread, ms, on_each_pool, us};

fn on_one_worker(program: impl Fn(&Runtime) + Send + Sync + 'static) {
    let builder = sim::Builder::new()
        .workers(1)
        .jitter(us(20))
        .report_steps(0);
    builder.check(5, move || program(&Runtime::builder().build().unwrap()));
}

/// Keeps the workers busy at a level, with futures that always have a successor.
fn flood(runtime: &Runtime, level: Priority, code: impl FnOnce()) {
    let stop = Arc::new(AtomicBool::new(false));
    let start = |_| {
        let stop = stop.clone();
        runtime.spawn_async(async move {
            while !stop.load(SeqCst) {
                sim::work(us(200));
                yield_now_async().await;
            }
        })
    };
    let tasks = with_priority(level, || {
        Vec::from_iter((0..50 * runtime.workers()).map(start))
    });
    code();
    stop.store(true, SeqCst);
    wait_all(tasks);
}

fn time_of(code: impl FnOnce()) -> Duration {
    let start = sim::now();
    code();
    sim::now() - start
}

/// Needs a worker a hundred times.
async fn many_steps() {
    for _ in 0..100 {
        sim::work(us(100));
        yield_now_async().await;
    }
}

#[test]
fn a_higher_level_starts_first() {
    for in_finish in [false, true] {
        on_one_worker(move |runtime| {
            let order = Arc::new(Log::new(Vec::new()));
            let levels = [Low, Normal, High].repeat(5);
            let note = |level| {
                let order = order.clone();
                move || order.lock().unwrap().push(level)
            };
            let start = |&level: &Priority| with_priority(level, || spawn(note(level)));
            if in_finish {
                runtime.run(|| {
                    finish(|scope| {
                        for &level in &levels {
                            let note = note(level);
                            with_priority(level, || scope.spawn(move |_| note()));
                        }
                    });
                });
            } else {
                wait_all(
                    runtime
                        .run(|| Vec::from_iter(levels.iter().map(start)))
                        .into_iter()
                        // A wait would lend the task this thread's level.
                        .inspect(|_| sleep(ms(5)).unwrap()),
                );
            }
            assert_eq!(
                *order.lock().unwrap(),
                [[High; 5], [Normal; 5], [Low; 5]].concat()
            );
        });
    }
}

#[test]
fn what_starts_inside_inherits_the_level() {
    on_each_pool(|runtime| {
        flood(runtime, Normal, || {
            let nested = || {
                let inner = || spawn_async(many_steps());
                let (a, b) = join(inner, || finish(|_| spawn(inner)));
                [a, b.wait().unwrap()]
            };
            let tasks = with_priority(High, || runtime.run(nested));
            sleep(ms(30)).unwrap();
            assert!(tasks.iter().all(Task::is_finished));
        });
    });
}

#[test]
fn a_part_of_a_future_has_a_level_of_its_own() {
    on_one_worker(|runtime| {
        flood(runtime, Normal, || {
            let task = runtime.spawn_async(async {
                let start = sim::now();
                with_priority_async(High, many_steps()).await;
                let middle = sim::now();
                many_steps().await;
                (middle - start, sim::now() - middle)
            });
            let (high, normal) = task.wait().unwrap();
            assert!(
                high < ms(15) && normal > 5 * high,
                "{high:?} and {normal:?}"
            );
        });
    });
}

#[test]
fn no_level_starves() {
    for level in [Low, Normal] {
        on_each_pool(move |runtime| {
            flood(runtime, High, || {
                let tasks = with_priority(level, || {
                    [runtime.spawn(|| ()), runtime.spawn_async(many_steps())]
                });
                sleep(ms(400)).unwrap();
                assert!(tasks.iter().all(Task::is_finished), "{level:?}");
            });
        });
    }
}

#[test]
fn a_closure_starts_at_once_beside_long_leaves_of_a_lower_level() {
    for (leaves, closure) in [(Normal, High), (Low, Normal)] {
        on_each_pool(move |runtime| {
            let workers = runtime.workers();
            let busy = with_priority(leaves, || {
                runtime.spawn(move || Spread::Join.run(workers, &|| sim::work(ms(500))))
            });
            sleep(ms(5)).unwrap();
            let start = sim::now();
            let task = with_priority(closure, || runtime.spawn(move || sim::now() - start));
            let delay = task.wait().unwrap();
            assert!(delay < ms(1), "{delay:?} for {closure:?}");
            busy.wait().unwrap();
        });
    }
}

/// The classic inversion: high waits for low, while normal work keeps the workers busy.
#[track_caller]
fn assert_no_inversion<T: 'static>(start_low: fn(&Runtime) -> T, wait_for_it: fn(&Runtime, T)) {
    on_one_worker(move |runtime| {
        let low = with_priority(Low, || start_low(runtime));
        sleep(ms(1)).unwrap();
        flood(runtime, Normal, || {
            sleep(ms(2)).unwrap();
            let waited = time_of(|| with_priority(High, || wait_for_it(runtime, low)));
            assert!(waited < ms(15), "{waited:?}");
        });
    });
}

#[test]
fn a_wait_for_a_task_lends_the_level_also_to_what_that_waits_for() {
    assert_no_inversion(
        |it| it.spawn_async(many_steps()),
        |_, task| task.wait().unwrap(),
    );
    let await_it =
        |runtime: &Runtime, task: Task<()>| runtime.spawn_async(task).wait().unwrap().unwrap();
    assert_no_inversion(
        |it| it.spawn_async(async { spawn_async(many_steps()).await.unwrap() }),
        await_it,
    );
    assert_no_inversion(
        |it| it.spawn(|| spawn_async(many_steps()).wait().unwrap()),
        await_it,
    );
    assert_no_inversion(
        |it| it.spawn(|| finish(|scope| scope.spawn_async(many_steps()))),
        await_it,
    );
}

struct Plodder;

impl Actor for Plodder {
    type Message = Reply<()>;

    async fn handle(&mut self, reply: Reply<()>, _: &mut Context<Self>) -> Result<(), Failure> {
        many_steps().await;
        reply.send(());
        Ok(())
    }
}

#[test]
fn an_ask_lends_the_level() {
    let start = |runtime: &Runtime| runtime.run(|| actor::spawn(Plodder));
    assert_no_inversion(start, |_, actor| actor.ask(|reply| reply).unwrap());
    assert_no_inversion(start, |it, actor| {
        it.block_on(actor.ask_async(|reply| reply)).unwrap()
    });
    assert_no_inversion(start, |_, actor| {
        actor.try_ask(|reply| reply).unwrap().wait().unwrap()
    });
}

#[test]
fn a_wait_for_a_lock_lends_the_level() {
    let hold_across_awaits = |runtime: &Runtime| {
        let lock = Arc::new(FairMutex::new(()));
        let held = lock.clone();
        let holder = async move {
            let _guard = held.lock_async().await;
            many_steps().await;
        };
        runtime.spawn_async(holder).detach();
        lock
    };
    assert_no_inversion(hold_across_awaits, |_, lock| drop(lock.lock()));
    assert_no_inversion(hold_across_awaits, |runtime, lock| {
        let waiter = runtime.spawn_async(async move { drop(lock.lock_async().await) });
        waiter.wait().unwrap();
    });

    let hold_while_waiting = |runtime: &Runtime| {
        let lock = Arc::new(Mutex::new(()));
        let held = lock.clone();
        let holder = move || {
            let _guard = held.lock();
            spawn_async(many_steps()).wait().unwrap();
        };
        runtime.spawn(holder).detach();
        lock
    };
    assert_no_inversion(hold_while_waiting, |_, lock| drop(lock.lock()));
}

#[test]
fn a_loan_ends_with_the_wait() {
    on_one_worker(|runtime| {
        let mut task = with_priority(Low, || runtime.spawn_async(many_steps()));
        flood(runtime, Normal, || {
            assert!(with_priority(High, || task.wait_timeout(ms(2))).is_err());
            sleep(ms(30)).unwrap();
            assert!(!task.is_finished());
        });
    });
}

#[test]
fn loans_keep_no_cycle_of_locks_busy() {
    let failure = sim::Builder::new()
        .workers(2)
        .report_steps(0)
        .try_check(1, || {
            let (a, b) = (RwLock::new(()), RwLock::new(()));
            let both = |first: &RwLock<()>, second: &RwLock<()>| {
                let _first = first.write();
                sleep(ms(1)).unwrap();
                let _second = second.write();
            };
            with_priority(Normal, || join(|| both(&a, &b), || both(&b, &a)));
        });
    assert_eq!(failure.unwrap_err().kind(), sim::FailureKind::Deadlock);
}
