//! What a report says.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use workspan::channel::unbounded;
use workspan::sim::{self, Builder, FailureKind};
use workspan::sync::Mutex;
use workspan::{Schedule, join, parallel_for, sleep, spawn};

use crate::{HOUR, assert_says, failure_of, report_on};

/// The rows of a report that show an operation on this line of this file, as their tasks.
fn tasks_at(report: &str, operation: &str, line: u32) -> Vec<String> {
    let end = format!("reports.rs:{line}");
    let rows = report.lines().filter(|row| row.ends_with(&end));
    let task = |row: &str| {
        let mut words = row.split_whitespace().skip_while(|&it| it != "task");
        words.nth(1).unwrap().to_owned()
    };
    let rows = rows.filter(|row| row.contains(operation));
    rows.map(task).collect()
}

const CHECK: u32 = line!() + 9;
const ACT: u32 = CHECK + 1;

/// The race comes after many operations that have no part in it.
fn oversell() {
    let (visits, seats) = (Mutex::new(0), Mutex::new(1));
    parallel_for(0..20, Schedule::Dynamic(1), |_| *visits.lock() += 1);
    let book = || {
        // Each lock is released at once.
        if *seats.lock() > 0 {
            *seats.lock() -= 1;
        }
    };
    join(book, book);
    assert_eq!(seats.into_inner(), 0, "oversold");
}

#[test]
fn a_report_has_the_seed_the_panic_and_the_command() {
    let failure = Builder::new().try_check(1000, oversell).unwrap_err();
    let seed = failure.seed();
    assert_says(&failure, &format!("seed {seed} ("));
    assert_says(&failure, &format!("reports.rs:{}:", ACT + 4));
    assert_says(&failure, "oversold");
    assert_says(&failure, &format!("WORKSPAN_SEED={seed} "));
    assert_says(&failure, "--exact reports::a_report_has_the_seed");
}

#[test]
fn the_last_steps_show_the_race_after_a_single_delay() {
    for first in [0, 1000, 2000, 3000, 4000] {
        let builder = Builder::new().first_seed(first);
        let report = builder.try_check(1000, oversell).unwrap_err().to_string();
        for line in [CHECK, ACT] {
            let mut tasks = tasks_at(&report, "lock", line);
            tasks.sort();
            tasks.dedup();
            assert_eq!(tasks.len(), 2, "{report}");
        }
        assert_says(&report, "switches and delays cut to 1:");
        assert_says(&report, "more times)");
    }
}

#[test]
fn the_builder_limits_the_steps_that_are_shown() {
    let rows = |most| {
        let result = Builder::new().report_steps(most).try_check(1000, oversell);
        let report = result.unwrap_err().to_string();
        report
            .lines()
            .filter(|row| row.starts_with("  ") && row.contains("task "))
            .count()
    };
    assert_eq!([rows(0), rows(3)], [0, 3]);
}

#[test]
fn a_deadlock_shows_where_each_task_waits_for_its_lock() {
    let line = line!() + 5;
    let report = report_on(|| {
        let (a, b) = (Mutex::new(()), Mutex::new(()));
        let both = |first: &Mutex<()>, second: &Mutex<()>| {
            let _first = first.lock();
            let _second = second.lock();
        };
        join(|| both(&a, &b), || both(&b, &a));
    });
    let (_, waits) = report.split_once("were last in").expect(&report);
    assert_eq!(tasks_at(waits, "lock", line).len(), 2, "{report}");
}

#[test]
fn a_panic_for_which_nobody_waits_is_a_failure() {
    let failure = failure_of(|| {
        spawn(|| panic!("unheard")).detach();
        sleep(HOUR).unwrap();
    });
    assert_eq!(failure.kind(), FailureKind::Panic);
    assert_says(failure, "a task for which nobody waits panicked");
}

#[test]
fn a_panic_that_the_program_handles_is_no_failure() {
    sim::check(20, || assert!(spawn(|| panic!("heard")).wait().is_err()));
}

#[test]
fn different_results_are_shown_with_the_place_where_the_runs_part() {
    let line = line!() + 3;
    let result = Builder::new().try_check_deterministic(1000, || {
        let (sender, receiver) = unbounded();
        _ = join(|| sender.send('a'), || sender.send('b'));
        receiver.try_iter().collect::<String>()
    });
    let failure = result.unwrap_err();
    assert_eq!(failure.kind(), FailureKind::Nondeterminism);
    let report = failure.to_string();
    let first_sender = |result: &str| {
        let (_, steps) = report.split_once(result).expect(&report);
        tasks_at(steps, "send", line).remove(0)
    };
    let senders = [r#"gives "ab""#, r#"gives "ba""#].map(first_sender);
    assert_ne!(senders[0], senders[1], "{report}");
}

#[test]
#[should_panic(expected = "the result is not deterministic")]
fn check_deterministic_panics_with_the_report() {
    sim::check_deterministic(100, workspan::workers);
}

#[test]
fn a_failure_that_its_seed_does_not_repeat_is_called_so() {
    static IS_FIRST: AtomicBool = AtomicBool::new(true);
    let report = report_on(|| assert!(!IS_FIRST.swap(false, SeqCst)));
    assert_says(report, "depends on more than its seed");
}
