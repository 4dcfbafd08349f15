//! Making an attempt's writes take effect.
//!
//! 1. Lock the written variables as they come, or, if a lock is taken, anew in one order for all
//!    commits. None may have changed since it was read, or be reserved by an earlier rank.
//! 2. Mark their versions, and read the clock. The transaction takes effect at this moment.
//! 3. Check the variables that were only read. Of two commits that each write what the other has
//!    read, at least one sees the other's mark.
//! 4. Swap the values in, unlock, and wake the waiters. The old values go with the log.

use std::mem;
use std::task::Waker;

use smallvec::SmallVec;

use super::log::{self, Entry, Log};
use super::value::Value;
use super::var::{State, Var};
use super::watch::Watch;
use crate::base::lock::LockGuard;
use crate::base::shim::atomic::Ordering::{Relaxed, SeqCst};
use crate::base::shim::atomic::fence;

/// A commit of up to this many writes allocates nothing.
const INLINE: usize = 4;

/// Why an attempt has committed nothing.
pub(super) enum Setback {
    /// Something that it read has changed.
    Conflict,
    /// It writes what an escalated transaction has read.
    Reserved(Watch),
    /// Its closure asked to wait.
    Retry(Watch),
}

struct Write<'a> {
    var: &'a Var,
    state: LockGuard<'a, State>,
    version: u64,
    value: &'a mut Value,
}

impl Write<'_> {
    #[inline]
    fn advance_version(&self, step: u64) {
        // Relaxed: readers are ordered by the lock, and checks by the fence in `commit`.
        self.var.version.store(self.version + step, Relaxed);
    }
}

/// Commits the log, which is then fit only to be dropped.
pub(super) fn commit(log: &mut Log) -> Result<(), Setback> {
    let is_read_only = log.entries.iter().all(|entry| entry.written.is_none());
    if is_read_only || commit_with(log, |var| var.state.try_lock())? {
        return Ok(());
    }
    commit_in_order(log)
}

#[cold]
fn commit_in_order(log: &mut Log) -> Result<(), Setback> {
    log.entries
        .sort_unstable_by_key(|entry| entry.var.lock_order());
    commit_with(log, |var| Some(var.state.lock())).map(drop)
}

/// Gives `false`, and has changed nothing, if `lock` gives up.
#[inline]
fn commit_with(
    log: &mut Log,
    lock: impl Fn(&Var) -> Option<LockGuard<'_, State>>,
) -> Result<bool, Setback> {
    let mut writes = SmallVec::<[Write<'_>; INLINE]>::new();
    let mut only_read = SmallVec::<[&Entry; 2 * INLINE]>::new();
    for entry in &mut log.entries {
        if entry.written.is_none() {
            only_read.push(entry);
            continue;
        }
        let Entry { var, read, written } = entry;
        let Some(value) = written else { continue };
        let Some(state) = lock(var) else {
            return Ok(false);
        };
        let version = var.locked_version();
        if read.as_ref().is_some_and(|read| read.version != version) {
            return Err(Setback::Conflict);
        }
        if state.reserved_by < log.rank {
            return Err(Setback::Reserved(Watch::release(var, state.reserved_by)));
        }
        writes.push(Write {
            var,
            state,
            version,
            value,
        });
    }

    writes.iter().for_each(|write| write.advance_version(1));
    fence(SeqCst);
    let stamp = log::stamp();
    if !only_read.iter().all(|entry| entry.is_current()) {
        writes.iter().for_each(|write| write.advance_version(0));
        return Err(Setback::Conflict);
    }

    let mut woken = Vec::new();
    for write in &mut writes {
        write.advance_version(2);
        write.state.stamp = stamp;
        mem::swap(&mut write.state.value, write.value);
        if !write.state.waiters.is_empty() {
            woken.extend(write.state.waiters.pop_all());
        }
    }
    writes.clear();
    woken.into_iter().for_each(Waker::wake);
    Ok(true)
}
