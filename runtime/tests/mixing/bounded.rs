//! A slow consumer slows its producers, and breeds no threads.

use std::sync::Arc;

use workspan::actor::{self, Actor, Context, Failure, Reply};
use workspan::prelude::*;
use workspan::sync::{FairMutex, Semaphore};
use workspan::{Runtime, block_on, channel, finish, select, sim, sleep, sleep_async};

use crate::{Gauge, Spread, ms, on_each_pool, us};

const ITEMS: usize = 200;

#[track_caller]
fn assert_held_back(runtime: &Runtime, spread: Spread, item: &(dyn Fn() + Sync)) {
    let gauge = Gauge::default();
    runtime.run(|| spread.run(ITEMS, &|| gauge.around(item)));
    let (most, spares) = (gauge.most(), runtime.counters().spare_threads);
    assert!(
        most <= runtime.workers() + 12 && spares <= 16,
        "{spread:?}: {most} items, {spares} spare threads"
    );
}

#[test]
fn a_slow_reader_holds_a_loop_back() {
    let sends: [fn(&channel::Sender<()>); 3] = [
        |sender| sender.send(()).unwrap(),
        |sender| block_on(sender.send_async(())).unwrap(),
        |sender| select! { send(sender, ()) -> sent => sent.unwrap() },
    ];
    for (index, spread) in Spread::ALL.into_iter().enumerate() {
        for capacity in [0, 4] {
            on_each_pool(move |runtime| {
                let (sender, receiver) = channel::bounded(capacity);
                let reader = sim::spawn_thread(move || {
                    receiver.iter().inspect(|()| sim::work(ms(1))).count()
                });
                assert_held_back(runtime, spread, &|| sends[index % 3](&sender));
                drop(sender);
                assert_eq!(reader.join().unwrap(), ITEMS);
            });
        }
    }
}

struct Slow;

impl Actor for Slow {
    type Message = Option<Reply<()>>;

    async fn handle(&mut self, reply: Self::Message, _: &mut Context<Self>) -> Result<(), Failure> {
        sleep_async(ms(1)).await?;
        reply.into_iter().for_each(|reply| reply.send(()));
        Ok(())
    }
}

#[test]
fn a_slow_actor_holds_back_those_who_tell_and_those_who_ask() {
    for spread in [Spread::Iterator, Spread::Finish] {
        on_each_pool(move |runtime| {
            let actor = runtime.run(|| actor::Builder::new().capacity(4).spawn(Slow));
            assert_held_back(runtime, spread, &|| actor.tell(None).unwrap());
        });
        on_each_pool(move |runtime| {
            let actor = runtime.run(|| actor::spawn(Slow));
            assert_held_back(runtime, spread, &|| actor.ask(Some).unwrap());
        });
    }
}

#[test]
fn a_semaphore_that_moves_holds_its_waiters_back() {
    for spread in [Spread::Iterator, Spread::Finish] {
        on_each_pool(move |runtime| {
            let doors = Semaphore::new(2);
            assert_held_back(runtime, spread, &|| {
                let _permit = doors.acquire(1).unwrap();
                sleep(ms(1)).unwrap();
            });
        });
    }
}

#[test]
fn a_reader_that_is_slower_than_a_time_slice_holds_spawned_tasks_back() {
    on_each_pool(|runtime| {
        let ((sender, receiver), gauge) = (channel::bounded(1), Arc::new(Gauge::default()));
        for _ in 0..ITEMS {
            let (sender, gauge) = (sender.clone(), gauge.clone());
            runtime
                .spawn(move || gauge.around(|| sender.send(()).unwrap()))
                .detach();
        }
        drop(sender);
        assert_eq!(
            receiver.iter().inspect(|()| sim::work(ms(30))).count(),
            ITEMS
        );
        assert!(gauge.most() <= runtime.workers() + 16, "{}", gauge.most());
    });
}

#[test]
fn a_paused_reader_fails_no_send() {
    sim::Builder::new()
        .workers(2)
        .max_steps(50_000_000)
        .report_steps(0)
        .check(2, || {
            let (sender, receiver) = channel::bounded(64);
            let reader = sim::spawn_thread(move || {
                sleep(ms(60_000)).unwrap();
                receiver.iter().take(2000).count()
            });
            let runtime = Runtime::builder().build().unwrap();
            let sent = runtime.run(|| {
                (0..10_000_000)
                    .into_par_iter()
                    .try_for_each(|item| sender.send(item))
            });
            assert_eq!(sent.unwrap_err().interruption(), None);
            assert_eq!(reader.join().unwrap(), 2000);
            assert!(
                runtime.counters().spare_threads <= 300,
                "{:?}",
                runtime.counters()
            );
        });
}

#[test]
fn a_reader_starts_behind_any_number_of_blocked_senders() {
    on_each_pool(|runtime| {
        let (sender, receiver) = channel::bounded(1);
        let send = || sender.send(()).unwrap();
        runtime.run(|| {
            finish(|scope| {
                (0..60).for_each(|_| scope.spawn(|_| send()));
                scope.spawn(|_| assert_eq!(receiver.iter().take(120).count(), 120));
                (0..60).for_each(|_| scope.spawn(|_| send()));
            });
        });
    });
}

#[test]
fn pairs_on_channels_of_their_own_all_start_at_once() {
    on_each_pool(|runtime| {
        let start = sim::now();
        runtime.run(|| {
            Spread::Finish.run(20, &|| {
                let (sender, receiver) = channel::bounded(0);
                let slowly = || receiver.iter().inspect(|()| sleep(ms(10)).unwrap()).count();
                assert_eq!(
                    workspan::join(
                        move || (0..10).for_each(|_| sender.send(()).unwrap()),
                        slowly
                    )
                    .1,
                    10
                );
            });
        });
        assert!(sim::now() - start < ms(120), "{:?}", sim::now() - start);
    });
}

#[test]
fn a_future_is_served_however_many_threads_wait_for_it() {
    let builder = sim::Builder::new()
        .workers(2)
        .jitter(us(20))
        .max_steps(50_000_000)
        .report_steps(0);
    builder.check(6, || {
        let actor = actor::spawn(Slow);
        let ask = |_| {
            let actor = actor.clone();
            sim::spawn_thread(move || Runtime::global().run(|| actor.ask(Some).unwrap()))
        };
        let start = sim::now();
        Vec::from_iter((0..100).map(ask))
            .into_iter()
            .for_each(|asker| asker.join().unwrap());
        assert!(sim::now() - start < ms(150), "{:?}", sim::now() - start);
    });
}

#[test]
fn senders_that_time_out_and_try_again_let_their_reader_start() {
    sim::Builder::new().workers(1).report_steps(0).check(2, || {
        let ((sender, receiver), start) = (channel::bounded(1), sim::now());
        let send = || while sender.send_timeout((), ms(50)).is_err() {};
        finish(|scope| {
            (0..30).for_each(|_| scope.spawn(|_| send()));
            scope.spawn(|_| assert_eq!(receiver.iter().take(60).count(), 60));
            (0..30).for_each(|_| scope.spawn(|_| send()));
        });
        assert!(sim::now() - start < ms(1000));
    });
}

#[test]
fn a_future_that_holds_a_lock_runs_without_a_spare_thread() {
    sim::check(20, || {
        let runtime = Runtime::builder()
            .workers(1)
            .max_threads(1)
            .build()
            .unwrap();
        let lock = Arc::new(FairMutex::new(0));
        let held = lock.clone();
        let holder = runtime.spawn_async(async move {
            let mut total = held.lock_async().await;
            sleep_async(ms(5)).await.unwrap();
            *total += 1;
        });
        sleep(ms(2)).unwrap();
        assert_eq!(runtime.run(|| *lock.lock()), 1);
        holder.wait().unwrap();
    });
}
