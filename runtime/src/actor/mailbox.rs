//! An actor's queue of messages and its shared state, under one lock.
//!
//! The queue is a plain ring buffer and not one of the core's lock-free queues. Those spread over
//! several cache lines and allocate in blocks, while this one costs an idle actor a few words and a
//! busy one no allocation. The lock also makes "queued before the stop" an exact notion.
//!
//! A place that frees up while senders wait is *reserved* for the first of them, so a flood cannot
//! starve a sender.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::{Arc, Weak};
use std::task::{Poll, Waker};

use super::cycle::Waits;
use super::envelope;
use super::process::{Control, Process};
use crate::base::lock::{Lock, LockGuard, new_lock};
use crate::base::rare::Rare;
use crate::base::shim::atomic::AtomicUsize;
use crate::base::shim::hint::{AtomicU64, Ordering::Relaxed};
use crate::base::shim::{OnceLock, per_run};
use crate::observe::trace::{self, Trail};
use crate::scheduler::pool::current;
use crate::scheduler::pool::task::context::Context;
use crate::scheduler::pool::task::scope::CancelScope;

/// An idle mailbox keeps the room for this many messages, or for its capacity if it is bounded.
/// That is two turns of a sender that never waits, whose bursts then allocate nothing.
const KEPT: usize = 2048;

/// `Q` is [`Letters`] where the type of the messages matters, and `dyn Queue` elsewhere.
#[allow(
    missing_debug_implementations,
    reason = "public only for a sealed trait"
)]
pub struct Mailbox<Q: ?Sized> {
    /// What the handlers run under, through which they find their own actor.
    pub(super) cancel_scope: CancelScope<Weak<Process>>,
    pub(super) identity: Identity,
    /// The strong addresses.
    pub(super) addresses: AtomicUsize,
    pub(super) waits: Waits,
    /// The waker of the actor's task, from its first poll on at the latest.
    pub(super) task: OnceLock<Waker>,
    pub(super) state: Lock<State<Q>>,
}

pub(super) struct State<Q: ?Sized> {
    pub(super) control: Control,
    pub(super) trail: Rare<Trail>,
    pub(super) letters: Q,
}

impl<M> State<Letters<M>> {
    /// Gives the last message a context.
    #[cold]
    fn enclose(&mut self, context: Context) {
        let envelopes = self.control.others().envelopes.get_or_default();
        envelopes.pushed(self.letters.queue.len() - 1, context);
    }

    #[cold]
    fn leave_trail(&mut self, step: fn(&mut Trail, usize, usize)) {
        step(
            self.trail.get_or_default(),
            self.letters.queue.len(),
            self.control.capacity,
        );
    }
}

pub trait Queue: Send {
    fn len(&self) -> usize;
}

pub(super) type DeadLetterHook<M> = Arc<Box<dyn Fn(M) + Send + Sync>>;

pub(super) struct Letters<M> {
    queue: VecDeque<M>,
    on_dead_letter: Option<DeadLetterHook<M>>,
}

impl<M: Send> Queue for Letters<M> {
    fn len(&self) -> usize {
        self.queue.len()
    }
}

/// Enough to name an actor, in two words.
pub(super) enum Identity {
    Named(Box<Box<str>>),
    Numbered(fn() -> &'static str, u64),
}

impl Identity {
    pub(super) fn of<A>(name: Option<Box<str>>) -> Self {
        per_run! { static COUNT: AtomicU64 = AtomicU64::new(1); }
        let numbered = || Self::Numbered(std::any::type_name::<A>, COUNT.fetch_add(1, Relaxed));
        name.map_or_else(numbered, |name| Self::Named(Box::new(name)))
    }

    pub(super) fn name(&self) -> String {
        match self {
            Self::Named(name) => name.to_string(),
            Self::Numbered(type_name, number) => {
                let path = type_name().split('<').next().unwrap_or_default();
                format!("{}#{number}", path.rsplit("::").next().unwrap_or_default())
            }
        }
    }
}

/// How a message gets its place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// The sender holds a reservation.
    Reserved,
    /// Past the capacity, for the few messages whose sender cannot wait.
    Extra,
}

impl<M: Send + 'static> Mailbox<Letters<M>> {
    /// A mailbox with one strong address.
    pub(super) fn new(
        identity: Identity,
        capacity: usize,
        on_dead_letter: Option<DeadLetterHook<M>>,
    ) -> Arc<Self> {
        Arc::new_cyclic(|this: &Weak<Self>| Self {
            cancel_scope: CancelScope::new(this.clone() as Weak<Process>),
            identity,
            addresses: AtomicUsize::new(1),
            waits: Waits::new(),
            task: OnceLock::new(),
            state: new_lock(State {
                control: Control::new(capacity),
                trail: Rare::EMPTY,
                letters: Letters {
                    queue: VecDeque::new(),
                    on_dead_letter,
                },
            }),
        })
    }

    /// Takes the message out and queues it, if the mailbox is open and has room, and says so.
    ///
    /// Here and in `poll_next` the message goes by reference. Each move of an enum in or out of a
    /// `Result` or `Poll` stalls the processor for about as long as the lock takes.
    #[inline(always)]
    pub(super) fn try_put(&self, message: &mut Option<M>) -> bool {
        let state = self.state.lock();
        let may_put = !state.control.is_closed && state.control.has_room(state.letters.queue.len());
        if may_put {
            self.push(state, || message.take().expect("there is a message"));
        }
        may_put
    }

    /// Queues a message if the mailbox is open.
    pub(super) fn put(&self, message: M, place: Place) -> Result<(), M> {
        let mut state = self.state.lock();
        state.control.reserved -= u32::from(place == Place::Reserved);
        if state.control.is_closed {
            return Err(message);
        }
        self.push(state, || message);
        Ok(())
    }

    #[inline(always)]
    fn push(&self, mut state: LockGuard<'_, State<Letters<M>>>, message: impl FnOnce() -> M) {
        let queue = &mut state.letters.queue;
        if queue.len() == queue.capacity() {
            grow(queue);
        }
        queue.push_back(message());
        if let Some(context) = envelope::take() {
            state.enclose(context);
        }
        if trace::is_on() {
            state.leave_trail(Trail::pushed);
        }
        let was_idle = std::mem::take(&mut state.control.is_idle);
        drop(state);
        if was_idle {
            self.wake();
        }
    }

    /// Fills the empty `next` with a message, unless this state of the actor is to end. Only the
    /// actor calls it.
    #[inline(always)]
    pub(super) fn poll_next(&self, next: &mut Option<M>, on_idle: impl FnOnce()) -> Poll<()> {
        let mut state = self.state.lock();
        let State {
            control,
            letters: Letters { queue, .. },
            ..
        } = &mut *state;
        if control.is_interrupted() {
            return Poll::Ready(());
        }
        if let Some(message) = queue.pop_front() {
            _ = next.get_or_insert(message);
            if let Some(envelopes) = control.envelopes().and_then(Rare::get_mut) {
                envelopes.popped();
            }
            let sender = control.grant_room(queue.len());
            if trace::is_on() {
                state.leave_trail(Trail::popped);
            }
            drop(state);
            sender.into_iter().for_each(Waker::wake);
            return Poll::Ready(());
        }
        // Relaxed: whoever drops the last address takes this lock afterwards.
        if control.is_closed || self.addresses.load(Relaxed) == 0 {
            return Poll::Ready(());
        }
        // A bounded queue keeps its room, unless notices that cannot wait have overfilled it.
        if queue.capacity() > KEPT
            && (control.capacity == usize::MAX || queue.capacity() / 2 > control.capacity)
        {
            queue.shrink_to(KEPT);
        }
        control.is_idle = true;
        on_idle();
        Poll::Pending
    }

    /// Puts messages in front of the queue, in their order, whatever the capacity.
    pub(super) fn put_back(&self, messages: &mut Vec<M>) {
        if !messages.is_empty() {
            let mut state = self.state.lock();
            if let Some(envelopes) = state.control.envelopes().and_then(Rare::get_mut) {
                envelopes.pushed_in_front(messages.len());
            }
            let queue = &mut state.letters.queue;
            messages
                .drain(..)
                .rev()
                .for_each(|message| queue.push_front(message));
        }
    }

    /// Closes the mailbox, and reports what is in it.
    pub(super) fn close_and_clear(&self) {
        let mut state = self.state.lock();
        let (senders, queue) = (
            state.control.close(),
            std::mem::take(&mut state.letters.queue),
        );
        let envelopes = state.control.envelopes().map(std::mem::take);
        drop((state, envelopes));
        senders.for_each(Waker::wake);
        if !queue.is_empty() {
            self.bury(queue.into_iter());
        }
    }

    /// Reports messages that will never be handled. Never unwinds.
    #[cold]
    pub(super) fn bury(&self, messages: impl ExactSizeIterator<Item = M>) {
        let hook = self.state.lock().letters.on_dead_letter.clone();
        if hook.is_none() && !crate::base::shim::is_run_over() {
            let (count, name) = (messages.len(), self.identity.name());
            _ = writeln!(
                std::io::stderr(),
                "workspan: actor {name} has stopped with {count} message(s) unhandled"
            );
        }
        let panic_handler = current::panic_handler();
        for message in messages {
            panic_handler.guard(|| hook.as_ref().map_or((), |hook| hook(message)));
        }
    }
}

/// Doubles from one place. Left to itself, the queue would start with four.
#[cold]
fn grow<M>(queue: &mut VecDeque<M>) {
    queue.reserve_exact(queue.len().max(1));
}

impl<Q: ?Sized> Mailbox<Q> {
    /// A task that has not been polled yet is scheduled anyway, and then reads the state.
    #[inline]
    pub(super) fn wake(&self) {
        self.task.get().into_iter().for_each(Waker::wake_by_ref);
    }
}
