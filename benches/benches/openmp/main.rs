//! The overheads of a team's constructs beside those of the C compiler's OpenMP.
//!
//! The method is that of the EPCC micro-benchmarks: the time for a construct around a short delay,
//! less the delay. The two sides take turns, and each figure is a median.

use std::error::Error;
use std::hint::black_box;
use std::path::Path;
use std::time::{Duration, Instant};

use workspan::Schedule;
use workspan::team::{Member, TeamError, parallel};
use workspan_benches::{ExternalPeer, Language, churn, rounds_lasting};

const DELAY: Duration = Duration::from_nanos(100);
const REPEATS: u32 = 5_000;
const SAMPLES: usize = 9;
const TURNS: usize = 9;

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Nanoseconds for one repeat.
fn ours(construct: &str, members: usize, rounds: u64) -> f64 {
    let delay = || _ = black_box(churn(black_box(1), rounds));
    let in_one_region = |step: &(dyn Fn(&Member<'_, '_>) -> Result<(), TeamError> + Sync)| {
        parallel(members, |member| {
            (0..REPEATS).try_for_each(|_| step(member))
        })
        .unwrap();
    };
    let count_members = || {
        let one = |_: &Member<'_, '_>| {
            delay();
            Ok(1_usize)
        };
        parallel(members, one).unwrap()
    };
    let sample = |_| {
        let start = Instant::now();
        match construct {
            "reference" => (0..REPEATS).for_each(|_| delay()),
            "region" => (0..REPEATS).for_each(|_| drop(count_members())),
            "loop" => {
                in_one_region(&|member| member.for_each(0..members, Schedule::Static, |_| delay()))
            }
            "barrier" => in_one_region(&|member| {
                delay();
                member.barrier()
            }),
            "single" => in_one_region(&|member| member.single(delay).map(drop)),
            _ => (0..REPEATS)
                .for_each(|_| assert_eq!(count_members().iter().sum::<usize>(), members)),
        }
        start.elapsed().as_secs_f64() * 1e9 / f64::from(REPEATS)
    };
    median((0..SAMPLES).map(sample).collect())
}

fn theirs(
    program: &ExternalPeer,
    construct: &str,
    members: usize,
    rounds: u64,
) -> Result<f64, Box<dyn Error>> {
    let output = program.run(&[&construct, &members, &rounds, &REPEATS])?;
    Ok(output.trim().parse()?)
}

fn compile() -> Option<ExternalPeer> {
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("openmp-overheads");
    let flags = ["-O2", "-fopenmp"];
    match ExternalPeer::compile(Language::C, "openmp/overheads.c", &flags, program) {
        Ok(program) => Some(program),
        Err(error) => {
            println!(
                "OpenMP is skipped. It needs a C compiler with OpenMP, which `CC` may name: {error}"
            );
            None
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let (members, rounds, program) = (workspan::workers(), rounds_lasting(DELAY), compile());
    println!("Overheads for a team of {members}:");
    for construct in ["region", "loop", "barrier", "single", "reduction"] {
        let (mut here, mut there) = (Vec::new(), Vec::new());
        for _ in 0..TURNS {
            here.push(ours(construct, members, rounds) - ours("reference", members, rounds));
            if let Some(program) = &program {
                there.push(
                    theirs(program, construct, members, rounds)?
                        - theirs(program, "reference", members, rounds)?,
                );
            }
        }
        let here = median(here);
        match Some(there).filter(|there| !there.is_empty()).map(median) {
            Some(there) => println!(
                "{construct:>10} {here:6.0} ns, OpenMP {there:6.0} ns, ratio {:.2}",
                here / there
            ),
            None => println!("{construct:>10} {here:6.0} ns"),
        }
    }
    Ok(())
}
