//! Task graphs, tested through the crate's public interface.

mod analysis;
mod bad_input;
mod corpus;
#[path = "../shared/damage.rs"]
mod damage;
mod encodings;
mod formats;
mod large;
mod mutation;
mod running;
mod simulation;
mod support;
#[path = "../../../runtime/src/base/watchdog.rs"]
mod watchdog;
mod writers;
