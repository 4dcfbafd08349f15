//! Greediness: a `join` of two long leaves, under joins whose other sides are empty.
//!
//! A leaf never calls the scheduler, so an idle worker has to find the other leaf without help.
//! `sequential` is one leaf alone, which is the best time possible.

use std::hint::black_box;
use std::time::Duration;

use criterion::Criterion;
use workspan_benches::{Comparison, churn, rounds_lasting};

const LEAF: Duration = Duration::from_millis(50);

pub(crate) fn measure(criterion: &mut Criterion) {
    let rounds = rounds_lasting(LEAF);
    let answer = leaf(rounds);
    for depth in [0, 16, 1_000] {
        let work = format!("two_leaves_at_depth_{depth}");
        let mut leaves = Comparison::new(criterion, &work, (answer, answer));
        leaves.measure("workspan", || on_workspan(depth, rounds));
        leaves.measure("rayon", || on_rayon(depth, rounds));
        leaves.measure("chili", || {
            on_chili(&mut chili::Scope::global(), depth, rounds)
        });
        leaves.measure("sequential", || {
            let once = leaf(rounds);
            (once, once)
        });
    }
}

fn leaf(rounds: u64) -> u64 {
    churn(black_box(1), rounds)
}

fn on_workspan(depth: u32, rounds: u64) -> (u64, u64) {
    match depth {
        0 => workspan::join(|| leaf(rounds), || leaf(rounds)),
        _ => workspan::join(|| on_workspan(depth - 1, rounds), || ()).0,
    }
}

fn on_rayon(depth: u32, rounds: u64) -> (u64, u64) {
    match depth {
        0 => rayon::join(|| leaf(rounds), || leaf(rounds)),
        _ => rayon::join(|| on_rayon(depth - 1, rounds), || ()).0,
    }
}

/// chili runs its second closure and offers the first, so the sides are swapped to match.
fn on_chili(scope: &mut chili::Scope<'_>, depth: u32, rounds: u64) -> (u64, u64) {
    match depth {
        0 => scope.join(|_| leaf(rounds), |_| leaf(rounds)),
        _ => scope.join(|_| (), |s| on_chili(s, depth - 1, rounds)).1,
    }
}
