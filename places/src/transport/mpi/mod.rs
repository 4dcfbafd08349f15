//! One place for each MPI rank.
//!
//! | MPI's rule | How it is kept |
//! |---|---|
//! | Thread level | `MPI_THREAD_SERIALIZED` is asked for and checked. All calls are under one lock, or come before or after the places' threads. The thread that initialises also finalises. |
//! | Progress | It is made only inside calls, so a place keeps polling, and does so fast while a transfer is open. No call blocks while the places run. |
//! | Counts have 32 bits | A buffer is sent in pieces of at most 1 GiB. |
//! | Tags may end at 32,767 | Three are used, on a communicator of our own. |
//! | Order holds for one pair and tag | Heads, long heads and parts each have a tag, and all are received in the order of the heads. |
//! | Nothing may be open at the end | The ranks receive until the sum of all open transfers is zero. |
//! | An error ends the job | That is MPI's default handler. A launcher can set another, so a transfer also checks each call's code, and the length of what it receives. |

mod start;
mod transfer;

use std::collections::VecDeque;
use std::time::Duration;

pub(crate) use start::launch;
use transfer::{Incoming, Outgoing, Port};
use workspan::__shim::atomic::{AtomicBool, Ordering::Relaxed};
use workspan::__shim::{Lock, new_lock};

use super::{Doorbell, Packet};
use crate::{Bytes, Place};

pub(crate) struct Transport {
    here: Place,
    places: usize,
    bell: Doorbell,
    /// A hint, written under the lock.
    is_busy: AtomicBool,
    state: Lock<State>,
}

struct State {
    /// `None` once MPI is being finalised.
    port: Option<Port>,
    sending: Vec<Outgoing>,
    /// In the order in which their heads were matched.
    arriving: VecDeque<Arrival>,
    /// Packets sent, less packets received.
    balance: i64,
}

struct Arrival {
    from: Place,
    head: Incoming,
    /// `None` until the head, which has their lengths, is there.
    parts: Option<Vec<Incoming>>,
}

const WORD: usize = size_of::<u64>();

/// Takes the lengths of the parts off the end of a head, where `send` has put them.
fn take_lengths(head: &mut Vec<u8>) -> Vec<usize> {
    let mut pop = || {
        let word = *head.last_chunk().expect("a head ends with its lengths");
        head.truncate(head.len() - WORD);
        u64::from_le_bytes(word) as usize
    };
    (0..pop()).map(|_| pop()).collect()
}

impl Transport {
    /// MPI has no way to sleep until a message comes. A test holds an idle rank, which looks this
    /// often, to under a tenth of a core.
    pub(crate) const LONGEST_SLEEP: Option<Duration> = Some(Duration::from_millis(2));

    fn new(port: Port, here: Place, places: usize) -> Self {
        let state = State {
            port: Some(port),
            sending: Vec::new(),
            arriving: VecDeque::new(),
            balance: 0,
        };
        Self {
            here,
            places,
            bell: Doorbell::default(),
            is_busy: AtomicBool::new(false),
            state: new_lock(state),
        }
    }

    pub(crate) fn here(&self) -> Place {
        self.here
    }

    pub(crate) fn places(&self) -> usize {
        self.places
    }

    pub(crate) fn bell(&self) -> &Doorbell {
        &self.bell
    }

    pub(crate) fn send(&self, to: Place, Packet { mut head, parts }: Packet) {
        let lengths = parts
            .iter()
            .rev()
            .map(|part| part.len())
            .chain([parts.len()]);
        head.extend(lengths.flat_map(|length| (length as u64).to_le_bytes()));
        let State {
            port: Some(port),
            sending,
            balance,
            ..
        } = &mut *self.state.lock()
        else {
            return;
        };
        *balance += 1;
        port.send_head(to, head.into(), sending);
        parts
            .into_iter()
            .for_each(|part| port.send_part(to, part, sending));
        if !sending.is_empty() {
            self.is_busy.store(true, Relaxed);
            self.bell.ring();
        }
    }

    pub(crate) fn receive(&self) -> Option<(Place, Packet)> {
        let mut state = self.state.lock();
        let received = state.receive();
        self.is_busy.store(
            !state.sending.is_empty() || !state.arriving.is_empty(),
            Relaxed,
        );
        received
    }

    /// Whether a transfer is open, which needs more calls of `receive`.
    pub(crate) fn is_busy(&self) -> bool {
        self.is_busy.load(Relaxed)
    }

    /// Completes all transfers. Every rank calls it once it sends no more.
    fn close(&self) {
        let mut state = self.state.lock();
        while state.port.is_some() {
            while state.receive().is_some() {}
            let open = state.balance + state.sending.len() as i64;
            state.port.take_if(|port| port.sum(open) == 0);
        }
    }
}

impl State {
    fn receive(&mut self) -> Option<(Place, Packet)> {
        let port = self.port.as_mut()?;
        self.sending.retain_mut(|outgoing| !port.has_sent(outgoing));
        if let Some((from, head)) = port.next_head() {
            self.arriving.push_back(Arrival {
                from,
                head,
                parts: None,
            });
        }
        // Those whose earlier packets have not got as far.
        let (mut without_head, mut incomplete) = (Vec::new(), Vec::new());
        let whole = self
            .arriving
            .iter_mut()
            .position(|Arrival { from, head, parts }| {
                if parts.is_none() && !without_head.contains(from) {
                    let lengths = port.has_received(head).then(|| take_lengths(head.bytes()));
                    let receive = |length| port.receive_part(*from, length);
                    *parts = lengths.map(|lengths| lengths.into_iter().map(receive).collect());
                }
                let Some(parts) = parts else {
                    without_head.push(*from);
                    incomplete.push(*from);
                    return false;
                };
                let is_whole =
                    !incomplete.contains(from) && parts.iter_mut().all(|it| port.has_received(it));
                if !is_whole {
                    incomplete.push(*from);
                }
                is_whole
            })?;
        let Arrival {
            from,
            mut head,
            parts,
        } = self.arriving.remove(whole)?;
        self.balance -= 1;
        let take = |incoming: &mut Incoming| std::mem::take(incoming.bytes());
        let parts = parts?.iter_mut().map(take).map(Bytes::from).collect();
        Some((
            from,
            Packet {
                head: take(&mut head),
                parts,
            },
        ))
    }
}
