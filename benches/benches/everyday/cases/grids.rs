//! Images and stencils on square grids.

use fastrand::Rng;

use super::{Case, Cases};

pub(super) const CASES: Cases = &[
    ("app_mandelbrot", mandelbrot),
    ("app_life", life),
    ("app_jacobi", jacobi),
];

pub(crate) fn escape_time(pixel: usize, side: usize) -> u8 {
    let scale = 2.5 / side as f64;
    let c = (
        (pixel % side) as f64 * scale - 2.0,
        (pixel / side) as f64 * scale - 1.0,
    );
    let (mut re, mut im, mut steps) = (0.0, 0.0, 0);
    while steps < u8::MAX && re * re + im * im <= 4.0 {
        (re, im) = (re * re - im * im + c.0, 2.0 * re * im + c.1);
        steps += 1;
    }
    steps
}

fn mandelbrot(case: &mut Case<'_>) {
    const SIDE: usize = 450;
    let image = Vec::from_iter((0..SIDE * SIDE).map(|pixel| escape_time(pixel, SIDE)));
    compare!(case, image, grids::mandelbrot(SIDE));
}

/// Conway's rule, on a grid whose edges wrap around.
pub(crate) fn lives_on(cells: &[bool], side: usize, cell: usize, is_alive: bool) -> bool {
    let around = |at: usize| {
        let before = at.checked_sub(1).unwrap_or(side - 1);
        [before, at, if at + 1 == side { 0 } else { at + 1 }]
    };
    let mut alive_in_block = 0;
    for y in around(cell / side) {
        for x in around(cell % side) {
            alive_in_block += u8::from(cells[y * side + x]);
        }
    }
    alive_in_block == 3 || (is_alive && alive_in_block == 4)
}

fn life(case: &mut Case<'_>) {
    const SIDE: usize = 200;
    const GENERATIONS: usize = 100;
    let start = case.random_vec(SIDE * SIDE, Rng::bool);
    let end = (0..GENERATIONS).fold(start.clone(), |cells, _| {
        let next = |cell| lives_on(&cells, SIDE, cell, cells[cell]);
        (0..cells.len()).map(next).collect()
    });
    compare!(case, end, grids::life(&start, SIDE, GENERATIONS));
}

/// Sets the inner points of `row` to the means of their neighbours in `grid`, and returns the
/// largest change.
pub(crate) fn relax_row(grid: &[f64], y: usize, row: &mut [f64]) -> f64 {
    let side = row.len();
    let [above, old, below] = [y - 1, y, y + 1].map(|y| &grid[y * side..][..side]);
    let mut change = 0.0;
    for x in 1..side - 1 {
        row[x] = (above[x] + below[x] + old[x - 1] + old[x + 1]) / 4.0;
        change = (row[x] - old[x]).abs().max(change);
    }
    change
}

fn jacobi(case: &mut Case<'_>) {
    const SIDE: usize = 128;
    const SWEEPS: usize = 1_200;
    let start = case.random_vec(SIDE * SIDE, Rng::f64);
    let end = (0..SWEEPS).fold((start.clone(), 0.0), |(grid, _), _| {
        let mut next = grid.clone();
        let changes = (1..SIDE - 1).map(|y| relax_row(&grid, y, &mut next[y * SIDE..][..SIDE]));
        let change = changes.fold(0.0, f64::max);
        (next, change)
    });
    compare!(case, end, grids::jacobi(&start, SIDE, SWEEPS));
}
