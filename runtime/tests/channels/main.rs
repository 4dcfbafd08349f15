//! The behaviour of channels and selects.
//!
//! What they cost in memory is measured in the `process` binary.

#[path = "../support/mod.rs"]
mod support;

mod auto_traits;
mod builder;
mod cancellation;
mod choice;
mod clocks;
mod closing;
mod dropped_futures;
mod fixtures;
mod forms;
mod grammar;
mod guards;
mod oneshot;
mod oracle;
mod parties;
mod readiness;
mod starvation;
mod streams;
mod stress;
mod traffic;
