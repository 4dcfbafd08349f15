//! Mutual exclusion in order of arrival, for the locks that are built on it.

use std::future::poll_fn;
use std::task::{Poll, Waker, ready};
use std::time::Instant;

use super::arbiter::{Arbiter, Rules, Waiter};
use crate::base::shim::const_fn;
use crate::observe::stuck::Owner;
use crate::wait::lock;
use crate::wait::{Borrower, Loan, Site, note_wait, poll_budget_firmly};

pub(super) struct Turnstile {
    arbiter: Arbiter<Occupancy>,
    /// The thread that is in, unless a future is.
    owner: Owner,
}

struct Occupancy {
    is_taken: bool,
    /// Who is in, if it came as a waiter. It may be a task that has yet to learn so.
    holder: Option<Borrower>,
}

impl Rules for Occupancy {
    type Request = ();

    fn admits(&self, (): ()) -> bool {
        !self.is_taken
    }

    fn grant(&mut self, (): ()) {
        self.is_taken = true;
    }

    fn granted_to(&mut self, waker: &Waker) {
        self.holder = Borrower::woken_by(waker);
    }

    fn revoke(&mut self, (): ()) {
        (self.is_taken, self.holder) = (false, None);
    }
}

impl Turnstile {
    const_fn! {
        pub(super) fn new() -> Self {
            Self {
                arbiter: Arbiter::new(Occupancy { is_taken: false, holder: None }),
                owner: Owner::new(),
            }
        }
    }

    pub(super) fn try_enter(&self) -> bool {
        self.arbiter.try_grant(())
    }

    /// The one inside, and the one just ahead of `waiter`, who lends a priority on to the others.
    fn borrowers(&self, waiter: &Waiter<'_, Occupancy>) -> impl Iterator<Item = Borrower> + use<> {
        let holder = self.arbiter.read(|occupancy| occupancy.holder.clone());
        [
            holder,
            self.owner.get().map(Borrower::thread),
            waiter.predecessor(),
        ]
        .into_iter()
        .flatten()
    }

    /// Waits as for a lock, and says whether it got in by the deadline.
    pub(super) fn enter(&self, site: Site, deadline: Option<Instant>) -> bool {
        let (mut waiter, mut loan) = (self.arbiter.waiter(()), Loan::default());
        let holder = &|| self.owner.get();
        let poll = &mut |waker: &_| {
            let is_in = waiter.poll(waker);
            if !is_in {
                loan.renew(|| self.borrowers(&waiter));
            }
            is_in
        };
        let is_in = lock::acquire_queued(site, holder, deadline, poll) || waiter.leave();
        if is_in {
            self.name_owner();
        }
        is_in
    }

    /// Says for reports that the calling thread is in.
    pub(super) fn name_owner(&self) {
        self.owner.claim();
    }

    /// Precedes a handover of the place inside.
    pub(super) fn forget_owner(&self) {
        self.owner.clear();
    }

    pub(super) fn enter_async(&self, site: Site) -> impl Future<Output = ()> + Unpin {
        let (mut waiter, mut loan) = (self.arbiter.waiter(()), Loan::default());
        poll_fn(move |context| {
            ready!(poll_budget_firmly(context.waker()));
            if waiter.poll(context.waker()) {
                return Poll::Ready(());
            }
            loan.renew(|| self.borrowers(&waiter));
            note_wait(site);
            Poll::Pending
        })
    }

    /// Lets the longest waiter in.
    pub(super) fn leave(&self) {
        self.forget_owner();
        self.arbiter.update(|occupancy| occupancy.revoke(()));
    }
}
