//! The forms of an exchange. [`offer`](super::offer) has the protocol.

use std::fmt;
use std::panic::{Location, RefUnwindSafe, UnwindSafe};
use std::time::{Duration, Instant};

use super::offer::{Board, Posted};
use super::{ExchangeError, TryExchangeError};
use crate::base::shim::const_fn;
use crate::observe::trace::Stamp;
use crate::wait::{Caller, Site, What};
use crate::{WaitError, wait};

/// A place where callers pair up, and each leaves with the other's value.
///
/// Either both get the other's value or neither does. A partner that comes just as a wait fails
/// makes it a success. It works between tasks, futures and plain threads, and on one worker.
///
/// # Progress
///
/// An exchange waits for a partner, through the scheduler. Pairing up and withdrawing are lock-free.
/// The wake-up takes a short lock that only the two partners share, so a stalled thread can hold up
/// its partner and nobody else.
///
/// ```
/// let exchanger = workspan::lockfree::Exchanger::new();
/// let swapped = workspan::join(|| exchanger.exchange("full"), || exchanger.exchange("empty"));
/// assert_eq!(swapped, (Ok("empty"), Ok("full")));
/// assert_eq!(exchanger.try_exchange("alone").unwrap_err().into_inner(), "alone");
/// ```
pub struct Exchanger<T>(Board<(T, Stamp)>);

impl<T> UnwindSafe for Exchanger<T> {}
impl<T> RefUnwindSafe for Exchanger<T> {}

impl<T> Exchanger<T> {
    const_fn! {
        /// An exchanger at which nobody waits.
        pub fn new() -> Self {
            Self(Board::new())
        }
    }

    /// Blocks until a partner comes, and returns its value.
    ///
    /// # Errors
    ///
    /// Hands `value` back if the caller is cancelled, or no spare thread can be had.
    #[track_caller]
    pub fn exchange(&self, value: T) -> Result<T, ExchangeError<T>> {
        self.block_until(value, None)
    }

    /// Blocks until a partner comes, for at most `timeout`.
    ///
    /// # Errors
    ///
    /// Hands `value` back with [`WaitError::TimedOut`], or as for [`exchange`](Self::exchange).
    #[track_caller]
    pub fn exchange_timeout(&self, value: T, timeout: Duration) -> Result<T, ExchangeError<T>> {
        self.block_until(value, wait::deadline_in(timeout))
    }

    /// Swaps with a partner that is already waiting. Two calls of this never meet each other.
    ///
    /// # Errors
    ///
    /// Hands `value` back if nobody is waiting.
    pub fn try_exchange(&self, value: T) -> Result<T, TryExchangeError<T>> {
        self.0
            .try_swap((value, Stamp::now()))
            .map(received)
            .map_err(|(value, _)| TryExchangeError(value))
    }

    /// The async form of [`exchange`](Self::exchange). It offers the value when first polled.
    ///
    /// Dropping the future drops the value that it holds: its own, or the partner's if one has
    /// come. To give up without losing either, use
    /// [`exchange_timeout_async`](Self::exchange_timeout_async) or cancel the task.
    #[track_caller]
    pub fn exchange_async(&self, value: T) -> impl Future<Output = Result<T, ExchangeError<T>>> {
        self.suspend_until(Location::caller(), value, None)
    }

    /// The async form of [`exchange_timeout`](Self::exchange_timeout). The time counts from this
    /// call.
    #[track_caller]
    pub fn exchange_timeout_async(
        &self,
        value: T,
        timeout: Duration,
    ) -> impl Future<Output = Result<T, ExchangeError<T>>> {
        self.suspend_until(Location::caller(), value, wait::deadline_in(timeout))
    }

    #[track_caller]
    fn block_until(&self, value: T, deadline: Option<Instant>) -> Result<T, ExchangeError<T>> {
        let site = Site::here(What::EXCHANGE);
        self.0
            .swap_or_post((value, Stamp::now()))
            .map(received)
            .or_else(|mut posted| {
                let waited = wait::block(site, deadline, |waker| posted.poll(waker));
                conclude(posted, waited)
            })
    }

    async fn suspend_until(
        &self,
        at: Caller,
        value: T,
        deadline: Option<Instant>,
    ) -> Result<T, ExchangeError<T>> {
        if let Err(reason) = wait::budget().await {
            return Err(ExchangeError { value, reason });
        }
        let mut posted = match self.0.swap_or_post((value, Stamp::now())) {
            Ok(theirs) => return Ok(received(theirs)),
            Err(posted) => posted,
        };
        let waited =
            wait::suspend_until(What::EXCHANGE.at(at), deadline, |waker| posted.poll(waker)).await;
        conclude(posted, waited)
    }
}

fn conclude<T>(
    posted: Posted<'_, (T, Stamp)>,
    waited: Result<(), WaitError>,
) -> Result<T, ExchangeError<T>> {
    posted
        .close()
        .map(received)
        .map_err(|(value, _)| ExchangeError {
            value,
            reason: waited.expect_err("a wait succeeds only when a partner has come"),
        })
}

#[inline]
fn received<T>((value, stamp): (T, Stamp)) -> T {
    stamp.follow();
    value
}

impl<T> Default for Exchanger<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Exchanger<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exchanger").finish_non_exhaustive()
    }
}
