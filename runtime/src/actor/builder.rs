//! Starting an actor.

use std::fmt;
use std::sync::Arc;

use super::Actor;
use super::address::Address;
use super::context::Context;
use super::life::Life;
use super::mailbox::{DeadLetterHook, Identity, Mailbox};
use super::process::Process;
use super::route::Route;
use crate::spawn_async;

/// Starts an actor with a mailbox for 1,024 messages, on the calling task's runtime or else on the
/// global one. [`Builder`] has the other settings.
#[track_caller]
pub fn spawn<A: Actor>(actor: A) -> Address<A::Message> {
    Builder::new().spawn(actor)
}

/// The settings for an actor whose messages are of type `M`.
///
/// ```
/// use workspan::actor::{Actor, Builder, Context, Failure};
///
/// struct Printer;
///
/// impl Actor for Printer {
///     type Message = String;
///
///     async fn handle(&mut self, line: String, _: &mut Context<Self>) -> Result<(), Failure> {
///         println!("{line}");
///         Ok(())
///     }
/// }
///
/// let builder = Builder::new().name("printer").capacity(16);
/// let printer = builder.on_dead_letter(|line| eprintln!("not printed: {line}")).spawn(Printer);
/// assert_eq!(printer.name(), "printer");
/// ```
#[must_use]
pub struct Builder<M> {
    name: Option<Box<str>>,
    capacity: usize,
    on_dead_letter: Option<DeadLetterHook<M>>,
}

impl<M: Send + 'static> Builder<M> {
    /// No name, a mailbox for 1,024 messages, and no dead-letter hook.
    pub fn new() -> Self {
        Self {
            name: None,
            capacity: 1024,
            on_dead_letter: None,
        }
    }

    /// What errors call the actor. To find it by name, use a [`Registry`](super::Registry).
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into().into());
        self
    }

    /// How many messages may be queued. Memory is taken only as they come.
    ///
    /// # Panics
    ///
    /// If `capacity` is zero.
    #[track_caller]
    pub fn capacity(mut self, capacity: usize) -> Self {
        assert!(
            capacity > 0,
            "a mailbox needs a capacity of at least one message"
        );
        self.capacity = capacity;
        self
    }

    /// Lets any number of messages be queued, so that senders never wait.
    pub fn unbounded(self) -> Self {
        self.capacity(usize::MAX)
    }

    /// Gets each message that was accepted and will never be handled. Without a hook they are
    /// dropped, and a line on standard error counts them.
    pub fn on_dead_letter(mut self, hook: impl Fn(M) + Send + Sync + 'static) -> Self {
        self.on_dead_letter = Some(Arc::new(Box::new(hook)));
        self
    }

    /// Starts the actor; see [`spawn`].
    #[track_caller]
    pub fn spawn<A: Actor<Message = M>>(self, actor: A) -> Address<M> {
        let (address, mut life) = self.prepare(Some(actor));
        let task = spawn_async(async move { _ = life.run(false).await });
        Process::detach(task, || address.0.shared_actor());
        address
    }

    pub(super) fn prepare<A: Actor<Message = M>>(self, state: Option<A>) -> (Address<M>, Life<A>) {
        let mailbox = Mailbox::new(
            Identity::of::<A>(self.name),
            self.capacity,
            self.on_dead_letter,
        );
        (
            Address(Route::Direct(mailbox.clone())),
            Life::new(state, Context::new(mailbox)),
        )
    }
}

impl<M: Send + 'static> Default for Builder<M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<M> Clone for Builder<M> {
    fn clone(&self) -> Self {
        Self {
            name: self.name.clone(),
            capacity: self.capacity,
            on_dead_letter: self.on_dead_letter.clone(),
        }
    }
}

impl<M> fmt::Debug for Builder<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("name", &self.name)
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}
