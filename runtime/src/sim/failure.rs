//! A run that has failed, and its report.

use std::fmt::{self, Write};

use super::trial::{Fault, Plan, Schedule};
use crate::base::sim::{End, Policy};

/// How a run fails.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// The program panicked, or a task did for which nobody waits and no handler is set.
    Panic,
    /// Every thread waits, and no timer is left.
    Deadlock,
    /// The run went past [`max_steps`](super::Builder::max_steps).
    StepLimit,
    /// The program waits for something that the simulation does not control, such as a `std` lock
    /// or a thread from [`std::thread::spawn`].
    Outside,
    /// Two seeds gave different results.
    Nondeterminism,
}

/// A seed under which a program fails. Its text is the report.
#[derive(Clone)]
pub struct Failure {
    seed: u64,
    kind: FailureKind,
    report: String,
}

const DEADLOCK: &str = "deadlock: every thread waits, and no timer is left.\n\
    (If a thread from `std::thread::spawn` is to end a wait, start it with `sim::spawn_thread`.)";
const FOREIGN_THREAD: &str = "a thread outside the simulation takes part in the program's waits, \
    so no seed could repeat the run. Start that foreign thread with `sim::spawn_thread`, and build \
    every runtime inside the program.";
const BLOCKED: &str = "a thread waits for something outside the simulation: a `std` lock that is \
    held across a workspan operation, a `std` channel, a foreign thread, a real sleep or I/O. Only \
    one thread goes at a time, so use workspan's locks, channels and `sleep`, and `sim::spawn_thread`.";
const BUSY: &str = "a thread has gone on for a long time without a workspan operation, so it seems \
    to poll for something outside the simulation. Call `yield_now` in a loop that polls, and let \
    `sim::work` stand for computing.";

impl Fault {
    pub(super) fn kind(&self) -> FailureKind {
        match self {
            Self::Panic(_) => FailureKind::Panic,
            Self::Stopped(End::Deadlock | End::Finished, _) => FailureKind::Deadlock,
            Self::Stopped(End::StepLimit, _) => FailureKind::StepLimit,
            Self::Stopped(End::ForeignThread | End::Stalled { .. }, _) => FailureKind::Outside,
        }
    }

    fn describe(&self, plan: &Plan) -> String {
        match self {
            Self::Panic(panicked) => {
                let who = match panicked.is_unheard {
                    true => "a task for which nobody waits",
                    false => "the program",
                };
                let at = panicked.origin.as_ref().map(|(at, _)| format!(" at {at}"));
                format!(
                    "{who} panicked{}: {}",
                    at.unwrap_or_default(),
                    panicked.message
                )
            }
            Self::Stopped(end, waits) => {
                let mut text = match end {
                    End::Deadlock | End::Finished => DEADLOCK.into(),
                    End::StepLimit => format!(
                        "the run went past the step limit of {}. If the program does end, raise \
                         `max_steps`.",
                        plan.max_steps
                    ),
                    End::ForeignThread => FOREIGN_THREAD.into(),
                    End::Stalled { is_blocked: true } => BLOCKED.into(),
                    End::Stalled { is_blocked: false } => BUSY.into(),
                };
                for waits in waits.iter().filter(|waits| !waits.all().is_empty()) {
                    _ = write!(text, "\n\nA runtime has {waits}");
                }
                text
            }
        }
    }
}

impl Plan {
    pub(super) fn describe(&self) -> String {
        let strategy = match self.schedule {
            Schedule::Random(Policy::Pct { depth, .. }, _) => format!("PCT of depth {depth}"),
            _ => "uniform choice".into(),
        };
        let plural = if self.workers == 1 { "" } else { "s" };
        format!(
            "seed {} ({} worker{plural}, {strategy})",
            self.seed, self.workers
        )
    }
}

impl Failure {
    pub(super) fn new(plan: &Plan, fault: &Fault, steps: String) -> Self {
        Self::of_kind(fault.kind(), plan, &fault.describe(plan), &steps)
    }

    pub(super) fn of_kind(kind: FailureKind, plan: &Plan, cause: &str, steps: &str) -> Self {
        let (seed, run) = (plan.seed, plan.describe());
        let report = format!(
            "the simulation failed under {run}: {cause}\n{steps}\nTo repeat it: WORKSPAN_SEED={seed} \
             {}\nor call `sim::replay({seed}, program)`, with the same settings.",
            command()
        );
        Self { seed, kind, report }
    }

    /// The seed that repeats it.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// What went wrong.
    pub fn kind(&self) -> FailureKind {
        self.kind
    }
}

/// The command that runs the calling test again. The test harness names a thread after its test.
fn command() -> String {
    let quoted = |word: String| match word
        .chars()
        .all(|it| it.is_alphanumeric() || "/._-:=".contains(it))
    {
        true => word,
        false => format!("'{}'", word.replace('\'', r"'\''")),
    };
    let mut words = std::env::args_os().map(|word| word.to_string_lossy().into_owned());
    let program = words.next();
    let words: Vec<String> = match std::thread::current().name() {
        Some(test) if test != "main" => vec!["--exact".into(), test.into()],
        _ => words.collect(),
    };
    let words: Vec<String> = program.into_iter().chain(words).map(quoted).collect();
    words.join(" ")
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.report)
    }
}

/// The report, so that `unwrap` shows it.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Failure {}
