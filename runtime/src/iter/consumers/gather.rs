//! Gathering an unknown number of items in a few buffers, about one for each split of the loop.

use std::marker::PhantomData;

use crate::iter::ParallelIterator;
use crate::iter::plumbing::{Consumer, Place, run};

/// A buffer of so few bytes is copied to the end of the one before it.
const SMALL_BYTES: usize = 1 << 12;

/// A `Vec` or a `String`.
pub(super) trait Buffer: Default + Send {
    fn bytes(&self) -> usize;

    fn append(&mut self, later: Self);
}

impl<T: Send> Buffer for Vec<T> {
    fn bytes(&self) -> usize {
        size_of_val(self.as_slice())
    }

    fn append(&mut self, mut later: Self) {
        Vec::append(self, &mut later);
    }
}

impl Buffer for String {
    fn bytes(&self) -> usize {
        self.len()
    }

    fn append(&mut self, later: Self) {
        self.push_str(&later);
    }
}

/// Buffers in order. The one that grows is kept apart, so that a short run allocates no list.
#[derive(Default)]
struct Gathered<B> {
    earlier: Vec<B>,
    last: B,
}

impl<B: Buffer> Gathered<B> {
    fn then(mut self, mut later: Self) -> Self {
        if later.earlier.is_empty() && later.last.bytes() <= SMALL_BYTES {
            self.last.append(later.last);
        } else {
            self.earlier
                .push(std::mem::replace(&mut self.last, later.last));
            self.earlier.append(&mut later.earlier);
        }
        self
    }

    fn into_buffers(mut self) -> Vec<B> {
        self.earlier.push(self.last);
        self.earlier
    }
}

/// All the items, in order.
#[track_caller]
pub(super) fn gathered<I: ParallelIterator, B: Buffer + Extend<I::Item>>(items: I) -> Vec<B> {
    run(items, &Gathering(PhantomData)).map_or_else(Vec::new, Gathered::into_buffers)
}

struct Gathering<B>(PhantomData<fn(B)>);

impl<T, B: Buffer + Extend<T>> Consumer<T> for Gathering<B> {
    type Output = Gathered<B>;

    fn is_exact(&self) -> bool {
        true
    }

    #[inline(always)]
    fn feed(&self, _: Place<'_>, items: impl Iterator<Item = T>, output: &mut Option<Gathered<B>>) {
        let last = &mut output.get_or_insert_default().last;
        match items.size_hint() {
            (_, Some(_)) => last.extend(items),
            // A `Vec` would call `next`, which is slow after a `flat_map`.
            (_, None) => items.for_each(|item| last.extend([item])),
        }
    }

    fn combine(&self, _: Place<'_>, left: Gathered<B>, right: Gathered<B>) -> Option<Gathered<B>> {
        Some(left.then(right))
    }
}

/// What `deal` puts on each of two sides, in order.
#[track_caller]
pub(super) fn dealt<I: ParallelIterator, A: Send, B: Send>(
    items: I,
    deal: impl Fn(&mut Vec<A>, &mut Vec<B>, I::Item) + Sync,
) -> (Vec<Vec<A>>, Vec<Vec<B>>) {
    let (left, right) = run(items, &Dealing(deal, PhantomData)).unwrap_or_default();
    (left.into_buffers(), right.into_buffers())
}

struct Dealing<F, A, B>(F, PhantomData<fn(A, B)>);

impl<T, A: Send, B: Send, F> Consumer<T> for Dealing<F, A, B>
where
    F: Fn(&mut Vec<A>, &mut Vec<B>, T) + Sync,
{
    type Output = (Gathered<Vec<A>>, Gathered<Vec<B>>);

    fn is_exact(&self) -> bool {
        true
    }

    #[inline(always)]
    fn feed(
        &self,
        _: Place<'_>,
        items: impl Iterator<Item = T>,
        output: &mut Option<Self::Output>,
    ) {
        let (left, right) = output.get_or_insert_default();
        items.for_each(|item| (self.0)(&mut left.last, &mut right.last, item));
    }

    fn combine(
        &self,
        _: Place<'_>,
        left: Self::Output,
        right: Self::Output,
    ) -> Option<Self::Output> {
        Some((left.0.then(right.0), left.1.then(right.1)))
    }
}
