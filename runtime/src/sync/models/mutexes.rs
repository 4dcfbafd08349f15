//! The mutexes, and the two ways to wait under one.

use std::sync::Arc;

use super::{NOW, mutex, queued};
use crate::base::harness::{Plain, model, spawn};
use crate::block_on;
use crate::sync::{Condvar, FairMutex, Monitor, Mutex, ReentrantMutex, lock_all};

#[test]
fn mutex_excludes_in_its_holders_name() {
    model(4, || {
        let lock = Arc::new(mutex(Plain::default()));
        let other = spawn(&lock, |lock| lock.lock().bump());
        lock.lock().bump();
        other.join().unwrap();
        assert_eq!(lock.lock().get(), 2);
    });
}

#[test]
fn reentrant_mutex_is_held_until_its_last_guard_goes() {
    fn bump_twice(lock: &ReentrantMutex<Plain>) {
        let outer = lock.lock();
        lock.lock().bump();
        outer.bump();
    }
    model(4, || {
        let lock = Arc::new(ReentrantMutex::modelled(Plain::default()));
        let other = spawn(&lock, bump_twice);
        bump_twice(&lock);
        other.join().unwrap();
        assert_eq!(lock.lock().get(), 4);
    });
}

#[test]
fn lock_all_does_not_deadlock_with_a_thread_that_locks_in_the_other_order() {
    model(3, || {
        let pair: Arc<[Mutex<Plain>; 2]> = Arc::new([(); 2].map(|()| mutex(Plain::default())));
        let other = spawn(&pair, |[a, b]| {
            [b.lock(), a.lock()].iter().for_each(|it| it.bump())
        });
        lock_all(pair.each_ref()).iter().for_each(|it| it.bump());
        other.join().unwrap();
        assert_eq!(lock_all(pair.each_ref()).map(|it| it.get()), [2, 2]);
    });
}

#[test]
fn fair_mutex_excludes_threads_and_futures() {
    model(3, || {
        let lock = Arc::new(FairMutex::new(Plain::default()));
        let other = spawn(&lock, |lock| block_on(lock.lock_async()).bump());
        lock.lock().bump();
        lock.lock().bump();
        other.join().unwrap();
        assert_eq!(lock.try_lock().unwrap().get(), 3);
    });
}

#[test]
fn fair_mutex_is_not_lost_to_a_waiter_that_times_out() {
    model(3, || {
        let lock = Arc::new(FairMutex::new(Plain::default()));
        let guard = lock.lock();
        let timed = spawn(&lock, |lock| lock.try_lock_for(NOW).map(|it| it.bump()));
        drop(guard);
        lock.lock().bump();
        let count = 1 + u32::from(timed.join().unwrap().is_some());
        assert_eq!(lock.try_lock().unwrap().get(), count);
    });
}

#[test]
fn condvar_misses_no_notification() {
    model(3, || {
        let shared = Arc::new((mutex(false), Condvar::new()));
        let notifier = spawn(&shared, |(is_ready, changed)| {
            *is_ready.lock() = true;
            changed.notify_one();
        });
        let (is_ready, changed) = &*shared;
        assert_eq!(changed.wait_while(&mut is_ready.lock(), |it| !*it), Ok(()));
        notifier.join().unwrap();
    });
}

#[test]
fn condvar_wait_succeeds_just_if_it_used_the_notification() {
    model(3, || {
        let shared = Arc::new((mutex(()), Condvar::new()));
        let notifier = spawn(&shared, |(_, changed)| changed.notify_one());
        let waited = shared.1.wait_timeout(&mut shared.0.lock(), NOW);
        assert_eq!(waited.is_ok(), notifier.join().unwrap());
    });
}

#[test]
fn monitor_hands_over_while_the_condition_holds() {
    model(3, || {
        let monitor = Arc::new(Monitor::new(Plain::default()));
        let waiter = spawn(&monitor, |monitor| {
            monitor.when(|it| it.get() > 0).unwrap().bump()
        });
        monitor.lock().bump();
        assert_eq!(monitor.when(|it| it.get() > 1).unwrap().get(), 2);
        waiter.join().unwrap();
    });
}

#[test]
fn monitor_is_passed_on_by_a_waiter_that_gives_up() {
    model(3, || {
        let monitor = Arc::new(Monitor::new(0));
        let first = queued(monitor.when_async(|&it| it == 1));
        let second = queued(monitor.when_async(|&it| it == 1));
        let setter = spawn(&monitor, |monitor| *monitor.lock() = 1);
        drop(first);
        assert_eq!(*block_on(second).unwrap(), 1);
        setter.join().unwrap();
        assert!(monitor.try_lock().is_some());
    });
}
