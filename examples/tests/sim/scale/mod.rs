//! The modelled machine, and what the scheduler does there with many workers.
//!
//! The bounds catch a cost that grows with the workers. The goals are in the benchmark `scaling`.

mod programs;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use workspan::sim::probe;
use workspan::sync::Mutex;
use workspan::{Priority, Runtime, Schedule, finish, join, parallel_for, sim, team, with_priority};

use programs::*;

const WORKERS: usize = 32;
const LEAF: Duration = Duration::from_micros(10);

#[test]
fn one_lock_for_all_workers_costs_more_than_one_for_each() {
    #[repr(align(128))]
    struct Apart(Mutex<u32>);

    let time_with = |locks: usize| {
        sim::on_machine(8, move || {
            let locks = Vec::from_iter((0..locks).map(|_| Apart(Mutex::new(0))));
            parallel_for(0..8, Schedule::Static, |_| ());
            let start = sim::now();
            parallel_for(0..8, Schedule::Static, |worker| {
                for _ in 0..1000 {
                    let _held = locks[worker % locks.len()].0.lock();
                    sim::work(MICRO);
                }
            });
            sim::now() - start
        })
    };
    let apart = time_with(8);
    assert!((1000 * MICRO..1300 * MICRO).contains(&apart), "{apart:?}");
    assert!(time_with(1) >= 8000 * MICRO);
}

fn assert_scales(name: &str, make: fn(usize) -> Program) {
    let ideal = (make(WORKERS).ideal).unwrap_or_else(|| make(1).modelled(1, 1).time);
    let Sample {
        time,
        barriers,
        wake_ups,
        threads,
        stalls,
    } = make(WORKERS).modelled(WORKERS, 1);
    let worst = stalls.first();
    assert!(
        time < 2 * ideal,
        "{name}: {time:?} for {ideal:?}, {worst:?}"
    );
    assert!(barriers <= 8, "{name}: {barriers} barriers");
    assert!(
        wake_ups <= 8 * WORKERS as u64,
        "{name}: {wake_ups} wake-ups"
    );
    assert!(threads <= WORKERS + 8, "{name}: {threads} threads");
}

#[test]
fn trees_and_task_graphs_scale() {
    assert_scales("join", |it| join_tree(it, 100, LEAF));
    assert_scales("finish", |it| finish_tree(it, 100, LEAF));
    assert_scales("UTS", |it| uts(it, 10, LEAF));
    assert_scales("Cholesky", |it| cholesky(it, 4, LEAF));
}

#[test]
fn loops_scale_from_a_sleeping_runtime() {
    use Schedule::{Auto, Dynamic, Guided, Static};

    assert_scales("Auto", |it| flat_loop(it, Auto, LEAF).asleep());
    assert_scales("Static", |it| flat_loop(it, Static, LEAF).asleep());
    assert_scales("Dynamic", |it| flat_loop(it, Dynamic(5), LEAF).asleep());
    assert_scales("Guided", |it| flat_loop(it, Guided(1), LEAF).asleep());
}

#[test]
fn messages_timers_and_teams_scale() {
    assert_scales("actors", |it| actor_pairs(it, 300, 2 * MICRO));
    assert_scales("channels", |it| channel_pairs(it, 300, 2 * MICRO));
    assert_scales("timers", |it| timers(it, 4, 5 * MICRO));
    assert_scales("stream", |it| stream(it, LEAF));
    assert_scales("team", |it| team_rounds(it, 20, 10 * LEAF));
}

#[test]
fn a_worker_that_runs_out_of_work_costs_at_most_two_barriers() {
    let count = || barriers_when_one_runs_dry(Runtime::global(), 500 * LEAF);
    let barriers = sim::on_machine(WORKERS, count);
    assert!((1..=2).contains(&barriers), "{barriers}");
}

#[test]
fn a_barrier_of_four_times_the_members_takes_less_than_twice_as_long() {
    let time = |workers| sim::on_machine(workers, || team_barrier(Runtime::global()));
    let (small, large) = (time(16), time(64));
    assert!(large < 2 * small, "{small:?} and {large:?}");
}

#[test]
fn tasks_that_one_put_releases_take_turns() {
    let most = sim::on_machine(4, || release_of_many(Runtime::global(), 200, 200 * LEAF));
    assert!((4..=2 * 4 + 20).contains(&most), "{most} ran at once");
}

/// Threads that wait for a lock keep their seats in the list that searchers and the monitor visit.
#[test]
fn a_wide_runtime_is_quiet_while_many_wait_for_a_lock() {
    sim::Builder::new().workers(16).check(5, || {
        let lock = Mutex::new(());
        let held = lock.lock();
        finish(|scope| {
            for _ in 0..12 {
                scope.spawn_async(async {
                    let woken = workspan::spawn_async(workspan::yield_now_async());
                    woken.await.unwrap();
                    drop(lock.lock());
                });
            }
            sim::work(50_000 * MICRO);
            let before = probe::steps_of_others();
            sim::work(50_000 * MICRO);
            let steps = probe::steps_of_others() - before;
            drop(held);
            assert_eq!(steps, 0);
        });
    });
}

#[test]
fn the_last_idle_worker_of_a_ranked_runtime_finds_every_task() {
    sim::on_machine(WORKERS, || {
        with_priority(Priority::High, || join(|| (), || ()));
        let turn = AtomicUsize::new(0);
        let work_until = |is_done: &dyn Fn() -> bool| {
            let start = sim::now();
            while !is_done() {
                assert!(sim::now() - start < 20_000 * MICRO, "a fork is left");
                sim::work(LEAF);
            }
        };
        let body = |member: &team::Member<'_, '_>| {
            member.barrier()?;
            let me = member.number();
            work_until(&|| turn.load(Relaxed) == me);
            join(
                || work_until(&|| turn.load(Relaxed) == WORKERS - 1),
                || turn.fetch_add(1, Relaxed),
            );
            Ok(())
        };
        team::parallel(WORKERS - 1, body).unwrap();
    });
}
