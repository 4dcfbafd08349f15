//! Kahn networks, tested through the crate's public interface.

mod deadlocks;
mod endings;
mod failures;
mod graphs;
mod random;
mod support;
#[path = "../../../runtime/src/base/watchdog.rs"]
mod watchdog;
