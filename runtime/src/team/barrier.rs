//! A barrier that also checks that all who arrive have come the same way.
//!
//! Members meet in a tree. The last to arrive at a node goes on to its parent, and on its way back
//! releases the others. So a barrier takes O(log P) steps, and sleepers wake as a tree too.
//!
//! An arrival adds one to the low half of a node's counter, and a hash of the member's path to the
//! high half. Each member knows what the counter will be when all have arrived with its own hash, so
//! at the root the last arrival itself releases the others. Two counters take turns: one cannot move
//! on before everybody has left it, since that takes a meeting at the other.

use crossbeam_utils::CachePadded;

use crate::WaitError;
use crate::base::shim::MODEL;
use crate::base::shim::atomic::Ordering::SeqCst;
use crate::base::shim::atomic::{AtomicBool, AtomicU64};
use crate::observe::trace::Mark;
use crate::wait::{Signal, Site, What};

/// How many meet at a node.
const FAN_IN: usize = if MODEL { 2 } else { 4 };

struct Node {
    size: u64,
    parent: Option<usize>,
    counters: CachePadded<[AtomicU64; 2]>,
    /// How many barriers have been passed. The root does not count them.
    passed: AtomicU64,
    signal: Signal,
}

pub(super) struct Barrier {
    /// Level by level, from the leaves.
    nodes: Box<[Node]>,
    /// Whether two who came different ways have met.
    is_broken: AtomicBool,
    arrivals: [Mark; 2],
}

/// One member's view.
#[derive(Clone, Copy)]
pub(super) struct Place {
    leaf: usize,
    /// The node at which its last arrival has ended.
    stop: usize,
    passed: u64,
    /// What it has added to each of the two counters.
    sums: [u64; 2],
}

impl Place {
    pub(super) fn of(member: usize) -> Self {
        Self {
            leaf: member / FAN_IN,
            stop: 0,
            passed: 0,
            sums: [0; 2],
        }
    }

    #[inline]
    fn turn(&self) -> usize {
        (self.passed % 2) as usize
    }
}

fn step(path: u64) -> u64 {
    path & !u64::from(u32::MAX) | 1
}

impl Node {
    /// Whether all have arrived if the counter is `word`, and whether those who have came by `path`.
    #[inline]
    fn tally(&self, place: &Place, word: u64, path: u64) -> (bool, bool) {
        let added = word.wrapping_sub(place.sums[place.turn()].wrapping_mul(self.size));
        let count = added & u64::from(u32::MAX);
        (count == self.size, added == count.wrapping_mul(step(path)))
    }

    #[inline]
    fn look(&self, place: &Place, path: u64) -> (bool, bool) {
        self.tally(place, self.counters[place.turn()].load(SeqCst), path)
    }
}

impl Barrier {
    /// If each member has a worker, they poll for longer than it takes to wake the whole tree.
    /// Otherwise those who were woken first would be asleep again at every barrier.
    pub(super) fn new(size: usize, workers: usize) -> Self {
        let inner_levels = (size - 1).max(1).ilog(FAN_IN);
        let patience = if size <= workers {
            1 + 4 * inner_levels
        } else {
            1
        };
        let (mut nodes, mut below) = (Vec::new(), size);
        while nodes.is_empty() || below > 1 {
            let count = below.div_ceil(FAN_IN);
            let next_level = nodes.len() + count;
            nodes.reserve_exact(count);
            nodes.extend((0..count).map(|index| Node {
                size: FAN_IN.min(below - index * FAN_IN) as u64,
                parent: (count > 1).then_some(next_level + index / FAN_IN),
                counters: CachePadded::new([AtomicU64::new(0), AtomicU64::new(0)]),
                passed: AtomicU64::new(0),
                signal: Signal::with_patience(patience),
            }));
            below = count;
        }
        Self {
            nodes: nodes.into(),
            is_broken: AtomicBool::new(false),
            arrivals: [Mark::new(), Mark::new()],
        }
    }

    /// Arrives without waiting, and says whether all who were met agree.
    #[inline]
    pub(super) fn arrive(&self, place: &mut Place, path: u64) -> bool {
        self.arrivals[place.turn()].reach();
        place.stop = place.leaf;
        loop {
            let node = &self.nodes[place.stop];
            let before = node.counters[place.turn()].fetch_add(step(path), SeqCst);
            let (is_last, agree) = node.tally(place, before.wrapping_add(step(path)), path);
            match node.parent {
                _ if !agree => self.mark_broken(),
                Some(parent) if is_last => {
                    place.stop = parent;
                    continue;
                }
                None if is_last => node.signal.notify_all(),
                _ => {}
            }
            return agree;
        }
    }

    #[cold]
    fn mark_broken(&self) {
        self.is_broken.store(true, SeqCst);
        self.nodes.iter().for_each(|node| node.signal.notify_all());
    }

    /// Waits for the others after an arrival, and says whether all agree.
    #[inline]
    #[track_caller]
    pub(super) fn wait(&self, place: &mut Place, path: u64) -> Result<bool, WaitError> {
        let node = &self.nodes[place.stop];
        let has_passed = || match node.parent {
            Some(_) => node.passed.load(SeqCst) > place.passed,
            None => node.look(place, path) == (true, true),
        };
        let agree = node.signal.wait(Site::here(What::TEAM), || {
            (has_passed().then_some(true)).or_else(|| self.is_broken.load(SeqCst).then_some(false))
        })?;
        self.arrivals[place.turn()].follow();
        let sum = &mut place.sums[place.turn()];
        (*sum, place.passed) = (sum.wrapping_add(step(path)), place.passed + 1);
        if agree && place.stop != place.leaf {
            self.release(place.leaf, place);
        }
        Ok(agree)
    }

    /// Releases the nodes from `index` up at which the member was last, the highest first.
    fn release(&self, index: usize, place: &Place) {
        let node = &self.nodes[index];
        if let Some(parent) = node.parent.filter(|&parent| parent != place.stop) {
            self.release(parent, place);
        }
        node.passed.store(place.passed, SeqCst);
        node.signal.notify_all();
    }

    /// Whether all who are at the next barrier have come by `path`.
    pub(super) fn others_agree(&self, place: &Place, path: u64) -> bool {
        self.nodes.iter().all(|node| node.look(place, path).1)
    }
}
