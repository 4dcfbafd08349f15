//! The settings under which each test runs, and small sub-graphs that several use.

#[path = "../../../runtime/src/base/watchdog.rs"]
mod watchdog;

pub(crate) use watchdog::watchdog;
use workspan::Runtime;
use workspan_dataflow::stream::{Graph, Input, Output, Report, Stream};

pub(crate) const WORKER_COUNTS: [usize; 3] = [1, 2, 8];

pub(crate) fn pool(workers: usize) -> Runtime {
    Runtime::builder().workers(workers).build().unwrap()
}

/// Calls `test` inside a new runtime of each size.
pub(crate) fn in_each_pool(test: impl Fn() + Copy + Send + 'static) {
    for workers in WORKER_COUNTS {
        println!("workers: {workers}");
        watchdog(move || pool(workers).run(test));
    }
}

/// The bytes that each buffer gets beyond its safe size, unless that is left to the graph.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Buffers(pub(crate) Option<usize>);

impl Buffers {
    pub(crate) fn graph<'a>(self) -> Graph<'a> {
        let graph = Graph::new();
        if let Some(bytes) = self.0 {
            graph.buffer_bytes(bytes);
        }
        graph
    }
}

/// The default, the least, and a size at which batches often meet the end of a ring.
pub(crate) const BUFFERS: [Buffers; 3] = [Buffers(None), Buffers(Some(0)), Buffers(Some(184))];

/// Calls `test` with each size of buffer inside a runtime of each size.
pub(crate) fn in_each_setting(test: fn(Buffers)) {
    in_each_pool(move || {
        for buffers in BUFFERS {
            println!("{buffers:?}");
            test(buffers);
        }
    });
}

pub(crate) fn numbers(count: u64) -> Vec<u64> {
    (0..count).collect()
}

/// A node called "add" that gives the sum of all that a firing sees.
pub(crate) fn add<'a>(
    left: Input<'a, u64>,
    right: Input<'a, u64>,
    graph: &Graph<'a>,
) -> Stream<'a, u64> {
    let node = graph.node("add", (left, right), Output::<u64>::new(1));
    node.with(|(left, right), sum| sum[0] = left.iter().chain(right).sum())
}

/// A node called "copy" that passes on `block` tokens at each firing.
pub(crate) fn copy(input: Input<'_, u64>, block: usize) -> Stream<'_, u64> {
    let node = input.node("copy", Output::<u64>::new(block));
    node.with(|from, to| to.copy_from_slice(from))
}

/// The endless stream 0, 1, 2 and so on, from a loop without a source.
pub(crate) fn counting_loop<'a>(graph: &Graph<'a>) -> Stream<'a, u64> {
    let (feedback, count) = graph.feedback([0_u64]);
    let [out, back] = count.fan_out();
    feedback.close(back.map(|count| count + 1));
    out
}

#[track_caller]
pub(crate) fn firings(report: &Report, name: &str) -> u64 {
    let node = report.nodes().iter().find(|node| node.name == name);
    node.unwrap_or_else(|| panic!("no {name} in\n{report}"))
        .firings
}

/// Each leftover as its node, input and count.
pub(crate) fn leftovers(report: &Report) -> Vec<(&str, usize, u64)> {
    let all = report.leftovers().iter();
    all.map(|left| (&*left.node, left.input, left.tokens))
        .collect()
}

#[track_caller]
pub(crate) fn assert_mentions(message: &impl ToString, parts: &[&str]) {
    let message = message.to_string();
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}
