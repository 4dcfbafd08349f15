//! Both queues on real threads.

use std::cell::Cell;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::MutexGuard;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;

use super::block::{SLOTS, census};
use super::either::Queue;
use super::{List, Ring};
use crate::base::watchdog::watchdog_within;

fn compare_with_vec_deque(queue: impl Queue<u64>, capacity: usize, seed: u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut oracle = VecDeque::new();
    for _ in 0..100 {
        let push_share = random.u8(..);
        for _ in 0..200 {
            let value = random.u64(..);
            if random.u8(..) >= push_share {
                assert_eq!(queue.pop(), oracle.pop_front(), "seed {seed}");
            } else if oracle.len() < capacity {
                assert_eq!(queue.push(value), Ok(()), "seed {seed}");
                oracle.push_back(value);
            } else {
                assert_eq!(queue.push(value), Err(value), "seed {seed}");
            }
            assert_eq!(queue.len(), oracle.len(), "seed {seed}");
            assert_eq!(queue.is_empty(), oracle.is_empty(), "seed {seed}");
        }
    }
}

#[test]
fn both_behave_like_a_vec_deque() {
    for (seed, capacity) in (0..).zip([1, 2, 3, 4, 7, 8, 9, 100]) {
        compare_with_vec_deque(Ring::new(capacity), capacity, seed);
        compare_with_vec_deque(List::new(), usize::MAX, seed);
    }
}

#[test]
#[should_panic(expected = "capacity of at least 1")]
fn a_ring_without_capacity_is_refused() {
    Ring::<u8>::new(0);
}

fn round_trip<T: Copy + PartialEq>(value: T) {
    let queues: [&dyn Queue<T>; 2] = [&Ring::new(2 * SLOTS), &List::new()];
    for queue in queues {
        assert!((0..2 * SLOTS).all(|_| queue.push(value).is_ok()));
        assert!((0..2 * SLOTS).all(|_| queue.pop() == Some(value)));
        assert!(queue.pop().is_none());
    }
}

#[test]
fn values_may_be_zero_sized_or_over_aligned() {
    #[derive(Clone, Copy, PartialEq)]
    #[repr(align(4096))]
    struct Page(u8);

    round_trip(());
    round_trip(Page(7));
}

#[test]
fn a_block_may_be_larger_than_the_stack() {
    let small_stack = thread::Builder::new().stack_size(1 << 20);
    let test = small_stack.spawn(|| round_trip([7_u8; 40_000]));
    test.unwrap().join().unwrap();
}

struct Counted<'a> {
    drops: &'a Cell<u32>,
    panics: bool,
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.drops.set(self.drops.get() + 1);
        assert!(!self.panics, "this destructor panics on purpose");
    }
}

/// Pushes a value for each counter, pops some, and drops the queue.
fn abandon<'a>(
    queue: impl Queue<Counted<'a>>,
    counters: &'a [Cell<u32>],
    pops: usize,
    culprit: Option<usize>,
) {
    for (index, drops) in counters.iter().enumerate() {
        let panics = culprit == Some(index);
        assert!(queue.push(Counted { drops, panics }).is_ok());
    }
    (0..pops).for_each(|_| drop(queue.pop()));
    let outcome = catch_unwind(AssertUnwindSafe(|| drop(queue)));
    assert_eq!(outcome.is_err(), culprit.is_some());
    assert!(counters.iter().all(|drops| drops.take() == 1));
    assert_eq!(census::live(), 0);
}

#[test]
fn every_value_is_dropped_once() {
    for pushes in 0..=2 * SLOTS + 1 {
        let counters = vec![Cell::new(0); pushes];
        for pops in 0..=pushes {
            abandon(Ring::new(pushes.max(1)), &counters, pops, None);
            abandon(List::new(), &counters, pops, None);
        }
    }
}

#[test]
fn a_destructor_that_panics_leaks_nothing() {
    let counters = vec![Cell::new(0); 3 * SLOTS];
    for culprit in [1, SLOTS - 1, 3 * SLOTS - 1] {
        abandon(Ring::new(3 * SLOTS), &counters, 1, Some(culprit));
        abandon(List::new(), &counters, 1, Some(culprit));
    }
}

#[test]
fn a_list_allocates_on_demand_and_gives_memory_back() {
    let list = const { List::new() };
    assert_eq!(list.pop(), None);
    assert_eq!(census::ALLOCATED.get(), 0);
    (0..100 * SLOTS).for_each(|value| list.push(value));
    assert_eq!(census::live(), 101);
    while list.pop().is_some() {}
    assert_eq!(census::live(), 2);
}

#[test]
fn steady_traffic_allocates_nothing() {
    for burst in [1, 7, SLOTS] {
        let list = List::new();
        let before = census::ALLOCATED.get();
        for _ in 0..1000 {
            (0..burst).for_each(|value| list.push(value));
            while list.pop().is_some() {}
        }
        assert_eq!(census::ALLOCATED.get() - before, 2);
    }
}

fn four_to_four(queue: impl Queue<(usize, usize)> + Sync) {
    const THREADS: usize = 4;
    const EACH: usize = 20_000;

    let tickets = AtomicUsize::new(0);
    let produce = |producer| {
        for number in 0..EACH {
            while queue.push((producer, number)).is_err() {
                thread::yield_now();
            }
        }
    };
    let consume = || {
        let mut seen = Vec::new();
        let mut latest = [None; THREADS];
        while tickets.fetch_add(1, SeqCst) < THREADS * EACH {
            let (producer, number) = loop {
                match queue.pop() {
                    Some(value) => break value,
                    None => thread::yield_now(),
                }
            };
            assert!(latest[producer].replace(number) < Some(number));
            seen.push(producer * EACH + number);
        }
        seen
    };
    let mut seen: Vec<_> = thread::scope(|scope| {
        let consumers = [(); THREADS].map(|()| scope.spawn(consume));
        for producer in 0..THREADS {
            scope.spawn(move || produce(producer));
        }
        consumers
            .into_iter()
            .flat_map(|consumer| consumer.join().unwrap())
            .collect()
    });
    seen.sort_unstable();
    assert!(seen.into_iter().eq(0..THREADS * EACH));
    assert!(queue.is_empty());
}

#[test]
fn values_arrive_once_and_in_each_producers_order() {
    watchdog_within(120, || {
        four_to_four(Ring::new(1));
        four_to_four(Ring::new(100));
        four_to_four(List::new());
    });
}

#[test]
fn empty_and_full_are_never_reported_falsely() {
    const THREADS: usize = 4;

    // Each thread has at most one value in the queue, so its push finds room and its pop a value.
    fn churn(queue: impl Queue<usize> + Sync) {
        thread::scope(|scope| {
            for _ in 0..THREADS {
                scope.spawn(|| {
                    for value in 0..50_000 {
                        assert_eq!(queue.push(value), Ok(()));
                        assert!(!queue.is_empty());
                        assert!((1..=THREADS).contains(&queue.len()));
                        assert!(queue.pop().is_some());
                    }
                });
            }
        });
    }

    watchdog_within(120, || {
        churn(Ring::new(THREADS));
        churn(List::new());
    });
}

#[test]
fn a_queue_is_send_and_sync_exactly_if_its_values_are_send() {
    // A call to `check` is ambiguous, and does not compile, for a type that is `Send` or `Sync`.
    trait Neither<Reason> {
        fn check() {}
    }
    impl<T> Neither<()> for T {}
    impl<T: Send> Neither<u8> for T {}
    impl<T: Sync> Neither<u16> for T {}
    fn both<T: Send + Sync>() {}

    both::<(Ring<Cell<u8>>, List<Cell<u8>>)>();
    <Ring<Rc<u8>> as Neither<_>>::check();
    <List<Rc<u8>> as Neither<_>>::check();
    <Ring<MutexGuard<'_, u8>> as Neither<_>>::check();
    <List<MutexGuard<'_, u8>> as Neither<_>>::check();
}
