//! The jobs of a pool. They belong to it, since a wake-up queues a task in its pool.

pub(crate) mod cell;
pub(crate) mod closures;
pub(crate) mod failure;
pub(crate) mod group;
pub(crate) mod job;
pub(crate) mod poller;
pub(crate) mod priority;
pub(crate) mod region;
