//! Every time and count by which the scheduler decides, with its reason.

use std::time::Duration;

/// How long a thread looks for work before it sleeps: about the cost of sleeping and being woken.
pub(crate) const SEARCH: Duration = Duration::from_micros(50);
/// How long a thread polls for an event before it parks.
pub(crate) const SPIN: Duration = Duration::from_micros(20);
/// After this long an unanswered request for forks is forced, which costs about as much again.
pub(crate) const FORCE_AFTER: Duration = Duration::from_micros(8);
/// Work that ends sooner than this was not worth stealing. A thief that got such a crumb lets this
/// time pass before it looks again, and a `join` waits half of it before it steals from its thief.
pub(crate) const CRUMB: Duration = Duration::from_micros(2);
/// How long a woken future is left to its waker, which is mostly about to run it.
pub(crate) const GRACE: Duration = Duration::from_micros(4);
/// How often the monitor looks for a woken future that its waker has left, while a worker is idle.
/// The look then has a core to itself.
pub(crate) const IDLE_LOOK: Duration = Duration::from_micros(100);
/// The same while all workers are busy. A future waits one to two of these for an extra thread,
/// and each look takes a few microseconds from a worker.
pub(crate) const BUSY_LOOK: Duration = Duration::from_micros(400);
/// How long a server goes on before the workers get another chance at its futures.
pub(crate) const SERVER_TERM: Duration = Duration::from_millis(2);
/// How long a closure waits for an extra thread, and how long threads run that take turns. It is
/// long enough to hide the switch, and the most that the monitor sleeps while work waits.
pub(crate) const TIME_SLICE: Duration = Duration::from_millis(10);
/// How long the gate stays shut while the process uses no CPU, and how long at the most. The threads
/// that hold the slots may be stuck on a `std` lock of one that is behind it.
pub(crate) const GATE_PATIENCE: (Duration, Duration) =
    (Duration::from_millis(50), Duration::from_secs(10));
/// A worker that has passed over a level of priority for this long then serves it for `SHARE`. A
/// burst of urgent work is mostly over by then, and an endless one leaves the others a tenth.
pub(crate) const PASSED_OVER: Duration = Duration::from_millis(50);
pub(crate) const SHARE: Duration = Duration::from_millis(5);
/// How long a spare thread stays idle before it ends.
pub(crate) const KEEP_ALIVE: Duration = Duration::from_millis(500);
/// How soon a wait that cannot fail asks again for a thread that the system refused.
pub(crate) const RETRY_THREAD: Duration = Duration::from_millis(10);

/// How many seats a thief visits in one look. With more workers than this a runtime is *wide*.
pub(crate) const WINDOW: usize = 8;
/// How many forks a thread of a wide runtime shares unasked after a steal. Otherwise all but the first
/// would be out of reach until its first leaf has ended, at each step by which work spreads.
pub(crate) const EAGER_FORKS: u8 = 16;
/// How long the timer thread leaves a shard to a worker of a wide runtime that has fired it. What that
/// thread fires goes through the injector, which all workers share.
pub(crate) const TIMER_GRACE: Duration = Duration::from_micros(100);
/// Such a worker looks at its timers after so many jobs, since that reads the clock.
pub(crate) const TIMER_JOBS: u32 = 4;
/// How many sleepers a searcher of a wide runtime wakes when it has found work.
pub(crate) const FAN_OUT: usize = 6;
/// So many woken threads run on top of those that may compute, before the next queues at the gate.
pub(crate) const HERD: usize = 16;
/// So many may wait at one channel, mailbox or semaphore before the next keeps its slot. A stage of
/// a pipeline must hand its slot on at once, and a crowd would only grow by it.
pub(crate) const CROWD: usize = 4;
/// Futures and tasks from outside get no more threads once this many wait at the gate, or have gone
/// from serving into a crowd.
pub(crate) const MOST_HELD: usize = 64;
/// A future then still gets one after this long, since all those threads may be waiting for it.
pub(crate) const FLOOD_PATIENCE: Duration = Duration::from_millis(100);
/// How many operations that need not wait a future does before it yields, and a thread before it
/// lets the scheduler have a word.
pub(crate) const BUDGET: u32 = 1024;
/// Threads that keep waking each other let the scheduler have a word after this many waits.
pub(crate) const WAITS: u32 = 64;
/// A worker runs its newest work first, and the oldest once the jobs that it has run add up to this.
pub(crate) const FAIRNESS_PRICE: u32 = 4096;
/// What a task counts towards that, since a future may go on being woken for ever. A closure of a
/// `finish` counts one: a tree is best run depth first, and taking the oldest would widen it.
pub(crate) const TASK_PRICE: u32 = 64;
/// Only one in so many looks at older work takes a future that has yielded on another thread. The
/// monitor sees to those that are stranded, and moving the others makes threads share cache lines.
pub(crate) const YIELDED_VISITS: u32 = 61;

/// How long a thread of a wide runtime looks for work and keeps its slot: about as long as it takes to
/// get all workers going again, since each that sleeps or wakes changes a word that all threads read.
pub(crate) fn wide_search(workers: usize) -> Duration {
    Duration::from_micros(100) * workers.div_ceil(64).min(4) as u32
}

fn count(time: Duration, each_ms: u128) -> usize {
    usize::try_from(time.as_millis() / each_ms)
        .unwrap_or(usize::MAX)
        .min(1 << 15)
}

/// How many threads beyond the workers may wait when nothing has moved for `time`. Only a task that
/// has not started can help then, so the count soon passes any number of tasks before that one:
/// 2 after 2 ms, 12 after 0.1 s, 127 after 1 s and 1,000 after 4.6 s.
pub(super) fn threads_at_a_standstill(time: Duration) -> usize {
    count(time, 1).min(2) + count(time, 10) + count(time, 200).pow(2)
}

/// The same while some thread computes, which most likely holds what the others wait for.
pub(super) fn threads_beside_a_holder(time: Duration) -> usize {
    count(time, 1).min(2) + count(time, 50)
}

/// The same while threads get on, but no closure has ended for `time`. They may be waiting for ever
/// for one that has not started, but are more likely just long: 4 after 40 ms, 14 after 10 s.
pub(super) fn threads_while_moving(time: Duration) -> usize {
    count(time, 10).min(4) + count(time, 100).isqrt()
}
