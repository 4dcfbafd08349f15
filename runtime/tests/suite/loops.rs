//! Loops over ranges and slices, under every schedule.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::SeqCst};
use std::thread;

use workspan::{
    IVar, Schedule, parallel_chunks, parallel_for, parallel_for_each, try_parallel_chunks,
    try_parallel_for, try_parallel_for_each,
};

use crate::support::*;

const LENGTHS: [usize; 8] = [0, 1, 2, 7, 8, 65, 1_000, 10_007];

fn assert_visits_each_once(range: Range<usize>, schedule: Schedule) {
    let visits: Vec<_> = range.clone().map(|_| AtomicU8::new(0)).collect();
    parallel_for(range.clone(), schedule, |i| {
        visits[i - range.start].fetch_add(1, SeqCst);
    });
    let each_once = visits.iter().all(|count| count.load(SeqCst) == 1);
    assert!(each_once, "{range:?} under {schedule:?}");
}

#[test]
fn every_index_is_visited_once() {
    in_both_fork_modes(&WORKER_COUNTS, || {
        for schedule in SCHEDULES {
            for length in LENGTHS {
                assert_visits_each_once(0..length, schedule);
                assert_visits_each_once(13..13 + length, schedule);
            }
        }
    });
}

#[test]
fn extreme_ranges_and_chunks_do_not_overflow() {
    in_each_pool(|| {
        let huge = [Schedule::StaticChunks, Schedule::Dynamic, Schedule::Guided];
        let huge = huge.map(|schedule| schedule(usize::MAX));
        for schedule in SCHEDULES.into_iter().chain(huge) {
            assert_visits_each_once(usize::MAX - 100..usize::MAX, schedule);
            assert_visits_each_once(Range { start: 9, end: 3 }, schedule);
            assert_eq!(
                try_parallel_for(0..usize::MAX, schedule, |_| Err(1)),
                Err(1)
            );
        }
    });
}

#[test]
fn a_chunk_runs_in_order_on_one_thread() {
    in_each_pool(|| {
        for schedule in [Schedule::StaticChunks(10), Schedule::Dynamic(10)] {
            let log = Mutex::new(Vec::new());
            parallel_for(0..995, schedule, |i| {
                log.lock().unwrap().push((i, thread::current().id()));
                thread::yield_now();
            });
            let mut log = log.into_inner().unwrap();
            log.sort_by_key(|(i, _)| i / 10);
            for chunk in log.chunks(10) {
                assert!(chunk.is_sorted_by(|a, b| a.0 + 1 == b.0 && a.1 == b.1));
            }
        }
    });
}

#[test]
fn loops_nest() {
    in_both_fork_modes(&WORKER_COUNTS, || {
        for outer in SCHEDULES {
            parallel_for(0..SCHEDULES.len(), outer, |inner| {
                assert_visits_each_once(0..500, SCHEDULES[inner]);
            });
        }
    });
}

#[test]
fn each_element_of_a_slice_is_handed_out_once_with_its_index() {
    in_each_pool(|| {
        for schedule in SCHEDULES {
            for length in LENGTHS {
                let mut items = vec![0; length];
                parallel_for_each(&mut items, schedule, |i, item| *item += i + 1);
                let result = try_parallel_for_each(&mut items, schedule, |i, item| {
                    *item += i + 1;
                    Ok::<(), ()>(())
                });
                assert_eq!(result, Ok(()));
                assert!(items.into_iter().eq((1..=length).map(|i| 2 * i)));
            }
        }
    });
}

#[test]
fn chunks_of_a_slice_match_the_sequential_ones() {
    fn stamp(index: usize, chunk: &mut [(usize, usize)]) {
        let length = chunk.len();
        for item in chunk {
            *item = (item.0 + index + 1, length);
        }
    }
    in_each_pool(|| {
        for schedule in SCHEDULES {
            for (length, size) in [(0, 3), (1, 1), (99, 10), (100, 10), (5, usize::MAX)] {
                let (mut items, mut expected) = (vec![(0, 0); length], vec![(0, 0); length]);
                parallel_chunks(&mut items, size, schedule, stamp);
                for (index, chunk) in expected.chunks_mut(size).enumerate() {
                    stamp(index, chunk);
                }
                assert_eq!(items, expected);
            }
        }
    });
}

/// A share with no part in it would start past the end of a slice whose last part is short.
#[test]
fn workers_beyond_the_last_part_get_no_share() {
    in_each_pool(|| {
        let mut items = [0; 5];
        parallel_chunks(&mut items, 3, Schedule::Static, |index, part| {
            part.fill(index + 1)
        });
        assert_eq!(items, [1, 1, 1, 2, 2]);
    });
}

#[test]
fn elements_of_no_size_are_all_visited() {
    in_each_pool(|| {
        let visits = Tally::new();
        parallel_for_each(&mut [(); 300], Schedule::Auto, |_, ()| visits.add());
        assert_eq!(visits.count(), 300);
    });
}

#[test]
fn the_try_forms_return_the_error() {
    in_each_pool(|| {
        let check = |i| if i == 77 { Err(i) } else { Ok(()) };
        for schedule in SCHEDULES {
            let items = &mut [0; 1_000];
            assert_eq!(try_parallel_for(0..77, schedule, check), Ok(()));
            assert_eq!(try_parallel_for(0..1_000, schedule, check), Err(77));
            assert_eq!(
                try_parallel_for_each(items, schedule, |i, _| check(i)),
                Err(77)
            );
            assert_eq!(
                try_parallel_chunks(items, 3, schedule, |i, _| check(i)),
                Err(77)
            );
        }
    });
}

#[test]
fn one_error_stops_a_loop_of_a_trillion() {
    in_both_fork_modes(&WORKER_COUNTS, || {
        for schedule in SCHEDULES {
            println!("{schedule:?}");
            let started = AtomicUsize::new(0);
            let item = |_| match started.fetch_add(1, SeqCst) {
                100_000 => Err("enough"),
                _ => Ok(()),
            };
            let result = try_parallel_for(a_trillion(), schedule, item);
            assert_eq!(result, Err("enough"));
        }
    });
}

#[test]
fn an_error_releases_an_item_that_waits() {
    in_each_pool(|| {
        let result = try_parallel_for(0..2, Schedule::Dynamic(1), |i| match i {
            0 => IVar::new().get().copied().map_err(|_| "a consequence"),
            _ => Err("the cause"),
        });
        assert_eq!(result, Err("the cause"));
    });
}

#[test]
fn a_chunk_of_zero_is_refused_even_for_an_empty_loop() {
    in_each_pool(|| {
        let assert_clear = |message: String| {
            assert!(message.contains("chunk"), "{message}");
        };
        for length in [0, 10] {
            for schedule in [Schedule::StaticChunks, Schedule::Dynamic, Schedule::Guided] {
                assert_clear(panic_message(|| parallel_for(0..length, schedule(0), drop)));
            }
            let items = &mut vec![0; length];
            assert_clear(panic_message(|| {
                parallel_chunks(items, 0, Schedule::Auto, |_, _| ())
            }));
        }
    });
}
