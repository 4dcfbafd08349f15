//! The lowest levels of a [tree](super::tree) over plain values, where a `join` for each chunk would
//! cost more than its items.
//!
//! One thread runs the chunks in order, and pairs their outputs as the tree would. Meanwhile one
//! fork stands for all the chunks that it has not reached, so each is still a task of its own: the
//! owner only posts its [`Position`], and a thief runs the chunks from there on, out of a copy.

use super::place::{Place, Wants};
use super::plan::Plan;
use super::position::Position;
use super::tree::{Tree, fork};
use crate::scheduler::constructs::join::Second;
use crate::scheduler::constructs::offer::{Left, Offer};

/// The most chunks in a batch.
pub(super) const CHUNKS: usize = ROW * ROW;
/// So many outputs are paired at once.
const ROW: usize = 8;

type Row<L> = [Option<<L as Plan>::Output>; ROW];

/// Whether the outputs are small and own nothing, so that combining two is most likely cheap.
pub(super) const fn suits<L: Plan>() -> bool {
    size_of::<L::Output>() <= 64
        && !std::mem::needs_drop::<L::Output>()
        && matches!(L::WANTS, Wants::All)
}

/// Runs a part of two to [`CHUNKS`] chunks, of which `copy` has the same items.
#[inline(never)]
pub(super) fn run<L: Plan>(
    tree: &Tree<'_, L>,
    place: Place<'_>,
    part: L::Part,
    copy: L::Part,
) -> Option<L::Output> {
    let (position, mut outputs) = (Position::new(), Outputs::new());
    let (_, left) = Offer::scope(|offer| {
        offer.post(Later {
            tree,
            place: &place,
            part: copy,
            position: &position,
        });
        place.region.guard(|| {
            let (_entered, claim) = (L::enter(), position.private_claims(offer));
            // With the size known, the compiler makes no loop of a chunk's one item.
            let mut part = match tree.chunk {
                1 => run_rows(tree, place, part, 1, claim, &mut outputs),
                chunk => run_rows(tree, place, part, chunk, claim, &mut outputs),
            };
            while L::size(&part) > 0 && !place.is_stopped() && position.claim(offer, outputs.count)
            {
                let size = L::size(&part).min(tree.chunk);
                let ((first, later), mut output) = (tree.plan.cut(part, size), None);
                tree.plan.feed(place, first, &mut output);
                outputs.push(tree, place, output);
                part = later;
            }
        })
    });
    if place.region.is_cancelled() {
        return None;
    }
    if let Left::Output(later) = left {
        later
            .into_iter()
            .for_each(|it| outputs.push(tree, place, it));
    }
    if outputs.count % ROW != 0 {
        outputs.close_row(tree, place);
    }
    pair_up(tree, place, outputs.rows)
}

/// Runs whole rows while the fork stays private, and gives the chunks that are left. For a cheap
/// item this has no call in it, and is unrolled.
#[inline(always)]
fn run_rows<L: Plan>(
    tree: &Tree<'_, L>,
    place: Place<'_>,
    mut part: L::Part,
    chunk: usize,
    claim: impl Fn(usize) -> bool,
    outputs: &mut Outputs<L>,
) -> L::Part {
    let mut count = 0;
    'rows: for paired in &mut outputs.rows {
        if L::size(&part) / ROW < chunk || place.is_stopped() {
            break;
        }
        let mut row = [const { None }; ROW];
        for output in &mut row {
            if place.region.is_cancelled() || !claim(count) {
                outputs.row = row;
                break 'rows;
            }
            let ((first, later), mut own) = (tree.plan.cut(part, chunk), None);
            tree.plan.feed(place, first, &mut own);
            (*output, part, count) = (own, later, count + 1);
        }
        *paired = pair_up(tree, place, row);
    }
    outputs.count = count;
    part
}

/// The outputs of the first `count` chunks.
struct Outputs<L: Plan> {
    /// Each full row, paired up.
    rows: Row<L>,
    row: Row<L>,
    count: usize,
}

impl<L: Plan> Outputs<L> {
    #[inline(always)]
    fn new() -> Self {
        Self {
            rows: [const { None }; ROW],
            row: [const { None }; ROW],
            count: 0,
        }
    }

    #[inline(always)]
    fn push(&mut self, tree: &Tree<'_, L>, place: Place<'_>, output: Option<L::Output>) {
        self.row[self.count % ROW] = output;
        self.count += 1;
        if self.count.is_multiple_of(ROW) {
            self.close_row(tree, place);
        }
    }

    #[inline(never)]
    fn close_row(&mut self, tree: &Tree<'_, L>, place: Place<'_>) {
        let row = self.row.each_mut().map(Option::take);
        self.rows[(self.count - 1) / ROW] = pair_up(tree, place, row);
    }
}

#[inline(always)]
fn pair_up<L: Plan>(tree: &Tree<'_, L>, place: Place<'_>, row: Row<L>) -> Option<L::Output> {
    let pair = |left, right| match (left, right) {
        (Some(left), Some(right)) => tree.plan.combine(place, left, right),
        (output, None) | (None, output) => output,
    };
    let [a, b, c, d, e, f, g, h] = row;
    let left = pair(pair(a, b), pair(c, d));
    pair(left, pair(pair(e, f), pair(g, h)))
}

/// The chunks of a batch that its owner has not reached.
struct Later<'a, L: Plan> {
    tree: &'a Tree<'a, L>,
    place: &'a Place<'a>,
    /// All the chunks.
    part: L::Part,
    position: &'a Position,
}

impl<L: Plan> Second for Later<'_, L> {
    type Output = Vec<Option<L::Output>>;
    type Declined = Self;

    fn run(self) -> Self::Output {
        let Self {
            tree,
            place: &place,
            part,
            position,
        } = self;
        let size = L::size(&part);
        let done = position.take_rest().saturating_mul(tree.chunk).min(size);
        let mut outputs = Vec::from_iter((0..(size - done).div_ceil(tree.chunk)).map(|_| None));
        let run = || run_each(tree, place, tree.plan.cut(part, done).1, &mut outputs);
        place.region.guard(run);
        outputs
    }

    fn run_stolen(self) -> Result<Self::Output, Self> {
        self.tree.thieves.admit(self, Self::run)
    }

    fn run_declined(later: Self) -> Self::Output {
        later.run()
    }
}

/// Runs the chunks as a tree of `join`s, and leaves their outputs side by side.
fn run_each<L: Plan>(
    tree: &Tree<'_, L>,
    place: Place<'_>,
    part: L::Part,
    outputs: &mut [Option<L::Output>],
) {
    match outputs {
        [] => {}
        [output] => *output = tree.run(place, part),
        _ => {
            let half = outputs.len() / 2;
            let (left, right) = tree.plan.cut(part, half * tree.chunk);
            let (earlier, later) = outputs.split_at_mut(half);
            let side = |part, outputs| {
                move |place: Place<'_>| {
                    run_each(tree, place, part, outputs);
                    None::<()>
                }
            };
            fork(
                place,
                tree.thieves,
                Wants::All,
                side(left, earlier),
                side(right, later),
            );
        }
    }
}
