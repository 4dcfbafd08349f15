//! A seed repeats its run, in this process and in another.

use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use workspan::channel::unbounded;
use workspan::sim::{self, Builder, Strategy};
use workspan::{finish, select};

use crate::{assert_says, failure_of, results_of};

/// The order in which the messages of three tasks come through two channels.
pub(crate) fn arrivals() -> Vec<u8> {
    let ((left, from_left), (right, from_right)) = (unbounded(), unbounded());
    finish(|scope| {
        for task in 0..3 {
            let senders = [&left, &right];
            scope.spawn(move |_| senders.iter().for_each(|to| to.send(task).unwrap()));
        }
        let next = |_| {
            select! {
                recv(from_left) -> task => task.unwrap(),
                recv(from_right) -> task => task.unwrap(),
            }
        };
        (0..6).map(next).collect()
    })
}

fn timed_arrivals() -> String {
    let start = sim::now();
    format!("{:?} after {:?}", arrivals(), sim::now() - start)
}

fn rarely_fails() {
    let order = arrivals();
    assert!(order[..3] != [0, 1, 2], "the order is {order:?}");
}

/// A test that starts itself again takes the child's part when this is set.
const CHILD: &str = "SIM_TEST_CHILD";

fn is_child() -> bool {
    std::env::var_os(CHILD).is_some()
}

/// Whether the command succeeds, and all that it prints.
fn output_of(command: &mut Command) -> (bool, String) {
    let output = command.env(CHILD, "1").output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.success(), text)
}

fn this_test() -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let thread = std::thread::current();
    command.args(["--nocapture", "--exact", thread.name().unwrap()]);
    command
}

#[test]
fn each_strategy_varies_the_run_with_the_seed_and_only_with_it() {
    for strategy in [Strategy::Uniform, Strategy::Pct { depth: 3 }] {
        let builder = Builder::new().workers(3).strategy(strategy);
        assert!(results_of(&builder, 100, arrivals).len() > 20);
        for seed in 0..50 {
            let run = || builder.replay(seed, timed_arrivals);
            assert_eq!(run(), run(), "{strategy:?}, seed {seed}");
        }
    }
}

#[test]
fn replay_fails_under_the_reported_seed_and_no_earlier_one() {
    let seed = failure_of(rarely_fails).seed();
    (0..seed).for_each(|earlier| sim::replay(earlier, rarely_fails));
    let panic = std::panic::catch_unwind(|| sim::replay(seed, rarely_fails)).unwrap_err();
    assert_says(panic.downcast::<String>().unwrap(), "order is [0, 1, 2,");
}

#[test]
fn a_search_tries_each_seed_from_the_first_once() {
    let runs = Arc::new(AtomicU64::new(0));
    let counter = runs.clone();
    let late = Builder::new().first_seed(5000).report_steps(0);
    late.check(7, move || _ = counter.fetch_add(1, SeqCst));
    assert_eq!(runs.load(SeqCst), 7);
    assert_eq!(late.try_check(7, || panic!()).unwrap_err().seed(), 5000);
}

#[test]
fn another_process_repeats_a_run() {
    let runs: Vec<_> = (0..30).map(|it| sim::replay(it, timed_arrivals)).collect();
    if is_child() {
        return println!("{runs:?}");
    }
    assert_says(output_of(&mut this_test()).1, &format!("{runs:?}"));
}

#[test]
fn the_variable_makes_check_try_only_its_seed() {
    if is_child() {
        return sim::check(10, || println!("run: {}", timed_arrivals()));
    }
    let (has_passed, text) = output_of(this_test().env("WORKSPAN_SEED", "4321"));
    assert!(has_passed, "{text}");
    assert_eq!(text.matches("run: ").count(), 1, "{text}");
    assert_says(text, &sim::replay(4321, timed_arrivals));

    let (has_passed, text) = output_of(this_test().env("WORKSPAN_SEED", "seven"));
    assert!(!has_passed);
    assert_says(text, "set it to the whole number from a report");
}

#[cfg(unix)]
#[test]
fn the_command_in_a_report_gives_the_same_report() {
    if is_child() {
        return sim::check(1000, rarely_fails);
    }
    let report = crate::report_on(rarely_fails);
    let command = &report[report.find("WORKSPAN_SEED=").unwrap()..];
    let command = command.lines().next().unwrap();
    let (has_passed, text) = output_of(Command::new("sh").args(["-c", command]));
    assert!(!has_passed);
    assert_says(text, &report);
}
