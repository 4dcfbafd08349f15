//! Programs on two crates that use rayon. Each gives a checksum.

use super::arrays::{Array2, Zip, s};
use super::library::prelude::*;
use super::maps::IndexMap;

pub(crate) fn ndarray_stencil() -> u64 {
    let mut grid = Array2::from_shape_fn((300, 300), |(y, x)| ((y * x) % 17) as f64);
    let mut next = grid.clone();
    for _ in 0..100 {
        Zip::from(next.slice_mut(s![1..299, 1..299]))
            .and(grid.windows((3, 3)))
            .par_for_each(|cell, around| {
                *cell = (around[(0, 1)] + around[(1, 0)] + around[(1, 2)] + around[(2, 1)]) / 4.0;
            });
        std::mem::swap(&mut grid, &mut next);
    }
    grid.sum().to_bits()
}

pub(crate) fn indexmap_update_and_sort() -> u64 {
    let scrambled = (0..100_000_u64)
        .into_par_iter()
        .map(|n| (n * 7919 % 100_003, n));
    let mut map: IndexMap<u64, u64> = scrambled.collect();
    for _ in 0..20 {
        map.par_values_mut()
            .for_each(|value| *value = workspan_benches::churn(*value, 4));
    }
    map.par_sort_keys();
    map.par_values().step_by(3).map(|value| value >> 32).sum()
}
