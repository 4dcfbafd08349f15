//! Which actor waits for which, and the refusal of a wait that would close a cycle.
//!
//! An actor first records its own wait and then follows the others', each under its own lock. Of
//! several that close a cycle at once, the last to record sees all of it.
//!
//! The walk does not see the waits at one moment, so a cycle that it finds is checked once more.
//! Waits that held both times held together in between.

use std::collections::HashSet;
use std::sync::Arc;

use super::error::ActorError;
use super::process::{Process, current_actor};
use crate::base::lock::{Lock, new_lock};
use crate::base::table::Table;

/// The actor that owes a reply, until it is sent or dropped.
pub(super) type Debt = Lock<Option<Arc<Process>>>;

/// What an actor waits for.
#[derive(Clone)]
pub(super) enum Need {
    Reply(Arc<Debt>),
    /// A place in this mailbox.
    Room(Arc<Process>),
    /// The end of this actor, or its receipt for an order.
    Progress(Arc<Process>),
    /// This supervisor's leave to restart.
    Restart(Arc<Process>),
}

impl Need {
    /// The actor that must act, unless it already has.
    fn blocker(&self, waiter: &Process) -> Option<Arc<Process>> {
        match self {
            // The waits of a cancelled handler end by themselves.
            _ if waiter.cancel_scope.is_cancelled() => None,
            Self::Reply(debt) => debt.lock().clone(),
            Self::Room(actor) => actor.keeps_waiting(waiter).then(|| actor.clone()),
            Self::Progress(actor) => Some(actor.clone()),
            Self::Restart(parent) => waiter.awaits_supervisor().then(|| parent.clone()),
        }
    }
}

/// The waits of one actor's handler, which may have several at once. Each has a serial number.
pub(super) struct Waits(Lock<Option<Box<Entries>>>);

#[derive(Default)]
struct Entries {
    needs: Table<(u64, Need)>,
    serial: u64,
}

impl Entries {
    fn insert(&mut self, need: Need) -> usize {
        self.serial += 1;
        self.needs.insert((self.serial, need))
    }
}

impl Waits {
    pub(super) fn new() -> Self {
        Self(new_lock(None))
    }

    fn all(&self) -> impl Iterator<Item = (usize, u64, Need)> + use<> {
        let entries = self.0.lock();
        let needs = entries.iter().flat_map(|entries| entries.needs.iter());
        Vec::from_iter(needs.map(|(key, (serial, need))| (key, *serial, need.clone()))).into_iter()
    }

    fn has(&self, key: usize, serial: u64) -> bool {
        self.0
            .lock()
            .as_ref()
            .and_then(|entries| entries.needs.get(key))
            .is_some_and(|entry| entry.0 == serial)
    }

    fn is_empty(&self) -> bool {
        self.0
            .lock()
            .as_ref()
            .is_none_or(|entries| entries.needs.is_empty())
    }
}

/// A recorded wait, which ends when this is dropped.
pub(super) struct Waiting {
    actor: Arc<Process>,
    key: usize,
}

impl Waiting {
    /// Records a wait of the calling actor, if it is one.
    pub(super) fn of_caller(need: impl FnOnce() -> Need) -> Result<Option<Self>, ActorError> {
        current_actor()
            .map(|actor| Self::checked(actor, need()))
            .transpose()
    }

    pub(super) fn checked(actor: Arc<Process>, need: Need) -> Result<Self, ActorError> {
        let mut entries = actor.waits.0.lock();
        // Under the lock, so that whoever passes the reply on after this look finds the record.
        let blocker = need.blocker(&actor);
        let key = entries.get_or_insert_default().insert(need);
        drop(entries);
        let waiting = Self { actor, key };
        if blocker.is_some_and(|blocker| !blocker.waits.is_empty()) {
            find_cycle(&waiting.actor)?;
        }
        Ok(waiting)
    }

    /// For a wait that cannot fail. The caller has another actor look for a cycle and give way.
    pub(super) fn unchecked(actor: Arc<Process>, need: Need) -> Self {
        let key = actor.waits.0.lock().get_or_insert_default().insert(need);
        Self { actor, key }
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        let need = self
            .actor
            .waits
            .0
            .lock()
            .as_mut()
            .map(|entries| entries.needs.remove(self.key));
        drop(need);
    }
}

/// One actor on the path of a depth-first search.
struct Step<I> {
    actor: Arc<Process>,
    untried: I,
    /// The wait by which the path goes on.
    taken: Option<(usize, u64, Need)>,
}

/// Fails if `start` waits for itself, by way of any number of actors.
pub(super) fn find_cycle(start: &Arc<Process>) -> Result<(), ActorError> {
    let step = |actor: Arc<Process>| Step {
        untried: actor.waits.all(),
        actor,
        taken: None,
    };
    let mut path = vec![step(start.clone())];
    let mut seen = HashSet::new();
    while let Some(last) = path.last_mut() {
        last.taken = last.untried.next();
        match last
            .taken
            .as_ref()
            .map(|(_, _, need)| need.blocker(&last.actor))
        {
            None => _ = path.pop(),
            Some(Some(next)) if next.is(start) => {
                if still_holds(&path, start) {
                    return Err(ActorError::Cycle(
                        path.iter().map(|step| step.actor.name()).collect(),
                    ));
                }
                // Something has moved, and what was skipped as seen may matter now.
                (path, seen) = (vec![step(start.clone())], HashSet::new());
            }
            Some(Some(next)) if !next.waits.is_empty() && seen.insert(next.id()) => {
                path.push(step(next))
            }
            Some(_) => {}
        }
    }
    Ok(())
}

fn still_holds<I>(path: &[Step<I>], start: &Arc<Process>) -> bool {
    let next_actors = path.iter().skip(1).map(|step| &step.actor).chain([start]);
    path.iter().zip(next_actors).all(|(step, next)| {
        step.taken.as_ref().is_some_and(|(key, serial, need)| {
            need.blocker(&step.actor)
                .is_some_and(|blocker| blocker.is(next))
                && step.actor.waits.has(*key, *serial)
        })
    })
}
