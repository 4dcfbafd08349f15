//! The ways to cancel a child while it runs, and to keep its failure from spreading.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use workspan::{TimeoutError, finish, sleep, spawn, timeout, try_finish, yield_now};

use crate::choice::choice;
use crate::forks::{self, Fork, Spread};
use crate::program::Id;
use crate::tasks;
use crate::world::{End, World};

choice! {
    /// All but `Catch` are sure to cancel the child, unless it ends first.
    Guard {
        Catch,
        Timeout,
        CancelScope,
        CancelTask,
        SiblingPanics,
        SiblingFails,
        /// Leaves the child to the runtime's drop.
        Detach,
    }
}

/// Lets time pass in one of several ways, so that faults strike at all stages of the work.
pub(crate) fn pause(how: u8) {
    let length = u32::from(how / 8);
    match how % 8 {
        0 | 1 => _ = sleep(Duration::from_micros(10) * length),
        2 => yield_now(),
        3 => workspan::__shim::thread::yield_now(),
        #[cfg(feature = "sim")]
        4 | 5 => workspan::sim::work(Duration::from_nanos(500) * length),
        #[cfg(not(feature = "sim"))]
        4 | 5 => (0..length * 20).for_each(|_| std::hint::spin_loop()),
        _ => {}
    }
}

pub(crate) fn run(world: &Arc<World>, guard: Guard, id: Id, child: Id, random: &mut Rng) {
    let caught = catch_unwind(AssertUnwindSafe(|| strike(world, guard, id, child, random)));
    let is_given_up = (caught.as_ref()).is_err_and(|payload| world.is_given_up(&**payload));
    let culprit = caught
        .err()
        .filter(|_| !is_given_up)
        .and_then(|payload| world.culprit(&*payload, "a guard"));
    let childs_panic = match world.end(child) {
        Some(End::Panicked(leaf)) => Some(leaf),
        _ => None,
    };
    match guard {
        Guard::CancelTask | Guard::Detach => return,
        Guard::SiblingPanics if culprit == Some(id) => {}
        // The sibling's failure, or a wait that an outer fault had ended, came first.
        Guard::SiblingPanics | Guard::SiblingFails
            if culprit.is_none() && childs_panic.is_some_and(|leaf| world.is_reported(leaf)) => {}
        _ => assert_eq!(culprit, childs_panic, "the panic that has arrived"),
    }
    assert!(!world.running().contains(&child), "the child runs on");
}

fn strike(world: &Arc<World>, guard: Guard, id: Id, child: Id, random: &mut Rng) {
    let delays = [random.u8(..), random.u8(..), random.u8(..)];
    let delay = || delays.into_iter().for_each(pause);
    let start = || {
        let world = world.clone();
        spawn(move || world.run(child))
    };
    match guard {
        Guard::Catch => _ = world.run(child),
        Guard::Timeout => {
            let limit = Duration::from_micros(random.u64(..1_000));
            match timeout(limit, || world.run(child)) {
                Ok(outcome) => assert!(outcome.is_ok() || world.may_stop()),
                Err(TimeoutError::Elapsed(_)) => {}
                Err(error) => assert!(world.may_stop(), "{error}"),
            }
        }
        Guard::CancelScope => finish(|scope| {
            scope.spawn(|_| _ = world.run(child));
            delay();
            scope.cancel();
        }),
        Guard::CancelTask => {
            let task = start();
            delay();
            task.cancel();
            _ = tasks::result(task.wait());
        }
        Guard::SiblingPanics => {
            let fork = match Fork::random(random) {
                // If the child's error comes first, these pass the panic to the panic handler.
                Fork::TryFinish | Fork::Team if !world.program.allows_stray_panics() => {
                    Fork::Finish
                }
                fork => fork,
            };
            let (fork, side) = (Spread::Fork(fork), random.usize(..2));
            let outcome = forks::spread(world, fork, 2, &|item| {
                if item == side {
                    return world.run(child);
                }
                delay();
                world.raise(id)
            });
            assert!(outcome.is_err() && world.may_stop());
        }
        Guard::SiblingFails => {
            let outcome = try_finish(|scope| {
                scope.spawn(|_| {
                    delay();
                    Err(world.token(7))
                });
                _ = world.run(child);
                Ok(())
            });
            assert_eq!(outcome.map_err(|error| error.value), Err(7));
        }
        Guard::Detach => start().detach(),
    }
}
