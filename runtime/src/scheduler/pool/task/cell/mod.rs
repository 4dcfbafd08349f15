//! The task cell: a future, its state and its result in one allocation.
//!
//! It differs from the usual ones in that a turn in a queue does not own the right to run. Anybody
//! may *claim* a scheduled task, which lets a waiter run it and a canceller drop it. A turn that
//! finds the task claimed is stale and does nothing.
//!
//! Who may touch what:
//!
//! 1. `stage` belongs to whoever set `RUNNING`. After `DONE` it belongs to the handle, or to the
//!    finishing thread if the handle had gone.
//! 2. `home` is written once, under `RUNNING`, before the task first waits. Afterwards it is only read.
//! 3. A task of a `finish` has no handle and is claimed only through its one turn, so its turns
//!    are never stale. Its future is dropped before it is counted as done.
#![allow(unsafe_code)]

mod handle;
mod raw;
mod run;
mod state;
mod suspended;

pub(crate) use handle::{Fault, JoinHandle};
pub(in crate::scheduler) use raw::{Header, RunningTask, TaskRef, scoped};
pub(crate) use suspended::{Suspended, SuspendedLists};
