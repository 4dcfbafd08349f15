//! One program in virtual time, and the promises that it is held to.
//!
//! Beside the [verdict](crate::world) that it gets on real threads, it must end within [`PATIENCE`],
//! leave no worker idle beside ready work for longer than [`IDLE_BOUND`], and leave its runtimes
//! without a wake-up. That verdict covers isolation, failure, lost values and the order of reductions.
//! The patterns of [`mixing`](super::mixing) assert that the scheduler is fair and bounded.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use workspan::channel::{RecvTimeoutError, unbounded};
use workspan::sim::{self, Builder, probe};

use super::Pattern;
use crate::crowds::Shared;
use crate::program::{Kind, Program};
use crate::trial;
use crate::world::{Totals, World};

/// How long the system holds a thread up. It is small against the bounds.
const JITTER: Duration = Duration::from_micros(20);
/// A program that takes longer has hung.
const PATIENCE: Duration = Duration::from_secs(10);
/// How long a worker may be idle beside ready work.
const IDLE_BOUND: Duration = Duration::from_micros(500);
/// The same where tasks queue for a lock or for room. They keep their workers until the monitor's
/// next look, which may be a time slice away.
const IDLE_BOUND_WITH_LOCKS: Duration = Duration::from_millis(12);
/// By then the spare threads of an idle runtime have ended.
const SETTLING: Duration = Duration::from_secs(2);
/// Then no thread may stir for so long. The first keeps a short period from using up the steps.
const SILENCES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(3600)];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Breach {
    Hang,
    IdleWorker,
    WakeUp,
    /// The verdict that real threads are held to as well.
    Outcome,
}

/// What a run that keeps the promises has shown.
pub(super) struct Pass {
    pub(super) totals: Totals,
    pub(super) longest_idle: Duration,
    /// Whether its runtimes fell idle. A detached task may keep them from it.
    pub(super) fell_idle: bool,
}

/// The settings of every run. A report has no steps, since to find them a hang is run many times.
pub(super) fn simulation() -> Builder {
    Builder::new().jitter(JITTER).report_steps(0)
}

/// Runs the program inside a simulation, whose main thread is the watchdog. A breach comes with its
/// report.
pub(super) fn check(program: Program) -> Result<Pass, (Breach, String)> {
    let bound = match queues_for_locks(&program) {
        true => IDLE_BOUND_WITH_LOCKS,
        false => IDLE_BOUND,
    };
    let watch = probe::watch();
    let (verdicts, verdict) = mpsc::channel();
    let world = World::new(program, verdicts);
    let breach =
        |breach, what: String| Err((breach, format!("{what}\n\n{}", trial::describe(&world))));

    let stirs = run_to_end(&world);
    if let Ok(Err(complaint)) = verdict.try_recv() {
        return breach(Breach::Outcome, complaint);
    }
    let longest_idle = watch.longest_idle();
    match stirs {
        Err(what) => breach(
            Breach::Hang,
            format!("{what} has not ended within {PATIENCE:?}"),
        ),
        Ok(Some(steps @ 1..)) => breach(
            Breach::WakeUp,
            format!("an idle runtime took {steps} steps"),
        ),
        Ok(_) if longest_idle > bound => breach(
            Breach::IdleWorker,
            format!("a worker was idle beside ready work for {longest_idle:?}, not {bound:?}"),
        ),
        Ok(stirs) => Ok(Pass {
            totals: world.totals(),
            longest_idle,
            fell_idle: stirs.is_some(),
        }),
    }
}

/// Gives what [`steps_when_idle`] does, or says what has hung.
fn run_to_end(world: &Arc<World>) -> Result<Option<u64>, &'static str> {
    let ((news, inbox), (replies, reply)) = (unbounded(), unbounded());
    let host = sim::spawn_thread({
        let world = world.clone();
        move || {
            trial::judge(&world, || {
                _ = news.send(());
                _ = reply.recv();
            });
            drop(news);
        }
    });
    let has_hung = || inbox.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout);
    if has_hung() {
        return Err("the program");
    }
    let stirs = steps_when_idle(world);
    _ = replies.send(());
    if has_hung() {
        return Err("the shutdown");
    }
    host.join().unwrap();
    Ok(stirs)
}

/// The steps of all other threads, unless a node is still running.
fn steps_when_idle(world: &World) -> Option<u64> {
    sim::work(SETTLING / 2);
    if !world.running().is_empty() {
        return None;
    }
    sim::work(SETTLING / 2);
    let before = probe::steps_of_others();
    for silence in SILENCES {
        sim::work(silence);
        if probe::steps_of_others() > before {
            break;
        }
    }
    Some(probe::steps_of_others() - before)
}

pub(super) fn queues_for_locks(program: &Program) -> bool {
    use Pattern::{
        BackPressure, HeldBack, HolderPolls, HolderPollsAmidWaiters, LongWorkUnderLock, Priorities,
    };
    program.nodes.iter().any(|node| match node.kind {
        Kind::Crowd(_, shared) => shared.is_lock() || matches!(shared, Shared::Semaphore),
        kind => matches!(
            kind,
            Kind::Pattern(
                BackPressure
                    | HeldBack
                    | HolderPolls
                    | HolderPollsAmidWaiters
                    | LongWorkUnderLock
                    | Priorities
            )
        ),
    })
}
