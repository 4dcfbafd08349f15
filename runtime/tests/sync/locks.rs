//! What holds for every exclusive lock, and what is special to the fair and the re-entrant one.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use workspan::sync::{FairMutex, Latch, Monitor, ReentrantMutex, RwLock};
use workspan::{IVar, finish, yield_now_async};

use crate::support::*;

macro_rules! lock_tests {
    ($name:ident: $type:ident, $lock:ident, $try_lock:ident, $try_for:ident, $try_until:ident) => {
        mod $name {
            use super::*;

            #[test]
            fn excludes_ordinary_threads() {
                watchdog(|| {
                    let total = $type::new(Count::default());
                    thread::scope(|threads| {
                        for _ in 0..8 {
                            threads.spawn(|| (0..500).for_each(|_| total.$lock().add(1)));
                        }
                    });
                    assert_eq!(total.into_inner().get(), 4_000);
                });
            }

            #[test]
            fn the_holder_may_wait_for_a_task_queued_behind_those_that_want_the_lock() {
                in_each_pool(|| {
                    for writer in [0, 10, 20] {
                        let (total, cell) = ($type::new(Count::default()), IVar::new());
                        finish(|scope| {
                            let guard = total.$lock();
                            for i in 0..=20 {
                                if i == writer {
                                    scope.spawn(|_| cell.put(100).unwrap());
                                } else {
                                    scope.spawn(|_| total.$lock().add(1));
                                }
                            }
                            let amount = *cell.get().unwrap();
                            assert_eq!(guard.get(), 0);
                            guard.add(amount);
                        });
                        assert_eq!(total.into_inner().get(), 120);
                    }
                });
            }

            #[test]
            fn trying_fails_until_the_holder_lets_go() {
                in_each_pool(|| {
                    let (lock, refused) = ($type::new(Count::default()), Latch::new(1));
                    finish(|scope| {
                        let guard = lock.$lock();
                        scope.spawn(|_| {
                            assert!(lock.$try_lock().is_none());
                            assert!(lock.$try_for(SHORT).is_none());
                            assert!(lock.$try_until(Instant::now() + SHORT).is_none());
                            refused.count_down();
                            assert_eq!(lock.$try_for(NEVER).unwrap().get(), 1);
                        });
                        refused.wait().unwrap();
                        guard.add(1);
                    });
                    assert!(lock.$try_lock().is_some());
                    assert!(lock.$try_until(Instant::now() + NEVER).is_some());
                });
            }

            #[test]
            fn its_owner_reaches_the_value_without_locking() {
                let mut lock = $type::new(1);
                *lock.get_mut() += 1;
                assert_eq!(*lock.$lock(), 2);
            }

            #[test]
            fn locking_is_no_cancellation_point() {
                in_each_pool(|| {
                    let (lock, started) = ($type::new(Count::default()), Latch::new(1));
                    finish(|scope| {
                        let _guard = lock.$lock();
                        scope.spawn(|_| {
                            started.count_down();
                            lock.$lock().add(1);
                        });
                        started.wait().unwrap();
                        scope.cancel();
                    });
                    assert_eq!(lock.into_inner().get(), 1);
                });
            }

            #[test]
            fn a_panic_unlocks_and_the_value_is_dropped_once() {
                watchdog(|| {
                    let drops = Tally::new();
                    let lock = $type::new(drops.on_drop());
                    panic_message(|| (lock.$lock(), fail("while locked")));
                    let is_free =
                        thread::scope(|it| it.spawn(|| lock.$try_lock().is_some()).join());
                    assert_eq!((is_free.unwrap(), drops.count()), (true, 0));
                    drop(lock);
                    assert_eq!(drops.count(), 1);
                });
            }
        }
    };
}

/// Loses updates unless a lock guards it.
#[derive(Default)]
struct Count(AtomicU32);

impl Count {
    fn get(&self) -> u32 {
        self.0.load(Relaxed)
    }

    fn add(&self, amount: u32) {
        self.0.store(self.get() + amount, Relaxed);
    }
}

lock_tests!(fair: FairMutex, lock, try_lock, try_lock_for, try_lock_until);
lock_tests!(reentrant: ReentrantMutex, lock, try_lock, try_lock_for, try_lock_until);
lock_tests!(monitor: Monitor, lock, try_lock, try_lock_for, try_lock_until);
lock_tests!(writer: RwLock, write, try_write, try_write_for, try_write_until);

#[test]
fn a_fair_mutex_goes_to_its_longest_waiter_that_is_still_there() {
    let lock = FairMutex::new(());
    let guard = lock.try_lock().unwrap();
    let [early, late, third, fourth] = [(); 4].map(|()| Stepped::waiting(lock.lock_async()));
    drop((early, guard));
    assert!(lock.try_lock().is_none(), "a newcomer overtook");
    assert!(late.is_woken() && !third.is_woken());
    drop(late);
    let guard = third.output();
    assert!(!fourth.is_woken());
    drop(guard);
    drop(fourth.output());
    assert!(lock.try_lock().is_some());
}

#[test]
fn a_forgotten_future_keeps_the_fair_mutex_that_it_was_granted() {
    let mut lock = FairMutex::new(7);
    let guard = lock.try_lock().unwrap();
    std::mem::forget(Stepped::waiting(lock.lock_async()));
    drop(guard);
    assert!(lock.try_lock().is_none());
    assert_eq!(*lock.get_mut(), 7);
}

#[test]
fn threads_and_futures_share_a_fair_mutex_held_across_awaits() {
    in_each_pool(|| {
        let total = FairMutex::new(0);
        finish(|scope| {
            for _ in 0..50 {
                scope.spawn(|_| *total.lock() += 1);
                scope.spawn_async(async {
                    let mut total = total.lock_async().await;
                    let before = *total;
                    yield_now_async().await;
                    *total = before + 1;
                });
            }
        });
        assert_eq!(total.into_inner(), 100);
    });
}

#[test]
fn a_reentrant_mutex_is_held_until_its_last_guard_goes() {
    let lock = ReentrantMutex::new(Cell::new(0));
    let is_free = || thread::scope(|it| it.spawn(|| lock.try_lock().is_some()).join().unwrap());
    let (outer, inner) = (lock.lock(), lock.try_lock().unwrap());
    outer.set(1);
    drop(outer);
    assert_eq!((inner.get(), is_free()), (1, false));
    drop(inner);
    assert!(is_free());
}
