//! Speed-up on this machine beside rayon and tokio, from one worker up to all cores.
//!
//! It prints a table, and writes that and a chart to `sweep.md` and `sweep.svg` in `target/tmp`.
//! Words after `--` choose programs by name, and numbers choose the counts of workers.

mod programs;
mod report;

use std::error::Error;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use programs::{LEAVES, PROGRAMS, Pools, Program};
use report::{Curve, Point};

const ROUNDS: usize = 7;
/// Long enough for the other library's threads to fall asleep.
const REST: Duration = Duration::from_millis(5);

/// The powers of two below the number of cores, and that number.
fn counts_up_to(cores: usize) -> Vec<usize> {
    let powers = (0..).map(|power| 1 << power);
    (powers.take_while(|&count| count < cores).chain([cores])).collect()
}

/// The libraries take turns, after one round that warms them up. Each time is a median.
fn measure(program: &Program, pools: &Pools, size: usize) -> Point {
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..=ROUNDS {
        for (run, times) in [program.ours, program.theirs].iter().zip(&mut times) {
            thread::sleep(REST);
            let start = Instant::now();
            let answer = run(pools, size);
            times.push(start.elapsed());
            assert_eq!(answer, size * LEAVES, "{} is wrong", program.name);
        }
    }
    let [ours, theirs] = times.map(|mut times| {
        times[1..].sort();
        times[1 + ROUNDS / 2]
    });
    Point {
        workers: pools.workers(),
        ours,
        theirs,
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut words = Vec::from_iter(env::args().skip(1).filter(|it| !it.starts_with('-')));
    let mut counts = Vec::from_iter(words.iter().filter_map(|it| it.parse::<usize>().ok()));
    words.retain(|it| it.parse::<usize>().is_err());
    if counts.is_empty() {
        counts = counts_up_to(thread::available_parallelism()?.get());
    }
    counts.push(1);
    counts.sort_unstable();
    counts.dedup();
    let is_wanted = |name: &str| words.is_empty() || words.iter().any(|it| name.contains(it));
    let programs = Vec::from_iter(PROGRAMS.iter().filter(|it| is_wanted(it.name)));
    if programs.is_empty() {
        let names = PROGRAMS.map(|it| it.name).join(", ");
        return Err(format!("no program has such a name; there are: {names}").into());
    }

    // Every count runs the same programs, whose size suits the largest.
    let size = counts[counts.len() - 1];
    let mut curves = Vec::from_iter(programs.iter().map(|it| Curve::new(it.name, it.peer)));
    for &workers in &counts {
        eprintln!("Measuring on {workers} of {size} workers");
        let pools = Pools::new(workers)?;
        for (program, curve) in programs.iter().zip(&mut curves) {
            curve.points.push(measure(program, &pools, size));
        }
    }

    let (table, folder) = (
        report::table(&curves),
        Path::new(env!("CARGO_TARGET_TMPDIR")),
    );
    fs::write(folder.join("sweep.md"), &table)?;
    report::draw(&curves, &folder.join("sweep.svg"))?;
    println!(
        "{table}\nsweep.md and sweep.svg are in {}",
        folder.display()
    );
    Ok(())
}
