//! The behaviour of the public interface, and the promises that the scheduler makes.
//!
//! Tests that measure a whole process are in the `process` binary.

#[path = "../support/mod.rs"]
mod support;

mod auto_traits;
mod budget;
mod builder;
mod cancellation;
mod failure;
mod finish;
mod first_failure;
mod foreign;
mod greedy;
mod group;
mod isolation;
mod ivar;
mod join;
mod layers;
mod locals;
mod loops;
mod moot;
mod reduction;
mod scratch;
mod shutdown;
mod spawn;
mod starvation;
mod stopping;
mod time;
mod waiting;
