//! How the items are grouped.

use workspan::prelude::*;
use workspan::{IVar, Schedule, parallel_reduce};

use crate::support::{SCHEDULES, in_each_pool};

fn chunk_lengths(items: impl ParallelIterator) -> Vec<usize> {
    items.fold(|| 0, |len, _| len + 1).collect()
}

#[test]
fn the_limits_set_the_chunks() {
    in_each_pool(|| {
        let items = |len: usize| (0..len).into_par_iter();
        assert_eq!(chunk_lengths(items(10).with_min_len(4)), [4, 4, 2]);
        assert_eq!(
            chunk_lengths(items(10).with_min_len(4).enumerate()),
            [4, 4, 2]
        );
        assert_eq!(chunk_lengths(items(3000).with_max_len(3)), [3; 1000]);
        assert_eq!(
            chunk_lengths(items(10).with_min_len(5).with_max_len(2)),
            [5, 5]
        );
        let odd = items(10).filter(|n| n % 2 == 1);
        assert_eq!(chunk_lengths(odd.schedule(Schedule::Dynamic(6))), [3, 2]);
    });
}

/// `parallel_reduce` has the same bits on any number of workers, so these have too.
#[test]
fn float_sums_have_the_bits_of_a_reduction_alone_or_nested() {
    in_each_pool(|| {
        let term = |i: usize| (i as f64).sin() * 1e3_f64.powi(i as i32 % 5);
        for len in [100, 777, 20_001] {
            let terms = || (0..len).into_par_iter().map(term);
            let bits =
                |schedule| parallel_reduce(0..len, schedule, || 0.0, term, |a, b| a + b).to_bits();
            for schedule in SCHEDULES {
                assert_eq!(
                    terms().schedule(schedule).sum::<f64>().to_bits(),
                    bits(schedule)
                );
            }
            (0..4).into_par_iter().for_each(|_| {
                assert_eq!(terms().sum::<f64>().to_bits(), bits(Schedule::Auto));
                assert_eq!(
                    terms().reduce(|| 0.0, |a, b| a + b).to_bits(),
                    bits(Schedule::Auto)
                );
            });
        }
    });
}

/// The documented grouping, written out: a chunk from left to right, and a tree whose left side is
/// the largest doubling of a chunk.
fn sum_by_the_book(terms: &[f64], chunk: usize) -> f64 {
    if terms.len() <= chunk {
        return terms.iter().sum();
    }
    let (left, right) = terms.split_at(terms.len().div_ceil(chunk).next_power_of_two() / 2 * chunk);
    sum_by_the_book(left, chunk) + sum_by_the_book(right, chunk)
}

#[test]
fn float_sums_follow_the_documented_tree() {
    in_each_pool(|| {
        let mut random = fastrand::Rng::with_seed(16);
        let lens = (0..70).chain([127, 128, 129, 255, 256, 257, 1000, 16_385, 1_100_000]);
        for len in lens {
            let term = |_| (random.f64() - 0.5) * 1e3_f64.powi(random.i32(0..5));
            let terms = Vec::from_iter((0..len).map(term));
            let chunk = usize::div_ceil(len, 256).next_power_of_two().min(4096);
            let expected = sum_by_the_book(&terms, chunk).to_bits();
            let check = || {
                assert_eq!(terms.par_iter().sum::<f64>().to_bits(), expected, "{len}");
                let folded = terms.par_iter().fold(|| -0.0, |sum, term| sum + term);
                assert_eq!(folded.sum::<f64>().to_bits(), expected, "{len}");
            };
            check();
            (0..2).into_par_iter().for_each(|_| check());
        }
    });
}

#[test]
fn a_costly_state_has_few_chunks_that_do_not_depend_on_the_workers() {
    in_each_pool(|| {
        let chunks = |len: usize| {
            let states = (0..len)
                .into_par_iter()
                .fold(Vec::<u8>::new, |state, _| state);
            states.count()
        };
        assert_eq!([200, 1024, 4096, 1 << 20].map(chunks), [200, 64, 16, 16]);
        assert_eq!(chunk_lengths((0..1 << 20).into_par_iter()).len(), 256);
    });
}

#[test]
fn the_items_of_a_short_nested_float_sum_may_wait_for_each_other() {
    in_each_pool(|| {
        (0..2).into_par_iter().for_each(|_| {
            let barrier = workspan::sync::Barrier::new(20);
            let term = |n| barrier.wait().map(|_| f64::from(n)).unwrap();
            assert_eq!((0..20).into_par_iter().map(term).sum::<f64>(), 190.0);
        });
    });
}

#[test]
fn nesting_does_not_change_which_items_share_state() {
    in_each_pool(|| {
        let ranks = || -> Vec<_> {
            let next = |rank: &mut u32, _| std::mem::replace(rank, *rank + 1);
            (0..1000)
                .into_par_iter()
                .map_with(0, next)
                .enumerate()
                .collect()
        };
        let alone = ranks();
        (0..4)
            .into_par_iter()
            .for_each(|_| assert_eq!(ranks(), alone));
    });
}

#[test]
fn items_in_chunks_of_one_may_wait_for_later_ones() {
    in_each_pool(|| {
        (0..2).into_par_iter().for_each(|_| {
            let cells: Vec<IVar<usize>> = (0..20).map(|_| IVar::new()).collect();
            cells
                .par_iter()
                .enumerate()
                .with_max_len(1)
                .for_each(|(at, cell)| {
                    let later = cells.get(at + 1).map_or(0, |next| *next.get().unwrap());
                    cell.put(later + 1).unwrap();
                });
            assert_eq!(cells[0].try_get(), Some(&20));
        });
    });
}
