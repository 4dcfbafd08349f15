//! Ways of waiting that try the scheduler's promises.
//!
//! Each would end if every task had a thread. The child runs beside the pattern, and no task polls
//! for it, so a child that stalls keeps no thread busy.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use super::{foreign, load, mixing, polling};
use crate::forks::{self, Fork, Spread};
use crate::program::{Id, Kind, Program};
use crate::world::{Outcome, World};

macro_rules! patterns {
    ($($(#[$doc:meta])* $name:ident => $code:path,)+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Pattern {
            $($(#[$doc])* $name,)+
        }

        impl Pattern {
            pub(super) const ALL: &[Self] = &[$(Self::$name),+];

            fn code(self) -> fn(Stage<'_>) -> Outcome<()> {
                match self {
                    $(Self::$name => $code,)+
                }
            }
        }
    };
}

patterns! {
    /// Closures take turns, and poll for theirs with `yield_now`.
    Yields => polling::yields,
    /// Futures do so with `yield_now_async`.
    AsyncYields => polling::async_yields,
    /// A lock's holder polls for a task, and then others queue for the lock.
    HolderPolls => polling::holder_polls,
    /// It polls for a task that is spawned between two that queue for the lock.
    HolderPollsAmidWaiters => polling::holder_polls_amid_waiters,
    /// A `finish` spawns closures until a thread outside stops it.
    BusyFinish => polling::busy_finish,
    /// It does so until a future of its own has slept.
    BusyFinishWithTimer => polling::busy_finish_with_timer,
    /// A time-out ends a loop of awaits that are always ready.
    TimeoutAroundReadyAwaits => polling::timeout_around_ready_awaits,
    /// Futures await another library's channel, which a thread outside feeds.
    ForeignAwaits => foreign::awaits,
    /// A `finish` panics while its future awaits something foreign that never comes.
    PanicOverForeignAwait => foreign::panic_over_await,
    /// That future belongs to an inner `finish`.
    PanicOverInnerForeignAwait => foreign::panic_over_inner_await,
    /// The wait for a `blocking_async` call times out, and only then can the call end.
    TimeoutOfBlockingCall => foreign::timeout_of_blocking_call,
    /// The items of a construct send to a small channel with a slow reader.
    BackPressure => load::back_pressure,
    /// More tasks block than a runtime's `max_threads` allows.
    ThreadLimit => load::thread_limit,
    /// The items of a construct compute for long, so that a worker left idle shows.
    LongWork => load::long_work,
    /// A lock's holder computes for long, and spawns a task while others queue for the lock.
    LongWorkUnderLock => load::long_work_under_lock,
    /// A future's timers fire while every worker is in a long item.
    TimerBesideItems => mixing::timer_beside_items,
    /// Many items send to a slow reader, and few are in progress at once.
    HeldBack => mixing::held_back,
    /// Work of all priorities waits for work of the others.
    Priorities => mixing::priorities,
}

/// What a pattern's code is given.
pub(super) struct Stage<'a> {
    pub(super) world: &'a World,
    pub(super) id: Id,
    pub(super) random: Rng,
}

impl Stage<'_> {
    pub(super) fn spread(&mut self) -> Spread {
        Spread::random_with(Fork::random(&mut self.random), &mut self.random)
    }

    pub(super) fn micros(&mut self, most: u64) -> Duration {
        Duration::from_micros(self.random.u64(1..=most))
    }
}

impl Pattern {
    /// A program with all patterns.
    pub(super) fn widen(seed: u64) -> Program {
        Program::widened(seed, Self::ALL.iter().copied().map(Kind::Pattern).collect())
    }

    pub(crate) fn run(self, world: &Arc<World>, id: Id, child: Id, random: &mut Rng) -> Outcome {
        let (fork, host, seed) = (Fork::random(random), random.usize(..2), random.u64(..));
        let side = |side| {
            if side == host {
                return world.run(child);
            }
            let random = Rng::with_seed(seed);
            self.code()(Stage { world, id, random })?;
            Ok(world.token(0))
        };
        Ok(forks::spread(world, Spread::Fork(fork), 2, &side)?.swap_remove(host))
    }
}
