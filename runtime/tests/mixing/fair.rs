//! A ready future runs within about a millisecond, and a task from outside soon.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

use workspan::actor::{self, Actor, Address, Context, Failure, Reply};
use workspan::sync::Mutex;
use workspan::{IVar, Runtime, channel, finish, sim, sleep, sleep_async};

use crate::{Gauge, Spread, ms, on_each_pool, us};

const PROMPT: Duration = Duration::from_micros(1200);

/// Runs `other` on a thread outside, beside items that keep every worker busy until it has ended.
fn beside(
    runtime: &Runtime,
    spread: Spread,
    item: Duration,
    other: impl FnOnce() + Send + 'static,
) {
    let other = sim::spawn_thread(|| {
        sleep(ms(1)).unwrap();
        other();
    });
    let items = runtime.workers() * (ms(60).div_duration_f64(item).ceil() as usize);
    runtime.run(|| spread.run(items, &|| sim::work(item)));
    other.join().unwrap();
}

fn beside_each_loop(other: fn(&workspan::Handle, Spread)) {
    for spread in Spread::ALL {
        for item in [us(500), ms(25), ms(5000)] {
            on_each_pool(move |runtime| {
                let handle = runtime.handle();
                beside(runtime, spread, item, move || other(&handle, spread));
            });
        }
    }
}

async fn latest_of_ten_timers() -> Duration {
    let mut latest = Duration::ZERO;
    for _ in 0..10 {
        let due = sim::now() + ms(2);
        sleep_async(ms(2)).await.unwrap();
        latest = latest.max(sim::now() - due);
    }
    latest
}

#[test]
fn a_timer_fires_beside_a_loop() {
    beside_each_loop(|runtime, spread| {
        let latest = runtime.spawn_async(latest_of_ten_timers()).wait().unwrap();
        assert!(latest < PROMPT, "{latest:?} late beside {spread:?}");
    });
}

/// Runs a loop of so many items of a millisecond for each message, and answers.
struct Solver(Arc<Gauge>);

impl Actor for Solver {
    type Message = (usize, Reply<()>);

    async fn handle(
        &mut self,
        (items, reply): Self::Message,
        _: &mut Context<Self>,
    ) -> Result<(), Failure> {
        if items > 0 {
            Spread::Iterator.run(items, &|| self.0.compute(ms(1)));
        }
        reply.send(());
        Ok(())
    }
}

fn slowest_of_ten_asks(actor: &Address<(usize, Reply<()>)>) -> Duration {
    let ask = |_| {
        sleep(ms(2)).unwrap();
        let start = sim::now();
        actor.ask(|reply| (0, reply)).unwrap();
        sim::now() - start
    };
    (0..10).map(ask).max().unwrap()
}

#[test]
fn an_ask_from_outside_is_answered_beside_a_loop() {
    beside_each_loop(|runtime, spread| {
        let actor = runtime.spawn_async(async { actor::spawn(Solver(Arc::default())) });
        let slowest = slowest_of_ten_asks(&actor.wait().unwrap());
        assert!(slowest < PROMPT, "{slowest:?} beside {spread:?}");
    });
}

#[test]
fn a_future_that_a_loops_item_wakes_runs_beside_the_rest_of_that_item() {
    for spread in Spread::ALL {
        on_each_pool(move |runtime| {
            let (sender, receiver) = channel::unbounded::<Instant>();
            let listener = runtime.spawn_async(async move {
                let mut latest = Duration::ZERO;
                while let Ok(sent) = receiver.recv_async().await {
                    latest = latest.max(sim::now() - sent);
                }
                latest
            });
            let item = || {
                sim::work(ms(3));
                sender.send(sim::now()).unwrap();
                sim::work(ms(20));
            };
            runtime.run(|| spread.run(3 * runtime.workers(), &item));
            drop(sender);
            let latest = listener.wait().unwrap();
            assert!(latest < PROMPT, "{latest:?} late beside {spread:?}");
        });
    }
}

#[test]
fn actors_whose_handlers_run_loops_leave_room_for_others_within_twice_the_workers() {
    on_each_pool(|runtime| {
        let gauge = Arc::new(Gauge::default());
        let start = || runtime.run(|| actor::spawn(Solver(gauge.clone())));
        let (busy, cheap) = (
            Vec::from_iter((0..2 * runtime.workers() + 3).map(|_| start())),
            start(),
        );
        let answers = Vec::from_iter(
            busy.iter()
                .map(|it| it.try_ask(|reply| (100, reply)).unwrap()),
        );
        sleep(ms(10)).unwrap();
        let slowest = slowest_of_ten_asks(&cheap);
        answers
            .into_iter()
            .for_each(|answer| answer.wait().unwrap());
        assert!(slowest < PROMPT, "{slowest:?}");
        assert!(
            gauge.most() <= 2 * runtime.workers(),
            "{} ran at once",
            gauge.most()
        );
    });
}

#[test]
fn a_task_from_outside_starts_beside_loops() {
    for spread in Spread::ALL {
        // The second count leaves no room, so a loop must give way.
        for loops_per_worker in [1, 3] {
            on_each_pool(move |runtime| {
                let (stop, gauge) = (Arc::new(AtomicBool::new(false)), Arc::new(Gauge::default()));
                let start_loops = |_| {
                    let (stop, gauge) = (stop.clone(), gauge.clone());
                    runtime.spawn(move || {
                        while !stop.load(SeqCst) {
                            spread.run(16, &|| gauge.compute(ms(1)));
                        }
                    })
                };
                let loops =
                    Vec::from_iter((0..loops_per_worker * runtime.workers()).map(start_loops));
                sleep(ms(300)).unwrap();
                let start = sim::now();
                let delay = runtime.spawn(move || sim::now() - start).wait().unwrap();
                stop.store(true, SeqCst);
                loops.into_iter().for_each(|task| task.wait().unwrap());
                assert!(delay < ms(50), "{delay:?} beside {spread:?}");
                // A thread that is woken, as at a team's barrier, goes on until its next fork.
                let most = loops_per_worker.max(2) * runtime.workers();
                assert!(
                    matches!(spread, Spread::Team) || gauge.most() <= most,
                    "{spread:?}: {}",
                    gauge.most()
                );
            });
        }
    }
}

#[test]
fn plain_tasks_from_outside_run_on_the_workers_alone() {
    on_each_pool(|runtime| {
        let gauge = Arc::new(Gauge::default());
        let task = |_| {
            let gauge = gauge.clone();
            runtime.spawn(move || gauge.compute(ms(200)))
        };
        workspan::wait_all((0..3 * runtime.workers()).map(task));
        assert_eq!(gauge.most(), runtime.workers());
    });
}

#[test]
fn lock_waiters_keep_no_worker_idle() {
    sim::Builder::new().workers(8).check(20, || {
        let (lock, delay) = (Mutex::new(0), IVar::new());
        finish(|scope| {
            let _guard = lock.lock();
            (0..7).for_each(|_| scope.spawn(|_| *lock.lock() += 1));
            sim::work(ms(300));
            let (start, delay) = (sim::now(), &delay);
            scope.spawn(move |_| delay.put(sim::now() - start).unwrap());
            sim::work(ms(1000));
        });
        assert!(*delay.get().unwrap() < ms(1));
    });
}

#[test]
fn nothing_ticks_beside_long_leaves_or_waiters_once_no_work_is_ready() {
    on_each_pool(|runtime| {
        let (lock, steps) = (Mutex::new(()), IVar::new());
        let heartbeat = runtime.spawn_async(latest_of_ten_timers());
        let item = || {
            let _guard = lock.lock();
            if steps.try_get().is_none() {
                sim::work(ms(2000));
                let before = sim::probe::steps_of_others();
                sim::work(ms(60_000));
                steps.put(sim::probe::steps_of_others() - before).unwrap();
            }
        };
        runtime.run(|| Spread::Finish.run(runtime.workers(), &item));
        heartbeat.wait().unwrap();
        assert_eq!(steps.get(), Ok(&0));
    });
}
