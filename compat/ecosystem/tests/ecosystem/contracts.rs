//! What rayon's closures gain from workspan, and what they keep of rayon.

use std::collections::HashSet;
use std::sync::{Barrier, mpsc};
use std::thread;

use rayon::ThreadPoolBuilder;
use rayon::prelude::*;
use workspan::{CancelToken, IVar, WaitError, interruptible};

use crate::{on_each_runtime, watchdog};

#[test]
fn rayon_uses_the_runtime_that_it_is_called_in() {
    on_each_runtime(|| {
        let workers = workspan::workers();
        assert_eq!(rayon::current_num_threads(), workers);
        let (sender, receiver) = workspan::channel::unbounded();
        rayon::spawn(move || sender.send(workspan::workers()).unwrap());
        assert_eq!(receiver.recv(), Ok(workers));
    });
}

#[test]
fn items_that_ask_for_no_index_may_wait_for_each_other() {
    on_each_runtime(|| {
        let cells = Vec::from_iter((0..=40).map(|_| IVar::new()));
        cells[40].put(0).unwrap();
        let pass_on = |at: usize| cells[at].put(cells[at + 1].get().unwrap() + 1).unwrap();
        (0..40).into_par_iter().with_max_len(1).for_each(pass_on);
        assert_eq!(cells[0].try_get(), Some(&40));
    });
}

#[test]
fn a_panic_cancels_no_wait_of_the_other_side() {
    on_each_runtime(|| {
        let mut waited = None;
        let sleep = || waited = Some(workspan::sleep(std::time::Duration::from_millis(5)));
        let both = || rayon::join(|| std::panic::resume_unwind(Box::new(())), sleep);
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(both)).is_err());
        assert_eq!(waited, Some(Ok(())));
    });
}

#[test]
fn cancelled_code_still_waits_for_what_it_has_lent_to_another_pool() {
    on_each_runtime(|| {
        let (pool, token) = (
            ThreadPoolBuilder::new().build().unwrap(),
            CancelToken::new(),
        );
        token.cancel();
        let numbers = Vec::from_iter(0..1000);
        assert_eq!(
            token.run(|| pool.install(|| numbers.par_iter().sum::<u32>())),
            499_500
        );
        let scope = || rayon::scope(|scope| scope.spawn(|_| ()));
        assert_eq!(
            token.run(|| interruptible(scope)),
            Err(WaitError::Cancelled)
        );
    });
}

#[test]
fn a_broadcast_runs_on_different_threads_with_the_pools_names() {
    watchdog(|| {
        let builder = ThreadPoolBuilder::new().num_threads(4);
        let pool = builder
            .thread_name(|number| format!("mine-{number}"))
            .build()
            .unwrap();
        let parts = pool.broadcast(|context| {
            assert_eq!(rayon::current_thread_index(), Some(context.index()));
            assert!(thread::current().name().unwrap().starts_with("mine-"));
            thread::current().id()
        });
        assert_eq!(HashSet::<_>::from_iter(parts).len(), 4);
    });
}

#[test]
fn a_broadcast_inside_a_broadcast_gets_every_index() {
    watchdog(|| {
        let pool = ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        let nested = pool.broadcast(|outer| (outer.index(), rayon::broadcast(|it| it.index())));
        assert_eq!(nested, [0, 1, 2].map(|index| (index, vec![0, 1, 2])));
    });
}

#[test]
fn the_threads_of_a_dropped_pool_end_after_its_spawned_work() {
    watchdog(|| {
        let ((exits, exited), barrier) = (mpsc::channel(), std::sync::Arc::new(Barrier::new(2)));
        let (on_exit, gate) = (exits.clone(), barrier.clone());
        let builder = ThreadPoolBuilder::new().num_threads(1);
        let pool = builder
            .exit_handler(move |_| on_exit.send("exit").unwrap())
            .build()
            .unwrap();
        pool.spawn(move || {
            gate.wait();
            rayon::spawn_fifo(move || exits.send("work").unwrap());
        });
        drop(pool);
        barrier.wait();
        assert_eq!(Vec::from_iter(exited)[..2], ["work", "exit"]);
    });
}
