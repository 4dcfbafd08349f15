//! The handshake by which a supervisor ends an actor's state and has it make a fresh one.

use std::time::Instant;

use super::process::{Control, Order, Process};
use crate::base::shim;
use crate::channel::{OneshotReceiver, OneshotSender, oneshot};

#[derive(Default)]
pub(super) struct Restart {
    /// How many states of the actor have ended.
    deaths: u64,
    is_paused: bool,
    resume_at: Option<Instant>,
    /// Dropped to tell the supervisor that its order has been carried out.
    pub(super) receipt: Option<OneshotSender<()>>,
}

impl Process {
    /// Ends the actor's state. The receipt is dropped once it has.
    pub(super) fn pause(&self) -> OneshotReceiver<()> {
        self.order_with_receipt(|control| {
            let restart = &mut control.others().restart;
            restart.resume_at = None;
            let is_running = !restart.is_paused;
            self.give(control, Order::Pause, true);
            is_running
        })
    }

    /// Lets the actor make a fresh state at `time`. The receipt is dropped once it has.
    pub(super) fn resume(&self, time: Instant) -> OneshotReceiver<()> {
        self.order_with_receipt(|control| {
            let is_wanted = control.order == Order::Pause;
            let restart = &mut control.others().restart;
            restart.resume_at = is_wanted.then_some(time);
            is_wanted && restart.is_paused
        })
    }

    fn order_with_receipt(
        &self,
        is_pending: impl FnOnce(&mut Control) -> bool,
    ) -> OneshotReceiver<()> {
        let (sender, receiver) = oneshot();
        let mut receipt = Some(sender);
        let mut state = self.state.lock();
        if is_pending(&mut state.control) && state.control.others().exit.is_none() {
            std::mem::swap(&mut state.control.others().restart.receipt, &mut receipt);
        }
        drop((state, receipt));
        self.wake();
        receiver
    }

    /// Whether the actor is still paused after the death with this number.
    pub(super) fn is_paused_after(&self, death: u64) -> bool {
        let mut state = self.state.lock();
        let restart = &state.control.others().restart;
        restart.is_paused && restart.deaths == death && restart.resume_at.is_none()
    }

    /// The actor notes that its state has ended, and gets the number of this death.
    pub(super) fn note_paused(&self) -> u64 {
        let mut state = self.state.lock();
        state.control.order = state.control.order.max(Order::Pause);
        let restart = &mut state.control.others().restart;
        (restart.is_paused, restart.deaths) = (true, restart.deaths + 1);
        let (death, receipt) = (restart.deaths, restart.receipt.take());
        drop((state, receipt));
        death
    }

    /// The paused actor asks what to do.
    pub(super) fn poll_resumption(&self) -> Resumption {
        let mut state = self.state.lock();
        let control = &mut state.control;
        let resume_at = control.others().restart.resume_at;
        match resume_at {
            _ if control.order == Order::Halt => Resumption::Never,
            Some(time) if time <= shim::now() => {
                (control.order, control.is_interruptible) = (Order::Run, true);
                let restart = &mut control.others().restart;
                (restart.is_paused, restart.resume_at) = (false, None);
                Resumption::Now(restart.receipt.take())
            }
            time => Resumption::Later(time),
        }
    }
}

pub(super) enum Resumption {
    Now(Option<OneshotSender<()>>),
    Later(Option<Instant>),
    Never,
}

impl Process {
    /// Whether the actor goes on only at another order. One that sits out a back-off needs none.
    pub(super) fn awaits_supervisor(&self) -> bool {
        let control = &mut self.state.lock().control;
        control.order == Order::Pause && control.others().restart.resume_at.is_none()
    }

    /// Stops the actor after its queue, or at once if it waits for a restart that will not come.
    pub(super) fn stop_unless_paused(&self) {
        if self.awaits_supervisor() {
            self.halt(true)
        } else {
            self.stop()
        }
    }
}
