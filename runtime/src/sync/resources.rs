//! A pool of resources that grants only safe requests.

use std::error::Error;
use std::fmt;
use std::time::{Duration, Instant};

use super::arbiter::{Arbiter, Rules};
use super::bank::{Bank, excess};
use crate::WaitError;
use crate::wait::{Site, What, deadline_in};

/// Units of `KINDS` kinds of resource, which tasks take bit by bit and cannot deadlock on.
///
/// Each task first states the most that it will hold. A request then waits, even if the units are
/// free, until granting it leaves a way for all to finish. A safe request passes unsafe ones, since
/// they may depend on it, so a large one can wait for as long as small ones keep coming. A
/// release that could serve a waiter tests the queued requests one by one.
///
/// ```
/// let [printers, scanners] = [1, 1];
/// let pool = workspan::sync::ResourcePool::new([printers, scanners]);
/// let (mut first, mut second) = (pool.claim([1, 1])?, pool.claim([1, 1])?);
/// first.acquire([1, 0])?;
/// assert!(second.try_acquire([0, 1]).is_err()); // Each would then wait for the other.
/// first.acquire([0, 1])?;
/// drop(first);
/// second.acquire([1, 1])?;
/// # Ok::<(), workspan::sync::ResourceError>(())
/// ```
pub struct ResourcePool<const KINDS: usize> {
    bank: Arbiter<Bank<KINDS>>,
    total: [usize; KINDS],
}

impl<const KINDS: usize> ResourcePool<KINDS> {
    /// A pool with so many units of each kind.
    pub fn new(total: [usize; KINDS]) -> Self {
        let bank = Arbiter::new(Bank::new(total));
        Self { bank, total }
    }

    /// States the most of each kind that the caller will hold at once. Never waits.
    ///
    /// # Errors
    ///
    /// If that is more than the pool has.
    pub fn claim(&self, most: [usize; KINDS]) -> Result<Claim<'_, KINDS>, ResourceError> {
        if let Some(kind) = excess(most, self.total) {
            return Err(ResourceError::ExceedsPool { kind });
        }
        let id = self.bank.update_quietly(|bank| bank.open(most));
        Ok(Claim { pool: self, id })
    }

    /// How many units of each kind nobody holds.
    pub fn available(&self) -> [usize; KINDS] {
        self.bank.read(Bank::free)
    }
}

/// A right to units of a [`ResourcePool`]. Dropping it gives back all that it holds.
#[derive(Debug)]
pub struct Claim<'a, const KINDS: usize> {
    pool: &'a ResourcePool<KINDS>,
    id: u64,
}

impl<const KINDS: usize> Claim<'_, KINDS> {
    /// Blocks until it is safe to take `units` more, and takes them.
    ///
    /// # Errors
    ///
    /// If that would pass the claim, or the wait fails. It has then taken nothing.
    #[track_caller]
    pub fn acquire(&mut self, units: [usize; KINDS]) -> Result<(), ResourceError> {
        self.acquire_until(units, None)
    }

    /// Like [`acquire`](Self::acquire), for at most `timeout`.
    #[track_caller]
    pub fn acquire_timeout(
        &mut self,
        units: [usize; KINDS],
        timeout: Duration,
    ) -> Result<(), ResourceError> {
        self.acquire_until(units, deadline_in(timeout))
    }

    #[track_caller]
    fn acquire_until(
        &mut self,
        units: [usize; KINDS],
        deadline: Option<Instant>,
    ) -> Result<(), ResourceError> {
        Ok(self
            .pool
            .bank
            .wait(Site::here(What::RESOURCES), self.request(units)?, deadline)?)
    }

    /// The async form of [`acquire`](Self::acquire).
    #[track_caller]
    pub fn acquire_async(
        &mut self,
        units: [usize; KINDS],
    ) -> impl Future<Output = Result<(), ResourceError>> {
        let site = Site::here(What::RESOURCES);
        async move {
            Ok(self
                .pool
                .bank
                .wait_async(site, self.request(units)?)
                .await?)
        }
    }

    /// Like [`acquire`](Self::acquire), and fails with [`ResourceError::WouldWait`] if it would.
    pub fn try_acquire(&mut self, units: [usize; KINDS]) -> Result<(), ResourceError> {
        let is_granted = self.pool.bank.try_grant(self.request(units)?);
        is_granted.then_some(()).ok_or(ResourceError::WouldWait)
    }

    /// Gives `units` back. The claim may ask for them again.
    ///
    /// # Errors
    ///
    /// If it does not hold that many. It has then given nothing back.
    pub fn release(&mut self, units: [usize; KINDS]) -> Result<(), ResourceError> {
        if let Some(kind) = excess(units, self.held()) {
            return Err(ResourceError::NotHeld { kind });
        }
        self.pool.bank.update(|bank| bank.revoke((self.id, units)));
        Ok(())
    }

    /// How many units of each kind this claim holds.
    pub fn held(&self) -> [usize; KINDS] {
        self.pool.bank.read(|bank| bank.account(self.id).held)
    }

    fn request(&self, units: [usize; KINDS]) -> Result<(u64, [usize; KINDS]), ResourceError> {
        let need = self.pool.bank.read(|bank| bank.account(self.id).need);
        match excess(units, need) {
            Some(kind) => Err(ResourceError::ExceedsClaim { kind }),
            None => Ok((self.id, units)),
        }
    }
}

impl<const KINDS: usize> Drop for Claim<'_, KINDS> {
    fn drop(&mut self) {
        self.pool.bank.update(|bank| bank.close(self.id));
    }
}

impl<const KINDS: usize> fmt::Debug for ResourcePool<KINDS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "ResourcePool({:?} of {:?})",
            self.available(),
            self.total
        )
    }
}

/// Why a [`ResourcePool`] refused. A `kind` is an index into the array of units.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResourceError {
    /// The claim is for more than the pool has.
    #[non_exhaustive]
    ExceedsPool {
        /// The first such kind.
        kind: usize,
    },
    /// The request would take a claim past the most that it stated.
    #[non_exhaustive]
    ExceedsClaim {
        /// The first such kind.
        kind: usize,
    },
    /// The release is of more than the claim holds.
    #[non_exhaustive]
    NotHeld {
        /// The first such kind.
        kind: usize,
    },
    /// The units are taken, or granting them now could lead to a deadlock.
    WouldWait,
    /// The wait failed.
    Interrupted(WaitError),
}

impl From<WaitError> for ResourceError {
    fn from(cause: WaitError) -> Self {
        Self::Interrupted(cause)
    }
}

impl fmt::Display for ResourceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ExceedsPool { kind } => {
                write!(
                    f,
                    "the claim is for more of resource {kind} than the pool has"
                )
            }
            Self::ExceedsClaim { kind } => {
                write!(
                    f,
                    "the request is for more of resource {kind} than was claimed"
                )
            }
            Self::NotHeld { kind } => {
                write!(f, "the release is of more of resource {kind} than is held")
            }
            Self::WouldWait => f.write_str("the resources cannot safely be granted now"),
            Self::Interrupted(cause) => write!(f, "the resources were not granted: {cause}"),
        }
    }
}

impl Error for ResourceError {}
