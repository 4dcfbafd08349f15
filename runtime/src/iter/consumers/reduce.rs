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

    fn is_exact(&self) -> bool {
        true
    }

    #[inline]
    fn feed(&self, _: Place<'_>, items: impl Iterator<Item = T>, _: &mut Option<()>) {
        items.for_each(&self.0);
    }

    fn combine(&self, _: Place<'_>, (): (), (): ()) -> Option<()> {
        None
    }
}

/// `EXACT` says that the function is exactly associative, as float addition is not.
pub(in crate::iter) struct Reduce<F, const EXACT: bool>(pub(in crate::iter) F);

impl<T: Send, F: Fn(T, T) -> T + Sync, const EXACT: bool> Consumer<T> for Reduce<F, EXACT> {
    type Output = T;

    fn is_exact(&self) -> bool {
        EXACT
    }

    #[inline]
    fn feed(&self, place: Place<'_>, items: impl Iterator<Item = T>, output: &mut Option<T>) {
        self.add(place, output, items.reduce(&self.0));
    }

    fn combine(&self, _: Place<'_>, left: T, right: T) -> Option<T> {
        Some((self.0)(left, right))
    }
}

/// A reduction that starts each chunk from a neutral value.
pub(in crate::iter) struct ReduceFrom<ID, F>(pub(in crate::iter) ID, pub(in crate::iter) F);

impl<T: Send, ID: Fn() -> T + Sync, F: Fn(T, T) -> T + Sync> Consumer<T> for ReduceFrom<ID, F> {
    type Output = T;

    fn is_exact(&self) -> bool {
        false
    }

    #[inline]
    fn feed(&self, _: Place<'_>, items: impl Iterator<Item = T>, output: &mut Option<T>) {
        *output = Some(items.fold(output.take().unwrap_or_else(&self.0), &self.1));
    }

    fn combine(&self, _: Place<'_>, left: T, right: T) -> Option<T> {
        Some((self.1)(left, right))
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

            fn is_exact(&self) -> bool {
                is_integer::<S>()
            }

            #[inline]
            fn feed(
                &self,
                place: Place<'_>,
                mut items: impl Iterator<Item = T>,
                output: &mut Option<S>,
            ) {
                let (least, most) = items.size_hint();
                // The chunks may be short, and a loop over `next` is inlined where `fold` often is not.
                let value = match !is_integer::<S>() && Some(least) == most {
                    true => std::iter::from_fn(|| items.next()).$method(),
                    false => items.$method(),
                };
                Consumer::<T>::add(self, place, output, Some(value));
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

    fn is_exact(&self) -> bool {
        false
    }

    fn feed(&self, place: Place<'_>, items: impl Iterator<Item = R>, output: &mut Option<R>) {
        self.add(place, output, self.reduce(place, items));
    }

    fn combine(&self, place: Place<'_>, left: R, right: R) -> Option<R> {
        self.reduce(place, [left, right].into_iter())
    }
}

impl<F, E> TryReduce<F, E> {
    fn reduce<R>(&self, place: Place<'_>, mut items: impl Iterator<Item = R>) -> Option<R>
    where
        R: Try<Error = E>,
        F: Fn(R::Value, R::Value) -> R,
    {
        let value_of = |item: R| self.error.check(place.region, item.into_result());
        let first = value_of(items.next()?)?;
        let value = items.try_fold(first, |value, item| {
            value_of((self.combine)(value, value_of(item)?))
                .filter(|_| !place.region.is_cancelled())
        })?;
        Some(R::from_result(Ok(value)))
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
