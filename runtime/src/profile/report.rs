//! The figures of a measurement.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::panic::Location;
use std::time::Duration;

use super::Recording;
use crate::observe::trace::{Label, Part, Totals};

/// The work and span of one run. Its text is a verdict for people to read.
#[derive(Debug, Clone)]
pub struct Report {
    work: Duration,
    span: Duration,
    elapsed: Duration,
    workers: usize,
    span_parts: Vec<SpanPart>,
    recording: Option<Recording>,
}

/// The share of the span that one place in the source has.
#[derive(Debug, Clone)]
pub struct SpanPart {
    label: Label,
    name: Option<Box<str>>,
    time: Duration,
}

impl SpanPart {
    pub(super) fn new(label: Label, names: &[Box<str>], time: u64) -> Self {
        let name = match label.part {
            Part::Named(number) => names.get(number as usize).cloned(),
            _ => None,
        };
        let time = Duration::from_nanos(time);
        Self { label, name, time }
    }

    /// How much of the span it is.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// The call of [`named`](super::named), or else of the fork, task or loop that the code leads
    /// up to or runs in.
    pub fn location(&self) -> &'static Location<'static> {
        self.label.at
    }

    /// The name, if the code ran under one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Whether the code leads up to the call at [`location`](Self::location), and is not inside it.
    pub fn is_before(&self) -> bool {
        self.label.part == Part::Before
    }
}

impl fmt::Display for SpanPart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (file, line) = (self.label.at.file(), self.label.at.line());
        match &self.name {
            Some(name) => write!(f, "{name} at {file}:{line}"),
            None if self.is_before() => write!(f, "before {file}:{line}"),
            None => write!(f, "inside {file}:{line}"),
        }
    }
}

impl Report {
    pub(super) fn new(totals: Totals, workers: usize) -> Self {
        // One place in generic code may have several addresses.
        let mut times = HashMap::new();
        for (Label { at, part }, time) in totals.on_span {
            *times.entry((at, part)).or_default() += time;
        }
        let part = |((at, part), time)| SpanPart::new(Label { at, part }, &totals.names, time);
        let mut span_parts: Vec<_> = times.into_iter().filter(|it| it.1 > 0).map(part).collect();
        span_parts.sort_by_key(|part| {
            (
                Reverse(part.time),
                part.label.at,
                !part.is_before(),
                part.name.clone(),
            )
        });
        let recording = |(segments, is_cut)| Recording::new(segments, totals.names, is_cut);
        Self {
            work: Duration::from_nanos(totals.work),
            span: Duration::from_nanos(totals.span),
            elapsed: Duration::from_nanos(totals.elapsed),
            workers,
            span_parts,
            recording: totals.segments.map(recording),
        }
    }

    /// T1: the time of all tasks together.
    pub fn work(&self) -> Duration {
        self.work
    }

    /// T∞: the time of the longest chain of dependencies.
    pub fn span(&self) -> Duration {
        self.span
    }

    /// T1/T∞: the most workers that the program can use. It is 1 if there was no work.
    pub fn parallelism(&self) -> f64 {
        match self.span.is_zero() {
            true => 1.0,
            false => self.work.div_duration_f64(self.span),
        }
    }

    /// The real time that the run took.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The workers of the runtime in which the measurement was started.
    pub fn workers(&self) -> usize {
        self.workers
    }

    /// The Graham-Brent bound T1/P + T∞ for so many workers, where zero counts as one.
    pub fn brent_bound(&self, workers: usize) -> Duration {
        self.work.div_f64(workers.max(1) as f64) + self.span
    }

    /// The speed-up over one worker to expect: from T1 over the [bound](Self::brent_bound), or 1, up to
    /// the lesser of `workers` and the parallelism. Memory and locks can only make it less.
    pub fn speed_up(&self, workers: usize) -> RangeInclusive<f64> {
        let (workers, parallelism) = (workers.max(1) as f64, self.parallelism());
        let least = 1.0 / (1.0 / workers + 1.0 / parallelism);
        least.max(1.0)..=workers.min(parallelism)
    }

    /// What the span is made of, largest first. Beyond 32 places, the smallest are left out.
    pub fn span_parts(&self) -> &[SpanPart] {
        &self.span_parts
    }

    /// The task graph and the timeline, if the [`Profiler`](super::Profiler) was told to record.
    pub fn recording(&self) -> Option<&Recording> {
        self.recording.as_ref()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            work,
            span,
            elapsed,
            workers,
            ..
        } = *self;
        let (parallelism, bound) = (self.parallelism(), self.brent_bound(workers));
        writeln!(
            f,
            "work T1 = {work:.2?}, span T∞ = {span:.2?}, parallelism T1/T∞ = {parallelism:.2}"
        )?;
        writeln!(
            f,
            "measured {elapsed:.2?} with P = {workers}, bound T1/P + T∞ = {bound:.2?}"
        )?;
        if elapsed > bound.mul_f64(1.1) {
            writeln!(
                f,
                "the rest went to sleeps, locks, blocking calls, tiny tasks or busy cores"
            )?;
        }
        write!(f, "\nworkers  speed-up")?;
        for workers in (1..=8).map(|doublings| 1 << doublings) {
            let (least, most) = self.speed_up(workers).into_inner();
            write!(f, "\n{workers:>7}  {least:.1} to {most:.1}")?;
        }
        let shares = self
            .span_parts
            .iter()
            .map(|it| (100.0 * it.time.div_duration_f64(span), it));
        for (row, (share, part)) in shares.take_while(|it| it.0 >= 1.0).take(10).enumerate() {
            let heading = if row == 0 { "\n\non the span" } else { "" };
            let place = part.to_string().replace(char::is_control, " ");
            write!(f, "{heading}\n{share:>6.1}%  {:>9.2?}  {place}", part.time)?;
        }
        match &self.recording {
            Some(recording) if recording.is_cut() => write!(f, "\n\n{}", recording.cut_notice()),
            _ => Ok(()),
        }
    }
}
