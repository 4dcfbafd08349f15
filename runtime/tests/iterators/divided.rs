//! Draining, splitting and dealing, against the sequential forms.

use std::collections::{BinaryHeap, HashMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use workspan::iter::{Either, repeat, split};
use workspan::prelude::*;

use crate::support::in_each_pool;

fn inputs() -> impl Iterator<Item = Vec<u16>> {
    let mut random = fastrand::Rng::with_seed(1);
    let shapes = [0, 1, 2, 3, 50, 257, 3000].map(|len| [1, 2, 40, 5000].map(|kinds| (len, kinds)));
    (shapes.into_iter().flatten())
        .map(move |(len, kinds)| (0..len).map(|_| random.u16(..kinds)).collect())
}

#[test]
fn a_slices_runs_are_those_of_std() {
    in_each_pool(|| {
        let (is_zero, are_near) = (
            |it: &u16| *it == 0,
            |a: &u16, b: &u16| a.abs_diff(*b) < 4000 && a / 2 >= b / 39,
        );
        for mut items in inputs() {
            let fields = Vec::from_iter(items.split(is_zero).map(<[_]>::to_vec));
            assert_eq!(items.par_split(is_zero).collect::<Vec<_>>(), fields);
            assert_eq!(items.par_split_mut(is_zero).collect::<Vec<_>>(), fields);
            let runs = Vec::from_iter(items.chunk_by(are_near).map(<[_]>::to_vec));
            assert_eq!(items.par_chunk_by(are_near).collect::<Vec<_>>(), runs);
            assert_eq!(items.par_chunk_by_mut(are_near).collect::<Vec<_>>(), runs);
        }
    });
}

#[test]
fn a_drain_moves_its_range_out_and_drops_what_is_not_taken() {
    in_each_pool(|| {
        let value = Arc::new(());
        let mut values = vec![value.clone(); 1000];
        assert!(values.par_drain(100..).find_any(|_| true).is_some());
        assert_eq!(
            (values.len(), values.capacity(), Arc::strong_count(&value)),
            (100, 1000, 101)
        );

        let (mut deque, mut text) = (VecDeque::from_iter(0..5), String::from("añob"));
        assert_eq!(deque.par_drain(1..=2).collect::<Vec<_>>(), [1, 2]);
        assert_eq!(text.par_drain(1..4).collect::<String>(), "ño");
        assert_eq!((deque, text), ([0, 3, 4].into(), "ab".into()));
        let (mut map, mut heap) = (HashMap::from([(1, 2), (3, 4)]), BinaryHeap::from([5, 6]));
        assert_eq!(
            map.par_drain().map(|(key, value)| key * value).sum::<u32>(),
            14
        );
        assert_eq!(
            (heap.par_drain().sum::<u32>(), heap.len(), map.len()),
            (11, 0, 0)
        );
    });
}

#[test]
fn partition_map_keeps_the_order_on_both_sides() {
    in_each_pool(|| {
        let deal = |n: u32| {
            if n.is_multiple_of(3) {
                Either::Left(n)
            } else {
                Either::Right(n.to_string())
            }
        };
        let (left, right): (Vec<_>, Vec<_>) = (0..3000).into_par_iter().partition_map(deal);
        assert!(left.into_iter().eq((0..3000).step_by(3)));
        assert!(
            right
                .into_iter()
                .eq((0..3000).filter_map(|n| deal(n).right()))
        );
    });
}

#[test]
fn split_covers_its_data_in_order_with_at_most_256_pieces() {
    in_each_pool(|| {
        let halves = |Range { start, end }: Range<u32>| match start.midpoint(end) {
            middle if middle == start => (start..end, None),
            middle => (start..middle, Some(middle..end)),
        };
        for (len, count) in [(0, 1), (5, 5), (10_000, 256)] {
            let pieces: Vec<_> = split(0..len, halves).collect();
            assert_eq!(pieces.len(), count);
            assert!(pieces.into_iter().flatten().eq(0..len));
        }
    });
}

#[test]
fn repeat_ends_by_take_zip_or_a_search() {
    in_each_pool(|| {
        assert_eq!(repeat("ab").take(300).collect::<String>(), "ab".repeat(300));
        assert_eq!(repeat(2).zip(0..100).map(|(a, b)| a * b).sum::<u32>(), 9900);
        assert_eq!(repeat(7).find_any(|_| true), Some(7));
    });
}
