//! The stamps of the messages in a queue.
//!
//! They are kept beside the queue, so that a message that is not measured takes no more room. The
//! queue's length keeps the two in step when code that is not measured uses it too.

use std::collections::VecDeque;

use super::stamp::Stamp;

/// In a queue with more places than this, a push does not depend on the pop that made its room.
const MOST_PLACES: usize = 4096;

#[derive(Default)]
pub(crate) struct Trail {
    messages: VecDeque<Stamp>,
    /// The pops that have freed a place which has not been used again.
    places: VecDeque<Stamp>,
    /// Where the channel was closed, or the actor stopped.
    pub(crate) end: Stamp,
}

/// The stamp for the item that has just left the front of a queue, in which `left` items remain.
fn take(stamps: &mut VecDeque<Stamp>, left: usize) -> Option<Stamp> {
    let gone = stamps.len().saturating_sub(left);
    let stamp = stamps.drain(..gone).next_back();
    if stamps.is_empty() {
        stamps.shrink_to(64);
    }
    stamp
}

impl Trail {
    /// Follows a push that has left `len` messages in the queue.
    pub(crate) fn pushed(&mut self, len: usize, capacity: usize) {
        take(&mut self.places, capacity.saturating_sub(len)).inspect(Stamp::follow);
        self.messages.push_back(Stamp::now());
        take(&mut self.messages, len);
    }

    /// Follows a pop that has left `len` messages in the queue.
    pub(crate) fn popped(&mut self, len: usize, capacity: usize) {
        take(&mut self.messages, len).inspect(Stamp::follow);
        if capacity <= MOST_PLACES {
            self.places.push_back(Stamp::now());
            take(&mut self.places, capacity.saturating_sub(len));
        }
    }
}
