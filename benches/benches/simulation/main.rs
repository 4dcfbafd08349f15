//! How many seeds the simulation tries in a second, and how many it needs for each planted bug.
//!
//! The word `speed` or `bugs` after `--` chooses one part. The counts do not depend on the machine.

#[path = "../../../examples/tests/sim/bugs/mod.rs"]
mod bugs;
mod on_shuttle;

use std::time::Instant;

use workspan::channel::bounded;
use workspan::sync::Mutex;
use workspan::{finish, sim};

use bugs::{BUGS, Bug, Version};
use on_shuttle::Search;

/// Searches for each bug, which share no seed.
const SEARCHES: u64 = 51;
/// The seeds after which a search gives up.
const MOST_SEEDS: u64 = 1000;

/// Four tasks in a ring. Each sends, receives and locks eight times, and so makes 25 operations
/// with its spawn.
fn ring() {
    let (channels, total) = ([(); 4].map(|()| bounded(1)), Mutex::new(0));
    finish(|scope| {
        for task in 0..4 {
            let (next, own, total) = (&channels[(task + 1) % 4].0, &channels[task].1, &total);
            scope.spawn(move |_| {
                for number in 1..=8 {
                    next.send(number).unwrap();
                    let received = own.recv().unwrap();
                    *total.lock() += received;
                }
            });
        }
    });
    assert_eq!(total.into_inner(), 4 * 36);
}

fn print_speed() {
    const SEEDS: u64 = 500;
    let mut rates = [(); 5].map(|()| {
        let start = Instant::now();
        sim::check(SEEDS, ring);
        SEEDS as f64 / start.elapsed().as_secs_f64()
    });
    rates.sort_by(f64::total_cmp);
    let [least, _, median, _, most] = rates;
    println!("Four tasks, 100 operations: {median:.0} seeds a second ({least:.0} to {most:.0})\n");
}

/// How many seeds a search tries, with the one that fails.
fn seeds_to_find(bug: &Bug, search: u64) -> Option<u64> {
    let first = search * MOST_SEEDS;
    let failure = bug.search(Version::Buggy, first, MOST_SEEDS).err()?;
    assert_eq!(failure.kind(), bug.kind, "{}: {failure}", bug.name);
    Some(failure.seed() - first + 1)
}

/// The median, and the most in brackets.
fn summary(search: impl Fn(u64) -> Option<u64>) -> String {
    let mut counts: Vec<_> = (0..SEARCHES).map(search).collect();
    counts.sort_by_key(|count| count.unwrap_or(u64::MAX));
    let [median, most] = [counts.len() / 2, counts.len() - 1]
        .map(|rank| counts[rank].map_or(format!("over {MOST_SEEDS}"), |it| it.to_string()));
    format!("{median} ({most})")
}

fn print_bugs() {
    // The planted panics would drown the table.
    let usual_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if panic.location().is_some_and(|at| at.file() == file!()) {
            usual_hook(panic);
        }
    }));
    // shuttle writes to standard error at each of them, so the table comes last.
    let mut rows = Vec::new();
    for bug in BUGS {
        let ours = summary(|search| seeds_to_find(bug, search));
        let [random, pct] = [Search::Random, Search::Pct].map(|search| {
            on_shuttle::program(bug.name).map_or(String::new(), |program| {
                summary(|seed| search.runs_to_fail(program, seed, MOST_SEEDS))
            })
        });
        rows.push(format!("| {} | {ours} | {random} | {pct} |", bug.name));
    }
    println!("Seeds to find a bug: the median of {SEARCHES} searches, and the most\n");
    println!("| Bug | workspan | shuttle, random | shuttle, PCT |\n|---|--:|--:|--:|");
    println!("{}", rows.join("\n"));
}

fn main() {
    let words: Vec<_> = std::env::args().skip(1).collect();
    let words: Vec<_> = words.iter().filter(|it| !it.starts_with('-')).collect();
    for (name, print) in [("speed", print_speed as fn()), ("bugs", print_bugs)] {
        if words.is_empty() || words.iter().any(|word| *word == name) {
            print();
        }
    }
}
