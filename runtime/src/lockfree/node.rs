//! The life of a node that threads share by pointer.
//!
//! 1. It starts as an [`Owned`], which one compare-and-swap *publishes*.
//! 2. A thread that is pinned when it loads the pointer may [`follow`] it until it unpins.
//! 3. Once no new load can find it, exactly one thread calls [`retire`]. The node is dropped when
//!    all who were pinned then have unpinned. Until then its address is not reused, so a pinned
//!    thread cannot mistake a new node for one that it has seen.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Deref;

use crate::base::shim::UnsafeCell;
use crate::base::shim::atomic::AtomicPtr;
use crate::base::shim::atomic::Ordering::SeqCst;
use crate::base::shim::epoch::{Guard, audit, pin};
use crate::scheduler::tree::panic::{catch, discard};

/// A box that, unlike `Box`, claims no unique access, since it still exists as it is published.
pub(super) struct Owned<T>(*mut T, PhantomData<T>);

impl<T> Owned<T> {
    pub(super) fn new(node: T) -> Self {
        let pointer = Box::into_raw(Box::new(node));
        audit::allocated(pointer);
        Self(pointer, PhantomData)
    }

    /// # Safety
    ///
    /// `pointer` is null, or is a published node that no other thread can use any more.
    pub(super) unsafe fn adopt(pointer: *mut T) -> Option<Self> {
        (!pointer.is_null()).then(|| Self(pointer, PhantomData))
    }

    pub(super) fn into_raw(self) -> *mut T {
        ManuallyDrop::new(self).0
    }

    /// Puts the node in `link` if that holds `expected`, and else hands it back.
    pub(super) fn publish(self, link: &AtomicPtr<T>, expected: *mut T) -> Result<*mut T, Self> {
        match link.compare_exchange(expected, self.0, SeqCst, SeqCst) {
            Ok(_) => Ok(self.into_raw()),
            Err(_) => Err(self),
        }
    }

    pub(super) fn into_box(self) -> Box<T> {
        let pointer = self.into_raw();
        audit::freed(pointer);
        // SAFETY: It was made as a box, and is ours.
        unsafe { Box::from_raw(pointer) }
    }
}

impl<T> Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: The node is ours.
        unsafe { &*self.0 }
    }
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        drop(Self(self.0, PhantomData).into_box());
    }
}

/// Replaces `old` by `new`, and says whether `link` held `old`.
pub(super) fn swing<T>(link: &AtomicPtr<T>, old: *mut T, new: *mut T) -> bool {
    link.compare_exchange(old, new, SeqCst, SeqCst).is_ok()
}

/// The node behind a pointer, unless that is null.
///
/// # Safety
///
/// The node is not freed while `_keeper` lives. A guard does that if the node had not been retired
/// when the guard was made.
pub(super) unsafe fn follow<T, K>(pointer: *mut T, _keeper: &K) -> Option<&T> {
    if !pointer.is_null() {
        audit::read(pointer);
    }
    // SAFETY: The caller answers for the lifetime.
    unsafe { pointer.as_ref() }
}

/// Drops a node once no thread can be using it.
///
/// # Safety
///
/// A thread that pins from now on cannot reach the node, and nobody else retires it. Dropping it
/// must be sound on any thread at any later time.
pub(super) unsafe fn retire<T>(pointer: *mut T, guard: &Guard) {
    let destroy = move || {
        // SAFETY: All who could reach the node have unpinned.
        let node = unsafe { Owned::adopt(pointer) }.map(Owned::into_box);
        // The thread that runs this is in the middle of an unrelated operation, so a panic ends
        // with the hook that shows it.
        catch(|| drop(node)).unwrap_or_else(discard);
    };
    // SAFETY: The caller allows any thread and any time.
    unsafe { guard.defer_unchecked(destroy) };
}

/// A value that one thread moves out of a shared node. Dropping the node does not touch it, so the
/// node may be retired whatever the value borrows.
pub(super) struct Parcel<T>(UnsafeCell<ManuallyDrop<T>>);

impl<T> Parcel<T> {
    pub(super) fn new(value: T) -> Self {
        Self(UnsafeCell::new(ManuallyDrop::new(value)))
    }

    /// # Safety
    ///
    /// No other call takes this value.
    pub(super) unsafe fn take(&self) -> T {
        // SAFETY: The value is there, and is the caller's alone.
        self.0
            .with_mut(|value| unsafe { ManuallyDrop::take(&mut *value) })
    }
}

/// Drops some of the values whose [drop was put off](super#when-values-are-dropped). Never waits.
///
/// Ordinary use does this as it goes, but a thread keeps its last few dozen removed values to
/// itself. This call gives them up, and then does a bounded amount of dropping. Repeated calls reach
/// everything that has been given up, unless a thread stalls inside an operation.
///
/// ```
/// use std::sync::Arc;
/// use workspan::lockfree::{OrderedSet, reclaim};
///
/// let (set, name) = (OrderedSet::new(), Arc::new("Ada"));
/// set.insert(name.clone()).unwrap();
/// set.remove(&name);
/// while Arc::strong_count(&name) > 1 {
///     reclaim();
/// }
/// ```
pub fn reclaim() {
    // Each round can start one new epoch, and a node is dropped two epochs after it was given up.
    for _ in 0..3 {
        pin().flush();
    }
}
