//! Adaptors that only wrap each chunk's sequential iterator.

use std::iter::once_with;

use crate::iter::fallible::Try;
use crate::iter::grain::Grain;
use crate::iter::plumbing::{Consumer, Items, Part, Place, State, pass_on};
use crate::iter::{IndexedParallelIterator, ParallelIterator};
use crate::sync::Mutex;

/// The iterator of [`map`](ParallelIterator::map).
pub type Map<I, F> = Staged<I, Mapping<F>>;
/// The iterator of [`map_init`](ParallelIterator::map_init) and `map_with`.
pub type MapInit<I, INIT, F> = Staged<I, MappingWith<INIT, F>>;
/// The iterator of [`cloned`](ParallelIterator::cloned).
pub type Cloned<I> = Staged<I, Cloning>;
/// The iterator of [`copied`](ParallelIterator::copied).
pub type Copied<I> = Staged<I, Cloning>;
/// The iterator of [`inspect`](ParallelIterator::inspect).
pub type Inspect<I, F> = Staged<I, Inspecting<F>>;
/// The iterator of [`filter`](ParallelIterator::filter).
pub type Filter<I, P> = Staged<I, Filtering<P>>;
/// The iterator of [`filter_map`](ParallelIterator::filter_map).
pub type FilterMap<I, P> = Staged<I, FilterMapping<P>>;
/// The iterator of [`flat_map_iter`](ParallelIterator::flat_map_iter).
pub type FlatMapIter<I, F> = Staged<I, FlatMapping<F>>;
/// The iterator of [`flatten_iter`](ParallelIterator::flatten_iter).
pub type FlattenIter<I> = Staged<I, Flattening>;
/// The iterator of [`fold`](ParallelIterator::fold) and `fold_with`.
pub type Fold<I, ID, F> = Staged<I, Folding<ID, F>>;

/// What an adaptor does to the items of one chunk.
pub trait Stage<T>: Send + Sync {
    type Item: Send;

    /// Whether each item gives exactly one.
    const KEEPS_LEN: bool = false;
    const STATE: State = State::None;

    fn apply(&self, items: impl Iterator<Item = T>) -> impl Iterator<Item = Self::Item>;
}

/// A stage that keeps positions.
pub trait IndexedStage<T>: Stage<T> {
    fn apply_indexed(&self, items: impl Items<T>) -> impl Items<Self::Item>;
}

/// An iterator followed by a stage.
#[derive(Clone, Debug)]
#[must_use = "an iterator does nothing until it is consumed"]
pub struct Staged<I, S> {
    base: I,
    stage: S,
}

impl<I, S> Staged<I, S> {
    pub(in crate::iter) fn new(base: I, stage: S) -> Self {
        Self { base, stage }
    }
}

impl<I: ParallelIterator, S: Stage<I::Item>> ParallelIterator for Staged<I, S> {
    type Item = S::Item;

    #[inline]
    fn drive<C: Consumer<S::Item>>(
        self,
        place: Place<'_>,
        grain: Grain,
        next: &C,
    ) -> Option<C::Output> {
        let stage = &self.stage;
        self.base.drive(place, grain, &Through { stage, next })
    }

    #[inline(always)]
    fn drive_inner<C: Consumer<S::Item>>(
        self,
        place: Place<'_>,
        grain: Grain,
        next: &C,
        output: &mut Option<C::Output>,
    ) {
        let stage = &self.stage;
        self.base
            .drive_inner(place, grain, &Through { stage, next }, output);
    }

    fn opt_len(&self) -> Option<usize> {
        self.base.opt_len().filter(|_| S::KEEPS_LEN)
    }
}

impl<I: IndexedParallelIterator, S: IndexedStage<I::Item>> IndexedParallelIterator
    for Staged<I, S>
{
    fn part(&mut self) -> impl Part<Item = S::Item> {
        Staged::new(self.base.part(), &self.stage)
    }

    fn grain(&self) -> Grain {
        let mut grain = self.base.grain();
        grain.state = grain.state.max(S::STATE);
        grain
    }
}

impl<P: Part, S: IndexedStage<P::Item>> Part for Staged<P, &S> {
    type Item = S::Item;

    fn size(&self) -> usize {
        self.base.size()
    }

    #[inline]
    fn copy(&self) -> Option<Self> {
        Some(Self::new(self.base.copy()?, self.stage))
    }

    fn cut(self, at: usize) -> (Self, Self) {
        let (left, right) = self.base.cut(at);
        (Self::new(left, self.stage), Self::new(right, self.stage))
    }

    fn items(self) -> impl Items<S::Item> {
        self.stage.apply_indexed(self.base.items())
    }
}

struct Through<'a, S, C> {
    stage: &'a S,
    next: &'a C,
}

impl<T, S: Stage<T>, C: Consumer<S::Item>> Consumer<T> for Through<'_, S, C> {
    pass_on!(C: S::Item);

    const STATE: State = S::STATE.or(C::STATE);

    #[inline(always)]
    fn feed(
        &self,
        place: Place<'_>,
        items: impl Iterator<Item = T>,
        output: &mut Option<C::Output>,
    ) {
        self.next.feed(place, self.stage.apply(items), output);
    }
}

/// Makes the state with which a chunk starts.
pub trait Init: Send + Sync {
    type State;

    /// What it is to a `map`. A value that a `map` clones is mostly a handle, such as a sender.
    const SCRATCH: State = State::of::<Self::State>(State::CostlyScratch);

    fn make(&self) -> Self::State;
}

impl<T, F: Fn() -> T + Send + Sync> Init for F {
    type State = T;

    fn make(&self) -> T {
        self()
    }
}

/// Clones of a value that need not be `Sync`.
#[derive(Debug)]
pub struct Clones<T>(Mutex<T>);

impl<T> Clones<T> {
    pub(in crate::iter) fn of(value: T) -> Self {
        Self(Mutex::new(value))
    }
}

impl<T: Clone> Clone for Clones<T> {
    fn clone(&self) -> Self {
        Self::of(self.0.lock().clone())
    }
}

impl<T: Clone + Send> Init for Clones<T> {
    type State = T;

    const SCRATCH: State = State::Plain;

    fn make(&self) -> T {
        self.0.lock().clone()
    }
}

pub(in crate::iter) struct Unseen<N>(N);

impl<N: Init> Init for Unseen<N> {
    type State = N::State;

    const SCRATCH: State = State::Unseen;

    fn make(&self) -> N::State {
        self.0.make()
    }
}

/// A `map_init` for a consumer that keeps no result of `map` but an error.
pub(in crate::iter) fn with_unseen_state<I, N, F>(
    base: I,
    init: N,
    map: F,
) -> MapInit<I, Unseen<N>, F> {
    Staged::new(base, MappingWith(Unseen(init), map))
}

/// Implements both stage traits from one body.
macro_rules! indexed_stage {
    (
        [$($generics:tt)*] $stage:ty: $input:ty => $output:ty, state: $state:expr,
        |$this:ident, $items:ident| $body:expr
    ) => {
        impl<$($generics)*> Stage<$input> for $stage {
            type Item = $output;

            const KEEPS_LEN: bool = true;
            const STATE: State = $state;

            #[inline]
            fn apply(&$this, $items: impl Iterator<Item = $input>) -> impl Iterator<Item = $output> {
                $body
            }
        }

        impl<$($generics)*> IndexedStage<$input> for $stage {
            #[inline]
            fn apply_indexed(&$this, $items: impl Items<$input>) -> impl Items<$output> {
                $body
            }
        }
    };
}

#[derive(Clone, Debug)]
pub struct Mapping<F>(pub(in crate::iter) F);

indexed_stage! {
    [T, R: Send, F: Fn(T) -> R + Send + Sync] Mapping<F>: T => R, state: State::None,
    |self, items| items.map(&self.0)
}

#[derive(Clone, Debug)]
pub struct MappingWith<N, F>(pub(in crate::iter) N, pub(in crate::iter) F);

indexed_stage! {
    [T, R: Send, N: Init, F: Fn(&mut N::State, T) -> R + Send + Sync] MappingWith<N, F>: T => R,
    state: N::SCRATCH,
    |self, items| {
        let mut state = self.0.make();
        items.map(move |item| (self.1)(&mut state, item))
    }
}

#[derive(Clone, Debug)]
pub struct Cloning;

indexed_stage! {
    ['a, T: Clone + Send] Cloning: &'a T => T, state: State::None,
    |self, items| items.cloned()
}

#[derive(Clone, Debug)]
pub struct Inspecting<F>(pub(in crate::iter) F);

indexed_stage! {
    [T: Send, F: Fn(&T) + Send + Sync] Inspecting<F>: T => T, state: State::None,
    |self, items| items.inspect(&self.0)
}

#[derive(Clone, Debug)]
pub struct Filtering<P>(pub(in crate::iter) P);

impl<T: Send, P: Fn(&T) -> bool + Send + Sync> Stage<T> for Filtering<P> {
    type Item = T;

    fn apply(&self, items: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        items.filter(&self.0)
    }
}

#[derive(Clone, Debug)]
pub struct FilterMapping<F>(pub(in crate::iter) F);

impl<T, R: Send, F: Fn(T) -> Option<R> + Send + Sync> Stage<T> for FilterMapping<F> {
    type Item = R;

    fn apply(&self, items: impl Iterator<Item = T>) -> impl Iterator<Item = R> {
        items.filter_map(&self.0)
    }
}

#[derive(Clone, Debug)]
pub struct FlatMapping<F>(pub(in crate::iter) F);

impl<T, J: IntoIterator<Item: Send>, F: Fn(T) -> J + Send + Sync> Stage<T> for FlatMapping<F> {
    type Item = J::Item;

    fn apply(&self, items: impl Iterator<Item = T>) -> impl Iterator<Item = J::Item> {
        items.flat_map(&self.0)
    }
}

#[derive(Clone, Debug)]
pub struct Flattening;

impl<T: IntoIterator<Item: Send>> Stage<T> for Flattening {
    type Item = T::Item;

    fn apply(&self, items: impl Iterator<Item = T>) -> impl Iterator<Item = T::Item> {
        items.flatten()
    }
}

#[derive(Clone, Debug)]
pub struct Folding<N, F>(pub(in crate::iter) N, pub(in crate::iter) F);

impl<T, N: Init<State: Send>, F: Fn(N::State, T) -> N::State + Send + Sync> Stage<T>
    for Folding<N, F>
{
    type Item = N::State;

    const STATE: State = State::of::<N::State>(State::Costly);

    fn apply(&self, items: impl Iterator<Item = T>) -> impl Iterator<Item = N::State> {
        once_with(|| items.fold(self.0.make(), &self.1))
    }
}

pub(in crate::iter) struct TryFolding<N, F>(pub(in crate::iter) N, pub(in crate::iter) F);

impl<T, N, R, F> Stage<T> for TryFolding<N, F>
where
    N: Init,
    R: Try<Value = N::State> + Send,
    F: Fn(N::State, T) -> R + Send + Sync,
{
    type Item = R;

    const STATE: State = State::of::<N::State>(State::Costly);

    fn apply(&self, mut items: impl Iterator<Item = T>) -> impl Iterator<Item = R> {
        let step = |state, item| (self.1)(state, item).into_result();
        once_with(move || R::from_result(items.try_fold(self.0.make(), step)))
    }
}
