//! The cell's layout, and the counted pointer that hides the future's type.

use std::mem::{self, ManuallyDrop};
use std::ops::Deref;
use std::pin::Pin;
use std::ptr::NonNull;
use std::sync::Arc;
use std::task::{Poll, RawWaker, RawWakerVTable, Waker};

use super::handle::Fault;
use super::state::State;
use super::suspended::Suspended;
use crate::base::lock::{Lock, new_lock};
use crate::base::shim::UnsafeCell;
use crate::base::shim::atomic::AtomicU32;
use crate::base::shim::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::observe::hooks::Note;
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::current;
use crate::scheduler::pool::task::failure::Onset;
use crate::scheduler::pool::task::group::Group;
use crate::scheduler::pool::task::poller::{Poller, Refusal};
use crate::scheduler::tree::node::{Link, Node};
use crate::scheduler::tree::panic::{Payload, catch, is_given_up};

pub(crate) struct Header {
    pub(super) state: State,
    references: AtomicU32,
    vtable: &'static Vtable,
    /// What a task with a handle runs under. A task of a `finish` runs under its group's node.
    pub(super) node: Node,
    pub(super) group: Option<NonNull<Group>>,
    pub(super) home: UnsafeCell<Option<Home>>,
    pub(super) joiner: Lock<Option<Waker>>,
    pub(super) note: Note,
}

/// What a task needs only once it has waited.
pub(super) struct Home {
    pub(super) list: Arc<Suspended>,
    pub(super) key: usize,
}

/// Each function needs the right to the stage. None but `discard` unwinds.
struct Vtable {
    /// Polls the future, and says whether it has ended.
    poll: unsafe fn(NonNull<Header>, &Waker) -> bool,
    /// Drops the future, and stores that it was cancelled.
    abort: unsafe fn(NonNull<Header>),
    /// Moves the result to an `Option<Result<Output, Fault>>`.
    take: unsafe fn(NonNull<Header>, NonNull<()>),
    /// Drops the result, reporting it if it is a panic.
    discard: unsafe fn(NonNull<Header>),
    free: unsafe fn(NonNull<Header>),
    type_name: fn() -> &'static str,
}

enum Stage<F: Future> {
    Running(F, Poller),
    Ended(Result<F::Output, Fault>),
    Empty,
}

#[repr(C)]
struct Cell<F: Future> {
    header: Header,
    stage: UnsafeCell<Stage<F>>,
}

impl<F: Future> Cell<F> {
    const VTABLE: Vtable = Vtable {
        poll: Self::poll,
        abort: Self::abort,
        take: Self::take,
        discard: Self::discard,
        free: Self::free,
        type_name: std::any::type_name::<F>,
    };

    /// # Safety
    ///
    /// `header` starts a live cell of this type, and the caller has the right to its stage.
    #[inline]
    unsafe fn with_stage<R>(header: NonNull<Header>, access: impl FnOnce(&mut Stage<F>) -> R) -> R {
        // SAFETY: by the caller.
        unsafe {
            header
                .cast::<Self>()
                .as_ref()
                .stage
                .with_mut(|stage| access(&mut *stage))
        }
    }

    unsafe fn poll(header: NonNull<Header>, waker: &Waker) -> bool {
        let poll = |stage: &mut Stage<F>| {
            let Stage::Running(future, poller) = stage else {
                unreachable!("an ended task is never claimed")
            };
            // SAFETY: the future stays in the cell until `end` drops it in place.
            let future = unsafe { Pin::new_unchecked(future) };
            // SAFETY: the cell is alive.
            let Header { note, node, .. } = unsafe { header.as_ref() };
            let refusal = note.clear().then(|| Refusal::of_detector(note)).flatten();
            let poll = || {
                poller.poll(waker, note, refusal.as_deref(), |context| {
                    future.poll(context)
                })
            };
            let result = match catch(poll) {
                Ok(Poll::Pending) => return false,
                Ok(Poll::Ready(output)) if node.is_truncated() => {
                    current::panic_handler().guard(|| drop(output));
                    Err(Fault::Cancelled)
                }
                Ok(Poll::Ready(output)) => Ok(output),
                Err(payload) => Err(Self::fault(header, payload)),
            };
            Self::end(header, stage, result);
            true
        };
        // SAFETY: by the rule on `Vtable`.
        unsafe { Self::with_stage(header, poll) }
    }

    unsafe fn abort(header: NonNull<Header>) {
        // SAFETY: by the rule on `Vtable`.
        unsafe {
            Self::with_stage(header, |stage| {
                Self::end(header, stage, Err(Fault::Cancelled))
            })
        }
    }

    fn end(header: NonNull<Header>, stage: &mut Stage<F>, mut result: Result<F::Output, Fault>) {
        // An assignment completes even if dropping the old value panics.
        if let Err(payload) = catch(|| *stage = Stage::Empty) {
            let earlier = mem::replace(&mut result, Err(Self::fault(header, payload)));
            current::panic_handler().guard(|| Fault::discard(earlier));
        }
        *stage = Stage::Ended(result);
    }

    /// Gives a panic to the task's `finish`, or keeps it for its handle.
    #[cold]
    fn fault(header: NonNull<Header>, payload: Payload) -> Fault {
        // SAFETY: the cell is alive, and so is its group until the task is counted as done.
        if let Some(group) = unsafe { header.as_ref().group.map(|group| group.as_ref()) } {
            group.region().fail(payload);
            return Fault::Cancelled;
        }
        Onset::forget();
        match is_given_up(&payload) {
            true => Fault::Cancelled,
            false => Fault::Panicked(Box::new((payload, current::panic_handler()))),
        }
    }

    unsafe fn take(header: NonNull<Header>, out: NonNull<()>) {
        // SAFETY: by the rule on `Vtable`. The task has ended, so nothing pinned is moved.
        unsafe {
            if let Stage::Ended(result) =
                Self::with_stage(header, |stage| mem::replace(stage, Stage::Empty))
            {
                out.cast().write(Some(result));
            }
        }
    }

    unsafe fn discard(header: NonNull<Header>) {
        let mut result = None::<Result<F::Output, Fault>>;
        // SAFETY: by the rule on `Vtable`, and the type is the one that `take` writes.
        unsafe { Self::take(header, NonNull::from(&mut result).cast()) };
        result.into_iter().for_each(Fault::discard);
    }

    unsafe fn free(header: NonNull<Header>) {
        // SAFETY: the last reference has gone. The future was dropped when the task ended.
        drop(unsafe { Box::from_raw(header.cast::<Self>().as_ptr()) });
    }
}

/// A counted pointer to a cell.
pub(crate) struct TaskRef(NonNull<Header>);

// SAFETY: futures and outputs are `Send`, and the module's rules give each to one thread at a time.
unsafe impl Send for TaskRef {}
// SAFETY: likewise.
unsafe impl Sync for TaskRef {}

/// The type of the task that a thread is polling. It is only for reports, and orders nothing.
#[derive(Default)]
pub(in crate::scheduler) struct RunningTask(std::sync::atomic::AtomicPtr<Vtable>);

impl RunningTask {
    #[inline(always)]
    pub(super) fn set(&self, task: Option<&TaskRef>) {
        let vtable = task.map_or(std::ptr::null(), |task| task.vtable);
        self.0.store(vtable.cast_mut(), Relaxed);
    }

    pub(in crate::scheduler) fn get(&self) -> Option<&'static str> {
        // SAFETY: a vtable is a constant.
        unsafe { self.0.load(Relaxed).as_ref() }.map(|vtable| (vtable.type_name)())
    }
}

/// A task of `group`, as its first turn.
///
/// # Safety
///
/// The task is counted in `group`, and all that `future` borrows outlives the group.
pub(in crate::scheduler) unsafe fn scoped(
    group: &Group,
    future: impl Future<Output = ()> + Send,
    poller: Poller,
) -> TaskRef {
    TaskRef(allocate(
        future,
        poller,
        Link::NONE,
        Some(NonNull::from(group)),
    ))
}

/// A task under the root of `pool`, as its first turn and the reference for its handle.
#[inline]
pub(super) fn detached<F>(pool: &Pool, future: F, poller: Poller) -> (TaskRef, TaskRef)
where
    F: Future<Output: Send + 'static> + Send + 'static,
{
    let header = allocate(future, poller, Link::to(pool.root()), None);
    (TaskRef(header), TaskRef(header))
}

#[inline]
fn allocate<F: Future>(
    future: F,
    poller: Poller,
    parent: Link,
    group: Option<NonNull<Group>>,
) -> NonNull<Header> {
    let has_handle = group.is_none();
    let header = Header {
        state: State::scheduled(has_handle),
        references: AtomicU32::new(1 + u32::from(has_handle)),
        vtable: &Cell::<F>::VTABLE,
        node: Node::task(parent),
        group,
        home: UnsafeCell::new(None),
        joiner: new_lock(None),
        note: Note::default(),
    };
    NonNull::from(Box::leak(Box::new(Cell {
        header,
        stage: UnsafeCell::new(Stage::Running(future, poller)),
    })))
    .cast()
}

static WAKER: RawWakerVTable = RawWakerVTable::new(
    |data| {
        // SAFETY: the data of this vtable is a reference that the waker owns or borrows.
        let task = unsafe { TaskRef::borrow(data) };
        RawWaker::new(TaskRef::clone(&task).into_raw().cast(), &WAKER)
    },
    // SAFETY: likewise.
    |data| ManuallyDrop::into_inner(unsafe { TaskRef::borrow(data) }).wake(),
    // SAFETY: likewise.
    |data| unsafe { TaskRef::borrow(data) }.wake_by_ref(),
    // SAFETY: likewise.
    |data| drop(ManuallyDrop::into_inner(unsafe { TaskRef::borrow(data) })),
);

impl TaskRef {
    pub(super) fn into_waker(self) -> Waker {
        // SAFETY: the waker owns this reference, as the vtable expects.
        unsafe { Waker::new(self.into_raw().cast(), &WAKER) }
    }

    /// The task whose waker this is.
    pub(in crate::scheduler) fn woken_by(waker: &Waker) -> Option<Self> {
        // SAFETY: the data of this vtable is a reference that the waker owns or borrows.
        std::ptr::eq(waker.vtable(), &WAKER)
            .then(|| Self::clone(&*unsafe { Self::borrow(waker.data()) }))
    }

    /// It holds the task's priorities, also for a task of a `finish`.
    pub(in crate::scheduler) fn node(&self) -> &Node {
        &self.node
    }

    /// The name of the future's type.
    pub(super) fn type_name(&self) -> &'static str {
        (self.vtable.type_name)()
    }

    #[inline]
    pub(in crate::scheduler) fn into_raw(self) -> *mut Header {
        ManuallyDrop::new(self).0.as_ptr()
    }

    /// # Safety
    ///
    /// The pointer is null or comes from `into_raw`, and is used once.
    #[inline]
    pub(in crate::scheduler) unsafe fn from_raw(raw: *mut Header) -> Option<Self> {
        NonNull::new(raw).map(Self)
    }

    #[inline]
    unsafe fn borrow(data: *const ()) -> ManuallyDrop<Self> {
        // SAFETY: a waker's data is never null.
        ManuallyDrop::new(Self(unsafe {
            NonNull::new_unchecked(data.cast_mut().cast())
        }))
    }

    /// # Safety
    ///
    /// The caller has claimed the task.
    #[inline]
    pub(super) unsafe fn poll(&self) -> bool {
        // SAFETY: the waker borrows this reference and is not dropped; the claim gives the stage.
        unsafe {
            let waker = ManuallyDrop::new(Waker::new(self.0.as_ptr().cast(), &WAKER));
            (self.vtable.poll)(self.0, &waker)
        }
    }

    /// # Safety
    ///
    /// The caller has claimed the task.
    pub(super) unsafe fn abort(&self) {
        // SAFETY: by the caller.
        unsafe { (self.vtable.abort)(self.0) }
    }

    /// # Safety
    ///
    /// The task is done, the caller has the right to its stage, and `T` is its output.
    #[inline]
    pub(super) unsafe fn take<T>(&self) -> Option<Result<T, Fault>> {
        let mut result = None;
        // SAFETY: by the caller.
        unsafe { (self.vtable.take)(self.0, NonNull::from(&mut result).cast()) };
        result
    }

    /// # Safety
    ///
    /// The task is done, and the caller has the right to its stage.
    pub(super) unsafe fn discard(&self) {
        // SAFETY: by the caller.
        unsafe { (self.vtable.discard)(self.0) }
    }
}

impl Deref for TaskRef {
    type Target = Header;

    #[inline]
    fn deref(&self) -> &Header {
        // SAFETY: this reference keeps the cell alive.
        unsafe { self.0.as_ref() }
    }
}

impl Clone for TaskRef {
    #[inline]
    fn clone(&self) -> Self {
        // Relaxed: the caller's own reference keeps the cell alive. Only leaks can overflow.
        if self.references.fetch_add(1, Relaxed) > u32::MAX / 2 {
            std::process::abort();
        }
        Self(self.0)
    }
}

impl Drop for TaskRef {
    #[inline]
    fn drop(&mut self) {
        // Release pairs with the load of whoever drops the last reference. A fence would do as
        // well, but ThreadSanitizer does not see one.
        if self.references.fetch_sub(1, Release) == 1 {
            self.references.load(Acquire);
            // SAFETY: this was the last reference.
            unsafe { (self.vtable.free)(self.0) }
        }
    }
}
