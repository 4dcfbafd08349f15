//! Cancellation from outside.

use std::fmt;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Poll, Wake, Waker, ready};
use std::time::Duration;

use super::IVar;
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::tree::cancel::cancel;
use crate::scheduler::tree::node::Node;

/// A node that a wake-up cancels.
pub(super) struct Tripwire(pub(super) Node);

impl Wake for Tripwire {
    fn wake(self: Arc<Self>) {
        cancel(&self.0);
    }
}

/// A request to stop, which any thread can make. Clones share it.
///
/// To stop on a signal, cancel the token from the thread or task that your signal library notifies.
/// [`cancel`](Self::cancel) takes locks, so it must not be called inside a signal handler itself.
///
/// ```
/// use workspan::{CancelToken, IVar, WaitError};
///
/// let token = CancelToken::new();
/// let other = token.clone();
/// std::thread::spawn(move || other.cancel());
/// assert_eq!(token.run(|| IVar::<u8>::new().get().copied()), Err(WaitError::Cancelled));
/// ```
#[derive(Clone, Default)]
pub struct CancelToken(Arc<IVar<()>>);

impl CancelToken {
    /// A token that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Cancels all code that runs under the token, now or later. A second call does nothing.
    pub fn cancel(&self) {
        _ = self.0.put(());
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.try_get().is_some()
    }

    /// Runs `code` under the token. Once that is cancelled, the waits of `code` and of its forks, loops
    /// and `finish`es fail, and [`is_cancelled`](crate::is_cancelled) is true there. To have those
    /// constructs stop early as well, use [`interruptible`](crate::interruptible) inside.
    pub fn run<R>(&self, code: impl FnOnce() -> R) -> R {
        current::with_worker(|worker| {
            let tripwire = Arc::new(Tripwire(worker.child_node()));
            let (waker, mut reader) = (Waker::from(tripwire.clone()), self.0.reader());
            if reader.poll(&waker).is_some() {
                waker.wake();
            }
            worker.under_child(&tripwire.0, code)
        })
    }

    /// Runs a future until it ends or the token is cancelled, and then drops it. It works on any
    /// executor. A loop or blocking wait in the future belongs in [`run`](Self::run).
    ///
    /// # Errors
    ///
    /// [`WaitError::Cancelled`] if the token is cancelled first, or the calling code is.
    #[track_caller]
    pub fn run_async<F: IntoFuture>(
        &self,
        future: F,
    ) -> impl Future<Output = Result<F::Output, WaitError>> {
        let mut cancelled = self.0.get_async();
        async move {
            let mut future = pin!(future.into_future());
            poll_fn(|task| {
                if !self.is_cancelled()
                    && let Poll::Ready(output) = future.as_mut().poll(task)
                {
                    return Poll::Ready(Ok(output));
                }
                ready!(pin!(&mut cancelled).poll(task))?;
                Poll::Ready(Err(WaitError::Cancelled))
            })
            .await
        }
    }

    /// Blocks until the token is cancelled.
    ///
    /// # Errors
    ///
    /// If the wait fails, as when the calling code is cancelled by something else.
    #[track_caller]
    pub fn wait(&self) -> Result<(), WaitError> {
        self.0.get().copied()
    }

    /// Like [`wait`](Self::wait), for at most `timeout`.
    #[track_caller]
    pub fn wait_timeout(&self, timeout: Duration) -> Result<(), WaitError> {
        self.0.get_timeout(timeout).copied()
    }

    /// The async form of [`wait`](Self::wait).
    #[track_caller]
    pub fn wait_async(&self) -> impl Future<Output = Result<(), WaitError>> {
        let cancelled = self.0.get_async();
        async { cancelled.await.copied() }
    }
}

impl fmt::Debug for CancelToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CancelToken")
            .field("is_cancelled", &self.is_cancelled())
            .finish()
    }
}
