//! Each crate's parallel form gives what its sequential one does, in the calling code's runtime.

use dashmap::DashMap;
use image::{ImageBuffer, Rgb};
use indicatif::{ParallelProgressIterator, ProgressBar};
use ndarray::{Array2, Axis, Zip};
use rayon::prelude::*;

use crate::on_each_runtime;

workspan::task_local! { static MARK: u64; }

/// Gives one. Only work on workspan's scheduler can see the value.
fn one() -> u64 {
    MARK.get().expect("the item runs on workspan")
}

fn on_workspan(test: impl FnOnce()) {
    MARK.scope(1, test);
}

#[test]
fn ndarray_maps_zips_and_reduces() {
    on_each_runtime(|| {
        on_workspan(|| {
            let source = Array2::from_shape_fn((200, 100), |(y, x)| (y * x) as u64);
            let mut grid = source.clone();
            grid.par_mapv_inplace(|value| value + one());
            Zip::from(&mut grid)
                .and(&source)
                .par_for_each(|sum, value| *sum += value);
            assert_eq!(grid, 2 * &source + 1);
            let rows = grid.axis_iter(Axis(0)).into_par_iter();
            assert_eq!(rows.map(|row| row.sum()).sum::<u64>(), grid.sum());
        });
    });
}

#[test]
fn hashbrown_collects_updates_and_drains() {
    on_each_runtime(|| {
        on_workspan(|| {
            let pairs = (0..10_000_u64).into_par_iter().map(|key| (key, key));
            let mut map: hashbrown::HashMap<_, _> = pairs.collect();
            map.par_values_mut().for_each(|value| *value += one());
            assert_eq!(
                map.par_drain()
                    .filter(|(key, value)| key + 1 == *value)
                    .count(),
                10_000
            );
            assert!(map.is_empty());
        });
    });
}

#[test]
fn indexmap_keeps_its_order_and_sorts() {
    on_each_runtime(|| {
        on_workspan(|| {
            let pairs = (0..10_000_u32)
                .into_par_iter()
                .rev()
                .map(|key| (key, one()));
            let mut map: indexmap::IndexMap<_, _> = pairs.collect();
            assert!(map.keys().copied().eq((0..10_000).rev()));
            map.par_sort_keys();
            assert!(map.keys().copied().eq(0..10_000));
        });
    });
}

#[test]
fn dashmap_counts_and_iterates() {
    on_each_runtime(|| {
        on_workspan(|| {
            let counts = DashMap::<u32, u64>::new();
            (0..10_000)
                .into_par_iter()
                .for_each(|n| *counts.entry(n % 100).or_default() += one());
            counts.par_iter_mut().for_each(|mut count| *count += one());
            assert_eq!(
                counts.par_iter().filter(|count| **count == 101).count(),
                100
            );
        });
    });
}

#[test]
fn image_fills_and_changes_pixels() {
    on_each_runtime(|| {
        on_workspan(|| {
            let mut image = ImageBuffer::from_par_fn(200, 100, |x, y| Rgb([x as u8, y as u8, 0]));
            image
                .par_pixels_mut()
                .for_each(|pixel| pixel[2] = one() as u8);
            assert_eq!(
                image,
                ImageBuffer::from_fn(200, 100, |x, y| Rgb([x as u8, y as u8, 1]))
            );
        });
    });
}

#[test]
fn indicatif_counts_every_item() {
    on_each_runtime(|| {
        on_workspan(|| {
            let bar = ProgressBar::hidden();
            let items = (0..5000).into_par_iter().progress_with(bar.clone());
            assert_eq!(
                (items.map(|_| one()).sum::<u64>(), bar.position()),
                (5000, 5000)
            );
        });
    });
}
