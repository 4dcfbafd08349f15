//! All that one place holds, and what it does with each message.

mod control;
mod credit;
mod frame;
mod outbox;
mod progress;
mod running;

use std::cell::RefCell;
use std::sync::{Arc, OnceLock, Weak};

pub(crate) use credit::{Receipt, TASKS};
pub(crate) use frame::{Frame, Id};
pub use outbox::{Traffic, traffic};
pub(crate) use running::Running;
use workspan::__shim::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use workspan::Handle;

use self::control::Control;
use self::credit::Credits;
use self::outbox::Outbox;
use self::progress::Progress;
use crate::actor::Actors;
use crate::at::Calls;
use crate::codec::Payload;
use crate::data::Store;
use crate::finish::Finishes;
use crate::team::Mailboxes;
use crate::transport::Transport;
use crate::{Error, ErrorKind, Place};

pub(crate) struct Station {
    pub(crate) here: Place,
    this: Weak<Self>,
    runtime: OnceLock<Handle>,
    transport: Arc<Transport>,
    pub(crate) outbox: Outbox,
    credits: Credits,
    progress: Progress,
    serials: AtomicU64,
    /// The tasks that have come from other places and wait for a worker.
    unstarted: AtomicUsize,
    pub(crate) calls: Calls,
    pub(crate) finishes: Finishes,
    pub(crate) teams: Mailboxes,
    pub(crate) actors: Actors,
    pub(crate) store: Store,
    pub(crate) control: Control,
}

thread_local! { static CURRENT: RefCell<Weak<Station>> = const { RefCell::new(Weak::new()) }; }

impl Station {
    pub(crate) fn new(transport: Arc<Transport>) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            here: transport.here(),
            this: this.clone(),
            runtime: OnceLock::new(),
            outbox: Outbox::new(transport.clone()),
            transport,
            credits: Credits::default(),
            progress: Progress::default(),
            serials: AtomicU64::new(TASKS + 1),
            unstarted: AtomicUsize::new(0),
            calls: Calls::default(),
            finishes: Finishes::default(),
            teams: Mailboxes::default(),
            actors: Actors::default(),
            store: Store::default(),
            control: Control::default(),
        })
    }

    /// Puts the calling thread at a place, and gives the one where it was.
    pub(crate) fn move_thread_to(station: Weak<Self>) -> Weak<Self> {
        CURRENT.replace(station)
    }

    pub(crate) fn try_current() -> Option<Arc<Self>> {
        CURRENT
            .try_with(|current| current.borrow().upgrade())
            .ok()?
    }

    #[track_caller]
    pub(crate) fn current() -> Arc<Self> {
        Self::try_current().expect(
            "this thread is at no place; call this inside `workspan_places::run`, from its main \
             function or from a task",
        )
    }

    pub(crate) fn share(&self) -> Arc<Self> {
        self.this
            .upgrade()
            .expect("a station that is borrowed has an owner")
    }

    pub(crate) fn set_runtime(&self, runtime: Handle) {
        self.runtime.get_or_init(|| runtime);
    }

    pub(crate) fn runtime(&self) -> &Handle {
        self.runtime
            .get()
            .expect("the runtime is built before any message is handled")
    }

    pub(crate) fn places(
        &self,
    ) -> impl ExactSizeIterator<Item = Place> + DoubleEndedIterator + Clone + use<> {
        (0..self.transport.places()).map(Place::at_index)
    }

    /// A place may be left from an earlier run, or have been read from a file.
    pub(crate) fn check(&self, place: Place) -> Result<(), Error> {
        match place.index() < self.transport.places() {
            true => Ok(()),
            false => Err(Error::new(
                ErrorKind::Missing,
                format_args!("this run has no {place}"),
            )),
        }
    }

    pub(crate) fn new_id(&self) -> Id {
        Id {
            home: self.here,
            serial: self.serials.fetch_add(1, Relaxed),
        }
    }

    /// Whether tasks from other places wait for a worker.
    pub(crate) fn has_backlog(&self) -> bool {
        self.unstarted.load(Relaxed) > 0
    }

    fn receipt(&self, from: Place, lane: u64, charge: usize) -> Receipt {
        let station = self.share();
        Receipt {
            station,
            from,
            lane,
            charge,
        }
    }

    fn arrival(&self, from: Place, charge: usize) -> Arrival {
        self.unstarted.fetch_add(1, Relaxed);
        Arrival(self.receipt(from, TASKS, charge))
    }

    /// Never waits, and runs no function of the user's.
    fn handle(&self, from: Place, frame: Frame, payload: Payload) {
        match frame {
            Frame::Call {
                function,
                ticket,
                charge,
            } => {
                self.serve_call(self.arrival(from, charge), function, ticket, payload);
            }
            Frame::CancelCall { ticket } => self.calls.cancel(from, ticket),
            Frame::Answer { ticket, error } => {
                self.calls.answer(ticket, error.map_or(Ok(payload), Err))
            }
            Frame::Spawn {
                finish,
                function,
                ticket,
                charge,
            } => {
                self.serve_spawn(
                    self.arrival(from, charge),
                    finish,
                    function,
                    ticket,
                    payload,
                );
            }
            Frame::Settle { finish, failures } => self.finishes.settle(finish, failures),
            Frame::CancelFinish { finish } => self.finishes.cancel(finish),
            Frame::Post {
                team,
                step,
                may_be_late,
            } => self.teams.deliver(team, from, step, may_be_late, payload),
            Frame::Tell {
                actor,
                ticket,
                charge,
            } => {
                self.forward(self.receipt(from, actor, charge), ticket, Some(payload));
            }
            Frame::Flush { actor, ticket } => {
                self.forward(self.receipt(from, actor, 0), Some(ticket), None)
            }
            Frame::Undelivered { actor, error } => self.actors.note_failure(from, actor, error),
            Frame::Release { serial } => self.release_here(serial),
            Frame::Credit { lane, amount } => self.credits.refill(from, lane, amount),
            Frame::Stop | Frame::Stopped | Frame::Exit => self.control.deliver(),
        }
    }
}

/// A task that has come. It is dropped when the task starts.
pub(crate) struct Arrival(Receipt);

impl Arrival {
    pub(crate) fn sender(&self) -> Place {
        self.0.from
    }
}

impl Drop for Arrival {
    fn drop(&mut self) {
        self.0.station.unstarted.fetch_sub(1, Relaxed);
    }
}
