//! Running a node, and judging its outcome.
//!
//! The promises allow three outcomes. A node returns the model's value, never a partial one. It
//! panics with the payload of a leaf under it. Or it fails with `Cancelled`, if its caller really is
//! cancelled and the program has a fault that explains this. If that fault is a panic or the
//! shutdown, it may also unwind from a `finish` that was given up.

use std::any::Any;
use std::cell::Cell;
use std::fmt;
use std::ops::AddAssign;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::Duration;

use fastrand::Rng;
use serde::{Deserialize, Serialize};
use workspan::{Handle, WaitError, is_cancelled};

use crate::ledger::{Ledger, Token};
use crate::model::{self, Expected};
use crate::program::{Id, Kind, Program};
use crate::{actors, crowds, forks, guards, pipes, remote, stalls, tasks};

/// A time limit that often runs out.
pub(crate) const BRIEF: Duration = Duration::from_micros(30);

/// A time limit that the watchdog would never let run out.
pub(crate) const NEVER: Duration = Duration::from_secs(1_000_000);

/// Why a node has no value.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Stop {
    Cancelled,
    /// No program has a cause for this, until its runtime shuts down.
    Other(String),
}

impl Stop {
    pub(crate) fn other(error: impl fmt::Debug) -> Self {
        Self::Other(format!("{error:?}"))
    }
}

impl From<WaitError> for Stop {
    fn from(error: WaitError) -> Self {
        match error {
            WaitError::Cancelled => Self::Cancelled,
            other => Self::other(other),
        }
    }
}

pub(crate) type Outcome<T = Token> = Result<T, Stop>;

/// The payload of a panic that the program asks for.
struct Injected(Id, #[expect(dead_code, reason = "its drop counts")] Token);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum End {
    Returned(u64),
    Stopped,
    Panicked(Id),
}

thread_local! {
    /// The innermost node that this thread runs.
    static ON_STACK: Cell<Option<Id>> = const { Cell::new(None) };
}

/// One run of a program.
pub(crate) struct World {
    pub(crate) program: Program,
    pub(crate) ledger: Arc<Ledger>,
    /// The runtimes, for the watchdog to ask.
    pub(crate) handles: Mutex<Vec<Handle>>,
    /// The root has ended, so what is left may meet a runtime that shuts down.
    pub(crate) is_over: AtomicBool,
    /// The nodes whose panics the panic handler has got.
    pub(crate) reported: Mutex<Vec<Id>>,
    has_raised: AtomicBool,
    expected: Vec<Expected>,
    started: Vec<AtomicBool>,
    ends: Vec<OnceLock<End>>,
    verdicts: mpsc::Sender<Result<(), String>>,
}

impl World {
    pub(crate) fn new(program: Program, verdicts: mpsc::Sender<Result<(), String>>) -> Arc<Self> {
        Arc::new(Self {
            ledger: Ledger::new(),
            handles: Mutex::default(),
            is_over: AtomicBool::new(false),
            reported: Mutex::default(),
            has_raised: AtomicBool::new(false),
            expected: model::predict(&program),
            started: program.nodes.iter().map(|_| false.into()).collect(),
            ends: program.nodes.iter().map(|_| OnceLock::new()).collect(),
            program,
            verdicts,
        })
    }

    pub(crate) fn token(&self, value: u64) -> Token {
        self.ledger.token(value)
    }

    /// Panics in the name of a node. Unlike `panic!`, this prints nothing.
    pub(crate) fn raise(&self, id: Id) -> ! {
        self.has_raised.store(true, SeqCst);
        resume_unwind(Box::new(Injected(id, self.token(0))))
    }

    /// Continues a node's panic, if it had one, after a model has turned that into an error.
    pub(crate) fn raise_again(&self, node: Id) {
        if let Some(End::Panicked(leaf)) = self.end(node) {
            self.raise(leaf);
        }
    }

    /// The node that raised a panic. Any other panic, such as a failed assertion, fails the test.
    pub(crate) fn culprit(&self, payload: &(dyn Any + Send), seen_by: &str) -> Option<Id> {
        let injected = payload.downcast_ref::<Injected>();
        if injected.is_none() {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied());
            self.conclude(Err(format!("{seen_by}: {}", text.unwrap_or("a panic"))));
        }
        injected.map(|injected| injected.0)
    }

    /// Whether a `finish` unwinds because its result is moot, and has a cause to: the calling code
    /// is cancelled, and something has panicked or the runtime shuts down.
    pub(crate) fn is_given_up(&self, payload: &(dyn Any + Send)) -> bool {
        let text = payload.downcast_ref::<&str>();
        text.is_some_and(|text| text.starts_with("parallel work was given up"))
            && is_cancelled()
            && (self.has_raised.load(SeqCst) || self.is_over.load(SeqCst))
    }

    pub(crate) fn is_reported(&self, id: Id) -> bool {
        self.reported.lock().unwrap().contains(&id)
    }

    /// Tells the watchdog, since a guard would swallow a panic. The first verdict stands.
    pub(crate) fn conclude(&self, verdict: Result<(), String>) {
        _ = self.verdicts.send(verdict);
    }

    /// Whether the calling code has an excuse for a wait that fails.
    pub(crate) fn may_stop(&self) -> bool {
        is_cancelled() || self.is_over.load(SeqCst)
    }

    pub(crate) fn end(&self, id: Id) -> Option<End> {
        self.ends[id].get().copied()
    }

    pub(crate) fn run(self: &Arc<Self>, id: Id) -> Outcome {
        let complain = |what: String| self.conclude(Err(format!("node {id} {what}")));
        if self.started[id].swap(true, SeqCst) {
            complain("ran twice".into());
        }
        let below = ON_STACK.replace(Some(id));
        if let Some(below) = below.filter(|&below| !self.program.is_under(id, below)) {
            complain(format!("ran on the stack of the unrelated node {below}"));
        }
        let outcome = catch_unwind(AssertUnwindSafe(|| self.interpret(id)));
        ON_STACK.set(below);
        let (expected, is_cancelled) = (&self.expected[id], is_cancelled());
        if is_cancelled && !self.program.nodes[id].is_exposed {
            complain("was cancelled by no fault".into());
        }
        let (end, is_allowed) = match &outcome {
            Ok(Ok(token)) => (
                End::Returned(token.value),
                expected.value == Some(token.value),
            ),
            Ok(Err(stop)) => {
                if !(is_cancelled && *stop == Stop::Cancelled || self.is_over.load(SeqCst)) {
                    complain(format!("gave {stop:?}; is_cancelled() is {is_cancelled}"));
                }
                (End::Stopped, true)
            }
            Err(payload) if self.is_given_up(&**payload) => (End::Stopped, true),
            Err(payload) => {
                let leaf = self.culprit(&**payload, &format!("node {id}"));
                let leaf = leaf.unwrap_or(id);
                (End::Panicked(leaf), expected.panics.contains(&leaf))
            }
        };
        if !is_allowed {
            complain(format!("has {end:?}, but the model says {expected:?}"));
        }
        _ = self.ends[id].set(end);
        outcome.unwrap_or_else(|payload| resume_unwind(payload))
    }

    fn interpret(self: &Arc<Self>, id: Id) -> Outcome {
        let node = &self.program.nodes[id];
        let (children, random) = (&node.children[..], &mut Rng::with_seed(node.seed));
        let values = match node.kind {
            Kind::Work => {
                guards::pause(random.u8(..));
                Vec::new()
            }
            Kind::Panic => self.raise(id),
            Kind::Stall(stall) => return Err(stalls::run(self, stall)),
            Kind::Spread(spread) => {
                forks::spread(self, spread, children.len(), &|i| self.run(children[i]))?
            }
            Kind::Spawn(gather) => tasks::spawn_each(self, gather, children)?,
            Kind::Pipe(fork, medium) => pipes::run(self, fork, medium, children, random)?,
            Kind::Crowd(spread, shared) => {
                vec![crowds::run(self, spread, shared, children[0], random)?]
            }
            Kind::Web => vec![tasks::web(self, children[0], random)?],
            Kind::Chain => vec![tasks::chain(self, children[0], random)?],
            Kind::Actor => vec![actors::run(self, id, children[0], random)?],
            Kind::Remote(trip) => Vec::from_iter(remote::run(self, trip, children[0], random)?),
            Kind::Guard(guard) => {
                guards::run(self, guard, id, children[0], random);
                Vec::new()
            }
            #[cfg(feature = "sim")]
            Kind::Pattern(pattern) => vec![pattern.run(self, id, children[0], random)?],
        };
        Ok(self.token(model::combine(id, values.iter().map(|token| token.value))))
    }

    /// The nodes that have started and not ended.
    pub(crate) fn running(&self) -> Vec<Id> {
        let is_running = |&id: &Id| self.started[id].load(SeqCst) && self.end(id).is_none();
        (0..self.ends.len()).filter(is_running).collect()
    }

    pub(crate) fn totals(&self) -> Totals {
        let count = |is_like: fn(&End) -> bool| {
            let ends = self.ends.iter().filter_map(OnceLock::get);
            ends.filter(|end| is_like(end)).count()
        };
        Totals {
            returned: count(|end| matches!(end, End::Returned(_))),
            cancelled: count(|end| matches!(end, End::Stopped)),
            panicked: count(|end| matches!(end, End::Panicked(_))),
            values: self.ledger.made(),
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Totals {
    pub(crate) returned: usize,
    pub(crate) cancelled: usize,
    pub(crate) panicked: usize,
    values: usize,
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.returned += other.returned;
        self.cancelled += other.cancelled;
        self.panicked += other.panicked;
        self.values += other.values;
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} nodes returned, {} were cancelled and {} panicked; {} values were dropped once",
            self.returned, self.cancelled, self.panicked, self.values
        )
    }
}
