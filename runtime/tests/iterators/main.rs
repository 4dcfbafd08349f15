//! Parallel iterators, compared with the sequential ones.

#[path = "../support/mod.rs"]
mod support;

mod adapting;
mod adaptors;
mod bound;
mod bridge;
mod chunking;
mod consumers;
mod divided;
mod failure;
mod inputs;
mod ordered;
mod sources;
