//! Images and stencils on square grids.

use super::prelude::*;
use crate::cases::grids::{escape_time, lives_on, relax_row};

pub(crate) fn mandelbrot(side: usize) -> Vec<u8> {
    (0..side * side)
        .into_par_iter()
        .map(|pixel| escape_time(pixel, side))
        .collect()
}

pub(crate) fn life(start: &[bool], side: usize, generations: usize) -> Vec<bool> {
    let mut cells = start.to_vec();
    for _ in 0..generations {
        cells = cells
            .par_iter()
            .enumerate()
            .map(|(cell, &is_alive)| lives_on(&cells, side, cell, is_alive))
            .collect();
    }
    cells
}

/// The grid after some sweeps of Jacobi's method, and the largest change in the last one.
pub(crate) fn jacobi(start: &[f64], side: usize, sweeps: usize) -> (Vec<f64>, f64) {
    let (mut grid, mut next, mut change) = (start.to_vec(), start.to_vec(), 0.0);
    for _ in 0..sweeps {
        change = next
            .par_chunks_mut(side)
            .enumerate()
            .skip(1)
            .take(side - 2)
            .map(|(y, row)| relax_row(&grid, y, row))
            .reduce(|| 0.0, f64::max);
        std::mem::swap(&mut grid, &mut next);
    }
    (grid, change)
}
