//! Random nested programs from all the models, with panics, cancellations and time-outs thrown in.
//!
//! A seed gives a [program] and the runtime that it runs on. Every node's outcome is
//! compared with the [sequential model](model), every value must be [dropped once](ledger), and the
//! run must [end](trial). A seed fixes the program but not the threads' timing, so a replay repeats it.
//!
//! | Variables | What runs |
//! |---|---|
//! | None | A fixed set of seeds |
//! | `STRESS_SECONDS` | Fresh seeds, for that long |
//! | `STRESS_SEED` | That seed 1,000 times, or for `STRESS_SECONDS` |
//!
//! `STRESS_PATIENCE` is the number of seconds after which a program counts as hung, 60 by default.
//!
//! With the feature `sim` the same programs also run in virtual time; see `simulated`.

mod actors;
mod choice;
mod crowds;
mod forks;
mod guards;
mod ledger;
mod model;
mod pipes;
mod program;
mod remote;
#[cfg(feature = "sim")]
mod simulated;
mod stalls;
mod tasks;
mod trial;
mod world;

use std::time::{Duration, Instant};

use program::Program;
use world::Totals;

const FIXED_SEEDS: u64 = 1_000;
const REPLAYS: u64 = 1_000;

fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    let refuse = |_| panic!("{name} must be a whole number, not {text:?}");
    Some(text.parse().unwrap_or_else(refuse))
}

#[test]
fn random_programs_keep_the_promises() {
    let seed = setting("STRESS_SEED");
    let duration = setting("STRESS_SECONDS").map(Duration::from_secs);
    let patience = Duration::from_secs(setting("STRESS_PATIENCE").unwrap_or(60));
    let (first, count) = match (seed, duration) {
        (None, None) => (0, FIXED_SEEDS),
        (Some(_), None) => (0, REPLAYS),
        (_, Some(_)) => (fastrand::u64(..1 << 48), u64::MAX),
    };

    let (start, mut totals, mut programs) = (Instant::now(), Totals::default(), 0);
    while programs < count && duration.is_none_or(|duration| start.elapsed() < duration) {
        totals += trial::run(Program::random(seed.unwrap_or(first + programs)), patience);
        programs += 1;
    }
    let (first, elapsed) = (seed.unwrap_or(first), start.elapsed());
    println!("{programs} programs from seed {first} in {elapsed:.1?}: {totals}");

    if seed.is_none() && duration.is_none() {
        let rarest = totals.returned.min(totals.cancelled).min(totals.panicked);
        assert!(rarest >= 100, "the programs are too mild");
    }
}
