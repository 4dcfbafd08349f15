//! What one attempt has read and written, and why its reads are always of one moment.
//!
//! A small log checks its earlier reads after each new one. That is quadratic, so a larger log takes
//! a *snapshot*: it advances the clock and checks its reads once. A commit marks its variables,
//! then reads the clock and stamps them with it. So a value stamped before the snapshot comes from
//! a commit whose marks that check saw, and needs no further check; a later stamp takes a new
//! snapshot. Commits never write the clock, so small disjoint transactions write no common memory.

use std::cell::Cell;
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, DefaultHasher};
use std::sync::Arc;
use std::{iter, mem};

use crossbeam_utils::CachePadded;

use super::value::Value;
use super::var::{Rank, Var};
use crate::base::shim::atomic::AtomicU64;
use crate::base::shim::atomic::Ordering::SeqCst;
use crate::base::shim::{MODEL, global, local, seq_cst_order};

/// A log of up to this many entries needs neither the clock nor an index.
const SMALL: usize = if MODEL { 2 } else { 16 };
/// A thread keeps room for up to this many entries from one attempt to the next.
const KEPT: usize = 64;

global! {
    /// Simulated runs share it, since a variable may outlive one. Whether a stamp is below a
    /// snapshot depends only on which was taken first, so they do not disturb each other.
    static CLOCK: CachePadded<AtomicU64> = CachePadded::new(AtomicU64::new(0));
}

local! {
    static SPARE: Cell<Vec<Entry>> = Cell::new(Vec::new());
}

/// The stamp for a commit that has marked its variables.
#[inline]
pub(super) fn stamp() -> u64 {
    CLOCK.load(SeqCst)
}

/// One variable, which has been read, or written, or both, or whose only write was undone.
pub(super) struct Entry {
    pub(super) var: Arc<Var>,
    pub(super) read: Option<Read>,
    pub(super) written: Option<Value>,
}

pub(super) struct Read {
    pub(super) version: u64,
    value: Value,
}

impl Entry {
    /// Whether what was read, if anything, is still the variable's value.
    #[inline]
    pub(super) fn is_current(&self) -> bool {
        let read = self.read.as_ref();
        read.is_none_or(|read| self.var.is_at(read.version))
    }

    /// The value as this attempt sees it.
    #[inline]
    fn value(&self) -> Option<&Value> {
        let read = self.read.as_ref().map(|read| &read.value);
        self.written.as_ref().or(read)
    }
}

pub(super) struct Log {
    pub(super) entries: Vec<Entry>,
    pub(super) rank: Rank,
    /// The positions of the entries after the first `SMALL`, by their variables' addresses.
    index: HashMap<usize, usize, BuildHasherDefault<DefaultHasher>>,
    /// Values with a stamp below this agree with all that was read.
    snapshot: u64,
}

impl Log {
    #[inline]
    pub(super) fn new(rank: Rank) -> Self {
        Self {
            entries: SPARE.try_with(Cell::take).unwrap_or_default(),
            rank,
            index: HashMap::default(),
            snapshot: 0,
        }
    }

    /// The position of the variable's entry, which it gets if it has none.
    #[inline(always)]
    pub(super) fn position(&mut self, var: &Arc<Var>) -> usize {
        let end = self.entries.len();
        let mut first = self.entries.iter().take(SMALL);
        let position = match first.position(|entry| Arc::ptr_eq(&entry.var, var)) {
            Some(position) => return position,
            None if end < SMALL => end,
            None => self.indexed_position(var),
        };
        if position == end {
            // Unlike `push`, this builds the entry in place, which spares a stalled copy.
            self.entries.extend(iter::once_with(|| Entry {
                var: Arc::clone(var),
                read: None,
                written: None,
            }));
        }
        position
    }

    #[inline(never)]
    fn indexed_position(&mut self, var: &Arc<Var>) -> usize {
        let address = Arc::as_ptr(var).addr();
        *self.index.entry(address).or_insert(self.entries.len())
    }

    /// The variable's value, or `None` if it does not agree with the earlier reads.
    pub(super) fn read(&mut self, var: &Arc<Var>) -> Option<&Value> {
        let position = self.position(var);
        let entry = &mut self.entries[position];
        if entry.value().is_none() {
            let mut state = var.state.lock();
            state.reserved_by = state.reserved_by.min(self.rank);
            let stamp = state.stamp;
            entry.read = Some(Read {
                version: var.locked_version(),
                value: state.value.clone(),
            });
            drop(state);
            if stamp >= self.snapshot && !self.catch_up() {
                return None;
            }
        }
        self.entries[position].value()
    }

    /// Moves the moment of the reads to the present, and says whether they all still hold.
    #[inline]
    fn catch_up(&mut self) -> bool {
        if self.entries.len() > SMALL {
            self.snapshot = CLOCK.fetch_add(1, SeqCst) + 1;
            seq_cst_order();
        }
        self.entries.iter().all(Entry::is_current)
    }

    #[cold]
    fn release(&self) {
        for entry in self.entries.iter().filter(|entry| entry.read.is_some()) {
            entry.var.release(self.rank);
        }
    }
}

/// However the attempt ends, its reservations end before any value's destructor runs.
impl Drop for Log {
    #[inline]
    fn drop(&mut self) {
        if self.rank != Rank::ORDINARY {
            self.release();
        }
        if self.entries.capacity() <= KEPT {
            self.entries.clear();
            _ = SPARE.try_with(|spare| spare.set(mem::take(&mut self.entries)));
        }
    }
}
