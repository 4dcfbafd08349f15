//! Actors under loom. In most models a plain thread takes the place of the actor's task.

mod cycles;
mod ending;
mod restarts;
mod traffic;

use std::sync::{Arc, Mutex};
use std::task::Poll;

use super::mailbox::{Identity, Letters, Mailbox};
use super::process::Process;
use super::route::Route;
use super::{Address, TellError};
use crate::base::parker::Parker;

/// A mailbox without a task, and its dead letters.
struct Desk {
    mailbox: Arc<Mailbox<Letters<u32>>>,
    /// The lock is `std`'s, so that it orders nothing for loom.
    buried: Arc<Mutex<Vec<u32>>>,
}

impl Desk {
    fn new(capacity: usize) -> (Arc<Self>, Address<u32>) {
        let buried = Arc::new(Mutex::new(Vec::new()));
        let kept = buried.clone();
        let hook = move |message| kept.lock().unwrap().push(message);
        let identity = Identity::of::<Self>(None);
        let mailbox = Mailbox::new(identity, capacity, Some(Arc::new(Box::new(hook))));
        let address = Address(Route::Direct(mailbox.clone()));
        (Arc::new(Self { mailbox, buried }), address)
    }

    fn actor(&self) -> Arc<Process> {
        self.mailbox.clone()
    }

    /// Polls as the actor's task does: once, and again only when it has been woken.
    fn wait_for<T>(&self, mut poll: impl FnMut() -> Poll<T>) -> T {
        let me = Parker::current();
        self.mailbox.task.get_or_init(|| me.waker());
        loop {
            match poll() {
                Poll::Ready(value) => return value,
                Poll::Pending => me.park(None),
            }
        }
    }

    fn next(&self) -> Option<u32> {
        let mut next = None;
        self.wait_for(|| self.mailbox.poll_next(&mut next, || {}));
        next
    }

    /// Takes messages until the actor is to end, and gives them.
    fn serve(&self) -> Vec<u32> {
        let handled = std::iter::from_fn(|| self.next()).collect();
        self.mailbox.close_and_clear();
        handled
    }

    fn buried(&self) -> Vec<u32> {
        self.buried.lock().unwrap().clone()
    }
}

fn returned(told: Result<(), TellError<u32>>) -> Option<u32> {
    told.err().map(TellError::into_inner)
}
