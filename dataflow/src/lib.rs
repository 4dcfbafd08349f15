//! Task graphs, static dataflow and Kahn networks, analysed and run on the workspan scheduler.
//!
//! - [`tasks`] declares, reads, analyses, simulates and runs graphs of weighted tasks.
//! - [`sdf`] solves and analyses graphs of actors with fixed or cyclic token rates.
//! - [`stream`] declares static dataflow graphs in code, and runs them.
//! - [`kahn`] runs networks of processes whose rates depend on the data.
//! - [`input`] turns a file into text, and says where in it a fault lies.

mod dot;
mod failure;
pub mod input;
pub mod kahn;
mod quoted;
pub mod sdf;
pub mod stream;
pub mod tasks;

/// What a user's task, node or process has failed with.
type Cause = Box<dyn std::error::Error + Send + Sync>;
