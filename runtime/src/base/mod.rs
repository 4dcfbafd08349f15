//! The lock, the queues and thread parking. Nothing here knows of tasks.

pub(crate) mod backoff;
pub(crate) mod barrier;
pub(crate) mod deadline;
pub mod export;
pub(crate) mod fork;
#[cfg(all(test, workspan_loom))]
pub(crate) mod harness;
pub(crate) mod lock;
#[cfg(all(test, workspan_loom))]
mod models;
pub(crate) mod on_drop;
pub(crate) mod parker;
pub(crate) mod queue;
pub(crate) mod rare;
pub(crate) mod shim;
#[cfg(feature = "sim")]
pub(crate) mod sim;
pub(crate) mod table;
#[cfg(all(test, not(workspan_loom)))]
mod watchdog;
