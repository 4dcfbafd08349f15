//! The scheduler under loom. Most models run a whole runtime, in which no thread spins, no
//! sleeper watches, and both halves of the asymmetric barrier are fences.

mod cancel;
mod cell;
mod closures;
mod finish;
mod forks;
mod offer;
mod sleep;

use std::sync::Arc;

use crate::base::harness::{Gate, model, spawn};
use crate::base::shim::thread;
use crate::scheduler::pool::{Pool, current};
use crate::scheduler::tree::cancel::cancel;
use crate::scheduler::tree::node::Node;
use crate::{Builder, Runtime, Task};

pub(crate) fn builder(workers: usize) -> Builder {
    Runtime::builder()
        .workers(workers)
        .stack_size(1 << 16)
        // Loom reports by panicking, which a detached task would otherwise survive.
        .panic_handler(|_| std::process::abort())
}

/// Loom orders every use of a static after its first, so make those of `cancel` on one thread.
pub(crate) fn prepare_statics() {
    let node = Node::root();
    node.mark_watched(0);
    cancel(&node);
}

/// Starts a runtime and lets its threads fall asleep, under one schedule only.
fn start(builder: &Builder) -> Runtime {
    loom::stop_exploring();
    prepare_statics();
    let runtime = builder.clone().build().unwrap();
    while runtime.counters().parks < runtime.workers() as u64 {
        thread::yield_now();
    }
    loom::explore();
    runtime
}

/// Explores `test` on an idle runtime. The shutdown must end, but is not explored.
pub(crate) fn on_runtime(preemptions: usize, builder: Builder, test: fn(&Runtime)) {
    model(preemptions, move || {
        let runtime = start(&builder);
        test(&runtime);
        loom::stop_exploring();
        drop(runtime);
    });
}

/// Starts a thread that forces the calling one to share, at any moment. The `finish` uses up the
/// caller's promise to share, so what follows may stay private.
fn spawn_forcer() -> thread::JoinHandle<()> {
    crate::finish(|scope| scope.spawn(|_| ()));
    spawn(&current::with_pool(Pool::share), Pool::force_forks)
}

/// A shut gate, and a task that opens it.
fn spawn_opener(runtime: &Runtime) -> (Arc<Gate>, Task<()>) {
    let gate = Arc::new(Gate::default());
    let opened = gate.clone();
    (gate, runtime.spawn(move || opened.open()))
}
