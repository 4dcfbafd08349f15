//! Several tasks that each add to one shared total, while one of them also runs the child.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use fastrand::Rng;
use workspan::block_on;
use workspan::channel::bounded;
use workspan::lockfree::{ArrayQueue, OrderedSet, Stack, Universal};
use workspan::stm::{TVar, atomically};
use workspan::sync::classic::{Lock, Mcs};
use workspan::sync::{Barrier, FairMutex, Mutex, Phaser, RwLock, Semaphore, lock_all};

use crate::choice::choice;
use crate::forks::{self, Spread};
use crate::ledger::Token;
use crate::program::Id;
use crate::world::{BRIEF, Outcome, World};

choice! {
    Shared {
        Mutex,
        TwoMutexes,
        FairMutex,
        RwLock,
        Mcs,
        Semaphore,
        Baton,
        Transaction,
        Stack,
        ArrayQueue,
        OrderedSet,
        Universal,
        Barrier,
        Phaser,
    }
}

impl Shared {
    /// Whether those who wait for it keep their workers.
    #[cfg(feature = "sim")]
    pub(crate) fn is_lock(self) -> bool {
        use Shared::{FairMutex, Mcs, Mutex, RwLock, TwoMutexes};
        matches!(self, Mutex | TwoMutexes | FairMutex | RwLock | Mcs)
    }

    /// Whether the parties wait for each other to arrive.
    pub(crate) fn is_meeting(self) -> bool {
        matches!(self, Self::Barrier | Self::Phaser)
    }
}

struct Crowd<'a> {
    world: &'a Arc<World>,
    spread: Spread,
    child: Id,
    parties: usize,
    rounds: usize,
    /// The step at which the child runs.
    host: Step,
}

#[derive(Clone, Copy, PartialEq)]
struct Step {
    party: usize,
    round: usize,
}

impl Step {
    /// Gives up the core in the middle of a first step, so that steps collide on few cores too.
    fn linger(self) {
        if self.round == 0 {
            workspan::__shim::thread::sleep(BRIEF);
        }
    }
}

/// Runs the child if this is its step. A lock's holder calls it, so that the holder waits.
type Visit<'a> = &'a dyn Fn() -> Outcome<()>;

impl Crowd<'_> {
    /// However the crowd ends, `total` must be the number of steps that have succeeded.
    fn run(
        &self,
        add: impl Fn(Step, Visit<'_>) -> Outcome<()> + Sync,
        total: impl FnOnce() -> u64,
    ) -> Outcome {
        let (hosted, added) = (OnceLock::new(), AtomicU64::new(0));
        let party = |party| {
            for step in (0..self.rounds).map(|round| Step { party, round }) {
                add(step, &|| {
                    step.linger();
                    if step == self.host {
                        _ = hosted.set(self.world.run(self.child)?);
                    }
                    Ok(())
                })?;
                added.fetch_add(1, Relaxed);
            }
            Ok(self.world.token(0))
        };
        let all = || forks::spread(self.world, self.spread, self.parties, &party);
        let outcome = catch_unwind(AssertUnwindSafe(all));
        assert_eq!(total(), added.load(Relaxed), "the shared total");
        outcome.unwrap_or_else(|payload| resume_unwind(payload))?;
        assert_eq!(added.into_inner(), (self.parties * self.rounds) as u64);
        Ok(hosted.into_inner().unwrap())
    }

    /// For a way to meet. Nobody may leave a round before all have arrived.
    fn meet(&self, wait: impl Fn(usize) -> Outcome<()> + Sync) -> Outcome {
        let (arrived, left) = (AtomicU64::new(0), AtomicU64::new(0));
        let add = |step: Step, visit: Visit<'_>| {
            visit()?;
            arrived.fetch_add(1, Relaxed);
            wait(step.party)?;
            assert!(arrived.load(Relaxed) >= ((step.round + 1) * self.parties) as u64);
            left.fetch_add(1, Relaxed);
            Ok(())
        };
        self.run(add, || left.load(Relaxed))
    }
}

/// Adds one in a way that loses an update unless the caller excludes all others.
fn add_slowly(total: &mut u64, visit: Visit<'_>) -> Outcome<()> {
    let before = std::hint::black_box(*total);
    visit()?;
    *total = before + 1;
    Ok(())
}

pub(crate) fn run(
    world: &Arc<World>,
    spread: Spread,
    shared: Shared,
    child: Id,
    random: &mut Rng,
) -> Outcome {
    let (parties, rounds) = (random.usize(2..7), random.usize(1..8));
    let host = Step {
        party: random.usize(..parties),
        round: random.usize(..rounds),
    };
    let crowd = Crowd {
        world,
        spread,
        child,
        parties,
        rounds,
        host,
    };
    match shared {
        Shared::Mutex => {
            let total = Mutex::new(0);
            crowd.run(
                |_, visit| add_slowly(&mut total.lock(), visit),
                || *total.lock(),
            )
        }
        Shared::TwoMutexes => {
            let pair = [Mutex::new(0), Mutex::new(0)];
            let add = |step: Step, visit: Visit<'_>| {
                let first = step.party % 2;
                add_slowly(&mut lock_all((&pair[first], &pair[1 - first])).0, visit)
            };
            crowd.run(add, || *pair[0].lock() + *pair[1].lock())
        }
        Shared::FairMutex => {
            let total = FairMutex::new(0);
            let add = |step: Step, visit: Visit<'_>| match step.round % 2 {
                0 => add_slowly(&mut total.lock(), visit),
                _ => add_slowly(&mut block_on(total.lock_async()), visit),
            };
            crowd.run(add, || *total.lock())
        }
        Shared::RwLock => {
            let total = RwLock::new(0);
            let add = |step: Step, visit: Visit<'_>| {
                assert!(*total.read() >= step.round as u64);
                add_slowly(&mut total.write(), visit)
            };
            crowd.run(add, || *total.read())
        }
        Shared::Mcs => {
            let total = Lock::<Mcs, u64>::new(0);
            crowd.run(
                |_, visit| add_slowly(&mut total.lock(), visit),
                || *total.lock(),
            )
        }
        Shared::Semaphore => {
            let (permits, total) = (Semaphore::new(3), Mutex::new(0));
            let add = |step: Step, visit: Visit<'_>| {
                let _most = permits.acquire(2 + step.party % 2)?;
                add_slowly(&mut total.try_lock().unwrap(), visit)
            };
            crowd.run(add, || {
                assert_eq!(permits.available_permits(), 3);
                *total.lock()
            })
        }
        Shared::Baton => {
            let (sender, receiver) = bounded(1);
            assert!(sender.try_send(world.token(0)).is_ok());
            let add = |_, visit: Visit<'_>| {
                visit()?;
                let mut baton = receiver.recv()?;
                baton.value += 1;
                assert!(sender.try_send(baton).is_ok());
                Ok(())
            };
            crowd.run(add, || receiver.try_recv().unwrap().value)
        }
        Shared::Transaction => {
            let (boxed, plain) = (TVar::new(world.token(0)), TVar::new(0));
            let add = |step: Step, visit: Visit<'_>| {
                visit()?;
                Ok(atomically(|tx| {
                    let total = tx.read(&boxed)?.value;
                    assert_eq!(tx.read(&plain)?, total);
                    step.linger();
                    tx.write(&boxed, world.token(total + 1));
                    tx.write(&plain, total + 1);
                    Ok(())
                })?)
            };
            crowd.run(add, || plain.get())
        }
        Shared::Stack => {
            let stack = Stack::new();
            let add = |_, visit: Visit<'_>| {
                visit()?;
                let below = stack.pop().map_or(0, |token: Token| token.value);
                stack.push(world.token(below + 1));
                Ok(())
            };
            let drain = std::iter::from_fn(|| stack.pop());
            crowd.run(add, || drain.map(|token| token.value).sum())
        }
        Shared::ArrayQueue => {
            let (queue, displaced) = (ArrayQueue::new(2), AtomicU64::new(0));
            let add = |_, visit: Visit<'_>| {
                visit()?;
                let oldest = queue.force_push(world.token(1));
                displaced.fetch_add(oldest.map_or(0, |token| token.value), Relaxed);
                Ok(())
            };
            crowd.run(add, || displaced.load(Relaxed) + queue.len() as u64)
        }
        // These two drop what they remove at some later time, so they hold no tokens.
        Shared::OrderedSet => {
            let set = OrderedSet::new();
            let add = |Step { party, round }, visit: Visit<'_>| {
                visit()?;
                let [passing, kept] = [false, true].map(|is_kept| (round, party, is_kept));
                assert!(set.insert(passing).is_ok() && set.insert(kept).is_ok());
                assert!(set.remove(&passing) && set.contains(&kept));
                Ok(())
            };
            crowd.run(add, || set.iter().count() as u64)
        }
        Shared::Universal => {
            let total = Universal::new(0);
            crowd.run(
                |_, visit| visit().map(|()| total.apply(|total| *total += 1)),
                || total.read(|total| *total),
            )
        }
        Shared::Barrier => {
            let barrier = Barrier::new(parties);
            crowd.meet(|party| match party % 2 {
                0 => Ok(barrier.wait().map(drop)?),
                _ => Ok(block_on(barrier.wait_async()).map(drop)?),
            })
        }
        Shared::Phaser => {
            let clock = Phaser::new();
            let members = Vec::from_iter((0..parties).map(|_| Mutex::new(clock.join())));
            clock.leave();
            crowd.meet(|party| Ok(members[party].lock().advance().map(drop)?))
        }
    }
}
