//! One piece of work, measured on several libraries and checked at every run.

use std::fmt::{self, Debug};
use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};

use crate::turns;

/// Returns criterion with short measuring times, which its command-line options override.
pub fn criterion() -> Criterion {
    let criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_millis(1_500))
        .sample_size(10)
        .nresamples(10_000);
    match turns::rounds() {
        Some(_) => criterion,
        None => criterion.configure_from_args(),
    }
}

/// Makes a number of runs, checks each against the answer, and gives their time.
type Runs<'a, T> = Box<dyn FnMut(&T, u64) -> Duration + 'a>;

/// A group of benchmarks that must all give the same answer. They run when it is dropped: by
/// criterion, or, if the variable `TURNS` gives a number of rounds, in turns.
pub struct Comparison<'a, T> {
    criterion: &'a mut Criterion,
    work: String,
    expected: T,
    libraries: Vec<(String, Runs<'a, T>)>,
}

impl<'a, T: PartialEq + Debug> Comparison<'a, T> {
    /// Starts the group named `work`, whose right answer is `expected`.
    pub fn new(criterion: &'a mut Criterion, work: &str, expected: T) -> Self {
        Self {
            criterion,
            work: work.into(),
            expected,
            libraries: Vec::new(),
        }
    }

    /// Adds `run`, which returns the answer. A wrong one is a panic.
    pub fn measure(&mut self, library: &str, mut run: impl FnMut() -> T + 'a) {
        let name = library.to_owned();
        let runs = move |expected: &T, runs| {
            let start = Instant::now();
            (0..runs).for_each(|_| assert_eq!(black_box(run()), *expected, "{name} is wrong"));
            start.elapsed()
        };
        self.libraries.push((library.into(), Box::new(runs)));
    }

    /// Adds `run`, whose answer is large. Checking and dropping it are not timed.
    pub fn measure_large<A>(&mut self, library: &str, mut run: impl FnMut() -> A + 'a)
    where
        T: PartialEq<A>,
    {
        let name = library.to_owned();
        let runs = move |expected: &T, runs| {
            let timed_run = |_| {
                let start = Instant::now();
                let answer = black_box(run());
                let elapsed = start.elapsed();
                assert!(*expected == answer, "{name} is wrong");
                elapsed
            };
            (0..runs).map(timed_run).sum()
        };
        self.libraries.push((library.into(), Box::new(runs)));
    }

    /// Adds a peer that keeps its own time. `timed` makes a number of runs, and returns their
    /// common answer and their time.
    pub fn measure_self_timed(
        &mut self,
        library: &str,
        mut timed: impl FnMut(u64) -> (T, Duration) + 'a,
    ) {
        let name = library.to_owned();
        let runs = move |expected: &T, runs| {
            let (answer, elapsed) = timed(runs);
            assert_eq!(answer, *expected, "{name} is wrong");
            elapsed
        };
        self.libraries.push((library.into(), Box::new(runs)));
    }
}

impl<'a> Comparison<'a, Vec<u64>> {
    /// Adds `fill`, which writes the answer into a slice of zeros. Clearing and checking the slice
    /// are not timed.
    pub fn measure_filling(&mut self, library: &str, mut fill: impl FnMut(&mut [u64]) + 'a) {
        let (name, mut output) = (library.to_owned(), vec![0; self.expected.len()]);
        let runs = move |expected: &Vec<u64>, runs| {
            let timed_run = |_| {
                output.fill(0);
                let start = Instant::now();
                fill(black_box(&mut output));
                let elapsed = start.elapsed();
                assert!(output == *expected, "{name} is wrong");
                elapsed
            };
            (0..runs).map(timed_run).sum()
        };
        self.libraries.push((library.into(), Box::new(runs)));
    }
}

impl<T> Drop for Comparison<'_, T> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            return;
        }
        let expected = &self.expected;
        let libraries = self.libraries.iter_mut();
        let timed = libraries.map(|(name, runs)| (&**name, |count| runs(expected, count)));
        match turns::rounds() {
            Some(rounds) if turns::is_wanted(&self.work) => {
                turns::compare(&self.work, rounds, timed.collect());
            }
            Some(_) => {}
            None => {
                let mut group = self.criterion.benchmark_group(&self.work);
                group.sampling_mode(SamplingMode::Flat);
                for (library, mut timed) in timed {
                    group.bench_function(library, |bencher| bencher.iter_custom(&mut timed));
                }
            }
        }
    }
}

impl<T> Debug for Comparison<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Comparison").finish_non_exhaustive()
    }
}
