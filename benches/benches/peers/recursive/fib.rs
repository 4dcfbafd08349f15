//! Fibonacci with one task in each scope and no cut-off: plain, with large closures, and fallible.

use std::hint::black_box;

use criterion::Criterion;
use workspan_benches::Comparison;

use super::tbb;

const N: u32 = 30;

/// What each large closure captures by value: 256 bytes.
type Payload = [u64; 32];

#[derive(Debug, PartialEq)]
struct Overflow;

pub(super) fn measure(criterion: &mut Criterion) {
    let (expected, _) = (0..N).fold((0, 1), |(a, b), _| (b, a + b));
    let n = || black_box(N);

    let work = format!("recursive_fib_{N}");
    let mut plain = Comparison::new(criterion, &work, expected);
    plain.measure("workspan", || on_workspan::plain(n()));
    plain.measure("workspan_join", || crate::fib::on_workspan(n()));
    plain.measure("rayon", || on_rayon::plain(n()));
    tbb::add(&mut plain, &work, "fib", N.into());
    drop(plain);

    let mut large = Comparison::new(criterion, &format!("{work}_256_bytes"), expected);
    large.measure("workspan", || on_workspan::large(n(), &[1; _]));
    large.measure("rayon", || on_rayon::large(n(), &[1; _]));
    drop(large);

    let mut fallible = Comparison::new(criterion, &format!("{work}_try"), Ok(expected));
    fallible.measure("workspan", || fallible_on_workspan(n()));
    fallible.measure("rayon", || fallible_on_rayon(n()));
}

macro_rules! programs {
    ($module:ident, $scope:path) => {
        mod $module {
            use super::{Payload, black_box};

            pub(super) fn plain(n: u32) -> u64 {
                if n < 2 {
                    return n.into();
                }
                let mut a = 0;
                let slot = &mut a;
                let b = $scope(move |scope| {
                    scope.spawn(move |_| *slot = plain(n - 1));
                    plain(n - 2)
                });
                a + b
            }

            pub(super) fn large(n: u32, payload: &Payload) -> u64 {
                if n < 2 {
                    return u64::from(n) * black_box(payload)[0];
                }
                let mut a = 0;
                let slot = &mut a;
                let b = $scope(move |scope| {
                    let copy = *payload;
                    scope.spawn(move |_| *slot = large(n - 1, &copy));
                    large(n - 2, payload)
                });
                a + b
            }
        }
    };
}

programs!(on_workspan, workspan::finish);
programs!(on_rayon, rayon::scope);

fn fallible_on_workspan(n: u32) -> Result<u64, Overflow> {
    if n < 2 {
        return Ok(n.into());
    }
    let mut a = 0;
    let slot = &mut a;
    let b = workspan::try_finish(move |scope| {
        scope.spawn(move |_| {
            *slot = fallible_on_workspan(n - 1)?;
            Ok(())
        });
        fallible_on_workspan(n - 2)
    })?;
    a.checked_add(b).ok_or(Overflow)
}

/// rayon has no fallible scope, so the task leaves its error in its slot.
fn fallible_on_rayon(n: u32) -> Result<u64, Overflow> {
    if n < 2 {
        return Ok(n.into());
    }
    let mut a = Ok(0);
    let slot = &mut a;
    let b = rayon::scope(move |scope| {
        scope.spawn(move |_| *slot = fallible_on_rayon(n - 1));
        fallible_on_rayon(n - 2)
    })?;
    a?.checked_add(b).ok_or(Overflow)
}
