//! Each program's input and sequential answer. A run takes some tens of milliseconds on two cores.

/// Measures a call of a function in `programs` on both libraries, and checks every answer.
macro_rules! compare {
    ($case:ident, $expected:expr, $kind:ident::$program:ident($($argument:expr),*)) => {{
        let expected = $expected;
        let mut comparison = workspan_benches::Comparison::new($case.criterion, $case.work, expected);
        comparison.measure_large("workspan", || {
            crate::on_workspan::programs::$kind::$program($(std::hint::black_box($argument)),*)
        });
        comparison.measure_large("rayon", || {
            crate::on_rayon::programs::$kind::$program($(std::hint::black_box($argument)),*)
        });
    }};
}

pub(crate) mod collections;
pub(crate) mod geometry;
pub(crate) mod graphs;
pub(crate) mod grids;
pub(crate) mod numbers;
pub(crate) mod patterns;
pub(crate) mod searches;
pub(crate) mod text;

use criterion::Criterion;
use fastrand::Rng;

/// Names, each with the function that makes the input and measures the program.
type Cases = &'static [(&'static str, fn(&mut Case<'_>))];

pub(crate) fn measure(criterion: &mut Criterion) {
    let kinds = [
        patterns::CASES,
        graphs::CASES,
        collections::CASES,
        text::CASES,
        geometry::CASES,
        grids::CASES,
        searches::CASES,
        numbers::CASES,
    ];
    for &(work, measure) in kinds.into_iter().flatten() {
        if workspan_benches::may_run(work) {
            // A generator for each, so that an input does not depend on which others are chosen.
            let random = Rng::with_seed(1);
            measure(&mut Case {
                criterion,
                work,
                random,
            });
        }
    }
}

struct Case<'a> {
    criterion: &'a mut Criterion,
    work: &'static str,
    random: Rng,
}

impl Case<'_> {
    fn random_vec<T>(&mut self, len: usize, mut item: impl FnMut(&mut Rng) -> T) -> Vec<T> {
        (0..len).map(|_| item(&mut self.random)).collect()
    }
}

/// Floats that an answer must match but for rounding, which depends on how a sum is grouped.
#[derive(Debug, PartialEq)]
struct Roughly(Vec<f64>);

impl PartialEq<Vec<f64>> for Roughly {
    fn eq(&self, answer: &Vec<f64>) -> bool {
        let largest = self.0.iter().fold(0.0, |largest, x| x.abs().max(largest));
        let is_close = |(x, y): (&f64, &f64)| (x - y).abs() <= 1e-9 * largest;
        self.0.len() == answer.len() && self.0.iter().zip(answer).all(is_close)
    }
}
