//! Tasks that never park, and need others to run all the same.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

use workspan::sync::{Mutex, Semaphore};
use workspan::{
    Scope, WaitError, block_on, finish, sim, sleep_async, timeout_async, try_finish, yield_now,
    yield_now_async,
};

use super::pattern::Stage;
use crate::forks::{self, Fork, Spread};
use crate::world::{Outcome, Stop, World};

/// One loop that polls.
#[derive(Clone, Copy)]
struct Poller<'a> {
    world: &'a World,
    since: Instant,
}

impl<'a> Poller<'a> {
    fn new(world: &'a World) -> Self {
        let since = sim::now();
        Self { world, since }
    }

    /// Computes for one round. The rounds grow, so that a loop which hangs takes few steps.
    fn round(self) -> Outcome<()> {
        if self.world.may_stop() {
            return Err(Stop::Cancelled);
        }
        sim::work(((sim::now() - self.since) / 256).max(Duration::from_micros(1)));
        Ok(())
    }
}

/// Bare yields would grow so fast in virtual time that only 200 fit into the checker's patience. On
/// one worker each lets one task start, and a program may have more.
fn poll_until(world: &World, is_done: impl Fn() -> bool) -> Outcome<()> {
    let poller = Poller::new(world);
    while !is_done() {
        poller.round()?;
        yield_now();
    }
    Ok(())
}

pub(super) fn yields(mut stage: Stage<'_>) -> Outcome<()> {
    let (parties, rounds) = (stage.random.usize(2..5), stage.random.usize(1..4));
    let (fork, turn) = (Fork::random(&mut stage.random), AtomicUsize::new(0));
    forks::spread(stage.world, Spread::Fork(fork), parties, &|party| {
        for round in 0..rounds {
            poll_until(stage.world, || turn.load(SeqCst) == round * parties + party)?;
            turn.fetch_add(1, SeqCst);
        }
        Ok(stage.world.token(0))
    })?;
    assert_eq!(turn.into_inner(), parties * rounds);
    Ok(())
}

pub(super) fn async_yields(mut stage: Stage<'_>) -> Outcome<()> {
    let (parties, rounds) = (stage.random.usize(2..5), stage.random.usize(1..4));
    let (world, turn) = (stage.world, &AtomicUsize::new(0));
    try_finish(|scope| {
        for party in 0..parties {
            scope.spawn_async(async move {
                for round in 0..rounds {
                    let poller = Poller::new(world);
                    while turn.load(SeqCst) != round * parties + party {
                        poller.round()?;
                        yield_now_async().await;
                    }
                    turn.fetch_add(1, SeqCst);
                }
                Outcome::Ok(())
            });
        }
        Ok(())
    })?;
    assert!(turn.load(SeqCst) == parties * rounds || world.may_stop());
    Ok(())
}

pub(super) fn holder_polls(mut stage: Stage<'_>) -> Outcome<()> {
    let late = stage.random.usize(1..4);
    hold_and_poll(stage.world, 0, late)
}

pub(super) fn holder_polls_amid_waiters(mut stage: Stage<'_>) -> Outcome<()> {
    let early = stage.random.usize(1..4);
    hold_and_poll(stage.world, early, 0)
}

/// `early` waiters are spawned on each side of the awaited task, and `late` ones once it has run.
fn hold_and_poll(world: &World, early: usize, late: usize) -> Outcome<()> {
    let (lock, flag) = (Mutex::new(0), AtomicBool::new(false));
    finish(|scope| {
        let _guard = lock.lock();
        let queue = |count| (0..count).for_each(|_| scope.spawn(|_| *lock.lock() += 1));
        queue(early);
        scope.spawn(|_| flag.store(true, SeqCst));
        queue(early);
        let polled = poll_until(world, || flag.load(SeqCst));
        queue(late);
        polled
    })?;
    assert!(lock.into_inner() == 2 * early + late || world.may_stop());
    Ok(())
}

fn respawn<'s>(scope: &'s Scope<'s, '_>, poller: Poller<'s>, stop: &'s AtomicBool) {
    if !stop.load(SeqCst) && poller.round().is_ok() {
        scope.spawn(move |scope| respawn(scope, poller, stop));
    }
}

pub(super) fn busy_finish(mut stage: Stage<'_>) -> Outcome<()> {
    let (delay, stop) = (stage.micros(200), Arc::new(AtomicBool::new(false)));
    let stopper = sim::spawn_thread({
        let stop = stop.clone();
        move || {
            sim::work(delay);
            stop.store(true, SeqCst);
        }
    });
    finish(|scope| respawn(scope, Poller::new(stage.world), &stop));
    assert!(stop.load(SeqCst) || stage.world.may_stop());
    stopper.join().unwrap();
    Ok(())
}

pub(super) fn busy_finish_with_timer(mut stage: Stage<'_>) -> Outcome<()> {
    let (delay, stop) = (stage.micros(200), AtomicBool::new(false));
    finish(|scope| {
        respawn(scope, Poller::new(stage.world), &stop);
        scope.spawn_async(async {
            _ = sleep_async(delay).await;
            stop.store(true, SeqCst);
        });
    });
    assert!(stop.into_inner() || stage.world.may_stop());
    Ok(())
}

pub(super) fn timeout_around_ready_awaits(mut stage: Stage<'_>) -> Outcome<()> {
    let (semaphore, world) = (Semaphore::new(1), stage.world);
    let busy = async {
        loop {
            drop(semaphore.acquire_async(1).await?);
            // A budget of rounds that grow would be long work, which is a pattern of its own.
            Poller::new(world).round()?;
        }
    };
    match block_on(timeout_async(stage.micros(200), busy)) {
        Err(WaitError::TimedOut) => Ok(()),
        stopped => stopped?,
    }
}
