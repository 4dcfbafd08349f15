//! No two threads have one index, however many threads there are.

use std::sync::Mutex;
use std::thread::{self, ThreadId};
use std::time::Duration;

use rayon::prelude::*;
use workspan::Runtime;

use crate::{on_each_runtime, watchdog};

/// Which thread is using each index.
struct Users(Vec<Mutex<Option<ThreadId>>>);

impl Users {
    fn new(workers: usize) -> Self {
        Self((0..workers).map(|_| Mutex::new(None)).collect())
    }

    fn with_index<R>(&self, code: impl FnOnce() -> R) -> R {
        let (index, me) = (
            rayon::current_thread_index().unwrap(),
            thread::current().id(),
        );
        let outer = self.0[index].lock().unwrap().replace(me);
        assert!(
            outer.is_none_or(|other| other == me),
            "two threads have index {index}"
        );
        let result = code();
        assert_eq!(rayon::current_thread_index(), Some(index));
        *self.0[index].lock().unwrap() = outer;
        result
    }
}

/// Gives the worker to a spare thread.
fn nap() -> u32 {
    workspan::sleep(Duration::from_micros(300)).unwrap();
    1
}

#[test]
fn items_that_block_keep_their_indices() {
    on_each_runtime(|| {
        let users = Users::new(workspan::workers());
        let items = (0..100).into_par_iter().with_max_len(1);
        assert_eq!(items.map(|_| users.with_index(nap)).sum::<u32>(), 100);
    });
}

#[test]
fn a_closure_with_an_index_may_wait_for_others_that_need_one() {
    fn tree(users: &Users, depth: u32) -> u32 {
        let below = || tree(users, depth - 1);
        users.with_index(|| match depth {
            0 => nap(),
            _ if depth.is_multiple_of(2) => (0..2).into_par_iter().map(|_| below()).sum(),
            _ => {
                let mut counts = [0; 2];
                rayon::scope(|scope| {
                    counts
                        .iter_mut()
                        .for_each(|it| scope.spawn(|_| *it = below()))
                });
                counts.iter().sum()
            }
        })
    }

    on_each_runtime(|| {
        let users = Users::new(workspan::workers());
        let trees = (0..8).into_par_iter().with_max_len(1);
        assert_eq!(trees.map(|_| tree(&users, 5)).sum::<u32>(), 8 * 32);
    });
}

#[test]
fn callers_from_outside_share_the_indices() {
    watchdog(|| {
        let (runtime, users) = (
            Runtime::builder().workers(2).build().unwrap(),
            Users::new(2),
        );
        let count = || {
            (0..2000)
                .into_par_iter()
                .map(|_| users.with_index(|| 1))
                .sum::<u32>()
        };
        thread::scope(|scope| {
            for _ in 0..6 {
                scope.spawn(|| (0..20).for_each(|_| assert_eq!(runtime.run(count), 2000)));
            }
        });
    });
}

#[test]
fn an_index_of_one_runtime_is_not_used_in_another() {
    watchdog(|| {
        let small = Runtime::builder().workers(1).build().unwrap();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(3)
            .build()
            .unwrap();
        let both = pool.broadcast(|context| {
            let ask = rayon::current_thread_index;
            (context.index(), small.run(|| rayon::join(ask, ask)), ask())
        });
        assert_eq!(both, [0, 1, 2].map(|it| (it, (Some(0), Some(0)), Some(it))));
        assert_eq!(rayon::current_thread_index(), None);
    });
}

#[test]
fn a_closure_with_an_index_may_wait_for_a_broadcast_or_yield_to_a_task() {
    watchdog(|| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(2)
            .build()
            .unwrap();
        pool.install(|| {
            let (index, stolen) = (rayon::current_thread_index(), workspan::IVar::new());
            let all = || (stolen.put(()), rayon::broadcast(|it| it.index())).1;
            assert_eq!(
                rayon::join(|| stolen.get().is_ok(), all),
                (true, vec![0, 1])
            );
            assert_eq!(rayon::current_thread_index(), index);
        });
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .build()
            .unwrap();
        pool.install(|| {
            let (index, (sender, receiver)) =
                (rayon::current_thread_index(), std::sync::mpsc::channel());
            rayon::spawn(move || sender.send(rayon::current_thread_index()).unwrap());
            while receiver.try_recv() != Ok(index) {
                rayon::yield_now();
            }
        });
    });
}
