//! What the processes of a network share: who holds which end, and who waits for it.
//!
//! Tokens do not pass through here. A process comes by when a poll starts or ends, when it has to
//! wait, and when it ends another's wait.
//!
//! 1. A channel's own lock is taken before the board's, never after.
//! 2. A gauge's `capacity` and `is_closed` change under the board's lock, and a process looks at
//!    them again under that lock before it waits.
//! 3. Wakers are woken and dropped after the board's lock is released.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::task::Waker;

use workspan::__shim::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use workspan::profile::Stamp;
use workspan::sync::Mutex;

use super::error::NetworkError;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Writer,
    Reader,
}

/// One end of a channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Port {
    pub(super) channel: usize,
    pub(super) side: Side,
}

impl Port {
    pub(super) fn opposite(self) -> Self {
        let side = match self.side {
            Side::Writer => Side::Reader,
            Side::Reader => Side::Writer,
        };
        Self { side, ..self }
    }
}

/// The part of a channel that both its ends and the board look at.
#[derive(Default)]
pub(super) struct Gauge {
    pub(super) capacity: AtomicUsize,
    pub(super) is_closed: AtomicBool,
    /// Each end adds its counts when it is dropped.
    pub(super) written: AtomicU64,
    pub(super) read: AtomicU64,
    /// Where the writer closed the channel, in a measurement.
    pub(super) closed_at: Mutex<Stamp>,
}

pub(super) enum Waiter {
    /// It came with the process's own waker, and counts until the process is polled again.
    Direct,
    /// It came with another waker, behind which the process may wait for anything else too.
    Relayed(Waker),
}

#[derive(Default)]
pub(super) struct Channel {
    pub(super) name: String,
    pub(super) gauge: Arc<Gauge>,
    /// These two are indexed by `Side`.
    pub(super) owners: [Option<usize>; 2],
    pub(super) waiters: [Option<Waiter>; 2],
    pub(super) has_lost_reader: bool,
    /// An artificial deadlock would have needed it to pass the limit.
    pub(super) has_hit_limit: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Phase {
    /// It is due for a poll, or waits for something foreign.
    #[default]
    Free,
    Polled,
    /// It waits at its ports, and for nothing else unless a waiter is relayed.
    Parked,
    Ended,
}

#[derive(Default)]
pub(super) struct Process {
    pub(super) name: String,
    pub(super) phase: Phase,
    /// Any one of these lets it go on.
    pub(super) waits: Vec<Port>,
    /// How many waits are for this process.
    pub(super) awaited: usize,
    /// The last search that came by.
    pub(super) visit: u64,
    pub(super) is_unneeded: bool,
    /// Its tokens can reach a channel that has lost its reader.
    pub(super) feeds_loss: bool,
    is_woken: bool,
    task: Option<Waker>,
    /// The address behind the waker of the current poll.
    bell: usize,
    /// The channels whose writers it has dropped in the current poll.
    closing: Vec<usize>,
}

/// How a poll has ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pause {
    /// The process has woken itself, or left its waker with something foreign.
    Free,
    /// Only a channel can wake it.
    Quiet,
    /// It has left its waker somewhere, which may be a combinator over channels.
    Lent,
    Ended,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) processes: Vec<Process>,
    pub(super) channels: Vec<Channel>,
    pub(super) limit: usize,
    /// The run has started and has not failed.
    pub(super) is_live: bool,
    pub(super) is_demand_stale: bool,
    /// Some processes are stuck in a way that growth has not ended.
    pub(super) has_knot: bool,
    pub(super) searches: u64,
    to_wake: Vec<Waker>,
    to_drop: Vec<Waker>,
}

#[derive(Default)]
pub(super) struct Board(Mutex<State>);

impl Board {
    pub(super) fn with<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        let mut state = self.0.lock();
        let result = change(&mut state);
        let (to_wake, _to_drop) = (mem::take(&mut state.to_wake), mem::take(&mut state.to_drop));
        drop(state);
        to_wake.into_iter().for_each(Waker::wake);
        result
    }
}

impl State {
    pub(super) fn add_process(&mut self, name: String) -> usize {
        self.processes.push(Process {
            name,
            ..Process::default()
        });
        self.processes.len() - 1
    }

    pub(super) fn owner(&self, port: Port) -> usize {
        self.channels[port.channel].owners[port.side as usize]
            .expect("a channel's end is used outside of a process")
    }

    fn waiter(&mut self, port: Port) -> &mut Option<Waiter> {
        &mut self.channels[port.channel].waiters[port.side as usize]
    }

    pub(super) fn is_relayed(&self, port: Port) -> bool {
        matches!(
            self.channels[port.channel].waiters[port.side as usize],
            Some(Waiter::Relayed(_))
        )
    }

    pub(super) fn wait(&mut self, port: Port, waker: &Waker) {
        self.withdraw(port);
        let (owner, peer) = (self.owner(port), self.owner(port.opposite()));
        self.processes[peer].awaited += 1;
        let process = &mut self.processes[owner];
        process.waits.push(port);
        let is_direct = process.phase == Phase::Polled && process.bell == waker.data().addr();
        *self.waiter(port) = Some(if is_direct {
            Waiter::Direct
        } else {
            Waiter::Relayed(waker.clone())
        });
    }

    fn take_waiter(&mut self, port: Port) -> Option<Waiter> {
        let waiter = self.waiter(port).take()?;
        let (owner, peer) = (self.owner(port), self.owner(port.opposite()));
        self.processes[peer].awaited -= 1;
        let process = &mut self.processes[owner];
        process.waits.retain(|&other| other != port);
        if process.phase == Phase::Parked {
            process.phase = Phase::Free;
        }
        Some(waiter)
    }

    /// Forgets the wait at `port`, if there is one.
    pub(super) fn withdraw(&mut self, port: Port) {
        if let Some(Waiter::Relayed(waker)) = self.take_waiter(port) {
            self.to_drop.push(waker);
        }
    }

    /// Ends the wait at `port`, if there is one.
    pub(super) fn release(&mut self, port: Port) {
        let Some(waiter) = self.take_waiter(port) else {
            return;
        };
        if let Waiter::Relayed(waker) = waiter {
            self.to_wake.push(waker);
        }
        self.wake(self.owner(port));
    }

    pub(super) fn wake(&mut self, process: usize) {
        let process = &mut self.processes[process];
        if process.phase == Phase::Parked {
            process.phase = Phase::Free;
        }
        if !mem::replace(&mut process.is_woken, true) {
            self.to_wake.extend(process.task.clone());
        }
    }

    /// Starts a poll, and says whether the process is still needed.
    pub(super) fn resume(&mut self, index: usize, task: &Waker, bell: &Waker) -> bool {
        while let Some(&port) = self.processes[index]
            .waits
            .iter()
            .find(|&&port| !self.is_relayed(port))
        {
            self.withdraw(port);
        }
        let process = &mut self.processes[index];
        (process.phase, process.is_woken) = (Phase::Polled, false);
        process.bell = bell.data().addr();
        if !process.task.as_ref().is_some_and(|old| old.will_wake(task)) {
            self.to_drop.extend(process.task.replace(task.clone()));
        }
        !process.is_unneeded
    }

    /// Ends a poll that has not failed, and deals with what follows from it.
    pub(super) fn pause(&mut self, index: usize, pause: Pause) -> Result<(), NetworkError> {
        for channel in mem::take(&mut self.processes[index].closing) {
            self.close(channel);
        }
        let process = &self.processes[index];
        let may_park = !process.is_woken && !process.waits.is_empty();
        self.processes[index].phase = match pause {
            Pause::Ended => Phase::Ended,
            Pause::Quiet if may_park => Phase::Parked,
            Pause::Lent if may_park && process.waits.iter().any(|&port| self.is_relayed(port)) => {
                Phase::Parked
            }
            _ => Phase::Free,
        };
        if !self.is_live {
            return Ok(());
        }
        self.stop_unneeded();
        self.untie(index).inspect_err(|_| self.is_live = false)
    }

    /// A stream that was cut short must not pass for a whole one, so it is never closed.
    pub(super) fn close(&mut self, channel: usize) {
        if !self.is_live {
            return;
        }
        let port = Port {
            channel,
            side: Side::Writer,
        };
        let writer = &self.processes[self.owner(port)];
        if !writer.is_unneeded {
            self.is_demand_stale |= writer.feeds_loss;
            self.channels[channel].gauge.is_closed.store(true, SeqCst);
            self.release(port.opposite());
        }
    }

    /// Notes that an end was dropped. A writer that is dropped in a poll closes its channel after
    /// that poll, since only then is it known whether the process has failed.
    pub(super) fn leave(&mut self, port: Port) {
        if !self.is_live {
            return;
        }
        self.withdraw(port);
        let owner = self.owner(port);
        let is_polled = self.processes[owner].phase == Phase::Polled;
        match port.side {
            Side::Writer if is_polled => self.processes[owner].closing.push(port.channel),
            Side::Writer if workspan::is_cancelled() => {}
            Side::Writer => self.close(port.channel),
            Side::Reader => {
                let channel = &mut self.channels[port.channel];
                channel.has_lost_reader = true;
                self.is_demand_stale |=
                    !channel.gauge.is_closed.load(SeqCst) && !self.processes[owner].is_unneeded;
                self.release(port.opposite());
            }
        }
        if !is_polled && !workspan::is_cancelled() {
            self.stop_unneeded();
        }
    }
}

/// Marks all that can be reached from the marked processes along `edges`.
pub(super) fn spread(
    mut marks: Vec<bool>,
    edges: impl Iterator<Item = (usize, usize)>,
) -> Vec<bool> {
    let mut successors = vec![Vec::new(); marks.len()];
    edges.for_each(|(from, to)| successors[from].push(to));
    let mut open: Vec<usize> = (0..marks.len()).filter(|&index| marks[index]).collect();
    while let Some(index) = open.pop() {
        open.extend(
            successors[index]
                .iter()
                .filter(|&&next| !mem::replace(&mut marks[next], true)),
        );
    }
    marks
}
