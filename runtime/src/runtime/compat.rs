//! What workspan's `rayon-core` and places need. It is no part of the public interface.

use std::any::Any;
use std::io;
use std::sync::Arc;

use super::{Builder, Handle, Runtime};
use crate::scheduler::pool::current;

/// The workers of the calling code's runtime, if it is in one.
#[inline]
pub fn workers() -> Option<usize> {
    current::with_attached(|worker| Some(worker?.pool().workers()))
}

/// Whether the calling thread has work that another could take.
pub fn has_pending_work() -> bool {
    current::with_attached(|worker| {
        worker.is_some_and(|it| it.seat().has_work() || it.forks().has_private())
    })
}

/// Gives `code` the one value that the calling code's runtime, or else the global one, keeps for
/// another crate.
///
/// # Panics
///
/// If that has another type.
#[inline]
pub fn with_extension<T: Any + Send + Sync, R>(
    make: impl FnOnce() -> T,
    code: impl FnOnce(&T) -> R,
) -> R {
    current::with_pool(|pool| {
        let value = pool.extension.get_or_init(|| Box::new(make()));
        code(value.downcast_ref().expect("a runtime has one extension"))
    })
}

/// Whether the calling code is in this runtime.
pub fn is_inside(runtime: &Handle) -> bool {
    current::with_attached(|worker| {
        worker.is_some_and(|it| std::ptr::eq(it.pool(), &*runtime.pool))
    })
}

/// Has `spawner` start each worker and spare thread, from its number and its work.
pub fn with_spawner(
    mut builder: Builder,
    spawner: impl Fn(usize, Box<dyn FnOnce() + Send>) -> io::Result<()> + Send + Sync + 'static,
) -> Builder {
    builder.0.spawner = Some(Arc::new(spawner));
    builder
}

/// Cancels the runtime's tasks, and leaves its threads to end by themselves.
pub fn shut_down_in_background(mut runtime: Runtime) {
    runtime.joins_on_drop = false;
    if !crate::base::fork::has_lost_threads() {
        runtime.handle.pool.begin_shutdown();
    }
}

/// Calls `spawn`, whose tasks get none of the calling code's task-locals and not its span.
pub fn without_context<R>(spawn: impl FnOnce() -> R) -> R {
    crate::scheduler::pool::task::context::withhold(spawn)
}
