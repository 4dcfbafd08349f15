//! Single uses of iterators in which the library's overhead shows.

use std::collections::HashMap;

use workspan_benches::churn;

use super::prelude::*;
use crate::cases::patterns::{BINS, DistinctCounter, corners};

pub(crate) fn squared_norms(rows: &[Vec<f64>]) -> Vec<f64> {
    rows.par_iter()
        .map(|row| row.par_iter().map(|x| x * x).sum::<f64>())
        .collect()
}

pub(crate) fn bridged_sum(seeds: impl Iterator<Item = u64> + Send, rounds: u64) -> u64 {
    seeds
        .par_bridge()
        .map(|seed| churn(seed, rounds) >> 32)
        .sum()
}

pub(crate) fn flat_map(cells: &[u32]) -> Vec<u32> {
    cells.par_iter().flat_map(|&cell| corners(cell)).collect()
}

pub(crate) fn flat_map_iter(cells: &[u32]) -> Vec<u32> {
    cells
        .par_iter()
        .flat_map_iter(|&cell| corners(cell))
        .collect()
}

pub(crate) fn frequencies(keys: &[u32]) -> HashMap<u32, u32> {
    keys.par_iter()
        .fold(HashMap::new, |mut counts, &key| {
            *counts.entry(key).or_insert(0) += 1;
            counts
        })
        .reduce(HashMap::new, |mut total, counts| {
            for (key, count) in counts {
                *total.entry(key).or_insert(0) += count;
            }
            total
        })
}

pub(crate) fn histogram(samples: &[u16]) -> Vec<u32> {
    samples
        .par_iter()
        .fold(
            || vec![0; BINS],
            |mut bins, &sample| {
                bins[usize::from(sample)] += 1;
                bins
            },
        )
        .reduce(
            || vec![0; BINS],
            |mut total, bins| {
                total
                    .iter_mut()
                    .zip(bins)
                    .for_each(|(sum, bin)| *sum += bin);
                total
            },
        )
}

pub(crate) fn distinct_terms(documents: &[Vec<u32>]) -> Vec<usize> {
    documents
        .par_iter()
        .map_init(DistinctCounter::new, |counter, terms| counter.count(terms))
        .collect()
}
