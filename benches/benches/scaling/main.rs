//! The scheduler on 64 and 256 workers: its times on a modelled machine, and its counts on this one.
//!
//! | Word after `--` | Part |
//! |---|---|
//! | `error` | Measures the model's costs here, and holds its predictions against real runs |
//! | `model` | The modelled times |
//! | `counts` | Barriers, wake-ups and threads of real runs |
//!
//! Further words choose programs by name, and numbers choose other counts of workers. With `stalls`
//! the model also says where threads have waited longest for cache lines.

mod costs;
#[path = "../../../examples/tests/sim/scale/programs.rs"]
mod programs;

use std::time::Duration;

use workspan::sim::{self, probe};
use workspan::{Runtime, Schedule};

use programs::*;

type Entry = (&'static str, fn(usize) -> Program);

/// A modelled time is the median of so many runs in one simulation, each of which starts differently.
const SAMPLES: usize = 3;
const LEAF: Duration = Duration::from_micros(10);

/// A number in the name of a tree or graph is its parallelism over the workers.
const LARGE: [Entry; 20] = [
    ("join_10", |it| join_tree(it, 10, LEAF)),
    ("join_100", |it| join_tree(it, 100, LEAF)),
    ("join_1000", |it| join_tree(it, 1000, LEAF)),
    ("finish_10", |it| finish_tree(it, 10, LEAF)),
    ("finish_100", |it| finish_tree(it, 100, LEAF)),
    ("finish_1000", |it| finish_tree(it, 1000, LEAF)),
    ("uts_10", |it| uts(it, 10, LEAF)),
    ("uts_100", |it| uts(it, 100, LEAF)),
    ("cholesky_10", |it| cholesky(it, 10, LEAF)),
    ("loop_auto", |it| from_sleep(it, Schedule::Auto)),
    ("loop_static", |it| from_sleep(it, Schedule::Static)),
    ("loop_dynamic", |it| from_sleep(it, Schedule::Dynamic(5))),
    ("loop_guided", |it| from_sleep(it, Schedule::Guided(1))),
    ("actors", |it| actor_pairs(it, 1000, 2 * MICRO)),
    ("channels", |it| channel_pairs(it, 1000, 2 * MICRO)),
    ("timers", |it| timers(it, 10, 5 * MICRO)),
    ("stream", |it| stream(it, LEAF)),
    ("team", |it| team_rounds(it, 50, 10 * LEAF)),
    ("join_asleep", |it| join_tree(it, 100, LEAF).asleep()),
    ("finish_asleep", |it| finish_tree(it, 100, LEAF).asleep()),
];

/// Their tasks are so short that the scheduler's costs show.
const SMALL: [Entry; 7] = [
    ("join", |_| join_tree(2, 32, MICRO)),
    ("finish", |_| finish_tree(2, 32, MICRO)),
    ("cholesky", |_| cholesky(2, 10, MICRO)),
    ("loop", |_| flat_loop(2, Schedule::Auto, MICRO).asleep()),
    ("actors", |_| actor_pairs(2, 1000, MICRO)),
    ("timers", |_| timers(2, 10, 2 * MICRO)),
    ("team", |it| team_rounds(it, 500, MICRO)),
];

fn from_sleep(workers: usize, schedule: Schedule) -> Program {
    flat_loop(workers, schedule, LEAF).asleep()
}

fn median<T: Ord>(values: impl IntoIterator<Item = T>) -> T {
    let mut values = Vec::from_iter(values);
    values.sort();
    values.swap_remove(values.len() / 2)
}

fn runtime(workers: usize) -> Runtime {
    Runtime::builder().workers(workers).build().unwrap()
}

struct Choice {
    names: Vec<String>,
    workers: Vec<usize>,
    shows_stalls: bool,
}

impl Choice {
    fn has(&self, name: &str) -> bool {
        self.names.is_empty()
            || self
                .names
                .iter()
                .any(|it| it == name || name.starts_with(&format!("{it}_")))
    }

    fn runs<'a>(&'a self, all: &'a [Entry]) -> impl Iterator<Item = (Entry, usize)> {
        let chosen = all.iter().filter(|(name, _)| self.has(name));
        chosen.flat_map(|&entry| self.workers.iter().map(move |&workers| (entry, workers)))
    }
}

fn print_error() {
    let costs = costs::measure();
    println!(
        "{costs:#?}\n\n| Program | Workers | Real | Modelled | Error |\n|---|--:|--:|--:|--:|"
    );
    for (name, make) in SMALL {
        for workers in [1, 2] {
            let time = move |runtime: &Runtime, runs| {
                let program = make(workers);
                median((0..runs).map(|_| program.sample(runtime).time))
            };
            let real = time(&runtime(workers), 101);
            let modelled =
                probe::on_machine_with(costs, workers, move || time(Runtime::global(), 9));
            let error = 100.0 * (modelled.div_duration_f64(real) - 1.0);
            println!("| {name} | {workers} | {real:.1?} | {modelled:.1?} | {error:+.0}% |");
        }
    }
}

fn print_model(choice: &Choice) {
    println!(
        "\n| Modelled | Workers | Time | Over ideal | Efficiency | Barriers | Wake-ups | Threads |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    for ((name, make), workers) in choice.runs(&LARGE) {
        let it = make(workers).modelled(workers, SAMPLES);
        let ideal = (make(workers).ideal).unwrap_or_else(|| make(1).modelled(1, SAMPLES).time);
        let ratio = it.time.div_duration_f64(ideal);
        println!(
            "| {name} | {workers} | {:.2?} | {ratio:.2} | {:.0}% | {} | {} | {} |",
            it.time,
            100.0 / ratio,
            it.barriers,
            it.wake_ups,
            it.threads
        );
        for (at, time) in it.stalls.iter().take(8).filter(|_| choice.shows_stalls) {
            println!("    {:.1?} for each worker at {at}", *time / workers as u32);
        }
    }
    if choice.has("barrier") {
        for workers in (1..=8).map(|power| 1 << power) {
            let time = sim::on_machine(workers, || team_barrier(Runtime::global()));
            println!("A barrier of {workers} takes {time:.2?}");
        }
    }
    for &workers in choice.workers.iter().filter(|_| choice.has("dry")) {
        let count = || barriers_when_one_runs_dry(Runtime::global(), 2000 * LEAF);
        let barriers = sim::on_machine(workers, count);
        println!("Barriers when one of {workers} workers runs out of work: {barriers}");
    }
    for &workers in choice.workers.iter().filter(|_| choice.has("release")) {
        let release = || release_of_many(Runtime::global(), 1500, 200 * LEAF);
        let most = sim::on_machine(workers, release);
        println!("Of 1,500 tasks that one put releases on {workers} workers, {most} run at once");
    }
}

fn print_counts(choice: &Choice) {
    println!("\n| Counted | Workers | Barriers | Wake-ups | Threads |\n|---|--:|--:|--:|--:|");
    for ((name, make), workers) in choice.runs(&LARGE) {
        let program = make(workers);
        let samples = [(); 3].map(|()| program.sample(&runtime(workers)));
        let barriers = median(samples.iter().map(|it| it.barriers));
        let wake_ups = median(samples.iter().map(|it| it.wake_ups));
        let threads = median(samples.iter().map(|it| it.threads));
        println!("| {name} | {workers} | {barriers} | {wake_ups} | {threads} |");
    }
    for &workers in choice.workers.iter().filter(|_| choice.has("dry")) {
        let count = |()| barriers_when_one_runs_dry(&runtime(workers), Duration::from_secs(2));
        let barriers = [(); 3].map(count);
        println!("Barriers when one of {workers} workers runs out of work: {barriers:?}");
    }
}

fn main() {
    let mut names = Vec::from_iter(std::env::args().skip(1).filter(|it| !it.starts_with('-')));
    let mut take = |word| names.extract_if(.., |it| *it == word).count() > 0;
    let (parts, shows_stalls) = (["error", "model", "counts"].map(&mut take), take("stalls"));
    let mut workers = Vec::from_iter(names.iter().filter_map(|it| it.parse().ok()));
    names.retain(|it| it.parse::<usize>().is_err());
    if workers.is_empty() {
        workers = vec![64, 256];
    }
    let choice = Choice {
        names,
        workers,
        shows_stalls,
    };
    let [error, model, counts] = if parts.contains(&true) {
        parts
    } else {
        [true; 3]
    };
    if error {
        print_error();
    }
    if model {
        print_model(&choice);
    }
    if counts {
        print_counts(&choice);
    }
}
