//! A model of a large machine, which says how long each step of a thread takes.
//!
//! Each thread has a core and a clock of its own, and the earliest goes on. An atomic operation is
//! cheap if the thread's cache holds the line. If not, it waits for a transfer, and the transfers of
//! one line take turns. Nothing can reach a thread sooner than one transfer, so a thread may run
//! ahead of the others by that much.

use std::collections::HashMap;
use std::panic::Location;
use std::time::Duration;

use smallvec::SmallVec;

use super::run::ThreadId;

const LINE: usize = 64;

/// What the steps of a thread cost.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Costs {
    /// A load or store of a line that the core has, with the plain instructions around it.
    pub hit: Duration,
    /// A fence, or a read-modify-write of such a line.
    pub update: Duration,
    /// Getting a line from another core.
    pub transfer: Duration,
    /// How long a read of a line that is already shared keeps the next request waiting.
    pub shared_read: Duration,
    /// One `spin_loop`.
    pub spin: Duration,
    /// Reading the clock.
    pub clock: Duration,
    /// Offering the core to another thread.
    pub yielding: Duration,
    /// Waking a parked thread, for the waker.
    pub unpark: Duration,
    /// From the start of that until the woken thread runs, with the cost of its parking.
    pub wake_up: Duration,
    /// How late a timed wait ends.
    pub lateness: Duration,
    /// Starting a thread, for the starter. The new thread runs one wake-up later.
    pub thread_start: Duration,
    /// A `membarrier` that interrupts one other core. The system does one at a time.
    pub barrier: Duration,
    /// What each further running core adds to that.
    pub barrier_per_core: Duration,
    /// What each of those cores loses.
    pub interrupt: Duration,
}

/// The sources of these are in `docs/performance.md`.
impl Default for Costs {
    fn default() -> Self {
        let ns = Duration::from_nanos;
        Self {
            hit: ns(1),
            update: ns(5),
            transfer: ns(110),
            shared_read: ns(10),
            spin: ns(20),
            clock: ns(25),
            yielding: ns(300),
            unpark: ns(2_000),
            wake_up: ns(20_000),
            lateness: ns(60_000),
            thread_start: ns(20_000),
            barrier: ns(3_000),
            barrier_per_core: ns(200),
            interrupt: ns(1_500),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Operation {
    Load(usize),
    /// The thread goes on while the line comes, until its next fence or update.
    Store(usize),
    Update(usize),
    Fence,
    Spin(u32),
    ReadClock,
    Yield,
    StartThread(ThreadId),
    Barrier,
}

/// The threads that have a copy of a line, as bits.
#[derive(Default)]
struct Sharers(SmallVec<[u64; 5]>);

impl Sharers {
    fn has(&self, thread: ThreadId) -> bool {
        (self.0.get(thread / 64)).is_some_and(|word| word >> (thread % 64) & 1 == 1)
    }

    fn add(&mut self, thread: ThreadId) {
        self.0.resize(self.0.len().max(thread / 64 + 1), 0);
        self.0[thread / 64] |= 1 << (thread % 64);
    }
}

struct Line {
    /// The thread that has the only copy. There are no sharers then.
    owner: Option<ThreadId>,
    sharers: Sharers,
    /// When the transfers that have been asked for are over.
    free_at: Duration,
}

#[derive(Default, Clone, Copy)]
struct Core {
    clock: Duration,
    /// When its stores have their lines.
    stored_at: Duration,
    /// When its barrier is over. Until then it is in the system, and others' barriers spare it.
    barrier_ends_at: Duration,
}

pub(crate) struct Machine {
    costs: Costs,
    cores: Vec<Core>,
    lines: HashMap<usize, Line>,
    barriers_end_at: Duration,
    /// How long threads have waited for lines, by the place that asked.
    pub(crate) stalls: HashMap<&'static Location<'static>, Duration>,
}

impl Machine {
    pub(crate) fn new(costs: Costs) -> Self {
        Self {
            costs,
            cores: Vec::new(),
            lines: HashMap::new(),
            barriers_end_at: Duration::ZERO,
            stalls: HashMap::new(),
        }
    }

    pub(super) fn costs(&self) -> &Costs {
        &self.costs
    }

    fn core(&mut self, thread: ThreadId) -> &mut Core {
        if thread >= self.cores.len() {
            self.cores.resize(thread + 1, Core::default());
        }
        &mut self.cores[thread]
    }

    /// The thread's own time, when the earliest of all is `now`.
    pub(super) fn clock(&self, thread: ThreadId, now: Duration) -> Duration {
        self.cores.get(thread).map_or(now, |it| it.clock.max(now))
    }

    /// Lets `duration` pass for one thread, and gives its time then.
    pub(super) fn pass(&mut self, me: ThreadId, now: Duration, duration: Duration) -> Duration {
        let time = self.clock(me, now).saturating_add(duration);
        self.core(me).clock = time;
        time
    }

    pub(super) fn unpark(&mut self, me: ThreadId, now: Duration, woken: ThreadId) {
        let runs_at = self.clock(me, now) + self.costs.wake_up;
        self.core(woken).clock = self.clock(woken, runs_at);
        self.pass(me, now, self.costs.unpark);
    }

    /// Moves the thread's clock past an operation, and says whether that has waited for others, so
    /// that they must go first. `running` gives the threads that are not parked.
    pub(super) fn charge(
        &mut self,
        me: ThreadId,
        now: Duration,
        operation: Operation,
        at: &'static Location<'static>,
        running: impl Iterator<Item = ThreadId>,
    ) -> bool {
        let (costs, start) = (self.costs, self.clock(me, now));
        let mut arrival = None;
        let end = match operation {
            Operation::Load(address) => {
                arrival = self.fetch(me, start, address, false);
                start + costs.hit
            }
            Operation::Store(address) => {
                if let Some(time) = self.fetch(me, start, address, true) {
                    self.core(me).stored_at = self.core(me).stored_at.max(time);
                }
                start + costs.hit
            }
            Operation::Update(address) => {
                let start = start.max(self.core(me).stored_at);
                arrival = self.fetch(me, start, address, true);
                start + costs.update
            }
            Operation::Fence => start.max(self.core(me).stored_at) + costs.update,
            Operation::Spin(rounds) => start + costs.spin * rounds,
            Operation::ReadClock => start + costs.clock,
            Operation::Yield => start + costs.yielding,
            Operation::StartThread(thread) => {
                self.core(thread).clock = start + costs.thread_start + costs.wake_up;
                start + costs.thread_start
            }
            Operation::Barrier => self.interrupt(me, start, running),
        };
        if let Some(time) = arrival {
            *self.stalls.entry(at).or_default() += time - start;
        }
        let end = end.max(arrival.unwrap_or_default());
        self.core(me).clock = end;
        arrival.is_some() || end > now + costs.transfer
    }

    /// When the line arrives, or `None` if the thread has it. A new line is the first user's.
    fn fetch(
        &mut self,
        me: ThreadId,
        time: Duration,
        address: usize,
        writes: bool,
    ) -> Option<Duration> {
        let line = self.lines.entry(address / LINE).or_insert_with(|| Line {
            owner: Some(me),
            sharers: Sharers::default(),
            free_at: Duration::ZERO,
        });
        if line.owner == Some(me) || !writes && line.sharers.has(me) {
            return None;
        }
        let start = time.max(line.free_at);
        let is_shared_read = !writes && line.owner.is_none();
        line.free_at = match is_shared_read {
            true => start + self.costs.shared_read,
            false => start + self.costs.transfer,
        };
        if writes {
            (line.owner, line.sharers) = (Some(me), Sharers::default());
        } else {
            (line.owner.take().into_iter().chain([me])).for_each(|it| line.sharers.add(it));
        }
        Some(start + self.costs.transfer)
    }

    /// Delays every running core, and gives the end of the barrier.
    fn interrupt(
        &mut self,
        me: ThreadId,
        time: Duration,
        running: impl Iterator<Item = ThreadId>,
    ) -> Duration {
        let mut count = 0_u32;
        for thread in running.filter(|&thread| thread != me) {
            if self.core(thread).barrier_ends_at <= time {
                self.pass(thread, time, self.costs.interrupt);
                count += 1;
            }
        }
        let length = match count.checked_sub(1) {
            Some(further) => self.costs.barrier + self.costs.barrier_per_core * further,
            None => self.costs.yielding,
        };
        self.barriers_end_at = self.barriers_end_at.max(time) + length;
        self.core(me).barrier_ends_at = self.barriers_end_at;
        self.barriers_end_at
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each thread's time after the operations, which all start at time zero.
    fn times_after(operations: &[(ThreadId, Operation)]) -> [Duration; 4] {
        let (mut machine, at) = (Machine::new(Costs::default()), Location::caller());
        for &(thread, operation) in operations {
            machine.charge(thread, Duration::ZERO, operation, at, 0..3);
        }
        [0, 1, 2, 3].map(|thread| machine.clock(thread, Duration::ZERO))
    }

    #[test]
    fn the_updates_of_one_line_take_turns() {
        let Costs {
            update, transfer, ..
        } = Costs::default();
        let shared = [0, 1, 2, 3].map(|thread| (thread, Operation::Update(8 * thread)));
        let expected = [update, transfer, 2 * transfer, 3 * transfer];
        assert_eq!(times_after(&shared), expected);
        let apart = [0, 1, 2, 3].map(|thread| (thread, Operation::Update(LINE * thread)));
        assert_eq!(times_after(&apart), [update; 4]);
    }

    #[test]
    fn a_reader_keeps_its_copy_until_another_writes() {
        let Costs { hit, transfer, .. } = Costs::default();
        let (load, store) = ((1, Operation::Load(0)), (0, Operation::Store(0)));
        assert_eq!(times_after(&[store, load, load])[1], transfer + hit);
        assert_eq!(times_after(&[store, load, store, load])[1], 3 * transfer);
    }

    #[test]
    fn a_barrier_delays_the_cores_that_run() {
        let costs = Costs::default();
        let (own, other) = (costs.barrier + costs.barrier_per_core, costs.interrupt);
        let times = times_after(&[(0, Operation::Barrier)]);
        assert_eq!(times, [own, other, other, Duration::ZERO]);
    }
}
