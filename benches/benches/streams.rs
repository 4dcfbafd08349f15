//! Static dataflow beside a hand-written loop, rustradio, and a thread for each stage.

use std::hint::black_box;

use criterion::Criterion;
use rustradio::blocks::{FirFilter, VectorSink, VectorSource};
use rustradio::fir::Fir;
use rustradio::graph::GraphRunner;
use workspan::Runtime;
use workspan_benches::{Comparison, churn};
use workspan_dataflow::stream::{Graph, Output, Stream};
use workspan_examples::signal::{cd_to_dat, equalise, low_pass, sine};

/// Folds samples into a word that changes with any bit of any of them.
fn digest(sum: u32, samples: &[f32]) -> u32 {
    samples
        .iter()
        .fold(sum, |sum, sample| sum.wrapping_add(sample.to_bits()))
}

/// Runs the graph that `build` declares, and gives the digest of its output.
fn run<'a>(build: impl FnOnce(&Graph<'a>) -> Stream<'a, f32>) -> u32 {
    let (graph, (report, digests)) = (Graph::new(), std::sync::mpsc::channel());
    build(&graph).sink_fn(move |samples| report.send(digest(0, samples)));
    graph.run().unwrap();
    digests.iter().fold(0, u32::wrapping_add)
}

fn cheap_stages(criterion: &mut Criterion, sound: &[f32], one_worker: &Runtime) {
    let stages: Vec<(f32, f32)> = black_box(
        (1..=10_u8)
            .map(|stage| (1.0 + f32::from(stage) / 64.0, f32::from(stage)))
            .collect(),
    );
    let by_hand = || {
        let mut block = [0.0; 2_048];
        sound.chunks(block.len()).fold(0, |sum, samples| {
            let block = &mut block[..samples.len()];
            block.copy_from_slice(samples);
            for &(gain, offset) in &stages {
                block
                    .iter_mut()
                    .for_each(|sample| *sample = *sample * gain + offset);
            }
            digest(sum, block)
        })
    };
    let add_stage = |stream: Stream<'static, f32>, &(gain, offset): &(f32, f32)| {
        stream.map(move |sample| sample * gain + offset)
    };
    let mut group = Comparison::new(criterion, "stream_ten_stages", by_hand());
    let sound: &'static [f32] = sound.to_vec().leak();
    group.measure("workspan", || {
        one_worker.run(|| run(|graph| stages.iter().fold(graph.source_slice(sound), add_stage)))
    });
    group.measure("by_hand", by_hand);
}

/// All use rustradio's kernel.
fn fir_chain(criterion: &mut Criterion, sound: &[f32]) {
    const TAPS: usize = 32;
    const BLOCK: usize = 4_096;
    let taps = [0.4, 0.35, 0.3, 0.25, 0.2, 0.15].map(|cutoff| low_pass(TAPS, cutoff));
    let filters = taps.each_ref().map(Fir::new);
    let expected = filters.iter().fold(sound.to_vec(), |samples, filter| {
        filter.filter_n(&samples, 1)
    });
    let mut group = Comparison::new(criterion, "stream_fir_chain", digest(0, &expected));

    group.measure("workspan", || {
        run(|graph| {
            filters
                .iter()
                .fold(graph.source_slice(sound), |stream, filter| {
                    let node = stream
                        .rate(1)
                        .lookahead(TAPS - 1)
                        .node("fir", Output::<f32>::new(1));
                    node.batched()
                        .pure(|input, output| filter.filter_n_inplace(input, 1, output))
                })
        })
    });
    let on_rustradio = |graph: &mut dyn GraphRunner| {
        let (source, mut stream) = VectorSource::new(sound.to_vec());
        graph.add(Box::new(source));
        for taps in &taps {
            let (filter, filtered) = FirFilter::new(stream, taps);
            graph.add(Box::new(filter));
            stream = filtered;
        }
        let sink = VectorSink::new(stream, sound.len());
        let output = sink.hook();
        graph.add(Box::new(sink));
        graph.run().unwrap();
        digest(0, output.data().samples())
    };
    group.measure("rustradio", move || {
        on_rustradio(&mut rustradio::mtgraph::MTGraph::new())
    });
    group.measure("rustradio_one_thread", move || {
        on_rustradio(&mut rustradio::graph::Graph::new())
    });
    group.measure("crossbeam", || {
        std::thread::scope(|scope| {
            let (sender, mut blocks) = crossbeam_channel::bounded::<Vec<f32>>(8);
            scope.spawn(move || {
                sound
                    .chunks(BLOCK)
                    .try_for_each(|block| sender.send(block.to_vec()))
            });
            for filter in &filters {
                let (sender, filtered) = crossbeam_channel::bounded(8);
                let (blocks, mut window) = (std::mem::replace(&mut blocks, filtered), Vec::new());
                scope.spawn(move || {
                    for mut block in blocks {
                        window.extend_from_slice(&block);
                        block.truncate(window.len() - (TAPS - 1));
                        filter.filter_n_inplace(&window, 1, &mut block);
                        window.drain(..block.len());
                        sender.send(block).unwrap();
                    }
                });
            }
            blocks.iter().fold(0, |sum, block| digest(sum, &block))
        })
    });
}

fn scaling(criterion: &mut Criterion, sound: &[f32], one_worker: &Runtime) {
    let heavy = |sample: f32| churn(sample.to_bits().into(), 5_000) as f32;
    let graphs: [(&str, &dyn Fn() -> u32); 3] = [
        ("stream_converter", &|| run(|graph| cd_to_dat(graph, sound))),
        ("stream_filter_bank", &|| {
            run(|graph| equalise(graph, graph.source_slice(sound), &[1.0; 8]))
        }),
        ("stream_heavy_node", &|| {
            run(|graph| graph.source_slice(&sound[..10_000]).map(heavy))
        }),
    ];
    for (work, graph) in graphs {
        let mut group = Comparison::new(criterion, work, one_worker.run(graph));
        group.measure("workspan", graph);
        group.measure("one_worker", || one_worker.run(graph));
    }
}

fn main() -> Result<(), workspan::BuildError> {
    let sound: Vec<f32> = sine(0.5, 0.01).take(4 << 20).collect();
    let one_worker = Runtime::builder().workers(1).build()?;
    let mut criterion = workspan_benches::criterion();
    cheap_stages(&mut criterion, &sound, &one_worker);
    fir_chain(&mut criterion, &sound[..2 << 20]);
    scaling(&mut criterion, &sound[..1 << 20], &one_worker);
    criterion.final_summary();
    Ok(())
}
