//! Who looks for packets, and when.
//!
//! Waking a thread takes several times as long as a round trip, so a busy place polls from the
//! threads that have the work:
//!
//! - A task that waits for an answer polls for a moment itself.
//! - After any traffic a *hot* future polls between the place's other tasks, and ends when there
//!   has been none for a while.
//! - The *progress thread* polls whatever the workers do, less often the longer it has been quiet.

use std::sync::Arc;
use std::time::{Duration, Instant};

use workspan::__shim::atomic::{
    AtomicBool, AtomicU64,
    Ordering::{Relaxed, SeqCst},
};
use workspan::__shim::{Lock, Parker, now, thread};

use super::Station;
use crate::transport::Transport;

/// How long a task or the hot future polls in vain.
const PATIENCE: Duration = Duration::from_micros(150);
/// After this long a poller yields its core each time, in case the other place needs it.
const POLITE_AFTER: Duration = Duration::from_micros(10);
/// Until then it reads the clock once for this many polls.
const POLLS_PER_LOOK: u32 = 16;
/// The hot future lets other tasks run after this many polls, which take under a microsecond.
const POLLS_PER_TURN: u32 = 8;
/// The progress thread's shortest sleep, which is also how long a message may wait for others.
const NAP: Duration = Duration::from_micros(50);
/// Its sleep while tasks poll, which they may stop doing at any time.
const STANDBY: Duration = Duration::from_micros(500);
/// One poll takes at most this many packets, so that its caller gets on under a flood.
const BURST: usize = 16;

#[derive(Default)]
pub(super) struct Progress {
    /// Held from taking a packet until it has been handled, which keeps the order.
    receiving: Lock<()>,
    received: AtomicU64,
    /// Whether a task has polled since the progress thread last looked.
    is_tended: AtomicBool,
    is_hot: AtomicBool,
    has_ended: AtomicBool,
}

/// Measures how long a poller has found nothing.
#[derive(Default)]
struct Lull {
    polls: u32,
    since: Option<Instant>,
    is_polite: bool,
}

impl Lull {
    /// Says whether to poll again.
    fn goes_on(&mut self) -> bool {
        self.polls += 1;
        if self.polls < POLLS_PER_LOOK && !self.is_polite {
            return true;
        }
        let time = now();
        let length = time - *self.since.get_or_insert(time);
        (self.polls, self.is_polite) = (0, length > POLITE_AFTER);
        if self.is_polite {
            thread::yield_now();
        }
        length < PATIENCE
    }
}

impl Station {
    /// Sends what is queued and handles up to `most` packets. Says whether there were any.
    fn exchange(&self, most: usize) -> bool {
        self.outbox.flush();
        let Some(_receiving) = self.progress.receiving.try_lock() else {
            return false;
        };
        let packets = std::iter::from_fn(|| self.transport.receive()).take(most);
        let count = packets
            .map(|(from, packet)| {
                packet.for_each(|frame, payload| self.handle(from, frame, payload))
            })
            .count();
        if count > 0 {
            self.progress.received.fetch_add(count as u64, Relaxed);
            self.outbox.flush();
        }
        count > 0
    }

    /// Polls once from a task.
    pub(crate) fn poll(&self) -> bool {
        self.progress.is_tended.store(true, Relaxed);
        self.exchange(1)
    }

    /// Polls for a moment until `look` gives a value. If it gives none, the caller should block.
    pub(crate) fn poll_for<T>(&self, mut look: impl FnMut() -> Option<T>) -> Option<T> {
        let mut lull = Lull::default();
        loop {
            if let Some(value) = look() {
                return Some(value);
            }
            // Tasks that have come may need this very worker before the answer can be made.
            if self.has_backlog() || !lull.goes_on() {
                self.heat();
                return None;
            }
            self.poll();
        }
    }

    /// Starts the hot future, unless it is there.
    pub(crate) fn heat(&self) {
        struct Hot(Arc<Station>);

        impl Drop for Hot {
            fn drop(&mut self) {
                // Without this the answer to what was last sent could wait out a standby, by when
                // the other place has cooled too, and the two would stay that slow.
                self.0.progress.is_hot.store(false, Relaxed);
                self.0.progress.is_tended.store(false, Relaxed);
                self.0.transport.bell().rouse();
            }
        }

        if self.progress.is_hot.load(Relaxed) || self.progress.is_hot.swap(true, Relaxed) {
            return;
        }
        let hot = Hot(self.share());
        let poller = async move {
            let (Hot(station), mut lull) = (&hot, Lull::default());
            while lull.goes_on() {
                if (0..POLLS_PER_TURN).any(|_| station.poll()) || station.transport.is_busy() {
                    lull = Lull::default();
                }
                workspan::yield_now_async().await;
            }
        };
        workspan::__compat::without_context(|| self.runtime().spawn_async(poller)).detach();
    }

    /// The progress thread, until `end_progress`.
    pub(crate) fn make_progress(&self) {
        let Progress {
            received,
            is_tended,
            has_ended,
            ..
        } = &self.progress;
        self.transport.bell().answer_here();
        let (mut seen, mut quiet_since) = (0, now());
        while !has_ended.load(SeqCst) {
            let has_heard = self.exchange(BURST);
            let packets = received.load(Relaxed) + self.outbox.packets();
            if std::mem::replace(&mut seen, packets) != packets || self.transport.is_busy() {
                quiet_since = now();
            }
            if has_heard || self.transport.is_busy() {
                self.heat();
            }
            // A sleep of an eighth of the quiet so far adds at most that much to any wait.
            let sleep = (now() - quiet_since) / 8;
            if is_tended.swap(false, Relaxed) {
                Parker::current().park(Some(now() + STANDBY));
            } else if has_heard {
                thread::yield_now();
            } else if sleep <= NAP {
                thread::sleep(NAP);
            } else {
                let limit = Transport::LONGEST_SLEEP.map(|longest| longest.min(sleep));
                let has_news =
                    || self.outbox.is_due() || self.transport.is_busy() || has_ended.load(SeqCst);
                self.transport.bell().wait(limit, has_news);
            }
        }
        self.outbox.flush();
    }

    pub(crate) fn end_progress(&self) {
        self.progress.has_ended.store(true, SeqCst);
        self.transport.bell().ring();
    }
}
