//! Choosing how a source runs: in fixed chunks, or split on demand.

use std::cell::Cell;
use std::marker::PhantomData;

use super::grain::Grain;
use super::plumbing::{Consumer, Part, State};
use crate::observe::trace;
use crate::parallel::bound::{self, Thieves};
use crate::parallel::place::{Place, Wants};
use crate::parallel::plan::{Plan, feed_each};
use crate::parallel::split::{self, Sizes};
use crate::parallel::tree;

thread_local! {
    /// Whether this thread is running items, so that an iterator which starts now is a nested one.
    static IS_IN_LEAF: Cell<bool> = const { Cell::new(false) };
}

/// Marks this thread as running items, until it is dropped.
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

/// Gives the items of `part` to `consumer`.
///
/// A measurement always has fixed chunks, since its span must not depend on what happens to be stolen.
#[inline]
pub(super) fn drive_part<P: Part, C: Consumer<P::Item>>(
    part: P,
    mut place: Place<'_>,
    grain: Grain,
    consumer: &C,
) -> Option<C::Output> {
    let (plan, len) = (Feeding(consumer, PhantomData), part.size());
    let may_adapt = C::WANTS != Wants::Last
        && (C::STATE == State::None || grain.is_free())
        && grain.allows_cuts(consumer)
        && !trace::is_on();
    let state = if may_adapt { State::None } else { C::STATE };
    let chunk = grain.chunk_size(len, state.max(grain.state).is_costly(consumer));
    place.is_long |= len > bound::CHUNKS;
    bounded(grain, len, chunk, |thieves| match may_adapt {
        true => split::run(
            &plan,
            place,
            part,
            sizes(grain, len, chunk, C::STATE),
            thieves,
        ),
        false => tree::run(&plan, place, part, chunk, thieves),
    })
}

/// While the workers have an outer loop to share, a nested one without state goes in one piece for each.
#[inline]
fn sizes(grain: Grain, len: usize, chunk: usize, state: State) -> Sizes {
    /// Bounds how long a piece outlives a failure.
    const LARGEST: usize = 4096;

    let least = grain.min_len.max(1);
    if !grain.is_free() {
        Sizes::whole_chunks(chunk)
    } else if IS_IN_LEAF.get() && state == State::None {
        let share = len.div_ceil(crate::workers().max(2)).min(LARGEST);
        let chunk = share.next_power_of_two().max(chunk);
        Sizes {
            chunk,
            least,
            first: chunk,
        }
    } else {
        Sizes::down_to(least, chunk)
    }
}

/// Runs a loop over `len` items within the bound on its threads.
#[inline]
pub(super) fn bounded<R>(
    grain: Grain,
    len: usize,
    chunk: usize,
    body: impl FnOnce(Thieves) -> R,
) -> R {
    if !grain.is_bounded() {
        body(Thieves::All)
    } else if IS_IN_LEAF.get() && len.div_ceil(bound::CHUNKS) <= chunk {
        // This spares a short inner loop the search for the outermost. If none has a bound, all
        // thieves are let in, as they would be anyway.
        body(Thieves::Tolerated)
    } else {
        bound::run(len.div_ceil(chunk), body)
    }
}

struct Feeding<'a, P, C>(&'a C, PhantomData<fn(P)>);

impl<P: Part, C: Consumer<P::Item>> Plan for Feeding<'_, P, C> {
    type Part = P;
    type Output = C::Output;

    const WANTS: Wants = C::WANTS;

    #[inline(always)]
    fn size(part: &P) -> usize {
        part.size()
    }

    #[inline(always)]
    fn cut(&self, part: P, at: usize) -> (P, P) {
        part.cut(at)
    }

    #[inline]
    fn divide(&self, part: P, at: usize) -> (P, P) {
        part.divide(at)
    }

    #[inline(always)]
    fn copy(part: &P) -> Option<P> {
        part.copy()
    }

    #[inline]
    fn enter() -> impl Sized {
        InLeaf::enter()
    }

    #[inline(always)]
    fn feed(&self, place: Place<'_>, part: P, output: &mut Option<C::Output>) {
        self.0.feed(place, part.items(), output);
    }

    /// A state lasts for one call of the consumer, so that gets all the parts at once.
    #[inline(always)]
    fn feed_all(
        &self,
        place: Place<'_>,
        mut parts: impl Iterator<Item = P>,
        output: &mut Option<C::Output>,
    ) {
        if const { matches!(C::STATE, State::None) } {
            feed_each(self, place, parts, output);
        } else {
            // The later parts are on offer while the state is made.
            let parts = parts.next().into_iter().chain(parts);
            self.0.feed(place, parts.flat_map(P::items), output);
        }
    }

    #[inline(always)]
    fn combine(&self, place: Place<'_>, left: C::Output, right: C::Output) -> Option<C::Output> {
        self.0.combine(place, left, right)
    }
}
