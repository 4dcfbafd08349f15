//! One run, from its start to the end of its threads.

use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use super::panics::{self, Panicked};
use super::shrink::Program;
use crate::Waits;
use crate::base::sim::{
    self, Chooser, Costs, Deviation, End, InTask, Limits, Machine, Policy, Run, State, ThreadId,
    Traced,
};
use crate::observe::stuck;
use crate::scheduler::pool::simulated::Runtimes;
use crate::scheduler::tree::panic::{catch, discard, message_of};

/// How long a thread may be blocked outside the simulation.
const PATIENCE: Duration = Duration::from_secs(2);
/// How long a thread outside gets to show that a deadlock is a wait for it.
const FOREIGN_PATIENCE: Duration = Duration::from_millis(200);
/// The steps in which the threads of a run that has its verdict must end, or be left parked.
const CLOSING_STEPS: (u64, u64) = (20_000, 2_000);
const STACK_SIZE: usize = 8 << 20;

#[derive(Clone)]
pub(super) enum Schedule {
    Random(Policy, fastrand::Rng),
    Recorded(Vec<Deviation>),
}

/// All that decides a run.
#[derive(Clone)]
pub(super) struct Plan {
    pub(super) seed: u64,
    pub(super) workers: usize,
    pub(super) schedule: Schedule,
    pub(super) max_steps: u64,
    pub(super) jitter: Duration,
    pub(super) report_steps: usize,
    pub(super) trace_from: u64,
    /// Those of a modelled machine.
    pub(super) costs: Option<Costs>,
}

pub(super) enum Fault {
    Panic(Panicked),
    /// With the waits of each runtime.
    Stopped(End, Vec<Waits>),
}

/// What a run had done when it got its verdict.
#[derive(Default)]
pub(super) struct History {
    pub(super) steps: u64,
    pub(super) deviations: Vec<Deviation>,
    pub(super) trace: Vec<Traced>,
    pub(super) waits: Vec<Traced>,
}

pub(super) struct Outcome<R> {
    pub(super) result: Result<R, Fault>,
    pub(super) history: History,
    /// How many threads were left parked.
    pub(super) leaked: usize,
}

impl<R> Outcome<R> {
    pub(super) fn value(&self) -> Option<&R> {
        self.result.as_ref().ok()
    }
}

/// Passes a value out of a thread that may never end.
struct Slot<T>(Arc<Mutex<Option<T>>>);

impl<T> Slot<T> {
    fn pair() -> (Self, Self) {
        let shared = Arc::new(Mutex::new(None));
        (Self(shared.clone()), Self(shared))
    }

    fn swap(&self, value: Option<T>) -> Option<T> {
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut slot, value)
    }
}

impl Plan {
    pub(super) fn with_deviations(&self, deviations: Vec<Deviation>) -> Self {
        Self {
            schedule: Schedule::Recorded(deviations),
            ..self.clone()
        }
    }

    pub(super) fn rerun<R: Send + 'static>(&self, program: &Program<R>) -> Outcome<R> {
        let program = program.clone();
        self.run(move || program())
    }

    pub(super) fn run<R: Send + 'static>(
        &self,
        program: impl FnOnce() -> R + Send + 'static,
    ) -> Outcome<R> {
        assert!(
            sim::elapsed().is_none(),
            "a simulation cannot start inside another"
        );
        let (chooser, is_first) = match &self.schedule {
            Schedule::Random(policy, random) => (Chooser::random(*policy, random.clone()), true),
            Schedule::Recorded(deviations) => (Chooser::recorded(deviations), false),
        };
        let limits = Limits {
            steps: self.max_steps,
            jitter: self.jitter,
            trace_from: self.trace_from,
        };
        let mut state = State::new(self.seed, chooser, limits);
        state.machine = self.costs.map(Machine::new);
        let run = Run::new(state);
        let runtimes = Runtimes::install(&run, self.workers);
        panics::listen(&run, is_first);

        let (verdict, for_main) = Slot::pair();
        let main = start(&run, "main", {
            let (run, runtimes) = (run.clone(), runtimes.clone());
            move || {
                let task = InTask::closure();
                let result = catch(program);
                drop(task);
                sim::step(sim::Operation::Fence);
                let result = match result {
                    Ok(value) => panics::unheard(&run).map_or(Ok(value), Err),
                    Err(payload) => {
                        let panicked = panics::find(&run, message_of(&payload));
                        discard(payload);
                        Err(panicked)
                    }
                };
                if !sim::is_cancelled() {
                    for_main.swap(Some((result.map_err(Fault::Panic), conclude(&run))));
                    run.cancel();
                    shut_down(&runtimes);
                }
            }
        });
        let mut end = run.drive(main, PATIENCE);
        let (result, history) = verdict.swap(None).unwrap_or_else(|| {
            let may_wait = is_first && self.report_steps > 0;
            if end == End::Deadlock && may_wait && run.hears_from_outside(FOREIGN_PATIENCE) {
                end = End::ForeignThread;
            }
            let (history, unheard) = (conclude(&run), panics::unheard(&run));
            let waits = abort(&run, runtimes);
            // A task that has died is the likely cause of what followed.
            let fault = unheard.map_or(Fault::Stopped(end, waits), Fault::Panic);
            (Err(fault), history)
        });
        let leaked = run.state().living();
        run.close();
        Outcome {
            result,
            history,
            leaked,
        }
    }
}

fn start(run: &Arc<Run>, name: &str, body: impl FnOnce() + Send + 'static) -> ThreadId {
    let builder = thread::Builder::new()
        .name(name.into())
        .stack_size(STACK_SIZE);
    let started = run.spawn(builder, body);
    started
        .expect("the system refused a thread for the simulation")
        .1
}

/// Ends the runtimes of a run that is cancelled.
fn shut_down(runtimes: &Runtimes) {
    for pool in runtimes.all() {
        stuck::lists_of_futures(&pool)
            .iter()
            .for_each(|list| list.wake_all());
        pool.begin_shutdown();
    }
}

/// Takes the run's history, and has it wind down.
fn conclude(run: &Run) -> History {
    panics::silence(run);
    let mut state = run.state();
    let history = History {
        steps: state.steps,
        deviations: std::mem::take(&mut state.deviations),
        trace: std::mem::take(&mut state.trace),
        waits: state.take_waits(),
    };
    let (fixed, for_each_thread) = CLOSING_STEPS;
    let steps = fixed + for_each_thread * state.living() as u64;
    state.wind_down(steps);
    history
}

/// Lists the waits of a run that has stopped, and fails them, so that most of its threads end.
fn abort(run: &Arc<Run>, runtimes: Arc<Runtimes>) -> Vec<Waits> {
    let (waits, for_closer) = Slot::pair();
    let closer = start(run, "closer", {
        let run = run.clone();
        move || {
            for_closer.swap(Some(
                runtimes
                    .all()
                    .iter()
                    .map(|pool| stuck::waits(pool))
                    .collect(),
            ));
            run.cancel();
            shut_down(&runtimes);
        }
    });
    run.drive(closer, PATIENCE / 10);
    waits.swap(None).unwrap_or_default()
}
