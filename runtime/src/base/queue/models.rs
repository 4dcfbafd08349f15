//! Both queues under loom, where a list's blocks have two slots.

use std::ops::Range;
use std::sync::Arc;

use super::block::census;
use super::either::Queue;
use super::{List, Ring};
use crate::base::shim::atomic::Ordering::{Relaxed, SeqCst};
use crate::base::shim::atomic::{AtomicBool, fence};
use crate::base::shim::thread::{self, JoinHandle};

/// Runs `test` on a new queue under every schedule with up to `preemptions`, and looks for leaks.
fn model<Q: 'static>(preemptions: usize, new: fn() -> Q, test: fn(&Arc<Q>)) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.check(move || {
        test(&Arc::new(new()));
        assert_eq!(census::live(), 0);
    });
}

/// Uses the queue from a new thread. loom need not explore the count, so the `Arc` is `std`'s.
fn spawn<Q: 'static, R: 'static>(queue: &Arc<Q>, body: fn(&Q) -> R) -> JoinHandle<R> {
    let queue = Arc::clone(queue);
    thread::spawn(move || body(&queue))
}

fn send(queue: &impl Queue<u32>, values: Range<u32>) {
    for value in values {
        while queue.push(value).is_err() {
            thread::yield_now();
        }
    }
}

fn receive(queue: &impl Queue<u32>, count: usize) -> Vec<u32> {
    let mut values = Vec::new();
    while values.len() < count {
        match queue.pop() {
            Some(value) => values.push(value),
            None => thread::yield_now(),
        }
    }
    values
}

fn sorted(mut values: Vec<u32>) -> Vec<u32> {
    values.sort_unstable();
    values
}

/// Enough values to bring a ring's slot, or a list's first block, into use again.
fn stream(queue: &Arc<impl Queue<u32> + 'static>) {
    let producer = spawn(queue, |queue| send(queue, 0..5));
    assert_eq!(receive(&**queue, 5), [0, 1, 2, 3, 4]);
    producer.join().unwrap();
}

/// Each thread has at most one value in the queue, so no push may fail, and no pop.
fn push_then_pop(queue: &Arc<impl Queue<u32> + 'static>) {
    fn turn(queue: &impl Queue<u32>, value: u32) -> u32 {
        assert_eq!(queue.push(value), Ok(()));
        queue.pop().unwrap()
    }

    let other = spawn(queue, |queue| turn(queue, 0));
    let values = vec![turn(&**queue, 1), turn(&**queue, 2), other.join().unwrap()];
    assert_eq!(sorted(values), [0, 1, 2]);
}

/// The queue holds one or two values throughout.
fn length(queue: &Arc<impl Queue<u32> + 'static>) {
    send(&**queue, 0..1);
    // loom explores few schedules if the thread that only reads is the first to run.
    let observer = spawn(queue, |queue| {
        assert!((1..=2).contains(&queue.len()));
        assert!(!queue.is_empty());
    });
    for value in 1..3 {
        send(&**queue, value..value + 1);
        receive(&**queue, 1);
    }
    observer.join().unwrap();
}

fn sleep_and_wake(queue: &Arc<impl Queue<u32> + 'static>) {
    let asleep = Arc::new(AtomicBool::new(false));
    let producer = thread::spawn({
        let (queue, asleep) = (Arc::clone(queue), Arc::clone(&asleep));
        move || {
            send(&*queue, 0..1);
            fence(SeqCst);
            // Relaxed: the fences order this load and the store below.
            asleep.load(Relaxed)
        }
    });
    asleep.store(true, Relaxed);
    fence(SeqCst);
    let sleeps = queue.is_empty();
    let wakes = producer.join().unwrap();
    assert!(wakes || !sleeps);
}

#[test]
fn ring_reuses_slots_in_order() {
    model(3, || Ring::new(1), stream);
    model(3, || Ring::new(2), stream);
}

#[test]
fn ring_is_never_falsely_empty_or_full() {
    model(4, || Ring::new(2), push_then_pop);
}

#[test]
fn ring_length_was_once_true() {
    model(4, || Ring::new(2), length);
    // A length is cut off at the capacity, so only a ring with room to spare shows one too large.
    model(4, || Ring::new(3), length);
}

#[test]
fn ring_loses_no_wake_up() {
    model(4, || Ring::new(1), sleep_and_wake);
}

#[test]
fn list_reuses_blocks_in_order() {
    model(3, List::new, stream);
}

#[test]
fn list_is_never_falsely_empty() {
    model(3, List::new, push_then_pop);
}

#[test]
fn list_length_was_once_true() {
    model(4, List::new, length);
}

#[test]
fn list_loses_no_wake_up() {
    model(4, List::new, sleep_and_wake);
}

#[test]
fn list_producers_race_for_the_first_block_and_the_next() {
    model(4, List::new, |list| {
        let other = spawn(list, |list| send(list, 0..2));
        send(&**list, 2..4);
        other.join().unwrap();
        let (low, high): (Vec<_>, Vec<_>) =
            receive(&**list, 4).iter().partition(|&&value| value < 2);
        assert_eq!((low, high), (vec![0, 1], vec![2, 3]));
    });
}

#[test]
fn list_consumers_hand_the_sweep_over_and_free_blocks() {
    model(4, List::new, |list| {
        send(&**list, 0..4);
        let other = spawn(list, |list| [list.pop().unwrap(), list.pop().unwrap()]);
        let ours = [list.pop().unwrap(), list.pop().unwrap()];
        let theirs = other.join().unwrap();
        assert!(ours.is_sorted() && theirs.is_sorted());
        assert_eq!(sorted([ours, theirs].concat()), [0, 1, 2, 3]);
        assert_eq!(census::live(), 2);
    });
}

#[test]
fn list_consumers_race_a_producer() {
    model(2, List::new, |list| {
        let consumers = [spawn(list, List::pop), spawn(list, List::pop)];
        send(&**list, 0..2);
        let mut values: Vec<_> = consumers
            .into_iter()
            .filter_map(|consumer| consumer.join().unwrap())
            .collect();
        values.extend(std::iter::from_fn(|| list.pop()));
        assert_eq!(sorted(values), [0, 1]);
    });
}
