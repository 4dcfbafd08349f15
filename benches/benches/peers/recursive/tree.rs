//! A binary tree whose tasks all spawn on the one outer scope. Each leaf counts its own visit.

use criterion::Criterion;
use workspan_benches::Comparison;

const LEAVES: usize = 1_000_000;

pub(super) fn measure(criterion: &mut Criterion) {
    let mut tree = Comparison::new(criterion, "recursive_outer_scope_1m", vec![1; LEAVES]);
    tree.measure_filling("workspan", |visits| {
        workspan::finish(|scope| on_workspan(scope, visits));
    });
    tree.measure_filling("rayon", |visits| {
        rayon::scope(|scope| on_rayon(scope, visits));
    });
}

fn on_workspan<'scope>(scope: &'scope workspan::Scope<'scope, '_>, visits: &'scope mut [u64]) {
    if let [leaf] = visits {
        *leaf += 1;
        return;
    }
    let (left, right) = visits.split_at_mut(visits.len() / 2);
    scope.spawn(move |scope| on_workspan(scope, left));
    scope.spawn(move |scope| on_workspan(scope, right));
}

fn on_rayon<'scope>(scope: &rayon::Scope<'scope>, visits: &'scope mut [u64]) {
    if let [leaf] = visits {
        *leaf += 1;
        return;
    }
    let (left, right) = visits.split_at_mut(visits.len() / 2);
    scope.spawn(move |scope| on_rayon(scope, left));
    scope.spawn(move |scope| on_rayon(scope, right));
}
