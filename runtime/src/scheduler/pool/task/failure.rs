//! Cancellation and failure as the calling code sees them.
#![allow(unsafe_code)]

use std::cell::Cell;

use crate::base::shim::{is_run_over, local};
use crate::scheduler::pool::current;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::node::{Link, Node};
use crate::scheduler::tree::panic::{Payload, is_given_up};

/// Whether the calling code has been cancelled: its task, or a `finish`, `join`, loop or
/// [`timeout`](crate::timeout) around it, was told to stop or has panicked.
///
/// Cancellation is cooperative. Waits fail with [`WaitError::Cancelled`](crate::WaitError), and
/// long computations ask here. The call takes a few nanoseconds.
///
/// ```
/// workspan::finish(|scope| {
///     assert!(!workspan::is_cancelled());
///     scope.cancel();
///     assert!(workspan::is_cancelled());
/// });
/// ```
#[inline]
pub fn is_cancelled() -> bool {
    current::with_attached(|worker| worker.is_some_and(Worker::is_cancelled)) || is_run_over()
}

/// Whether a panic or a shutdown has made the calling code's result moot.
pub(in crate::scheduler) fn is_moot() -> bool {
    // SAFETY: this thread runs under its top node.
    current::with_attached(|worker| worker.is_some_and(|it| unsafe { it.forks().top().is_moot() }))
}

/// Notes that cancellation has ended an iterator early, which has no way to say so. If the calling
/// task as a whole is cancelled, it then gives no result. A `timeout` or scope inside the task
/// tells of its own cancellation.
#[cold]
pub(crate) fn note_truncation() {
    current::with_attached(|worker| {
        let top = worker.map_or(Link::NONE, |worker| worker.forks().top());
        // SAFETY: this thread runs under its top node.
        let mut path = unsafe { top.path() };
        if let Some(task) = path.find(|node| node.is_task())
            && (task.is_cancelled() || path.any(Node::is_cancelled))
        {
            task.mark_truncated();
        }
    });
}

local! {
    /// For a panic of this thread that has passed `note_hang_up`, the depth that it unwinds from;
    /// otherwise zero. If user code catches it, it so says nothing of the constructs opened later.
    static HUNG_UP_AT: Cell<usize> = Cell::new(0);
}

fn remember_hang_up(worker: &Worker) {
    // SAFETY: this thread runs under its top node.
    let top = unsafe { worker.shared_top().path() }.next();
    HUNG_UP_AT.with(|depth| depth.set(top.map_or(0, Node::depth)));
}

/// Precedes the wake-ups that the drop of a channel's end or the like sends.
///
/// If a panic causes the drop, those who are woken may fail before that panic has been caught.
/// This keeps its place as the first failure.
#[inline]
pub(crate) fn note_hang_up() {
    #[cold]
    fn mark_path(worker: Option<&Worker>) {
        if let Some(worker) = worker.filter(|worker| !worker.is_cancelled()) {
            remember_hang_up(worker);
            // SAFETY: this thread runs under its top node.
            unsafe { worker.shared_top().path() }.for_each(Node::mark_unwinding);
        }
    }

    if std::thread::panicking() {
        current::with_attached(mark_path);
    }
}

/// When a panic began, compared with the other failures of its construct.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::scheduler) enum Onset {
    /// It may have caused them; see [`note_hang_up`].
    Early,
    /// It is known only from when it was caught.
    WhenCaught,
}

impl Onset {
    /// Of the panic that this thread has just caught for `node`.
    pub(in crate::scheduler) fn of_caught(payload: &Payload, node: &Node) -> Self {
        let has_hung_up = HUNG_UP_AT.with(Cell::take) >= node.depth();
        match has_hung_up && node.is_unwinding() && !is_given_up(payload) {
            true => Self::Early,
            false => Self::WhenCaught,
        }
    }

    /// For a panic that this thread has just caught, and that goes to no construct.
    pub(in crate::scheduler) fn forget() {
        HUNG_UP_AT.with(Cell::take);
    }

    /// Continues a panic, which keeps its onset in the next construct.
    pub(in crate::scheduler) fn resume(self, payload: Payload) -> ! {
        if self == Self::Early {
            current::with_attached(|worker| worker.map(remember_hang_up));
        }
        std::panic::resume_unwind(payload)
    }
}
