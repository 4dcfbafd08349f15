//! A parallel map over a sequential iterator that keeps the order, in bounded memory.
//!
//! No task here waits for another. The source and the sink each go to one task at a time, which
//! takes them out of the state and calls them with no lock held. Whoever makes a step possible
//! takes it or spawns it.

use std::collections::VecDeque;
use std::convert::Infallible;

use super::fallible::Try;
use crate::base::lock::{Lock, new_lock};
use crate::scheduler::pool::task::region::{FirstError, Region};
use crate::{Scope, finish};

/// Gives `par_map_ordered` to sequential iterators.
pub trait ParallelMapOrdered: Iterator<Item: Send> + Send + Sized {
    /// Maps the items in parallel, and hands the results on one at a time in the source's order.
    ///
    /// At most `in_flight` items have left the source and are not yet through the consumer, so the
    /// source may be endless. The source, `map` and the consumer may all wait through workspan, and
    /// finished results go on while the source waits. A panic in any of them cancels the rest.
    ///
    /// # Panics
    ///
    /// If `in_flight` is zero.
    ///
    /// ```
    /// use workspan::prelude::*;
    ///
    /// let mut shouted = String::new();
    /// "a b c".split(' ').par_map_ordered(8, str::to_uppercase).for_each(|word| shouted += &word);
    /// assert_eq!(shouted, "ABC");
    /// ```
    #[track_caller]
    fn par_map_ordered<F, R>(self, in_flight: usize, map: F) -> MapOrdered<Self, F>
    where
        F: Fn(Self::Item) -> R + Sync,
        R: Send,
    {
        assert!(
            in_flight != 0,
            "`in_flight` is zero; an ordered map needs room for one item"
        );
        MapOrdered {
            source: self,
            in_flight,
            map,
        }
    }
}

impl<I: Iterator<Item: Send> + Send> ParallelMapOrdered for I {}

/// The result of [`par_map_ordered`](ParallelMapOrdered::par_map_ordered).
#[derive(Clone, Debug)]
#[must_use = "an ordered map does nothing until it is consumed"]
pub struct MapOrdered<I, F> {
    source: I,
    in_flight: usize,
    map: F,
}

impl<I: ParallelMapOrdered, F: Fn(I::Item) -> R + Sync, R: Send> MapOrdered<I, F> {
    /// Calls `sink` with each result in order, and returns after the last.
    #[track_caller]
    pub fn for_each(self, mut sink: impl FnMut(R) + Send) {
        let Ok(()) = self.try_for_each(|result| {
            sink(result);
            Ok::<(), Infallible>(())
        });
    }

    /// A [`for_each`](Self::for_each) whose `sink` returns a `Result`, `Option` or `ControlFlow`.
    /// Its first failure cancels the items in flight, and is returned once they have ended.
    #[track_caller]
    pub fn try_for_each<T: Try<Value = ()>>(self, mut sink: impl FnMut(R) -> T + Send) -> T {
        let error = FirstError::new();
        Region::run(|region| {
            let line = Line {
                region,
                map: self.map,
                in_flight: self.in_flight,
                state: new_lock(State {
                    source: None,
                    sink: Some(|result| error.check(region, sink(result).into_result())),
                    window: VecDeque::new(),
                    delivered: 0,
                }),
            };
            finish(|scope| line.step(scope, self.source));
        });
        T::from_result(error.conclude(Some(())))
    }

    /// Builds a collection from the results, in order.
    #[track_caller]
    pub fn collect<C: Default + Extend<R> + Send>(self) -> C {
        let mut collection = C::default();
        self.for_each(|result| collection.extend([result]));
        collection
    }
}

struct Line<'a, I, F, R, S> {
    region: &'a Region,
    map: F,
    in_flight: usize,
    state: Lock<State<I, R, S>>,
}

struct State<I, R, S> {
    /// Here only while the window is full.
    source: Option<I>,
    /// Here while no task is delivering.
    sink: Option<S>,
    /// A slot for each item in flight. The front one stays until the sink has returned.
    window: VecDeque<Option<R>>,
    /// The number of the front slot. It wraps.
    delivered: usize,
}

impl<I, F, R, S> Line<'_, I, F, R, S>
where
    I: ParallelMapOrdered,
    F: Fn(I::Item) -> R + Sync,
    R: Send,
    S: FnMut(R) -> Option<()> + Send,
{
    /// Takes one item through the line. The window has room for it.
    fn step<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>, mut source: I) {
        if self.region.is_cancelled() {
            return;
        }
        self.region.guard(|| {
            let item = source.next()?;
            let mut state = self.state.lock();
            let number = state.delivered.wrapping_add(state.window.len());
            state.window.push_back(None);
            if state.window.len() < self.in_flight {
                drop(state);
                scope.spawn(move |scope| self.step(scope, source));
            } else {
                state.source = Some(source);
                drop(state);
            }
            self.deliver(scope, number, (self.map)(item))
        });
    }

    /// Files a result, and feeds the sink for as long as the front result is ready.
    fn deliver<'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        number: usize,
        result: R,
    ) -> Option<()> {
        let mut state = self.state.lock();
        let slot = number.wrapping_sub(state.delivered);
        state.window[slot] = Some(result);
        let mut sink = state.sink.take()?;
        while let Some(result) = state.window.front_mut().and_then(Option::take) {
            drop(state);
            if self.region.is_cancelled() {
                return None;
            }
            sink(result)?;
            state = self.state.lock();
            state.window.pop_front();
            state.delivered = state.delivered.wrapping_add(1);
            if let Some(source) = state.source.take() {
                drop(state);
                scope.spawn(move |scope| self.step(scope, source));
                state = self.state.lock();
            }
        }
        state.sink = Some(sink);
        Some(())
    }
}
