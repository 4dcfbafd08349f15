//! What the strands of one measurement share.

use std::collections::HashMap;
use std::mem;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use super::path::{Label, Path};
use super::stamp::{Numbers, Point};
use crate::base::lock::{Lock, new_lock};
use crate::base::shim;
use crate::observe::stuck::What;
use crate::scheduler::tree::panic::{catch, discard, message_of};

/// Two threads rarely share one of these.
const LEDGERS: usize = 64;
/// How many different names are told apart.
const NAMES: usize = 1 << 16;

pub(crate) type Clock = fn() -> Duration;

/// The alignment keeps what every cut reads away from the counts of its `Arc`.
#[repr(align(128))]
pub(crate) struct Session {
    pub(super) id: u64,
    clock: Option<Clock>,
    /// The message of the clock's first panic, after which it is not read again.
    clock_failure: OnceLock<Box<str>>,
    origin: Instant,
    /// Read under a ledger's lock, which `close` takes after it has set this.
    is_closed: AtomicBool,
    ledgers: Box<[CachePadded<Lock<Ledger>>]>,
    names: CachePadded<Lock<HashMap<Box<str>, u32>>>,
    recording: Option<CachePadded<Lock<Recording>>>,
}

#[derive(Default)]
struct Ledger {
    work: u64,
    span: u64,
    path: Path,
}

struct Recording {
    segments: Vec<Segment>,
    limit: usize,
    is_cut: bool,
}

/// A time by the clock that measures work, and by the real one, in nanoseconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Moment {
    pub(super) work: u64,
    pub(super) real: u64,
}

/// A recorded stretch of work. Its number is its place in the recording.
#[derive(Debug, Clone)]
pub(crate) struct Segment {
    pub(crate) label: Label,
    pub(crate) work: u64,
    /// The number of the thread that ran it.
    pub(crate) lane: u32,
    /// That thread's seat, if it was in a runtime.
    pub(crate) seat: Option<u32>,
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) entry: Entry,
    /// The segments that it depends on, which all have lower numbers.
    pub(crate) after: Numbers,
}

/// How a segment began.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Entry {
    /// Directly after the one before it in its strand.
    Continued,
    /// As the first of a task.
    Started,
    /// As a piece of work that follows a stamp, and not the code that runs it.
    Fired,
    /// After its thread has waited since this real time.
    Unblocked(What, u64),
    /// After its future was suspended since this real time.
    Resumed(u64),
    /// It is no work, and only gathers dependencies.
    Junction,
}

/// What a closed session has found.
pub(crate) struct Totals {
    pub(crate) work: u64,
    pub(crate) span: u64,
    pub(crate) elapsed: u64,
    pub(crate) on_span: Vec<(Label, u64)>,
    pub(crate) names: Vec<Box<str>>,
    /// With whether the limit has cut them short.
    pub(crate) segments: Option<(Vec<Segment>, bool)>,
}

impl Session {
    pub(crate) fn new(clock: Option<Clock>, limit: Option<usize>) -> Arc<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let recording = |limit: usize| Recording {
            segments: Vec::new(),
            limit: limit.min(u32::MAX as usize),
            is_cut: false,
        };
        let ledgers = (0..LEDGERS).map(|_| CachePadded::new(new_lock(Ledger::default())));
        Arc::new(Self {
            id: COUNT.fetch_add(1, Relaxed),
            clock,
            clock_failure: OnceLock::new(),
            is_closed: AtomicBool::new(false),
            ledgers: ledgers.collect(),
            names: CachePadded::new(new_lock(HashMap::new())),
            recording: limit.map(|limit| CachePadded::new(new_lock(recording(limit)))),
            origin: shim::now(),
        })
    }

    pub(super) fn now(&self) -> Moment {
        let real = (shim::now() - self.origin).as_nanos() as u64;
        let work = self.clock.map_or(real, |clock| self.read(clock));
        Moment { work, real }
    }

    /// Never unwinds, since a `finish` reads the clock while its tasks borrow from the stack.
    fn read(&self, clock: Clock) -> u64 {
        if self.clock_failure().is_some() {
            return 0;
        }
        let time = catch(clock).unwrap_or_else(|payload| {
            _ = self.clock_failure.set(message_of(&payload).into());
            discard(payload);
            Duration::ZERO
        });
        time.as_nanos() as u64
    }

    pub(crate) fn clock_failure(&self) -> Option<&str> {
        self.clock_failure.get().map(Box::as_ref)
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed.load(Relaxed)
    }

    /// The number of a name, unless there are too many.
    pub(super) fn number_of(&self, name: &str) -> Option<u32> {
        let mut names = self.names.lock();
        let next = names.len();
        let known = names.get(name).copied();
        known.or_else(|| (next < NAMES).then(|| *names.entry(name.into()).or_insert(next as u32)))
    }

    /// Enters a segment that has brought its strand to `point`.
    pub(super) fn enter(&self, mut segment: Segment, point: &mut Point) {
        let mut ledger = self.ledgers[segment.lane as usize % LEDGERS].lock();
        if self.is_closed() {
            return point.after.clear();
        }
        ledger.work += segment.work;
        if point.span > ledger.span {
            ledger.span = point.span;
            ledger.path.copy(&point.path);
        }
        let Some(recording) = &self.recording else {
            return;
        };
        segment.after = mem::take(&mut point.after);
        let mut recording = recording.lock();
        recording.is_cut |= recording.segments.len() == recording.limit;
        if !recording.is_cut {
            point.after.push(recording.segments.len() as u32);
            recording.segments.push(segment);
        }
    }

    /// Ends the measurement. What strands do from here on is not counted.
    pub(crate) fn close(&self) -> Totals {
        let elapsed = self.now().real;
        self.is_closed.store(true, Relaxed);
        let (mut work, mut longest) = (0, Ledger::default());
        for ledger in &self.ledgers {
            let ledger = mem::take(&mut *ledger.lock());
            work += ledger.work;
            if ledger.span > longest.span {
                longest = ledger;
            }
        }
        let mut names = Vec::from_iter(mem::take(&mut *self.names.lock()));
        names.sort_unstable_by_key(|(_, number)| *number);
        let segments = self.recording.as_ref().map(|recording| {
            let mut recording = recording.lock();
            (mem::take(&mut recording.segments), recording.is_cut)
        });
        Totals {
            work,
            span: longest.span,
            elapsed,
            on_span: longest.path.into_parts(),
            names: names.into_iter().map(|(name, _)| name).collect(),
            segments,
        }
    }
}
