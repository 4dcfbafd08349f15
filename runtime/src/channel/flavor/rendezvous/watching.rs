//! Waiting for a partner without meeting it.

use std::task::Waker;

use super::{Guard, Party, Rendezvous, State};
use crate::channel::flavor::{Side, Waiter};
use crate::wait::{Ticket, WaitList};

pub(super) struct Watchers(WaitList);

impl Default for Watchers {
    fn default() -> Self {
        Self(WaitList::new())
    }
}

#[cold]
pub(super) fn unlock_and_wake<T>(mut state: Guard<'_, T>) {
    let watchers = state.pop_watchers();
    drop(state);
    watchers.for_each(Waker::wake);
}

impl<T> State<T> {
    pub(super) fn pop_watchers(&mut self) -> impl Iterator<Item = Waker> + use<T> {
        let watchers = self.watchers.get_mut().map(|it| it.0.pop_all());
        watchers.into_iter().flatten()
    }

    /// Whether a `try_send` or `try_recv` would find a partner or the close.
    fn is_ready(&self, side: Side) -> bool {
        match side {
            Side::Senders => {
                self.is_closed
                    || self.strays.is_empty() && self.receivers.notes().any(Party::is_open)
            }
            Side::Receivers => {
                !self.offers.is_empty()
                    || !self.strays.is_empty()
                    || self.is_spent()
                    || self.arms[Waiter::Thread as usize]
                        .notes()
                        .any(Party::is_open)
            }
        }
    }
}

impl<T> Rendezvous<T> {
    pub(in crate::channel) fn is_side_ready(&self, side: Side) -> bool {
        self.0.lock().is_ready(side)
    }

    /// Queues a watcher, and says whether its side is ready already.
    pub(in crate::channel) fn watch(
        &self,
        side: Side,
        ticket: &mut Option<Ticket>,
        waker: &Waker,
    ) -> bool {
        let mut state = self.0.lock();
        let (replaced, is_ready) = (
            state.watchers.get_or_default().0.enqueue(ticket, waker),
            state.is_ready(side),
        );
        drop((state, replaced));
        is_ready
    }

    pub(in crate::channel) fn unwatch(&self, ticket: Ticket) {
        let unused = self.0.lock().watchers.get_or_default().0.leave(ticket);
        drop(unused);
    }
}
