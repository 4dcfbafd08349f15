//! Running a loop that splits on demand, for a result that cannot show where it was cut.
//!
//! A thread walks through its part piece by piece, and while it runs a piece the rest is on
//! [offer](Offer). A thief takes all of that rest and offers half of it, so the loop spreads in
//! O(log P) steps and is cut no more often than work is stolen.
//!
//! The rest is offered as two forks: the later *chunks*, which are the tasks that promise 1 and the
//! [bound](super::bound) speak of, and above them what is left of the present chunk. A thief of
//! less than a chunk only evens out the load, so it is always counted.

use super::bound::Thieves;
use super::pace::Pace;
use super::place::{Place, Stop, Wants};
use super::plan::Plan;
use crate::scheduler::constructs::join::Second;
use crate::scheduler::constructs::offer::{Left, Offer};
use crate::scheduler::pool::current;

/// The sizes in which a loop is cut.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub(crate) chunk: usize,
    /// The smallest piece. If it is a chunk, then so is every piece.
    pub(crate) least: usize,
    /// The first pieces of the thread that starts the loop.
    pub(crate) first: usize,
}

impl Sizes {
    #[inline]
    pub(crate) fn whole_chunks(chunk: usize) -> Self {
        Self {
            chunk,
            least: chunk,
            first: chunk,
        }
    }

    #[inline]
    pub(crate) fn down_to(least: usize, chunk: usize) -> Self {
        Self {
            chunk,
            least,
            first: least,
        }
    }
}

/// Whether a worker of the calling code's runtime has nothing to do.
#[inline]
pub(crate) fn has_idle_worker() -> bool {
    current::with_pool(|pool| pool.slots.state().has_free_slot())
}

/// Runs all of `part`, unless the loop stops. It does not serve a plan that wants the last output.
#[inline(always)]
pub(crate) fn run<L: Plan>(
    plan: &L,
    place: Place<'_>,
    part: L::Part,
    sizes: Sizes,
    thieves: Thieves,
) -> Option<L::Output> {
    let splitter = Splitter {
        plan,
        place,
        sizes,
        thieves,
    };
    let all = splitter.rest(part, place.offset, false);
    match has_idle_worker() {
        true => all.halve(None),
        false => all.walk(sizes.first, None),
    }
}

/// What all parts of a loop have in common. `place` is under the stops of the earlier parts.
struct Splitter<'a, L> {
    plan: &'a L,
    place: Place<'a>,
    sizes: Sizes,
    thieves: Thieves,
}

impl<'a, L: Plan> Splitter<'a, L> {
    #[inline(always)]
    fn rest(&'a self, part: L::Part, offset: usize, is_partial: bool) -> Rest<'a, L> {
        Rest {
            part,
            offset,
            is_partial,
            splitter: self,
        }
    }

    /// Runs `body` with the splitter for later parts. A search has those stopped once an earlier
    /// part has the answer.
    #[inline(always)]
    fn with_later<R>(&self, body: impl FnOnce(&Splitter<'_, L>, &Stop<'_>) -> R) -> R {
        let stop = self.place.new_stop();
        if L::WANTS != Wants::First {
            return body(self, &stop);
        }
        let place = self.place.under(&stop);
        body(&Splitter { place, ..*self }, &stop)
    }

    /// Adds what became of a later part to the output of those before it.
    #[inline(always)]
    fn conclude(&self, output: Option<L::Output>, left: Left<Rest<'_, L>>) -> Option<L::Output> {
        match left {
            Left::Nothing => output,
            Left::Work(rest) => rest.halve(output),
            Left::Output(later) => self.plan.merge(self.place, output, later),
        }
    }
}

#[inline(always)]
fn stop_if_found<L: Plan>(output: &Option<L::Output>, stop: &Stop<'_>) {
    if L::WANTS == Wants::First && output.is_some() {
        stop.set();
    }
}

/// Items that have not started.
struct Rest<'a, L: Plan> {
    part: L::Part,
    offset: usize,
    /// Whether they begin inside a chunk. They then end with it.
    is_partial: bool,
    splitter: &'a Splitter<'a, L>,
}

impl<L: Plan> Second for Rest<'_, L> {
    type Output = Option<L::Output>;
    type Declined = Self;

    fn run(self) -> Self::Output {
        self.splitter.place.region.guard(|| self.halve(None))?
    }

    fn run_stolen(self) -> Result<Self::Output, Self> {
        let thieves = match self.is_partial {
            true => Thieves::Counted,
            false => self.splitter.thieves,
        };
        thieves.admit(self, Self::run)
    }

    fn run_declined(rest: Self) -> Self::Output {
        rest.run()
    }
}

impl<L: Plan> Rest<'_, L> {
    /// Offers the second half, and walks through the first. Unlike the rest of a walk, that half
    /// stays shared until a thief has had time to come.
    #[inline(never)]
    fn halve(self, output: Option<L::Output>) -> Option<L::Output> {
        let (splitter, size) = (self.splitter, L::size(&self.part));
        let Sizes { chunk, least, .. } = splitter.sizes;
        let unit = if size > chunk { chunk } else { least };
        if size <= unit || splitter.place.is_stopped() {
            return self.walk(least, output);
        }
        let at = size.div_ceil(unit) / 2 * unit;
        let (first, second) = splitter.plan.divide(self.part, at);
        let (first, offset) = (
            Self {
                part: first,
                ..self
            },
            self.offset.wrapping_add(at),
        );
        splitter.with_later(|later, stop| {
            let (output, left) = Offer::scope(|offer| {
                offer.post(later.rest(second, offset, size <= chunk));
                let output = splitter.place.region.guard(|| first.walk(least, output))?;
                stop_if_found::<L>(&output, stop);
                output
            });
            splitter.conclude(output, left)
        })
    }

    /// Adds these items to `output`, in pieces of `size` at first.
    #[inline(never)]
    fn walk(self, size: usize, mut output: Option<L::Output>) -> Option<L::Output> {
        let (splitter, region) = (self.splitter, self.splitter.place.region);
        if splitter.place.is_stopped() || L::WANTS == Wants::First && output.is_some() {
            return output;
        }
        let mut place = splitter.place;
        place.offset = self.offset;
        splitter.with_later(|later, stop| {
            let ((), left) = Offer::scope(|outer| {
                let ((), left) = outer.scope_above(|inner| {
                    let pieces = Pieces {
                        splitter: later,
                        first: Some((self.part, self.offset)),
                        pace: Pace::new(size),
                        outer,
                        inner,
                        posted: 0,
                    };
                    region.guard(|| feed(splitter.plan, place, pieces, &mut output));
                    stop_if_found::<L>(&output, stop);
                });
                if !matches!(left, Left::Nothing) {
                    output = region
                        .guard(|| splitter.conclude(output.take(), left))
                        .flatten();
                    stop_if_found::<L>(&output, stop);
                }
            });
            splitter.conclude(output, left)
        })
    }
}

/// As a function of its own it keeps the output in registers.
#[inline(never)]
fn feed<L: Plan>(
    plan: &L,
    place: Place<'_>,
    pieces: Pieces<'_, '_, L>,
    output: &mut Option<L::Output>,
) {
    let (_entered, mut own) = (L::enter(), output.take());
    plan.feed_all(place, pieces, &mut own);
    *output = own;
}

/// The pieces of a walk, until a thief has what follows. Nothing here waits for that thief, which
/// may need what the state of this walk holds.
struct Pieces<'a, 'o, L: Plan> {
    splitter: &'a Splitter<'a, L>,
    /// All items and their offset, until the first piece is taken.
    first: Option<(L::Part, usize)>,
    pace: Pace,
    /// The later chunks, or else what is left of the last one.
    outer: &'o Offer<Rest<'a, L>>,
    /// What is left of a chunk that is not the last.
    inner: &'o Offer<Rest<'a, L>>,
    /// How many of these two the next piece may come from.
    posted: u8,
}

impl<'a, 'o, L: Plan> Pieces<'a, 'o, L> {
    #[inline(always)]
    fn offer(&self) -> &'o Offer<Rest<'a, L>> {
        if self.posted == 0 {
            self.outer
        } else {
            self.inner
        }
    }

    /// Keeps the first `size` items, and offers the others.
    #[inline(always)]
    fn keep(&mut self, size: usize, part: L::Part, offset: usize, is_partial: bool) -> L::Part {
        if L::size(&part) <= size {
            return part;
        }
        let (kept, later) = self.splitter.plan.cut(part, size);
        self.offer().post(
            self.splitter
                .rest(later, offset.wrapping_add(size), is_partial),
        );
        self.posted += 1;
        kept
    }
}

impl<L: Plan> Iterator for Pieces<'_, '_, L> {
    type Item = L::Part;

    #[inline(always)]
    fn next(&mut self) -> Option<L::Part> {
        let (part, offset) = if self.posted == 0 {
            self.first.take()?
        } else if self.posted == 1 && self.outer.is_asked() {
            // The walk ends with its rest still posted, and then halves that.
            self.posted = 0;
            return None;
        } else {
            self.posted -= 1;
            let rest = self.offer().withdraw();
            let Some(rest) = rest.filter(|_| !self.splitter.place.is_stopped()) else {
                self.posted = 0;
                return None;
            };
            (rest.part, rest.offset)
        };
        let Sizes { chunk, least, .. } = self.splitter.sizes;
        let part = self.keep(chunk, part, offset, false);
        if least >= chunk {
            return Some(part);
        }
        let size = self.pace.next(least, chunk);
        Some(self.keep(size, part, offset, true))
    }
}
