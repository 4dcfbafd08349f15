//! Supervision trees.

mod child;
mod overseer;

use std::sync::Arc;
use std::time::Duration;

use overseer::{Children, Overseer, Report};

use super::Actor;
use super::address::Address;
use super::builder::Builder;
use crate::Handle;

/// Which children a supervisor restarts when one fails.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// That child alone.
    OneForOne,
    /// All children.
    OneForAll,
    /// That child, and those that were spawned after it.
    RestForOne,
}

/// Restarts the actors that it has spawned when they fail.
///
/// A restart makes a fresh state, and keeps the address and the queue. The message that failed is
/// not tried again. A child that stops on purpose, or loses its last address, stays stopped.
///
/// Past its restart limit the supervisor fails. Under another supervisor it is then restarted with
/// all its children; otherwise they end with it. Stopping it stops them in the same way, the newest
/// first. It lives while it has a handle or a child.
///
/// ```
/// use workspan::actor::{Actor, Context, Failure, Reply, Strategy, Supervisor};
///
/// struct Divider;
///
/// impl Actor for Divider {
///     type Message = (u32, Reply<u32>);
///
///     async fn handle(&mut self, (by, reply): Self::Message, _: &mut Context<Self>) -> Result<(), Failure> {
///         reply.send(60_u32.checked_div(by).ok_or("division by zero")?);
///         Ok(())
///     }
/// }
///
/// let divider = Supervisor::builder(Strategy::OneForOne).start().spawn(|| Divider);
/// assert!(divider.ask(|reply| (0, reply)).is_err());
/// assert_eq!(divider.ask(|reply| (5, reply))?, 12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Supervisor {
    pub(super) address: Address<Report>,
    children: Arc<Children>,
    runtime: Handle,
}

impl Supervisor {
    /// A builder with a limit of 10 restarts in 5 seconds, and no back-off.
    pub fn builder(strategy: Strategy) -> SupervisorBuilder {
        let policy = Policy {
            strategy,
            restarts: Some(10),
            window: Duration::from_secs(5),
            backoff: [Duration::ZERO; 2],
        };
        SupervisorBuilder { name: None, policy }
    }

    /// Starts a child on the supervisor's runtime. `state` makes its state, now and at each restart.
    ///
    /// If the supervisor has stopped, so does the child.
    #[track_caller]
    pub fn spawn<A: Actor>(
        &self,
        state: impl FnMut() -> A + Send + 'static,
    ) -> Address<A::Message> {
        self.spawn_with(Builder::new(), state)
    }

    /// Like [`spawn`](Self::spawn), with the builder's settings.
    #[track_caller]
    pub fn spawn_with<A: Actor>(
        &self,
        builder: Builder<A::Message>,
        state: impl FnMut() -> A + Send + 'static,
    ) -> Address<A::Message> {
        let (address, mut life) = builder.prepare(None);
        self.children.add(address.0.shared_actor());
        let parent = self.address.clone();
        let task = self
            .runtime
            .spawn_async(async move { child::supervised(&mut life, state, Some(parent)).await });
        super::process::Process::detach(task, || address.0.shared_actor());
        address
    }

    /// Starts a supervisor as a child of this one.
    #[track_caller]
    pub fn spawn_supervisor(&self, builder: SupervisorBuilder) -> Self {
        builder.launch(Some(self))
    }
}

#[derive(Debug, Clone, Copy)]
struct Policy {
    strategy: Strategy,
    /// `None` for no limit.
    restarts: Option<usize>,
    window: Duration,
    backoff: [Duration; 2],
}

/// The settings for a [`Supervisor`].
#[derive(Debug, Clone)]
#[must_use]
pub struct SupervisorBuilder {
    name: Option<String>,
    policy: Policy,
}

impl SupervisorBuilder {
    /// What errors call the supervisor.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// The supervisor fails at the failure after this many restarts within `window`, over all its
    /// children.
    pub fn restart_limit(mut self, restarts: usize, window: Duration) -> Self {
        (self.policy.restarts, self.policy.window) = (Some(restarts), window);
        self
    }

    /// The supervisor restarts its children however often they fail. The limit's window then serves
    /// only the [back-off](Self::backoff), without which a child that cannot start keeps a worker
    /// busy.
    pub fn unlimited_restarts(mut self) -> Self {
        self.policy.restarts = None;
        self
    }

    /// Waits `first` before a restart, and twice as long for each earlier failure of the same child
    /// within the limit's window, up to `longest`. Messages queue meanwhile.
    pub fn backoff(mut self, first: Duration, longest: Duration) -> Self {
        self.policy.backoff = [first, longest];
        self
    }

    /// Starts the root of a tree, on the calling task's runtime or else on the global one.
    #[track_caller]
    pub fn start(self) -> Supervisor {
        self.launch(None)
    }

    #[track_caller]
    fn launch(self, parent: Option<&Supervisor>) -> Supervisor {
        let builder = Builder::new().name(self.name.unwrap_or_else(|| "supervisor".into()));
        // A report that is dropped belongs to a child that ends with its supervisor.
        let (address, mut life) = builder.unbounded().on_dead_letter(drop).prepare(None);
        let runtime = parent.map_or_else(Handle::current, |parent| parent.runtime.clone());
        let supervisor = Supervisor {
            address,
            children: Arc::default(),
            runtime,
        };
        parent
            .into_iter()
            .for_each(|parent| parent.children.add(supervisor.address.0.shared_actor()));
        let (parent, children) = (
            parent.map(|parent| parent.address.clone()),
            supervisor.children.clone(),
        );
        let task = async move {
            let mut has_started = false;
            let state = || {
                Overseer::new(
                    self.policy,
                    children.clone(),
                    std::mem::replace(&mut has_started, true),
                )
            };
            child::supervised(&mut life, state, parent).await;
            overseer::dismiss(&life, &children).await;
        };
        supervisor.runtime.spawn_async(task).detach();
        supervisor
    }
}
