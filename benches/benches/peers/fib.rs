//! The cost of a fork: Fibonacci with a `join` for every call and no cut-off.

use std::hint::black_box;

use criterion::Criterion;
use workspan_benches::Comparison;

const N: u32 = 35;

pub(crate) fn measure(criterion: &mut Criterion) {
    let (expected, _) = (0..N).fold((0, 1), |(a, b), _| (b, a + b));
    let mut fib = Comparison::new(criterion, "fib_35", expected);
    fib.measure("workspan", || on_workspan(black_box(N)));
    fib.measure("rayon", || on_rayon(black_box(N)));
    fib.measure("chili", || {
        on_chili(&mut chili::Scope::global(), black_box(N))
    });
    fib.measure("sequential", || sequentially(black_box(N)));
}

pub(crate) fn on_workspan(n: u32) -> u64 {
    if n < 2 {
        return n.into();
    }
    let (a, b) = workspan::join(move || on_workspan(n - 1), move || on_workspan(n - 2));
    a + b
}

fn on_rayon(n: u32) -> u64 {
    if n < 2 {
        return n.into();
    }
    let (a, b) = rayon::join(move || on_rayon(n - 1), move || on_rayon(n - 2));
    a + b
}

fn on_chili(scope: &mut chili::Scope<'_>, n: u32) -> u64 {
    if n < 2 {
        return n.into();
    }
    let (a, b) = scope.join(move |s| on_chili(s, n - 1), move |s| on_chili(s, n - 2));
    a + b
}

fn sequentially(n: u32) -> u64 {
    if n < 2 {
        return n.into();
    }
    sequentially(n - 1) + sequentially(n - 2)
}
