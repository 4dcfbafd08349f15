//! Polls one process, and finds out what it waits for.
//!
//! A process is polled with a waker of its own, the *bell*. A channel recognises the bell and keeps
//! no copy. So if a copy exists after the poll, the process waits for something foreign, and if none
//! does, only its channels can wake it.

use std::panic::{AssertUnwindSafe, Location, catch_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll, Wake, Waker};

use workspan::__shim::atomic::{AtomicBool, fence};
use workspan::profile::Stamp;

use super::board::{Board, Pause};
use super::error::NetworkError;
use crate::Cause;

pub(super) type Body<'a> = Pin<Box<dyn Future<Output = Result<(), Cause>> + Send + 'a>>;

struct Bell {
    task: Waker,
    has_rung: AtomicBool,
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.has_rung.store(true, SeqCst);
        self.task.wake_by_ref();
    }
}

pub(super) struct Runner<'a> {
    index: usize,
    name: String,
    place: &'static Location<'static>,
    /// How far the process has got in a measurement. Processes that share a task stay apart.
    pub(super) stamp: Stamp,
    /// Gone once the process has ended.
    body: Option<Body<'a>>,
    bell: Option<Arc<Bell>>,
}

impl<'a> Runner<'a> {
    #[track_caller]
    pub(super) fn new(index: usize, name: String, body: Body<'a>) -> Self {
        Self {
            index,
            name,
            place: Location::caller(),
            stamp: Stamp::default(),
            body: Some(body),
            bell: None,
        }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.body.is_none()
    }

    pub(super) fn poll(&mut self, board: &Board, task: &Waker) -> Poll<Result<(), NetworkError>> {
        // Copies from earlier polls say nothing about this one, so a bell that has any is replaced.
        let old = self
            .bell
            .take()
            .filter(|bell| Arc::strong_count(bell) == 1 && bell.task.will_wake(task));
        let bell = old.unwrap_or_else(|| {
            Arc::new(Bell {
                task: task.clone(),
                has_rung: AtomicBool::new(false),
            })
        });
        bell.has_rung.store(false, SeqCst);
        let waker = Waker::from(bell.clone());
        let is_needed = board.with(|state| state.resume(self.index, task, &waker));
        let stepped = catch_unwind(AssertUnwindSafe(|| self.step(is_needed, &waker)));
        drop(waker);

        let name = || self.name.clone();
        let paused = match stepped {
            Err(panic) => Err(NetworkError::panicked(name(), &panic.into())),
            // This comes before the process's own error, which may be a wait that was cancelled.
            Ok(_) if workspan::is_cancelled() => Err(NetworkError::cancelled()),
            Ok(Poll::Ready(Err(cause))) => Err(NetworkError::failed(name(), cause)),
            Ok(Poll::Ready(Ok(()))) => Ok(Pause::Ended),
            Ok(Poll::Pending) => Ok(pause_of(&bell)),
        };
        self.bell = Some(bell);
        board.with(|state| {
            let pause = paused.inspect_err(|_| state.is_live = false)?;
            state.pause(self.index, pause)
        })?;
        if self.has_ended() {
            Poll::Ready(Ok(()))
        } else {
            Poll::Pending
        }
    }

    fn step(&mut self, is_needed: bool, waker: &Waker) -> Poll<Result<(), Cause>> {
        let Some(mut body) = self.body.take().filter(|_| is_needed) else {
            return Poll::Ready(Ok(()));
        };
        let polled = self.stamp.advance(&self.name, self.place, || {
            body.as_mut().poll(&mut Context::from_waker(waker))
        });
        if polled.is_pending() {
            self.body = Some(body);
        }
        polled
    }
}

fn pause_of(bell: &Arc<Bell>) -> Pause {
    // A copy rings before it is dropped, so the count is read first. The fence pairs with the
    // Release in that drop.
    let is_lent = Arc::strong_count(bell) > 1;
    fence(SeqCst);
    match (bell.has_rung.load(SeqCst), is_lent) {
        (true, _) => Pause::Free,
        (false, true) => Pause::Lent,
        (false, false) => Pause::Quiet,
    }
}
