//! A record for each thread, through which others wake it.
//!
//! Records are reused but never freed. A waker may therefore touch one after its thread has moved
//! on or ended, at the price of a spurious wake-up, which every waiter tolerates.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::task::{RawWaker, RawWakerVTable, Waker};
use std::time::Instant;

use super::queue::List;
use super::shim::atomic::AtomicUsize;
use super::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use super::shim::{MODEL, Parked, global, local, lot};

const EMPTY: usize = 0;
const NOTIFIED: usize = 1;
const PARKED: usize = 2;

#[derive(Debug)]
#[repr(align(128))]
pub struct Parker {
    state: AtomicUsize,
    /// The priority that others have lent the thread, as a number. Only a hint.
    pub(crate) lent: std::sync::atomic::AtomicUsize,
}

global! { static UNUSED: List<&'static Parker> = List::new(); }
local! { static MINE: Cell<Option<&'static Parker>> = Cell::new(None); }
local! { static RETURN_AT_EXIT: ReturnAtExit = ReturnAtExit; }

struct ReturnAtExit;

impl Drop for ReturnAtExit {
    fn drop(&mut self) {
        if let Some(parker) = MINE.with(Cell::take) {
            UNUSED.push(parker);
        }
    }
}

static VTABLE: RawWakerVTable =
    RawWakerVTable::new(|data| RawWaker::new(data, &VTABLE), wake, wake, |_| {});

fn wake(data: *const ()) {
    // SAFETY: the data of this vtable is always a `&'static Parker`.
    unsafe { &*data.cast::<Parker>() }.unpark();
}

impl Parker {
    #[inline]
    pub fn current() -> &'static Self {
        MINE.with(Cell::get).unwrap_or_else(Self::assign)
    }

    #[cold]
    fn assign() -> &'static Self {
        let parker = Self::unused().unwrap_or_else(Self::leak);
        MINE.with(|mine| mine.set(Some(parker)));
        parker
    }

    fn unused() -> Option<&'static Self> {
        #[cfg(feature = "sim")]
        if let Some(parker) = simulated::borrow() {
            return Some(parker);
        }
        // A thread that first asks from a late thread-local destructor keeps its record.
        let is_reusing = !MODEL && RETURN_AT_EXIT.try_with(|_| ()).is_ok();
        is_reusing.then(|| UNUSED.pop()).flatten()
    }

    fn leak() -> &'static Self {
        Box::leak(Box::new(Self {
            state: AtomicUsize::new(EMPTY),
            lent: 0.into(),
        }))
    }

    /// Consumes a pending wake-up. Only the record's own thread calls this.
    #[inline]
    pub(crate) fn take_wake_up(&self) -> bool {
        // Acquire pairs with the swap in `unpark`.
        self.state.load(Relaxed) == NOTIFIED && self.state.swap(EMPTY, Acquire) == NOTIFIED
    }

    /// Sleeps until a wake-up or the deadline. Only the record's own thread calls this.
    pub fn park(&self, deadline: Option<Instant>) {
        if self
            .state
            .compare_exchange(EMPTY, PARKED, Relaxed, Relaxed)
            .is_ok()
        {
            let _: Parked = lot::park(&self.state, |state| state == PARKED, deadline);
        }
        // Acquire pairs with the swap in `unpark`.
        self.state.swap(EMPTY, Acquire);
    }

    /// Ends the thread's current `park`, or else its next one.
    #[inline]
    pub fn unpark(&self) {
        // Release pairs with the swaps in `park` and `take_wake_up`.
        if self.state.swap(NOTIFIED, Release) == PARKED {
            lot::unpark_one(&self.state);
        }
    }

    /// Whether the thread is parked, and nobody has woken it. It orders nothing.
    pub(crate) fn is_asleep(&self) -> bool {
        self.state.load(Relaxed) == PARKED
    }

    /// A waker that calls [`unpark`](Self::unpark). It costs nothing to clone or drop.
    pub(crate) fn waker(&'static self) -> Waker {
        // SAFETY: the record is `Sync` and lives for ever, so the vtable has nothing to count.
        unsafe { Waker::new(std::ptr::from_ref(self).cast(), &VTABLE) }
    }

    /// The thread whose [`waker`](Self::waker) this is.
    pub(crate) fn woken_by(waker: &Waker) -> Option<&'static Self> {
        // SAFETY: as in `wake`.
        std::ptr::eq(waker.vtable(), &VTABLE).then(|| unsafe { &*waker.data().cast() })
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

/// A run keeps its records until its end, and shares them only with later runs. A stray wake-up
/// from elsewhere would make it unrepeatable.
#[cfg(feature = "sim")]
mod simulated {
    use std::sync::{Arc, Mutex};

    use super::{EMPTY, Parker, Relaxed};

    static UNUSED: Mutex<Vec<&'static Parker>> = Mutex::new(Vec::new());

    #[derive(Default)]
    struct Borrowed(Mutex<Vec<&'static Parker>>);

    impl Drop for Borrowed {
        fn drop(&mut self) {
            UNUSED.lock().unwrap().append(self.0.get_mut().unwrap());
        }
    }

    pub(super) fn borrow() -> Option<&'static Parker> {
        crate::base::sim::with_current(|run, _| {
            let parker = UNUSED.lock().unwrap().pop().unwrap_or_else(Parker::leak);
            parker.state.store(EMPTY, Relaxed);
            let borrowed = run.value::<Borrowed, Arc<Borrowed>>(Arc::default);
            borrowed.0.lock().unwrap().push(parker);
            parker
        })
    }
}
