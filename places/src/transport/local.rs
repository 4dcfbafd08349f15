//! Places in one process, each with a queue of packets.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use workspan::__shim::Lock;

use super::{Doorbell, Packet};
use crate::{Error, ErrorKind, Place};

const MOST_PLACES: usize = 1024;

#[derive(Default)]
struct Inbox {
    packets: Lock<VecDeque<(Place, Packet)>>,
    bell: Doorbell,
}

pub(crate) struct Transport {
    here: Place,
    inboxes: Arc<[Inbox]>,
}

/// Calls `host` with the places of this process, and how many places share its cores.
pub(crate) fn launch<R>(
    places: Option<usize>,
    host: impl FnOnce(Vec<Arc<Transport>>, usize) -> Result<R, Error>,
) -> Result<R, Error> {
    let count = places.map_or_else(default_places, Ok)?;
    if !(1..=MOST_PLACES).contains(&count) {
        let message = format!("a process holds 1 to {MOST_PLACES} places, not {count}");
        return Err(Error::new(ErrorKind::Start, message));
    }
    let inboxes: Arc<[Inbox]> = (0..count).map(|_| Inbox::default()).collect();
    let transport = |here| {
        Arc::new(Transport {
            here,
            inboxes: inboxes.clone(),
        })
    };
    host(
        (0..count).map(Place::at_index).map(transport).collect(),
        count,
    )
}

fn default_places() -> Result<usize, Error> {
    let text = std::env::var_os("WORKSPAN_PLACES").unwrap_or_default();
    let text = text.to_string_lossy();
    if text.is_empty() {
        return Ok(2);
    }
    text.trim().parse().map_err(|_| {
        let message = format!("WORKSPAN_PLACES is {text:?}; set it to a whole number, or unset it");
        Error::new(ErrorKind::Start, message)
    })
}

impl Transport {
    /// A packet rings the bell, so an idle place need not look.
    pub(crate) const LONGEST_SLEEP: Option<Duration> = None;

    pub(crate) fn here(&self) -> Place {
        self.here
    }

    pub(crate) fn places(&self) -> usize {
        self.inboxes.len()
    }

    pub(crate) fn bell(&self) -> &Doorbell {
        &self.inboxes[self.here.index()].bell
    }

    pub(crate) fn send(&self, to: Place, packet: Packet) {
        let inbox = &self.inboxes[to.index()];
        inbox.packets.lock().push_back((self.here, packet));
        inbox.bell.ring();
    }

    pub(crate) fn receive(&self) -> Option<(Place, Packet)> {
        self.inboxes[self.here.index()].packets.lock().pop_front()
    }

    /// Whether a packet is known to need more calls of `receive`.
    pub(crate) fn is_busy(&self) -> bool {
        !self.inboxes[self.here.index()].packets.lock().is_empty()
    }
}
