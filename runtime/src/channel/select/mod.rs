//! External choice: waiting for the first of several operations, and doing only that one.

mod arms;
mod builder;
mod engine;
pub mod expansion;
mod macros;
mod ready;

pub use builder::{Select, SelectedOperation};
