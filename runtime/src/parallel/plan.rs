//! A loop as the two ways of running one see it: a [fixed tree](super::tree), and
//! [splitting on demand](super::split).

use super::place::{Place, Wants};

/// How a loop's items are cut and run, and their outputs combined.
pub(crate) trait Plan: Sync {
    /// A run of items.
    type Part: Send;
    type Output: Send;

    const WANTS: Wants = Wants::All;

    /// The number of items, or `usize::MAX` if there are more.
    fn size(part: &Self::Part) -> usize;

    /// The first `at` items and the rest.
    fn cut(&self, part: Self::Part, at: usize) -> (Self::Part, Self::Part);

    /// Like `cut`, but a part of more than `usize::MAX` items halves itself instead.
    #[inline]
    fn divide(&self, part: Self::Part, at: usize) -> (Self::Part, Self::Part) {
        self.cut(part, at)
    }

    /// The same items again, if the part does not own them.
    fn copy(part: &Self::Part) -> Option<Self::Part>;

    /// Lives while a thread runs items.
    #[inline]
    fn enter() -> impl Sized {}

    /// Runs the items of `part`, and adds their output to that of the items before them.
    fn feed(&self, place: Place<'_>, part: Self::Part, output: &mut Option<Self::Output>);

    /// The same for parts that follow each other.
    #[inline(always)]
    fn feed_all(
        &self,
        place: Place<'_>,
        parts: impl Iterator<Item = Self::Part>,
        output: &mut Option<Self::Output>,
    ) {
        feed_each(self, place, parts, output);
    }

    fn combine(
        &self,
        place: Place<'_>,
        left: Self::Output,
        right: Self::Output,
    ) -> Option<Self::Output>;

    #[inline(always)]
    fn merge(
        &self,
        place: Place<'_>,
        left: Option<Self::Output>,
        right: Option<Self::Output>,
    ) -> Option<Self::Output> {
        place.merge(left, right, |left, right| self.combine(place, left, right))
    }
}

#[inline(always)]
pub(crate) fn feed_each<L: Plan + ?Sized>(
    plan: &L,
    mut place: Place<'_>,
    parts: impl Iterator<Item = L::Part>,
    output: &mut Option<L::Output>,
) {
    for part in parts {
        let size = L::size(&part);
        plan.feed(place, part, output);
        if L::WANTS == Wants::First && output.is_some() {
            break;
        }
        place = place.after(size);
    }
}
