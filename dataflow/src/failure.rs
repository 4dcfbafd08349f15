//! Running the nodes of a stream graph, or the processes of a network, up to their first failure.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll};

use workspan::sync::Mutex;

/// Tells the runtime of a panic that has become an error.
struct Panicked;

/// Polls each runner as a task until all have ended. The first error cancels the others.
///
/// An error that `is_panic` does so as a panic, which also ends the scopes that the other runners
/// have opened, whatever those wait for.
pub(crate) fn run_all<R: Send, E: Send>(
    runners: &mut [R],
    poll: impl Fn(&mut R, &mut Context<'_>) -> Poll<Result<(), E>> + Sync,
    is_panic: fn(&E) -> bool,
) -> Result<(), E> {
    let (first, has_panicked, poll) = (Mutex::new(None), AtomicBool::new(false), &poll);
    let fail = &|scope: &workspan::Scope<'_, '_>, error| {
        // A second panic would go to the panic handler.
        let unwinds = is_panic(&error) && !has_panicked.swap(true, Relaxed);
        first.lock().get_or_insert(error);
        if unwinds {
            resume_unwind(Box::new(Panicked));
        }
        scope.cancel();
    };
    let run = || {
        workspan::finish(|scope| {
            for runner in runners {
                scope.spawn_async(poll_fn(move |context| {
                    poll(runner, context).map(|ended| ended.unwrap_or_else(|it| fail(scope, it)))
                }));
            }
        });
    };
    match catch_unwind(AssertUnwindSafe(run)) {
        Err(payload) if !payload.is::<Panicked>() => resume_unwind(payload),
        _ => first.into_inner().map_or(Ok(()), Err),
    }
}
