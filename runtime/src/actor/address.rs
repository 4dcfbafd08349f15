//! Handles to an actor.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::error::ActorError;
use super::exit::Exit;
use super::process::Process;
use super::route::Route;
use super::waits::{await_exit, wait_for_exit};
use crate::wait::{Site, What, deadline_in};

/// Sends messages of type `M` to an actor, and keeps it alive.
///
/// When the last address is dropped, the actor handles what is queued and ends. An address stays
/// the same across restarts, and works from tasks, plain threads and other executors.
pub struct Address<M: Send + 'static>(pub(super) Route<M>);

/// An [`Address`] that does not keep its actor alive, for references that would form a cycle.
pub struct WeakAddress<M>(pub(super) Route<M>);

impl<M: Send + 'static> Address<M> {
    pub(super) fn counting(route: Route<M>) -> Self {
        route.actor().add_address();
        Self(route)
    }

    /// An address that does not keep the actor alive.
    pub fn downgrade(&self) -> WeakAddress<M> {
        WeakAddress(self.0.clone())
    }

    /// An address of the same actor that takes another type of message, so that a sender need not
    /// know all that the actor understands. `convert` runs on the sender's thread.
    pub fn map<N: Send + 'static>(
        &self,
        convert: impl Fn(N) -> M + Send + Sync + 'static,
    ) -> Address<N> {
        Address::counting(self.0.map(convert))
    }

    /// Whether both lead to one actor.
    pub fn same_actor<N: Send + 'static>(&self, other: &Address<N>) -> bool {
        self.0.actor().is(other.0.actor())
    }
}

impl<M: Send + 'static> WeakAddress<M> {
    /// A strong address, if any other still exists.
    pub fn upgrade(&self) -> Option<Address<M>> {
        self.0
            .actor()
            .add_address_if_any()
            .then(|| Address(self.0.clone()))
    }
}

/// An actor or a supervisor whose end can be [watched](super::Context::watch).
pub trait Watchable: sealed::Sealed {}

pub(super) mod sealed {
    use std::sync::Arc;

    use crate::actor::mailbox::{Mailbox, Queue};

    pub trait Sealed {
        fn shared_actor(&self) -> Arc<Mailbox<dyn Queue>>;
    }
}

/// Gives a handle the methods that do not depend on the type of the messages.
macro_rules! handle {
    ([$($generics:tt)*] $type:ty, $name:literal, |$this:ident| $route:expr) => {
        impl<$($generics)*> $type {
            /// The name that was given to the builder, or else the type with a number.
            pub fn name(&self) -> String {
                let $this = self;
                $route.actor().name()
            }

            /// Refuses further messages, and ends the actor once it has handled those that are
            /// queued. Does not wait for that.
            pub fn stop(&self) {
                let $this = self;
                $route.actor().stop();
            }

            /// Ends the actor at once, and does not wait for that. The handler that is running is
            /// cancelled as a [task](crate::Task::cancel) is, and the queue becomes dead letters.
            pub fn stop_now(&self) {
                let $this = self;
                $route.actor().halt(true);
            }

            /// Why the actor has ended, if it has. Never waits.
            pub fn try_wait(&self) -> Option<Exit> {
                let $this = self;
                $route.actor().exit()
            }

            /// Blocks until the actor has ended, its stop hook has run and its state is dropped.
            ///
            /// # Errors
            ///
            /// If the wait fails, or the caller is an actor that this one waits for.
            #[track_caller]
            pub fn wait(&self) -> Result<Exit, ActorError> {
                wait_for_exit(self.shared_actor(), None)
            }

            /// Like [`wait`](Self::wait), for at most `timeout`.
            ///
            /// # Errors
            ///
            /// If the time runs out, or as for `wait`.
            #[track_caller]
            pub fn wait_timeout(&self, timeout: Duration) -> Result<Exit, ActorError> {
                wait_for_exit(self.shared_actor(), deadline_in(timeout))
            }

            /// The async form of [`wait`](Self::wait).
            #[track_caller]
            pub fn wait_async(&self) -> impl Future<Output = Result<Exit, ActorError>> {
                await_exit(Site::here(What::EXIT), self.shared_actor())
            }
        }

        impl<$($generics)*> Watchable for $type {}

        impl<$($generics)*> Sealed for $type {
            fn shared_actor(&self) -> Arc<Process> {
                let $this = self;
                $route.shared_actor()
            }
        }

        impl<$($generics)*> fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple($name).field(&self.name()).finish()
            }
        }

        impl<$($generics)*> std::panic::UnwindSafe for $type {}
        impl<$($generics)*> std::panic::RefUnwindSafe for $type {}
    };
}

use sealed::Sealed;

handle!([M: Send + 'static] Address<M>, "Address", |this| this.0);
handle!([M: Send + 'static] WeakAddress<M>, "WeakAddress", |this| this.0);
handle!([] super::Supervisor, "Supervisor", |this| this.address.0);

impl<M: Send + 'static> Clone for Address<M> {
    fn clone(&self) -> Self {
        Self::counting(self.0.clone())
    }
}

impl<M> Clone for WeakAddress<M> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<M: Send + 'static> Drop for Address<M> {
    #[inline]
    fn drop(&mut self) {
        self.0.actor().remove_address();
    }
}
