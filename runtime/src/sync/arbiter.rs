//! A queue of requests that are granted by rules. Most types in `sync` are one set of [`Rules`].
//!
//! Whoever changes the state also grants, under the same lock, all queued requests that the rules
//! now admit. So no queued request is ever admissible, a woken waiter need not compete, and a
//! newcomer cannot overtake. A grant that its waiter never collects is revoked, and goes to the
//! next.

use std::task::Waker;
use std::time::Instant;

use crate::WaitError;
use crate::base::lock::{Lock, LockGuard, new_lock};
use crate::base::shim::const_fn;
use crate::wait::lock;
use crate::wait::{self, Borrower, Site, Ticket, WaitList};

/// The state of a type, and what it allows. These methods run under the core's lock.
pub(super) trait Rules {
    type Request: Copy + Unpin;

    /// Whether a request that is not admitted holds up those behind it in its lane.
    const IN_ORDER: bool = true;
    /// Whether those who are served tend to queue again, as with a lock.
    const FORMS_CONVOYS: bool = false;

    fn lane(_: Self::Request) -> usize {
        0
    }

    fn admits(&self, request: Self::Request) -> bool;

    /// Spares a search of the queue. It may say yes in vain.
    fn may_admit_queued(&self) -> bool {
        true
    }

    /// Is told of a request that joins the queue, and whether that was empty.
    fn queued(&mut self, _: Self::Request, _is_first: bool) {}

    fn grant(&mut self, _: Self::Request) {}

    /// Follows the grant to a waiter.
    fn granted_to(&mut self, _: &Waker) {}

    fn revoke(&mut self, _: Self::Request) {}
}

pub(super) struct Arbiter<R: Rules, const LANES: usize = 1> {
    desk: Lock<Desk<R, LANES>>,
}

struct Desk<R: Rules, const LANES: usize> {
    rules: R,
    /// A note is the request while it is queued, and `None` once it is granted.
    lanes: [WaitList<Option<R::Request>>; LANES],
}

impl<R: Rules, const LANES: usize> Desk<R, LANES> {
    fn try_grant(&mut self, request: R::Request) -> bool {
        let has_turn = !R::IN_ORDER || self.lanes[R::lane(request)].is_empty();
        let is_admitted = has_turn && self.rules.admits(request);
        if is_admitted {
            self.rules.grant(request);
        }
        is_admitted
    }

    fn grant_next(&mut self) -> Option<Waker> {
        let rules = &mut self.rules;
        if !rules.may_admit_queued() {
            return None;
        }
        self.lanes.iter_mut().find_map(|lane| {
            let admits = |note: &Option<R::Request>| note.is_some_and(|it| rules.admits(it));
            if R::IN_ORDER && !admits(lane.notes().next()?) {
                return None;
            }
            let (waker, note) = lane.pop_where(admits)?;
            rules.grant(note.take()?);
            rules.granted_to(&waker);
            Some(waker)
        })
    }
}

impl<R: Rules, const LANES: usize> Arbiter<R, LANES> {
    const_fn! {
        pub(super) fn new(rules: R) -> Self {
            let lanes = [const { WaitList::new() }; LANES];
            Self {
                desk: new_lock(Desk { rules, lanes }),
            }
        }
    }

    pub(super) fn into_rules(self) -> R {
        self.desk.into_inner().rules
    }

    pub(super) fn read<T>(&self, look: impl FnOnce(&R) -> T) -> T {
        look(&self.desk.lock().rules)
    }

    /// Changes the state, and grants what that allows.
    pub(super) fn update<T>(&self, change: impl FnOnce(&mut R) -> T) -> T {
        let mut desk = self.desk.lock();
        let result = change(&mut desk.rules);
        self.serve(desk);
        result
    }

    /// Like `update`, for a change that says whether it may admit anybody.
    pub(super) fn update_if(&self, change: impl FnOnce(&mut R) -> bool) {
        let mut desk = self.desk.lock();
        if change(&mut desk.rules) {
            self.serve(desk);
        }
    }

    /// Changes the state in a way that admits nobody new.
    pub(super) fn update_quietly<T>(&self, change: impl FnOnce(&mut R) -> T) -> T {
        change(&mut self.desk.lock().rules)
    }

    /// Grants to the first in the queue, or to all, whatever the rules say. Gives their number.
    pub(super) fn force(&self, most: usize) -> usize {
        let mut desk = self.desk.lock();
        let mut next = || {
            let (waker, note) = desk.lanes[0].pop_where(|_| true)?;
            *note = None;
            Some(waker)
        };
        let first = next();
        let others: Vec<Waker> = std::iter::from_fn(next).take(most - 1).collect();
        drop(desk);
        first.into_iter().chain(others).map(Waker::wake).count()
    }

    fn serve(&self, mut desk: LockGuard<'_, Desk<R, LANES>>) {
        let Some(first) = desk.grant_next() else {
            return;
        };
        let others: Vec<Waker> = std::iter::from_fn(|| desk.grant_next()).collect();
        drop(desk);
        first.wake();
        others.into_iter().for_each(Waker::wake);
    }

    pub(super) fn try_grant(&self, request: R::Request) -> bool {
        self.desk.lock().try_grant(request)
    }

    /// If the request can be granted now, makes a change in the same step.
    pub(super) fn try_update<T>(
        &self,
        request: R::Request,
        change: impl FnOnce(&mut R) -> T,
    ) -> Option<T> {
        let mut desk = self.desk.lock();
        let result = desk.try_grant(request).then(|| change(&mut desk.rules))?;
        self.serve(desk);
        Some(result)
    }

    pub(super) fn waiter(&self, request: R::Request) -> Waiter<'_, R, LANES> {
        Waiter {
            arbiter: self,
            request,
            ticket: None,
        }
    }

    /// Blocks until the request is granted.
    pub(super) fn wait(
        &self,
        site: Site,
        request: R::Request,
        deadline: Option<Instant>,
    ) -> Result<(), WaitError> {
        self.waiter(request).block(site, deadline)
    }

    pub(super) fn wait_async(
        &self,
        site: Site,
        request: R::Request,
    ) -> impl Future<Output = Result<(), WaitError>> + Unpin {
        let mut waiter = self.waiter(request);
        wait::suspend(site, move |waker| waiter.poll(waker).then_some(Ok(())))
    }

    /// Blocks until the request is granted, whatever is cancelled and however many threads wait.
    pub(super) fn wait_firmly(&self, site: Site, request: R::Request) {
        let mut waiter = self.waiter(request);
        lock::acquire_queued(site, &|| None, None, &mut |waker| waiter.poll(waker));
    }
}

/// One request, from its first poll until it is collected or given up.
pub(super) struct Waiter<'a, R: Rules, const LANES: usize = 1> {
    arbiter: &'a Arbiter<R, LANES>,
    request: R::Request,
    ticket: Option<Ticket>,
}

impl<R: Rules, const LANES: usize> Waiter<'_, R, LANES> {
    /// Collects the grant, or leaves `waker`.
    pub(super) fn poll(&mut self, waker: &Waker) -> bool {
        let mut desk = self.arbiter.desk.lock();
        let is_new = self.ticket.is_none();
        if is_new && desk.try_grant(self.request) {
            desk.rules.granted_to(waker);
            return true;
        }
        let Desk { rules, lanes } = &mut *desk;
        let lane = &mut lanes[R::lane(self.request)];
        if is_new {
            rules.queued(self.request, lane.is_empty());
            *lane.note(&mut self.ticket) = Some(self.request);
        } else if lane.note(&mut self.ticket).is_none() {
            self.ticket.take().map(|ticket| lane.leave(ticket));
            return true;
        }
        let replaced = lane.enqueue(&mut self.ticket, waker);
        if R::FORMS_CONVOYS {
            wait::note_queue(lane.waiters());
        }
        drop((desk, replaced));
        false
    }

    /// Leaves the queue, and says whether the grant came in the meantime. It is then collected.
    pub(super) fn leave(&mut self) -> bool {
        let Some(ticket) = self.ticket.take() else {
            return false;
        };
        let mut desk = self.arbiter.desk.lock();
        let (waker, note) = desk.lanes[R::lane(self.request)].leave(ticket);
        if R::IN_ORDER {
            self.arbiter.serve(desk);
        } else {
            drop(desk);
        }
        drop(waker);
        note.is_none()
    }

    /// The thread or task that is queued just before this one.
    pub(super) fn predecessor(&self) -> Option<Borrower> {
        let lane = &self.arbiter.desk.lock().lanes[R::lane(self.request)];
        Borrower::woken_by(lane.waker_before(self.ticket.as_ref()?)?)
    }

    pub(super) fn block(mut self, site: Site, deadline: Option<Instant>) -> Result<(), WaitError> {
        let outcome = wait::block(site, deadline, |waker| self.poll(waker).then_some(()));
        outcome.or_else(|error| if self.leave() { Ok(()) } else { Err(error) })
    }
}

impl<R: Rules, const LANES: usize> Drop for Waiter<'_, R, LANES> {
    fn drop(&mut self) {
        if self.leave() {
            self.arbiter.update(|rules| rules.revoke(self.request));
        }
    }
}
