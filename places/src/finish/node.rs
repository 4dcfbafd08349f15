//! How a `finish` learns that its tasks have ended everywhere, after Dijkstra and Scholten.
//!
//! A place that has tasks of a `finish` has one *node* for it. The node lives while a task runs
//! there, or a spawn from there is not *settled*. The spawn that makes a node is settled when the
//! node ends, and any other at once. So the nodes form a tree whose root ends last, and there is
//! one message for each remote spawn and none for a local one.
//!
//! Cancellation spreads from each node to its parent and to the places that it has spawned at.

use std::sync::{Arc, Weak};

use futures_channel::oneshot;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use workspan::__shim::atomic::{
    AtomicBool, AtomicU64,
    Ordering::{Relaxed, SeqCst},
};
use workspan::__shim::{Lock, new_lock};
use workspan::channel::OneshotSender;

use crate::codec::Payload;
use crate::station::{Frame, Id, Running, Station, TASKS};
use crate::{Error, Place};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Failure {
    pub(super) error: Error,
    /// Whether it came after a cancellation, which may have caused it.
    pub(super) is_later: bool,
}

pub(super) enum Parent {
    Place(Place),
    /// The caller of `finish`, who gets the failures.
    Caller(Option<oneshot::Sender<Vec<Failure>>>),
}

pub(crate) struct Node {
    pub(crate) station: Arc<Station>,
    pub(crate) id: Id,
    parent: Parent,
    is_cancelled: AtomicBool,
    tasks: Running<u64>,
    started: AtomicU64,
    state: Lock<State>,
}

#[derive(Default)]
struct State {
    failures: Vec<Failure>,
    targets: FxHashSet<Place>,
    /// Tells the body of the `finish` that it is cancelled.
    body: Option<OneshotSender<()>>,
}

/// The nodes at one place.
#[derive(Default)]
pub(crate) struct Finishes(Lock<FxHashMap<Id, Entry>>);

struct Entry {
    node: Weak<Node>,
    /// The node, once for each of its spawns that is not settled.
    unsettled: Vec<Arc<Node>>,
}

impl Finishes {
    pub(crate) fn settle(&self, id: Id, failures: Vec<Failure>) {
        let node = self
            .0
            .lock()
            .get_mut(&id)
            .and_then(|entry| entry.unsettled.pop());
        let node = node.expect("a node lives until its spawns are settled");
        if !failures.is_empty() {
            node.state.lock().failures.extend(failures);
            node.cancel();
        }
    }

    pub(crate) fn cancel(&self, id: Id) {
        let node = self
            .0
            .lock()
            .get(&id)
            .and_then(|entry| entry.node.upgrade());
        node.inspect(|node| node.cancel());
    }

    /// Lets go of the nodes whose spawns the end of the run has left unsettled.
    pub(crate) fn clear(&self) {
        let entries = std::mem::take(&mut *self.0.lock());
        drop(entries);
    }
}

impl Node {
    pub(super) fn new(
        station: Arc<Station>,
        id: Id,
        parent: Parent,
        body: Option<OneshotSender<()>>,
    ) -> Arc<Self> {
        let node = Arc::new(Self {
            station,
            id,
            parent,
            is_cancelled: AtomicBool::new(false),
            tasks: Running::default(),
            started: AtomicU64::new(0),
            state: new_lock(State {
                body,
                ..State::default()
            }),
        });
        let entry = Entry {
            node: Arc::downgrade(&node),
            unsettled: Vec::new(),
        };
        node.station.finishes.0.lock().insert(id, entry);
        node
    }

    /// The node for a spawn that has come. Spawns are handled one at a time.
    pub(super) fn for_spawn(station: &Station, id: Id, from: Place) -> Arc<Self> {
        let node = station
            .finishes
            .0
            .lock()
            .get(&id)
            .and_then(|entry| entry.node.upgrade());
        let settle = Frame::Settle {
            finish: id,
            failures: Vec::new(),
        };
        node.inspect(|_| station.outbox.signal(from, settle))
            .unwrap_or_else(|| Self::new(station.share(), id, Parent::Place(from), None))
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(SeqCst)
    }

    /// Starts a task here, unless the `finish` is cancelled. The task does not unwind.
    pub(super) fn spawn(self: &Arc<Self>, task: impl FnOnce(&Arc<Self>) + Send + 'static) {
        struct Counted {
            node: Arc<Node>,
            key: u64,
            is_complete: bool,
        }

        impl Drop for Counted {
            fn drop(&mut self) {
                self.node.tasks.remove(self.key);
                // A place that is stopping drops or cancels its tasks, and the caller may not have
                // heard yet.
                if !self.is_complete && !self.node.is_cancelled() {
                    let here = self.node.station.here;
                    self.node.fail(Error::at(
                        here,
                        crate::ErrorKind::Cancelled,
                        "the place has stopped",
                    ));
                }
            }
        }

        let key = self.started.fetch_add(1, Relaxed);
        // A tuple drops the task, with all that it holds, before the node can end.
        let parts = (
            task,
            Counted {
                node: self.clone(),
                key,
                is_complete: false,
            },
        );
        let run = move || {
            let (task, mut counted) = { parts };
            task(&counted.node);
            counted.is_complete = !workspan::is_cancelled();
        };
        self.tasks
            .start(self.station.runtime(), key, || self.is_cancelled(), run);
    }

    /// Starts a task at a place, unless the `finish` is cancelled.
    #[track_caller]
    pub(crate) fn spawn_at(
        self: &Arc<Self>,
        to: Place,
        function: u32,
        ticket: Option<u64>,
        inputs: Payload,
    ) -> Result<(), Error> {
        let Self {
            station,
            id: finish,
            ..
        } = &**self;
        let charge = station.spend(to, TASKS, &inputs)?;
        // Under this lock, a cancellation either comes first or follows the spawn to its place.
        let mut state = self.state.lock();
        if self.is_cancelled() {
            station.refund(to, TASKS, charge);
            return Ok(());
        }
        state.targets.insert(to);
        if let Some(entry) = station.finishes.0.lock().get_mut(finish) {
            entry.unsettled.push(self.clone());
        }
        let frame = Frame::Spawn {
            finish: *finish,
            function,
            ticket,
            charge,
        };
        station.outbox.queue(to, frame, inputs);
        Ok(())
    }

    pub(crate) fn fail(&self, error: Error) {
        let is_later = self.is_cancelled();
        // A wait that the cancellation has ended is no failure of its own.
        if !is_later || error.kind() != crate::ErrorKind::Cancelled {
            self.state.lock().failures.push(Failure { error, is_later });
        }
        self.cancel();
    }

    pub(super) fn cancel(&self) {
        if self.is_cancelled.swap(true, SeqCst) {
            return;
        }
        let mut state = self.state.lock();
        let (mut places, body) = (std::mem::take(&mut state.targets), state.body.take());
        drop(state);
        if let Parent::Place(parent) = self.parent {
            places.insert(parent);
        }
        for place in places {
            self.station
                .outbox
                .signal(place, Frame::CancelFinish { finish: self.id });
        }
        body.map(|body| body.send(()));
        self.tasks.cancel_all();
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        let mut nodes = self.station.finishes.0.lock();
        // A later spawn may have made a new node already.
        if nodes
            .get(&self.id)
            .is_some_and(|entry| std::ptr::eq(entry.node.as_ptr(), self))
        {
            nodes.remove(&self.id);
        }
        drop(nodes);
        let failures = std::mem::take(&mut self.state.lock().failures);
        match &mut self.parent {
            Parent::Caller(caller) => _ = caller.take().map(|caller| caller.send(failures)),
            Parent::Place(parent) => {
                let (frame, is_urgent) = (
                    Frame::Settle {
                        finish: self.id,
                        failures,
                    },
                    !self.station.has_backlog(),
                );
                self.station
                    .outbox
                    .add(*parent, frame, Payload::default(), is_urgent);
            }
        }
    }
}
