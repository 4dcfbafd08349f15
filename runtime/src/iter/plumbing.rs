//! How a parallel iterator runs. Nothing here can be named outside the crate, which seals the
//! iterator traits.
//!
//! A [`Consumer`] travels from the end of a pipeline towards its source, and each adaptor wraps it
//! on the way. The first iterator that needs positions, or else the source, turns what lies before
//! it into a [`Part`], and [`drive_part`] feeds that to the consumer piece by piece.

use super::drive::drive_part;
use super::grain::Grain;
use super::{IndexedParallelIterator, ParallelIterator};
pub(super) use crate::parallel::place::{Place, Stop, Wants};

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

    /// How many values each item of a source holds.
    #[inline]
    fn weight(&self) -> usize {
        1
    }

    /// The same items again, if the part neither owns them nor has them alone.
    #[inline]
    fn copy(&self) -> Option<Self> {
        None
    }

    fn items(self) -> impl Items<Self::Item>;
}

/// The sequential iterator of a [`Part`].
pub trait Items<T>: DoubleEndedIterator<Item = T> + ExactSizeIterator {}

impl<I: DoubleEndedIterator + ExactSizeIterator> Items<I::Item> for I {}

/// What a pipeline keeps from one item to the next, and makes anew for each chunk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    #[default]
    None,
    /// No result can show where the chunks end.
    Unseen,
    Plain,
    /// That of a `map`, with a destructor or over 1 KiB.
    CostlyScratch,
    /// The same of a `fold`.
    Costly,
}

impl State {
    /// `costly`, unless a `T` is plain.
    pub(super) const fn of<T>(costly: Self) -> Self {
        if size_of::<T>() <= 1024 && !std::mem::needs_drop::<T>() {
            Self::Plain
        } else {
            costly
        }
    }

    /// Whether there should be few chunks. Scratch state does not regroup a sum of floats.
    #[inline]
    pub(super) fn is_costly<T>(self, consumer: &impl Consumer<T>) -> bool {
        self == Self::Costly || self == Self::CostlyScratch && consumer.is_exact()
    }

    pub(super) const fn or(self, other: Self) -> Self {
        if self as u8 > other as u8 {
            self
        } else {
            other
        }
    }
}

/// Turns items into an output, and combines neighbouring outputs.
///
/// `None` stands for no output: there were no items, or the run has stopped.
pub trait Consumer<T>: Sync {
    type Output: Send;

    const WANTS: Wants = Wants::All;
    const STATE: State = State::None;

    /// Whether `combine` is exactly associative, so that only a state can show where items were cut.
    fn is_exact(&self) -> bool;

    /// Adds `items` to the output of those before them. There is none in a fixed chunk.
    fn feed(
        &self,
        place: Place<'_>,
        items: impl Iterator<Item = T>,
        output: &mut Option<Self::Output>,
    );

    fn combine(
        &self,
        place: Place<'_>,
        left: Self::Output,
        right: Self::Output,
    ) -> Option<Self::Output>;

    /// Adds the output of later items to `output`.
    #[inline(always)]
    fn add(
        &self,
        place: Place<'_>,
        output: &mut Option<Self::Output>,
        later: Option<Self::Output>,
    ) {
        *output = place.merge(output.take(), later, |left, right| {
            self.combine(place, left, right)
        });
    }
}

/// The items of a [`Consumer`] that leaves all but `feed` to its field `next`.
macro_rules! pass_on {
    ($next:ident: $item:ty) => {
        type Output = <$next as Consumer<$item>>::Output;

        const WANTS: $crate::iter::plumbing::Wants = <$next as Consumer<$item>>::WANTS;

        #[inline]
        fn is_exact(&self) -> bool {
            self.next.is_exact()
        }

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

/// Runs a whole pipeline as one region.
#[inline]
#[track_caller]
pub(super) fn run<I: ParallelIterator, C: Consumer<I::Item>>(
    iterator: I,
    consumer: &C,
) -> Option<C::Output> {
    Place::root(|place| iterator.drive(place, Grain::default(), consumer))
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

/// For so few inner items, sharing them out would mostly cost more than running them.
pub(super) const SHORT: usize = 16;

/// Runs an indexed iterator as [`ParallelIterator::drive_inner`] says.
#[inline(always)]
pub(super) fn drive_indexed_inner<I: IndexedParallelIterator, C: Consumer<I::Item>>(
    mut iterator: I,
    place: Place<'_>,
    grain: Grain,
    consumer: &C,
    output: &mut Option<C::Output>,
) {
    let grain = iterator.grain().then(grain);
    let part = iterator.part();
    if part.size() <= SHORT && grain.is_free() && grain.allows_cuts(consumer) {
        consumer.feed(place, part.items(), output);
    } else {
        consumer.add(place, output, drive_part(part, place, grain, consumer));
    }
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

        #[inline(always)]
        fn drive_inner<C: $crate::iter::plumbing::Consumer<Self::Item>>(
            self,
            place: $crate::iter::plumbing::Place<'_>,
            grain: $crate::iter::grain::Grain,
            consumer: &C,
            output: &mut Option<C::Output>,
        ) {
            $crate::iter::plumbing::drive_indexed_inner(self, place, grain, consumer, output)
        }
    };
}
pub(super) use driven_by_part;
