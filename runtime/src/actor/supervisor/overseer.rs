//! The actor behind a supervisor.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use super::{Policy, Strategy};
use crate::actor::cycle::{Need, Waiting};
use crate::actor::life::{Life, inside, poll_inside};
use crate::actor::process::{Order, Process};
use crate::actor::waits::await_exit;
use crate::actor::{Actor, Context, Exit, Failure};
use crate::base::lock::{Lock, new_lock};
use crate::base::shim;
use crate::channel::OneshotReceiver;
use crate::scheduler::pool::task::poller::Poller;
use crate::wait::{self, Site};

/// A child has failed, and waits for orders.
pub(in crate::actor) struct Report {
    pub(super) child: Arc<Process>,
    pub(super) death: u64,
    pub(super) failure: Failure,
}

/// The children in the order of their spawning, or `None` once the supervisor has ended. They
/// outlast its restarts.
pub(super) struct Children(Lock<Option<Vec<Arc<Process>>>>);

impl Default for Children {
    fn default() -> Self {
        Self(new_lock(Some(Vec::new())))
    }
}

impl Children {
    pub(super) fn add(&self, child: Arc<Process>) {
        let mut guard = self.0.lock();
        let Some(children) = &mut *guard else {
            drop(guard);
            return child.halt(true);
        };
        let mut ended = Vec::new();
        if children.len() == children.capacity() {
            ended.extend(children.extract_if(.., |child| child.exit().is_some()));
            // The next sweep is as far off as this one was long.
            children.reserve(children.len());
        }
        children.push(child);
        drop((guard, ended));
    }

    fn all(&self) -> Vec<Arc<Process>> {
        self.0.lock().clone().unwrap_or_default()
    }
}

pub(super) struct Overseer {
    policy: Policy,
    children: Arc<Children>,
    /// Whether an earlier state has left the children paused.
    is_restart: bool,
    /// The restarts within the window, each with the address of the child that caused it.
    history: VecDeque<(Instant, usize)>,
}

impl Overseer {
    pub(super) fn new(policy: Policy, children: Arc<Children>, is_restart: bool) -> Self {
        Self {
            policy,
            children,
            is_restart,
            history: VecDeque::new(),
        }
    }

    /// Counts a restart, and gives its delay or the failure that ends the supervisor.
    fn admit(&mut self, report: &Report) -> Result<Duration, Failure> {
        let Policy {
            restarts,
            window,
            backoff: [first, longest],
            ..
        } = self.policy;
        if restarts.is_none() && first.is_zero() {
            // Nothing would read the history, and nothing but the window would bound it.
            return Ok(Duration::ZERO);
        }
        let (now, child) = (shim::now(), report.child.id());
        while self
            .history
            .pop_front_if(|(time, _)| now - *time > window)
            .is_some()
        {}
        if let Some(restarts) = restarts.filter(|&most| self.history.len() >= most) {
            let (name, failure) = (report.child.name(), &report.failure);
            return Err(format!(
                "gave up on {name} after {restarts} restarts within {window:?}: {failure}"
            )
            .into());
        }
        let earlier = self.history.iter().filter(|&&(_, other)| other == child);
        let doublings = if first.is_zero() {
            0
        } else {
            earlier.take(31).count()
        };
        self.history.push_back((now, child));
        Ok(first.saturating_mul(1 << doublings).min(longest.max(first)))
    }
}

/// Waits for a child to carry out an order, unless that child waits for the supervisor.
///
/// Every poll looks for that again, since a sibling that pauses may close the cycle later.
async fn await_receipt(child: &Arc<Process>, mut receipt: OneshotReceiver<()>) {
    let mut waiting = Ok(None);
    poll_fn(|task| {
        if receipt.poll_at(Site::unlisted(), task.waker()).is_ready() {
            return Poll::Ready(());
        }
        waiting = Waiting::of_caller(|| Need::Progress(child.clone()));
        match waiting {
            Ok(_) => Poll::Pending,
            Err(_) => Poll::Ready(()),
        }
    })
    .await;
}

async fn pause(children: &[Arc<Process>]) {
    for child in children.iter().rev() {
        await_receipt(child, child.pause()).await;
    }
}

/// The fresh states are made in order. Their start hooks may overlap, and so may ask each other.
async fn resume(children: &[Arc<Process>]) {
    for child in children {
        await_receipt(child, child.resume(shim::now())).await;
    }
}

impl Actor for Overseer {
    type Message = Report;

    async fn started(&mut self, _: &mut Context<Self>) -> Result<(), Failure> {
        if self.is_restart {
            resume(&self.children.all()).await;
        }
        Ok(())
    }

    async fn handle(&mut self, report: Report, _: &mut Context<Self>) -> Result<(), Failure> {
        // A restart for another child's failure may have covered this one.
        if !report.child.is_paused_after(report.death) {
            return Ok(());
        }
        let delay = self.admit(&report)?;
        if self.policy.strategy == Strategy::OneForOne {
            // The child waits by itself, so the others can be served meanwhile.
            const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
            drop(report.child.resume(shim::now() + delay.min(YEAR)));
            return Ok(());
        }
        let mut affected = self.children.all();
        if self.policy.strategy == Strategy::RestForOne {
            affected.drain(
                ..affected
                    .iter()
                    .position(|child| child.is(&report.child))
                    .unwrap_or(affected.len()),
            );
        }
        pause(&affected).await;
        let back_off =
            wait::suspend_until(Site::unlisted(), wait::deadline_in(delay), |_| None::<()>);
        // If this is cancelled, the supervisor's end or restart sees to the children.
        if back_off.await != Err(crate::WaitError::Cancelled) && !crate::is_cancelled() {
            resume(&affected).await;
        }
        Ok(())
    }

    async fn stopped(&mut self, exit: &Exit, context: &mut Context<Self>) {
        let may_restart = !context.mailbox.state.lock().control.is_closed;
        if may_restart && matches!(exit, Exit::Failed(_) | Exit::Restart) {
            pause(&self.children.all()).await;
        }
    }
}

/// Ends the children of a supervisor that has ended, the newest first.
pub(super) fn dismiss(
    life: &Life<Overseer>,
    children: &Children,
) -> impl Future<Output = ()> + use<> {
    let children = children.0.lock().take().unwrap_or_default();
    let supervisor: Arc<Process> = life.context.mailbox.clone();
    let is_orderly = matches!(life.exit, Exit::Stopped | Exit::Unreachable);
    life.context.mailbox.close_and_clear();
    async move {
        if crate::is_cancelled() {
            // The runtime is shutting down, which ends the children too.
            return;
        }
        let (order, _) = supervisor.set_interruptible(true);
        if is_orderly && order != Order::Halt {
            // A `stop_now` cuts this short.
            _ = inside!(
                &supervisor,
                end_each(&children, Process::stop_unless_paused)
            );
        }
        supervisor.set_interruptible(false);
        supervisor.cancel_scope.renew();
        _ = inside!(&supervisor, end_each(&children, |child| child.halt(true)));
    }
}

async fn end_each(children: &[Arc<Process>], end: fn(&Process)) {
    for child in children.iter().rev() {
        end(child);
        if await_exit(Site::unlisted(), child.clone()).await.is_err() && crate::is_cancelled() {
            return;
        }
    }
}
