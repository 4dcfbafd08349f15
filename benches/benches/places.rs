//! Places over MPI beside bare MPI, on two ranks of this machine.
//!
//! MPI starts once in a process, so this program starts itself under `mpirun` for each side, in
//! turns, and prints the medians. Arguments that begin with `--mca` replace the shared memory.

use std::collections::BTreeMap;
use std::process::Command;
use std::time::{Duration, Instant};

use mpi::traits::{Communicator, Destination, Source};
use workspan_examples::uts::{Tree, search_at_all_places};
use workspan_places::{Builder, Bytes, Error, Scope, Team, at, everywhere, finish, here, remote};

const ROUNDS: usize = 5;
const TRIPS: u32 = 20_000;
const LARGE: usize = 16 << 20;
const FLOATS: usize = LARGE / size_of::<f64>();
const TRANSFERS: u32 = 10;

remote! {
    fn successor(number: u64) -> u64 {
        number + 1
    }

    fn last_of_bytes(bytes: Bytes) -> u8 {
        bytes[LARGE - 1]
    }

    fn last_of_vec(bytes: Vec<u8>) -> u8 {
        bytes[LARGE - 1]
    }

    fn last_of_field(message: (u32, Vec<u8>)) -> u8 {
        message.1[LARGE - 1]
    }

    fn last_of_floats(floats: Vec<f64>) -> f64 {
        floats[FLOATS - 1]
    }

    fn nothing(_scope: &Scope) {}

    fn sums(team: &Team, count: u32) -> u32 {
        (0..count).map(|_| team.all_reduce(1, |a, b| a + b).unwrap()).sum()
    }
}

/// The time of one step, after as many again to warm up.
fn time(steps: u32, mut step: impl FnMut()) -> Duration {
    (0..steps).for_each(|_| step());
    let start = Instant::now();
    (0..steps).for_each(|_| step());
    start.elapsed() / steps
}

/// The same for steps that each use up a copy of `value`, which is made outside the time.
fn time_with<T: Clone>(value: &T, mut step: impl FnMut(T)) -> Duration {
    let mut timed = |_| {
        let (copy, start) = (value.clone(), Instant::now());
        step(copy);
        start.elapsed()
    };
    (0..TRANSFERS).for_each(|it| _ = timed(it));
    (0..TRANSFERS).map(timed).sum::<Duration>() / TRANSFERS
}

fn print(name: &str, time: Duration) {
    println!("{name}\t{}", time.as_nanos());
}

fn bare() {
    let universe = mpi::initialize().expect("MPI starts");
    let world = universe.world();
    let (is_first, other) = (world.rank() == 0, world.process_at_rank(1 - world.rank()));
    let trip = time(TRIPS, || {
        if is_first {
            other.send(&7_u64);
            assert_eq!(other.receive::<u64>().0, 8);
        } else {
            other.send(&(other.receive::<u64>().0 + 1));
        }
    });
    let mut buffer = vec![u8::from(is_first); LARGE];
    let transfer = time(TRANSFERS, || {
        if is_first {
            other.send(&buffer[..]);
            assert_eq!(other.receive::<u8>().0, 1);
        } else {
            other.receive_into(&mut buffer[..]);
            other.send(&buffer[LARGE - 1]);
        }
    });
    if is_first {
        print("round trip, bare MPI", trip);
        print("16 MB, bare MPI", transfer);
    }
}

fn messages() -> Result<(), Error> {
    let other = here().next();
    print(
        "round trip, at",
        time(TRIPS, || assert_eq!(at(other, successor(7)), Ok(8))),
    );
    let bytes = Bytes::from(vec![1; LARGE]);
    let send = || assert_eq!(at(other, last_of_bytes(bytes.clone())), Ok(1));
    print("16 MB, Bytes", time(TRANSFERS, send));
    let send = || assert_eq!(at(other, last_of_vec(bytes.to_vec())), Ok(1));
    print("16 MB, Vec<u8> and its clone", time(TRANSFERS, send));
    let send = |bytes| assert_eq!(at(other, last_of_vec(bytes)), Ok(1));
    print("16 MB, Vec<u8>", time_with(&bytes.to_vec(), send));
    let send = |bytes| assert_eq!(at(other, last_of_field((0, bytes))), Ok(1));
    print(
        "16 MB, Vec<u8> as a field",
        time_with(&bytes.to_vec(), send),
    );
    let send = |floats| assert_eq!(at(other, last_of_floats(floats)), Ok(1.0));
    print("16 MB, Vec<f64>", time_with(&vec![1.0; FLOATS], send));
    let spawns =
        |count| finish(|scope| (0..count).for_each(|_| scope.spawn_at(other, nothing()))).unwrap();
    print("finish of one remote task", time(TRIPS / 10, || spawns(1)));
    print(
        "each of many remote tasks",
        time(2, || spawns(TRIPS)) / TRIPS,
    );
    let reduce = || assert_eq!(everywhere(sums(TRIPS)).unwrap()[0], 2 * TRIPS);
    print("all-reduce", time(1, reduce) / TRIPS);
    let mut after_idling = Duration::ZERO;
    for _ in 0..10 {
        workspan::sleep(Duration::from_millis(50))?;
        let start = Instant::now();
        assert_eq!(at(other, successor(7))?, 8);
        after_idling += start.elapsed() / 10;
    }
    print("round trip to an idle place", after_idling);
    Ok(())
}

fn search() -> Result<(), Error> {
    for tree in [Tree::T1, Tree::T3] {
        let search = || {
            assert_eq!(
                everywhere(search_at_all_places(tree)).unwrap()[0],
                Ok(tree.published())
            )
        };
        print(
            &format!("UTS {tree:?}, {} rank(s)", workspan_places::places().len()),
            time(1, search),
        );
    }
    Ok(())
}

fn compare(options: &[String]) {
    let is_root = Command::new("id")
        .arg("-u")
        .output()
        .is_ok_and(|id| id.stdout == b"0\n");
    let mut times: BTreeMap<String, Vec<u64>> = BTreeMap::new();
    let sides = [
        ("bare", "2"),
        ("messages", "2"),
        ("search", "1"),
        ("search", "2"),
    ];
    for (side, ranks) in sides.repeat(ROUNDS) {
        let shared_memory = ["--mca", "btl", "self,vader"].map(String::from);
        let output = Command::new("mpirun")
            .args(is_root.then_some("--allow-run-as-root"))
            .args(if options.is_empty() {
                &shared_memory
            } else {
                options
            })
            .args([
                "--oversubscribe",
                "--mca",
                "oob_tcp_if_include",
                "lo",
                "-n",
                ranks,
            ])
            .arg(std::env::current_exe().expect("the program has a path"))
            .arg(side)
            .output()
            .expect("mpirun starts");
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        for line in String::from_utf8_lossy(&output.stdout).lines() {
            let (name, time) = line.split_once('\t').expect("a name and a time");
            times
                .entry(name.into())
                .or_default()
                .push(time.parse().expect("a time"));
        }
    }
    for (name, times) in &mut times {
        times.sort_unstable();
        let [least, median, most] =
            [0, ROUNDS / 2, ROUNDS - 1].map(|it| Duration::from_nanos(times[it]));
        println!("{name:<30} {median:>10.2?}  ({least:.2?} to {most:.2?})");
    }
    let median = |name: &str| times[name][ROUNDS / 2] as f64;
    for (ours, theirs) in [
        ("round trip, at", "round trip, bare MPI"),
        ("16 MB, Bytes", "16 MB, bare MPI"),
        ("16 MB, Vec<u8>", "16 MB, bare MPI"),
        ("16 MB, Vec<u8> and its clone", "16 MB, bare MPI"),
        ("16 MB, Vec<u8> as a field", "16 MB, bare MPI"),
        ("16 MB, Vec<f64>", "16 MB, bare MPI"),
        ("UTS T1, 1 rank(s)", "UTS T1, 2 rank(s)"),
        ("UTS T3, 1 rank(s)", "UTS T3, 2 rank(s)"),
    ] {
        println!("{:>6.2}  {ours} / {theirs}", median(ours) / median(theirs));
    }
}

fn main() -> Result<(), Error> {
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|it| it != "--bench")
        .collect();
    match arguments.first().map(String::as_str) {
        Some("bare") => bare(),
        Some("messages") => Builder::new().workers(1).run(messages)?,
        Some("search") => Builder::new().workers(1).run(search)?,
        _ => compare(&arguments),
    }
    Ok(())
}
