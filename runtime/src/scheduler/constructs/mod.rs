//! What the models build on a pool.

pub(crate) mod join;
pub(crate) mod offer;
