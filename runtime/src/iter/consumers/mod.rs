//! The ends of pipelines.

pub(super) mod collect;
mod gather;
mod in_place;
pub(super) mod reduce;
pub(super) mod search;
