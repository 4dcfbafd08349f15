//! Where the messages for a team's member wait.

use rustc_hash::FxHashMap;
use workspan::__shim::Lock;
use workspan::channel::{Receiver, Sender, unbounded};

use crate::Place;
use crate::codec::Payload;
use crate::station::Id;

pub(super) struct Post {
    pub(super) from: Place,
    /// The number of the team's operation that it belongs to.
    pub(super) step: u64,
    pub(super) payload: Payload,
}

#[derive(Default)]
pub(crate) struct Mailboxes(Lock<FxHashMap<Id, Mailbox>>);

enum Mailbox {
    Open(Sender<Post>, Receiver<Post>),
    /// Of a member that has failed, to which posts may still come.
    Abandoned,
}

impl Mailbox {
    fn new() -> Self {
        let (sender, receiver) = unbounded();
        Self::Open(sender, receiver)
    }
}

impl Mailboxes {
    /// A post may come before the spawn of the member, which has another sender.
    pub(crate) fn deliver(
        &self,
        team: Id,
        from: Place,
        step: u64,
        may_be_late: bool,
        payload: Payload,
    ) {
        let mut mailboxes = self.0.lock();
        if may_be_late && !mailboxes.contains_key(&team) {
            return;
        }
        if let Mailbox::Open(sender, _) = mailboxes.entry(team).or_insert_with(Mailbox::new) {
            _ = sender.try_send(Post {
                from,
                step,
                payload,
            });
        }
    }

    pub(super) fn open(&self, team: Id) -> Receiver<Post> {
        match self.0.lock().entry(team).or_insert_with(Mailbox::new) {
            Mailbox::Open(_, receiver) => receiver.clone(),
            Mailbox::Abandoned => unreachable!("a team has one member at each place"),
        }
    }

    pub(super) fn close(&self, team: Id, has_succeeded: bool) {
        match has_succeeded {
            true => self.0.lock().remove(&team),
            false => self.0.lock().insert(team, Mailbox::Abandoned),
        };
    }
}
