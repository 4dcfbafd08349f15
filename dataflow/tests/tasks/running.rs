//! Graphs on the real scheduler.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Barrier};

use workspan::{IVar, Runtime};
use workspan_dataflow::input::{ReadError, Source};
use workspan_dataflow::tasks::{GraphError, Jobs, RunError, TaskGraph, Timetable, shapes};

use crate::support::arbitrary_graph;
use crate::watchdog::watchdog_within;

/// Runs `test` on 1, 2 and 8 workers, and fails if it hangs.
fn on_each_runtime(test: fn()) {
    watchdog_within(120, move || {
        for workers in [1, 2, 8] {
            Runtime::builder()
                .workers(workers)
                .build()
                .unwrap()
                .run(test);
        }
    });
}

fn assert_runs_in_order(graph: &TaskGraph) {
    let runs: Vec<_> = graph.task_ids().map(|_| AtomicU32::new(0)).collect();
    graph.run(|task| {
        for before in graph.predecessors(task) {
            assert_eq!(runs[before.index()].load(Relaxed), 1);
        }
        runs[task.index()].fetch_add(1, Relaxed);
    });
    assert!(runs.into_iter().all(|count| count.into_inner() == 1));
}

/// `root`, then `count` tasks that wait only for it.
fn fan(count: usize) -> TaskGraph {
    let mut builder = TaskGraph::builder();
    let root = builder.task("root", 1.0);
    for index in 1..=count {
        let leaf = builder.task(index.to_string(), 1.0);
        builder.edge(root, leaf);
    }
    builder.build().unwrap()
}

#[test]
fn every_task_runs_once_and_after_its_predecessors() {
    on_each_runtime(|| {
        (0..300).for_each(|seed| assert_runs_in_order(&arbitrary_graph(seed, 1)));
        assert_runs_in_order(&shapes::chain(0));
        assert_runs_in_order(&shapes::cholesky(30));
        assert_runs_in_order(&shapes::random(50_000, 3, 1));
    });
}

#[test]
fn a_million_tasks_in_a_chain_or_a_wavefront_need_no_stack() {
    on_each_runtime(|| {
        assert_runs_in_order(&shapes::chain(1_000_000));
        assert_runs_in_order(&shapes::wavefront(500_000, 2));
    });
}

#[test]
fn tasks_that_are_ready_together_run_side_by_side() {
    on_each_runtime(|| {
        // This barrier is unknown to the runtime, so it opens only if every worker has a leaf.
        let barrier = Barrier::new(workspan::workers());
        fan(workspan::workers()).run(|task| {
            if task.index() > 0 {
                barrier.wait();
            }
        });
    });
}

#[test]
fn a_task_may_wait_for_one_that_does_not_precede_it() {
    on_each_runtime(|| {
        let cell = IVar::new();
        fan(2).run(|task| match task.index() {
            1 => assert_eq!(cell.get().unwrap(), &7),
            2 => cell.put(7).unwrap(),
            _ => {}
        });
    });
}

#[test]
fn an_error_names_its_task_and_drops_the_closures_after_it() {
    on_each_runtime(|| {
        let (graph, token) = (shapes::chain(10), Arc::new(()));
        let mut ran = [false; 10];
        let mut jobs = Jobs::new(&graph);
        for (task, ran) in graph.task_ids().zip(&mut ran) {
            let token = Arc::clone(&token);
            jobs.attach_fallible(task, move || {
                drop(token);
                *ran = true;
                if task.index() == 4 {
                    Err("no room")
                } else {
                    Ok(())
                }
            });
        }
        let error = jobs.run().unwrap_err();
        assert_eq!(error.to_string(), r#"task "4" failed: no room"#);
        assert_eq!(ran, std::array::from_fn(|index| index <= 4));
        assert_eq!(Arc::strong_count(&token), 1);
    });
}

/// A chain `waits`, `late`, beside a task `fails`. Returns the run's error or panic as text.
fn fail_beside_a_waiting_chain(fail: fn() -> Result<(), &'static str>) -> String {
    let mut builder = TaskGraph::builder();
    let [waits, late, fails] = ["waits", "late", "fails"].map(|name| builder.task(name, 1.0));
    builder.edge(waits, late);
    let graph = builder.build().unwrap();

    let (has_started, never) = (IVar::new(), IVar::<()>::new());
    let mut late_ran = false;
    let mut jobs = Jobs::new(&graph);
    jobs.attach(waits, || {
        has_started.put(()).unwrap();
        never.get().unwrap_err();
    });
    jobs.attach(late, || late_ran = true);
    jobs.attach_fallible(fails, || {
        has_started.get().unwrap();
        fail()
    });
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| jobs.run()));
    assert!(!late_ran);
    match outcome {
        Ok(result) => result.unwrap_err().to_string(),
        Err(payload) => payload.downcast::<&str>().unwrap().to_string(),
    }
}

#[test]
fn a_failure_wakes_a_waiting_task_and_stops_its_chain() {
    on_each_runtime(|| {
        let error = fail_beside_a_waiting_chain(|| Err("broken"));
        assert_eq!(error, r#"task "fails" failed: broken"#);
        assert_eq!(fail_beside_a_waiting_chain(|| panic!("burst")), "burst");
        assert_runs_in_order(&shapes::cholesky(4));
    });
}

#[test]
fn a_run_that_returns_under_a_cancelled_scope_has_run_every_task() {
    on_each_runtime(|| {
        let (graph, runs) = (shapes::wavefront(20, 20), AtomicUsize::new(0));
        workspan::finish(|scope| {
            graph.run(|_| {
                if runs.fetch_add(1, Relaxed) == 10 {
                    scope.cancel();
                }
            });
        });
        assert_eq!(runs.into_inner(), 400);
    });
}

#[test]
fn a_task_without_a_closure_passes_on_its_dependencies() {
    on_each_runtime(|| {
        let (graph, value) = (shapes::chain(3), AtomicU32::new(0));
        let mut jobs = Jobs::new(&graph);
        jobs.attach(graph.find("0").unwrap(), || value.store(1, Relaxed));
        jobs.attach(graph.find("2").unwrap(), || {
            _ = value.fetch_add(10, Relaxed)
        });
        jobs.run().unwrap();
        assert_eq!(value.into_inner(), 11);
    });
}

#[test]
#[should_panic(expected = r#"task "0" already has a closure"#)]
fn a_second_closure_for_one_task_is_refused() {
    let graph = shapes::chain(1);
    let task = graph.find("0").unwrap();
    Jobs::new(&graph).attach(task, || {}).attach(task, || {});
}

#[test]
fn public_types_cross_threads() {
    fn shared<T: Send + Sync>() {}
    shared::<(TaskGraph, Timetable, Jobs, Source)>();
    shared::<(GraphError, ReadError, RunError)>();
}

#[test]
fn the_first_failure_reaches_the_caller() {
    on_each_runtime(|| {
        let (graph, started, never) = (shapes::wavefront(2, 2), IVar::new(), IVar::<()>::new());
        let outcome = graph.try_run(|task| match task.index() {
            1 => started.get().map_or(Ok(()), |()| Err("the real cause")),
            2 => {
                started.put(()).unwrap();
                never.get().unwrap();
                Ok(())
            }
            _ => Ok(()),
        });
        assert!(outcome.unwrap_err().to_string().ends_with("the real cause"));
    });
}
