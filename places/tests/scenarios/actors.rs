//! Actors at other places.

use serde::{Deserialize, Serialize};
use workspan::actor::{self, Actor, Context, Failure};
use workspan::sync::Semaphore;
use workspan::{block_on, timeout};
use workspan_places::{
    Bytes, ErrorKind, GlobalRef, Place, RemoteAddress, RemoteReply, Team, at, everywhere, here,
    places, remote,
};

use crate::support::*;

pub(crate) const ALL: &[Scenario] = scenarios![
    each_senders_messages_arrive_in_order,
    a_dropped_reply_fails_the_ask,
    a_reply_can_be_sent_on,
    a_reply_that_is_lost_on_its_way_fails_the_ask,
    a_reply_in_a_refused_message_still_works,
    a_stopped_actor_is_an_error,
    a_released_actor_gets_its_messages_and_stops,
    a_message_or_answer_that_cannot_cross_is_an_error,
    a_full_mailbox_holds_back_its_senders_only,
    each_form_of_waiting_for_room_gives_up_in_its_way,
];

type Notes = Vec<(Place, u32)>;
type Address = RemoteAddress<Request>;

#[derive(Serialize, Deserialize)]
enum Request {
    Note(Place, u32, Bytes),
    Read(RemoteReply<Notes>, Fragile),
    Ignore(RemoteReply<()>),
    /// Has another actor answer, by a message that may give this kind of error.
    Refer(RemoteReply<Notes>, Address, Option<ErrorKind>),
    /// Offers the reply to an actor that has no room, and answers 1 if that was refused.
    Offer(RemoteReply<Notes>, Address),
    Make(RemoteReply<Fragile>, ErrorKind),
    Pause(GlobalRef<Semaphore>),
    Raise(Signal),
    Stop,
}

/// Raises its signal when it is gone.
struct Clerk(Notes, Option<Signal>);

impl Actor for Clerk {
    type Message = Request;

    async fn handle(
        &mut self,
        request: Request,
        context: &mut Context<Self>,
    ) -> Result<(), Failure> {
        match request {
            Request::Note(place, number, _) => self.0.push((place, number)),
            Request::Read(reply, _) => reply.send(self.0.clone()),
            Request::Ignore(reply) => drop(reply),
            Request::Refer(reply, other, kind) => {
                let message = Request::Read(reply, kind.map_or(Fragile::Sound, Fragile::causing));
                if other.tell_async(&message).await.is_ok() {
                    _ = other.flush();
                }
            }
            Request::Offer(reply, full) => {
                let message = read(reply);
                while full.try_tell(&note(0, 0)).is_ok() {}
                let is_refused = full.tell_timeout(&message, SHORT).is_err();
                drop(full.tell_async(&message));
                if let Request::Read(reply, _) = message {
                    reply.send(vec![(here(), is_refused.into())]);
                }
            }
            Request::Make(reply, kind) => reply.send(Fragile::causing(kind)),
            Request::Pause(gate) => gate.get()?.acquire_async(1).await?.forget(),
            Request::Raise(signal) => signal.raise(),
            Request::Stop => context.stop(),
        }
        Ok(())
    }
}

impl Drop for Clerk {
    fn drop(&mut self) {
        self.1.inspect(|gone| gone.raise());
    }
}

fn note(number: u32, size: usize) -> Request {
    Request::Note(here(), number, vec![0; size].into())
}

fn read(reply: RemoteReply<Notes>) -> Request {
    Request::Read(reply, Fragile::Sound)
}

remote! {
    fn hire(gone: Option<Signal>) -> Address {
        RemoteAddress::new(actor::Builder::new().capacity(4).spawn(Clerk(Vec::new(), gone)))
    }

    fn dictate(_: &Team, clerk: Address) -> Checked {
        for number in 0..1_000 {
            // A large message must not be overtaken while it is on its way.
            let message = note(number, if number % 100 == 0 { 100_000 } else { 0 });
            if number % 2 == 0 { clerk.tell(&message)? } else { block_on(clerk.tell_async(&message))? }
        }
        clerk.flush()
    }

    fn new_gate() -> GlobalRef<Semaphore> {
        GlobalRef::new(Semaphore::new(0))
    }

    fn open(gate: GlobalRef<Semaphore>) {
        gate.get().unwrap().add_permits(1);
    }
}

fn each_senders_messages_arrive_in_order() -> Checked {
    let clerk = at(last(), hire(None))?;
    assert_eq!(clerk.home(), last());
    everywhere(dictate(clerk))?
        .into_iter()
        .collect::<Checked>()?;
    let notes = clerk.ask(read)?;
    for place in places() {
        assert!(
            notes
                .iter()
                .filter(|it| it.0 == place)
                .map(|it| it.1)
                .eq(0..1_000)
        );
    }
    assert_eq!(block_on(clerk.ask_async(read))?, notes);
    Ok(())
}

fn a_dropped_reply_fails_the_ask() -> Checked {
    let clerk = at(last(), hire(None))?;
    assert_fails(clerk.ask(Request::Ignore), ErrorKind::Missing, last());
    assert_fails(clerk.ask::<()>(|_| note(0, 0)), ErrorKind::Missing, here());
    Ok(())
}

fn a_reply_can_be_sent_on() -> Checked {
    let (front, back) = (at(last(), hire(None))?, at(here().next(), hire(None))?);
    back.tell(&note(7, 0))?;
    back.flush()?;
    assert_eq!(
        front.ask(|reply| Request::Refer(reply, back, None))?,
        [(here(), 7)]
    );
    Ok(())
}

fn a_reply_in_a_refused_message_still_works() -> Checked {
    let (front, back) = (at(last(), hire(None))?, at(here(), hire(None))?);
    let gate = at(here(), new_gate())?;
    back.tell(&Request::Pause(gate))?;
    back.flush()?;
    let answer = front.ask(|reply| Request::Offer(reply, back));
    at(here(), open(gate))?;
    assert_eq!(answer?, [(last(), 1)]);
    Ok(())
}

fn a_reply_that_is_lost_on_its_way_fails_the_ask() -> Checked {
    let (front, back) = (at(last(), hire(None))?, at(here().next(), hire(None))?);
    let refer = |kind| {
        let outcome = front.ask(|reply| Request::Refer(reply, back, kind));
        // Only the front actor is to hear that its message was not delivered.
        front.ask(read).unwrap();
        outcome
    };
    assert_fails(
        refer(Some(ErrorKind::Encode)),
        ErrorKind::Missing,
        front.home(),
    );
    assert_fails(
        refer(Some(ErrorKind::Decode)),
        ErrorKind::Missing,
        back.home(),
    );
    back.release();
    assert_fails(back.flush(), ErrorKind::Missing, back.home());
    assert_fails(refer(None), ErrorKind::Missing, back.home());
    Ok(())
}

fn a_stopped_actor_is_an_error() -> Checked {
    let gone = Signal::new();
    let clerk = at(last(), hire(Some(gone)))?;
    clerk.tell(&Request::Stop)?;
    gone.wait(1)?;
    assert_fails(clerk.ask(read), ErrorKind::Missing, last());
    clerk.tell(&note(0, 0))?;
    assert_fails(clerk.flush(), ErrorKind::Missing, last());
    let until_refused = (0..100_000).try_for_each(|_| clerk.tell(&note(0, 0)));
    assert_fails(until_refused, ErrorKind::Missing, last());
    assert_eq!(
        clerk
            .flush()
            .err()
            .filter(|it| it.kind() != ErrorKind::Missing),
        None
    );
    Ok(())
}

fn a_released_actor_gets_its_messages_and_stops() -> Checked {
    let (gone, handled) = (Signal::new(), Signal::new());
    let clerk = at(last(), hire(Some(gone)))?;
    (0..50).try_for_each(|_| clerk.tell(&Request::Raise(handled)))?;
    clerk.release();
    handled.wait(50)?;
    gone.wait(1)?;
    assert_fails(clerk.ask(read), ErrorKind::Missing, last());
    Ok(())
}

fn a_message_or_answer_that_cannot_cross_is_an_error() -> Checked {
    let clerk = at(last(), hire(None))?;
    let send = |kind| clerk.ask(|reply| Request::Read(reply, Fragile::causing(kind)));
    assert_fails(send(ErrorKind::Encode), ErrorKind::Encode, here());
    assert_fails(send(ErrorKind::Decode), ErrorKind::Decode, last());
    let fetch = |kind| clerk.ask(|reply| Request::Make(reply, kind));
    assert_fails(fetch(ErrorKind::Encode), ErrorKind::Encode, last());
    assert_fails(fetch(ErrorKind::Decode), ErrorKind::Decode, here());
    assert_eq!(clerk.ask(read)?, []);
    Ok(())
}

fn a_full_mailbox_holds_back_its_senders_only() -> Checked {
    let (clerk, gate) = (at(last(), hire(None))?, at(last(), new_gate())?);
    clerk.tell(&Request::Pause(gate))?;
    let mut sent = 0;
    // Small messages at the end take up the credit that the large ones have left.
    for size in [4096, 0] {
        let flood =
            || (0..10_000).try_for_each(|_| clerk.tell(&note(sent, size)).map(|()| sent += 1));
        assert!(timeout(SHORT, flood).is_err());
    }
    assert!((1..200).contains(&sent), "{sent} were sent");
    assert_fails(clerk.ask_timeout(read, SHORT), ErrorKind::TimedOut, here());

    assert_eq!(at(last(), hire(None))?.ask(read)?, []);
    at(last(), open(gate))?;
    assert!(clerk.ask(read)?.into_iter().map(|it| it.1).eq(0..sent));
    Ok(())
}

fn each_form_of_waiting_for_room_gives_up_in_its_way() -> Checked {
    let (clerk, gate) = (at(last(), hire(None))?, at(last(), new_gate())?);
    assert_ne!(clerk, at(last(), hire(None))?);
    clerk.tell(&Request::Pause(gate))?;
    // The mailbox takes four, and there is credit for two more.
    let message = note(0, 100_000);
    (0..6).try_for_each(|_| clerk.tell(&message))?;
    assert_fails(clerk.try_tell(&message), ErrorKind::Full, here());
    assert_fails(
        clerk.tell_timeout(&message, SHORT),
        ErrorKind::TimedOut,
        here(),
    );
    assert_fails(clerk.flush_timeout(SHORT), ErrorKind::TimedOut, here());
    at(last(), open(gate))?;
    block_on(clerk.flush_async())?;
    clerk.try_tell(&message)?;
    assert_eq!(clerk.ask(read)?.len(), 7);
    Ok(())
}
