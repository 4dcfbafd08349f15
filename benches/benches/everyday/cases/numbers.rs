//! Primes and large products.

use super::{Case, Cases};

pub(super) const CASES: Cases = &[("app_sieve", sieve), ("app_factorial", factorial)];

pub(crate) fn primes_below(limit: usize) -> Vec<usize> {
    let (mut is_composite, mut primes) = (vec![false; limit], Vec::new());
    for number in 2..limit {
        if !is_composite[number] {
            primes.push(number);
            for multiple in (number * number..limit).step_by(number) {
                is_composite[multiple] = true;
            }
        }
    }
    primes
}

fn sieve(case: &mut Case<'_>) {
    const LIMIT: usize = 10_000_000;
    compare!(case, primes_below(LIMIT), numbers::primes(LIMIT));
}

/// A positive number in base 2³², with its lowest digit first.
#[derive(Debug, PartialEq)]
pub(crate) struct Natural(Vec<u32>);

impl From<u32> for Natural {
    fn from(digit: u32) -> Self {
        Self(vec![digit])
    }
}

impl Natural {
    /// Long multiplication.
    pub(crate) fn times(self, other: Self) -> Self {
        let mut product = vec![0; self.0.len() + other.0.len()];
        for (shift, &factor) in other.0.iter().enumerate() {
            let mut carry = 0;
            for (sum, digit) in product[shift..].iter_mut().zip(&self.0) {
                (*sum, carry) = digit.carrying_mul_add(factor, carry, *sum);
            }
            product[shift + self.0.len()] = carry;
        }
        product.pop_if(|highest| *highest == 0);
        Self(product)
    }
}

fn factorial(case: &mut Case<'_>) {
    const N: u32 = 15_000;
    let product = (1..=N)
        .map(Natural::from)
        .fold(Natural::from(1), Natural::times);
    compare!(case, product, numbers::factorial(N));
}
