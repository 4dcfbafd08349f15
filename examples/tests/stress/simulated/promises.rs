//! The checker over many seeds.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use workspan::__shim::random;
use workspan::sim::{Failure, FailureKind};

use super::Pattern;
use super::checker::{self, Breach};
use crate::program::Program;
use crate::setting;
use crate::world::Totals;

const FIXED_SEEDS: u64 = 1_000;

#[derive(Default)]
struct Tally {
    totals: Totals,
    fell_idle: u64,
    /// In the programs in which no tasks queue for a lock, and in the others.
    longest_idle: [Duration; 2],
    /// The latest run's program, which the simulation's own reports lack.
    program: String,
}

/// Checks one program under each seed, up to the first that fails.
fn search(
    seeds: u64,
    generate: impl Fn(u64) -> Program + Send + Sync + 'static,
) -> (Tally, Result<(), Failure>) {
    let shared = Arc::new(Mutex::new(Tally::default()));
    let tally = shared.clone();
    let first = setting("STRESS_SIM_FIRST").unwrap_or(0);
    let outcome = checker::simulation()
        .first_seed(first)
        .try_check(seeds, move || {
            // The run's seed decides this, so it alone repeats a failure.
            let program = generate(random(u32::MAX as usize) as u64);
            let has_locks = checker::queues_for_locks(&program);
            tally.lock().unwrap().program = program.to_string();
            let checked = checker::check(program);
            let mut tally = tally.lock().unwrap();
            match checked {
                Ok(pass) => {
                    tally.totals += pass.totals;
                    tally.fell_idle += u64::from(pass.fell_idle);
                    let longest = &mut tally.longest_idle[usize::from(has_locks)];
                    *longest = pass.longest_idle.max(*longest);
                }
                Err((breach, report)) => {
                    drop(tally);
                    panic!("{breach:?}: {report}");
                }
            }
        });
    let tally = std::mem::take(&mut *shared.lock().unwrap());
    (tally, outcome)
}

#[test]
fn widened_programs_keep_the_promises() {
    let seeds = setting("STRESS_SIM_SEEDS").unwrap_or(FIXED_SEEDS);
    let (tally, outcome) = search(seeds, Pattern::widen);
    if let Err(failure) = outcome {
        let is_shown = failure.kind() == FailureKind::Panic;
        panic!(
            "{failure}\n\n{}",
            if is_shown { "" } else { &tally.program }
        );
    }
    let (totals, [plain, with_locks]) = (&tally.totals, tally.longest_idle);
    println!(
        "{totals}; {} runs fell idle; a worker was idle beside ready work for at most {plain:?}, \
         or {with_locks:?} with locks",
        tally.fell_idle
    );
    if seeds >= FIXED_SEEDS && setting("WORKSPAN_SEED").is_none() {
        let rarest = totals.returned.min(totals.cancelled).min(totals.panicked);
        assert!(rarest >= 100, "the programs are too mild");
        assert!(tally.fell_idle > seeds / 2, "too few runtimes fall idle");
    }
}

#[test]
fn the_checker_hears_a_periodic_wake_up() {
    let checked = checker::simulation().replay(0, || {
        let ticker =
            async { while workspan::sleep_async(Duration::from_secs(60)).await.is_ok() {} };
        workspan::spawn_async(ticker).detach();
        checker::check(Program::random(0)).err()
    });
    assert_eq!(checked.map(|(breach, _)| breach), Some(Breach::WakeUp));
}
