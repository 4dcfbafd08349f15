//! Typed actors: state behind a mailbox, on the same workers as everything else.
//!
//! An [`Actor`] handles one message at a time, in each sender's order. Every message is handled,
//! fails in its handler, is handed back to its sender, or goes to the
//! [dead-letter hook](Builder::on_dead_letter).
//!
//! ```
//! use workspan::actor::{self, Actor, Context, Failure, Reply};
//!
//! struct Counter(u64);
//!
//! enum Request {
//!     Add(u64),
//!     Total(Reply<u64>),
//! }
//!
//! impl Actor for Counter {
//!     type Message = Request;
//!
//!     async fn handle(&mut self, request: Request, _: &mut Context<Self>) -> Result<(), Failure> {
//!         match request {
//!             Request::Add(n) => self.0 += n,
//!             Request::Total(reply) => reply.send(self.0),
//!         }
//!         Ok(())
//!     }
//! }
//!
//! let counter = actor::spawn(Counter(0));
//! counter.tell(Request::Add(2))?;
//! assert_eq!(counter.ask(Request::Total)?, 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod address;
mod ask;
mod builder;
mod context;
mod cycle;
mod envelope;
mod error;
mod exit;
mod life;
mod mailbox;
#[cfg(all(test, workspan_loom))]
mod models;
mod pool;
mod process;
mod registry;
mod restart;
mod route;
mod supervisor;
mod tell;
mod timer;
mod waits;
mod watch;

pub use address::{Address, Watchable, WeakAddress};
pub use ask::{Answer, Reply};
pub use builder::{Builder, spawn};
pub use context::Context;
pub use error::{ActorError, AskError, TellError};
pub use exit::{Exit, Failure};
pub use pool::Pool;
pub use registry::{Registry, RegistryError};
pub use supervisor::{Strategy, Supervisor, SupervisorBuilder};
pub use timer::Timer;

/// State that is reached only through messages. Write the methods as `async fn`.
pub trait Actor: Sized + Send + 'static {
    /// What the actor receives, usually an enum.
    type Message: Send + 'static;

    /// Handles one message. It may await, ask other actors and run parallel loops; the next
    /// message waits until it has returned.
    ///
    /// An error or a panic ends this state. A [`Supervisor`] then makes a fresh one; without one
    /// the actor ends.
    fn handle(
        &mut self,
        message: Self::Message,
        context: &mut Context<Self>,
    ) -> impl Future<Output = Result<(), Failure>> + Send;

    /// Runs before the first message, and again on the fresh state after each restart. It fails as
    /// a handler does.
    fn started(
        &mut self,
        context: &mut Context<Self>,
    ) -> impl Future<Output = Result<(), Failure>> + Send {
        let _ = context;
        std::future::ready(Ok(()))
    }

    /// Runs last on each state whose [`started`](Self::started) was called, even after a panic.
    ///
    /// When the runtime shuts down its waits fail, and it is polled only once.
    fn stopped(
        &mut self,
        exit: &Exit,
        context: &mut Context<Self>,
    ) -> impl Future<Output = ()> + Send {
        let _ = (exit, context);
        std::future::ready(())
    }
}
