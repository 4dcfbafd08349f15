//! The simulation, as its users meet it.

mod bugs;
mod deadlocks;
mod models;
mod outside;
mod planted;
mod repeating;
mod reports;
mod scale;
mod threads;
mod time;

use std::collections::BTreeSet;
use std::time::Duration;

use workspan::sim::{Builder, Failure};

const HOUR: Duration = Duration::from_secs(3600);

/// The failure of a program, without the steps that lead to it.
fn failure_of(program: impl Fn() + Send + Sync + 'static) -> Failure {
    let quick = Builder::new().report_steps(0);
    quick.try_check(1000, program).expect_err("no seed fails")
}

/// The whole report on a program that fails.
fn report_on(program: impl Fn() + Send + Sync + 'static) -> String {
    let result = Builder::new().try_check(1000, program);
    result.expect_err("no seed fails").to_string()
}

#[track_caller]
fn assert_says(report: impl ToString, words: &str) {
    let report = report.to_string();
    assert!(report.contains(words), "no {words:?} in:\n{report}");
}

/// The different results of a program under `seeds` seeds, in order.
fn results_of<R: Ord + Send + 'static>(
    builder: &Builder,
    seeds: u64,
    program: impl FnOnce() -> R + Copy + Send + 'static,
) -> Vec<R> {
    let results = (0..seeds).map(|seed| builder.replay(seed, program));
    results.collect::<BTreeSet<_>>().into_iter().collect()
}
