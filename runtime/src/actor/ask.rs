//! Sending a request and waiting for its answer.

use std::fmt;
use std::future::poll_fn;
use std::panic::Location;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};
use std::time::{Duration, Instant};

use super::address::Address;
use super::cycle::{Debt, Need, Waiting, find_cycle};
use super::envelope;
use super::error::{ActorError, AskError, TellError};
use super::process::{Process, current_actor};
use crate::base::lock::new_lock;
use crate::base::rare::Seldom;
use crate::channel::{OneshotReceiver, OneshotSender, oneshot};
use crate::wait::{self, Borrower, Caller, Interest, Site, What};

/// The way back to whoever asked. Answer now, keep it for later, or hand it on; dropping it fails
/// the ask with [`ActorError::NoReply`].
pub struct Reply<R> {
    /// Only if an actor has asked. It comes first, so that it is settled before the asker wakes.
    debt: Option<Owed>,
    sender: OneshotSender<R>,
}

struct Owed(Arc<Debt>);

impl Drop for Owed {
    fn drop(&mut self) {
        let debtor = self.0.lock().take();
        drop(debtor);
    }
}

impl<R> Reply<R> {
    /// Answers. Never waits. The answer is dropped if the asker has given up.
    #[inline]
    pub fn send(self, answer: R) {
        drop(self.try_send(answer));
    }

    /// Answers. Never waits.
    ///
    /// # Errors
    ///
    /// Hands the answer back if the asker has given up.
    #[inline]
    pub fn try_send(self, answer: R) -> Result<(), R> {
        drop(self.debt);
        self.sender.send(answer).map_err(|error| error.0)
    }

    /// Whether the asker has given up.
    pub fn is_closed(&self) -> bool {
        self.sender.is_closed()
    }

    /// Notes that another actor is to answer. Call it when handing the reply on, so that cycles are
    /// looked for through that actor and no longer through the one that was asked.
    ///
    /// # Errors
    ///
    /// [`ActorError::Cycle`] if that actor waits for the asker, and so could never answer.
    pub fn pass_to<M: Send + 'static>(&self, other: &Address<M>) -> Result<(), ActorError> {
        let Some(Owed(debt)) = &self.debt else {
            return Ok(());
        };
        let other = other.0.shared_actor();
        let earlier = debt.lock().replace(other.clone());
        find_cycle(&other).inspect_err(|_| _ = std::mem::replace(&mut *debt.lock(), earlier))
    }
}

/// The answer to a [`try_ask`](Address::try_ask), and a future of it.
///
/// Once the answer has been taken, a further wait fails with [`ActorError::NoReply`].
#[must_use = "dropping this gives the ask up"]
pub struct Answer<R> {
    /// Ends before the receiver does, so that no wait is on record that has been given up.
    waiting: Option<Waiting>,
    debt: Seldom<Arc<Debt>>,
    receiver: OneshotReceiver<R>,
    interest: Interest,
}

impl<R> Answer<R> {
    #[inline(always)]
    fn new(receiver: OneshotReceiver<R>) -> Self {
        Self {
            waiting: None,
            debt: Seldom::new(None),
            receiver,
            interest: Interest::default(),
        }
    }

    /// Notes who is to answer, and gives the reply's share of that note.
    fn owed_by(&mut self, debtor: Arc<Process>) -> Owed {
        Owed(self.debt.insert(Arc::new(new_lock(Some(debtor)))).clone())
    }

    /// Blocks until the answer is there.
    ///
    /// # Errors
    ///
    /// If the reply was dropped, the wait would close a cycle, or it fails.
    #[track_caller]
    pub fn wait(mut self) -> Result<R, ActorError> {
        self.wait_until(None, || None)
    }

    /// Like [`wait`](Self::wait), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// If the time runs out, after which it can be waited for again, or as for `wait`.
    #[track_caller]
    pub fn wait_timeout(&mut self, timeout: Duration) -> Result<R, ActorError> {
        let outcome = self.wait_until(wait::deadline_in(timeout), || None);
        self.interest.end_loan();
        self.waiting = None;
        outcome
    }

    /// Takes the answer if it is there. Never waits.
    pub fn try_wait(&mut self) -> Option<Result<R, ActorError>> {
        self.take(None)
    }

    #[inline(always)]
    fn take(&mut self, waker: Option<&Waker>) -> Option<Result<R, ActorError>> {
        Some(self.receiver.take(waker)?.map_err(|_| ActorError::NoReply))
    }

    #[inline]
    fn record_wait(&mut self) -> Result<(), ActorError> {
        if let (Some(debt), None) = (&*self.debt, &self.waiting) {
            self.waiting = Waiting::of_caller(|| Need::Reply(debt.clone()))?;
        }
        Ok(())
    }

    /// Lends the caller's priority to the actor that was `asked`, or else that owes the answer.
    #[inline(always)]
    fn lend(&mut self, asked: impl FnOnce() -> Option<Borrower>) {
        let debtor = || self.debt.as_ref()?.lock().clone()?.borrower();
        self.interest.lend(|| asked().or_else(debtor));
    }

    #[track_caller]
    fn wait_until(
        &mut self,
        deadline: Option<Instant>,
        asked: impl Fn() -> Option<Borrower>,
    ) -> Result<R, ActorError> {
        self.record_wait()?;
        wait::block(Site::here(What::ANSWER), deadline, |waker| {
            self.lend(&asked);
            self.take(Some(waker))
        })?
    }

    #[inline(always)]
    fn poll_until(
        &mut self,
        at: Caller,
        deadline: Option<Instant>,
        waker: &Waker,
    ) -> Poll<Result<R, ActorError>> {
        self.record_wait()?;
        let outcome = match ready!(wait::poll_budget(waker)) {
            Ok(()) => {
                let (site, answer) = (What::ANSWER.at(at), self.take(Some(waker)));
                ready!(self.interest.suspend_until(site, answer, deadline, waker))
            }
            Err(error) => Err(error),
        };
        self.waiting = None;
        Poll::Ready(outcome?)
    }
}

impl<R> Future for Answer<R> {
    type Output = Result<R, ActorError>;

    #[track_caller]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.lend(|| None);
        self.poll_until(Location::caller(), None, context.waker())
    }
}

impl<M: Send + 'static> Address<M> {
    /// Sends the message that `request` makes of a [`Reply`], and blocks until that is answered.
    /// A variant of an enum serves as `request`: `counter.ask(Request::Total)`.
    ///
    /// # Errors
    ///
    /// As for [`tell`](Self::tell), or if the reply is dropped. A handler gets
    /// [`ActorError::Cycle`], and sends nothing, if this actor is its own or waits for it.
    #[track_caller]
    pub fn ask<R>(&self, request: impl FnOnce(Reply<R>) -> M) -> Result<R, AskError<M>> {
        self.ask_until(request, None)
    }

    /// Like [`ask`](Self::ask), for at most `timeout` in all.
    ///
    /// # Errors
    ///
    /// If the time runs out, or as for `ask`.
    #[track_caller]
    pub fn ask_timeout<R>(
        &self,
        request: impl FnOnce(Reply<R>) -> M,
        timeout: Duration,
    ) -> Result<R, AskError<M>> {
        self.ask_until(request, wait::deadline_in(timeout))
    }

    /// Sends a request if that needs no waiting, and leaves the waiting for its answer to the caller.
    ///
    /// # Errors
    ///
    /// As for [`try_tell`](Self::try_tell).
    pub fn try_ask<R>(
        &self,
        request: impl FnOnce(Reply<R>) -> M,
    ) -> Result<Answer<R>, TellError<M>> {
        let (sender, receiver) = oneshot();
        let mut answer = Answer::new(receiver);
        let reply = Reply {
            debt: Some(answer.owed_by(self.0.shared_actor())),
            sender,
        };
        let message = request(reply);
        let _unsent = envelope::enclose();
        self.try_tell(message).map(|()| answer)
    }

    /// The async form of [`ask`](Self::ask).
    #[inline]
    #[track_caller]
    pub fn ask_async<R>(
        &self,
        request: impl FnOnce(Reply<R>) -> M,
    ) -> impl Future<Output = Result<R, AskError<M>>> {
        self.ask_async_until(Location::caller(), request, || None)
    }

    /// The async form of [`ask_timeout`](Self::ask_timeout). The time counts from this call.
    #[track_caller]
    pub fn ask_timeout_async<R>(
        &self,
        request: impl FnOnce(Reply<R>) -> M,
        timeout: Duration,
    ) -> impl Future<Output = Result<R, AskError<M>>> {
        let deadline = wait::deadline_in(timeout);
        self.ask_async_until(Location::caller(), request, move || deadline)
    }

    /// Makes the request, and gives it back with the error if it would close a cycle.
    #[inline(always)]
    fn prepare<R>(
        &self,
        request: impl FnOnce(Reply<R>) -> M,
        sender: OneshotSender<R>,
        answer: &mut Answer<R>,
    ) -> Result<M, AskError<M>> {
        // First, so that the message wakes the actor at that priority.
        answer.lend(|| self.borrower());
        let Some(asker) = current_actor() else {
            return Ok(request(Reply { debt: None, sender }));
        };
        let message = request(Reply {
            debt: Some(answer.owed_by(self.0.shared_actor())),
            sender,
        });
        match answer
            .debt
            .take()
            .map(|debt| Waiting::checked(asker, Need::Reply(debt)))
            .transpose()
        {
            Ok(waiting) => answer.waiting = waiting,
            Err(cause) => return Err(AskError::new(self.name(), cause, Some(message))),
        }
        Ok(message)
    }

    #[cold]
    fn borrower(&self) -> Option<Borrower> {
        self.0.shared_actor().borrower()
    }

    #[cold]
    fn unanswered(&self, cause: ActorError) -> AskError<M> {
        AskError::new(self.name(), cause, None)
    }

    #[track_caller]
    fn ask_until<R>(
        &self,
        request: impl FnOnce(Reply<R>) -> M,
        deadline: Option<Instant>,
    ) -> Result<R, AskError<M>> {
        let (sender, receiver) = oneshot();
        let mut answer = Answer::new(receiver);
        let message = self.prepare(request, sender, &mut answer)?;
        let unsent = envelope::enclose();
        self.tell_until(message, deadline)?;
        drop(unsent);
        wait::note_queue(self.0.shared_actor().load().unwrap_or(0));
        answer
            .wait_until(deadline, || self.borrower())
            .map_err(|cause| self.unanswered(cause))
    }

    #[inline]
    pub(super) async fn ask_async_until<R>(
        &self,
        at: Caller,
        request: impl FnOnce(Reply<R>) -> M,
        deadline: impl Fn() -> Option<Instant> + Copy + Send + Unpin,
    ) -> Result<R, AskError<M>> {
        let mut answer;
        let refused = {
            let (sender, receiver) = oneshot();
            answer = Answer::new(receiver);
            let message = self.prepare(request, sender, &mut answer)?;
            let _unsent = envelope::enclose();
            // Boxed, so that only an ask that meets a full mailbox pays for the size of this future.
            self.0
                .offer(message)
                .map(|message| Box::pin(self.tell_async_until(at, message, deadline)))
        };
        if let Some(mut tell) = refused {
            let tell = poll_fn(move |context| {
                let _unsent = envelope::enclose();
                tell.as_mut().poll(context)
            });
            tell.await?;
        }
        let answer = &mut answer;
        poll_fn(move |context| {
            answer.lend(|| self.borrower());
            answer
                .poll_until(at, deadline(), context.waker())
                .map_err(|cause| self.unanswered(cause))
        })
        .await
    }
}

impl<R> fmt::Debug for Reply<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reply").finish_non_exhaustive()
    }
}

impl<R> fmt::Debug for Answer<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Answer").finish_non_exhaustive()
    }
}
