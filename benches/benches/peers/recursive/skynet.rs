//! Skynet: a tree with ten tasks in each scope adds up the numbers of its leaves.

use std::hint::black_box;

use criterion::Criterion;
use workspan_benches::Comparison;

use super::tbb;

const LEAVES: u64 = 1_000_000;

pub(super) fn measure(criterion: &mut Criterion) {
    let work = "recursive_skynet_1m";
    let mut skynet = Comparison::new(criterion, work, LEAVES * (LEAVES - 1) / 2);
    skynet.measure("workspan", || on_workspan(0, black_box(LEAVES)));
    skynet.measure("rayon", || on_rayon(0, black_box(LEAVES)));
    tbb::add(&mut skynet, work, "skynet", LEAVES);
}

macro_rules! skynet {
    ($name:ident, $scope:path) => {
        fn $name(first: u64, leaves: u64) -> u64 {
            if leaves == 1 {
                return first;
            }
            let (mut sums, share) = ([0; 10], leaves / 10);
            $scope(|scope| {
                for (sum, child) in sums.iter_mut().zip(0..) {
                    let first = first + child * share;
                    scope.spawn(move |_| *sum = $name(first, share));
                }
            });
            sums.iter().sum()
        }
    };
}

skynet!(on_workspan, workspan::finish);
skynet!(on_rayon, rayon::scope);
