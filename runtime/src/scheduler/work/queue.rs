//! Taking from the deques, and counting what was taken.

use std::sync::atomic::Ordering::Relaxed;

use crossbeam_deque::Steal;

use crate::base::shim::hint;

/// Repeats a steal that lost a race.
#[inline]
pub(in crate::scheduler) fn retrying<T>(mut steal: impl FnMut() -> Steal<T>) -> Option<T> {
    loop {
        match steal() {
            Steal::Success(item) => return Some(item),
            Steal::Empty => return None,
            Steal::Retry => std::hint::spin_loop(),
        }
    }
}

/// A count that only tells whether something has happened, so a race may lose a step of it.
#[derive(Default)]
pub(in crate::scheduler) struct Count(hint::AtomicUsize);

impl Count {
    #[inline(always)]
    pub(in crate::scheduler) fn add_one(&self) {
        self.0.store(self.get().wrapping_add(1), Relaxed);
    }

    #[inline(always)]
    pub(in crate::scheduler) fn get(&self) -> usize {
        self.0.load(Relaxed)
    }
}
