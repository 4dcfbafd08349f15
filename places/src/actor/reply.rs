//! Answering an ask from another place.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Weak};

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use workspan::__shim::{Lock, new_lock};

use crate::codec::{Payload, carry_debt, defer_dropped};
use crate::station::{Id, Station};
use crate::{Error, ErrorKind, Value};

/// Where the answer to a [`RemoteAddress::ask`](super::RemoteAddress::ask) goes. Put it in the
/// message. It may be kept, or sent on in another message; dropping it fails the ask. While that
/// message has not been sent, as after a refused `try_tell`, the reply in it still works.
pub struct RemoteReply<R> {
    debt: Arc<Debt>,
    answer: PhantomData<fn(R)>,
}

impl<R> RemoteReply<R> {
    pub(super) fn new(id: Id) -> Self {
        Self {
            debt: Debt::new(id),
            answer: PhantomData,
        }
    }
}

impl<R: Value> RemoteReply<R> {
    /// Answers. It never waits. If the answer cannot be encoded, the asker gets that error.
    pub fn send(self, answer: R) {
        let payload = Payload::encode_moved(answer);
        self.debt.settle(|_| payload);
    }
}

impl<R> Drop for RemoteReply<R> {
    fn drop(&mut self) {
        // If a message turns out to be undecodable halfway, that is the error to tell.
        if Arc::strong_count(&self.debt) == 1 && self.debt.is_owed() && defer_dropped(self.debt.id)
        {
            self.debt.lift();
        }
    }
}

/// This place's duty to answer an ask. A reply shares it with the payloads that it is encoded in,
/// and the ask fails if the last of them goes without having answered or been sent.
#[derive(Debug)]
pub(crate) struct Debt {
    /// The asker's place and ticket.
    id: Id,
    /// Empty once nothing is owed here.
    debtor: Lock<Weak<Station>>,
}

impl Debt {
    fn new(id: Id) -> Arc<Self> {
        let station = Station::try_current();
        let debtor = new_lock(station.as_ref().map(Arc::downgrade).unwrap_or_default());
        Arc::new(Self { id, debtor })
    }

    fn is_owed(&self) -> bool {
        self.debtor.lock().strong_count() > 0
    }

    /// Ends the debt, and gives the place if that still owed it.
    fn lift(&self) -> Option<Arc<Station>> {
        std::mem::take(&mut *self.debtor.lock()).upgrade()
    }

    fn settle(&self, answer: impl FnOnce(&Station) -> Result<Payload, Error>) {
        if let Some(station) = self.lift() {
            station.answer(self.id.home, self.id.serial, answer(&station));
        }
    }
}

impl Drop for Debt {
    fn drop(&mut self) {
        let cause = "the reply was dropped";
        self.settle(|station| Err(Error::at(station.here, ErrorKind::Missing, cause)));
    }
}

/// The debts of the replies in an encoded value.
#[derive(Debug, Clone, Default)]
pub(crate) struct Debts(Vec<Arc<Debt>>);

impl Debts {
    /// Makes this place owe these replies.
    pub(crate) fn new(replies: Vec<Id>) -> Self {
        Self(replies.into_iter().map(Debt::new).collect())
    }

    pub(crate) fn push(&mut self, debt: Arc<Debt>) {
        self.0.push(debt);
    }

    /// Hands the replies that are still owed to the caller.
    pub(crate) fn take(self) -> Vec<Id> {
        let lift = |debt: &Arc<Debt>| debt.lift().map(|_| debt.id);
        self.0.iter().filter_map(lift).collect()
    }

    pub(super) fn forgive(&self, reply: Id) {
        let debts = self.0.iter().filter(|debt| debt.id == reply);
        debts.for_each(|debt| drop(debt.lift()));
    }
}

impl<R> Serialize for RemoteReply<R> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        carry_debt(&self.debt);
        self.debt.id.serialize(serializer)
    }
}

impl<'de, R> Deserialize<'de> for RemoteReply<R> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Id::deserialize(deserializer).map(Self::new)
    }
}

impl<R> fmt::Debug for RemoteReply<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RemoteReply")
            .field(&self.debt.id.home)
            .finish()
    }
}
