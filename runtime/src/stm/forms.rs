//! The blocking, timed, non-waiting and async ways to run a transaction.

use std::future::poll_fn;
use std::panic::Location;
use std::time::{Duration, Instant};

use super::attempts::Attempts;
use super::error::{Abort, TxResult, WouldWait};
use super::transaction::Transaction;
use crate::base::shim;
use crate::scheduler::pool::error::WaitError;
use crate::wait::{self, Site, What};

/// Runs `body` as one indivisible step, as often as it takes to commit, and returns its result.
///
/// It blocks while `body` [retries](Transaction::retry), and while a transaction that has failed
/// many times has reserved a variable that `body` writes. `body` must not wait for another
/// transaction. Whatever it returns in `Ok` commits; to fail, use [`atomically_fallible`].
///
/// # Errors
///
/// [`WaitError::Abandoned`] if `body` retries without having read a variable. Like any blocking
/// wait, it also fails when the caller is cancelled or no spare thread can be had. An error means
/// that nothing was committed.
///
/// # Panics
///
/// If `body` does, which commits nothing, or if it is called in the closure of another transaction.
///
/// ```
/// use workspan::stm::{TVar, atomically};
///
/// let total = TVar::new(0);
/// workspan::parallel_for(0..100, workspan::Schedule::Auto, |i| {
///     atomically(|tx| tx.modify(&total, |total| total + i)).unwrap();
/// });
/// assert_eq!(total.get(), 4950);
/// ```
#[inline]
#[track_caller]
pub fn atomically<T>(body: impl FnMut(&mut Transaction) -> TxResult<T>) -> Result<T, WaitError> {
    atomically_until(None, body)
}

/// Like [`atomically`], for a `body` that can [fail](super::abort), which commits nothing.
///
/// It is short for `atomically(|tx| tx.nested(&mut body))`, and the other forms take errors that way.
///
/// # Errors
///
/// The inner error is that of `body`, and the outer one is as for [`atomically`].
///
/// ```
/// use workspan::stm::{TVar, abort, atomically_fallible};
///
/// let balance = TVar::new(10);
/// let outcome = atomically_fallible(|tx| {
///     tx.modify(&balance, |balance| balance - 25)?;
///     if tx.read(&balance)? < 0 { abort("overdrawn") } else { Ok(()) }
/// });
/// assert_eq!((outcome, balance.get()), (Ok(Err("overdrawn")), 10));
/// ```
#[track_caller]
pub fn atomically_fallible<T, E>(
    mut body: impl FnMut(&mut Transaction) -> Result<T, Abort<E>>,
) -> Result<Result<T, E>, WaitError> {
    atomically(|transaction| transaction.nested(&mut body))
}

/// Like [`atomically`], but does not wait beyond `timeout`. A running attempt is not cut short.
///
/// # Errors
///
/// [`WaitError::TimedOut`], or as for [`atomically`].
#[track_caller]
pub fn atomically_timeout<T>(
    timeout: Duration,
    body: impl FnMut(&mut Transaction) -> TxResult<T>,
) -> Result<T, WaitError> {
    atomically_until(wait::deadline_in(timeout), body)
}

#[inline]
#[track_caller]
fn atomically_until<T>(
    deadline: Option<Instant>,
    mut body: impl FnMut(&mut Transaction) -> TxResult<T>,
) -> Result<T, WaitError> {
    let mut attempts = Attempts::new();
    loop {
        wait::spend_budget()?;
        let mut watch = match attempts.run(&mut body) {
            Ok(value) => return Ok(value),
            Err(watch) if watch.is_empty() => return Err(WaitError::Abandoned),
            Err(watch) => watch,
        };
        // `block` does not look at the time if the variables have changed already.
        if deadline.is_some_and(|deadline| shim::now() >= deadline) {
            return Err(WaitError::TimedOut);
        }
        wait::block(Site::here(What::RETRY), deadline, |waker| watch.poll(waker))?;
    }
}

/// Like [`atomically`], but never waits. It does run `body` again after a conflict.
///
/// # Errors
///
/// If `body` retries, or writes a variable that another transaction has reserved.
pub fn try_atomically<T>(
    mut body: impl FnMut(&mut Transaction) -> TxResult<T>,
) -> Result<T, WouldWait> {
    Attempts::new().run(&mut body).map_err(|_| WouldWait)
}

/// The async form of [`atomically`]. It commits in the poll that completes it, so a future that is
/// dropped earlier has committed nothing.
#[track_caller]
pub fn atomically_async<T>(
    mut body: impl FnMut(&mut Transaction) -> TxResult<T>,
) -> impl Future<Output = Result<T, WaitError>> {
    let at = Location::caller();
    async move {
        let mut attempts = Attempts::new();
        loop {
            poll_fn(|context| wait::poll_budget(context.waker())).await?;
            let mut watch = match attempts.run(&mut body) {
                Ok(value) => return Ok(value),
                Err(watch) if watch.is_empty() => return Err(WaitError::Abandoned),
                Err(watch) => watch,
            };
            wait::suspend(What::RETRY.at(at), |waker| watch.poll(waker).map(Ok)).await?;
        }
    }
}
