//! The word that counts who runs and who looks for work, with the flags that they all read.

use crossbeam_utils::CachePadded;

use crate::base::shim::atomic::AtomicU64;
use crate::base::shim::atomic::Ordering::{Relaxed, SeqCst};

const RUNNING: u64 = 1;
/// Those of the running that wait, for a lock or in a crowd.
const STALLED: u64 = 1 << 20;
const SEARCHING: u64 = 1 << 40;
const COUNT: u64 = (1 << 20) - 1;
/// There are never more searchers than slots and one.
const SEARCHERS: u64 = ((1 << 16) - 1) * SEARCHING;
const ATTENTION: u64 = 1 << 56;
/// The threads have been told to exit, so a job that comes now must be abandoned.
const CLOSED: u64 = 1 << 58;
/// A thread waits at the gate.
const GATED: u64 = 1 << 59;
/// The next thread that can is to go there.
const PREEMPTING: u64 = 1 << 60;
/// Some work has had a priority that is not normal.
const RANKED: u64 = 1 << 61;

/// What the monitor will notice by itself, and so what need not wake it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::scheduler) enum Attention {
    /// It sleeps.
    None,
    /// It sleeps while threads are stalled, so any work must wake it.
    Hungry,
    /// It looks often enough for closures.
    Closures,
    /// It looks often enough for futures too.
    Futures,
}

/// A searching thread holds no slot, so a caller from outside can take the slot in its place.
/// More threads than slots run only after a wake-up, a call from outside or a boost.
pub(crate) struct Slots {
    word: CachePadded<AtomicU64>,
    count: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct SlotState {
    word: u64,
    slots: usize,
}

impl SlotState {
    #[inline]
    pub(in crate::scheduler) fn running(self) -> usize {
        (self.word & COUNT) as usize
    }

    #[inline]
    pub(in crate::scheduler) fn stalled(self) -> usize {
        ((self.word / STALLED) & COUNT) as usize
    }

    #[inline]
    pub(crate) fn has_free_slot(self) -> bool {
        self.running() < self.slots
    }

    #[inline]
    pub(in crate::scheduler) fn has_surplus(self) -> bool {
        self.running() > self.slots
    }

    /// Whether new work would lie unseen beside a free slot.
    #[inline]
    pub(in crate::scheduler) fn needs_searcher(self) -> bool {
        self.word & SEARCHERS == 0 && self.has_free_slot()
    }

    /// How many free slots have no searcher.
    pub(in crate::scheduler) fn unclaimed(self) -> usize {
        let searching = ((self.word & SEARCHERS) / SEARCHING) as usize;
        self.slots.saturating_sub(self.running() + searching)
    }

    #[inline]
    pub(in crate::scheduler) fn attention(self) -> Attention {
        match (self.word / ATTENTION) & 3 {
            0 => Attention::None,
            1 => Attention::Hungry,
            2 => Attention::Closures,
            _ => Attention::Futures,
        }
    }

    /// Whether a thread that has ended a task would choose its own newest closure anyway.
    #[inline]
    pub(in crate::scheduler) fn is_calm(self) -> bool {
        !self.has_surplus()
            && self.word & (RANKED | PREEMPTING) == 0
            && self.attention() < Attention::Futures
    }

    #[inline]
    pub(in crate::scheduler) fn is_closed(self) -> bool {
        self.word & CLOSED != 0
    }

    #[inline]
    pub(in crate::scheduler) fn has_gated(self) -> bool {
        self.word & GATED != 0
    }

    #[inline]
    pub(in crate::scheduler) fn is_ranked(self) -> bool {
        self.word & RANKED != 0
    }

    #[inline]
    pub(in crate::scheduler) fn is_preempting(self) -> bool {
        self.word & PREEMPTING != 0
    }
}

impl Slots {
    pub(crate) fn new(count: usize) -> Self {
        Self {
            word: CachePadded::new(AtomicU64::new(0)),
            count,
        }
    }

    #[inline]
    pub(in crate::scheduler) fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub(crate) fn state(&self) -> SlotState {
        SlotState {
            word: self.word.load(SeqCst),
            slots: self.count,
        }
    }

    fn change_if(&self, allowed: impl Fn(SlotState) -> bool, change: impl Fn(u64) -> u64) -> bool {
        let slots = self.count;
        let changed = |word| allowed(SlotState { word, slots }).then(|| change(word));
        self.word.fetch_update(SeqCst, Relaxed, changed).is_ok()
    }

    fn set_flag(&self, flag: u64, is_set: bool) -> bool {
        self.change_if(|it| (it.word & flag != 0) != is_set, |word| word ^ flag)
    }

    /// Takes a slot even if none is free.
    pub(in crate::scheduler) fn start_running(&self) {
        self.word.fetch_add(RUNNING, SeqCst);
    }

    pub(in crate::scheduler) fn stop_running(&self) {
        self.word.fetch_sub(RUNNING, SeqCst);
    }

    pub(in crate::scheduler) fn stop_running_if_surplus(&self) -> bool {
        self.change_if(SlotState::has_surplus, |word| word - RUNNING)
    }

    pub(in crate::scheduler) fn start_searching_if(
        &self,
        allows: impl Fn(SlotState) -> bool,
    ) -> bool {
        self.change_if(allows, |word| word + SEARCHING)
    }

    /// Takes up to `wanted` slots that have no searcher, and says how many. The caller hands on, since
    /// it holds them all for a moment. With exchanges, P callers would each try up to P times.
    pub(in crate::scheduler) fn take_unclaimed(&self, wanted: usize) -> usize {
        let word = self.word.fetch_add(wanted as u64 * RUNNING, SeqCst);
        let slots = self.count;
        let count = SlotState { word, slots }.unclaimed().min(wanted);
        if count < wanted {
            (self.word).fetch_sub((wanted - count) as u64 * RUNNING, SeqCst);
        }
        count
    }

    pub(in crate::scheduler) fn stop_searching(&self) {
        self.word.fetch_sub(SEARCHING, SeqCst);
    }

    pub(in crate::scheduler) fn running_to_searching(&self) {
        self.word.fetch_add(SEARCHING - RUNNING, SeqCst);
    }

    pub(in crate::scheduler) fn running_to_searching_if_surplus(&self) -> bool {
        self.change_if(SlotState::has_surplus, |word| word + SEARCHING - RUNNING)
    }

    pub(in crate::scheduler) fn searching_to_running(&self) -> bool {
        self.change_if(SlotState::has_free_slot, |word| word + RUNNING - SEARCHING)
    }

    pub(in crate::scheduler) fn start_stalling(&self) {
        self.word.fetch_add(STALLED, SeqCst);
    }

    pub(in crate::scheduler) fn stop_stalling(&self) {
        self.word.fetch_sub(STALLED, SeqCst);
    }

    pub(in crate::scheduler) fn release_stalled(&self, count: usize) {
        self.word
            .fetch_sub(count as u64 * (RUNNING + STALLED), SeqCst);
    }

    pub(in crate::scheduler) fn restore_stalled(&self, count: usize) {
        self.word
            .fetch_add(count as u64 * (RUNNING + STALLED), SeqCst);
    }

    fn change_attention(&self, to: Attention, allowed: impl Fn(Attention) -> bool) -> bool {
        let change = |word| word & !(3 * ATTENTION) | (to as u64 * ATTENTION);
        self.change_if(|it| allowed(it.attention()), change)
    }

    /// Says whether it was lower, so that the caller must wake the monitor.
    pub(in crate::scheduler) fn raise_attention(&self, to: Attention) -> bool {
        self.change_attention(to, |now| now < to)
    }

    pub(in crate::scheduler) fn set_attention(&self, to: Attention) {
        self.change_attention(to, |now| now != to);
    }

    pub(in crate::scheduler) fn set_ranked(&self) {
        self.set_flag(RANKED, true);
    }

    pub(in crate::scheduler) fn set_gated(&self, has_gated: bool) {
        self.set_flag(GATED, has_gated);
    }

    pub(in crate::scheduler) fn set_preempting(&self, is_preempting: bool) {
        self.set_flag(PREEMPTING, is_preempting);
    }

    pub(in crate::scheduler) fn take_preemption(&self) -> bool {
        self.set_flag(PREEMPTING, false)
    }

    pub(in crate::scheduler) fn close(&self) {
        self.word.fetch_or(CLOSED, SeqCst);
    }
}
