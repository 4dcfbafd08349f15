//! Waiting for a lock that user code holds. The waiter spins, and is then [stalled](Stalled).

use std::task::Waker;
use std::time::Instant;

use crate::base::backoff::Backoff;
use crate::base::deadline::{earlier, has_passed};
use crate::base::lock::{Holder, RawLock};
use crate::base::parker::Parker;
use crate::base::shim::{self, Polling};
use crate::observe::stuck::{Ending, Posted, Site};
use crate::observe::trace;
use crate::scheduler::policy::limits::TIME_SLICE;
use crate::scheduler::pool::current;
use crate::scheduler::pool::task::priority::{self, Borrower, Loan};
use crate::scheduler::pool::worker::away::Away;

/// Takes a contended lock in this thread's name, unless the deadline passes first.
#[cold]
pub(crate) fn acquire(site: Site, lock: &RawLock, deadline: Option<Instant>) -> bool {
    let _paused = trace::pause(site.what);
    let me = Some(Parker::current());
    let ending = Ending::Unlock(&|| lock.holder());
    lock.spin(me) || stall(site, ending, deadline, &mut |until| lock.park(me, until))
}

/// Waits for a lock that queues wakers, until `poll` says that it is taken or the deadline passes.
/// `holder` may be asked from any thread who has the lock, for a report.
#[cold]
pub(crate) fn acquire_queued(
    site: Site,
    holder: &(dyn Fn() -> Holder + Sync),
    deadline: Option<Instant>,
    poll: &mut dyn FnMut(&Waker) -> bool,
) -> bool {
    queue(site, Ending::Handover(holder), deadline, poll)
}

/// Like `acquire_queued`, for a lock that wakes nobody, so that `poll` wakes itself. While `holder`
/// gives a thread, that thread has the lock.
#[cold]
pub(crate) fn acquire_polling(
    site: Site,
    holder: &(dyn Fn() -> Holder + Sync),
    poll: &mut dyn FnMut(&Waker) -> bool,
) {
    let _polling = Polling::begin();
    queue(site, Ending::Unlock(holder), None, poll);
}

fn queue(
    site: Site,
    ending: Ending<'_>,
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
    stall(site, ending, deadline, &mut |until| {
        me.park(until);
        poll(&waker)
    })
}

/// Calls `park` until it has the lock or the deadline has passed.
fn stall(
    site: Site,
    ending: Ending<'_>,
    deadline: Option<Instant>,
    park: &mut dyn FnMut(Option<Instant>) -> bool,
) -> bool {
    let holder = || match ending {
        Ending::Unlock(holder) | Ending::Handover(holder) => holder(),
        _ => None,
    };
    let ending = deadline.map_or(ending, |_| Ending::Itself);
    current::with_attached(|worker| {
        Posted::during(worker, site.what, Some(site.at), ending, |_| {
            let away = Away::for_lock(worker);
            // Once only: a waiter that polls would else never let a deadlock seem still.
            away.before_park(None);
            let (mut loan, mut borrower) = (Loan::default(), None);
            loop {
                if priority::is_used() {
                    let holder = holder();
                    let address = holder.map(std::ptr::from_ref);
                    if std::mem::replace(&mut borrower, address) != address {
                        loan.end();
                    }
                    loan.renew(|| holder.map(Borrower::thread));
                }
                // The lock may change hands without waking this thread.
                let next_look = loan.is_urgent().then(|| shim::now() + TIME_SLICE);
                let _polling = next_look
                    .filter(|_| deadline.is_none())
                    .map(|_| Polling::begin());
                if park(earlier(deadline, next_look)) {
                    away.note_wake_up();
                    return true;
                }
                if has_passed(deadline) {
                    return false;
                }
            }
        })
    })
}
