//! Programs as trees, and making one from a seed.

use std::fmt;

use fastrand::Rng;

use crate::crowds::Shared;
use crate::forks::{Fork, Spread};
use crate::guards::Guard;
use crate::pipes::Medium;
use crate::remote::Trip;
#[cfg(feature = "sim")]
use crate::simulated::Pattern;
use crate::stalls::Stall;
use crate::tasks::Gather;

/// A node's index. Its children have lower ones.
pub(crate) type Id = usize;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Kind {
    Work,
    Panic,
    /// Waits until it is cancelled.
    Stall(Stall),
    /// Runs its children under a construct that borrows.
    Spread(Spread),
    /// Runs its children as tasks of their own.
    Spawn(Gather),
    /// Sends values from the task of one child to that of the other.
    Pipe(Fork, Medium),
    /// Runs its child in one of several tasks that share an object.
    Crowd(Spread, Shared),
    /// Runs its child at one vertex of an acyclic graph of IVars.
    Web,
    /// Runs its child while values pass along a chain of futures.
    Chain,
    /// Runs its child in a supervised actor.
    Actor,
    /// Runs its child at another place.
    Remote(Trip),
    /// Does something to its child, and keeps the failure from spreading.
    Guard(Guard),
    /// Runs its child beside tasks that wait for each other in a way that tries the scheduler.
    #[cfg(feature = "sim")]
    Pattern(Pattern),
}

#[derive(Debug)]
pub(crate) struct Node {
    pub(crate) kind: Kind,
    pub(crate) children: Vec<Id>,
    /// Decides the details, such as counts and pauses.
    pub(crate) seed: u64,
    /// Whether there is a fault that could cancel it.
    pub(crate) is_exposed: bool,
}

#[derive(Debug)]
pub(crate) struct Setup {
    pub(crate) workers: usize,
    pub(crate) is_measured: bool,
    pub(crate) host: Host,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Host {
    Runtime {
        private_forks: bool,
        detect_deadlock: bool,
    },
    Places(usize),
}

#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) seed: u64,
    pub(crate) setup: Setup,
    pub(crate) nodes: Vec<Node>,
    /// The kinds that about one in three inner nodes has, instead of the ordinary ones.
    extra_kinds: Vec<Kind>,
}

/// The leaves that may stand in a part of the tree.
#[derive(Debug, Clone, Copy)]
struct Faults {
    panics: bool,
    /// A cancellation is sure to come.
    stalls: bool,
}

impl Program {
    pub(crate) fn random(seed: u64) -> Self {
        Self::widened(seed, Vec::new())
    }

    /// Each of the `extra_kinds` has one child.
    pub(crate) fn widened(seed: u64, extra_kinds: Vec<Kind>) -> Self {
        let mut random = Rng::with_seed(seed);
        let (host, most_workers) = match random.u8(..8) {
            0 => (Host::Places(random.usize(1..=4)), 4),
            _ => {
                let host = Host::Runtime {
                    private_forks: random.bool(),
                    detect_deadlock: random.u8(..4) == 0,
                };
                (host, random.choice([1, 2, 4, 16, 16]).unwrap())
            }
        };
        let setup = Setup {
            workers: random.usize(1..=most_workers),
            is_measured: random.u8(..5) == 0,
            host,
        };
        let mut program = Self {
            seed,
            setup,
            nodes: Vec::new(),
            extra_kinds,
        };
        let faults = Faults {
            panics: program.allows_stray_panics() && random.u8(..8) == 0,
            stalls: false,
        };
        program.grow(random.usize(2..80), faults, &mut random);
        program
    }

    pub(crate) fn root(&self) -> Id {
        self.nodes.len() - 1
    }

    pub(crate) fn is_under(&self, id: Id, ancestor: Id) -> bool {
        let children = &self.nodes[ancestor].children;
        children
            .iter()
            .any(|&child| child == id || self.is_under(id, child))
    }

    /// Whether a panic may reach the panic handler. That of a place prints it.
    pub(crate) fn allows_stray_panics(&self) -> bool {
        matches!(self.setup.host, Host::Runtime { .. })
    }

    /// Adds a tree of `size` nodes.
    fn grow(&mut self, size: usize, faults: Faults, random: &mut Rng) -> Id {
        let (kind, width) = self.pick(size, faults, random);
        let inner = match kind {
            Kind::Guard(guard) => Faults {
                panics: self.allows_stray_panics() && (guard == Guard::Catch || random.bool()),
                stalls: faults.stalls || guard != Guard::Catch,
            },
            Kind::Remote(Trip::FailingFinish) => Faults {
                stalls: true,
                ..faults
            },
            _ => faults,
        };
        let mut sizes = vec![1; width];
        for _ in width + 1..size {
            sizes[random.usize(..width)] += 1;
        }
        let first = self.nodes.len();
        let children = sizes.iter().map(|&size| self.grow(size, inner, random));
        let children = children.collect();
        self.nodes.push(Node {
            kind,
            children,
            seed: random.u64(..),
            is_exposed: false,
        });
        if faults.panics || faults.stalls {
            for node in &mut self.nodes[first..] {
                node.is_exposed = true;
            }
        }
        self.root()
    }

    /// Picks the root of a tree of `size` nodes, and its number of children.
    fn pick(&self, size: usize, faults: Faults, random: &mut Rng) -> (Kind, usize) {
        if size == 1 {
            let leaf = match random.u8(..5) {
                0 if faults.panics => Kind::Panic,
                1 if faults.stalls => Kind::Stall(Stall::random(random)),
                _ => Kind::Work,
            };
            return (leaf, 0);
        }
        if !self.extra_kinds.is_empty() && random.u8(..3) == 0 {
            return (*random.choice(&self.extra_kinds).unwrap(), 1);
        }
        let several = random.usize(2..=5).min(size - 1);
        let has_places = matches!(self.setup.host, Host::Places(_));
        let fork = Fork::random(random);
        let spread = Spread::random_with(fork, random);
        match random.u8(..if has_places { 26 } else { 20 }) {
            0..2 => (Kind::Spawn(Gather::random(random)), several),
            2..6 if size > 2 => (Kind::Pipe(fork, Medium::random(random)), 2),
            6..8 => match Shared::random(random) {
                shared if shared.is_meeting() => (Kind::Crowd(Spread::Fork(fork), shared), 1),
                shared => (Kind::Crowd(spread, shared), 1),
            },
            8 => (Kind::Web, 1),
            9 => (Kind::Chain, 1),
            10 => (Kind::Actor, 1),
            11..14 => (Kind::Guard(Guard::random(random)), 1),
            20.. => (Kind::Remote(Trip::random(random)), 1),
            _ => (Kind::Spread(spread), several),
        }
    }

    fn show(&self, id: Id, depth: usize, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Node { kind, children, .. } = &self.nodes[id];
        writeln!(f, "{id:4} {}{kind:?}", "  ".repeat(depth))?;
        let show_child = |&child| self.show(child, depth + 1, f);
        children.iter().try_for_each(show_child)
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:?}", self.setup)?;
        self.show(self.root(), 0, f)
    }
}
