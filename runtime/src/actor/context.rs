//! What a handler can do to its own actor.

use std::fmt;
use std::sync::Arc;

use super::Actor;
use super::address::{Address, Watchable};
use super::exit::Exit;
use super::mailbox::{Letters, Mailbox, Place};
use super::process::Process;
use super::route::Route;
use super::watch::watch;

/// An actor's view of itself, which its handler and hooks get.
pub struct Context<A: Actor> {
    pub(super) mailbox: Arc<Mailbox<Letters<A::Message>>>,
    #[allow(
        clippy::box_collection,
        reason = "one word in the many actors that never stash"
    )]
    stash: Option<Box<Vec<A::Message>>>,
}

impl<A: Actor> Context<A> {
    pub(super) fn new(mailbox: Arc<Mailbox<Letters<A::Message>>>) -> Self {
        Self {
            mailbox,
            stash: None,
        }
    }

    pub(super) fn actor(&self) -> &Process {
        &*self.mailbox
    }

    /// This actor's address. One that the actor keeps in its state keeps it alive; keep a
    /// [weak](Address::downgrade) one instead.
    pub fn address(&self) -> Address<A::Message> {
        Address::counting(Route::Direct(self.mailbox.clone()))
    }

    /// Refuses further messages, and ends the actor once it has handled those that are queued. A
    /// supervisor does not restart it.
    pub fn stop(&self) {
        self.actor().stop();
    }

    /// Ends the actor when this handler has returned. The queue becomes dead letters.
    pub fn stop_now(&self) {
        self.actor().halt(false);
    }

    /// Puts a message aside until [`unstash`](Self::unstash), because the state does not allow it
    /// yet. The stash has no limit.
    ///
    /// It is unstashed by a restart, and becomes dead letters when the actor ends.
    pub fn stash(&mut self, message: A::Message) {
        self.stash.get_or_insert_default().push(message);
    }

    /// Puts all stashed messages in front of the queue, in the order in which they were stashed.
    pub fn unstash(&mut self) {
        if let Some(stash) = &mut self.stash {
            self.mailbox.put_back(stash);
        }
    }

    /// Has this actor sent the message that `notice` makes when `other` ends, or now if it has.
    ///
    /// The notice gets in even if the mailbox is full. A watch keeps neither actor alive, and lasts
    /// across the restarts of both.
    pub fn watch(
        &self,
        other: &impl Watchable,
        notice: impl FnOnce(Exit) -> A::Message + Send + 'static,
    ) {
        let mailbox = Arc::downgrade(&self.mailbox);
        let watcher: Arc<Process> = self.mailbox.clone();
        let notify = move |exit| {
            // A watcher that has ended has no use for the news, so none is made.
            if let Some(mailbox) = mailbox
                .upgrade()
                .filter(|mailbox| !mailbox.state.lock().control.is_closed)
            {
                Route::Direct(mailbox).deliver(notice(exit), Some(Place::Extra));
            }
        };
        watch(&watcher, &other.shared_actor(), Box::new(notify));
    }
}

impl<A: Actor> fmt::Debug for Context<A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Context")
            .field(&self.actor().name())
            .finish()
    }
}
