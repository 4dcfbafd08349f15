//! Work and span, and who waits for what. The scheduler reaches this only through [`hooks`].

pub(crate) mod hooks;
pub(crate) mod stuck;
pub(crate) mod trace;
