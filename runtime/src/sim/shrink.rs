//! Explaining a failure: dropping the switches that it does not need, and tracing what is left.

use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::failure::{Failure, FailureKind};
use super::steps::{self, Resolver};
use super::trial::{Fault, Outcome, Plan};
use crate::base::sim::Deviation;

pub(super) type Program<R> = Arc<dyn Fn() -> R + Send + Sync>;

/// Each way of shrinking stops after this many runs or steps, whichever comes first.
const MOST_RUNS: u32 = 400;
const MOST_STEPS: u64 = 10_000_000;
/// A deadlock on locks leaves its threads parked, so it also stops when this many have been left,
/// for one failure or in the whole process.
const MOST_LEAKED: (usize, usize) = (400, 4000);
/// How many steps are traced. Each takes a backtrace.
const TRACED: u64 = 20_000;

static LEAKED: AtomicUsize = AtomicUsize::new(0);

/// What one way of shrinking has spent.
#[derive(Default)]
struct Budget {
    runs: u32,
    steps: u64,
    leaked: usize,
    /// A run that waits for something outside costs seconds of real time.
    has_waited_outside: bool,
}

impl Budget {
    fn is_spent(&self) -> bool {
        self.has_waited_outside
            || self.runs >= MOST_RUNS
            || self.steps >= MOST_STEPS
            || self.leaked >= MOST_LEAKED.0
            || (self.leaked > 0 && LEAKED.load(Relaxed) >= MOST_LEAKED.1)
    }

    fn run<R: Send + 'static>(&mut self, plan: &Plan, program: &Program<R>) -> Outcome<R> {
        let outcome = plan.rerun(program);
        let kind = outcome.result.as_ref().err().map(Fault::kind);
        self.has_waited_outside |= kind == Some(FailureKind::Outside);
        self.runs += 1;
        self.steps += outcome.history.steps;
        self.leaked += outcome.leaked;
        LEAKED.fetch_add(outcome.leaked, Relaxed);
        outcome
    }
}

/// A run with few deviations, of which `holds` is still true.
fn shrink<R: Send + 'static>(
    plan: &Plan,
    deviations: Vec<Deviation>,
    program: &Program<R>,
    holds: impl Fn(&Outcome<R>) -> bool,
) -> Plan {
    let left = drop_stretches(plan, deviations, program, &holds);
    let single = (left.len() > 1).then(|| single_delay(plan, program, &holds));
    single
        .flatten()
        .unwrap_or_else(|| plan.with_deviations(left))
}

/// Holds the plain schedule up at one step of a task after another, from the end. Most races need
/// no more. Dropping deviations often misses that, since it moves the steps of those that follow.
fn single_delay<R: Send + 'static>(
    plan: &Plan,
    program: &Program<R>,
    holds: impl Fn(&Outcome<R>) -> bool,
) -> Option<Plan> {
    let (plain, mut budget) = (plan.with_deviations(Vec::new()), Budget::default());
    let steps = budget.run(&plain, program).history.steps;
    for step in trace(&plain, steps, program).history.trace.iter().rev() {
        if budget.is_spent() {
            break;
        }
        let delayed = plan.with_deviations(vec![Deviation::Delay(step.at, plan.jitter)]);
        if holds(&budget.run(&delayed, program)) {
            return Some(delayed);
        }
    }
    None
}

/// Delta debugging: drops ever smaller stretches of the deviations, for as long as `holds`.
fn drop_stretches<R: Send + 'static>(
    plan: &Plan,
    mut deviations: Vec<Deviation>,
    program: &Program<R>,
    holds: impl Fn(&Outcome<R>) -> bool,
) -> Vec<Deviation> {
    let mut budget = Budget::default();
    let (mut size, mut start, mut has_shrunk) = (deviations.len(), 0, false);
    while !deviations.is_empty() && !budget.is_spent() {
        if start >= deviations.len() {
            if size == 1 && !has_shrunk {
                break;
            }
            (size, start, has_shrunk) = (size.min(deviations.len()).div_ceil(2), 0, false);
        }
        // From the end, since what follows the failure matters least.
        let (mut fewer, end) = (deviations.clone(), deviations.len() - start);
        fewer.drain(end.saturating_sub(size)..end);
        let outcome = budget.run(&plan.with_deviations(fewer), program);
        if holds(&outcome) {
            (deviations, has_shrunk) = (outcome.history.deviations, true);
        } else {
            start += size;
        }
    }
    deviations
}

/// Repeats a run with its last steps traced.
fn trace<R: Send + 'static>(plan: &Plan, steps: u64, program: &Program<R>) -> Outcome<R> {
    let trace_from = steps.saturating_sub(TRACED);
    Plan {
        trace_from,
        ..plan.clone()
    }
    .rerun(program)
}

impl Fault {
    fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Panic(a), Self::Panic(b)) => match (&a.origin, &b.origin) {
                (Some((a, _)), Some((b, _))) => a == b,
                _ => a.message == b.message,
            },
            _ => self.kind() == other.kind(),
        }
    }
}

pub(super) fn explain_fault<R: Send + 'static>(
    plan: &Plan,
    outcome: Outcome<R>,
    program: &Program<R>,
) -> Failure {
    let Err(fault) = &outcome.result else {
        unreachable!("only a run that has failed is explained")
    };
    // What is outside would not do the same again.
    if plan.report_steps == 0 || fault.kind() == FailureKind::Outside {
        return Failure::new(plan, fault, String::new());
    }
    let fails_alike = |other: &Outcome<R>| other.result.as_ref().is_err_and(|it| it.is_like(fault));
    let shrunk = shrink(
        plan,
        outcome.history.deviations.clone(),
        program,
        fails_alike,
    );
    let steps = match fault.kind() {
        FailureKind::StepLimit => outcome.history.steps,
        _ => shrunk.rerun(program).history.steps,
    };
    let mut traced = trace(&shrunk, steps, program);
    let (true, Err(last_fault)) = (fails_alike(&traced), &traced.result) else {
        return Failure::new(plan, fault, steps::NOT_REPEATED.into());
    };
    let history = &mut traced.history;
    if let Fault::Panic(panicked) = last_fault {
        let before = panicked
            .origin
            .as_ref()
            .map_or(usize::MAX, |(_, traced)| *traced);
        history.trace.truncate(before);
        history.waits.clear();
    }
    let counts = (history.deviations.len(), outcome.history.deviations.len());
    let steps = Resolver::default().last_steps(history, plan.report_steps, counts);
    Failure::new(plan, fault, steps)
}

/// `first` and `second` have ended with different results.
pub(super) fn explain_difference<R: PartialEq + Debug + Send + 'static>(
    first: &(Plan, Outcome<R>),
    second: &(Plan, Outcome<R>),
    program: &Program<R>,
) -> Failure {
    let shown = |outcome: &Outcome<R>| {
        outcome
            .value()
            .map_or("no result".into(), |it| format!("{it:?}"))
    };
    let cause = format!(
        "the result is not deterministic. It is {}, and under {} it is {}.",
        shown(&second.1),
        first.0.describe(),
        shown(&first.1)
    );
    let mut steps = String::new();
    if second.0.report_steps > 0 {
        // Two runs of one seed that differ by as few switches as possible part at the race.
        let near_pair = |(plan, outcome): &(Plan, Outcome<R>)| {
            let plain = plan.with_deviations(Vec::new());
            let reference = plain.rerun(program).result.ok()?;
            let differs = |it: &Outcome<R>| it.value().is_some_and(|it| *it != reference);
            let deviations = outcome.history.deviations.clone();
            differs(outcome).then(|| [plain, shrink(plan, deviations, program, differs)])
        };
        let as_they_were = || {
            [first, second].map(|(plan, it)| plan.with_deviations(it.history.deviations.clone()))
        };
        let pair = near_pair(second)
            .or_else(|| near_pair(first))
            .unwrap_or_else(as_they_were);
        let runs = pair.map(|plan| {
            let outcome = trace(&plan, plan.rerun(program).history.steps, program);
            (shown(&outcome), outcome.history)
        });
        steps = Resolver::default().parting(&runs, second.0.report_steps);
    }
    Failure::of_kind(FailureKind::Nondeterminism, &second.0, &cause, &steps)
}
