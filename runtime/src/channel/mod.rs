//! Channels between tasks, threads and other executors, with CSP's external choice.
//!
//! The names are crossbeam-channel's. Each end has a blocking, an async, a timed and a non-waiting
//! form of its operation, and [`select!`](crate::select) waits for the first of several.
//!
//! ```
//! let (sender, receiver) = workspan::channel::bounded(0);
//! workspan::finish(|scope| {
//!     scope.spawn_async(async move {
//!         for number in 1..=3 {
//!             sender.send_async(number).await.unwrap();
//!         }
//!     });
//!     assert_eq!(receiver.iter().sum::<u32>(), 6);
//! });
//! ```
//!
//! A channel is *closed* when all senders or all receivers are gone, or by `close`. Sends then
//! fail and hand their value back, and receivers drain what was queued.
//!
//! An operation that has to wait is a cancellation point. One that need not wait succeeds even in
//! cancelled code, until about a thousand of them have followed each other.

mod error;
mod flavor;
mod iter;
mod letterbox;
mod oneshot;
mod receiver;
mod receiving;
mod select;
mod sender;
mod sending;

#[cfg(all(test, workspan_loom))]
mod models;

use std::time::{Duration, Instant};

pub use error::{
    ReadyTimeoutError, RecvError, RecvTimeoutError, SelectTimeoutError, SendError,
    SendTimeoutError, TryReadyError, TryRecvError, TrySelectError, TrySendError,
};
use flavor::{Buffered, Clock, Rendezvous, Shared, Sink, Source};
pub use iter::{IntoIter, Iter, RecvStream, TryIter};
pub use oneshot::{OneshotReceiver, OneshotSender, oneshot};
pub use receiver::Receiver;
pub use receiving::RecvFuture;
#[doc(hidden)]
pub use select::expansion as __select;
pub use select::{Select, SelectedOperation};
pub use sender::Sender;
pub use sending::{SendFuture, SendSink};

use crate::wait::deadline_in;
pub use crate::{select, select_async, select_biased, select_biased_async};

/// A channel that holds at most `capacity` messages.
///
/// With a capacity of zero it is a rendezvous: a send waits for its receive. A large capacity costs
/// memory only as it is used.
///
/// ```
/// let (sender, receiver) = workspan::channel::bounded(1);
/// sender.send(1)?;
/// assert!(sender.try_send(2).is_err());
/// assert_eq!(receiver.recv()?, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    if capacity > 0 {
        return buffered(Some(capacity));
    }
    let channel = Shared::new(Rendezvous::new());
    (
        Sender(Sink::Rendezvous(channel.clone())),
        Receiver(Source::Rendezvous(channel)),
    )
}

/// A channel whose sends never wait. Its memory goes back as it drains.
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    buffered(None)
}

fn buffered<T>(capacity: Option<usize>) -> (Sender<T>, Receiver<T>) {
    let channel = Shared::new(Buffered::new(capacity));
    (
        Sender(Sink::Buffered(channel.clone())),
        Receiver(Source::Buffered(channel)),
    )
}

/// A channel that delivers one message after `duration`: the time at which it was due. It is never
/// closed.
///
/// ```
/// let timer = workspan::channel::after(std::time::Duration::from_millis(1));
/// assert!(timer.recv()? <= std::time::Instant::now());
/// # Ok::<(), workspan::channel::RecvError>(())
/// ```
pub fn after(duration: Duration) -> Receiver<Instant> {
    clock(deadline_in(duration), None)
}

/// A channel that delivers one message at `time`; see [`after`].
pub fn at(time: Instant) -> Receiver<Instant> {
    clock(Some(time), None)
}

/// A channel that delivers the time every `period`.
///
/// Ticks keep to their grid, so they do not drift. Of those that nobody was there to receive, only
/// the first is delivered.
pub fn tick(period: Duration) -> Receiver<Instant> {
    clock(deadline_in(period), Some(period))
}

fn clock(due: Option<Instant>, period: Option<Duration>) -> Receiver<Instant> {
    Receiver(Source::Clock(
        Clock::new(due, period),
        std::convert::identity,
    ))
}

/// A channel that never delivers and is never closed, to fill an arm of a select.
pub const fn never<T>() -> Receiver<T> {
    Receiver(Source::Never)
}
