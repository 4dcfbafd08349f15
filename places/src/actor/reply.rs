//! Answering an ask from another place.

use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex, Weak};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::codec::{Payload, adopt_reply};
use crate::station::{Id, Station};
use crate::transport::lock;
use crate::{Error, ErrorKind, Value};

/// Where the answer to a [`RemoteAddress::ask`](super::RemoteAddress::ask) goes. Put it in the
/// message. It may be kept, or sent on in another message; dropping it fails the ask.
pub struct RemoteReply<R> {
    /// The asker's place and ticket.
    id: Id,
    /// The place that owes the answer. Encoding passes the debt on.
    debtor: Mutex<Weak<Station>>,
    answer: PhantomData<fn(R)>,
}

impl<R> RemoteReply<R> {
    pub(super) fn new(id: Id) -> Self {
        let debtor = Station::try_current()
            .as_ref()
            .map(Arc::downgrade)
            .unwrap_or_default();
        Self {
            id,
            debtor: Mutex::new(debtor),
            answer: PhantomData,
        }
    }

    /// To the payload that is being encoded or decoded, if there is one.
    fn pass_debt_on(&self) -> bool {
        let mut debtor = lock(&self.debtor);
        let is_adopted = debtor.strong_count() > 0 && adopt_reply(self.id);
        if is_adopted {
            *debtor = Weak::new();
        }
        is_adopted
    }

    fn settle(&self, answer: impl FnOnce(&Station) -> Result<Payload, Error>) {
        let debtor = std::mem::take(&mut *lock(&self.debtor)).upgrade();
        debtor.inspect(|station| station.answer(self.id.home, self.id.serial, answer(station)));
    }
}

impl<R: Value> RemoteReply<R> {
    /// Answers. It never waits. If the answer cannot be encoded, the asker gets that error.
    pub fn send(self, answer: R) {
        let payload = Payload::encode_moved(answer);
        self.settle(|_| payload);
    }
}

impl<R> Drop for RemoteReply<R> {
    fn drop(&mut self) {
        // If a message turns out to be undecodable halfway, that is the error to tell.
        if !self.pass_debt_on() {
            self.settle(|station| Err(dropped(station)));
        }
    }
}

fn dropped(station: &Station) -> Error {
    Error::at(station.here, ErrorKind::Missing, "the reply was dropped")
}

/// The replies in an encoded value. If no copy of that is sent or decoded, their asks fail.
#[derive(Debug, Clone, Default)]
pub(crate) struct Debts(Option<Arc<Unpaid>>);

#[derive(Debug)]
struct Unpaid(Mutex<Vec<Id>>);

impl Debts {
    pub(crate) fn new(replies: Vec<Id>) -> Self {
        Self((!replies.is_empty()).then(|| Arc::new(Unpaid(Mutex::new(replies)))))
    }

    /// Hands the replies to the caller.
    pub(crate) fn take(&self) -> Vec<Id> {
        let take = |unpaid: &Arc<Unpaid>| std::mem::take(&mut *lock(&unpaid.0));
        self.0.as_ref().map(take).unwrap_or_default()
    }
}

impl Drop for Unpaid {
    fn drop(&mut self) {
        for id in lock(&self.0).drain(..) {
            Station::try_current().inspect(|it| it.answer(id.home, id.serial, Err(dropped(it))));
        }
    }
}

impl<R> Serialize for RemoteReply<R> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.pass_debt_on();
        self.id.serialize(serializer)
    }
}

impl<'de, R> Deserialize<'de> for RemoteReply<R> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Id::deserialize(deserializer).map(Self::new)
    }
}

impl<R> fmt::Debug for RemoteReply<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RemoteReply").field(&self.id.home).finish()
    }
}
