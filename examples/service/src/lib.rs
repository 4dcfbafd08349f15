//! An HTTP service on hyper, with one pool for its connections, its state and its computing.
//!
//! | Request | Answer |
//! |---|---|
//! | `/add/N` | Adds to a total that a supervised actor keeps, and gives the total. |
//! | `/primes/N` | Counts the primes below N in a parallel loop. |
//! | `/busy` | How many of those loops are running. |
//!
//! `cargo run --release -p workspan-service` starts it, and `docs/services.md` builds it step by step.
#![forbid(unsafe_code)]

mod routes;
mod server;
mod total;

pub use routes::is_prime;
pub use server::{Limits, runtimes, serve};

/// Runs the code in the manual as tests.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/services.md")]
struct Manual;
