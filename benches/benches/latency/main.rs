//! How promptly futures run beside a parallel loop: on workspan's one pool, and on two pools of
//! tokio and rayon.
//!
//! While a loop keeps every worker busy, a future sleeps for 2 ms again and again, and a thread from
//! outside asks an actor every 2 ms. The table gives how late the sleeps end and how long the asks
//! take, and the loop's time over that of the same loop alone. tokio's lateness includes its
//! rounding of deadlines to a millisecond.
//!
//! An argument selects the loops with it in their name, and `TURNS` sets the number of rounds. The
//! default of two takes about 50 s.

mod stacks;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use stacks::{OnePool, Stack, TwoPools};
use workspan_benches::{churn, is_wanted, rounds, rounds_lasting};

/// The length of a sleep, and of the pause between two asks.
const PERIOD: Duration = Duration::from_millis(2);
/// How long each loop keeps all workers busy.
const LOOP_TIME: Duration = Duration::from_secs(2);

const LOOPS: [(&str, Duration); 3] = [
    ("items_of_50us", Duration::from_micros(50)),
    ("items_of_25ms", Duration::from_millis(25)),
    ("items_of_2s", Duration::from_secs(2)),
];

#[derive(Clone, Copy)]
struct Loop {
    items: u64,
    /// The work of one item.
    rounds: u64,
}

impl Loop {
    fn item(self, index: u64) -> u64 {
        churn(index, self.rounds)
    }
}

#[derive(Default)]
struct Samples {
    lateness: Vec<Duration>,
    asks: Vec<Duration>,
    alone: Duration,
    beside: Duration,
}

impl Samples {
    /// Runs the loop alone and beside the timer and the asks, and gives its answer.
    fn add_round(&mut self, stack: &dyn Stack, work: Loop) -> u64 {
        let (answer, alone) = timed(|| stack.run_loop(work));
        let is_over = Arc::new(AtomicBool::new(false));
        let timer = stack.start_timer(is_over.clone());
        thread::scope(|threads| {
            threads.spawn(|| {
                while !is_over.load(Relaxed) {
                    thread::sleep(PERIOD);
                    self.asks.push(timed(|| stack.ask()).1);
                }
            });
            let (again, beside) = timed(|| stack.run_loop(work));
            is_over.store(true, Relaxed);
            assert_eq!(again, answer);
            self.beside += beside;
        });
        self.alone += alone;
        self.lateness.extend(timer());
        answer
    }

    fn print(mut self, name: &str) {
        let ratio = self.beside.div_duration_f64(self.alone);
        println!("{name}: the loop takes {ratio:.3} x its time alone");
        print_percentiles("timer's lateness", &mut self.lateness);
        print_percentiles("ask from outside", &mut self.asks);
    }
}

/// A stall is one sample however long it lasts, so the longest and the count are shown too.
fn print_percentiles(what: &str, times: &mut [Duration]) {
    times.sort_unstable();
    print!("  {what}");
    for (label, percent) in [("median", 50), ("90th", 90), ("99th", 99), ("longest", 100)] {
        let rank = (times.len() * percent).div_ceil(100).saturating_sub(1);
        let time = times.get(rank).copied().unwrap_or_default();
        print!("  {label} {time:>8.1?}");
    }
    println!("  of {}", times.len());
}

fn timed<T>(code: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    (code(), start.elapsed())
}

fn main() {
    let workers = workspan::default_workers().unwrap();
    let stacks: [(&str, &dyn Stack); 2] = [
        ("workspan", &OnePool::new(workers)),
        ("tokio_rayon", &TwoPools::new(workers)),
    ];
    for (name, item_time) in LOOPS.into_iter().filter(|(name, _)| is_wanted(name)) {
        let work = Loop {
            items: workers as u64 * (LOOP_TIME.as_nanos() / item_time.as_nanos()) as u64,
            rounds: rounds_lasting(item_time),
        };
        let mut samples = [Samples::default(), Samples::default()];
        for round in 0..rounds().unwrap_or(2) {
            // Each goes first in every other round.
            let order = [round % 2, 1 - round % 2];
            let [first, second] = order.map(|at| samples[at].add_round(stacks[at].1, work));
            assert_eq!(first, second);
        }
        for (samples, (library, _)) in samples.into_iter().zip(stacks) {
            samples.print(&format!("{name}/{library}"));
        }
    }
}
