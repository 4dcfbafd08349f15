//! Measures the loudness and true peak of a folder of WAV files, after ITU-R BS.1770.
//!
//! This file has all that is parallel: a channel feeds supervised actors, each runs a dataflow
//! graph, and parallel iterators reduce the results. The modules below it are sequential.

pub mod meter;
pub mod report;
pub mod wav;

use std::io;
use std::path::PathBuf;

use workspan::actor::{Actor, Address, Context, Exit, Failure, Reply, Strategy, Supervisor};
use workspan::channel::{Receiver, bounded};
use workspan::prelude::*;
use workspan::spawn_async;
use workspan_dataflow::stream::{Graph, StreamError};

use meter::{Levels, PEAK_LOOKAHEAD, Weighting, true_peak};
use report::{Gated, Measured, Report, SILENCE, Track};
use wav::{Excerpt, Part};

/// How often a part is tried before its file counts as broken.
pub const ATTEMPTS: usize = 3;

/// Measures every part of every file, in the order of their names. A meter calls `on_part` as it
/// starts on one.
///
/// Every wait here is an `.await`, so no thread is needed beyond the workers.
///
/// # Errors
///
/// If the folder cannot be listed. A file that cannot be measured is an error in its own result.
pub async fn measure(
    folder: PathBuf,
    on_part: impl Fn(&Part) + Clone + Send + 'static,
) -> io::Result<Vec<Measured>> {
    let files = wav::list(&folder)?;
    // The attempts are counted for each part, so that bad files cannot end the run.
    let supervisor = Supervisor::builder(Strategy::OneForOne)
        .unlimited_restarts()
        .start();
    let (sender, parts) = bounded(64);
    let feeders = Vec::from_iter((0..workspan::workers()).map(|_| {
        let on_part = on_part.clone();
        let meter = supervisor.spawn(move || Meter {
            on_part: on_part.clone(),
            bytes: Vec::new(),
            owed: None,
        });
        spawn_async(feed(meter, parts.clone()))
    }));
    drop(parts);

    for part in wav::parts(files) {
        sender.send_async(part).await.map_err(io::Error::other)?;
    }
    drop(sender);

    let mut measured = Vec::new();
    for feeder in feeders {
        let share = feeder.await;
        measured.extend(share.map_err(|error| io::Error::other(error.to_string()))?);
    }
    measured.sort_by_key(|measured| measured.part.rank);
    Ok(measured)
}

/// Reduces the parts to a track for each file, and the tracks to one figure for the folder.
pub fn reduce(measured: &[Measured]) -> Report {
    let files = Vec::from_iter(measured.chunk_by(Measured::is_of_same_file));
    let tracks: Vec<Track> = files.into_par_iter().map(Track::new).collect();
    let above = |gate| {
        let shares = tracks.par_iter().map(|track| track.above(gate));
        shares.reduce(Gated::default, Gated::merge)
    };
    let loudness = above(above(SILENCE).relative_gate()).loudness();
    Report { tracks, loudness }
}

/// Gives a meter one part at a time, so that none queues behind a busy meter while another is idle.
async fn feed(meter: Address<Request>, parts: Receiver<Part>) -> Vec<Measured> {
    let mut measured = Vec::new();
    while let Ok(part) = parts.recv_async().await {
        let mut attempts = 1;
        let levels = loop {
            match meter.ask_async(|reply| (part.clone(), reply)).await {
                Ok(Ok(levels)) => break Ok(levels),
                Ok(Err(Fault::Meter(_))) if attempts < ATTEMPTS => attempts += 1,
                Ok(Err(Fault::Meter(cause) | Fault::File(cause))) => break Err(cause),
                Err(error) => break Err(error.to_string()),
            }
        };
        measured.push(Measured { part, levels });
    }
    measured
}

type Request = (Part, Reply<Result<Levels, Fault>>);

enum Fault {
    /// Another attempt would end in the same way.
    File(String),
    /// A fresh meter may do better.
    Meter(String),
}

struct Meter<F> {
    on_part: F,
    /// Keeps its room from part to part.
    bytes: Vec<u8>,
    /// Kept here, it outlives a panic in the handler, and `stopped` can pass on the cause.
    owed: Option<Reply<Result<Levels, Fault>>>,
}

impl<F> Meter<F> {
    fn answer(&mut self, answer: Result<Levels, Fault>) {
        if let Some(reply) = self.owed.take() {
            reply.send(answer);
        }
    }
}

impl<F: Fn(&Part) + Send + 'static> Actor for Meter<F> {
    type Message = Request;

    async fn handle(
        &mut self,
        (part, reply): Request,
        _: &mut Context<Self>,
    ) -> Result<(), Failure> {
        self.owed = Some(reply);
        (self.on_part)(&part);
        // The read is not put in `blocking`: from a local disk it is shorter than a change of thread.
        let answer = match part.read(&mut self.bytes) {
            Ok(excerpt) => Ok(analyse(&excerpt, &self.bytes).await?),
            Err(error) => Err(Fault::File(error.to_string())),
        };
        self.answer(answer);
        Ok(())
    }

    async fn stopped(&mut self, exit: &Exit, _: &mut Context<Self>) {
        self.answer(Err(Fault::Meter(format!("the meter ended, as {exit}"))));
    }
}

/// Runs the graph for one part: the decoder feeds a weighting filter and a peak detector.
async fn analyse(excerpt: &Excerpt, bytes: &[u8]) -> Result<Levels, StreamError> {
    let (step, channels) = (excerpt.step_samples(), excerpt.channels);
    let mut decoder = excerpt.decoder(bytes);
    let mut weighting = Weighting::new(excerpt.rate, channels);
    let (mut powers, mut peak) = (Vec::with_capacity(excerpt.steps), 0.0_f32);

    let graph = Graph::new();
    // Small buffers are quick to set up, and stay in the cache.
    graph.buffer_bytes(16 << 10);
    let samples = graph.source_fn(|slots| decoder.fill(slots));
    let [to_weigh, to_peak] = samples.named("decode").fan_out();
    to_weigh
        .rate(step)
        .report_rest()
        .node("weigh", ())
        .with(|samples, ()| powers.push(weighting.power(samples)));
    to_peak
        .rate(step)
        .lookahead(PEAK_LOOKAHEAD * channels)
        .node("peak", ())
        .with(|window, ()| peak = peak.max(true_peak(window, channels)));
    graph.run_async().await?;
    Ok(excerpt.levels(powers, peak))
}
