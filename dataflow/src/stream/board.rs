//! What the nodes of a run share: how to wake each other, and who is still needed.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::task::Waker;

use workspan::__shim::atomic::{AtomicBool, fence};
use workspan::sync::Mutex;

pub(super) struct Board {
    wakers: Box<[OnceLock<Waker>]>,
    /// A wake-up follows a change.
    is_needed: Box<[AtomicBool]>,
    demand: Mutex<Demand>,
    pub(super) buffer_bytes: usize,
}

/// A node is needed while its tokens can reach a sink, or a node that has ended and still wants
/// them. Following the paths, and not only the readers, lets a loop notice too.
struct Demand {
    /// For each node and input: its writer, unless the node has no more use for it.
    writers: Vec<Vec<Option<usize>>>,
    /// The [`last_nodes`], and those that keep a rest or have ended.
    is_root: Vec<bool>,
    /// The roots before any node has ended.
    first_roots: Vec<bool>,
}

impl Demand {
    fn reach(&self, is_root: &[bool]) -> Vec<bool> {
        let mut is_reached = vec![false; is_root.len()];
        for root in (0..is_root.len()).filter(|&node| is_root[node]) {
            mark(&self.writers, root, &mut is_reached);
        }
        is_reached
    }
}

/// Marks all that `links` lead to from `start`, and says whether that had no mark before.
fn mark(links: &[Vec<Option<usize>>], start: usize, is_marked: &mut [bool]) -> bool {
    if is_marked[start] {
        return false;
    }
    let mut open = vec![start];
    while let Some(node) = open.pop() {
        if !std::mem::replace(&mut is_marked[node], true) {
            open.extend(links[node].iter().flatten());
        }
    }
    true
}

/// For each node, whether it is a sink or on a loop that no token leaves.
fn last_nodes(writers: &[Vec<Option<usize>>]) -> Vec<bool> {
    let mut readers = vec![Vec::new(); writers.len()];
    for (reader, own) in writers.iter().enumerate() {
        own.iter()
            .flatten()
            .for_each(|&writer| readers[writer].push(Some(reader)));
    }
    // No search upstream finds the start of a later one. So a start that is still new when they
    // are repeated backwards has only its own loop downstream.
    let [mut once, mut twice, mut is_last] = [(); 3].map(|()| vec![false; writers.len()]);
    let starts = Vec::from_iter((0..writers.len()).filter(|&node| mark(writers, node, &mut once)));
    for start in starts.into_iter().rev() {
        if mark(writers, start, &mut twice) {
            mark(&readers, start, &mut is_last);
        }
    }
    is_last
}

impl Board {
    /// Takes the writer of each input of each node, and whether each node keeps a rest.
    pub(super) fn new(
        writers: Vec<Vec<Option<usize>>>,
        keeps_rest: &[bool],
        buffer_bytes: usize,
    ) -> Self {
        let mut is_root = last_nodes(&writers);
        (is_root.iter_mut().zip(keeps_rest)).for_each(|(is_root, keeps)| *is_root |= keeps);
        Self {
            wakers: is_root.iter().map(|_| OnceLock::new()).collect(),
            is_needed: is_root.iter().map(|_| AtomicBool::new(true)).collect(),
            demand: Mutex::new(Demand {
                writers,
                first_roots: is_root.clone(),
                is_root,
            }),
            buffer_bytes,
        }
    }

    /// A node that has not left its waker yet will see the change on its first poll, since both
    /// sides pass a fence.
    pub(super) fn wake(&self, nodes: impl IntoIterator<Item = usize>) {
        fence(SeqCst);
        nodes
            .into_iter()
            .filter_map(|node| self.wakers[node].get())
            .for_each(Waker::wake_by_ref);
    }

    /// A node's waker must stay the same for the whole run.
    pub(super) fn register(&self, node: usize, waker: &Waker) {
        if self.wakers[node].get().is_none() {
            self.wakers[node].get_or_init(|| waker.clone());
            fence(SeqCst);
        }
    }

    pub(super) fn is_needed(&self, node: usize) -> bool {
        self.is_needed[node].load(Relaxed)
    }

    /// After the run: the nodes whose every token was wanted. How far the others have got depends
    /// on timing, so what they leave must not decide the outcome.
    pub(super) fn needed_to_the_end(&self) -> Vec<bool> {
        let demand = self.demand.lock();
        demand.reach(&demand.first_roots)
    }

    pub(super) fn note_end(&self, node: usize) {
        self.demand.lock().is_root[node] = true;
    }

    /// Notes that a node which has ended has no more use for an input.
    pub(super) fn give_up(&self, node: usize, input: usize) {
        let mut demand = self.demand.lock();
        // The paths through a writer that is a root or already unneeded do not change.
        let Some(_) = demand.writers[node][input]
            .take()
            .filter(|&writer| !demand.is_root[writer] && self.is_needed(writer))
        else {
            return;
        };
        let is_reached = demand.reach(&demand.is_root);
        drop(demand);
        let is_newly_unneeded =
            |&node: &usize| !is_reached[node] && self.is_needed[node].swap(false, Relaxed);
        self.wake(Vec::from_iter(
            (0..is_reached.len()).filter(is_newly_unneeded),
        ));
    }
}
