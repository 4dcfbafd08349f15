//! A box that is empty or full.
//!
//! A waiter is granted the sole use of the box, and moves the value itself. So a future that is
//! dropped after its grant has nothing to hand back but that right.

use std::error::Error;
use std::fmt;
use std::time::{Duration, Instant};

use super::arbiter::{Arbiter, Rules};
use crate::WaitError;
use crate::base::shim::const_fn;
use crate::observe::trace::Stamp;
use crate::wait::{self, Site, What, deadline_in};

/// A box for one value: a take waits until it is full, and a put until it is empty.
///
/// Each change wakes one waiter, the one that has waited longest, and nobody overtakes it.
///
/// ```
/// let slot = workspan::sync::MVar::empty();
/// let (taken, ()) = workspan::join(
///     || [(); 3].map(|()| slot.take().unwrap()),
///     || (1..=3).for_each(|number| slot.put(number).unwrap()),
/// );
/// assert_eq!(taken, [1, 2, 3]);
/// ```
pub struct MVar<T>(Arbiter<Content<T>, 2>);

struct Content<T> {
    value: Option<T>,
    is_in_use: bool,
    /// The last put or take, which the next one follows.
    last_use: Stamp,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Take,
    Put,
}

impl<T> Rules for Content<T> {
    type Request = Use;

    const FORMS_CONVOYS: bool = true;

    fn lane(request: Use) -> usize {
        request as usize
    }

    fn admits(&self, request: Use) -> bool {
        !self.is_in_use && self.value.is_some() == (request == Use::Take)
    }

    fn grant(&mut self, _: Use) {
        self.is_in_use = true;
    }

    fn revoke(&mut self, _: Use) {
        self.is_in_use = false;
    }
}

impl<T> Content<T> {
    /// Ends a use.
    fn exchange(&mut self, value: Option<T>) -> Option<T> {
        self.is_in_use = false;
        self.last_use.exchange();
        std::mem::replace(&mut self.value, value)
    }

    fn take(&mut self) -> T {
        self.exchange(None)
            .expect("a take is granted when it is full")
    }
}

impl<T> MVar<T> {
    const_fn! {
        /// A full box.
        pub fn new(value: T) -> Self {
            Self(Arbiter::new(Content { value: Some(value), is_in_use: false, last_use: Stamp::EMPTY }))
        }
    }

    const_fn! {
        /// An empty box.
        pub fn empty() -> Self {
            Self(Arbiter::new(Content { value: None, is_in_use: false, last_use: Stamp::EMPTY }))
        }
    }

    /// Blocks until the box is full, and empties it.
    ///
    /// # Errors
    ///
    /// If the wait fails. It has then taken nothing.
    #[track_caller]
    pub fn take(&self) -> Result<T, WaitError> {
        self.take_until(None)
    }

    /// Like [`take`](Self::take), and fails with [`WaitError::TimedOut`] after `timeout`.
    #[track_caller]
    pub fn take_timeout(&self, timeout: Duration) -> Result<T, WaitError> {
        self.take_until(deadline_in(timeout))
    }

    #[track_caller]
    fn take_until(&self, deadline: Option<Instant>) -> Result<T, WaitError> {
        if let Some(value) = self.try_take() {
            return Ok(value);
        }
        self.0.wait(Site::here(What::TAKE), Use::Take, deadline)?;
        Ok(self.0.update(Content::take))
    }

    /// The async form of [`take`](Self::take).
    #[track_caller]
    pub fn take_async(&self) -> impl Future<Output = Result<T, WaitError>> {
        let site = Site::here(What::TAKE);
        async move {
            wait::budget().await?;
            if let Some(value) = self.try_take() {
                return Ok(value);
            }
            self.0.wait_async(site, Use::Take).await?;
            Ok(self.0.update(Content::take))
        }
    }

    /// Takes the value if there is one that no waiter has a right to.
    pub fn try_take(&self) -> Option<T> {
        self.0.try_update(Use::Take, Content::take)
    }

    /// Blocks until the box is empty, and fills it.
    ///
    /// # Errors
    ///
    /// Hands the value back if the wait fails.
    #[track_caller]
    pub fn put(&self, value: T) -> Result<(), PutWaitError<T>> {
        self.put_until(value, None)
    }

    /// Like [`put`](Self::put), and fails with [`WaitError::TimedOut`] after `timeout`.
    #[track_caller]
    pub fn put_timeout(&self, value: T, timeout: Duration) -> Result<(), PutWaitError<T>> {
        self.put_until(value, deadline_in(timeout))
    }

    #[track_caller]
    fn put_until(&self, value: T, deadline: Option<Instant>) -> Result<(), PutWaitError<T>> {
        match self.try_put(value) {
            Ok(()) => Ok(()),
            Err(value) => self.fill(
                value,
                self.0.wait(Site::here(What::PUT), Use::Put, deadline),
            ),
        }
    }

    /// The async form of [`put`](Self::put). Dropping the future drops the value.
    #[track_caller]
    pub fn put_async(&self, value: T) -> impl Future<Output = Result<(), PutWaitError<T>>> {
        let site = Site::here(What::PUT);
        async move {
            if let Err(error) = wait::budget().await {
                return self.fill(value, Err(error));
            }
            match self.try_put(value) {
                Ok(()) => Ok(()),
                Err(value) => self.fill(value, self.0.wait_async(site, Use::Put).await),
            }
        }
    }

    /// Fills the box if it is empty and no waiter has a right to it.
    ///
    /// # Errors
    ///
    /// Hands the value back otherwise.
    pub fn try_put(&self, value: T) -> Result<(), T> {
        let mut value = Some(value);
        self.0
            .try_update(Use::Put, |content| content.exchange(value.take()));
        value.map_or(Ok(()), Err)
    }

    fn fill(&self, value: T, waited: Result<(), WaitError>) -> Result<(), PutWaitError<T>> {
        match waited {
            Ok(()) => _ = self.0.update(|content| content.exchange(Some(value))),
            Err(cause) => return Err(PutWaitError { value, cause }),
        }
        Ok(())
    }

    /// Blocks until the box is full, and lets `change` work on the value while all others wait.
    /// The value stays in the box, even if `change` panics. Fails as [`take`](Self::take) does.
    #[track_caller]
    pub fn modify<R>(&self, change: impl FnOnce(&mut T) -> R) -> Result<R, WaitError> {
        self.0.wait(Site::here(What::TAKE), Use::Take, None)?;
        Ok(self.lend(change))
    }

    /// Like [`modify`](Self::modify), and fails with [`WaitError::TimedOut`] after `timeout`.
    #[track_caller]
    pub fn modify_timeout<R>(
        &self,
        timeout: Duration,
        change: impl FnOnce(&mut T) -> R,
    ) -> Result<R, WaitError> {
        let site = Site::here(What::TAKE);
        self.0.wait(site, Use::Take, deadline_in(timeout))?;
        Ok(self.lend(change))
    }

    /// Lets `change` work on the value if there is one that no waiter has a right to.
    pub fn try_modify<R>(&self, change: impl FnOnce(&mut T) -> R) -> Option<R> {
        self.0.try_grant(Use::Take).then(|| self.lend(change))
    }

    /// The async form of [`modify`](Self::modify).
    #[track_caller]
    pub fn modify_async<R>(
        &self,
        change: impl FnOnce(&mut T) -> R,
    ) -> impl Future<Output = Result<R, WaitError>> {
        let site = Site::here(What::TAKE);
        async move {
            self.0.wait_async(site, Use::Take).await?;
            Ok(self.lend(change))
        }
    }

    fn lend<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        struct Loan<'a, T>(&'a MVar<T>, Option<T>);

        impl<T> Drop for Loan<'_, T> {
            fn drop(&mut self) {
                self.0.0.update(|content| content.exchange(self.1.take()));
            }
        }

        let value = self.0.update_quietly(|content| {
            content.last_use.follow();
            content.value.take()
        });
        let mut loan = Loan(self, value);
        change(loan.1.as_mut().expect("a take is granted when it is full"))
    }

    /// The value, if the box is full.
    pub fn into_inner(self) -> Option<T> {
        self.0.into_rules().value
    }
}

impl<T> Default for MVar<T> {
    /// An empty box.
    fn default() -> Self {
        Self::empty()
    }
}

impl<T> fmt::Debug for MVar<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MVar").finish_non_exhaustive()
    }
}

/// The value of a put whose wait failed.
#[derive(Clone, PartialEq, Eq)]
pub struct PutWaitError<T> {
    value: T,
    cause: WaitError,
}

impl<T> PutWaitError<T> {
    /// The value that was not put.
    pub fn into_inner(self) -> T {
        self.value
    }

    /// Why the wait failed.
    pub fn interruption(&self) -> &WaitError {
        &self.cause
    }
}

impl<T> fmt::Debug for PutWaitError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("PutWaitError").field(&self.cause).finish()
    }
}

impl<T> fmt::Display for PutWaitError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the value was not put: {}", self.cause)
    }
}

impl<T> Error for PutWaitError<T> {}
