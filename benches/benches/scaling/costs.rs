//! Measuring the model's costs on this machine, which needs two cores.

use std::hint::{black_box, spin_loop};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::*};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use rustix::thread::{CpuSet, MembarrierCommand, membarrier, sched_getaffinity, sched_setaffinity};
use workspan::sim::probe::Costs;
use workspan_benches::{churn, rounds_lasting};

use crate::median;

/// The median over some batches of the mean time of `code`.
fn time_of(count: u32, mut code: impl FnMut()) -> Duration {
    median((0..15).map(|_| {
        let start = Instant::now();
        (0..count).for_each(|_| code());
        start.elapsed() / count
    }))
}

/// Runs each on a core of its own.
fn on_two_cores<R: Send>(
    first: impl FnOnce() + Send,
    second: impl FnOnce(&Thread) -> R + Send,
) -> R {
    let allowed = sched_getaffinity(None).unwrap();
    let pin = |nth| {
        let mut cores = (0..CpuSet::MAX_CPU).filter(|&core| allowed.is_set(core));
        let mut own = CpuSet::new();
        own.set(cores.nth(nth).expect("the costs need two cores"));
        sched_setaffinity(None, &own).unwrap();
    };
    thread::scope(|scope| {
        let other = scope.spawn(|| {
            pin(0);
            first();
        });
        let own = scope.spawn(move || {
            pin(1);
            thread::sleep(Duration::from_millis(20));
            second(other.thread())
        });
        own.join().unwrap()
    })
}

/// Runs `code` while another core repeats `other`.
fn beside<R: Send>(other: impl Fn() + Sync, code: impl FnOnce() -> R + Send) -> R {
    let is_over = Alone(AtomicBool::new(false));
    let repeat = || {
        while !is_over.0.load(Relaxed) {
            other();
        }
    };
    on_two_cores(repeat, |_| (code(), is_over.0.store(true, Relaxed)).0)
}

#[repr(align(128))]
struct Alone<T>(T);

/// Two threads answer each other through one word. Each turn moves its line twice: to be written,
/// and to be read.
fn transfer() -> Duration {
    let word = Alone(AtomicBool::new(false));
    let answer = |from: bool| {
        let is_mine = word.0.load(Acquire) == from;
        is_mine.then(|| word.0.store(!from, Release)).is_some()
    };
    let turn = || while !answer(false) {};
    beside(|| _ = answer(true), || time_of(10_000, turn)) / 4
}

/// The waker's time, and the time until the thread runs, after a sleep of a millisecond.
fn wake_up() -> (Duration, Duration) {
    const ROUNDS: usize = 201;
    let (origin, woken_at) = (Instant::now(), AtomicU64::new(0));
    let sleep = || {
        for _ in 0..ROUNDS {
            thread::park();
            woken_at.store(origin.elapsed().as_nanos() as u64, Release);
        }
    };
    on_two_cores(sleep, |sleeper| {
        let wake = |_| {
            workspan::sim::work(Duration::from_millis(1));
            let start = origin.elapsed();
            sleeper.unpark();
            let unpark = origin.elapsed() - start;
            loop {
                match woken_at.swap(0, Acquire) {
                    0 => (0..8).for_each(|_| spin_loop()),
                    time => return (unpark, Duration::from_nanos(time).saturating_sub(start)),
                }
            }
        };
        let (own, other): (Vec<_>, Vec<_>) = (0..ROUNDS).map(wake).unzip();
        (median(own), median(other))
    })
}

/// The time of a barrier beside a thread that computes, and what that thread loses by each.
fn barrier() -> (Duration, Duration) {
    membarrier(MembarrierCommand::RegisterPrivateExpedited).unwrap();
    let interrupt = || membarrier(MembarrierCommand::PrivateExpedited).unwrap();
    let own = beside(spin_loop, || time_of(200, interrupt));
    let (rounds, count) = (rounds_lasting(Duration::from_millis(5)), AtomicU32::new(0));
    let compute = || _ = black_box(churn(black_box(1), rounds));
    let alone = time_of(1, compute);
    let now_and_then = || {
        interrupt();
        count.fetch_add(1, Relaxed);
        workspan::sim::work(2 * own);
    };
    let loss = |_| {
        let (before, start) = (count.load(Relaxed), Instant::now());
        compute();
        start.elapsed().saturating_sub(alone) / (count.load(Relaxed) - before).max(1)
    };
    (own, beside(now_and_then, || median((0..15).map(loss))))
}

/// The default costs, with those that two cores can show measured anew.
pub(crate) fn measure() -> Costs {
    const NAP: Duration = Duration::from_micros(200);
    let (mut costs, word) = (Costs::default(), AtomicU64::new(0));
    costs.update = time_of(100_000, || _ = black_box(&word).fetch_add(1, SeqCst));
    costs.transfer = transfer();
    costs.spin = time_of(100_000, spin_loop);
    costs.clock = time_of(100_000, || _ = black_box(Instant::now()));
    costs.yielding = time_of(10_000, thread::yield_now);
    (costs.unpark, costs.wake_up) = wake_up();
    costs.lateness = time_of(20, || thread::park_timeout(NAP)).saturating_sub(NAP);
    costs.thread_start = median((0..101).map(|_| {
        let start = Instant::now();
        let (thread, time) = (thread::spawn(|| ()), start.elapsed());
        thread.join().unwrap();
        time
    }));
    (costs.barrier, costs.interrupt) = barrier();
    costs
}
