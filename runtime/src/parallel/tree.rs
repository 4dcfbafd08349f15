//! Running a loop as a binary tree of fixed chunks.
//!
//! The tree's shape follows from the number of items and the chunk size alone, so a reduction
//! combines the same values in the same order whoever runs its parts. Each inner node is a `join`,
//! but for those of a [batch].

use super::batch;
use super::bound::{Thieves, join_in};
use super::place::{Place, Slot, Subtree, Wants};
use super::plan::Plan;
use crate::observe::trace;

/// Runs all chunks of `part`, unless the loop stops, and combines their outputs in order.
#[inline]
pub(crate) fn run<L: Plan>(
    plan: &L,
    place: Place<'_>,
    part: L::Part,
    chunk: usize,
    thieves: Thieves,
) -> Option<L::Output> {
    Tree {
        plan,
        chunk,
        thieves,
    }
    .run(place, part)
}

/// How many of `len` items lie left of the root, or `None` if they are one chunk.
#[inline(always)]
fn left_len(len: usize, chunk: usize) -> Option<usize> {
    if len <= chunk {
        return None;
    }
    // The largest doubling of a chunk that is less than `len`, found without a division.
    let aligned = chunk << ((len - 1).ilog2() - chunk.ilog2());
    Some(if aligned < len { aligned } else { aligned / 2 })
}

pub(super) struct Tree<'a, L> {
    pub(super) plan: &'a L,
    pub(super) chunk: usize,
    pub(super) thieves: Thieves,
}

impl<L: Plan> Tree<'_, L> {
    pub(super) fn run(&self, place: Place<'_>, part: L::Part) -> Option<L::Output> {
        if place.is_stopped() {
            return None;
        }
        let size = L::size(&part);
        let Some(at) = left_len(size, self.chunk) else {
            let (_entered, mut output) = (L::enter(), None);
            self.plan.feed(place, part, &mut output);
            return output;
        };
        // The span of a measurement must not depend on what happens to be stolen.
        if const { batch::suits::<L>() }
            && (size - 1) / batch::CHUNKS < self.chunk
            && !trace::is_on()
            && let Some(copy) = L::copy(&part)
        {
            return batch::run(self, place, part, copy);
        }
        let (left, right) = self.plan.divide(part, at);
        let (left, right) = fork(
            place,
            self.thieves,
            L::WANTS,
            move |place| self.run(place, left),
            move |place| self.run(place.after(at), right),
        );
        self.plan.merge(place, left, right)
    }
}

/// Runs two neighbouring subtrees. In a search, the side whose answer would win goes first, and
/// stops the other if it has one.
#[inline]
pub(crate) fn fork<R: Send>(
    place: Place<'_>,
    thieves: Thieves,
    wants: Wants,
    left: impl FnOnce(Place<'_>) -> Option<R> + Send,
    right: impl FnOnce(Place<'_>) -> Option<R> + Send,
) -> (Option<R>, Option<R>) {
    let (mut left, mut right) = (Slot::new(left), Slot::new(right));
    run_both(place, thieves, wants, &mut left, &mut right);
    (left.output, right.output)
}

fn run_both<'s>(
    place: Place<'_>,
    thieves: Thieves,
    wants: Wants,
    left: &'s mut (dyn Subtree + Send),
    right: &'s mut (dyn Subtree + Send),
) {
    let (preferred, other) = match wants {
        Wants::All => {
            join_in(thieves, || place.guard(left), || place.guard(right));
            return;
        }
        Wants::First => (left, right),
        Wants::Last => (right, left),
    };
    let stop = place.new_stop();
    join_in(
        thieves,
        || place.guard(preferred).then(|| stop.set()),
        || place.under(&stop).guard(other),
    );
}
