//! The closures that one thread has spawned on `finish`es, and how they pass to a thief.
//!
//! A closure starts *private*, as a [fork](crate::scheduler::work::forks) does and under the same
//! signal: its bytes lie on a stack that the owner pushes and pops with plain stores, and its group
//! has not counted it. *Sharing* counts every private closure and moves it to a queue under a lock,
//! so no thief ever points into the stack. There thieves take the oldest and the owner the newest. The
//! owner shares when it is asked, before it waits and when the stack is full.
//!
//! Three rules make that sound.
//!
//! 1. A thread pushes a closure only while it runs the body or a task of that very group, and pops
//!    or shares it before that ends. So a private closure's group is alive.
//! 2. After a pop the owner looks at the signal. Unless that is clear it calls `reclaim` before it
//!    touches the stack again, which waits for a thief that is forcing.
//! 3. A thief that forces leaves the signal set, and the owner calls `share` before it clears it.
#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::mem::{MaybeUninit, offset_of};
use std::ptr::{self, NonNull};
use std::sync::Arc;

use crossbeam_utils::CachePadded;
use smallvec::SmallVec;

use crate::base::lock::{Lock, new_lock};
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::base::shim::atomic::{AtomicPtr, AtomicUsize};
use crate::base::shim::{MODEL, UnsafeCell};
use crate::scheduler::pool::task::group::{Account, Group};
use crate::scheduler::pool::task::job::{Call, Closure, call};
use crate::scheduler::tree::node::Node;

/// The stack holds ten siblings at each of a dozen levels, or 64 closures of 256 bytes.
const ENTRIES: usize = if MODEL { 3 } else { 128 };
const BYTES: usize = 16 << 10;
/// A larger closure is boxed, which costs little beside copying it.
pub(super) const LARGEST: usize = BYTES / 8;

/// The most that a thief takes at once.
const BATCH: usize = 128;
/// The queue keeps the room for this many jobs.
const KEPT: usize = 1024;

/// One private closure. Its bytes start where those of the entry below it end.
#[derive(Clone, Copy)]
struct Entry {
    group: *const Group,
    end: *mut u8,
    call: Call,
    share: unsafe fn(*const u8, &Group) -> Closure,
}

#[derive(Default)]
struct Queue {
    jobs: VecDeque<Closure>,
    /// How many entries of the stack a thief has moved here.
    forced: usize,
}

struct Memory {
    /// The first is the floor, which belongs to no group.
    entries: [UnsafeCell<Entry>; ENTRIES],
    bytes: [MaybeUninit<u8>; BYTES],
}

/// The place of an entry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::scheduler) struct Position(*mut UnsafeCell<Entry>);

struct Stack {
    /// The newest entry. Only the owner writes it.
    top: AtomicPtr<UnsafeCell<Entry>>,
    /// Null until the first push, since most threads never need it. The queue's lock orders it.
    memory: AtomicPtr<Memory>,
    /// The floor until then. It leaves no room.
    placeholder: Arc<UnsafeCell<Entry>>,
}

pub(crate) struct Closures {
    stack: CachePadded<Stack>,
    queue: CachePadded<Lock<Queue>>,
    /// The length of the queue, for thieves to poll. The fences of `sleep` order it.
    offered: AtomicUsize,
}

// SAFETY: the closures are `Send`, a `Group` is `Sync`, and the module's rules give each closure to
// one thread.
unsafe impl Send for Closures {}
// SAFETY: likewise.
unsafe impl Sync for Closures {}

/// A closure that has been popped. It is still on the stack.
pub(in crate::scheduler) struct Popped {
    call: Call,
    start: *const u8,
}

impl Popped {
    /// Never unwinds.
    ///
    /// # Safety
    ///
    /// The closure is the owner's by rule 2, nothing has been pushed since, and this is its group.
    #[inline(always)]
    pub(in crate::scheduler) unsafe fn run(self, group: &Group) {
        // SAFETY: by the caller.
        unsafe { (self.call)(self.start, group) }
    }
}

impl Position {
    /// # Safety
    ///
    /// It is not above the top, and the caller is the owner or is forcing.
    #[inline(always)]
    unsafe fn entry(self) -> Entry {
        // SAFETY: by the caller.
        unsafe { (*self.0).with(|entry| *entry) }
    }

    #[inline(always)]
    fn plus(self, steps: isize) -> Self {
        Self(self.0.wrapping_offset(steps))
    }
}

impl Entry {
    fn floor(end: *mut u8) -> UnsafeCell<Self> {
        UnsafeCell::new(Self {
            group: ptr::null(),
            end,
            call: |_, _| unreachable!("the floor is never popped"),
            share: |_, _| unreachable!("the floor is never shared"),
        })
    }
}

impl Stack {
    fn new() -> Self {
        #[allow(
            clippy::arc_with_non_send_sync,
            reason = "a `Box` would not let `top` point to it"
        )]
        let placeholder = Arc::new(Entry::floor(ptr::without_provenance_mut(usize::MAX / 2)));
        Self {
            top: AtomicPtr::new(Arc::as_ptr(&placeholder).cast_mut()),
            memory: AtomicPtr::new(ptr::null_mut()),
            placeholder,
        }
    }

    /// For the owner of a stack without memory, under the queue's lock.
    fn allocate(&self) {
        let memory = Box::into_raw(Box::<Memory>::new_uninit()).cast::<Memory>();
        // SAFETY: the memory is new, and its bytes may stay uninitialised.
        unsafe {
            let bytes = (&raw mut (*memory).bytes).cast();
            (&raw mut (*memory).entries).write(std::array::from_fn(|_| Entry::floor(bytes)));
        }
        self.memory.store(memory, Relaxed);
        self.top.store(self.floor().0, Relaxed);
    }

    /// For the owner.
    #[inline(always)]
    fn top(&self) -> Position {
        Position(self.top.load(Relaxed))
    }

    #[inline(always)]
    fn floor(&self) -> Position {
        match self.memory.load(Relaxed).is_null() {
            true => Position(Arc::as_ptr(&self.placeholder).cast_mut()),
            false => Position(self.inside(offset_of!(Memory, entries)).cast()),
        }
    }

    #[inline(always)]
    fn inside(&self, offset: usize) -> *mut u8 {
        self.memory.load(Relaxed).cast::<u8>().wrapping_add(offset)
    }

    /// The number of entries from the floor up to `top`.
    #[inline(always)]
    fn height(&self, top: Position) -> usize {
        (top.0.addr() - self.floor().0.addr()) / size_of::<UnsafeCell<Entry>>()
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        if let Some(memory) = NonNull::new(self.memory.load(Relaxed)) {
            // SAFETY: `allocate` leaked this box and filled it. No `finish` is open, so it holds no
            // closure.
            drop(unsafe { Box::from_raw(memory.as_ptr()) });
        }
    }
}

/// What the owner calls.
impl Closures {
    pub(crate) fn new() -> Self {
        Self {
            stack: CachePadded::new(Stack::new()),
            queue: CachePadded::new(new_lock(Queue::default())),
            offered: AtomicUsize::new(0),
        }
    }

    /// Whether there is room for an `F`. After `share` and `allocate` there is for any up to [`LARGEST`] bytes.
    ///
    /// # Safety
    ///
    /// The caller is the owner.
    #[inline(always)]
    pub(in crate::scheduler) unsafe fn has_room<F>(&self) -> bool {
        let (stack, top) = (&self.stack, self.stack.top());
        let first = Position(stack.inside(offset_of!(Memory, entries)).cast());
        let end = stack.inside(offset_of!(Memory, bytes) + BYTES);
        // SAFETY: by the caller.
        top != first.plus(ENTRIES as isize - 1)
            && unsafe { top.entry() }.end.addr() + size_of::<F>() <= end.addr()
    }

    /// Gives the stack its memory, unless it has that.
    ///
    /// # Safety
    ///
    /// The caller is the owner.
    pub(in crate::scheduler) unsafe fn allocate(&self) {
        if self.stack.memory.load(Relaxed).is_null() {
            let _queue = self.queue.lock();
            self.stack.allocate();
        }
    }

    /// Pushes a private closure. The owner must then look at the signal.
    ///
    /// # Safety
    ///
    /// The caller is the owner, keeps rule 1, and has seen that there is room. `S` is the type of
    /// the group's scope, and all that `code` borrows outlives the group.
    #[inline(always)]
    pub(in crate::scheduler) unsafe fn push<'s, S: 's, F: FnOnce(&'s S) + Send>(
        &self,
        group: &Group,
        code: impl FnOnce() -> F,
    ) {
        let top = self.stack.top();
        // SAFETY: there is room, and no thief reads above the top.
        unsafe {
            let start = top.entry().end;
            start.cast::<F>().write_unaligned(code());
            (*top.plus(1).0).with_mut(|entry| {
                *entry = Entry {
                    group,
                    end: start.add(size_of::<F>().next_multiple_of(size_of::<usize>())),
                    call: call::<S, F>,
                    share: |code, group| Closure::new(group, code.cast::<F>().read_unaligned()),
                }
            });
        }
        // Release pairs with the load in `share_locked`.
        self.stack.top.store(top.plus(1).0, Release);
    }

    /// The newest private closure, if it is one of `group`. All others of it lie directly below.
    ///
    /// # Safety
    ///
    /// The caller is the owner.
    #[inline(always)]
    pub(in crate::scheduler) unsafe fn newest_of(&self, group: &Group) -> Option<Position> {
        let top = self.stack.top();
        // SAFETY: by the caller.
        ptr::eq(unsafe { top.entry() }.group, group).then_some(top)
    }

    /// Pops the newest private closure, under rule 2.
    ///
    /// # Safety
    ///
    /// The caller is the owner, and has just had `top` from `newest_of`.
    #[inline(always)]
    pub(in crate::scheduler) unsafe fn pop_private(&self, top: Position) -> Popped {
        // SAFETY: by the caller.
        let (newest, below) = unsafe { (top.entry(), top.plus(-1).entry()) };
        // Release: a thief that reads this store goes on to read the entries below.
        self.stack.top.store(top.plus(-1).0, Release);
        Popped {
            call: newest.call,
            start: below.end,
        }
    }

    /// Shares what lies below a popped closure, and says whether that one is still the owner's.
    ///
    /// # Safety
    ///
    /// The caller is the owner.
    pub(in crate::scheduler) unsafe fn reclaim(&self, account: &Account) -> bool {
        let mut queue = self.queue.lock();
        let is_mine = queue.forced <= self.stack.height(self.stack.top());
        self.share_locked(&mut queue, Some(account));
        queue.forced = 0;
        self.stack.top.store(self.stack.floor().0, Relaxed);
        is_mine
    }

    /// Empties the stack into the queue, and says whether it held anything.
    ///
    /// # Safety
    ///
    /// The caller is the owner.
    #[inline]
    pub(in crate::scheduler) unsafe fn share(&self, account: &Account) -> bool {
        // SAFETY: by the caller.
        self.stack.top() != self.stack.floor() && unsafe { self.reclaim(account) }
    }

    /// Queues a closure that its group has counted. One of an outer `finish` goes to the thieves' end,
    /// or it would bury those for which this thread is about to wait.
    pub(in crate::scheduler) fn push_shared(&self, job: Closure) {
        self.change(|jobs| match jobs.back() {
            Some(newest) if newest.node().depth() > job.node().depth() => jobs.push_front(job),
            _ => jobs.push_back(job),
        });
    }

    /// Takes the newest shared closure, if it is wanted.
    #[inline(always)]
    pub(in crate::scheduler) fn pop_shared(
        &self,
        is_wanted: impl FnOnce(&Closure) -> bool,
    ) -> Option<Closure> {
        let pop = |jobs: &mut VecDeque<Closure>| jobs.pop_back_if(|job| is_wanted(job));
        self.has_offer().then(|| self.change(pop))?
    }

    /// The caller is the owner, with its account, or has passed the heavy barrier.
    fn share_locked(&self, queue: &mut Queue, account: Option<&Account>) {
        // Acquire pairs with the stores in `push` and `pop_private`.
        let top = self.stack.height(Position(self.stack.top.load(Acquire)));
        let (at, mut count) = (|index| self.stack.floor().plus(index as isize), 0);
        for index in queue.forced + 1..=top {
            // SAFETY: by rule 2 these closures stay in place, and by rule 1 their groups are alive.
            // Each is moved once, since `forced` then lies above it.
            unsafe {
                let (entry, start) = (at(index).entry(), at(index - 1).entry().end);
                let group = &*entry.group;
                queue.jobs.push_back((entry.share)(start, group));
                count += 1;
                if index == top || !ptr::eq(at(index + 1).entry().group, group) {
                    match (account, std::mem::take(&mut count)) {
                        (Some(account), count) => account.count_shared(group, count),
                        (None, count) => group.count_shared(count),
                    }
                }
            }
        }
        queue.forced = queue.forced.max(top);
        self.offered.store(queue.jobs.len(), Relaxed);
    }

    #[inline(always)]
    fn change<R>(&self, change: impl FnOnce(&mut VecDeque<Closure>) -> R) -> R {
        let jobs = &mut self.queue.lock().jobs;
        let result = change(jobs);
        if jobs.capacity() > KEPT && jobs.len() < jobs.capacity() / 8 {
            jobs.shrink_to(KEPT.max(2 * jobs.len()));
        }
        self.offered.store(jobs.len(), Relaxed);
        result
    }
}

/// What thieves call.
impl Closures {
    #[inline]
    pub(in crate::scheduler) fn has_offer(&self) -> bool {
        self.offered.load(Relaxed) != 0
    }

    /// Shares the private closures without the owner's help.
    ///
    /// # Safety
    ///
    /// The caller has set the owner's signal and passed the heavy barrier, and keeps rule 3.
    pub(in crate::scheduler) unsafe fn force(&self) {
        self.share_locked(&mut self.queue.lock(), None);
    }

    /// Takes the oldest shared closure, provided that it runs under `within` if that is given.
    ///
    /// It moves up to half of the rest to `batch` if that is given, but only siblings: another
    /// `finish` would have to wait until this closure has ended.
    #[inline(never)]
    pub(in crate::scheduler) fn steal(
        &self,
        within: Option<&Node>,
        batch: Option<&Self>,
    ) -> Option<Closure> {
        if !self.has_offer() {
            return None;
        }
        let mut more = SmallVec::<[Closure; BATCH]>::new();
        let oldest = self.change(|jobs| {
            let oldest = jobs.pop_front_if(|job| within.is_none_or(|node| job.is_under(node)))?;
            let most = batch.map_or(0, |_| BATCH.min(jobs.len() / 2));
            let siblings = jobs.iter().take(most);
            let count = siblings.take_while(|job| job.group == oldest.group).count();
            more.extend(jobs.drain(..count));
            Some(oldest)
        });
        if let Some(batch) = batch.filter(|_| !more.is_empty()) {
            batch.change(|jobs| jobs.extend(more.drain(..)));
        }
        oldest
    }
}
