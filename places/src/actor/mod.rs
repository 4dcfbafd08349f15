//! Actors at other places.

mod export;
mod reply;

use std::fmt;
use std::future::poll_fn;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use export::Actors;
pub use reply::RemoteReply;
pub(crate) use reply::{Debt, Debts};
use serde::{Deserialize, Serialize};
use workspan::__shim::now;
use workspan::actor::Address;

use crate::at::Pending;
use crate::codec::Payload;
use crate::station::{Frame, Id, Station};
use crate::{Error, Place, Value};

/// The address of an actor, for use at any place.
///
/// Messages from one task arrive in order. A full mailbox holds its senders back, and no other
/// traffic. The actor is kept alive until [`release`](Self::release) or the end of the run. A
/// cycle of asks across places is not detected.
///
/// ```
/// use workspan::actor::{self, Actor, Context, Failure};
/// use workspan_places::{RemoteAddress, RemoteReply, at, here, remote};
///
/// #[derive(serde::Serialize, serde::Deserialize)]
/// enum Request {
///     Add(u64),
///     Total(RemoteReply<u64>),
/// }
///
/// struct Counter(u64);
///
/// impl Actor for Counter {
///     type Message = Request;
///
///     async fn handle(&mut self, request: Request, _: &mut Context<Self>) -> Result<(), Failure> {
///         match request {
///             Request::Add(amount) => self.0 += amount,
///             Request::Total(reply) => reply.send(self.0),
///         }
///         Ok(())
///     }
/// }
///
/// remote! {
///     fn start() -> RemoteAddress<Request> {
///         RemoteAddress::new(actor::spawn(Counter(0)))
///     }
/// }
///
/// workspan_places::run(|| {
///     let counter = at(here().next(), start())?;
///     counter.tell(&Request::Add(2))?;
///     assert_eq!(counter.ask(Request::Total)?, 2);
///     Ok(())
/// })?;
/// # Ok::<(), workspan_places::Error>(())
/// ```
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct RemoteAddress<M>(Id, PhantomData<fn(M)>);

impl<M: Value> RemoteAddress<M> {
    /// Opens an actor of this place to others. Panics as [`here`](crate::here) does.
    #[track_caller]
    pub fn new(address: Address<M>) -> Self {
        Self(Station::current().export(address), PhantomData)
    }

    /// Where the actor is.
    pub fn home(self) -> Place {
        self.0.home
    }

    /// Sends a copy of `message`. It blocks only while too many from here wait for the mailbox.
    ///
    /// # Errors
    ///
    /// If the message cannot be encoded, or that wait fails. Also if an earlier message from this
    /// place has turned out to be undeliverable, because the actor had stopped or it could not be
    /// decoded. In all these cases this one was not sent.
    #[track_caller]
    pub fn tell(self, message: &M) -> Result<(), Error> {
        self.tell_timeout(message, Duration::MAX)
    }

    /// Like [`tell`](Self::tell), and waits at most `timeout` for room.
    #[track_caller]
    pub fn tell_timeout(self, message: &M, timeout: Duration) -> Result<(), Error> {
        let (station, payload) = self.prepare(message)?;
        let charge = station.spend_timeout(self.home(), self.0.serial, &payload, timeout)?;
        self.send(&station, payload, None, charge);
        Ok(())
    }

    /// Like [`tell`](Self::tell), and fails with [`Full`](crate::ErrorKind::Full) instead of waiting.
    #[track_caller]
    pub fn try_tell(self, message: &M) -> Result<(), Error> {
        let (station, payload) = self.prepare(message)?;
        let charge = station.try_spend(self.home(), self.0.serial, &payload)?;
        self.send(&station, payload, None, charge);
        Ok(())
    }

    /// The async form of [`tell`](Self::tell).
    pub fn tell_async(self, message: &M) -> impl Future<Output = Result<(), Error>> + use<M> {
        let prepared = self.prepare(message);
        async move {
            let (station, payload) = prepared?;
            let charge = station
                .spend_async(self.home(), self.0.serial, &payload)
                .await?;
            self.send(&station, payload, None, charge);
            Ok(())
        }
    }

    /// Sends the message that `request` makes around a reply, and blocks for the answer.
    ///
    /// # Errors
    ///
    /// As for [`tell`](Self::tell), or if this message is undeliverable or its reply is dropped.
    #[track_caller]
    pub fn ask<R: Value>(self, request: impl FnOnce(RemoteReply<R>) -> M) -> Result<R, Error> {
        self.ask_timeout(request, Duration::MAX)
    }

    /// Like [`ask`](Self::ask), and waits at most `timeout` for room and the answer together.
    #[track_caller]
    pub fn ask_timeout<R: Value>(
        self,
        request: impl FnOnce(RemoteReply<R>) -> M,
        timeout: Duration,
    ) -> Result<R, Error> {
        let (mut pending, station, payload) = self.prepare_ask(request)?;
        let start = now();
        let charge = station.spend_timeout(self.home(), self.0.serial, &payload, timeout)?;
        self.send(&station, payload, Some(pending.ticket), charge);
        pending
            .wait(timeout.saturating_sub(now() - start))?
            .decode()
    }

    /// The async form of [`ask`](Self::ask).
    pub async fn ask_async<R: Value>(
        self,
        request: impl FnOnce(RemoteReply<R>) -> M,
    ) -> Result<R, Error> {
        let (mut pending, station, payload) = self.prepare_ask(request)?;
        let charge = station
            .spend_async(self.home(), self.0.serial, &payload)
            .await?;
        self.send(&station, payload, Some(pending.ticket), charge);
        poll_fn(|context| pending.poll(context)).await?.decode()
    }

    /// Blocks until all that this place has sent is in the actor's mailbox.
    ///
    /// # Errors
    ///
    /// If any of it was undeliverable, or the wait fails.
    #[track_caller]
    pub fn flush(self) -> Result<(), Error> {
        self.flush_timeout(Duration::MAX)
    }

    /// Like [`flush`](Self::flush), for at most `timeout`.
    #[track_caller]
    pub fn flush_timeout(self, timeout: Duration) -> Result<(), Error> {
        let (station, mut pending) = self.start_flush()?;
        let flushed = pending.wait(timeout);
        station.actors.take_failure(self.0).and(flushed.map(drop))
    }

    /// The async form of [`flush`](Self::flush).
    pub async fn flush_async(self) -> Result<(), Error> {
        let (station, mut pending) = self.start_flush()?;
        let flushed = poll_fn(|context| pending.poll(context)).await;
        station.actors.take_failure(self.0).and(flushed.map(drop))
    }

    /// Ends all copies of this address, after the messages that this place has sent. The actor
    /// stops if it has no other address.
    pub fn release(self) {
        Station::current().release(self.0);
    }

    #[track_caller]
    fn start_flush(self) -> Result<(Arc<Station>, Pending), Error> {
        let station = Station::current();
        station.check(self.home())?;
        let pending = Pending::new(station.clone());
        let frame = Frame::Flush {
            actor: self.0.serial,
            ticket: pending.ticket,
        };
        station.outbox.send(self.home(), frame, Payload::default());
        Ok((station, pending))
    }

    #[track_caller]
    fn prepare(self, message: &M) -> Result<(Arc<Station>, Payload), Error> {
        let station = Station::current();
        station.actors.take_failure(self.0)?;
        Ok((station, Payload::encode(message)?))
    }

    fn prepare_ask<R>(
        self,
        request: impl FnOnce(RemoteReply<R>) -> M,
    ) -> Result<(Pending, Arc<Station>, Payload), Error> {
        let station = Station::current();
        station.actors.take_failure(self.0)?;
        let pending = Pending::new(station.clone());
        let own = Id {
            home: station.here,
            serial: pending.ticket,
        };
        let payload = Payload::encode(&request(RemoteReply::new(own)))?;
        // The ticket goes with the message, and gets the precise reason if that is refused.
        payload.debts.forgive(own);
        Ok((pending, station, payload))
    }

    fn send(self, station: &Station, payload: Payload, ticket: Option<u64>, charge: usize) {
        let frame = Frame::Tell {
            actor: self.0.serial,
            ticket,
            charge,
        };
        station
            .outbox
            .add(self.home(), frame, payload, ticket.is_some());
    }
}

impl<M> Clone for RemoteAddress<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for RemoteAddress<M> {}

impl<M> PartialEq for RemoteAddress<M> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<M> Eq for RemoteAddress<M> {}

impl<M> Hash for RemoteAddress<M> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<M> fmt::Debug for RemoteAddress<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RemoteAddress({} at {})", self.0.serial, self.0.home)
    }
}
