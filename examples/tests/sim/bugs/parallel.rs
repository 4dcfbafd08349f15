//! Bugs in loops, teams and task graphs.

use workspan::sync::Mutex;
use workspan::{Schedule, parallel_for, parallel_reduce, team};
use workspan_dataflow::tasks::{Jobs, TaskGraph};

use super::Version::{self, Buggy, Mended};

/// The lock prevents a data race, but the sum's last bits depend on the order of its terms.
pub(super) fn unordered_sum(version: Version) -> f64 {
    let term = |index: usize| 1.0 / index as f64;
    match version {
        Buggy => {
            let sum = Mutex::new(0.0);
            parallel_for(1..17, Schedule::Auto, |index| *sum.lock() += term(index));
            sum.into_inner()
        }
        Mended => parallel_reduce(1..17, Schedule::Auto, || 0.0, term, |a, b| a + b),
    }
}

/// Each member copies its neighbour's cell, which the neighbour may already have overwritten.
pub(super) fn missing_barrier(version: Version) {
    let cells = [0, 1, 2].map(Mutex::new);
    let rotated = team::parallel(3, |member| {
        let own = member.number();
        *cells[own].lock() *= 10;
        member.barrier()?;
        let next = *cells[(own + 1) % 3].lock();
        if version == Mended {
            member.barrier()?;
        }
        *cells[own].lock() = next;
        Ok(())
    });
    rotated.unwrap();
    assert_eq!(cells.map(Mutex::into_inner), [10, 20, 0]);
}

/// Linking needs the generated code, which is quick to make and so nearly always there.
pub(super) fn missing_edge(version: Version) {
    let mut builder = TaskGraph::builder();
    let [configure, generate, compile, link] =
        ["configure", "generate", "compile", "link"].map(|name| builder.task(name, 1.0));
    builder.edge(configure, generate).edge(configure, compile);
    builder.edge(compile, link);
    if version == Mended {
        builder.edge(generate, link);
    }
    let graph = builder.build().unwrap();

    let files = Mutex::new(Vec::new());
    let mut jobs = Jobs::new(&graph);
    jobs.attach(generate, || files.lock().push("parser.o"));
    jobs.attach(compile, || {
        for file in ["main.o", "lexer.o", "types.o", "emit.o"] {
            files.lock().push(file);
        }
    });
    jobs.attach(link, || assert!(files.lock().contains(&"parser.o")));
    jobs.run().unwrap();
}
