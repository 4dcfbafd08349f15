//! The context of an asker, on its way to the handler.
//!
//! It travels beside the queue, so that other messages are no larger for it. Between an ask and the
//! queue, and between the queue and the handler, the thread holds it.

use std::cell::RefCell;
use std::collections::VecDeque;

use crate::base::on_drop::OnDrop;
use crate::base::shim::local;
use crate::scheduler::pool::task::context::{self, Context};

local! { static IN_HAND: RefCell<Option<Context>> = RefCell::new(None); }

#[inline(always)]
pub(super) fn take() -> Option<Context> {
    #[inline(never)]
    fn take_any() -> Option<Context> {
        IN_HAND.try_with(RefCell::take).ok()?
    }

    context::is_used().then(take_any).flatten()
}

#[inline(always)]
pub(super) fn is_held() -> bool {
    context::is_used() && (IN_HAND.try_with(|hand| hand.borrow().is_some())).unwrap_or(false)
}

fn hold(context: Option<Context>) {
    _ = IN_HAND.try_with(|hand| hand.replace(context));
}

/// While the result lives, the next message that this thread queues carries the calling code's context.
#[inline(always)]
pub(super) fn enclose() -> Option<OnDrop<impl FnOnce()>> {
    Context::current().map(|context| {
        hold(Some(context));
        OnDrop::new(|| drop(take()))
    })
}

/// The contexts of the messages in one queue.
#[derive(Default)]
pub(super) struct Envelopes {
    /// Each with its message's place in the queue, plus `taken`.
    contexts: VecDeque<(usize, Context)>,
    taken: usize,
}

impl Envelopes {
    pub(super) fn pushed(&mut self, place: usize, context: Context) {
        (self.contexts).push_back((self.taken.wrapping_add(place), context));
    }

    /// Follows each pop, and puts that message's context into the thread's hand.
    #[inline]
    pub(super) fn popped(&mut self) {
        if let Some((_, context)) = self.contexts.pop_front_if(|(at, _)| *at == self.taken) {
            hold(Some(context));
        }
        self.taken = self.taken.wrapping_add(1);
    }

    pub(super) fn pushed_in_front(&mut self, count: usize) {
        self.taken = self.taken.wrapping_sub(count);
    }
}
