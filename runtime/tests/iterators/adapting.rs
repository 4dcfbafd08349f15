//! Loops whose result cannot show the chunks are split on demand, down to single items.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use workspan::prelude::*;
use workspan::sync::Semaphore;
use workspan::{IVar, Schedule, parallel_for};

use crate::support::*;

const MILLION: usize = 1_000_000;

type Item<'a> = &'a (dyn Fn(usize) + Sync);

const LOOPS: [fn(Item<'_>); 7] = [
    |item| parallel_for(0..MILLION, Schedule::Auto, item),
    |item| (0..MILLION).into_par_iter().for_each(item),
    |item| {
        (0..MILLION)
            .into_par_iter()
            .for_each_with(Vec::<u8>::new(), |_, at| item(at))
    },
    |item| assert_eq!((0..MILLION).into_par_iter().map(item).count(), MILLION),
    |item| {
        assert_eq!(
            (0..MILLION)
                .into_par_iter()
                .map(item)
                .collect::<Vec<_>>()
                .len(),
            MILLION
        )
    },
    |item| {
        assert_eq!(
            (0..MILLION)
                .into_par_iter()
                .map(item)
                .find_first(|()| false),
            None
        )
    },
    |item| {
        let items = (0..MILLION).into_par_iter().with_adaptive_chunks();
        assert_eq!(items.map(item).map(|()| 1.0).sum::<f64>(), 1e6);
    },
];

#[test]
fn neighbours_in_a_long_loop_run_side_by_side() {
    in_both_fork_modes(&[2, 8], || {
        for run in LOOPS {
            let tally = Tally::new();
            run(&|at| {
                if at < 2 {
                    tally.meet(2);
                }
            });
            assert_eq!(tally.count(), 2);
        }
    });
}

#[test]
fn every_item_runs_once_however_the_loop_is_split() {
    in_both_fork_modes(&WORKER_COUNTS, || {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..60 {
            let (len, least) = (random.usize(0..5_000), random.usize(0..4));
            // Waits make thieves, in the middle of chunks too.
            let step = random.usize(200..900);
            let item = |at: usize| {
                if at % step == 1 {
                    workspan::blocking(std::thread::yield_now).unwrap();
                }
                at
            };
            let items = || (0..len).into_par_iter().with_min_len(least).map(item);
            let all = Vec::from_iter(0..len);
            assert_eq!(items().collect::<Vec<_>>(), all);
            assert_eq!(items().filter(|_| true).collect::<Vec<_>>(), all);
            assert_eq!(items().flat_map(|at| [at]).collect::<Vec<_>>(), all);
            let with_state = items().map_init(String::new, |_, at| at);
            assert_eq!(with_state.with_adaptive_chunks().collect::<Vec<_>>(), all);
            assert_eq!(
                items().find_first(|&at| at >= len / 2),
                all.get(len / 2).copied()
            );
        }
    });
}

#[test]
fn a_chunk_may_wait_for_the_next_although_its_items_are_stolen_too() {
    in_each_pool(|| {
        let cells = Vec::from_iter((0..1000).map(|_| IVar::new()));
        parallel_for(0..1000, Schedule::Auto, |at| {
            let later = cells.get(at + 4).map_or(0, |cell| *cell.get().unwrap());
            cells[at].put(later + 1).unwrap();
        });
        assert_eq!(cells[0].try_get(), Some(&250));
    });
}

#[test]
fn one_worker_makes_one_adaptive_state() {
    watchdog(|| {
        pool(1).run(|| {
            let items = (0..MILLION).into_par_iter().with_adaptive_chunks();
            assert_eq!(
                items.fold(|| 0, |n, _| n + 1).collect::<Vec<_>>(),
                [MILLION]
            );
            let states = AtomicUsize::new(0);
            let init = || states.fetch_add(1, SeqCst);
            (0..MILLION).into_par_iter().for_each_init(init, |_, _| ());
            assert_eq!(states.into_inner(), 1);
        });
    });
}

/// A thief waits for the permit in its victim's state, so the victim must not wait for the thief.
#[test]
fn a_state_is_dropped_before_its_thread_waits_for_a_thief() {
    in_each_pool(|| {
        let (connections, done) = (Semaphore::new(1), AtomicUsize::new(0));
        (0..2_000).into_par_iter().for_each_init(
            || connections.acquire(1).unwrap(),
            |_, _| {
                workspan::blocking(|| done.fetch_add(1, SeqCst)).unwrap();
            },
        );
        assert_eq!(done.into_inner(), 2_000);
    });
}
