//! Crossing between blocking code, futures and foreign waits.

use std::future::poll_fn;
use std::panic::Location;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Poll, Wake, Waker};

use crate::base::parker::Parker;
use crate::base::shim::atomic::AtomicBool;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::observe::stuck::Note;
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::pool::task::failure::is_cancelled;
use crate::scheduler::pool::task::poller::{Poller, Refusal};
use crate::wait::block::{call_out, park_until, prepare_to_wait};
use crate::wait::{self, What};

/// The waker of one `block_on`. It has a flag of its own because the future may itself block, and
/// that wait would use up a bare unpark.
struct Signal {
    is_woken: AtomicBool,
    thread: &'static Parker,
}

impl Signal {
    fn take(&self) -> bool {
        // Acquire pairs with the swap in `wake_by_ref`.
        self.is_woken.load(Relaxed) && self.is_woken.swap(false, Acquire)
    }
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        // Release pairs with `take`.
        self.is_woken.swap(true, Release);
        self.thread.unpark();
    }
}

/// Runs a future on the calling thread until it is ready.
///
/// It may be called anywhere, also in a task or in another future. While the future is pending,
/// a worker gives its slot to a spare thread. If it cannot, or the caller is cancelled, the
/// workspan wait inside the future fails.
///
/// ```
/// assert_eq!(workspan::block_on(async { 6 * 7 }), 42);
/// ```
#[track_caller]
pub fn block_on<F: IntoFuture>(future: F) -> F::Output {
    let at = Location::caller();
    current::with_io(|| block_on_at(at, future))
}

pub(crate) fn block_on_at<F: IntoFuture>(at: &'static Location<'static>, future: F) -> F::Output {
    let signal = Arc::new(Signal {
        is_woken: AtomicBool::new(false),
        thread: Parker::current(),
    });
    let waker = Waker::from(signal.clone());
    let mut future = pin!(future.into_future());
    let (poller, note) = (Poller::default(), Note::default());
    let mut failure = None;
    loop {
        // A deadlock fails one wait. After any other failure, those of the future cannot block.
        let has_been_told = is_cancelled()
            || failure
                .as_ref()
                .is_some_and(|it| !matches!(it, WaitError::Deadlock(_)));
        let refusal = failure.take().map(|error| Refusal::new(error, &note));
        note.clear();
        let polled = poller.poll(&waker, &note, refusal.as_ref(), |context| {
            future.as_mut().poll(context)
        });
        if let Poll::Ready(output) = polled {
            return output;
        }
        let site = match note.get() {
            // A `Task` or the like knows only the line that polls it.
            Some(site) if site.at.file() == file!() => site.what.at(at),
            site => site.unwrap_or(What::FOREIGN.at(at)),
        };
        if signal.take() {
            // The future has yielded.
            prepare_to_wait();
        } else if has_been_told {
            // It waits for something foreign, which only its waker can end.
            park_until(site, || signal.take());
        } else {
            failure = wait::block(site, None, |_| signal.take().then_some(())).err();
        }
    }
}

/// Runs a call that waits outside workspan, such as for a file, a socket or a `std` channel.
///
/// The call runs on this thread, while a spare thread keeps its slot busy.
///
/// # Errors
///
/// Without running `call`, if no spare thread can be had: [`WaitError::ThreadLimit`] or
/// [`WaitError::ThreadRefused`].
///
/// ```
/// let (sender, receiver) = std::sync::mpsc::channel();
/// let (received, _) = workspan::join(
///     move || workspan::blocking(|| receiver.recv()),
///     move || sender.send(7),
/// );
/// assert_eq!(received?, Ok(7));
/// # Ok::<(), workspan::WaitError>(())
/// ```
#[track_caller]
pub fn blocking<T>(call: impl FnOnce() -> T) -> Result<T, WaitError> {
    call_out(Location::caller(), |left| left.map(|()| call()))
}

/// Puts the calling future behind the other ready tasks.
///
/// ```
/// workspan::block_on(workspan::yield_now_async());
/// ```
pub async fn yield_now_async() {
    let mut has_yielded = false;
    poll_fn(|context| {
        if std::mem::replace(&mut has_yielded, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}
