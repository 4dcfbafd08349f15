//! A wait's side of a poll.

use std::sync::Arc;
use std::task::Waker;

use slab::Slab;

use super::{Frame, Poller, Wakers, with_frame};
use crate::base::lock::new_lock;
use crate::base::rare::Rare;
use crate::scheduler::cancel::is_cancelled;
use crate::scheduler::error::WaitError;
use crate::scheduler::stuck::Site;
use crate::scheduler::timer::Alarm;

/// A waiting future's tie to cancellation. It is empty unless a combinator stands in between, or
/// the future has set an alarm.
#[derive(Default)]
pub(crate) struct Interest(Rare<(Option<Entry>, Alarm)>);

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

    /// Says whether the wait was registered already.
    #[cold]
    fn register(&mut self, poller: &Poller, site: Site, waker: &Waker) -> bool {
        let list = poller
            .0
            .get_or_init(Box::default)
            .nested
            .get_or_init(|| Arc::new(new_lock(Slab::new())));
        let waker = (site, Some(waker.clone()));
        let (entry, _) = self.0.get_or_default();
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
