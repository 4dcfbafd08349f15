//! Running a graph on the scheduler.
//!
//! Each task has a count of the predecessors that have not ended, and whoever brings a count to
//! zero owns that task. It goes straight on with the most urgent task that it owns and spawns the
//! others, so a chain costs no spawn and no stack.

use std::convert::Infallible;
use std::panic::Location;

use workspan::__shim::atomic::{AtomicU32, Ordering};
use workspan::profile::{Stamp, is_measuring};
use workspan::sync::Mutex;
use workspan::{TryScope, try_finish};

use super::{RunError, TaskGraph, TaskId};
use crate::Cause;

impl TaskGraph {
    /// Calls `body` once for every task, each after all its predecessors have returned, and waits
    /// for them all. A task sees everything that its predecessors wrote.
    ///
    /// The tasks run on the calling task's runtime, or else on the global one. For a separate
    /// closure for each task, see [`Jobs`](super::Jobs).
    ///
    /// # Panics
    ///
    /// If `body` panics. No further task starts, and the panic reaches the caller once the running
    /// tasks have ended.
    ///
    /// ```
    /// use std::sync::OnceLock;
    /// use workspan_dataflow::tasks::shapes;
    ///
    /// // Count the paths across a grid.
    /// let graph = shapes::wavefront(4, 4);
    /// let paths = vec![OnceLock::new(); graph.task_count()];
    /// graph.run(|task| {
    ///     let inputs = graph.predecessors(task).iter();
    ///     let sum: u32 = inputs.map(|input| paths[input.index()].get().unwrap()).sum();
    ///     paths[task.index()].set(sum.max(1)).unwrap();
    /// });
    /// assert_eq!(paths[15].get(), Some(&20));
    /// ```
    #[track_caller]
    pub fn run(&self, body: impl Fn(TaskId) + Sync) {
        let Ok(()) = self.execute(|task| {
            body(task);
            Ok::<(), Infallible>(())
        });
    }

    /// Runs the graph as [`run`](Self::run) does, with tasks that may fail.
    ///
    /// # Errors
    ///
    /// The first error of any task, with that task's name. No further task starts after it, and
    /// a later panic goes to the runtime's panic handler.
    ///
    /// ```
    /// let graph = workspan_dataflow::tasks::shapes::chain(5);
    /// let outcome = graph.try_run(|task| if task.index() < 3 { Ok(()) } else { Err("disk full") });
    /// assert_eq!(outcome.unwrap_err().to_string(), r#"task "3" failed: disk full"#);
    /// ```
    #[track_caller]
    pub fn try_run<E: Into<Cause>>(
        &self,
        body: impl Fn(TaskId) -> Result<(), E> + Sync,
    ) -> Result<(), RunError> {
        self.execute(|task| {
            body(task).map_err(|cause| RunError::new(task, self.name(task), cause.into()))
        })
    }

    #[track_caller]
    fn execute<E: Send>(&self, body: impl Fn(TaskId) -> Result<(), E> + Sync) -> Result<(), E> {
        match is_measuring() {
            false => self.schedule(body),
            true => self.schedule_measured(&body, Location::caller()),
        }
    }

    /// Each task leaves its stamp with its successors before they are released.
    #[cold]
    fn schedule_measured<E: Send>(
        &self,
        body: &(dyn Fn(TaskId) -> Result<(), E> + Sync),
        place: &'static Location<'static>,
    ) -> Result<(), E> {
        let starts = Vec::from_iter(self.task_ids().map(|_| Mutex::new(Stamp::default())));
        self.schedule(|task| {
            let mut stamp = std::mem::take(&mut *starts[task.index()].lock());
            let outcome = stamp.advance(self.name(task), place, || body(task));
            let pass_on = |to: &TaskId, stamp| starts[to.index()].lock().merge(stamp);
            match self.successors(task).split_last() {
                Some((last, others)) if outcome.is_ok() => {
                    others
                        .iter()
                        .for_each(|other| pass_on(other, stamp.clone()));
                    pass_on(last, stamp);
                }
                _ => stamp.follow(),
            }
            outcome
        })
    }

    fn schedule<E: Send>(&self, body: impl Fn(TaskId) -> Result<(), E> + Sync) -> Result<(), E> {
        let run = Run {
            graph: self,
            body,
            waits_for: self.predecessors.degrees().map(AtomicU32::new).collect(),
        };
        let Some((&first, others)) = self.roots.split_first() else {
            return Ok(());
        };
        try_finish(|scope| {
            others.iter().for_each(|&root| run.spawn(scope, root));
            run.go_on_from(scope, first)
        })
    }
}

struct Run<'g, F> {
    graph: &'g TaskGraph,
    body: F,
    waits_for: Vec<AtomicU32>,
}

impl<E: Send, F: Fn(TaskId) -> Result<(), E> + Sync> Run<'_, F> {
    /// The closure is two words, which the runtime holds without an allocation.
    fn spawn<'s>(&'s self, scope: &'s TryScope<'s, '_, E>, task: TaskId) {
        scope.spawn(move |scope| self.go_on_from(scope, task));
    }

    fn go_on_from<'s>(&'s self, scope: &'s TryScope<'s, '_, E>, first: TaskId) -> Result<(), E> {
        let mut next = Some(first);
        // Only this graph's own failure stops it. Stopping for a cancelled outer scope would pass
        // half a run for a whole one.
        while let Some(task) = next
            && !scope.is_cancelled()
        {
            (self.body)(task)?;

            // Successors come most urgent first, and thieves take the oldest spawn.
            let successors = self.graph.successors(task).iter().copied();
            let mut ready = successors.filter(|&successor| self.release(successor));
            next = ready.next();
            ready.for_each(|other| self.spawn(scope, other));
        }
        Ok(())
    }

    /// Counts one predecessor of `task` as ended, and tells whether it was the last.
    fn release(&self, task: TaskId) -> bool {
        let count = &self.waits_for[task.index()];
        // Each decrement releases a predecessor's writes. The last predecessor acquires them, by
        // its decrement or by the load, which saves it the decrement.
        count.load(Ordering::Acquire) == 1 || count.fetch_sub(1, Ordering::AcqRel) == 1
    }
}
