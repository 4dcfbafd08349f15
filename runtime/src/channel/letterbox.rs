//! The cell that the two ends of a [`oneshot`](super::oneshot()) share.
//!
//! Every change is an `AcqRel` update of one word, whose bits say who may touch what.
//!
//! | Field | Belongs to |
//! |---|---|
//! | `letter` | The writer until it sets `SETTLED`. Then the reader, unless that had set `CLOSED` first. |
//! | `waker` | The reader, unless `WAITING` is set. The writer gets it if it sets `SETTLED` then. |
//! | The cell | Whichever end leaves last. |
//!
//! The reader changes `WAITING` and `CLOSED` only while `SETTLED` is clear.
#![allow(unsafe_code)]

use std::ptr::NonNull;
use std::task::{Poll, Waker};

use crate::base::shim::UnsafeCell;
use crate::base::shim::atomic::AtomicU32;
use crate::base::shim::atomic::Ordering::{AcqRel, Acquire};

const SETTLED: u32 = 1;
const WAITING: u32 = 2;
const CLOSED: u32 = 4;
/// One end has left.
const LEFT: u32 = 8;

struct Cell<T> {
    state: AtomicU32,
    letter: UnsafeCell<Option<T>>,
    waker: UnsafeCell<Option<Waker>>,
}

/// One of the two pointers to a cell.
struct End<T>(NonNull<Cell<T>>);

// SAFETY: the module's rules give the letter to one thread at a time, and `&End` reads only the word.
unsafe impl<T: Send> Send for End<T> {}
// SAFETY: likewise.
unsafe impl<T: Send> Sync for End<T> {}

impl<T> End<T> {
    #[inline(always)]
    fn cell(&self) -> &Cell<T> {
        // SAFETY: it lives until both ends have left.
        unsafe { self.0.as_ref() }
    }
}

impl<T> Drop for End<T> {
    #[inline(always)]
    fn drop(&mut self) {
        let state = &self.cell().state;
        if state.load(Acquire) & LEFT != 0 || state.fetch_or(LEFT, AcqRel) & LEFT != 0 {
            // SAFETY: `letterbox` leaked this box, and the other end has left.
            drop(unsafe { Box::from_raw(self.0.as_ptr()) });
        }
    }
}

pub(super) struct Writer<T>(End<T>);
pub(super) struct Reader<T>(End<T>);

#[inline]
pub(super) fn letterbox<T>() -> (Writer<T>, Reader<T>) {
    let cell = NonNull::from(Box::leak(Box::new(Cell {
        state: AtomicU32::new(0),
        letter: UnsafeCell::new(None),
        waker: UnsafeCell::new(None),
    })));
    (Writer(End(cell)), Reader(End(cell)))
}

impl<T> Writer<T> {
    pub(super) fn is_closed(&self) -> bool {
        self.0.cell().state.load(Acquire) & CLOSED != 0
    }

    /// Leaves a letter, or word that there is none, and wakes the reader. Gives the letter back if the
    /// reader has closed.
    #[inline(always)]
    pub(super) fn settle(self, letter: Option<T>) -> Option<T> {
        let cell = self.0.cell();
        // SAFETY: `SETTLED` is clear, since this takes the one writer. The old value is `None`.
        cell.letter.with_mut(|slot| unsafe { slot.write(letter) });
        let state = cell.state.fetch_or(SETTLED, AcqRel);
        if state & CLOSED != 0 {
            // SAFETY: the reader had set `CLOSED` first.
            return cell.letter.with_mut(|slot| unsafe { (*slot).take() });
        }
        if state & WAITING != 0 {
            // SAFETY: `WAITING` was set, and now stays so.
            let waker = cell.waker.with_mut(|slot| unsafe { (*slot).take() });
            drop(self);
            waker.into_iter().for_each(Waker::wake);
        }
        None
    }
}

impl<T> Reader<T> {
    /// Says whether the writer has settled, and otherwise leaves `waker`.
    #[inline(always)]
    pub(super) fn poll(&mut self, waker: Option<&Waker>) -> Poll<()> {
        let state = self.0.cell().state.load(Acquire);
        let is_pending = state & SETTLED == 0
            && waker.is_none_or(|waker| {
                (state & WAITING == 0 || self.set_unless_settled(0)) && {
                    let waker = Some(waker.clone());
                    // SAFETY: `WAITING` is clear, and only this end sets it.
                    let replaced = self
                        .0
                        .cell()
                        .waker
                        .with_mut(|slot| unsafe { slot.replace(waker) });
                    drop(replaced);
                    self.set_unless_settled(WAITING)
                }
            });
        if is_pending {
            Poll::Pending
        } else {
            Poll::Ready(())
        }
    }

    /// Takes the letter if there is one, and refuses a later one.
    #[inline(always)]
    pub(super) fn close(self) -> Option<T> {
        let cell = self.0.cell();
        if self.set_unless_settled(CLOSED) {
            // SAFETY: `WAITING` is clear.
            drop(cell.waker.with_mut(|slot| unsafe { (*slot).take() }));
            return None;
        }
        // SAFETY: `SETTLED` came first.
        cell.letter.with_mut(|slot| unsafe { (*slot).take() })
    }

    /// Gives `WAITING` and `CLOSED` the values in `bits`, and says whether that came before `SETTLED`.
    #[inline(always)]
    fn set_unless_settled(&self, bits: u32) -> bool {
        let set = |state| (state & SETTLED == 0).then_some(state & !WAITING | bits);
        self.0
            .cell()
            .state
            .fetch_update(AcqRel, Acquire, set)
            .is_ok()
    }
}
