//! The priority of running code, and lending it to whoever that code waits for.
//!
//! A node may have a priority of its own, which holds for all under it, and a task's node or a
//! thread may have one that is lent. Until a program first uses priorities, nothing looks.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::Waker;

use crate::base::lock::{Lock, new_lock};
use crate::base::on_drop::OnDrop;
use crate::base::parker::Parker;
use crate::base::shim::{MODEL, local, per_run};
use crate::scheduler::policy::Priority;
use crate::scheduler::pool::current;
use crate::scheduler::pool::task::cell::TaskRef;
use crate::scheduler::pool::task::poller::polled_task;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::node::Priorities;

per_run! { static IS_USED: AtomicBool = AtomicBool::new(false); }
per_run! {
    /// How many loans of each level each borrower has, by its address.
    static LOANS: Lock<BTreeMap<(usize, Priority), usize>> = new_lock(BTreeMap::new());
}
local! {
    /// The priority of a thread that is in no runtime, and so under no node.
    static OUTSIDE: Cell<Priority> = Cell::new(Priority::Normal);
}

/// Relaxed: work that has a priority is handed over after the flag is set.
#[inline(always)]
pub(crate) fn is_used() -> bool {
    !MODEL && IS_USED.load(Relaxed)
}

pub(in crate::scheduler) fn outside() -> Priority {
    OUTSIDE.with(Cell::get)
}

fn mark_used() {
    if !is_used() {
        IS_USED.store(true, Relaxed);
    }
}

/// The priority that work inherits which the calling code starts.
pub(crate) fn inherited() -> Priority {
    priorities().own.unwrap_or_default()
}

/// The same, or what is lent to the calling code if that is higher.
pub(crate) fn effective() -> Priority {
    priorities().effective()
}

fn priorities() -> Priorities {
    let of_thread = Priorities {
        own: Some(OUTSIDE.with(Cell::get)),
        lent: Priority::from_number(Parker::current().lent.load(Relaxed)),
    };
    let on_path = current::with_attached(|worker| worker.map(Worker::priorities));
    on_path.unwrap_or_default().under(of_thread)
}

/// Runs `code` at a priority, which the forks, loops, tasks, actors and graphs inherit that start
/// inside.
///
/// Work of a higher level starts first, and no level starves: a worker that has passed one over for
/// 50 ms serves it for 5 ms. What has started is not interrupted. Code that waits for a
/// [`Task`](crate::Task), an actor's answer or a lock lends its priority to that task, that actor or
/// the lock's holder meanwhile. The readers of an `RwLock` get no loan.
///
/// ```
/// use workspan::{Priority, spawn, with_priority};
///
/// let indexing = with_priority(Priority::Low, || spawn(|| "some time"));
/// let reply = with_priority(Priority::High, || spawn(|| "at once"));
/// assert_eq!((reply.wait()?, indexing.wait()?), ("at once", "some time"));
/// # Ok::<(), workspan::TaskError>(())
/// ```
pub fn with_priority<R>(priority: Priority, code: impl FnOnce() -> R) -> R {
    mark_used();
    current::with_attached(|worker| match worker {
        Some(worker) => worker.at_priority(priority, code),
        None => {
            let outer = OUTSIDE.with(|outside| outside.replace(priority));
            let _restore = OnDrop::new(|| OUTSIDE.with(|outside| outside.set(outer)));
            code()
        }
    })
}

/// Like [`with_priority`], for a part of a future. From its first poll to its end, the task that
/// awaits it is woken at this priority. To start a task at one, spawn it inside `with_priority`.
///
/// ```
/// use std::time::Duration;
/// use workspan::{Priority, sleep_async, spawn_async, with_priority_async};
///
/// let heartbeat = with_priority_async(Priority::High, sleep_async(Duration::from_millis(1)));
/// spawn_async(heartbeat).wait()??;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub async fn with_priority_async<F: Future>(priority: Priority, future: F) -> F::Output {
    mark_used();
    let outer = polled_task().map(|task| (task.node().replace_priority(Some(priority)), task));
    let _restore =
        OnDrop::new(|| _ = outer.map(|(outer, task)| task.node().replace_priority(outer)));
    let mut future = pin!(future);
    poll_fn(|context| with_priority(priority, || future.as_mut().poll(context))).await
}

/// Who may be lent a priority.
#[derive(Clone)]
pub(crate) struct Borrower(Kind);

#[derive(Clone)]
enum Kind {
    Task(TaskRef),
    Thread(&'static Parker),
}

impl Borrower {
    pub(in crate::scheduler) fn task(task: TaskRef) -> Self {
        Self(Kind::Task(task))
    }

    pub(crate) fn thread(thread: &'static Parker) -> Self {
        Self(Kind::Thread(thread))
    }

    /// Whom the waker wakes, if that is a task or a blocked thread.
    pub(crate) fn woken_by(waker: &Waker) -> Option<Self> {
        (TaskRef::woken_by(waker).map(Self::task))
            .or_else(|| Parker::woken_by(waker).map(Self::thread))
    }

    fn address(&self) -> usize {
        match &self.0 {
            Kind::Task(task) => std::ptr::from_ref(task.node()).addr(),
            Kind::Thread(thread) => std::ptr::from_ref(*thread).addr(),
        }
    }

    /// Adds or takes away one loan, and says whether the highest has changed.
    fn count_loan(&self, priority: Priority, change: isize) -> bool {
        let (mut loans, address) = (LOANS.lock(), self.address());
        let count = loans
            .remove(&(address, priority))
            .unwrap_or(0)
            .strict_add_signed(change);
        if count > 0 {
            loans.insert((address, priority), count);
        }
        let highest = loans
            .range((address, Priority::Low)..=(address, Priority::High))
            .next_back();
        let highest = highest.map(|((_, priority), _)| *priority);
        highest
            != match &self.0 {
                Kind::Task(task) => task.node().replace_lent_priority(highest),
                Kind::Thread(thread) => Priority::from_number(
                    thread
                        .lent
                        .swap(highest.map_or(0, |it| it as usize), Relaxed),
                ),
            }
    }
}

/// The calling code's priority, lent for as long as this lives.
#[derive(Default)]
pub(crate) struct Loan(Option<Box<(Priority, Vec<Borrower>)>>);

impl Loan {
    /// Lends to those whom `borrowers` names, unless this is a loan of the same priority already.
    #[inline(always)]
    pub(crate) fn renew<I: IntoIterator<Item = Borrower>>(
        &mut self,
        borrowers: impl FnOnce() -> I,
    ) {
        if is_used() {
            let priority = effective();
            if self.0.as_ref().is_none_or(|loan| loan.0 != priority) {
                *self = Self::to(priority, borrowers().into_iter().collect());
            }
        }
    }

    /// A borrower is woken, so that it is queued at its new level and lends that on.
    #[cold]
    fn to(priority: Priority, mut borrowers: Vec<Borrower>) -> Self {
        borrowers.retain(|borrower| match &borrower.0 {
            Kind::Task(task) => {
                let is_me = polled_task().is_some_and(|me| std::ptr::eq(me.node(), task.node()));
                !is_me && task.node().priorities().own.unwrap_or_default() < priority
            }
            Kind::Thread(thread) => priority > Priority::Low && !thread.is(Parker::current()),
        });
        for borrower in &borrowers {
            match (borrower.count_loan(priority, 1), &borrower.0) {
                (false, _) => {}
                (true, Kind::Task(task)) => task.hasten(),
                (true, Kind::Thread(thread)) => thread.unpark(),
            }
        }
        Self(Some(Box::new((priority, borrowers))))
    }

    pub(crate) fn end(&mut self) {
        *self = Self::default();
    }

    /// Whether it is a loan of high priority.
    pub(crate) fn is_urgent(&self) -> bool {
        self.0.as_ref().is_some_and(|loan| loan.0 == Priority::High)
    }
}

impl Drop for Loan {
    #[inline]
    fn drop(&mut self) {
        if let Some((priority, borrowers)) = self.0.as_deref() {
            borrowers
                .iter()
                .for_each(|borrower| _ = borrower.count_loan(*priority, -1));
        }
    }
}
