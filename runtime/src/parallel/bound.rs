//! The bound on the threads of a loop whose items block.
//!
//! Each blocked chunk holds a thread, and the thread that stands in for it steals the next chunk.
//! So a loop counts its thieves. One that would be too many *declines* its fork, and the owner runs
//! that side after the first. The earliest unfinished chunk is thus never held up, and chunks may
//! always wait for earlier ones.
//!
//! | Loop | Its thieves |
//! |---|---|
//! | With a schedule or chunk size of the user's | Are not counted. |
//! | Outermost, of up to [`CHUNKS`] chunks | Are counted ahead, so none declines. |
//! | Longer | Are counted as they come, by the outermost loop around them. |
//! | Inner, of up to [`CHUNKS`] chunks | Likewise, but decline only in a [congested](crate::scheduler::pool::Pool::is_congested) runtime, since the chunks may be waiting for each other. |

use std::cell::Cell;

use crate::base::on_drop::OnDrop;
use crate::base::shim::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::base::shim::local;
use crate::scheduler::constructs::join::{Second, join_with};
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::current;
use crate::scheduler::pool::task::scope::CancelScope;

/// How many chunks of a loop can wait for each other. `Auto` cuts a short loop into no more.
pub(crate) const CHUNKS: usize = 256;

/// The threads, beside one for each worker, that are left to inner loops however many chunks the
/// outermost one has.
const INNER: usize = 16;

/// How many more threads an outermost loop and those inside it may take. It guards no data, so its
/// accesses pair with nothing.
struct Room(AtomicUsize);

local! {
    /// The address of the room in which this thread is counted. A thief that waits for a fork of
    /// its own steals again, and is no further thread then.
    static COUNTED_IN: Cell<usize> = Cell::new(0);
}

/// Which thieves may take a loop's forks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Thieves {
    All,
    Counted,
    /// Counted ones, and any other unless the runtime is congested.
    Tolerated,
}

/// Runs a loop of `chunks` chunks, and tells it which thieves to let in.
#[inline]
pub(crate) fn run<R>(chunks: usize, body: impl FnOnce(Thieves) -> R) -> R {
    let (mut body, mut result) = (Some(body), None);
    run_erased(chunks, &mut |thieves| {
        result = body.take().map(|body| body(thieves));
    });
    result.expect("the body is called once")
}

fn run_erased(chunks: usize, body: &mut dyn FnMut(Thieves)) {
    if CancelScope::with_nearest(|_: &Room| Some(())).is_some() {
        return body(if chunks <= CHUNKS {
            Thieves::Tolerated
        } else {
            Thieves::Counted
        });
    }
    current::with_slot(|worker| {
        let (thieves, room) = match CHUNKS.checked_sub(chunks) {
            Some(left) => (Thieves::All, left.max(INNER)),
            None => (Thieves::Counted, CHUNKS),
        };
        let room = Room(AtomicUsize::new(room + worker.pool().workers()));
        CancelScope::new(room).enter(|| body(thieves));
    });
}

impl Thieves {
    /// Does `work` as one more thread of the loop, or hands it back if there is no room.
    #[inline]
    pub(crate) fn admit<W, R>(self, work: W, run: impl Fn(W) -> R) -> Result<R, W> {
        let (mut work, mut result) = (Some(work), None);
        self.admit_erased(&mut || result = work.take().map(&run));
        result.ok_or_else(|| work.expect("work without a result has not run"))
    }

    fn admit_erased(self, code: &mut dyn FnMut()) {
        let admit = |room: &Room| Some(room.admit(code));
        let is_admitted = (self != Self::All).then(|| CancelScope::with_nearest(admit));
        let is_tolerated = || self == Self::Tolerated && !current::with_pool(Pool::is_congested);
        if is_admitted
            .flatten()
            .is_none_or(|has_run| !has_run && is_tolerated())
        {
            code();
        }
    }
}

impl Room {
    /// Says whether it ran `code`.
    fn admit(&self, code: &mut dyn FnMut()) -> bool {
        let (here, outer) = (std::ptr::from_ref(self).addr(), COUNTED_IN.with(Cell::get));
        if here == outer {
            code();
            return true;
        }
        // Unlike an exchange, a subtraction cannot lose a race among many thieves.
        let left = &self.0;
        if left.fetch_sub(1, Relaxed).cast_signed() <= 0 {
            left.fetch_add(1, Relaxed);
            return false;
        }
        COUNTED_IN.with(|counted| counted.set(here));
        let _leave = OnDrop::new(|| {
            COUNTED_IN.with(|counted| counted.set(outer));
            left.fetch_add(1, Relaxed);
        });
        code();
        true
    }
}

/// The second side of a loop's fork.
struct Part<F> {
    thieves: Thieves,
    code: F,
}

impl<F: FnOnce() -> R + Send, R: Send> Second for Part<F> {
    type Output = R;
    type Declined = Self;

    #[inline(always)]
    fn run(self) -> R {
        (self.code)()
    }

    fn run_stolen(self) -> Result<R, Self> {
        self.thieves.admit(self, Self::run_declined)
    }

    /// Thieves use this copy of the code too.
    #[inline(never)]
    fn run_declined(part: Self) -> R {
        part.run()
    }
}

/// The `join` of two parts of a loop, inside [`run`]. Only a thief pays for the bound.
#[inline(always)]
#[track_caller]
pub(crate) fn join_in<A: Send, B: Send>(
    thieves: Thieves,
    first: impl FnOnce() -> A + Send,
    code: impl FnOnce() -> B + Send,
) -> (A, B) {
    join_with(first, Part { thieves, code })
}

/// A [`join_in`] for a loop whose thieves are always counted.
#[inline(always)]
#[track_caller]
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    join_in(Thieves::Counted, first, second)
}
