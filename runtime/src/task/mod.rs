//! Tasks: `finish` scopes, spawned tasks, IVars, and the waits that go with them.

mod bridge;
mod finish;
mod group;
mod ivar;
mod ivar_writer;
mod local;
#[cfg(all(test, workspan_loom))]
mod models;
mod offload;
mod several;
mod spawn;
mod time;
mod token;
mod try_finish;

pub(crate) use bridge::block_on_at;
pub use bridge::{block_on, blocking, yield_now_async};
pub use finish::{Scope, finish};
pub use group::TaskGroup;
pub(crate) use ivar::Reader;
pub use ivar::{IVar, PutError};
pub use ivar_writer::IVarWriter;
pub use local::LocalKey;
pub use offload::blocking_async;
pub use several::{wait_all, wait_all_async, wait_any, wait_any_async};
pub use spawn::{Task, TaskError, spawn, spawn_async};
pub use time::{TimeoutError, sleep, sleep_async, timeout, timeout_async};
pub use token::CancelToken;
pub use try_finish::{TryScope, try_finish};
