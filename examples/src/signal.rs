//! Filters for sound, as sub-graphs.

use std::f64::consts::{PI, TAU};
use std::iter::repeat_n;

use workspan_dataflow::stream::{Graph, Output, Stream};

/// The stages from 44.1 to 48 kHz, each as the samples that it takes and gives.
const STAGES: [(usize, usize); 4] = [(1, 2), (3, 2), (7, 8), (7, 5)];
/// The taps behind each sample that a stage of the converter gives.
const TAPS: usize = 96;
/// The taps of each band of the filter bank. An odd number delays by whole samples.
pub const BAND_TAPS: usize = 129;

/// A windowed sinc that passes what is below `cutoff`, in cycles a sample.
pub fn low_pass(taps: usize, cutoff: f64) -> Vec<f32> {
    let tap = |index: usize| {
        let (time, turn) = (
            index as f64 - (taps - 1) as f64 / 2.0,
            TAU * index as f64 / (taps - 1) as f64,
        );
        let sinc = if time == 0.0 {
            2.0 * cutoff
        } else {
            (TAU * cutoff * time).sin() / (PI * time)
        };
        let blackman = 0.42 - 0.5 * turn.cos() + 0.08 * (2.0 * turn).cos();
        (sinc * blackman) as f32
    };
    (0..taps).map(tap).collect()
}

/// The sum of `taps` times the start of `samples`, in eight lanes so that it is vectorised.
pub fn dot(taps: &[f32], samples: &[f32]) -> f32 {
    let ((taps, last_taps), (samples, last_samples)) = (
        taps.as_chunks::<8>(),
        samples[..taps.len()].as_chunks::<8>(),
    );
    let mut lanes = [0.0; 8];
    for (taps, samples) in taps.iter().zip(samples) {
        lanes = std::array::from_fn(|lane| lanes[lane] + taps[lane] * samples[lane]);
    }
    lanes.iter().sum::<f32>()
        + last_taps
            .iter()
            .zip(last_samples)
            .map(|(tap, sample)| tap * sample)
            .sum::<f32>()
}

/// Adds a converter from 44.1 to 48 kHz. Its output is a few milliseconds longer than its input,
/// since the filters ring in and out.
pub fn cd_to_dat<'a>(graph: &Graph<'a>, samples: &'a [f32]) -> Stream<'a, f32> {
    let silence = || repeat_n(0.0, TAPS - 1);
    let mut stream = graph
        .source_iter(silence().chain(samples.iter().copied()))
        .named("44.1 kHz");
    let mut rate = 44_100.0;
    for (number, (takes, gives)) in STAGES.into_iter().enumerate() {
        // In thought, the stage puts zeros between the samples, filters, and keeps every few.
        let filter = low_pass(TAPS * gives, 21_000.0 / (rate * gives as f64));
        let branch = |output: usize| {
            let taps = filter
                .iter()
                .skip(output * takes % gives)
                .step_by(gives)
                .rev();
            (
                output * takes / gives,
                Vec::from_iter(taps.map(|tap| tap * gives as f32)),
            )
        };
        let branches: Vec<_> = (0..gives).map(branch).collect();
        let input = stream.rate(takes).lookahead(TAPS - 1).pad(0.0);
        let output =
            Output::<f32>::new(gives).initial(silence().filter(|_| number + 1 < STAGES.len()));
        stream = input
            .node(format!("{takes} to {gives}"), output)
            .pure(move |window, samples| {
                samples
                    .iter_mut()
                    .zip(&branches)
                    .for_each(|(sample, (start, taps))| *sample = dot(taps, &window[*start..]));
            });
        rate *= gives as f64 / takes as f64;
    }
    stream
}

/// Splits sound into bands of equal width, one for each gain, and adds them up again. The output
/// is delayed by half of [`BAND_TAPS`].
pub fn equalise<'a>(graph: &Graph<'a>, sound: Stream<'a, f32>, gains: &[f32]) -> Stream<'a, f32> {
    let edge = |band: usize| low_pass(BAND_TAPS, 0.5 * band as f64 / gains.len() as f64);
    let copies = sound
        .delay(repeat_n(0.0, BAND_TAPS - 1))
        .fan_out_to(gains.len());
    let bands = copies
        .into_iter()
        .zip(gains)
        .enumerate()
        .map(|(band, (copy, gain))| {
            let taps: Vec<f32> = edge(band + 1)
                .iter()
                .zip(edge(band))
                .map(|(upper, lower)| gain * (upper - lower))
                .collect();
            let filter = copy
                .rate(1)
                .lookahead(BAND_TAPS - 1)
                .node(format!("band {band}"), Output::<f32>::new(1));
            filter
                .pure(move |window, sample| sample[0] = dot(&taps, window))
                .rate(1)
        });
    let mixer = graph
        .join(bands)
        .rate(gains.len())
        .node("mix", Output::<f32>::new(1));
    mixer.pure(|bands, sample| sample[0] = bands.iter().sum())
}

/// A sine of amplitude `level`, at `frequency` cycles a sample.
pub fn sine(level: f64, frequency: f64) -> impl Iterator<Item = f32> {
    (0_u32..).map(move |time| (level * (TAU * frequency * f64::from(time)).sin()) as f32)
}

/// The amplitude of `frequency` in samples that hold a whole number of its cycles.
pub fn level_at(samples: &[f32], frequency: f64) -> f64 {
    let along = |wave: fn(f64) -> f64| -> f64 {
        (0_u32..)
            .zip(samples)
            .map(|(time, &sample)| f64::from(sample) * wave(TAU * frequency * f64::from(time)))
            .sum()
    };
    2.0 * along(f64::sin).hypot(along(f64::cos)) / samples.len() as f64
}
