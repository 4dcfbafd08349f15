//! Holding a fast sender back.
//!
//! A sender spends credit on each message, and gets it back when the receiver *starts* on that.
//! Waiting for the end could deadlock, since a task may call back. Each exported actor has a *lane*
//! of its own, so that a full mailbox holds up nothing else.

use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;
use workspan::__shim::Lock;
use workspan::__shim::atomic::{AtomicUsize, Ordering::Relaxed};
use workspan::sync::Semaphore;

use super::{Frame, Station};
use crate::codec::Payload;
use crate::{Error, ErrorKind, Place};

/// The bytes that may be on their way from one place to another in one lane.
const WINDOW: usize = 256 << 10;
/// What a message costs its receiver beside its payload.
const OVERHEAD: usize = 128;
/// With this many threads held back, the tasks that start in their place would only join them.
/// That happens when each task spawns several more, and the next one then sends without credit.
const MOST_HELD: usize = 64;

/// The lane of calls and spawns. An actor's is its serial number.
pub(crate) const TASKS: u64 = 0;

#[derive(Default)]
pub(super) struct Credits {
    windows: Lock<FxHashMap<(Place, u64), Arc<Semaphore>>>,
    /// What has been earned and not yet sent back.
    owed: Lock<FxHashMap<(Place, u64), usize>>,
    held: AtomicUsize,
}

impl Credits {
    fn window(&self, place: Place, lane: u64) -> Arc<Semaphore> {
        let new = || Arc::new(Semaphore::new(WINDOW));
        self.windows
            .lock()
            .entry((place, lane))
            .or_insert_with(new)
            .clone()
    }

    pub(super) fn refill(&self, place: Place, lane: u64, amount: usize) {
        self.window(place, lane).add_permits(amount);
        // A full window that nobody uses is as good as a new one.
        if let Entry::Occupied(window) = self.windows.lock().entry((place, lane))
            && Arc::strong_count(window.get()) == 1
            && window.get().available_permits() == WINDOW
        {
            window.remove();
        }
    }
}

/// Less than a quarter of a window is ever kept back, so half of one is always to be had.
fn price(payload: &Payload) -> usize {
    (OVERHEAD + payload.size()).min(WINDOW / 2)
}

impl Station {
    fn window(&self, to: Place, lane: u64) -> Result<Arc<Semaphore>, Error> {
        self.check(to)?;
        Ok(self.credits.window(to, lane))
    }

    /// Blocks until `payload` may be sent, and gives its charge.
    #[track_caller]
    pub(crate) fn spend(&self, to: Place, lane: u64, payload: &Payload) -> Result<usize, Error> {
        self.spend_timeout(to, lane, payload, Duration::MAX)
    }

    #[track_caller]
    pub(crate) fn spend_timeout(
        &self,
        to: Place,
        lane: u64,
        payload: &Payload,
        timeout: Duration,
    ) -> Result<usize, Error> {
        let (window, price) = (self.window(to, lane)?, price(payload));
        if let Some(permit) = window.try_acquire(price) {
            permit.forget();
            return Ok(price);
        }
        self.heat();
        let spent = match self.credits.held.fetch_add(1, Relaxed) {
            ..MOST_HELD => window
                .acquire_timeout(price, timeout)
                .map(|permit| permit.forget())
                .map(|()| price),
            _ => Ok(0),
        };
        self.credits.held.fetch_sub(1, Relaxed);
        Ok(spent?)
    }

    pub(crate) fn try_spend(
        &self,
        to: Place,
        lane: u64,
        payload: &Payload,
    ) -> Result<usize, Error> {
        let (window, price) = (self.window(to, lane)?, price(payload));
        let full = || {
            Error::new(
                ErrorKind::Full,
                format_args!("too much from here waits at {to}"),
            )
        };
        window.try_acquire(price).ok_or_else(full)?.forget();
        Ok(price)
    }

    pub(crate) async fn spend_async(
        &self,
        to: Place,
        lane: u64,
        payload: &Payload,
    ) -> Result<usize, Error> {
        let (window, price) = (self.window(to, lane)?, price(payload));
        window.acquire_async(price).await?.forget();
        Ok(price)
    }

    /// Takes back the charge of a message that was not sent after all.
    pub(crate) fn refund(&self, to: Place, lane: u64, charge: usize) {
        self.credits.refill(to, lane, charge);
    }

    /// Sends back all that is owed in the lane of an actor that is gone, so that both ends forget it.
    pub(crate) fn close_lane(&self, to: Place, lane: u64) {
        let owed = self.credits.owed.lock().remove(&(to, lane));
        if let Some(amount @ 1..) = owed {
            self.outbox.signal(to, Frame::Credit { lane, amount });
        }
    }

    fn repay(&self, to: Place, lane: u64, charge: usize) {
        let mut owed = self.credits.owed.lock();
        let amount = owed.entry((to, lane)).or_default();
        *amount += charge;
        if *amount >= WINDOW / 4 {
            let amount = std::mem::take(amount);
            drop(owed);
            self.outbox
                .send(to, Frame::Credit { lane, amount }, Payload::default());
        }
    }
}

/// A message that has come and not been started on. Dropping it repays its charge.
pub(crate) struct Receipt {
    pub(crate) station: Arc<Station>,
    pub(crate) from: Place,
    pub(crate) lane: u64,
    pub(crate) charge: usize,
}

impl Drop for Receipt {
    fn drop(&mut self) {
        self.station.repay(self.from, self.lane, self.charge);
    }
}
