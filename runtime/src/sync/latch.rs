//! A count-down latch.

use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::time::{Duration, Instant};

use super::arbiter::{Arbiter, Rules};
use crate::WaitError;
use crate::base::shim::const_fn;
use crate::observe::trace::{self, Mark};
use crate::wait::{Site, What, deadline_in};

/// A gate that opens for good when it has been counted down to zero.
///
/// ```
/// let loaded = workspan::sync::Latch::new(3);
/// workspan::finish(|scope| {
///     scope.spawn(|_| loaded.wait().unwrap());
///     (0..3).for_each(|_| scope.spawn(|_| loaded.count_down()));
/// });
/// assert!(loaded.try_wait());
/// ```
pub struct Latch {
    count: Arbiter<Count>,
    steps: Mark,
}

struct Count(usize);

impl Rules for Count {
    type Request = ();

    fn admits(&self, (): ()) -> bool {
        self.0 == 0
    }
}

impl Latch {
    const_fn! {
        /// A latch that opens after `count` calls of [`count_down`](Self::count_down).
        pub fn new(count: usize) -> Self {
            Self { count: Arbiter::new(Count(count)), steps: Mark::new() }
        }
    }

    /// Lowers the count by one, unless it is zero. Never waits.
    pub fn count_down(&self) {
        if trace::is_on() && self.count() > 0 {
            self.steps.reach();
        }
        self.count
            .update(|count| count.0 = count.0.saturating_sub(1));
    }

    /// How many calls are still missing.
    pub fn count(&self) -> usize {
        self.count.read(|count| count.0)
    }

    /// Blocks until the latch is open.
    ///
    /// # Errors
    ///
    /// If the wait fails.
    #[track_caller]
    pub fn wait(&self) -> Result<(), WaitError> {
        self.wait_until(None)
    }

    /// Like [`wait`](Self::wait), and fails with [`WaitError::TimedOut`] after `timeout`.
    #[track_caller]
    pub fn wait_timeout(&self, timeout: Duration) -> Result<(), WaitError> {
        self.wait_until(deadline_in(timeout))
    }

    #[track_caller]
    fn wait_until(&self, deadline: Option<Instant>) -> Result<(), WaitError> {
        self.count.wait(Site::here(What::LATCH), (), deadline)?;
        self.steps.follow();
        Ok(())
    }

    /// The async form of [`wait`](Self::wait).
    #[track_caller]
    pub fn wait_async(&self) -> impl Future<Output = Result<(), WaitError>> {
        let mut open = self.count.wait_async(Site::here(What::LATCH), ());
        poll_fn(move |context| {
            Pin::new(&mut open)
                .poll(context)
                .map_ok(|()| self.steps.follow())
        })
    }

    /// Whether the latch is open.
    pub fn try_wait(&self) -> bool {
        let is_open = self.count.try_grant(());
        if is_open {
            self.steps.follow();
        }
        is_open
    }
}

impl fmt::Debug for Latch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Latch").field(&self.count()).finish()
    }
}
