//! Consumers that make one value of all the items.

use std::any::type_name;
use std::iter::{Product, Sum};
use std::marker::PhantomData;

use crate::iter::ParallelIterator;
use crate::iter::fallible::Try;
use crate::iter::plumbing::{Consumer, Place, run};
use crate::scheduler::pool::task::region::FirstError;

pub(in crate::iter) struct ForEach<F>(pub(in crate::iter) F);

impl<T, F: Fn(T) + Sync> Consumer<T> for ForEach<F> {
    type Output = ();

    fn ignores_grouping(&self) -> bool {
        true
    }

    #[inline]
    fn leaf(&self, _: Place<'_>, items: impl Iterator<Item = T>) -> Option<()> {
        items.for_each(&self.0);
        None
    }

    fn combine(&self, _: Place<'_>, (): (), (): ()) -> Option<()> {
        None
    }
}

/// `EXACT` says that the function is exactly associative, as float addition is not.
pub(in crate::iter) struct Reduce<F, const EXACT: bool>(pub(in crate::iter) F);

impl<T: Send, F: Fn(T, T) -> T + Sync, const EXACT: bool> Consumer<T> for Reduce<F, EXACT> {
    type Output = T;

    fn ignores_grouping(&self) -> bool {
        EXACT
    }

    #[inline]
    fn leaf(&self, _: Place<'_>, items: impl Iterator<Item = T>) -> Option<T> {
        items.reduce(&self.0)
    }

    fn combine(&self, _: Place<'_>, left: T, right: T) -> Option<T> {
        Some((self.0)(left, right))
    }
}

/// Whether `T` is a primitive integer. `TypeId` would need `T: 'static`. Other types' names have a
/// path, and to miss an integer would only cost speed.
#[inline]
fn is_integer<T>() -> bool {
    matches!(
        type_name::<T>(),
        "u8" | "u16"
            | "u32"
            | "u64"
            | "u128"
            | "usize"
            | "i8"
            | "i16"
            | "i32"
            | "i64"
            | "i128"
            | "isize"
    )
}

macro_rules! arithmetic {
    ($name:ident, $bound:ident, $method:ident) => {
        pub(in crate::iter) struct $name<S>(PhantomData<fn() -> S>);

        impl<S> $name<S> {
            pub(in crate::iter) fn new() -> Self {
                Self(PhantomData)
            }
        }

        impl<T, S: Send + $bound<T> + $bound<S>> Consumer<T> for $name<S> {
            type Output = S;

            fn ignores_grouping(&self) -> bool {
                is_integer::<S>()
            }

            #[inline]
            fn leaf(&self, _: Place<'_>, items: impl Iterator<Item = T>) -> Option<S> {
                Some(items.$method())
            }

            #[inline]
            fn combine(&self, _: Place<'_>, left: S, right: S) -> Option<S> {
                Some([left, right].into_iter().$method())
            }
        }
    };
}

arithmetic!(Adding, Sum, sum);
arithmetic!(Multiplying, Product, product);

/// The outputs are successes. They stay wrapped because only the wrapper is known to be `Send`.
struct TryReduce<F, E> {
    combine: F,
    error: FirstError<E>,
}

impl<R: Try + Send, F: Fn(R::Value, R::Value) -> R + Sync> Consumer<R> for TryReduce<F, R::Error> {
    type Output = R;

    fn ignores_grouping(&self) -> bool {
        false
    }

    fn leaf(&self, place: Place<'_>, mut items: impl Iterator<Item = R>) -> Option<R> {
        let value_of = |item: R| self.error.check(place.region, item.into_result());
        let first = value_of(items.next()?)?;
        let value = items.try_fold(first, |value, item| {
            value_of((self.combine)(value, value_of(item)?))
                .filter(|_| !place.region.is_cancelled())
        })?;
        Some(R::from_result(Ok(value)))
    }

    fn combine(&self, place: Place<'_>, left: R, right: R) -> Option<R> {
        self.leaf(place, [left, right].into_iter())
    }
}

#[track_caller]
pub(in crate::iter) fn try_reduce<R: Try + Send>(
    items: impl ParallelIterator<Item = R>,
    combine: impl Fn(R::Value, R::Value) -> R + Sync,
) -> Option<R> {
    let consumer = TryReduce {
        combine,
        error: FirstError::new(),
    };
    let output = run(items, &consumer);
    let outcome = consumer.error.conclude(Some(output));
    outcome.unwrap_or_else(|error| Some(R::from_result(Err(error))))
}
