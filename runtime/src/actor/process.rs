//! All that can be done to an actor without knowing the type of its messages.

use std::sync::{Arc, Weak};
use std::task::Waker;

use super::envelope::Envelopes;
use super::error::ActorError;
use super::exit::Exit;
use super::mailbox::{Mailbox, Queue, State};
use super::restart::Restart;
use super::watch::Links;
use crate::Task;
use crate::base::rare::Rare;
use crate::base::shim::atomic::Ordering::Relaxed;
use crate::observe::trace::{self, Stamp};
use crate::scheduler::pool::task::priority;
use crate::scheduler::pool::task::scope::CancelScope;
use crate::wait::{Borrower, Ticket, WaitList, note_queue};

pub(super) type Process = Mailbox<dyn Queue>;

/// What the actor has been told. Each order overrides those above it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Order {
    Run,
    /// End this state, and wait for the supervisor.
    Pause,
    /// End without handling another message.
    Halt,
}

pub(super) struct Control {
    /// `usize::MAX` if unbounded.
    pub(super) capacity: usize,
    pub(super) reserved: u32,
    pub(super) is_closed: bool,
    /// The actor waits for a message, so the next one must wake it.
    pub(super) is_idle: bool,
    pub(super) order: Order,
    /// An order may cancel what is running. A stop hook is left alone.
    pub(super) is_interruptible: bool,
    others: Option<Box<Others>>,
}

/// What most actors never need while they live.
pub(super) struct Others {
    senders: WaitList<Sender>,
    mourners: WaitList,
    pub(super) links: Rare<Links>,
    pub(super) exit: Option<Exit>,
    pub(super) restart: Restart,
    pub(super) envelopes: Rare<Envelopes>,
}

#[derive(Default)]
struct Sender {
    /// The sender's [`Process::id`], or zero if it is no actor.
    actor: usize,
    /// A place has been reserved for it.
    is_granted: bool,
}

impl Control {
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            capacity,
            reserved: 0,
            is_closed: false,
            is_idle: false,
            order: Order::Run,
            is_interruptible: true,
            others: None,
        }
    }

    pub(super) fn others(&mut self) -> &mut Others {
        self.others.get_or_insert_with(|| {
            let (senders, mourners) = (WaitList::new(), WaitList::new());
            Box::new(Others {
                senders,
                mourners,
                links: Rare::EMPTY,
                exit: None,
                restart: Restart::default(),
                envelopes: Rare::EMPTY,
            })
        })
    }

    #[inline(always)]
    pub(super) fn envelopes(&mut self) -> Option<&mut Rare<Envelopes>> {
        Some(&mut self.others.as_mut()?.envelopes)
    }

    #[inline]
    pub(super) fn is_interrupted(&self) -> bool {
        self.order != Order::Run
    }

    #[inline]
    pub(super) fn has_room(&self, len: usize) -> bool {
        len + (self.reserved as usize) < self.capacity
    }

    /// Reserves a free place for the first sender that waits, and gives its waker.
    #[inline]
    pub(super) fn grant_room(&mut self, len: usize) -> Option<Waker> {
        let has_room = self.has_room(len);
        let (waker, sender) = self
            .others
            .as_mut()
            .filter(|_| has_room)?
            .senders
            .pop_where(|_| true)?;
        sender.is_granted = true;
        self.reserved += 1;
        Some(waker)
    }

    /// Gives the senders that wait.
    pub(super) fn close(&mut self) -> impl Iterator<Item = Waker> + use<> {
        self.is_closed = true;
        self.others
            .as_mut()
            .map(|others| others.senders.pop_all())
            .into_iter()
            .flatten()
    }
}

/// The actor whose handler or hook is running, if any.
#[inline]
pub(super) fn current_actor() -> Option<Arc<Process>> {
    CancelScope::with_nearest(Weak::<Process>::upgrade)
}

/// Addresses and places.
impl Process {
    pub(super) fn name(&self) -> String {
        self.identity.name()
    }

    /// Tells actors apart while both exist.
    #[inline]
    pub(super) fn know_task(&self, waker: &Waker) {
        if self.task.get().is_none() {
            let waker = waker.clone();
            self.task.get_or_init(|| waker);
        }
    }

    /// Lets the actor's task go. An asker may have to lend it a priority before its first poll.
    pub(super) fn detach(task: Task<()>, actor: impl Fn() -> Arc<Self>) {
        if priority::is_used() {
            task.waker()
                .iter()
                .for_each(|waker| actor().know_task(waker));
        }
    }

    /// Whom an asker lends its priority.
    pub(super) fn borrower(&self) -> Option<Borrower> {
        self.task.get().and_then(Borrower::woken_by)
    }

    pub(super) fn id(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        self.id() == other.id()
    }

    #[inline]
    pub(super) fn add_address(&self) {
        self.addresses.fetch_add(1, Relaxed);
    }

    pub(super) fn add_address_if_any(&self) -> bool {
        self.addresses
            .fetch_update(Relaxed, Relaxed, |count| (count > 0).then(|| count + 1))
            .is_ok()
    }

    #[inline]
    pub(super) fn remove_address(&self) {
        // Relaxed: messages are ordered by the lock.
        if self.addresses.fetch_sub(1, Relaxed) == 1
            && std::mem::take(&mut self.state.lock().control.is_idle)
        {
            self.wake();
        }
    }

    /// The messages that are queued or being handled, or `None` if the mailbox is closed.
    pub(super) fn load(&self) -> Option<usize> {
        let state = self.state.lock();
        (!state.control.is_closed)
            .then(|| state.letters.len() + usize::from(!state.control.is_idle))
    }

    pub(super) fn is_over_capacity(&self) -> bool {
        let state = self.state.lock();
        state.letters.len() > state.control.capacity
    }

    /// Reserves a place. If the mailbox is full, the sender is queued if it gives its waker and id.
    pub(super) fn reserve(
        &self,
        ticket: &mut Option<Ticket>,
        waker: Option<(&Waker, usize)>,
    ) -> Result<(), ActorError> {
        let mut state = self.state.lock();
        let State {
            control, letters, ..
        } = &mut *state;
        let is_granted = ticket.is_some() && control.others().senders.note(ticket).is_granted;
        match waker {
            _ if control.is_closed => Err(ActorError::Stopped),
            _ if is_granted => {
                ticket
                    .take()
                    .into_iter()
                    .for_each(|ticket| _ = control.others().senders.leave(ticket));
                Ok(())
            }
            _ if ticket.is_none() && control.has_room(letters.len()) => {
                control.reserved += 1;
                Ok(())
            }
            Some((waker, actor)) => {
                control.others().senders.note(ticket).actor = actor;
                let replaced = control.others().senders.enqueue(ticket, waker);
                note_queue(control.others().senders.waiters());
                drop((state, replaced));
                Err(ActorError::Full)
            }
            None => Err(ActorError::Full),
        }
    }

    /// Whether `sender` is queued for a place.
    pub(super) fn keeps_waiting(&self, sender: &Self) -> bool {
        let others = &self.state.lock().control.others;
        others
            .iter()
            .flat_map(|others| others.senders.notes())
            .any(|queued| queued.actor == sender.id())
    }

    /// Ends a wait for a place, or with no ticket gives up a reservation.
    pub(super) fn release(&self, ticket: Option<Ticket>) {
        let mut state = self.state.lock();
        let State {
            control, letters, ..
        } = &mut *state;
        let left = ticket.map(|ticket| control.others().senders.leave(ticket));
        let (unused, is_granted) =
            left.map_or((None, true), |(unused, sender)| (unused, sender.is_granted));
        control.reserved -= u32::from(is_granted);
        let next = control.grant_room(letters.len());
        drop((state, unused));
        next.into_iter().for_each(Waker::wake);
    }
}

/// Stopping.
impl Process {
    /// Takes no more messages, and ends after those that are queued.
    pub(super) fn stop(&self) {
        let senders = self.state.lock().control.close();
        senders.for_each(Waker::wake);
        self.wake();
    }

    /// Ends without another message, and may also cancel the handler that is running.
    pub(super) fn halt(&self, cancels: bool) {
        let mut state = self.state.lock();
        // In one step, or the actor could end on the order and take itself for unreachable.
        state.control.is_closed = true;
        self.give(&mut state.control, Order::Halt, cancels);
        drop(state);
        self.stop();
    }

    /// Cancels under the lock, so that it cannot strike after `set_interruptible(false)`.
    pub(super) fn give(&self, control: &mut Control, order: Order, cancels: bool) {
        control.order = control.order.max(order);
        if cancels && control.is_interruptible {
            self.cancel_scope.cancel();
        }
    }

    /// Gives the order, and whether the mailbox is closed.
    pub(super) fn set_interruptible(&self, is_interruptible: bool) -> (Order, bool) {
        let control = &mut self.state.lock().control;
        control.is_interruptible = is_interruptible;
        (control.order, control.is_closed)
    }

    pub(super) fn announce(&self, exit: Exit) {
        let mut state = self.state.lock();
        if trace::is_on() {
            state.trail.get_or_default().end = Stamp::now();
        }
        let others = state.control.others();
        others.exit = Some(exit.clone());
        let (mourners, mut links) = (others.mourners.pop_all(), std::mem::take(&mut others.links));
        let receipt = others.restart.receipt.take();
        drop((state, receipt));
        if let Some(links) = links.get_mut() {
            std::mem::take(links).announce(self, &exit);
        }
        mourners.for_each(Waker::wake);
    }

    pub(super) fn exit(&self) -> Option<Exit> {
        self.state.lock().control.others.as_ref()?.exit.clone()
    }

    pub(super) fn poll_exit(&self, ticket: &mut Option<Ticket>, waker: &Waker) -> Option<Exit> {
        let mut state = self.state.lock();
        let others = state.control.others();
        if let Some(exit) = others.exit.clone() {
            state.trail.get().inspect(|trail| trail.end.follow());
            return Some(exit);
        }
        let replaced = others.mourners.enqueue(ticket, waker);
        drop((state, replaced));
        None
    }

    pub(super) fn leave_mourners(&self, ticket: Ticket) {
        let entry = self.state.lock().control.others().mourners.leave(ticket);
        drop(entry);
    }
}
