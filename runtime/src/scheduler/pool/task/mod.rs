//! The jobs of a pool. They belong to it, since a wake-up queues a task in its pool.

pub(crate) mod cell;
pub(crate) mod closures;
pub(crate) mod context;
pub(crate) mod failure;
pub(crate) mod group;
pub(crate) mod interrupt;
pub(crate) mod job;
pub(crate) mod poller;
pub(crate) mod priority;
pub(crate) mod region;
pub(crate) mod scope;
#[cfg_attr(not(feature = "tracing"), path = "no_span.rs")]
pub(crate) mod span;
