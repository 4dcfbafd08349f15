//! Work as data. Nothing here knows who runs it.

pub(crate) mod forks;
pub(crate) mod queue;
pub(crate) mod thieves;
