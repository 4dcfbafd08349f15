//! The segments of a run.

use std::fmt;
use std::io::{self, BufWriter, Write};

use super::{SpanPart, graph, timeline};
use crate::observe::trace::{Entry, Segment};

/// What ran where and when, and what it depended on.
///
/// It consists of *segments*: the stretches of a task between its forks, waits and messages.
#[derive(Clone)]
pub struct Recording {
    pub(super) segments: Vec<Segment>,
    names: Vec<Box<str>>,
    is_cut: bool,
}

impl Recording {
    pub(super) fn new(segments: Vec<Segment>, names: Vec<Box<str>>, is_cut: bool) -> Self {
        Self {
            segments,
            names,
            is_cut,
        }
    }

    /// How many segments it holds.
    pub fn segment_count(&self) -> usize {
        self.segments.len()
    }

    /// Whether the run had more than [`max_segments`](super::Profiler::max_segments). The recording
    /// then holds the first ones to end, and both files say so.
    pub fn is_cut(&self) -> bool {
        self.is_cut
    }

    /// Writes the task graph as DOT, which `workspan brent` reads. Weights are nanoseconds. Unless
    /// the recording was cut, the graph has exactly the report's work and span.
    ///
    /// # Errors
    ///
    /// If `out` fails.
    pub fn write_graph(&self, out: impl Write) -> io::Result<()> {
        let mut out = BufWriter::new(out);
        graph::write(self, &mut out)?;
        out.flush()
    }

    /// Writes a timeline in the Chrome trace format, which Perfetto opens. Each thread has a lane
    /// with its segments, steals and waits, and arrows show what ended each wait.
    ///
    /// # Errors
    ///
    /// If `out` fails.
    pub fn write_timeline(&self, out: impl Write) -> io::Result<()> {
        let mut out = BufWriter::new(out);
        timeline::write(self, &mut out)?;
        out.flush()
    }

    pub(super) fn title(&self, segment: &Segment) -> String {
        match segment.entry {
            Entry::Junction => "junction".into(),
            _ => SpanPart::new(segment.label, &self.names, 0).to_string(),
        }
    }

    pub(super) fn cut_notice(&self) -> String {
        let count = self.segments.len();
        format!("the recording was cut after {count} segments; raise max_segments for the rest")
    }
}

impl fmt::Debug for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recording")
            .field("segment_count", &self.segments.len())
            .field("is_cut", &self.is_cut)
            .finish()
    }
}
