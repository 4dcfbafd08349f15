//! How a parallel iterator runs. Nothing here can be named outside the crate, which seals the
//! iterator traits.
//!
//! A [`Consumer`] travels from the end of a pipeline towards its source, and each adaptor wraps it
//! on the way. The first iterator that needs positions, or else the source, turns what lies before
//! it into a [`Part`], and [`drive_part`] cuts that into leaves.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::grain::Grain;
use super::{IndexedParallelIterator, ParallelIterator};
use crate::observe::trace;
use crate::parallel::bound::{self, Thieves, join_in};
use crate::parallel::tree;
use crate::scheduler::pool::task::region::Region;

/// A run of items that can be cut at any position.
pub trait Part: Send + Sized {
    type Item;

    /// The number of items, or `usize::MAX` if there are more.
    fn size(&self) -> usize;

    /// The first `at` items and the rest. `at` is at most the size.
    fn cut(self, at: usize) -> (Self, Self);

    /// The tree's cut. A part of more than `usize::MAX` items, in which positions mean nothing,
    /// halves itself instead, or the tree would have no bound on its depth.
    #[inline]
    fn divide(self, at: usize) -> (Self, Self) {
        self.cut(at)
    }

    fn items(self) -> impl Items<Self::Item>;
}

/// The sequential iterator of a [`Part`].
pub trait Items<T>: DoubleEndedIterator<Item = T> + ExactSizeIterator {}

impl<I: DoubleEndedIterator + ExactSizeIterator> Items<I::Item> for I {}

/// Which leaves' outputs a consumer needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wants {
    All,
    First,
    Last,
}

/// Turns each leaf into an output, and combines neighbouring outputs.
///
/// `None` stands for no output: there were no items, or the run has stopped.
pub trait Consumer<T>: Sync {
    type Output: Send;

    const WANTS: Wants = Wants::All;

    /// Whether the result is the same wherever the leaves are cut.
    fn ignores_grouping(&self) -> bool;

    fn leaf(&self, place: Place<'_>, items: impl Iterator<Item = T>) -> Option<Self::Output>;

    fn combine(
        &self,
        place: Place<'_>,
        left: Self::Output,
        right: Self::Output,
    ) -> Option<Self::Output>;
}

/// The items of a [`Consumer`] that leaves all but `leaf` to its field `next`.
macro_rules! pass_on {
    ($next:ident: $item:ty) => {
        type Output = <$next as Consumer<$item>>::Output;

        const WANTS: $crate::iter::plumbing::Wants = <$next as Consumer<$item>>::WANTS;

        #[inline]
        fn combine(
            &self,
            place: Place<'_>,
            left: Self::Output,
            right: Self::Output,
        ) -> Option<Self::Output> {
            self.next.combine(place, left, right)
        }
    };
}
pub(super) use pass_on;

/// Tells a subtree that its items are no longer needed. Unlike cancellation, it fails no wait.
///
/// The flag is a hint that guards no data, so its accesses pair with nothing.
pub(super) struct Stop<'a> {
    is_set: AtomicBool,
    outer: Option<&'a Stop<'a>>,
}

impl Stop<'_> {
    #[inline]
    pub(super) fn set(&self) {
        self.is_set.store(true, Relaxed);
    }

    #[inline]
    pub(super) fn is_set(&self) -> bool {
        self.is_set.load(Relaxed)
    }
}

/// Where in a run a subtree lies.
#[derive(Clone, Copy)]
#[allow(missing_debug_implementations, reason = "no user can get one")]
pub struct Place<'a> {
    pub(super) region: &'a Region,
    stop: Option<&'a Stop<'a>>,
    /// The position of the first item. It means something only if the iterator has a known length.
    pub(super) offset: usize,
}

thread_local! {
    /// Whether this thread is running a leaf, so that an iterator which starts now is a nested one.
    static IS_IN_LEAF: Cell<bool> = const { Cell::new(false) };
}

impl<'a> Place<'a> {
    #[inline]
    pub(super) fn is_stopped(self) -> bool {
        self.region.is_cancelled()
            || std::iter::successors(self.stop, |stop| stop.outer).any(Stop::is_set)
    }

    #[inline]
    pub(super) fn new_stop(self) -> Stop<'a> {
        Stop {
            is_set: AtomicBool::new(false),
            outer: self.stop,
        }
    }

    #[inline]
    pub(super) fn under(self, stop: &'a Stop<'a>) -> Self {
        let stop = Some(stop);
        Self { stop, ..self }
    }

    #[inline]
    pub(super) fn after(self, items: usize) -> Self {
        let offset = self.offset.wrapping_add(items);
        Self { offset, ..self }
    }

    /// Runs two neighbouring subtrees and combines their outputs.
    #[inline]
    pub(super) fn fork<T, C: Consumer<T>>(
        self,
        thieves: &Thieves,
        consumer: &C,
        left: impl FnOnce(Place<'_>) -> Option<C::Output> + Send,
        right: impl FnOnce(Place<'_>) -> Option<C::Output> + Send,
    ) -> Option<C::Output> {
        let (mut left, mut right) = (Slot::new(left), Slot::new(right));
        self.run_both(thieves, C::WANTS, &mut left, &mut right);
        self.merge(consumer, left.output, right.output)
    }

    /// In a search, the side whose answer would win goes first, and stops the other if it has one.
    fn run_both<'s>(
        self,
        thieves: &Thieves,
        wants: Wants,
        left: SentSubtree<'s>,
        right: SentSubtree<'s>,
    ) {
        let (preferred, other) = match wants {
            Wants::All => {
                join_in(thieves, || self.guard(left), |_| self.guard(right));
                return;
            }
            Wants::First => (left, right),
            Wants::Last => (right, left),
        };
        let stop = self.new_stop();
        join_in(
            thieves,
            || self.guard(preferred).then(|| stop.set()),
            |_| self.under(&stop).guard(other),
        );
    }

    /// Runs a subtree and says whether it has an output. A panic in it cancels the run.
    #[inline]
    fn guard(self, subtree: &mut dyn Subtree) -> bool {
        self.region.guard(|| subtree.run(self)) == Some(true)
    }

    #[inline]
    pub(super) fn merge<T, C: Consumer<T>>(
        self,
        consumer: &C,
        left: Option<C::Output>,
        right: Option<C::Output>,
    ) -> Option<C::Output> {
        match (left, right) {
            // Leaves may be missing, so these two need not be neighbours.
            _ if self.region.is_cancelled() => None,
            (Some(left), Some(right)) => consumer.combine(self, left, right),
            (output, None) | (None, output) => output,
        }
    }
}

/// A subtree without its type. One copy of `join` and of the region's code then serves all
/// pipelines, which would otherwise take several times as long to compile.
trait Subtree {
    /// Runs it, once, and says whether it has an output.
    fn run(&mut self, place: Place<'_>) -> bool;
}

type SentSubtree<'a> = &'a mut (dyn Subtree + Send);

struct Slot<F, R> {
    code: Option<F>,
    output: Option<R>,
}

impl<F: FnOnce(Place<'_>) -> Option<R>, R> Slot<F, R> {
    #[inline]
    fn new(code: F) -> Self {
        Self {
            code: Some(code),
            output: None,
        }
    }
}

impl<F: FnOnce(Place<'_>) -> Option<R>, R> Subtree for Slot<F, R> {
    fn run(&mut self, place: Place<'_>) -> bool {
        if let Some(code) = self.code.take() {
            self.output = code(place);
        }
        self.output.is_some()
    }
}

/// Marks this thread as running a leaf, until it is dropped.
pub(super) struct InLeaf {
    was_in_leaf: bool,
}

impl InLeaf {
    #[inline]
    pub(super) fn enter() -> Self {
        Self {
            was_in_leaf: IS_IN_LEAF.replace(true),
        }
    }
}

impl Drop for InLeaf {
    #[inline]
    fn drop(&mut self) {
        IS_IN_LEAF.set(self.was_in_leaf);
    }
}

/// Runs a whole pipeline as one region.
#[inline]
#[track_caller]
pub(super) fn run<I: ParallelIterator, C: Consumer<I::Item>>(
    iterator: I,
    consumer: &C,
) -> Option<C::Output> {
    let mut root = Slot::new(|place| iterator.drive(place, Grain::default(), consumer));
    run_root(&mut root);
    root.output
}

#[track_caller]
fn run_root(root: &mut dyn Subtree) {
    Region::run(|region| {
        Place {
            region,
            stop: None,
            offset: 0,
        }
        .guard(root)
    });
}

/// Runs an indexed iterator through its [`Part`].
#[inline]
pub(super) fn drive_indexed<I: IndexedParallelIterator, C: Consumer<I::Item>>(
    mut iterator: I,
    place: Place<'_>,
    grain: Grain,
    consumer: &C,
) -> Option<C::Output> {
    let grain = iterator.grain().then(grain);
    drive_part(iterator.part(), place, grain, consumer)
}

/// The items of a [`ParallelIterator`] that runs through its [`Part`].
macro_rules! driven_by_part {
    () => {
        #[inline]
        fn drive<C: $crate::iter::plumbing::Consumer<Self::Item>>(
            self,
            place: $crate::iter::plumbing::Place<'_>,
            grain: $crate::iter::grain::Grain,
            consumer: &C,
        ) -> Option<C::Output> {
            $crate::iter::plumbing::drive_indexed(self, place, grain, consumer)
        }
    };
}
pub(super) use driven_by_part;

/// Cuts `part` into leaves for `consumer`.
///
/// The workers already have the outer loop to share, so a nested one starts with a few large leaves
/// if the result cannot tell. A half that is stolen all the same goes back to the usual size. So
/// does all of it in a measurement, whose span must not depend on what happens to be stolen.
#[inline]
pub(super) fn drive_part<P: Part, C: Consumer<P::Item>>(
    part: P,
    place: Place<'_>,
    grain: Grain,
    consumer: &C,
) -> Option<C::Output> {
    let leaf_size = grain.leaf_size(part.size());
    let is_coarse =
        IS_IN_LEAF.get() && grain.may_grow() && consumer.ignores_grouping() && !trace::is_on();
    let coarse = is_coarse.then(|| Coarse::new(part.size(), leaf_size));
    bounded(grain, part.size(), leaf_size, |thieves| {
        Tree {
            consumer,
            leaf_size,
            coarse,
            thieves,
        }
        .run(part, place)
    })
}

/// Runs a loop over `len` items within the bound on its threads.
#[inline]
pub(super) fn bounded<R>(
    grain: Grain,
    len: usize,
    leaf_size: usize,
    body: impl FnOnce(Thieves) -> R,
) -> R {
    if !grain.is_bounded() {
        body(Thieves::All)
    } else if IS_IN_LEAF.get() && len.div_ceil(bound::CHUNKS) <= leaf_size {
        // This spares a short inner loop the search for the outermost. If none has a bound, all
        // thieves are let in, as they would be anyway.
        body(Thieves::Tolerated)
    } else {
        bound::run(len.div_ceil(leaf_size), body)
    }
}

struct Tree<'a, C> {
    consumer: &'a C,
    leaf_size: usize,
    coarse: Option<Coarse>,
    thieves: Thieves,
}

/// The leaves of a nested loop on the thread that started it: about one for each worker.
struct Coarse {
    home: usize,
    leaf_size: usize,
}

impl Coarse {
    /// Bounds how long a leaf outlives a failure.
    const LARGEST: usize = 4096;

    fn new(len: usize, least: usize) -> Self {
        let share = len.div_ceil(crate::workers().max(2)).min(Self::LARGEST);
        Self {
            home: thread_mark(),
            leaf_size: share.next_power_of_two().max(least),
        }
    }
}

impl<C> Tree<'_, C> {
    fn run<P: Part>(&self, part: P, place: Place<'_>) -> Option<C::Output>
    where
        C: Consumer<P::Item>,
    {
        if place.is_stopped() {
            return None;
        }
        let leaf_size = match &self.coarse {
            Some(coarse) if coarse.home == thread_mark() => coarse.leaf_size,
            _ => self.leaf_size,
        };
        let Some(at) = tree::left_len(part.size(), leaf_size) else {
            let _in_leaf = InLeaf::enter();
            return self.consumer.leaf(place, part.items());
        };
        let (left, right) = part.divide(at);
        place.fork(
            &self.thieves,
            self.consumer,
            move |place| self.run(left, place),
            move |place| self.run(right, place.after(at)),
        )
    }
}

/// A number that differs between live threads.
#[inline]
fn thread_mark() -> usize {
    IS_IN_LEAF.with(|flag| flag.as_ptr().addr())
}
