//! The parallel programs. The module that includes this one says which `library` they run on.

pub(crate) mod collections;
pub(crate) mod geometry;
pub(crate) mod graphs;
pub(crate) mod grids;
pub(crate) mod numbers;
pub(crate) mod patterns;
pub(crate) mod searches;
pub(crate) mod text;

use super::library::{join, prelude};
