//! The task of an actor: start, handle, stop, and report the end whatever happens.
//!
//! The future of this task is most of what an idle actor costs, so the code avoids `async fn`
//! arguments, which a future holds twice, and boxes what runs only at the end.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::{Poll, Waker, ready};
use std::time::Duration;

use super::Actor;
use super::context::Context;
use super::envelope;
use super::exit::{Exit, Failure};
use super::process::{Order, Process};
use crate::base::shim::uptime;
use crate::is_cancelled;
use crate::scheduler::pool::current;
use crate::scheduler::pool::task::context::Carried;
use crate::scheduler::pool::task::poller::Poller;
use crate::scheduler::tree::panic::{Payload, catch, is_given_up, message_of};
use crate::wait::{Site, note_wait};

/// How long an actor with a full queue runs before others get a turn.
const TIME_SLICE: Duration = Duration::from_micros(200);
/// It reads the clock once for this many messages.
const MESSAGES_PER_LOOK: u32 = 16;

/// Why a piece of the actor's code did not return.
pub(super) enum Cut {
    Panicked(Box<Payload>),
    Cancelled,
}

impl From<Payload> for Cut {
    fn from(payload: Payload) -> Self {
        match is_given_up(&payload) {
            true => Self::Cancelled,
            false => Self::Panicked(Box::new(payload)),
        }
    }
}

/// Polls the actor's code in its cancel scope, and drops it there when it has ended. Once cancelled
/// it gets one last poll.
pub(super) fn poll_inside<F: Future>(
    actor: &Process,
    poller: &Poller,
    mut code: Pin<&mut Option<F>>,
    waker: &Waker,
) -> Poll<Result<F::Output, Cut>> {
    actor.know_task(waker);
    actor.cancel_scope.enter(|| {
        let is_doomed = is_cancelled();
        let running = code.as_mut().as_pin_mut().expect("it has not ended");
        let outcome = match catch(|| poller.poll_part(waker, |context| running.poll(context))) {
            Ok(Poll::Ready(output)) => Ok(output),
            Ok(Poll::Pending) if is_doomed => Err(Cut::Cancelled),
            Ok(Poll::Pending) => return Poll::Pending,
            Err(payload) => Err(Cut::from(payload)),
        };
        current::panic_handler().guard(|| code.set(None));
        Poll::Ready(outcome)
    })
}

/// Awaits the actor's code through [`poll_inside`].
macro_rules! inside {
    ($actor:expr, $code:expr) => {{
        // Not yet a `&Process`, which is a word longer.
        let actor = $actor;
        let (mut code, poller) = (pin!(Some($code)), Poller::default());
        poll_fn(move |context| poll_inside(actor, &poller, code.as_mut(), context.waker())).await
    }};
}
pub(super) use inside;

/// Owns what must be wound up, and does so even if the task is dropped.
pub(super) struct Life<A: Actor> {
    pub(super) state: Option<A>,
    pub(super) context: Context<A>,
    pub(super) exit: Exit,
    /// A panic that no supervisor has been told of.
    pub(super) panic: Option<Box<Payload>>,
}

impl<A: Actor> Life<A> {
    pub(super) fn new(state: Option<A>, context: Context<A>) -> Self {
        Self {
            state,
            context,
            exit: Exit::Shutdown,
            panic: None,
        }
    }

    /// Runs the state until it ends. Its stop hook has then run, and it has been dropped.
    ///
    /// The mailbox is closed unless the result is `true`: the state ended in a way that calls for
    /// a restart, and `is_supervised`.
    #[allow(clippy::manual_async_fn, reason = "see the module's text")]
    pub(super) fn run(&mut self, is_supervised: bool) -> impl Future<Output = bool> + Send {
        async move {
            let outcome = {
                let mailbox = self.context.mailbox.clone();
                inside!(&*mailbox, self.serve())
            };
            let may_restart = self.note_outcome(outcome) && is_supervised;
            self.context.unstash();
            if !may_restart {
                // Before the hook, which may wait for actors whose asks are in the queue.
                self.context.mailbox.close_and_clear();
            }
            Box::pin(self.stop()).await;
            may_restart
        }
    }

    #[allow(clippy::manual_async_fn, reason = "see the module's text")]
    fn serve(&mut self) -> impl Future<Output = Result<(), Failure>> + Send {
        let state = self.state.as_mut().expect("a life runs with a state");
        let context = &mut self.context;
        async move {
            state.started(context).await?;
            let mut pace = Pace::default();
            loop {
                let (mailbox, pace) = (&*context.mailbox, &mut pace);
                let message = {
                    let mut message = None;
                    let next = &mut message;
                    let arrival = poll_fn(
                        #[inline(always)]
                        move |task| {
                            // A shutdown gives no order, and the last handler may have ignored it.
                            if is_cancelled() {
                                return Poll::Ready(());
                            }
                            ready!(pace.poll(task.waker()));
                            mailbox.poll_next(next, || {
                                *pace = Pace::default();
                                // An idle actor does not wait for what its last handler gave up.
                                note_wait(Site::unlisted());
                            })
                        },
                    );
                    arrival.await;
                    match message {
                        Some(message) => message,
                        None => return Ok(()),
                    }
                };
                if envelope::is_held() {
                    handle_in_askers_context(state, message, context).await?;
                } else {
                    state.handle(message, context).await?;
                }
            }
        }
    }

    /// Sets the exit, and says whether it calls for a restart.
    pub(super) fn note_outcome(&mut self, outcome: Result<Result<(), Failure>, Cut>) -> bool {
        let (order, is_closed) = self.context.actor().set_interruptible(false);
        let was_cancelled = self.context.mailbox.cancel_scope.renew();
        self.exit = match outcome {
            _ if is_cancelled() && !matches!(outcome, Err(Cut::Panicked(_))) => Exit::Shutdown,
            Err(Cut::Panicked(payload)) => {
                let failure = Failure::panicked(message_of(&payload));
                self.panic = Some(payload);
                Exit::Failed(failure)
            }
            // The error of a handler that was cancelled is most likely only the echo of that.
            Ok(Err(failure)) if !was_cancelled => Exit::Failed(failure),
            _ if order == Order::Pause => Exit::Restart,
            _ if is_closed => Exit::Stopped,
            _ => Exit::Unreachable,
        };
        matches!(self.exit, Exit::Failed(_) | Exit::Restart)
            && order != Order::Halt
            && !is_cancelled()
    }

    async fn stop(&mut self) {
        let Self {
            state: Some(state),
            context,
            exit,
            ..
        } = self
        else {
            return;
        };
        let mailbox = context.mailbox.clone();
        if let Err(Cut::Panicked(payload)) =
            inside!(&*mailbox, async { state.stopped(exit, context).await })
        {
            current::panic_handler().report(*payload);
        }
        self.drop_state();
    }

    fn drop_state(&mut self) {
        if let Err(payload) = catch(|| self.state = None) {
            current::panic_handler().report(payload);
        }
    }
}

#[cold]
fn handle_in_askers_context<'a, A: Actor>(
    state: &'a mut A,
    message: A::Message,
    context: &'a mut Context<A>,
) -> Carried<'a, Result<(), Failure>> {
    let askers = envelope::take().unwrap_or_default().over_current();
    askers.carry(Box::pin(async { state.handle(message, context).await }))
}

impl<A: Actor> Drop for Life<A> {
    fn drop(&mut self) {
        self.context.unstash();
        self.context.mailbox.close_and_clear();
        self.drop_state();
        let exit = if matches!(self.exit, Exit::Restart) {
            Exit::Stopped
        } else {
            self.exit.clone()
        };
        let (panic, actor) = (self.panic.take(), self.context.actor());
        // Reported first, so that whoever waits for the end finds it reported.
        if let Some(payload) = panic {
            current::panic_handler().report(*payload);
        }
        actor.announce(exit);
    }
}

/// Makes an actor whose queue never runs empty yield now and then.
#[derive(Default)]
struct Pace {
    handled: u32,
    /// In microseconds of a clock that wraps.
    began: u32,
}

impl Pace {
    #[inline]
    fn poll(&mut self, waker: &Waker) -> Poll<()> {
        self.handled += 1;
        if self.handled.is_multiple_of(MESSAGES_PER_LOOK) {
            self.look(waker)
        } else {
            Poll::Ready(())
        }
    }

    #[cold]
    fn look(&mut self, waker: &Waker) -> Poll<()> {
        let now = uptime().as_micros() as u32;
        if self.handled == MESSAGES_PER_LOOK {
            self.began = now;
        }
        if u128::from(now.wrapping_sub(self.began)) < TIME_SLICE.as_micros() {
            return Poll::Ready(());
        }
        *self = Self::default();
        waker.wake_by_ref();
        Poll::Pending
    }
}
