//! The banker's algorithm.

use std::array::from_fn;

use fastrand::Rng;
use workspan::sync::{ResourceError, ResourcePool};
use workspan::{finish, yield_now};

use crate::support::*;

type Units = [usize; 3];

#[derive(Clone, Copy)]
struct Customer {
    most: Units,
    held: Units,
}

/// Tries every order in which the customers could finish.
fn is_safe(total: Units, customers: &[Customer]) -> bool {
    let held: Units = from_fn(|kind| customers.iter().map(|it| it.held[kind]).sum());
    let can_go_first = |index: usize| {
        let mut others = customers.to_vec();
        let first = others.remove(index);
        (0..3).all(|kind| held[kind] - first.held[kind] + first.most[kind] <= total[kind])
            && is_safe(total, &others)
    };
    customers.is_empty() || (0..customers.len()).any(can_go_first)
}

fn up_to(rng: &mut Rng, limit: Units) -> Units {
    limit.map(|limit| rng.usize(..=limit))
}

#[test]
fn a_request_is_granted_just_if_some_order_lets_all_finish() {
    let (mut granted, mut refused_though_free) = (0, 0);
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let total = from_fn(|_| rng.usize(2..9));
        let pool = ResourcePool::new(total);
        let mut customers = [(); 5].map(|()| Customer {
            most: up_to(rng, total),
            held: [0; 3],
        });
        let mut claims = customers.map(|it| pool.claim(it.most).unwrap());
        for _ in 0..60 {
            let who = rng.usize(..5);
            let Customer { most, held } = customers[who];
            if rng.u8(..4) == 0 {
                let units = up_to(rng, held);
                claims[who].release(units).unwrap();
                customers[who].held = from_fn(|kind| held[kind] - units[kind]);
                continue;
            }
            let units = up_to(rng, from_fn(|kind| (most[kind] - held[kind]).min(2)));
            let mut after = customers;
            after[who].held = from_fn(|kind| held[kind] + units[kind]);
            let is_granted = claims[who].try_acquire(units).is_ok();
            assert_eq!(is_granted, is_safe(total, &after), "seed {seed}");
            if is_granted {
                (customers, granted) = (after, granted + 1);
            } else if (0..3).all(|kind| units[kind] <= pool.available()[kind]) {
                refused_though_free += 1;
            }
            assert_eq!(claims[who].held(), customers[who].held);
        }
        drop(claims);
        assert_eq!(pool.available(), total);
    }
    assert!(granted > 500 && refused_though_free > 500);
}

#[test]
fn tasks_that_take_bit_by_bit_in_any_order_all_finish() {
    in_each_pool(|| {
        let pool = &ResourcePool::new([3, 2, 4]);
        let task = move |rng: &mut Rng| {
            let most = up_to(rng, [3, 2, 4]);
            let mut claim = pool.claim(most).unwrap();
            while claim.held() != most {
                let step = from_fn(|kind| (most[kind] - claim.held()[kind]).min(1));
                claim.acquire(up_to(rng, step)).unwrap();
                yield_now();
            }
        };
        finish(|scope| {
            (0..40).for_each(|seed| scope.spawn(move |_| task(&mut Rng::with_seed(seed))))
        });
        assert_eq!(pool.available(), [3, 2, 4]);
    });
}

#[test]
fn a_safe_request_passes_a_larger_one_that_queued_first() {
    let pool = ResourcePool::new([3]);
    let [mut holder, mut large, mut small] = [3, 3, 1].map(|most| pool.claim([most]).unwrap());
    holder.try_acquire([3]).unwrap();
    let large = Stepped::waiting(large.acquire_async([3]));
    let passing = Stepped::waiting(small.acquire_async([1]));
    holder.release([1]).unwrap();
    assert_eq!(passing.output(), Ok(()));
    drop(holder);
    assert!(!large.is_woken());
    drop(small);
    assert_eq!(large.output(), Ok(()));
}

#[test]
fn wrong_amounts_name_their_kind_and_change_nothing() {
    let pool = ResourcePool::new([2, 2]);
    assert!(matches!(
        pool.claim([1, 3]).err(),
        Some(ResourceError::ExceedsPool { kind: 1, .. })
    ));
    let mut claim = pool.claim([1, 2]).unwrap();
    claim.try_acquire([1, 1]).unwrap();
    assert!(matches!(
        claim.try_acquire([1, 1]),
        Err(ResourceError::ExceedsClaim { kind: 0, .. })
    ));
    assert!(matches!(
        claim.release([1, 2]),
        Err(ResourceError::NotHeld { kind: 1, .. })
    ));
    assert_eq!((claim.held(), pool.available()), ([1, 1], [1, 1]));
}
