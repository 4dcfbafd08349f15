//! Bounded and unbounded channels: a lock-free queue, with wait lists beside it.
//!
//! A wake-up carries no message, only the advice to try again, so a waiter that goes away takes
//! nothing with it. If it had been woken, it wakes the next.
//!
//! A waiter raises its side's flag and then tries the queue; the other side changes the queue and
//! then reads the flag. All four steps are `SeqCst`, so at least one sees the other.
//!
//! The queue's gate is shut while the channel is closed or a select holds a reserved place. Sends
//! then go through the lock, under which the length can only shrink.

use std::task::Waker;

use super::Received;
use crate::base::lock::{Lock, LockGuard, new_lock};
use crate::base::queue::{List, Refused, Ring};
use crate::base::rare::Rare;
use crate::base::shim::atomic::AtomicBool;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::base::shim::{MODEL, seq_cst_order};
use crate::channel::TrySendError;
use crate::observe::trace::{self, Stamp, Trail};
use crate::wait::{Ticket, WaitList};

/// A bounded channel that fits in this many bytes is allocated at once.
/// Models get none, so that a small capacity reaches the list.
const RING_BYTES: usize = if MODEL { 0 } else { 16 << 10 };
/// A larger one grows as needed, and keeps the room for this many messages when it drains.
const KEPT_MESSAGES: usize = 16 << 10;

enum Queue<T> {
    Ring(Ring<T>),
    List(List<T>),
}

impl<T> Queue<T> {
    #[inline(always)]
    fn offer(&self, message: T, capacity: Option<usize>, has_key: bool) -> Result<(), Refused<T>> {
        match self {
            Self::Ring(ring) => ring.offer(message, has_key),
            Self::List(list) => list.offer(message, capacity, has_key),
        }
    }

    #[inline(always)]
    fn pop(&self) -> Option<T> {
        match self {
            Self::Ring(ring) => ring.pop(),
            Self::List(list) => list.pop(),
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::channel) enum Side {
    Senders,
    Receivers,
}

struct State {
    waiting: [WaitList; 2],
    reserved: usize,
}

pub(in crate::channel) struct Buffered<T> {
    queue: Queue<T>,
    capacity: Option<usize>,
    /// Whether each side's list has a waiter. Written under the lock.
    is_waiting: [AtomicBool; 2],
    /// Set under the lock, after the gate has been shut.
    is_closed: AtomicBool,
    state: Lock<State>,
    /// Measured code pushes and pops under this lock, so that stamps and messages keep one order.
    trail: Lock<Rare<Trail>>,
}

impl<T> Buffered<T> {
    pub(in crate::channel) fn new(capacity: Option<usize>) -> Self {
        let queue = match capacity {
            None => Queue::List(List::new()),
            Some(capacity) if capacity <= (RING_BYTES / size_of::<(u64, T)>()).max(4) => {
                Queue::Ring(Ring::new(capacity))
            }
            Some(capacity) => Queue::List(List::keeping(capacity.min(KEPT_MESSAGES))),
        };
        Self {
            queue,
            capacity,
            is_waiting: [AtomicBool::new(false), AtomicBool::new(false)],
            is_closed: AtomicBool::new(false),
            state: new_lock(State {
                waiting: [WaitList::new(), WaitList::new()],
                reserved: 0,
            }),
            trail: new_lock(Rare::EMPTY),
        }
    }

    pub(in crate::channel) fn capacity(&self) -> Option<usize> {
        self.capacity
    }

    pub(in crate::channel) fn len(&self) -> usize {
        match &self.queue {
            Queue::Ring(ring) => ring.len(),
            Queue::List(list) => list.len(),
        }
    }

    #[inline]
    pub(in crate::channel) fn is_empty(&self) -> bool {
        match &self.queue {
            Queue::Ring(ring) => ring.is_empty(),
            Queue::List(list) => list.is_empty(),
        }
    }

    #[inline]
    pub(in crate::channel) fn is_closed(&self) -> bool {
        // Acquire pairs with the store in `close`, so the caller sees every push.
        self.is_closed.load(Acquire)
    }

    #[inline(always)]
    fn offer(&self, message: T, has_key: bool) -> Result<(), Refused<T>> {
        if trace::is_on() {
            return self.offer_measured(message, has_key);
        }
        self.queue.offer(message, self.capacity, has_key)
    }

    #[inline(always)]
    fn pop(&self) -> Option<T> {
        if trace::is_on() {
            return self.pop_measured();
        }
        self.queue.pop()
    }

    #[cold]
    #[inline(never)]
    fn offer_measured(&self, message: T, has_key: bool) -> Result<(), Refused<T>> {
        let (mut trail, places) = (self.trail.lock(), self.capacity.unwrap_or(usize::MAX));
        let offered = self.queue.offer(message, self.capacity, has_key);
        offered.map(|()| trail.get_or_default().pushed(self.len(), places))
    }

    #[cold]
    #[inline(never)]
    fn pop_measured(&self) -> Option<T> {
        let (mut trail, places) = (self.trail.lock(), self.capacity.unwrap_or(usize::MAX));
        self.queue
            .pop()
            .inspect(|_| trail.get_or_default().popped(self.len(), places))
    }

    fn set_gate(&self, is_shut: bool) {
        match &self.queue {
            Queue::Ring(ring) => ring.set_gate(is_shut),
            Queue::List(list) => list.set_gate(is_shut),
        }
    }

    fn has_room(&self, state: &State) -> bool {
        self.capacity
            .is_none_or(|capacity| self.len() + state.reserved < capacity)
    }

    /// The common case of `try_send`, for code that is not being measured. A failure says nothing.
    #[inline(always)]
    pub(in crate::channel) fn try_push(&self, message: T) -> Result<(), T> {
        self.queue
            .offer(message, self.capacity, false)
            .map_err(Refused::into_inner)?;
        self.notify(Side::Receivers);
        Ok(())
    }

    /// The common case of `try_recv`, for code that is not being measured.
    #[inline(always)]
    pub(in crate::channel) fn try_pop(&self) -> Option<T> {
        let message = self.queue.pop()?;
        self.notify(Side::Senders);
        Some(message)
    }

    #[inline]
    pub(in crate::channel) fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        match self.offer(message, false) {
            Ok(()) => {
                self.notify(Side::Receivers);
                Ok(())
            }
            Err(Refused::Full(message)) => Err(TrySendError::Full(message)),
            Err(Refused::Gated(message)) => self.send_locked(self.state.lock(), message),
        }
    }

    #[cold]
    fn send_locked(&self, state: LockGuard<'_, State>, message: T) -> Result<(), TrySendError<T>> {
        if self.is_closed() {
            return Err(TrySendError::Disconnected(message));
        }
        if state.reserved > 0 && !self.has_room(&state) {
            return Err(TrySendError::Full(message));
        }
        let pushed = self.offer(message, true);
        drop(state);
        pushed.map_err(|refused| TrySendError::Full(refused.into_inner()))?;
        self.notify(Side::Receivers);
        Ok(())
    }

    #[inline]
    pub(in crate::channel) fn try_recv(&self) -> Received<T> {
        match self.pop() {
            Some(message) => {
                self.notify(Side::Senders);
                Received::Message(message)
            }
            None if self.is_closed() => self.drain_one(),
            None => Received::Nothing,
        }
    }

    /// A push may have come between the first look and the close.
    #[cold]
    fn drain_one(&self) -> Received<T> {
        let message = self.pop();
        if message.is_none() && trace::is_on() {
            self.trail.lock().get_or_default().end.follow();
        }
        message.map_or(Received::Closed, Received::Message)
    }

    /// Says whether it has closed the channel, which was open.
    pub(in crate::channel) fn close(&self) -> bool {
        let mut state = self.state.lock();
        let was_open = !self.is_closed();
        if was_open && trace::is_on() {
            self.trail.lock().get_or_default().end = Stamp::now();
        }
        self.set_gate(true);
        // Release pairs with the load in `is_closed`.
        self.is_closed.store(true, Release);
        let woken = state.waiting.each_mut().map(WaitList::pop_all);
        drop(state);
        woken.into_iter().flatten().for_each(Waker::wake);
        was_open
    }

    /// Drops what is queued in a closed channel, which may hold the ends that others wait on.
    pub(in crate::channel) fn discard(&self) {
        crate::base::queue::drop_all(|| self.queue.pop());
    }
}

/// Reserved places, for a select that makes its message only once it has committed.
impl<T> Buffered<T> {
    /// Says whether the send can go ahead, if only to fail. `send_reserved` or `release` follows.
    pub(in crate::channel) fn reserve(&self) -> bool {
        let Some(capacity) = self.capacity else {
            return true;
        };
        if self.len() >= capacity && !self.is_closed() {
            return false;
        }
        let mut state = self.state.lock();
        self.set_gate(true);
        let is_granted = self.has_room(&state) || self.is_closed();
        state.reserved += usize::from(is_granted);
        self.open_gate_if_idle(&state);
        is_granted
    }

    fn open_gate_if_idle(&self, state: &State) {
        if state.reserved == 0 && !self.is_closed() {
            self.set_gate(false);
        }
    }

    /// Hands the message back if the channel is closed.
    pub(in crate::channel) fn send_reserved(&self, message: T) -> Result<(), T> {
        if self.capacity.is_none() {
            return self.try_send(message).map_err(TrySendError::into_inner);
        }
        let mut state = self.state.lock();
        state.reserved -= 1;
        if self.is_closed() {
            return Err(message);
        }
        let pushed = self.offer(message, true);
        self.open_gate_if_idle(&state);
        drop(state);
        assert!(pushed.is_ok(), "a reserved place is free");
        self.notify(Side::Receivers);
        Ok(())
    }

    pub(in crate::channel) fn release(&self) {
        if self.capacity.is_some() {
            let mut state = self.state.lock();
            state.reserved -= 1;
            self.open_gate_if_idle(&state);
            self.wake_one(state, Side::Senders);
        }
    }
}

/// The wait lists.
impl<T> Buffered<T> {
    #[inline(always)]
    fn notify(&self, side: Side) {
        seq_cst_order();
        if self.is_waiting[side as usize].load(SeqCst) {
            self.lock_and_wake_one(side);
        }
    }

    #[inline(never)]
    fn lock_and_wake_one(&self, side: Side) {
        self.wake_one(self.state.lock(), side);
    }

    #[inline]
    fn wake_one(&self, mut state: LockGuard<'_, State>, side: Side) {
        let woken = state.waiting[side as usize].pop();
        self.lower_flag_if_idle(&state, side);
        drop(state);
        woken.into_iter().for_each(Waker::wake);
    }

    #[inline]
    fn lower_flag_if_idle(&self, state: &State, side: Side) {
        if state.waiting[side as usize].is_empty() {
            // Relaxed: a reader that misses this only takes the lock in vain.
            self.is_waiting[side as usize].store(false, Relaxed);
        }
    }

    /// Whether an operation of this side would not have to wait.
    #[inline]
    fn is_ready(&self, state: &State, side: Side) -> bool {
        self.is_closed()
            || match side {
                Side::Senders => self.has_room(state),
                Side::Receivers => !self.is_empty(),
            }
    }

    pub(in crate::channel) fn is_side_ready(&self, side: Side) -> bool {
        self.is_ready(&self.state.lock(), side)
    }

    /// Queues a waiter, and says whether it should try again at once.
    #[inline(always)]
    pub(in crate::channel) fn enlist(
        &self,
        side: Side,
        ticket: &mut Option<Ticket>,
        waker: &Waker,
    ) -> bool {
        let mut state = self.state.lock();
        let replaced = state.waiting[side as usize].enqueue(ticket, waker);
        if let Side::Senders = side {
            crate::wait::note_queue(state.waiting[side as usize].waiters());
        }
        self.is_waiting[side as usize].store(true, SeqCst);
        seq_cst_order();
        let is_ready = self.is_ready(&state, side);
        drop((state, replaced));
        is_ready
    }

    /// Ends a wait, whether or not it succeeded.
    #[inline(never)]
    pub(in crate::channel) fn leave(&self, side: Side, ticket: Ticket) {
        let mut state = self.state.lock();
        let list = &mut state.waiting[side as usize];
        let (unused, ()) = list.leave(ticket);
        if unused.is_none() && !list.is_empty() && self.is_ready(&state, side) {
            self.wake_one(state, side);
        } else {
            self.lower_flag_if_idle(&state, side);
            drop((state, unused));
        }
    }
}
