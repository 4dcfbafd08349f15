//! What a burst of waiters leaves behind, and what destructors that panic do to the process.

use std::alloc::System;
use std::pin::Pin;
use std::sync::Arc;

use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};
use stats_alloc::Region;
use workspan::actor::{self, Actor, Address, Context, Failure, Reply};
use workspan::lockfree::{ArrayQueue, SegQueue, Stack};
use workspan::sync::{FairMutex, Latch, Semaphore};
use workspan::{IVar, block_on, blocking, channel, spawn_async, wait_all};

use crate::allocation::{HEAP, growth};
use crate::child::in_own_process;
use crate::support::*;

const BURST: usize = 200_000;
/// Less than a word for each waiter of a burst.
const LEFT_OVER: usize = 500_000;

/// A few waiters stay, the first and the last among them.
fn stays(number: usize) -> bool {
    number.is_multiple_of(BURST / 10) || number == BURST - 1
}

/// Queues shrink as they are used, and epochs free their old buffers late.
fn assert_given_back(region: &Region<'_, System>) {
    for _ in 0..1_000 {
        if growth(region) < LEFT_OVER {
            return;
        }
        wait_all((0..200).map(|_| spawn_async(workspan::yield_now_async())));
        workspan::sleep(SHORT / 10).unwrap();
    }
    panic!("{} bytes are left", growth(region));
}

/// Gives the waits that stay, in the order of their arrival.
fn burst<F: Future>(wait: impl Fn() -> F) -> Vec<Pin<Box<F>>> {
    let region = Region::new(HEAP);
    let start = |_| {
        let mut waiter = Box::pin(wait());
        assert!(waiter.as_mut().now_or_never().is_none());
        waiter
    };
    let all = Vec::from_iter((0..BURST).map(start));
    let mut left = Vec::new();
    left.extend((0..).zip(all).filter(|it| stays(it.0)).map(|it| it.1));
    assert!(growth(&region) < 10_000, "{} bytes", growth(&region));
    left
}

#[test]
fn wait_lists_shrink_around_the_waiters_that_stay() {
    in_own_process(|| {
        let (cell, latch) = (IVar::<()>::new(), Latch::new(1));
        burst(|| cell.get_async());
        burst(|| latch.wait_async());
        let mutex = FairMutex::new(());
        let _guard = mutex.lock();
        burst(|| mutex.lock_async());
        for capacity in [0, 1] {
            let (sender, receiver) = channel::bounded(capacity);
            burst(|| receiver.recv_async());
            _ = sender.try_send(());
            burst(|| sender.send_async(()));
        }
        let semaphore = Semaphore::new(1);
        let permit = semaphore.acquire(1);
        let left = burst(|| semaphore.acquire_async(1));
        // The second burst grows over the places of those who have stayed from the first.
        burst(|| semaphore.acquire_async(1));
        drop(permit);
        for waiter in left {
            assert!(waiter.now_or_never().is_some());
        }
    });
}

#[test]
fn a_burst_of_suspended_tasks_gives_its_memory_back() {
    in_own_process(|| {
        pool(1).run(|| {
            let (cells, suspended) = (Arc::new([IVar::new(), IVar::new()]), Tally::new());
            let region = Region::new(HEAP);
            let start = |number| {
                let (cells, suspended) = (cells.clone(), suspended.clone());
                spawn_async(async move {
                    let read = cells[usize::from(stays(number))].get_async();
                    *suspended.on_suspend(read).await.unwrap()
                })
            };
            let tasks = Vec::from_iter((0..BURST).map(start));
            blocking(|| suspended.hold_until(BURST)).unwrap();
            cells[0].put(()).unwrap();
            for (_, task) in (0..).zip(tasks).filter(|it| !stays(it.0)) {
                task.wait().unwrap();
            }
            assert_given_back(&region);
        });
    });
}

#[test]
fn a_deque_that_thieves_have_emptied_gives_its_memory_back() {
    in_own_process(|| {
        pool(1).run(|| {
            let (ended, region) = (Tally::new(), Region::new(HEAP));
            for _ in 0..BURST {
                let ended = ended.clone();
                workspan::spawn(move || ended.add()).detach();
            }
            blocking(|| ended.hold_until(BURST)).unwrap();
            // Unlike `assert_given_back`, this uses no queue.
            let is_given_back = |_| {
                workspan::sleep(SHORT / 10).unwrap();
                growth(&region) < LEFT_OVER
            };
            assert!((0..1_000).any(is_given_back), "{} bytes", growth(&region));
        });
    });
}

#[test]
fn a_combinators_waits_give_their_memory_back() {
    in_own_process(|| {
        block_on(async {
            let (cells, region) = ([IVar::new(), IVar::new()], Region::new(HEAP));
            let read = |number| cells[usize::from(stays(number))].get_async();
            let mut reads = FuturesUnordered::from_iter((0..BURST).map(read));
            for _ in 0..BURST / 100 {
                assert!(futures::poll!(reads.next()).is_pending());
                workspan::yield_now_async().await;
            }
            cells[0].put(()).unwrap();
            for _ in (0..BURST).filter(|&number| !stays(number)) {
                reads.next().await;
            }
            assert!(growth(&region) < 20_000, "{} bytes", growth(&region));
        });
    });
}

struct Watcher;

enum Order {
    Watch(Address<Order>, Tally, Reply<()>),
    Note(Tally),
}

impl Actor for Watcher {
    type Message = Order;

    async fn handle(&mut self, order: Order, context: &mut Context<Self>) -> Result<(), Failure> {
        match order {
            Order::Watch(other, ends, reply) => {
                context.watch(&other, |_| Order::Note(ends));
                reply.send(());
            }
            Order::Note(ends) => ends.add(),
        }
        Ok(())
    }
}

#[test]
fn an_actors_watches_give_their_memory_back() {
    async fn run(is_hub_watched: bool) {
        let (hub, ends, region) = (actor::spawn(Watcher), Tally::new(), Region::new(HEAP));
        let (mut all, mut left) = (Vec::new(), Vec::new());
        for number in 0..BURST {
            let other = actor::spawn(Watcher);
            let (watcher, watched) = match is_hub_watched {
                true => (&other, &hub),
                false => (&hub, &other),
            };
            let order = |reply| Order::Watch(watched.clone(), ends.clone(), reply);
            assert!(watcher.ask_async(order).await.is_ok());
            if stays(number) { &mut left } else { &mut all }.push(other);
        }
        for other in all {
            other.stop();
            other.wait_async().await.unwrap();
        }
        assert_given_back(&region);
        let expected = if is_hub_watched {
            hub.stop();
            left.len()
        } else {
            left.iter().for_each(Address::stop);
            BURST
        };
        blocking(|| ends.hold_until(expected)).unwrap();
    }

    in_own_process(|| {
        let runtime = pool(1);
        for is_hub_watched in [true, false] {
            runtime.spawn_async(run(is_hub_watched)).wait().unwrap();
        }
    });
}

struct Bomb(Tally);

impl Drop for Bomb {
    fn drop(&mut self) {
        self.0.add();
        fail("in a destructor");
    }
}

/// Drops a container of three bombs, once by itself and once during an unwinding.
fn assert_survives<C>(fill: impl Fn(&dyn Fn() -> Bomb) -> C) {
    let drops = Tally::new();
    let filled = || fill(&|| Bomb(drops.clone()));
    assert_eq!(panic_message(|| drop(filled())), "in a destructor");
    let unwinds = || {
        let _held = filled();
        fail("the cause");
    };
    assert_eq!(panic_message(unwinds), "the cause");
    assert_eq!(drops.count(), 6);
}

#[test]
fn queued_messages_whose_destructors_panic_do_not_abort() {
    fn three(bomb: &dyn Fn() -> Bomb, mut put: impl FnMut(Bomb) -> bool) {
        assert!((0..3).all(|_| put(bomb())));
    }

    in_own_process(|| {
        for capacity in [Some(4), Some(1 << 20), None] {
            assert_survives(|bomb| {
                let ends = capacity.map_or_else(channel::unbounded, channel::bounded);
                three(bomb, |bomb| ends.0.send(bomb).is_ok());
                ends
            });
        }
        assert_survives(|bomb| {
            let (sender, receiver) = channel::bounded(0);
            let mut receives = [(); 3].map(|()| receiver.recv_async());
            for receive in &mut receives {
                assert!(receive.now_or_never().is_none());
            }
            three(bomb, |bomb| sender.try_send(bomb).is_ok());
            drop(receives);
            receiver
        });
        assert_survives(|bomb| {
            [(); 3].map(|()| {
                let (sender, receiver) = channel::oneshot();
                assert!(sender.send(bomb()).is_ok());
                receiver
            })
        });
        assert_survives(|bomb| {
            let queue = ArrayQueue::new(3);
            three(bomb, |bomb| queue.push(bomb).is_ok());
            queue
        });
        assert_survives(|bomb| {
            let all = SegQueue::new();
            (0..3).for_each(|_| all.push(bomb()));
            all
        });
        assert_survives(|bomb| {
            let all = Stack::new();
            (0..3).for_each(|_| all.push(bomb()));
            all
        });
    });
}

#[test]
fn a_mailbox_whose_messages_panic_when_dropped_does_not_abort() {
    struct Hoarder;

    impl Actor for Hoarder {
        type Message = Bomb;

        async fn handle(&mut self, bomb: Bomb, context: &mut Context<Self>) -> Result<(), Failure> {
            context.stash(bomb);
            Ok(())
        }
    }

    in_own_process(|| {
        let ((runtime, reports), drops) = (pool_reporting_panics(1), Tally::new());
        let hoarder = runtime.run(|| actor::spawn(Hoarder));
        assert!((0..3).all(|_| hoarder.tell(Bomb(drops.clone())).is_ok()));
        drop(runtime);
        assert_eq!((drops.count(), reports.try_iter().count()), (3, 3));
    });
}
