//! A wait's side of the timers.

use std::sync::Arc;
use std::task::Waker;
use std::time::Instant;

use crossbeam_utils::CachePadded;

use super::{Key, Shard};
use crate::base::{fork, shim};
use crate::scheduler::pool::current;
use crate::scheduler::pool::error::WaitError;

/// One pending wake-up, which is withdrawn when this is dropped.
#[derive(Default)]
pub(crate) struct Alarm(Option<(Arc<CachePadded<Shard>>, Key)>);

impl Alarm {
    /// Gives `Ok` if the deadline has passed, where `None` is never. Otherwise has `waker` woken
    /// then, in place of any earlier request, and gives nothing unless that fails.
    pub(crate) fn poll(
        &mut self,
        deadline: Option<Instant>,
        waker: &Waker,
    ) -> Option<Result<(), WaitError>> {
        match deadline? {
            deadline if shim::now() >= deadline => Some(Ok(())),
            deadline => self.set(deadline, waker).err().map(Err),
        }
    }

    /// Like `poll`, for a wait that fails when the deadline has passed.
    pub(crate) fn check(
        &mut self,
        deadline: Option<Instant>,
        waker: &Waker,
    ) -> Result<(), WaitError> {
        self.poll(deadline, waker)
            .map_or(Ok(()), |rung| rung.and(Err(WaitError::TimedOut)))
    }

    fn set(&mut self, deadline: Instant, waker: &Waker) -> Result<(), WaitError> {
        fork::check();
        if let Some((shard, key)) = &self.0 {
            let deadline = shard.origin.until(deadline);
            if shard.state.lock().wheel.will_wake(*key, deadline, waker) {
                return Ok(());
            }
        }
        let shard = current::with_attached(|worker| match worker {
            Some(worker) => worker.pool().timers.shard(worker.seat_number()).clone(),
            None => current::global().timers.shard(0).clone(),
        });
        let key = shard.insert(deadline, waker.clone())?;
        *self = Self(Some((shard, key)));
        Ok(())
    }
}

impl Drop for Alarm {
    #[inline]
    fn drop(&mut self) {
        if let Some((shard, key)) = &self.0 {
            shard.remove(*key);
        }
    }
}

impl std::fmt::Debug for Alarm {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let is_set = self.0.is_some();
        f.debug_struct("Alarm").field("is_set", &is_set).finish()
    }
}
