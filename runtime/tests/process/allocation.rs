//! What forks and suspended futures cost in memory.

use std::alloc::System;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use workspan::{IVar, Runtime, blocking, finish};

use crate::child::in_own_process;
use crate::support::*;

#[global_allocator]
pub(crate) static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const FUTURES: usize = 100_000;

/// Returns by how many bytes the heap has grown since `region` began.
pub(crate) fn growth(region: &Region<'_, System>) -> usize {
    let change = region.change();
    change
        .bytes_allocated
        .saturating_sub(change.bytes_deallocated)
}

pub(crate) fn allocations_during(work: impl FnOnce()) -> usize {
    let region = Region::new(HEAP);
    work();
    let change = region.change();
    change.allocations + change.reallocations
}

#[test]
fn a_fork_allocates_nothing() {
    in_own_process(|| {
        assert!(allocations_during(|| drop(std::hint::black_box(Box::new(1)))) > 0);
        with_both_fork_modes(&[1], |runtime| {
            // The first run may start threads and grow queues.
            let fork = || assert_eq!(fib_by_join(25), 75_025);
            drop(occupy(runtime));
            runtime.run(fork);
            let fewest = (0..3)
                .map(|_| runtime.run(|| allocations_during(fork)))
                .min();
            assert_eq!(fewest, Some(0));
        });
    });
}

#[test]
fn allocations_on_several_workers_follow_the_steals_and_not_the_forks() {
    in_own_process(|| {
        with_both_fork_modes(&[2, 8], |runtime| {
            // fib(28) forks 514,228 times.
            let count = allocations_during(|| assert_eq!(runtime.run(|| fib_by_join(28)), 317_811));
            assert!(
                count < 2_000,
                "{count} allocations, {:?}",
                runtime.counters()
            );
        });
    });
}

#[test]
fn a_task_of_a_finish_allocates_only_when_it_is_shared() {
    fn fib(n: u64) -> u64 {
        let (mut first, ballast) = (0, [n; 32]);
        if n < 2 {
            return n;
        }
        let second = finish(|scope| {
            let first = &mut first;
            scope.spawn(move |_| *first = fib(std::hint::black_box(ballast)[31] - 1));
            fib(n - 2)
        });
        first + second
    }

    in_own_process(|| {
        with_each_pool(|runtime| {
            // That spawns 514,228 tasks.
            let count = allocations_during(|| assert_eq!(runtime.run(|| fib(28)), 317_811));
            assert!(count < 20_000, "{count}, {:?}", runtime.counters());
        });
    });
}

#[test]
fn flat_map_of_short_arrays_needs_memory_in_proportion_to_its_result() {
    use workspan::prelude::*;

    in_own_process(|| {
        in_each_pool(|| {
            let (region, most) = (Region::new(HEAP), AtomicUsize::new(0));
            let corners = |cell: u32| {
                if cell.is_multiple_of(10_000) {
                    most.fetch_max(growth(&region), SeqCst);
                }
                [cell; 4]
            };
            let all: Vec<u32> = (0..500_000).into_par_iter().flat_map(corners).collect();
            let (most, result) = (most.into_inner(), size_of_val(all.as_slice()));
            assert!(most < 3 * result, "{most} bytes for {result}");
        });
    });
}

/// Returns a future that reports to `suspended` once it is waiting for `cell`.
fn reader(cell: &Arc<IVar<()>>, suspended: &Tally) -> impl Future<Output = ()> + use<> {
    let (cell, suspended) = (cell.clone(), suspended.clone());
    async move { *suspended.on_suspend(cell.get_async()).await.unwrap() }
}

/// Measures `FUTURES` readers of one IVar, each started by `spawn`, and then releases them.
fn assert_small_when_suspended<F>(make: fn(&Arc<IVar<()>>, &Tally) -> F, mut spawn: impl FnMut(F)) {
    let (cell, suspended, region) = (Arc::new(IVar::new()), Tally::new(), Region::new(HEAP));
    (0..FUTURES).for_each(|_| spawn(make(&cell, &suspended)));
    blocking(|| suspended.hold_until(FUTURES)).unwrap();
    let overhead = growth(&region) / FUTURES - size_of::<F>();
    cell.put(()).unwrap();
    println!("{overhead} bytes beyond a state of {}", size_of::<F>());
    assert!(overhead <= 200);
}

#[test]
fn a_suspended_future_costs_at_most_200_bytes_beyond_its_state() {
    in_own_process(|| {
        in_each_pool(|| {
            assert_small_when_suspended(reader, |future| workspan::spawn_async(future).detach());
        });
        in_each_pool(|| {
            finish(|scope| assert_small_when_suspended(reader, |future| scope.spawn_async(future)));
        });
    });
}

#[test]
fn waits_that_were_given_up_leave_nothing_behind() {
    in_own_process(|| {
        in_each_pool(|| {
            let (never, region) = (IVar::<()>::new(), Region::new(HEAP));
            for _ in 0..FUTURES {
                let read = workspan::timeout_async(NEVER, never.get_async());
                assert!(futures::FutureExt::now_or_never(read).is_none());
                workspan::timeout(NEVER, || finish(|_| ())).unwrap();
            }
            assert!(growth(&region) < FUTURES, "{} bytes", growth(&region));
        });
    });
}

#[test]
fn dropped_runtimes_give_their_memory_back() {
    in_own_process(|| {
        let live_and_die = || {
            let runtime = Runtime::builder().workers(2).build().unwrap();
            runtime.spawn_async(workspan::sleep_async(NEVER)).detach();
            runtime.spawn_async(std::future::pending::<()>()).detach();
            runtime.run(|| finish(|scope| scope.spawn(|_| _ = fib_by_join(12))));
        };
        (0..100).for_each(|_| live_and_die());
        let region = Region::new(HEAP);
        (0..1_000).for_each(|_| live_and_die());
        // Epoch-based reclamation holds on to a bounded amount.
        assert!(growth(&region) < 200_000, "{} bytes", growth(&region));
    });
}
