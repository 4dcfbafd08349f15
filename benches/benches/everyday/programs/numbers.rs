//! Primes and large products.

use super::prelude::*;
use crate::cases::numbers::{Natural, primes_below};

/// The numbers in one segment of the sieve, which fits in a core's cache.
const SEGMENT: usize = 1 << 15;

pub(crate) fn primes(limit: usize) -> Vec<usize> {
    let small_primes = primes_below(limit.isqrt() + 1);
    let mut is_prime = vec![true; limit];
    is_prime[..2].fill(false);
    is_prime
        .par_chunks_mut(SEGMENT)
        .enumerate()
        .for_each(|(number, segment)| {
            let start = number * SEGMENT;
            for &prime in &small_primes {
                let first = start.next_multiple_of(prime).max(prime * prime);
                for multiple in (first - start..segment.len()).step_by(prime) {
                    segment[multiple] = false;
                }
            }
        });
    (0..limit)
        .into_par_iter()
        .filter(|&number| is_prime[number])
        .collect()
}

pub(crate) fn factorial(n: u32) -> Natural {
    (1..=n)
        .into_par_iter()
        .map(Natural::from)
        .reduce(|| Natural::from(1), Natural::times)
}
