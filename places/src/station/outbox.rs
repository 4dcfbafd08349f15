//! Gathering small messages into packets.

use std::sync::Arc;

use workspan::__shim::Lock;
use workspan::__shim::atomic::{
    AtomicBool, AtomicU64,
    Ordering::{Relaxed, SeqCst},
};

use super::{Frame, Station};
use crate::Place;
use crate::codec::Payload;
use crate::transport::{Packet, Transport};

/// A packet goes at once when it is this long. Shared memory sends up to 4 KiB in one step.
const FULL: usize = 3 << 10;

/// What one place has sent since the start.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Messages of all kinds.
    pub messages: u64,
    /// Those by which a [`finish`](crate::finish) learns that it has ended, or is cancelled.
    pub finish_messages: u64,
    /// The batches in which they went.
    pub packets: u64,
}

/// What the calling code's place has sent so far. Panics as [`here`](crate::here) does.
#[track_caller]
pub fn traffic() -> Traffic {
    let outbox = &Station::current().outbox;
    Traffic {
        messages: outbox.messages.load(Relaxed),
        finish_messages: outbox.finish_messages.load(Relaxed),
        packets: outbox.packets(),
    }
}

pub(crate) struct Outbox {
    transport: Arc<Transport>,
    /// For each place. A packet is sent under its lock, which keeps the order.
    open: Box<[Lock<Packet>]>,
    /// The places whose packets may have been left open.
    due: Lock<Vec<Place>>,
    is_due: AtomicBool,
    messages: AtomicU64,
    finish_messages: AtomicU64,
    packets: AtomicU64,
}

impl Outbox {
    pub(super) fn new(transport: Arc<Transport>) -> Self {
        Self {
            open: (0..transport.places()).map(|_| Lock::default()).collect(),
            transport,
            due: Lock::default(),
            is_due: AtomicBool::new(false),
            messages: AtomicU64::new(0),
            finish_messages: AtomicU64::new(0),
            packets: AtomicU64::new(0),
        }
    }

    /// Sends a message that somebody waits for, with all before it.
    pub(crate) fn send(&self, to: Place, frame: Frame, payload: Payload) {
        self.add(to, frame, payload, true);
    }

    /// Sends a message when its packet is full or the place next polls.
    pub(crate) fn queue(&self, to: Place, frame: Frame, payload: Payload) {
        self.add(to, frame, payload, false);
    }

    /// Queues a message that has no payload.
    pub(crate) fn signal(&self, to: Place, frame: Frame) {
        self.queue(to, frame, Payload::default());
    }

    pub(crate) fn add(&self, to: Place, frame: Frame, payload: Payload, is_urgent: bool) {
        self.messages.fetch_add(1, Relaxed);
        if matches!(frame, Frame::Settle { .. } | Frame::CancelFinish { .. }) {
            self.finish_messages.fetch_add(1, Relaxed);
        }
        let mut packet = self.open[to.index()].lock();
        let is_first = packet.head.is_empty();
        packet.push(frame, payload);
        if is_urgent || packet.head.len() >= FULL || !packet.parts.is_empty() {
            self.dispatch(to, &mut packet);
        } else if is_first {
            drop(packet);
            self.due.lock().push(to);
            self.is_due.store(true, SeqCst);
            self.transport.bell().ring();
        }
    }

    fn dispatch(&self, to: Place, packet: &mut Packet) {
        if !packet.head.is_empty() {
            self.packets.fetch_add(1, Relaxed);
            self.transport.send(to, std::mem::take(packet));
        }
    }

    pub(super) fn is_due(&self) -> bool {
        self.is_due.load(SeqCst)
    }

    pub(super) fn packets(&self) -> u64 {
        self.packets.load(Relaxed)
    }

    pub(super) fn flush(&self) {
        if self.is_due() && self.is_due.swap(false, SeqCst) {
            let due = std::mem::take(&mut *self.due.lock());
            for to in due {
                self.dispatch(to, &mut self.open[to.index()].lock());
            }
        }
    }
}
