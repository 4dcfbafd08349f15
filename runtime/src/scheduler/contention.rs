//! Waiting for a lock that user code holds.
//!
//! A waiter parks and keeps its slot, since a spare thread would most likely queue for the same
//! lock. But the holder may be waiting for a task that cannot start. So a waiter lends its slot
//! when all of this holds: work is ready, every running thread is stalled on a lock, and the holder
//! is itself waiting, or has kept this waiter for so long that it may be polling. Each [`PATIENCE`]
//! that the same hold lasts allows one more loan, so short waits under a lock breed few threads.
//!
//! A lock that is handed to futures is different: each of them needs a slot before it can let go.
//! Its waiters lend theirs at once, unless they are a crowd.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::task::Waker;
use std::time::{Duration, Instant};

use super::block::{Away, earlier, has_passed};
use super::cancel::is_cancelled;
use super::current;
use super::stuck::{Ending, Posted, Site, What};
use super::trace;
use super::worker::Worker;
use crate::base::backoff::Backoff;
use crate::base::hold::Hold;
use crate::base::lock::{Holder, RawLock};
use crate::base::parker::Parker;
use crate::base::shim::MODEL;

const PATIENCE: Duration = Duration::from_millis(1);
/// A waiter looks at the holder after one `PATIENCE`, and then at most this far apart.
const LONGEST_NAP: Duration = Duration::from_millis(16);
/// Each so many threads in a queue add one `PATIENCE` to the wait for it to move.
const CROWD: u64 = 16;

/// A runtime's threads that wait for locks. The counts only steer the loans.
#[derive(Default)]
pub(super) struct Stalls {
    with_slot: AtomicU64,
    lending: AtomicU64,
}

impl Stalls {
    pub(super) fn with_slot(&self) -> u64 {
        self.with_slot.load(Relaxed)
    }
}

struct Counted<'a>(&'a AtomicU64);

impl<'a> Counted<'a> {
    fn new(count: &'a AtomicU64) -> Self {
        count.fetch_add(1, Relaxed);
        Self(count)
    }
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

/// Takes a contended lock in this thread's name, unless the deadline passes first.
#[cold]
pub(crate) fn acquire(site: Site, lock: &RawLock, deadline: Option<Instant>) -> bool {
    let _paused = trace::pause(site.what);
    let me = Some(Parker::current());
    let age = |has_waited_long: bool| {
        let holder = lock
            .holder()
            .filter(|holder| has_waited_long || holder.is_waiting.load(Relaxed))?;
        let age = holder.hold.age();
        let is_same = lock.holder().is_some_and(|still| still.is(holder));
        if !is_same {
            holder.hold.end();
        }
        is_same.then_some(age)
    };
    lock.spin(me)
        || stall(
            site,
            Ending::Unlock(&|| lock.holder()),
            deadline,
            &mut |until| lock.park(me, until),
            Some(&age),
        )
}

/// Waits for a lock that queues wakers, until `poll` says that it is taken or the deadline passes.
/// `holder` may be asked from any thread who has the lock, for a report.
#[cold]
pub(crate) fn acquire_queued(
    site: Site,
    hold: &Hold,
    holder: &(dyn Fn() -> Holder + Sync),
    deadline: Option<Instant>,
    poll: &mut dyn FnMut(&Waker) -> bool,
) -> bool {
    queue(
        site,
        Ending::Handover(holder),
        Some(&|_| Some(hold.age())),
        deadline,
        poll,
    )
}

/// Like `acquire_queued`, and lends the slot at once.
#[cold]
pub(crate) fn acquire_lending(
    site: Site,
    holder: &(dyn Fn() -> Holder + Sync),
    deadline: Option<Instant>,
    poll: &mut dyn FnMut(&Waker) -> bool,
) -> bool {
    queue(site, Ending::Handover(holder), None, deadline, poll)
}

/// Like `acquire_queued`, for a lock that wakes nobody, so that `poll` wakes itself. While `holder`
/// gives a thread, that thread has the lock.
#[cold]
pub(crate) fn acquire_polling(
    site: Site,
    hold: &Hold,
    holder: &(dyn Fn() -> Holder + Sync),
    poll: &mut dyn FnMut(&Waker) -> bool,
) {
    queue(
        site,
        Ending::Unlock(holder),
        Some(&|_| Some(hold.age())),
        None,
        poll,
    );
}

fn queue(
    site: Site,
    ending: Ending<'_>,
    age: Option<&dyn Fn(bool) -> Option<u64>>,
    deadline: Option<Instant>,
    poll: &mut dyn FnMut(&Waker) -> bool,
) -> bool {
    let me = Parker::current();
    let waker = me.waker();
    if poll(&waker) {
        return true;
    }
    let _paused = trace::pause(site.what);
    let mut backoff = Backoff::new();
    while !backoff.is_spent() {
        backoff.snooze();
        if me.take_wake_up() && poll(&waker) {
            return true;
        }
    }
    let mut park = |until: Option<Instant>| loop {
        me.park(until);
        if poll(&waker) {
            return true;
        }
        if has_passed(until) {
            return false;
        }
    };
    stall(site, ending, deadline, &mut park, age)
}

/// Delays the loan of a slot by a thread that joins a long queue of threads, for as long as that
/// queue moves: a spare thread would only make it longer. Says whether `poll` ended the wait.
pub(crate) fn linger_in_crowd(
    what: What,
    hold: &Hold,
    threads: u64,
    deadline: Option<Instant>,
    poll: &mut dyn FnMut(&Waker) -> bool,
) -> bool {
    let patience = threads / CROWD;
    if patience == 0 || current::active_forks().is_none() {
        return false;
    }
    let _paused = trace::pause(what);
    current::with_active(|worker| worker.map(Worker::offer_all));
    let me = Parker::current();
    while !poll(&me.waker()) {
        if hold.age() > patience || is_cancelled() || has_passed(deadline) {
            return false;
        }
        me.park(earlier(deadline, Some(Instant::now() + PATIENCE)));
    }
    true
}

/// Calls `park` until it has the lock or the deadline has passed. `age` is told whether the wait
/// has been long, and gives the age of a hold that may call for a loan. Without it, the
/// loan comes at once.
fn stall(
    site: Site,
    ending: Ending<'_>,
    deadline: Option<Instant>,
    park: &mut dyn FnMut(Option<Instant>) -> bool,
    age: Option<&dyn Fn(bool) -> Option<u64>>,
) -> bool {
    let wait = |worker: Option<&Worker>| {
        worker.into_iter().for_each(Worker::offer_all);
        if let (Some(worker), Some(age), false) = (worker, age, MODEL) {
            let _stalled = Counted::new(&worker.pool().stalls.with_slot);
            let mut nap = PATIENCE;
            while !age(nap == LONGEST_NAP).is_some_and(|age| worker.should_lend_slot(age)) {
                if park(earlier(deadline, Some(Instant::now() + nap))) {
                    return true;
                }
                if has_passed(deadline) {
                    return false;
                }
                nap = (nap * 2).min(LONGEST_NAP);
            }
        }
        let _lending = worker.map(|worker| Counted::new(&worker.pool().stalls.lending));
        let away = Away::firmly(worker);
        loop {
            let is_locked = park(earlier(deadline, away.before_park()));
            if is_locked || has_passed(deadline) {
                return is_locked;
            }
        }
    };
    let ending = deadline.map_or(ending, |_| Ending::Itself);
    current::with_attached(|worker| {
        Posted::during(worker, site.what, Some(site.at), ending, |_| {
            current::with_active(wait)
        })
    })
}

/// Follows an unlock that found waiters.
#[cold]
pub(crate) fn hold_ended() {
    Parker::current().hold.end();
}

impl Worker {
    fn should_lend_slot(&self, age: u64) -> bool {
        let pool = self.pool();
        let census = pool.slots.census();
        !census.has_free_slot()
            && pool.stalls.with_slot.load(Relaxed) >= census.running()
            && age > pool.stalls.lending.load(Relaxed)
            && pool.has_work()
    }
}
