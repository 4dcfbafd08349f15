//! The thread that holds a lock, for the locks whose own state does not say.
#![allow(unsafe_code)]

use std::ptr;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::base::lock::Holder;
use crate::base::parker::Parker;

/// Written by the lock's holder, and read by any thread. No lock's exclusion depends on it.
pub(crate) struct Owner(AtomicPtr<Parker>);

impl Owner {
    pub(crate) const fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// Names the calling thread.
    #[inline]
    pub(crate) fn claim(&self) {
        let me = ptr::from_ref(Parker::current()).cast_mut();
        if self.0.load(Relaxed) != me {
            // Release pairs with `get`, and makes the record readable.
            self.0.store(me, Release);
        }
    }

    #[inline]
    pub(crate) fn clear(&self) {
        self.0.store(ptr::null_mut(), Relaxed);
    }

    #[inline]
    pub(crate) fn get(&self) -> Holder {
        // Acquire pairs with `claim`.
        // SAFETY: the pointer is null or was made from a `&'static Parker`.
        unsafe { self.0.load(Acquire).as_ref() }
    }
}
