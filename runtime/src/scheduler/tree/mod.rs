//! What runs under what. Nothing here knows of threads.

pub(crate) mod cancel;
pub(crate) mod node;
pub(crate) mod panic;
