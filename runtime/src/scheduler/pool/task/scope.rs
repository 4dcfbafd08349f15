//! A node with a value, which the work under it can find again.
#![allow(unsafe_code)]

use std::any::TypeId;
use std::ptr;

use crate::scheduler::pool::current;
use crate::scheduler::tree::cancel::cancel;
use crate::scheduler::tree::node::{Link, Node};

/// Work that is entered here can be cancelled without its task, and finds the value from any
/// thread that a `join`, `finish` or loop spreads it to.
#[repr(C)]
pub(crate) struct CancelScope<T> {
    node: Node,
    kind: fn() -> TypeId,
    value: T,
}

impl<T: Sync + 'static> CancelScope<T> {
    pub(crate) fn new(value: T) -> Self {
        Self {
            node: Node::cancel_scope(),
            kind: TypeId::of::<T>,
            value,
        }
    }

    /// Runs `code` inside.
    ///
    /// # Panics
    ///
    /// Unless every call comes from the same task, directly.
    #[inline]
    pub(crate) fn enter<R>(&self, code: impl FnOnce() -> R) -> R {
        current::with_attached(|worker| {
            let worker = worker.expect("a task runs on a worker");
            if self.node.parent() == Link::NONE {
                let (parent, depth) = worker.place_for_child();
                self.node.move_under(parent, depth);
            }
            assert_eq!(self.node.parent(), worker.forks().top().sealed());
            // SAFETY: the node's parent is the one that this thread runs under.
            unsafe { worker.under_link(Link(ptr::from_ref(self).cast_mut().cast()).sealed(), code) }
        })
    }

    pub(crate) fn value(&self) -> &T {
        &self.value
    }

    pub(crate) fn cancel(&self) {
        cancel(&self.node);
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.node.is_cancelled()
    }

    /// Takes a cancellation back, once the work that it was meant for has ended, and says
    /// whether there was one.
    pub(crate) fn renew(&self) -> bool {
        self.node.is_cancelled() && self.node.clear_cancelled()
    }

    /// Lets the next `enter` come from anywhere.
    ///
    /// # Safety
    ///
    /// Nothing runs inside.
    pub(super) unsafe fn detach(&self) {
        self.node.move_under(Link::NONE, 0);
    }

    pub(super) fn node(&self) -> &Node {
        &self.node
    }

    /// Gives `code` the value of the nearest cancel scope around the calling code.
    #[inline]
    pub(crate) fn with_nearest<R>(code: impl FnOnce(&T) -> Option<R>) -> Option<R> {
        current::with_attached(|worker| {
            // SAFETY: this thread runs under the path.
            code(&unsafe { Self::find(worker?.forks().top(), |_| false) }?.value)
        })
    }

    /// The nearest one inside the calling code's task. A task that its waiter runs so sees nothing of
    /// that waiter's.
    pub(super) fn with_nearest_in_task<R>(code: impl FnOnce(Option<&Self>) -> R) -> R {
        current::with_attached(|worker| {
            // SAFETY: this thread runs under the path.
            code(worker.and_then(|it| unsafe { Self::find(it.forks().top(), Node::is_task) }))
        })
    }

    /// # Safety
    ///
    /// The node of `link` is alive for `'a`.
    #[inline]
    pub(super) unsafe fn find<'a>(mut link: Link, is_last: fn(&Node) -> bool) -> Option<&'a Self> {
        loop {
            // SAFETY: by the caller.
            let node = unsafe { link.path() }.next().filter(|it| !is_last(it))?;
            // SAFETY: only `new` makes such a node, and `kind` follows it whatever the value.
            let kind = || unsafe { (*link.address().cast::<CancelScope<()>>()).kind };
            if node.is_cancel_scope() && kind()() == TypeId::of::<T>() {
                // SAFETY: the type is this one, and `enter` made the link from all of it.
                return Some(unsafe { &*link.address().cast::<Self>() });
            }
            link = node.parent();
        }
    }
}
