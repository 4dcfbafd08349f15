//! Grouping, deduplicating, splitting and sorting.

use std::collections::HashSet;

use super::join;
use super::prelude::*;
use crate::cases::collections::{Sale, merge, partition};

/// Below this length, a recursive sort does not fork.
const SEQUENTIAL_SORT: usize = 2_048;

/// Each customer with the total of their sales, in the order of the customers.
pub(crate) fn totals(sales: &[Sale]) -> Vec<(u32, u64)> {
    let mut sales = sales.to_vec();
    sales.par_sort_by_key(|sale| sale.customer);
    // workspan has no `par_chunk_by`, which would give the groups at once.
    let mut starts = vec![0];
    let borders = sales
        .par_windows(2)
        .positions(|pair| pair[0].customer != pair[1].customer);
    starts.par_extend(borders.map(|last| last + 1));
    starts.push(sales.len());
    starts
        .par_windows(2)
        .map(|bounds| &sales[bounds[0]..bounds[1]])
        .map(|group| (group[0].customer, group.iter().map(|sale| sale.cents).sum()))
        .collect()
}

pub(crate) fn distinct_sorted(values: &[u64]) -> Vec<u64> {
    let mut values = values.to_vec();
    values.par_sort_unstable();
    values.dedup();
    values
}

pub(crate) fn distinct_set(values: &[u64]) -> HashSet<u64> {
    values.par_iter().copied().collect()
}

/// The sales of at least `least` cents as two columns, and the others as they are.
pub(crate) fn split(sales: &[Sale], least: u64) -> ((Vec<u32>, Vec<u64>), Vec<Sale>) {
    let (large, small): (Vec<Sale>, Vec<Sale>) =
        sales.par_iter().partition(|sale| sale.cents >= least);
    let columns = large
        .into_par_iter()
        .map(|sale| (sale.customer, sale.cents))
        .unzip();
    (columns, small)
}

pub(crate) fn quicksorted(values: &[u64]) -> Vec<u64> {
    let mut values = values.to_vec();
    quicksort(&mut values);
    values
}

fn quicksort(values: &mut [u64]) {
    if values.len() <= SEQUENTIAL_SORT {
        return values.sort_unstable();
    }
    let (low, high) = partition(values);
    join(|| quicksort(low), || quicksort(high));
}

pub(crate) fn merge_sorted(values: &[u64]) -> Vec<u64> {
    if values.len() <= SEQUENTIAL_SORT {
        let mut values = values.to_vec();
        values.sort();
        return values;
    }
    let (left, right) = values.split_at(values.len() / 2);
    let (left, right) = join(|| merge_sorted(left), || merge_sorted(right));
    merge(&left, &right)
}
