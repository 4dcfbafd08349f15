//! A future whose waits are always ready can still be timed out and cancelled.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, select};
use workspan::actor::{self, Actor, Context, Failure, Reply};
use workspan::sync::{Barrier, FairMutex, Latch, MVar, Monitor, Phaser, Semaphore};
use workspan::{
    IVar, TaskError, WaitError, block_on, channel, sleep_async, spawn, spawn_async, stm, timeout,
    timeout_async, wait_any_async,
};

use crate::support::*;

struct Echo;

impl Actor for Echo {
    type Message = Reply<()>;

    async fn handle(&mut self, reply: Reply<()>, _: &mut Context<Self>) -> Result<(), Failure> {
        reply.send(());
        Ok(())
    }
}

/// Futures that repeat one wait for ever, whatever it gives.
macro_rules! endless {
    ($($state:pat = $make:expr => $wait:expr;)*) => {
        [$((stringify!($wait), || {
            async {
                let $state = $make;
                loop {
                    _ = $wait.await;
                }
            }
            .boxed()
        })),*]
    };
}

type Endless = fn() -> BoxFuture<'static, ()>;

fn filled() -> IVar<()> {
    let cell = IVar::new();
    cell.put(()).unwrap();
    cell
}

const ENDLESS: [(&str, Endless); 18] = endless! {
    semaphore = Semaphore::new(1) => semaphore.acquire_async(1);
    cell = filled() => cell.get_async();
    slot = MVar::new(()) => slot.take_async().map(|_| slot.try_put(()));
    slot = MVar::new(()) => { slot.try_take(); slot.put_async(()) };
    latch = Latch::new(0) => latch.wait_async();
    mutex = FairMutex::new(()) => mutex.lock_async();
    monitor = Monitor::new(()) => monitor.lock_async();
    barrier = Barrier::new(1) => barrier.wait_async();
    mut phaser = Phaser::new() => phaser.advance_async();
    () = () => channel::oneshot::<()>().1;
    () = () => sleep_async(Duration::ZERO);
    () = () => timeout_async(NEVER, async {});
    () = () => { let task = spawn(|| ()); task.cancel(); task };
    mut tasks = [spawn(|| ())] => wait_any_async(&mut tasks);
    () = () => stm::atomically_async(|_| Ok(()));
    echo = actor::spawn(Echo) => echo.ask_async(|reply| reply);
    echo = { let echo = actor::spawn(Echo); echo.stop(); echo } => echo.wait_async();
    cell = filled() => select(cell.get_async(), cell.get_async());
};

#[test]
fn a_timeout_fires_around_ready_awaits() {
    in_each_pool(|| {
        for (wait, endless) in ENDLESS {
            println!("{wait}");
            let timed = || timeout_async(SHORT, endless());
            assert_eq!(block_on(timed()), Err(WaitError::TimedOut));
            let task = spawn_async(timed());
            assert_eq!(task.wait().unwrap(), Err(WaitError::TimedOut));
        }
    });
}

#[test]
fn a_task_whose_awaits_are_always_ready_can_be_cancelled() {
    with_each_pool(|runtime| {
        for (wait, endless) in ENDLESS {
            println!("{wait}");
            let started = Tally::new();
            let counted = started.clone();
            let task = runtime.spawn_async(async move { counted.on_suspend(endless()).await });
            started.hold_until(1);
            task.cancel();
            assert!(matches!(task.wait(), Err(TaskError::Cancelled)));
        }
    });
}

#[test]
fn a_blocking_timeout_fails_a_ready_await() {
    in_each_pool(|| {
        let semaphore = Semaphore::new(1);
        let busy = async { while semaphore.acquire_async(1).await.is_ok() {} };
        assert!(timeout(SHORT, || block_on(busy)).is_err());
    });
}

#[test]
fn a_sleep_wins_a_race_against_ready_awaits() {
    in_each_pool(|| {
        block_on(select(ENDLESS[0].1(), pin!(sleep_async(SHORT))));
    });
}

#[test]
fn an_executor_inside_a_poll_outlasts_the_budget() {
    in_each_pool(|| {
        let cell = Arc::new(filled());
        let reads = async move {
            for _ in 0..500_000 {
                cell.get_async().await.unwrap();
            }
        };
        let nested = spawn_async(async { futures::executor::block_on(reads) });
        nested.wait().unwrap();
    });
}
