//! Ending a whole iterator from one of its items.

use crate::iter::fallible::Try;
use crate::iter::grain::Grain;
use crate::iter::plumbing::{Consumer, Place, State, Stop, pass_on};
use crate::iter::{FromParallelIterator, ParallelIterator};
use crate::scheduler::pool::task::region::{FirstError, Region};

/// Maps the items until `map` gives `None` for any of them.
pub(in crate::iter) struct Until<I, F> {
    base: I,
    map: F,
}

impl<I, F> Until<I, F> {
    pub(in crate::iter) fn new(base: I, map: F) -> Self {
        Self { base, map }
    }
}

impl<I, F, R> ParallelIterator for Until<I, F>
where
    I: ParallelIterator,
    F: Fn(&Region, I::Item) -> Option<R> + Send + Sync,
    R: Send,
{
    type Item = R;

    fn drive<C: Consumer<R>>(self, place: Place<'_>, grain: Grain, next: &C) -> Option<C::Output> {
        let (map, stop) = (&self.map, &place.new_stop());
        self.base
            .drive(place.under(stop), grain, &Watching { map, stop, next })
    }
}

struct Watching<'a, F, C> {
    map: &'a F,
    stop: &'a Stop<'a>,
    next: &'a C,
}

impl<T, R, F, C> Consumer<T> for Watching<'_, F, C>
where
    F: Fn(&Region, T) -> Option<R> + Sync,
    C: Consumer<R>,
{
    pass_on!(C: R);

    const STATE: State = C::STATE;

    #[inline]
    fn feed(
        &self,
        place: Place<'_>,
        items: impl Iterator<Item = T>,
        output: &mut Option<C::Output>,
    ) {
        let items = items.map_while(|item| {
            let value = (self.map)(place.region, item);
            if value.is_none() {
                self.stop.set();
            }
            value.filter(|_| !self.stop.is_set())
        });
        self.next.feed(place, items, output);
    }
}

/// Collects the values of fallible items. The first error in time cancels the run.
#[track_caller]
pub(in crate::iter) fn collect_values<I, T, C>(items: I) -> Result<C, <I::Item as Try>::Error>
where
    I: ParallelIterator<Item: Try<Value = T>>,
    T: Send,
    C: FromParallelIterator<T>,
{
    let error = FirstError::new();
    let check = |region: &Region, item: I::Item| error.check(region, item.into_result());
    let collection = C::from_par_iter(Until::new(items, check));
    error.conclude(Some(collection))
}
