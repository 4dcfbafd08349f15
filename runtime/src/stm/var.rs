//! The transactional variable.

use std::fmt;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::task::Waker;

use super::value::Value;
use crate::base::lock::{Lock, new_lock};
use crate::base::shim::atomic::AtomicU64;
use crate::base::shim::atomic::Ordering::{Relaxed, SeqCst};
use crate::wait::WaitList;

/// A variable that transactions read and write.
///
/// It is a handle: a clone names the same variable, and two handles are equal if they do. Values may
/// hold handles, which makes linked structures. A value is dropped as soon as it has been replaced
/// and no running transaction has read it. Changes through a value's interior mutability are no part
/// of any transaction.
///
/// ```
/// use workspan::stm::{TVar, atomically};
///
/// let name = TVar::new(String::from("work"));
/// let same = name.clone();
/// atomically(|tx| tx.modify(&same, |name| name + "span"))?;
/// assert_eq!(name.get(), "workspan");
/// # Ok::<(), workspan::WaitError>(())
/// ```
pub struct TVar<T> {
    pub(super) var: Arc<Var>,
    value: PhantomData<fn(T) -> T>,
}

// A panic commits nothing.
impl<T: RefUnwindSafe> UnwindSafe for TVar<T> {}
impl<T: RefUnwindSafe> RefUnwindSafe for TVar<T> {}

impl<T: Send + Sync + 'static> TVar<T> {
    /// A new variable. It may be made inside a transaction or outside.
    pub fn new(value: T) -> Self {
        let var = Var {
            #[cfg(feature = "sim")]
            serial: next_serial(),
            version: AtomicU64::new(0),
            state: new_lock(State {
                value: Value::new(value),
                stamp: 0,
                reserved_by: Rank::ORDINARY,
                waiters: WaitList::new(),
            }),
        };
        Self {
            var: Arc::new(var),
            value: PhantomData,
        }
    }

    /// A clone of the value last committed. Never waits for a transaction's closure.
    ///
    /// This is a transaction of its own. Inside another, use [`read`](super::Transaction::read).
    pub fn get(&self) -> T
    where
        T: Clone,
    {
        self.var.committed().with(T::clone)
    }
}

impl<T> Clone for TVar<T> {
    fn clone(&self) -> Self {
        Self {
            var: Arc::clone(&self.var),
            value: PhantomData,
        }
    }
}

impl<T> PartialEq for TVar<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.var, &other.var)
    }
}

impl<T> Eq for TVar<T> {}

impl<T: Default + Send + Sync + 'static> Default for TVar<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: fmt::Debug + 'static> fmt::Debug for TVar<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |value: &T| f.debug_tuple("TVar").field(value).finish();
        self.var.committed().with(show)
    }
}

/// A transaction's place in the order of precedence. The lowest goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank(pub(super) u64);

impl Rank {
    /// The rank of all transactions that have not escalated.
    pub(super) const ORDINARY: Self = Self(u64::MAX);
}

/// What the handles of one variable share.
pub(super) struct Var {
    #[cfg(feature = "sim")]
    serial: u64,
    /// Twice the number of commits, and odd while one is under way. It changes only under the lock.
    pub(super) version: AtomicU64,
    pub(super) state: Lock<State>,
}

pub(super) struct State {
    pub(super) value: Value,
    /// The clock as the last commit saw it.
    pub(super) stamp: u64,
    /// No transaction of a later rank may commit to the variable.
    pub(super) reserved_by: Rank,
    /// Those who wait for a commit, or for the reservation to end.
    pub(super) waiters: WaitList,
}

/// One count serves all runs, since only the order matters and a variable may outlive its run.
#[cfg(feature = "sim")]
fn next_serial() -> u64 {
    static COUNT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);
    COUNT.fetch_add(1, Relaxed)
}

impl Var {
    /// The key by which commits order their locks. No seed could repeat an order of addresses.
    pub(super) fn lock_order(&self) -> impl Ord + use<> {
        #[cfg(feature = "sim")]
        return self.serial;
        #[cfg(not(feature = "sim"))]
        std::ptr::from_ref(self).addr()
    }

    fn committed(&self) -> Value {
        self.state.lock().value.clone()
    }

    /// The version, for a caller that holds the lock, which orders the load.
    #[inline]
    pub(super) fn locked_version(&self) -> u64 {
        self.version.load(Relaxed)
    }

    /// Whether no commit has been made or is under way since `version`.
    #[inline]
    pub(super) fn is_at(&self, version: u64) -> bool {
        self.version.load(SeqCst) == version
    }

    /// Ends the reservation of `rank`, unless an earlier rank has taken it over.
    pub(super) fn release(&self, rank: Rank) {
        let mut state = self.state.lock();
        if state.reserved_by == rank {
            state.reserved_by = Rank::ORDINARY;
            let woken = state.waiters.pop_all();
            drop(state);
            woken.for_each(Waker::wake);
        }
    }
}
