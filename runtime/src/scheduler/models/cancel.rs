//! A cancellation reaches every wait under it, however the two cross.

use std::future::pending;
use std::sync::Arc;

use super::{builder, on_runtime};
use crate::base::harness::{Gate, model, spawn};
use crate::base::parker::Parker;
use crate::scheduler::tree::cancel::{Watch, cancel};
use crate::scheduler::tree::node::{Link, Node};
use crate::{IVar, TaskError, WaitError, finish};

/// A second watcher in one list may find the path marked already, and leave its words alone.
#[test]
#[allow(unsafe_code)]
fn watchers_see_the_cancellation_or_are_woken() {
    fn wait_under<const SEAT: usize>(root: &Node) {
        let (node, me) = (Node::at(Link::to(root), 1), Parker::current());
        // SAFETY: both nodes are shared, and outlive the watch.
        let _watch = unsafe { Watch::new(Link::to(&node), me.waker(), SEAT) };
        while !root.is_cancelled() {
            me.park(None);
        }
    }

    for second in [wait_under::<0>, wait_under::<1>] {
        model(3, move || {
            super::prepare_statics();
            let root = Arc::new(Node::root());
            let waiters = [spawn(&root, wait_under::<0>), spawn(&root, second)];
            assert!(cancel(&root));
            waiters.into_iter().for_each(|other| other.join().unwrap());
        });
    }
}

#[test]
fn blocked_task_is_woken() {
    on_runtime(2, builder(1), |runtime| {
        let started = Arc::new(Gate::default());
        let opened = started.clone();
        let task = runtime.spawn(move || {
            opened.open();
            IVar::<()>::new().get().copied()
        });
        started.pass();
        task.cancel();
        assert_eq!(task.wait().unwrap(), Err(WaitError::Cancelled));
    });
}

#[test]
fn suspending_task_is_dropped() {
    on_runtime(2, builder(1), |runtime| {
        let started = Arc::new(Gate::default());
        let opened = started.clone();
        let task = runtime.spawn_async(async move {
            opened.open();
            pending::<()>().await;
        });
        started.pass();
        task.cancel();
        assert!(matches!(task.wait(), Err(TaskError::Cancelled)));
    });
}

#[test]
fn suspending_future_of_a_finish_is_dropped() {
    on_runtime(3, builder(2), |runtime| {
        let started = Gate::default();
        runtime.run(|| {
            finish(|scope| {
                scope.spawn_async(async {
                    started.open();
                    pending::<()>().await;
                });
                started.pass();
                scope.cancel();
            });
        });
    });
}
