//! Passing the messages from other places on to an actor.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use workspan::__shim::Lock;
use workspan::actor::Address;
use workspan::channel::{Receiver, Sender, unbounded};

use crate::call::catch;
use crate::codec::Payload;
use crate::station::{Frame, Id, Receipt, Station};
use crate::{Error, ErrorKind, Place, Value};

#[derive(Default)]
pub(crate) struct Actors {
    /// The credit of the senders bounds these queues.
    exported: Lock<FxHashMap<u64, Sender<Letter>>>,
    /// For each actor that this place sends to: the first failure not yet told, and their number.
    failures: Lock<FxHashMap<Id, (Error, usize)>>,
}

struct Letter {
    receipt: Receipt,
    ticket: Option<u64>,
    /// `None` for a flush.
    message: Option<Payload>,
}

impl Letter {
    fn refuse(self, error: Error) {
        let Receipt {
            station,
            from,
            lane: actor,
            ..
        } = &self.receipt;
        match self.ticket {
            Some(ticket) => station.answer(*from, ticket, Err(error)),
            None => station.outbox.signal(
                *from,
                Frame::Undelivered {
                    actor: *actor,
                    error,
                },
            ),
        }
    }

    fn refuse_as_gone(self) {
        let Receipt { from, lane, .. } = self.receipt;
        let station = self.receipt.station.clone();
        self.refuse(Error::at(
            station.here,
            ErrorKind::Missing,
            "the actor's address was released",
        ));
        station.close_lane(from, lane);
    }
}

/// Refuses what is left when the run ends.
struct Queue {
    letters: Receiver<Letter>,
    station: Arc<Station>,
    lane: u64,
}

impl Drop for Queue {
    fn drop(&mut self) {
        self.letters.close();
        self.letters.try_iter().for_each(Letter::refuse_as_gone);
        for sender in self.station.places() {
            self.station.close_lane(sender, self.lane);
        }
    }
}

async fn pass_on<M: Value>(queue: Queue, address: Address<M>) {
    while let Ok(mut letter) = queue.letters.recv_async().await {
        let Some(payload) = letter.message.take() else {
            let Receipt { station, from, .. } = &letter.receipt;
            letter
                .ticket
                .inspect(|&ticket| station.answer(*from, ticket, Ok(Payload::default())));
            continue;
        };
        match catch(|| payload.decode()) {
            Err(error) => letter.refuse(error),
            Ok(message) => {
                if let Err(refused) = address.tell_async(message).await {
                    let name = address.name();
                    letter.refuse(Error::new(
                        ErrorKind::Missing,
                        format_args!("actor {name}: {refused}"),
                    ));
                }
            }
        }
    }
}

impl Actors {
    pub(crate) fn is_exported(&self, serial: u64) -> bool {
        self.exported.lock().contains_key(&serial)
    }

    /// What is queued is still passed on.
    pub(crate) fn withdraw(&self, serial: u64) {
        self.exported.lock().remove(&serial);
    }

    pub(crate) fn note_failure(&self, home: Place, serial: u64, error: Error) {
        self.failures
            .lock()
            .entry(Id { home, serial })
            .or_insert((error, 0))
            .1 += 1;
    }

    pub(super) fn take_failure(&self, actor: Id) -> Result<(), Error> {
        let Some((first, count)) = self.failures.lock().remove(&actor) else {
            return Ok(());
        };
        let message = format_args!(
            "{count} earlier message(s) were not delivered: {}",
            first.message()
        );
        Err(Error::at(first.place(), first.kind(), message))
    }

    /// Reports the failures that no sender has asked for.
    pub(crate) fn clear(&self) {
        let actors: Vec<Id> = self.failures.lock().keys().copied().collect();
        let failures = actors
            .into_iter()
            .filter_map(|actor| self.take_failure(actor).err());
        failures.for_each(|error| eprintln!("workspan: {error}"));
        self.exported.lock().clear();
    }
}

impl Station {
    pub(super) fn export<M: Value>(&self, address: Address<M>) -> Id {
        let (id, (sender, receiver)) = (self.new_id(), unbounded());
        self.actors.exported.lock().insert(id.serial, sender);
        let queue = Queue {
            letters: receiver,
            station: self.share(),
            lane: id.serial,
        };
        let relay = pass_on(queue, address);
        workspan::__compat::without_context(|| self.runtime().spawn_async(relay)).detach();
        id
    }

    pub(crate) fn forward(&self, receipt: Receipt, ticket: Option<u64>, message: Option<Payload>) {
        let queue = self.actors.exported.lock().get(&receipt.lane).cloned();
        let letter = Letter {
            receipt,
            ticket,
            message,
        };
        match queue {
            Some(queue) => queue
                .try_send(letter)
                .unwrap_or_else(|it| it.into_inner().refuse_as_gone()),
            None => letter.refuse_as_gone(),
        }
    }
}
