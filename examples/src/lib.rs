//! Programs that use workspan and check their own answers.
//!
//! Run one with `cargo run --release -p workspan-examples --example n_queens`. This library holds
//! only what the programs share with the benchmarks.
#![forbid(unsafe_code)]

pub mod loudness;
pub mod signal;
pub mod uts;

/// Runs the code in the README and the manual as tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../README.md")]
    struct Readme;
    #[doc = include_str!("../../docs/choosing.md")]
    struct Choosing;
    #[doc = include_str!("../../docs/tasks.md")]
    struct Tasks;
    #[doc = include_str!("../../docs/mixing.md")]
    struct Mixing;
    #[doc = include_str!("../../docs/from-rayon.md")]
    struct FromRayon;
    #[doc = include_str!("../../docs/from-openmp.md")]
    struct FromOpenMp;
    #[doc = include_str!("../../docs/channels.md")]
    struct Channels;
    #[doc = include_str!("../../docs/sync.md")]
    struct Synchronisation;
    #[doc = include_str!("../../docs/actors.md")]
    struct Actors;
    #[doc = include_str!("../../docs/lock-free.md")]
    struct LockFree;
    #[doc = include_str!("../../docs/classic-locks.md")]
    struct ClassicLocks;
    #[doc = include_str!("../../docs/transactions.md")]
    struct Transactions;
    #[doc = include_str!("../../docs/deadlocks.md")]
    struct Deadlocks;
    #[doc = include_str!("../../docs/task-graphs.md")]
    struct TaskGraphs;
    #[doc = include_str!("../../docs/dataflow-analysis.md")]
    struct DataflowAnalysis;
    #[doc = include_str!("../../docs/kahn.md")]
    struct Kahn;
    #[doc = include_str!("../../docs/dataflow.md")]
    struct Dataflow;
    #[doc = include_str!("../../docs/places.md")]
    struct Places;
    #[doc = include_str!("../../docs/profiling.md")]
    struct Profiling;
    #[cfg(feature = "sim")]
    #[doc = include_str!("../../docs/simulation.md")]
    struct Simulation;
}
