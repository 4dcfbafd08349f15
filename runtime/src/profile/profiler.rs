//! Starting a measurement.

use std::panic::Location;
use std::sync::Arc;
use std::time::Duration;

use super::Report;
use crate::observe::trace::{self, Clock, Session, Strand, Within};

/// Runs `code`, and measures it with all the tasks, futures and actors that it starts.
///
/// Dependencies are followed through `join`, `finish`, tasks, loops, IVars, barriers, channels and
/// actors' messages. Time spent waiting, asleep or in [`blocking`](crate::blocking) is not work.
/// Tasks that were started before the call are not measured, and those that outlive it count up to
/// their last fork, wait or message within it. A measurement inside this one is left out of it.
///
/// Each fork and message takes longer when it is measured, which shows in tasks of a few
/// microseconds. Memory follows the tasks and messages that are alive.
#[track_caller]
pub fn measure<R>(code: impl FnOnce() -> R) -> (R, Report) {
    Profiler::new().measure(code)
}

/// Runs `code`, and charges its time to `name` in a report or a recording, with that of the tasks
/// that it starts. Outside a measurement it only runs `code`.
///
/// The first 65,536 different names are kept. Code under a later one is known by its line.
#[inline]
#[track_caller]
pub fn named<R>(name: &str, code: impl FnOnce() -> R) -> R {
    let _within = Within::name(name);
    code()
}

/// Whether the calling code is being measured.
#[inline]
pub fn is_measuring() -> bool {
    trace::is_measuring()
}

/// A measurement with options.
///
/// ```
/// let profiler = workspan::profile::Profiler::new().record(true);
/// let (_, report) = profiler.measure(|| workspan::join(|| 1, || 2));
/// let mut graph = Vec::new();
/// report.recording().unwrap().write_graph(&mut graph)?;
/// assert!(graph.starts_with(b"digraph"));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Profiler {
    is_recording: bool,
    limit: usize,
    clock: Option<Clock>,
}

impl Profiler {
    /// The settings of [`measure`].
    pub fn new() -> Self {
        Self {
            is_recording: false,
            limit: 1_000_000,
            clock: None,
        }
    }

    /// Whether to keep a [`Recording`](super::Recording). The default is not to.
    pub fn record(mut self, is_recording: bool) -> Self {
        self.is_recording = is_recording;
        self
    }

    /// The most segments that a recording holds, at about 100 bytes each. The default is a million.
    /// A `join` makes three. The report's figures are whole even if the recording is cut.
    pub fn max_segments(mut self, limit: usize) -> Self {
        self.limit = limit;
        self
    }

    /// Measures work by `clock`, such as a thread's CPU time, in place of real time. Only readings
    /// on the same thread are compared. The clock must not call workspan.
    pub fn clock(mut self, clock: fn() -> Duration) -> Self {
        self.clock = Some(clock);
        self
    }

    /// As the function [`measure`], with these settings.
    ///
    /// # Panics
    ///
    /// Once `code` has returned, if the [clock](Self::clock) has panicked.
    #[track_caller]
    pub fn measure<R>(&self, code: impl FnOnce() -> R) -> (R, Report) {
        /// Releases the tasks that outlive a panic in `code`.
        struct Open(Arc<Session>);

        impl Drop for Open {
            fn drop(&mut self) {
                self.0.close();
            }
        }

        let workers = crate::workers();
        let session = Open(Session::new(
            self.clock,
            self.is_recording.then_some(self.limit),
        ));
        let result = Strand::root(session.0.clone(), Location::caller()).run(code);
        let totals = session.0.close();
        if let Some(message) = session.0.clock_failure() {
            panic!("the profiler's clock panicked: {message}");
        }
        (result, Report::new(totals, workers))
    }
}

impl Default for Profiler {
    fn default() -> Self {
        Self::new()
    }
}
