//! Large firings, long streams and many nodes.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use workspan_dataflow::stream::Graph;

use crate::support::{Buffers, copy, in_each_pool, in_each_setting, numbers};

fn assert_reverses_blocks(buffers: Buffers, block: usize) {
    let (input, mut out) = (numbers(2 * block as u64), Vec::new());
    let graph = buffers.graph();
    let reversed = graph
        .source_slice(&input)
        .rate(block)
        .apply(block, |from, to: &mut [u64]| {
            to.copy_from_slice(from);
            to.reverse();
        });
    reversed.collect_into(&mut out);
    assert!(graph.run().unwrap().buffer_bytes() >= 2 * block * size_of::<u64>());
    assert!(
        out.iter()
            .eq(input.chunks(block).flat_map(|block| block.iter().rev()))
    );
}

#[test]
fn a_node_takes_4097_tokens_at_a_firing() {
    in_each_setting(|buffers| assert_reverses_blocks(buffers, 4_097));
}

#[test]
fn a_node_takes_a_million_tokens_at_a_firing() {
    in_each_pool(|| assert_reverses_blocks(Buffers(Some(0)), 1_000_000));
    crate::support::watchdog(|| assert_reverses_blocks(Buffers(None), 1_000_000));
}

#[test]
fn a_fast_source_stays_within_one_buffer_of_a_slow_sink() {
    in_each_setting(|buffers| {
        let run = |count: u64| {
            let (made, mut lead) = (AtomicU64::new(0), 0);
            let graph = buffers.graph();
            let source =
                graph.source_iter((0..count).inspect(|token| made.store(token + 1, SeqCst)));
            source.rate(1).node("slow", ()).with(|token, ()| {
                (0..50).for_each(|step| _ = std::hint::black_box(step));
                lead = lead.max(made.load(SeqCst) - token[0]);
            });
            let bytes = graph.run().unwrap().buffer_bytes() as u64;
            assert!(lead * 8 <= bytes, "{lead} tokens ahead in {bytes} bytes");
            bytes
        };
        let bytes = run(0);
        // That is many times what the buffer holds.
        assert_eq!(run(bytes + 1_000), bytes);
    });
}

#[test]
fn a_chain_of_thousands_of_nodes_runs() {
    in_each_pool(|| {
        let mut out = Vec::new();
        let graph = Graph::new();
        let chain = (0..3_000).fold(graph.source_iter(0..24), |stream, stage| {
            copy(stream.rate(1 + stage % 4), 1 + stage % 4)
        });
        chain.collect_into(&mut out);
        assert_eq!(graph.run().unwrap().nodes().len(), 3_002);
        assert_eq!(out, numbers(24));
    });
}

#[test]
fn thousands_of_branches_are_split_and_joined() {
    in_each_pool(|| {
        let mut out = Vec::new();
        let graph = Buffers(Some(64)).graph();
        let parts = graph.source_iter(1..=6_000).split(vec![1; 2_000]);
        graph
            .join(parts.into_iter().map(|part| part.map(|x| x - 1).rate(1)))
            .collect_into(&mut out);
        graph.run().unwrap();
        assert_eq!(out, numbers(6_000));
    });
}

#[test]
fn an_iteration_of_very_many_firings_needs_only_small_buffers() {
    in_each_pool(|| {
        let graph = Graph::new();
        let decimate = |stream: workspan_dataflow::stream::Stream<'static, u64>, _| {
            stream
                .rate(1_000)
                .pad(0)
                .apply(1, |all, sum| sum[0] = all.iter().sum())
        };
        (0..5)
            .fold(graph.source_iter(0..2_500), decimate)
            .sink_fn(|sum| assert_eq!(sum, [3_123_750]));
        assert!(graph.run().unwrap().buffer_bytes() < 16 << 20);
    });
}
