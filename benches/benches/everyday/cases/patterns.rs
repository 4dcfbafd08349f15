//! Single uses of iterators in which the library's overhead shows.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use fastrand::Rng;
use workspan_benches::{churn, rounds_lasting};

use super::graphs::Graph;
use super::{Case, Cases, Roughly};

pub(super) const CASES: Cases = &[
    ("pattern_nested_float_sum", nested_float_sum),
    ("pattern_bfs_thin_grid", bfs_thin_grid),
    ("pattern_par_bridge", par_bridge),
    ("pattern_flat_map_array", flat_map_array),
    ("pattern_flat_map_iter", flat_map_iter),
    ("pattern_fold_hash_map", fold_hash_map),
    ("pattern_fold_bins", fold_bins),
    ("pattern_map_init", map_init),
];

pub(crate) const BINS: usize = 1 << 16;
const TERMS: u32 = 1 << 18;

fn nested_float_sum(case: &mut Case<'_>) {
    let rows = Vec::from_iter((0..50_000).map(|_| case.random_vec(64, Rng::f64)));
    let norms = rows.iter().map(|row| row.iter().map(|x| x * x).sum());
    compare!(
        case,
        Roughly(norms.collect()),
        patterns::squared_norms(&rows)
    );
}

/// About 2,250 rounds, with up to 256 vertices in each.
fn bfs_thin_grid(case: &mut Case<'_>) {
    let grid = Graph::grid(256, 2_000);
    compare!(case, grid.levels(), graphs::levels(&grid));
}

fn par_bridge(case: &mut Case<'_>) {
    let (seeds, rounds) = (0..200_000, rounds_lasting(Duration::from_nanos(100)));
    let sum: u64 = seeds.clone().map(|seed| churn(seed, rounds) >> 32).sum();
    compare!(case, sum, patterns::bridged_sum(seeds.clone(), rounds));
}

/// The vertices of a cell in a mesh that is 1,024 vertices wide.
pub(crate) fn corners(cell: u32) -> [u32; 4] {
    [cell, cell + 1, cell + 1_024, cell + 1_025]
}

/// Both forms of `flat_map` get this input, so that their times compare.
fn cells_and_corners(case: &mut Case<'_>) -> (Vec<u32>, Vec<u32>) {
    let cells = case.random_vec(500_000, |random| random.u32(..1 << 20));
    let corners = cells.iter().copied().flat_map(corners).collect();
    (cells, corners)
}

fn flat_map_array(case: &mut Case<'_>) {
    let (cells, corners) = cells_and_corners(case);
    compare!(case, corners, patterns::flat_map(&cells));
}

fn flat_map_iter(case: &mut Case<'_>) {
    let (cells, corners) = cells_and_corners(case);
    compare!(case, corners, patterns::flat_map_iter(&cells));
}

fn fold_hash_map(case: &mut Case<'_>) {
    let keys = case.random_vec(2_000_000, |random| random.u32(..10_000));
    let mut counts = HashMap::new();
    for &key in &keys {
        *counts.entry(key).or_insert(0) += 1;
    }
    compare!(case, counts, patterns::frequencies(&keys));
}

fn fold_bins(case: &mut Case<'_>) {
    let samples = case.random_vec(16_000_000, |random| random.u16(..));
    let mut bins = vec![0; BINS];
    for &sample in &samples {
        bins[usize::from(sample)] += 1;
    }
    compare!(case, bins, patterns::histogram(&samples));
}

/// Scratch space of 1 MiB, which is costly to make and needs no clearing between uses.
pub(crate) struct DistinctCounter {
    /// For each term, the last use that met it.
    last_use: Vec<u32>,
    uses: u32,
}

impl DistinctCounter {
    pub(crate) fn new() -> Self {
        Self {
            last_use: vec![u32::MAX; TERMS as usize],
            uses: 0,
        }
    }

    pub(crate) fn count(&mut self, terms: &[u32]) -> usize {
        self.uses += 1;
        let mut distinct = 0;
        for &term in terms {
            distinct += usize::from(self.last_use[term as usize] != self.uses);
            self.last_use[term as usize] = self.uses;
        }
        distinct
    }
}

fn map_init(case: &mut Case<'_>) {
    let document = |_| case.random_vec(128, |random| random.u32(..TERMS));
    let documents = Vec::from_iter((0..60_000).map(document));
    let distinct = |terms: &Vec<u32>| terms.iter().collect::<HashSet<_>>().len();
    let counts = Vec::from_iter(documents.iter().map(distinct));
    compare!(case, counts, patterns::distinct_terms(&documents));
}
