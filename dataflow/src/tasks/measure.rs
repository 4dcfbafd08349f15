//! Timing a graph on the real scheduler, with arithmetic in place of its tasks.
//!
//! A task is a fixed number of steps. It does not watch the clock, which would count the time
//! that it spends off its core as work and so hide an overrun.

use std::cell::Cell;
use std::hint::black_box;
use std::time::{Duration, Instant};

use workspan::__shim::{is_simulated, now, thread};

use super::TaskGraph;

/// The steps in one sample of the core's speed: a few hundred microseconds, so that most samples
/// fit between two interrupts.
const SAMPLE_STEPS: u64 = 200_000;
const SAMPLES: usize = 25;

impl TaskGraph {
    /// Runs the graph with each task as CPU work in proportion to its weight, `cpu_work` in all,
    /// and returns how long that took in the graph's unit. A graph without work gives 0.
    ///
    /// The tasks run on the calling task's runtime, or else on the global one. One unit is the time
    /// that its steps take on an undisturbed core, which is sampled for some milliseconds before
    /// and after the run. All else counts against the result: scheduling, other programs, and
    /// cores that slow each other down. It can therefore be over
    /// [`brent_bound`](Self::brent_bound). In a simulation the tasks take virtual time.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let graph = workspan_dataflow::tasks::shapes::cholesky(6);
    /// let runtime = workspan::Runtime::builder().workers(2).build()?;
    /// let time = runtime.run(|| graph.measure(Duration::from_millis(20)));
    /// println!("{time:.1} against a bound of {}", graph.brent_bound(2.try_into()?));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn measure(&self, cpu_work: Duration) -> f64 {
        let work = self.work();
        if work == 0.0 {
            return 0.0;
        }
        if is_simulated() {
            return self.measure_virtually(cpu_work.max(Duration::from_nanos(1)));
        }
        let speed_before = steps_per_second();
        let all_steps = (cpu_work.as_secs_f64() * speed_before).max(1.0);

        let start = Instant::now();
        self.run(|task| compute((self.weight(task) / work * all_steps).round() as u64));
        let seconds = start.elapsed().as_secs_f64();

        // If the first samples were disturbed, the run would seem faster than is possible.
        let speed = speed_before.max(steps_per_second());
        work * (seconds * speed / all_steps)
    }

    /// Arithmetic takes no virtual time, so each task sleeps instead, and keeps its worker.
    fn measure_virtually(&self, cpu_work: Duration) -> f64 {
        let (work, start) = (self.work(), now());
        self.run(|task| thread::sleep(cpu_work.mul_f64(self.weight(task) / work)));
        work * (now() - start).div_duration_f64(cpu_work)
    }
}

/// The median speed of several samples. The fastest would leave out the interrupts that a
/// sequential run pays too, and so charge them to the scheduler.
fn steps_per_second() -> f64 {
    let mut times = [(); SAMPLES].map(|()| {
        let start = Instant::now();
        compute(SAMPLE_STEPS);
        start.elapsed()
    });
    times.sort_unstable();
    SAMPLE_STEPS as f64
        / times[SAMPLES / 2]
            .max(Duration::from_micros(1))
            .as_secs_f64()
}

/// Each step needs the result of the one before, so no compiler or core can take a short cut.
#[inline(never)]
fn compute(steps: u64) {
    thread_local! {
        /// Carried from task to task, or a core would overlap short tasks and beat the lower bound.
        static STATE: Cell<u64> = const { Cell::new(1) };
    }
    let mut state = STATE.get();
    for _ in 0..steps {
        state = (state ^ (state >> 29)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }
    STATE.set(black_box(state));
}
