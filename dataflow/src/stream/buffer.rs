//! A ring of tokens with one writer and any number of readers, who all work on plain slices.
//!
//! Positions count tokens from the start and only grow. The writer owns the positions from
//! `written` up to one capacity past the slowest reader. A reader may look at those from its own
//! position up to `written`. Each side publishes its position with Release and reads the other's
//! with Acquire, so the two regions never overlap.
//!
//! The first `margin` slots are repeated after the last, so a run of up to `margin` tokens is one
//! slice wherever it starts. Both copies of a slot belong to whoever owns its position.
#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::collections::TryReserveError;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};

use crossbeam_utils::CachePadded;
use workspan::__shim::atomic::{AtomicBool, AtomicU64};

use super::Token;

struct Ring<T> {
    slots: Box<[UnsafeCell<T>]>,
    capacity: usize,
    written: CachePadded<AtomicU64>,
    is_closed: AtomicBool,
    read: Box<[CachePadded<AtomicU64>]>,
}

// SAFETY: the writer has its region alone, and readers share theirs.
unsafe impl<T: Send + Sync> Sync for Ring<T> {}

impl<T> Ring<T> {
    /// # Panics
    ///
    /// If the slots are not all there.
    fn run(&self, offset: usize, len: usize) -> *mut [T] {
        let cells = &self.slots[offset..offset + len];
        std::ptr::slice_from_raw_parts_mut(UnsafeCell::raw_get(cells.as_ptr()), len)
    }
}

/// Makes a ring that holds `initial`, with its writer and `readers` readers.
pub(super) fn buffer<T: Token>(
    capacity: usize,
    margin: usize,
    readers: usize,
    initial: &[T],
) -> Result<(Writer<T>, Vec<Reader<T>>), TryReserveError> {
    assert!(capacity > 0 && margin <= capacity);
    let (mut slots, len) = (Vec::new(), capacity.saturating_add(margin));
    slots.try_reserve_exact(len)?;
    slots.resize_with(len, UnsafeCell::default);
    let ring = Arc::new(Ring {
        slots: slots.into(),
        capacity,
        written: CachePadded::default(),
        is_closed: AtomicBool::new(false),
        read: (0..readers).map(|_| CachePadded::default()).collect(),
    });
    let readers = (0..readers)
        .map(|index| Reader {
            ring: ring.clone(),
            index,
            position: 0,
            offset: 0,
        })
        .collect();
    let mut writer = Writer {
        ring,
        position: 0,
        offset: 0,
    };
    writer.slice(initial.len()).clone_from_slice(initial);
    writer.commit(initial.len());
    Ok((writer, readers))
}

pub(super) struct Writer<T> {
    ring: Arc<Ring<T>>,
    position: u64,
    /// The position's slot.
    offset: usize,
}

impl<T: Token> Writer<T> {
    /// How many tokens can be written as one slice.
    #[inline]
    pub(super) fn room(&self) -> usize {
        // Acquire pairs with the store in `Reader::consume`.
        let slowest = self
            .ring
            .read
            .iter()
            .map(|read| read.load(Acquire))
            .min()
            .unwrap_or(self.position);
        (self.ring.capacity - (self.position - slowest) as usize)
            .min(self.ring.slots.len() - self.offset)
    }

    /// The next `len` slots, which hold old tokens.
    #[inline]
    pub(super) fn slice(&mut self, len: usize) -> &mut [T] {
        assert!(len <= self.room());
        // SAFETY: these positions are the writer's until it commits, which ends this borrow.
        unsafe { &mut *self.ring.run(self.offset, len) }
    }

    /// Hands the next `len` slots to the readers.
    #[inline]
    pub(super) fn commit(&mut self, len: usize) {
        assert!(len <= self.room());
        let (ring, start, end) = (&*self.ring, self.offset, self.offset + len);
        let (capacity, margin) = (ring.capacity, ring.slots.len() - ring.capacity);
        let repeat = |from: usize, to: usize, len: usize| {
            // SAFETY: both runs are copies of positions that the writer still owns. They lie one
            // capacity apart and are no longer than that.
            unsafe { (*ring.run(to, len)).clone_from_slice(&*ring.run(from, len)) }
        };
        if start < margin {
            repeat(start, start + capacity, end.min(margin) - start);
        }
        if end > capacity {
            repeat(capacity, 0, end - capacity);
        }
        self.offset = if end >= capacity { end - capacity } else { end };
        self.position += len as u64;
        // Release pairs with the load in `Reader::available`.
        ring.written.store(self.position, Release);
    }

    pub(super) fn close(&mut self) {
        // Release pairs with the load in `Reader::is_closed`.
        self.ring.is_closed.store(true, Release);
    }
}

pub(super) struct Reader<T> {
    ring: Arc<Ring<T>>,
    index: usize,
    position: u64,
    /// The position's slot.
    offset: usize,
}

impl<T> Reader<T> {
    /// If this is true, a later `available` counts every token that will ever come.
    #[inline]
    pub(super) fn is_closed(&self) -> bool {
        // Acquire pairs with the store in `Writer::close`.
        self.ring.is_closed.load(Acquire)
    }

    #[inline]
    pub(super) fn available(&self) -> usize {
        // Acquire pairs with the store in `Writer::commit`.
        (self.ring.written.load(Acquire) - self.position) as usize
    }

    /// The longest slice that can start here.
    #[inline]
    pub(super) fn reach(&self) -> usize {
        self.ring.slots.len() - self.offset
    }

    #[inline]
    pub(super) fn slice(&self, len: usize) -> &[T] {
        assert!(len <= self.available());
        // SAFETY: the writer keeps off these positions until they are consumed, which ends this
        // borrow.
        unsafe { &*self.ring.run(self.offset, len) }
    }

    #[inline]
    pub(super) fn consume(&mut self, len: usize) {
        assert!(len <= self.available());
        self.position += len as u64;
        self.offset += len;
        if self.offset >= self.ring.capacity {
            self.offset -= self.ring.capacity;
        }
        // Release pairs with the load in `Writer::room`.
        self.ring.read[self.index].store(self.position, Release);
    }
}
