//! oneTBB as a peer, where it is installed. Its programs are in `task_groups.cpp`.

use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use workspan_benches::{Comparison, ExternalPeer, Language, may_run};

static PEER: LazyLock<Option<ExternalPeer>> = LazyLock::new(|| {
    let source = "peers/recursive/task_groups.cpp";
    let flags = ["-std=c++17", "-O3", "-DNDEBUG", "-pthread", "-ltbb"];
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("tbb-task-groups");
    match ExternalPeer::compile(Language::Cpp, source, &flags, program) {
        Ok(peer) => Some(peer),
        Err(error) => {
            println!("oneTBB is skipped. It needs a C++ compiler and libtbb-dev: {error}");
            None
        }
    }
});

/// Adds oneTBB's `program` for an input of `size` to the comparison named `work`.
pub(super) fn add(
    comparison: &mut Comparison<'_, u64>,
    work: &str,
    program: &'static str,
    size: u64,
) {
    if may_run(work)
        && let Some(peer) = &*PEER
    {
        comparison.measure_self_timed("onetbb", move |runs| {
            let output = peer.run(&[&program, &size, &workspan::workers(), &runs]);
            let output = output.expect("oneTBB's program failed");
            parse(&output).expect("oneTBB's program prints an answer and a time")
        });
    }
}

fn parse(output: &str) -> Option<(u64, Duration)> {
    let (answer, nanoseconds) = output.trim().split_once(' ')?;
    Some((
        answer.parse().ok()?,
        Duration::from_nanos(nanoseconds.parse().ok()?),
    ))
}
