//! Fairness, back-pressure and priorities. The first two have runtimes of their own, since the rest
//! of a program may well use up the threads that the promises allow.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use workspan::channel::bounded;
use workspan::sync::FairMutex;
use workspan::{
    Priority, Runtime, WaitError, sim, sleep_async, spawn_async, with_priority, yield_now_async,
};

use super::pattern::Stage;
use crate::forks::{self, Fork, Loop, Spread};
use crate::tasks;
use crate::world::{Outcome, Stop};

/// How late a ready future may run.
const PROMPT: Duration = Duration::from_micros(1500);

impl Stage<'_> {
    fn runtime(&mut self) -> Runtime {
        let workers = self.random.usize(1..4);
        Runtime::builder().workers(workers).build().unwrap()
    }

    /// A construct whose items are closures.
    fn spread_of_closures(&mut self) -> Spread {
        use Loop::{Kahn, KahnAsync, Stream, StreamAsync};
        loop {
            match self.spread() {
                Spread::Fork(Fork::FinishFutures)
                | Spread::Loop(Stream | StreamAsync | Kahn | KahnAsync) => {}
                spread => return spread,
            }
        }
    }
}

pub(super) fn timer_beside_items(mut stage: Stage<'_>) -> Outcome<()> {
    let (runtime, spread, period) = (
        stage.runtime(),
        stage.spread_of_closures(),
        stage.micros(3000),
    );
    let heartbeat = runtime.spawn_async(async move {
        let mut latest = Duration::ZERO;
        for _ in 0..3 {
            let due = sim::now() + period;
            sleep_async(period).await?;
            latest = latest.max(sim::now() - due);
        }
        Ok::<_, Stop>(latest)
    });
    let item = |_| {
        sim::work(Duration::from_millis(20));
        Ok(stage.world.token(0))
    };
    runtime.run(|| forks::spread(stage.world, spread, runtime.workers() + 1, &item))?;
    let latest = tasks::result(heartbeat.wait())?;
    assert!(
        latest < PROMPT,
        "a timer was {latest:?} late beside {spread:?}"
    );
    Ok(())
}

pub(super) fn held_back(mut stage: Stage<'_>) -> Outcome<()> {
    let (runtime, spread, gap) = (
        stage.runtime(),
        stage.spread_of_closures(),
        stage.micros(1000),
    );
    let (sender, receiver) = bounded(stage.random.usize(..3));
    let reader = sim::spawn_thread(move || receiver.iter().for_each(|()| sim::work(gap)));
    let (inside, most) = (AtomicUsize::new(0), runtime.workers() + 12);
    let item = |_| {
        assert!(
            inside.fetch_add(1, SeqCst) < most,
            "{spread:?} is not held back"
        );
        let sent = sender.send(());
        inside.fetch_sub(1, SeqCst);
        sent.map_err(|error| WaitError::clone(error.interruption().unwrap()))?;
        Ok(stage.world.token(0))
    };
    let outcome = runtime.run(|| forks::spread(stage.world, spread, most + 5, &item));
    drop(sender);
    reader.join().unwrap();
    outcome.map(drop)
}

pub(super) fn priorities(mut stage: Stage<'_>) -> Outcome<()> {
    let mut level = || {
        stage
            .random
            .choice([Priority::Low, Priority::Normal, Priority::High])
            .unwrap()
    };
    let levels = Vec::from_iter((0..4).map(|_| [level(), level()]));
    let (spread, lock) = (stage.spread(), Arc::new(FairMutex::new(0)));
    let item = |item: usize| {
        let (lock, [outer, inner]) = (lock.clone(), levels[item]);
        let add = async move {
            let mut total = lock.lock_async().await;
            yield_now_async().await;
            *total += 1;
            Ok(())
        };
        with_priority(outer, || {
            tasks::result(with_priority(inner, || spawn_async(add)).wait())
        })?;
        Ok(stage.world.token(0))
    };
    with_priority(levels[0][0], || {
        forks::spread(stage.world, spread, levels.len(), &item)
    })?;
    assert_eq!(*lock.lock(), levels.len());
    Ok(())
}
