//! The task of an actor that may be restarted.

use std::sync::Arc;

use super::overseer::Report;
use crate::actor::Actor;
use crate::actor::address::Address;
use crate::actor::cycle::{Need, Waiting};
use crate::actor::exit::Exit;
use crate::actor::life::{Cut, Life};
use crate::actor::process::Process;
use crate::actor::restart::Resumption;
use crate::base::shim;
use crate::channel::OneshotSender;
use crate::scheduler::pool::current;
use crate::scheduler::tree::panic::catch;
use crate::wait::{self, Alarm, Site};

/// Runs one state after another, for as long as the parent allows.
pub(super) async fn supervised<A: Actor>(
    life: &mut Life<A>,
    mut state: impl FnMut() -> A,
    parent: Option<Address<Report>>,
) {
    let mut receipt = None;
    loop {
        // Inside, so that a wait for a sibling that is still paused shows as a cycle.
        let made = life
            .context
            .mailbox
            .cancel_scope
            .enter(|| catch(&mut state));
        drop(receipt);
        // This is what `Life` reports if the task is dropped.
        life.exit = Exit::Shutdown;
        let may_restart = match made {
            Ok(state) => {
                life.state = Some(state);
                life.run(parent.is_some()).await
            }
            Err(payload) => life.note_outcome(Err(Cut::from(payload))),
        };
        let Some(parent) = parent.as_ref().filter(|_| may_restart) else {
            return;
        };
        match Box::pin(await_restart(life, parent)).await {
            Some(pending) => receipt = pending,
            None => return,
        }
    }
}

/// Reports the end of a state, and gives `None` if there is to be no other.
async fn await_restart<A: Actor>(
    life: &mut Life<A>,
    parent: &Address<Report>,
) -> Option<Option<OneshotSender<()>>> {
    let actor: Arc<Process> = life.context.mailbox.clone();
    let death = actor.note_paused();
    let _waiting = Waiting::unchecked(actor.clone(), Need::Restart(parent.0.shared_actor()));
    // The parent may wait for a sibling whose stop hook waits for this actor.
    parent.0.actor().wake();
    if let Some(failure) = life.exit.failure().cloned() {
        parent
            .try_tell(Report {
                child: actor.clone(),
                death,
                failure,
            })
            .ok()?;
        current::panic_handler().guard(|| life.panic = None);
    }
    let mut alarm = Alarm::default();
    let resumed = wait::suspend(Site::unlisted(), |waker| {
        actor.know_task(waker);
        loop {
            match actor.poll_resumption() {
                Resumption::Now(receipt) => return Some(Ok(Some(receipt))),
                Resumption::Never => return Some(Ok(None)),
                Resumption::Later(time) => {
                    // Without a timer the back-off is cut short, which is better than no restart.
                    if alarm.poll(time, waker)?.is_err() {
                        drop(actor.resume(shim::now()));
                    }
                }
            }
        }
    });
    resumed
        .await
        .inspect_err(|_| life.exit = Exit::Shutdown)
        .ok()?
}
