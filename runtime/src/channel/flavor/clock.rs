//! Channels whose messages are times. Nothing runs for them; a receiver waits until one is due.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::base::lock::{Lock, new_lock};
use crate::base::shim;

pub(in crate::channel) struct Clock {
    due: Lock<Option<Instant>>,
    period: Option<Duration>,
}

impl Clock {
    pub(in crate::channel) fn new(due: Option<Instant>, period: Option<Duration>) -> Arc<Self> {
        Arc::new(Self {
            due: new_lock(due),
            period,
        })
    }

    /// When the next message is ready, if ever.
    pub(in crate::channel) fn due(&self) -> Option<Instant> {
        *self.due.lock()
    }

    pub(in crate::channel) fn is_ready(&self) -> bool {
        self.due().is_some_and(|due| due <= shim::now())
    }

    pub(in crate::channel) fn take(&self) -> Option<Instant> {
        let now = shim::now();
        let mut due = self.due.lock();
        let time = due.take_if(|due| *due <= now)?;
        *due = self.period.and_then(|period| {
            let into_period = (now - time)
                .as_nanos()
                .checked_rem(period.as_nanos())
                .unwrap_or(0);
            now.checked_add(period - Duration::from_nanos_u128(into_period))
        });
        Some(time)
    }
}
