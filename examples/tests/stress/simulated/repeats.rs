//! A seed gives the same run each time, whatever else the process does, and in any process.

use std::process::Command;
use std::thread;

use workspan::sim::probe;

use super::Pattern;
use super::checker;
use super::corners::end_places;
use crate::program::Program;

const SEEDS: u64 = 1_000;
const SEEDS_ACROSS_PROCESSES: u64 = 50;

/// The hash of all steps of a run.
pub(super) fn fingerprint(seed: u64, program: impl FnOnce() + Send + 'static) -> u64 {
    checker::simulation().replay(seed, || {
        program();
        probe::fingerprint()
    })
}

/// A run that breaks a promise must repeat too, so the verdict is left to other tests.
fn fingerprint_of(program: Program) -> u64 {
    fingerprint(program.seed, || _ = checker::check(program))
}

/// Goes through the seeds twice at once, so that the runs of a seed have different surroundings.
pub(super) fn assert_repeats(seeds: u64, run: fn(u64) -> u64) {
    let backwards = thread::spawn(move || Vec::from_iter((0..seeds).rev().map(run)));
    let mut first = Vec::from_iter((0..seeds).map(run));
    let second = backwards.join().unwrap();
    let pairs = first.iter().zip(second.iter().rev()).enumerate();
    let differing = Vec::from_iter(pairs.filter(|(_, (a, b))| a != b).map(|(seed, _)| seed));
    assert_eq!(differing, [0; 0], "the seeds whose runs differ");
    first.sort_unstable();
    first.dedup();
    assert!(
        first.len() as u64 > seeds / 2,
        "the seeds give the same run"
    );
}

#[test]
fn two_runs_of_a_seed_take_the_same_steps() {
    assert_repeats(SEEDS, |seed| fingerprint_of(Program::random(seed)));
}

#[test]
fn another_process_takes_the_same_steps() {
    let runs = (0..SEEDS_ACROSS_PROCESSES).map(|seed| {
        [
            fingerprint_of(Pattern::widen(seed)),
            fingerprint(seed, end_places),
        ]
    });
    let ours = format!("{:x?}", Vec::from_iter(runs));
    if std::env::var_os("STRESS_IS_CHILD").is_some() {
        return println!("{ours}");
    }
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--nocapture", "another_process_takes_the_same_steps"])
        .envs([("STRESS_IS_CHILD", "1"), ("WORKSPAN_WORKERS", "7")])
        .output()
        .unwrap();
    let theirs = String::from_utf8_lossy(&output.stdout);
    assert!(theirs.contains(&ours), "{ours}\n{theirs}");
}
