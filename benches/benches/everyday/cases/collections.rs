//! Grouping, deduplicating, splitting and sorting.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::{Case, Cases};

pub(super) const CASES: Cases = &[
    ("app_group_by", group_by),
    ("app_dedup_sort", dedup_sort),
    ("app_dedup_hash_set", dedup_hash_set),
    ("app_partition_unzip", partition_unzip),
    ("app_quicksort", quicksort),
    ("app_merge_sort", merge_sort),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sale {
    pub(crate) customer: u32,
    pub(crate) cents: u64,
}

fn sales(case: &mut Case<'_>, len: usize) -> Vec<Sale> {
    case.random_vec(len, |random| Sale {
        customer: random.u32(..50_000),
        cents: random.u64(..10_000),
    })
}

fn group_by(case: &mut Case<'_>) {
    let sales = sales(case, 600_000);
    let mut totals = BTreeMap::new();
    for sale in &sales {
        *totals.entry(sale.customer).or_insert(0) += sale.cents;
    }
    compare!(case, Vec::from_iter(totals), collections::totals(&sales));
}

fn dedup_sort(case: &mut Case<'_>) {
    let values = case.random_vec(1_500_000, |random| random.u64(..500_000));
    let distinct = BTreeSet::from_iter(values.iter().copied());
    compare!(
        case,
        Vec::from_iter(distinct),
        collections::distinct_sorted(&values)
    );
}

fn dedup_hash_set(case: &mut Case<'_>) {
    let values = case.random_vec(600_000, |random| random.u64(..100_000));
    let distinct: HashSet<u64> = values.iter().copied().collect();
    compare!(case, distinct, collections::distinct_set(&values));
}

fn partition_unzip(case: &mut Case<'_>) {
    const LEAST: u64 = 4_000;
    let sales = sales(case, 1_500_000);
    let (large, small): (Vec<Sale>, Vec<Sale>) = sales.iter().partition(|sale| sale.cents >= LEAST);
    let columns = large.iter().map(|sale| (sale.customer, sale.cents)).unzip();
    compare!(case, (columns, small), collections::split(&sales, LEAST));
}

fn shuffled_and_sorted(case: &mut Case<'_>) -> (Vec<u64>, Vec<u64>) {
    let values = case.random_vec(1_000_000, |random| random.u64(..));
    let mut sorted = values.clone();
    sorted.sort_unstable();
    (values, sorted)
}

/// Puts the last value in its sorted place, and returns what is then on each side of it.
pub(crate) fn partition(values: &mut [u64]) -> (&mut [u64], &mut [u64]) {
    let last = values.len() - 1;
    let (pivot, mut lower) = (values[last], 0);
    for index in 0..last {
        let is_lower = values[index] < pivot;
        values.swap(lower, index);
        lower += usize::from(is_lower);
    }
    values.swap(lower, last);
    let (low, rest) = values.split_at_mut(lower);
    (low, &mut rest[1..])
}

fn quicksort(case: &mut Case<'_>) {
    let (values, sorted) = shuffled_and_sorted(case);
    compare!(case, sorted, collections::quicksorted(&values));
}

pub(crate) fn merge(left: &[u64], right: &[u64]) -> Vec<u64> {
    let mut merged = Vec::with_capacity(left.len() + right.len());
    let (mut i, mut j) = (0, 0);
    while let (Some(&a), Some(&b)) = (left.get(i), right.get(j)) {
        merged.push(a.min(b));
        i += usize::from(a <= b);
        j += usize::from(a > b);
    }
    merged.extend(&left[i..]);
    merged.extend(&right[j..]);
    merged
}

fn merge_sort(case: &mut Case<'_>) {
    let (values, sorted) = shuffled_and_sorted(case);
    compare!(case, sorted, collections::merge_sorted(&values));
}
