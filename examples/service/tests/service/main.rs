//! The service, and the features `tokio` and `tracing` that it stands on.

mod http;
mod io;
mod spans;
#[path = "../../../../runtime/src/base/watchdog.rs"]
mod watchdog;
