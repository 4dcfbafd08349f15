//! A wait's side of a poll.

use std::sync::Arc;
use std::task::Waker;

use super::{Frame, Poller, Wakers, with_frame};
use crate::base::lock::new_lock;
use crate::base::rare::Rare;
use crate::base::table::Table;
use crate::observe::hooks::Site;
use crate::scheduler::pool::error::WaitError;
use crate::scheduler::pool::task::failure::is_cancelled;
use crate::scheduler::pool::task::priority::{self, Borrower, Loan};
use crate::scheduler::pool::timer::Alarm;

/// A waiting future's tie to cancellation. It is empty unless a combinator stands in between, or
/// the future has set an alarm or lent its priority.
#[derive(Default)]
pub(crate) struct Interest(Rare<(Option<Entry>, Alarm, Loan)>);

struct Entry {
    list: Wakers,
    key: usize,
}

impl Interest {
    /// Says why the future may not wait, or else sees to it that cancellation reaches `waker`.
    #[inline]
    pub(crate) fn check(&mut self, site: Site, waker: &Waker) -> Result<(), WaitError> {
        if is_cancelled() {
            return Err(WaitError::Cancelled);
        }
        let check = |frame: &Frame<'_>| {
            let is_child = waker.data() != frame.waker.data();
            if is_child || frame.refusal.is_some() {
                self.check_further(frame, site, is_child.then_some(waker))?;
            }
            frame.note.set(site);
            Ok(())
        };
        with_frame(check).unwrap_or(Ok(()))
    }

    /// For a poll with a refusal, or the wait of a combinator's `child`.
    #[cold]
    fn check_further(
        &mut self,
        frame: &Frame<'_>,
        site: Site,
        child: Option<&Waker>,
    ) -> Result<(), WaitError> {
        let was_waiting = child.map(|waker| self.register(frame.poller, site, waker));
        (frame.refusal).map_or(Ok(()), |refusal| refusal.check(site, was_waiting))
    }

    /// An alarm that takes no room in the future until it is used.
    pub(crate) fn alarm(&mut self) -> &mut Alarm {
        &mut self.0.get_or_default().1
    }

    /// Lends the waiter's priority until this is dropped or the loan is ended.
    #[inline(always)]
    pub(crate) fn lend<I: IntoIterator<Item = Borrower>>(&mut self, borrowers: impl FnOnce() -> I) {
        if priority::is_used() {
            self.0.get_or_default().2.renew(borrowers);
        }
    }

    #[inline]
    pub(crate) fn end_loan(&mut self) {
        if let Some((.., loan)) = self.0.get_mut() {
            loan.end();
        }
    }

    /// Says whether the wait was registered already.
    #[cold]
    fn register(&mut self, poller: &Poller, site: Site, waker: &Waker) -> bool {
        let list = poller
            .0
            .get_or_init(Box::default)
            .nested
            .get_or_init(|| Arc::new(new_lock(Table::new())));
        let waker = (site, Some(waker.clone()));
        let (entry, ..) = self.0.get_or_default();
        if let Some(entry) = entry
            .as_ref()
            .filter(|entry| Arc::ptr_eq(&entry.list, list))
        {
            let previous = std::mem::replace(&mut list.lock()[entry.key], waker);
            drop(previous);
            true
        } else {
            let key = list.lock().insert(waker);
            *entry = Some(Entry {
                list: list.clone(),
                key,
            });
            false
        }
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        let waker = self.list.lock().remove(self.key);
        drop(waker);
    }
}
