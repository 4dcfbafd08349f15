//! A select over a set of operations that is known only at run time.
#![allow(unsafe_code)]

use std::fmt;
use std::panic::Location;
use std::ptr::NonNull;
use std::time::{Duration, Instant};

use super::arms::{GetArm, Permit, RecvArm, SendArm, TypedArm, WaitArm};
use super::engine::{Arm, Arms, Limit, Selection, Verdict};
use super::ready::{Readiness, Watched};
use crate::base::shim;
use crate::channel::{
    ReadyTimeoutError, Receiver, RecvError, SelectTimeoutError, SendError, Sender, TryReadyError,
    TrySelectError,
};
use crate::wait::deadline_in;
use crate::{IVar, Task, WaitError};

/// What an operation acts on. A channel is named by its address.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Target {
    Receiver(usize),
    Sender(usize),
    /// An IVar or a task, of which nothing is taken.
    Event,
}

/// An arm whose type is hidden.
trait Operation: Watched + Send {
    fn target(&self) -> Target;

    /// Gives back what a committed arm holds.
    fn abandon(&mut self);
}

impl<T: Send> Operation for RecvArm<'_, T> {
    fn target(&self) -> Target {
        Target::Receiver(self.receiver.address())
    }

    fn abandon(&mut self) {
        let has_lost_message = self.conclude(None).is_ok();
        assert!(
            !has_lost_message || std::thread::panicking(),
            "a selected receive was dropped with its message; complete it with `SelectedOperation::recv`"
        );
    }
}

impl<T: Send> Operation for SendArm<'_, T> {
    fn target(&self) -> Target {
        Target::Sender(self.sender.address())
    }

    fn abandon(&mut self) {
        drop(self.conclude(None));
    }
}

impl<T: Send + Sync> Operation for GetArm<'_, T> {
    fn target(&self) -> Target {
        Target::Event
    }

    fn abandon(&mut self) {}
}

impl<T> Operation for WaitArm<'_, T> {
    fn target(&self) -> Target {
        Target::Event
    }

    fn abandon(&mut self) {}
}

#[derive(Default)]
struct Operations<'a>(Vec<Box<dyn Operation + 'a>>);

impl Operations<'_> {
    fn readiness(&mut self) -> Vec<Readiness<'_>> {
        self.0
            .iter_mut()
            .map(|it| Readiness::of(&mut **it))
            .collect()
    }
}

impl Arms for Operations<'_> {
    fn arm(&mut self, index: usize) -> &mut dyn Arm {
        &mut *self.0[index]
    }
}

/// Waits for the first of a set of operations that is known only at run time. For a fixed set,
/// [`select!`](crate::select) is shorter.
///
/// Add the operations, select one, and complete it. The set can be used again and again. If the
/// wait fails, as by cancellation, an operation picked at random is selected and gives the error.
///
/// ```
/// use workspan::channel::{Select, unbounded};
///
/// let channels: Vec<_> = (0..10).map(|_| unbounded()).collect();
/// channels[7].0.send("seven")?;
///
/// let mut select = Select::new();
/// for (_, receiver) in &channels {
///     select.recv(receiver);
/// }
/// let operation = select.select();
/// let index = operation.index();
/// assert_eq!((index, operation.recv(&channels[index].1)?), (7, "seven"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Default)]
pub struct Select<'a> {
    operations: Operations<'a>,
    /// The operations that have not been removed.
    order: Vec<usize>,
    is_biased: bool,
}

impl<'a> Select<'a> {
    /// An empty set, in which each ready operation has the same chance.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty set, in which the ready operation with the lowest index is selected.
    pub fn new_biased() -> Self {
        Self {
            is_biased: true,
            ..Self::default()
        }
    }

    fn add(&mut self, operation: impl Operation + 'a) -> usize {
        let index = self.operations.0.len();
        self.operations.0.push(Box::new(operation));
        self.order.push(index);
        index
    }

    /// Adds a receive, and gives its index.
    pub fn recv<T: Send>(&mut self, receiver: &'a Receiver<T>) -> usize {
        self.add(receiver.__recv_arm())
    }

    /// Adds a send, and gives its index.
    pub fn send<T: Send>(&mut self, sender: &'a Sender<T>) -> usize {
        self.add(sender.__send_arm())
    }

    /// Adds a wait for an IVar, and gives its index. Once it is selected, read the IVar itself.
    pub fn get<T: Send + Sync>(&mut self, cell: &'a IVar<T>) -> usize {
        self.add(cell.__get_arm())
    }

    /// Adds a wait for a task, and gives its index. Once it is selected, drop the set and take the
    /// result from the task itself.
    pub fn wait<T>(&mut self, task: &'a mut Task<T>) -> usize {
        self.add(task.__wait_arm())
    }

    /// Takes an operation out of the set. The others keep their indices.
    ///
    /// # Panics
    ///
    /// If there is no such operation.
    #[track_caller]
    pub fn remove(&mut self, index: usize) {
        let position = self.order.iter().position(|&other| other == index);
        let Some(position) = position else {
            panic!("the select has no operation with index {index}")
        };
        self.order.remove(position);
    }

    /// Blocks until an operation is ready.
    ///
    /// # Panics
    ///
    /// If the set is empty.
    #[track_caller]
    pub fn select(&mut self) -> SelectedOperation<'_> {
        let verdict = self.selection(Limit::Never).block();
        self.conclude(verdict).expect(EMPTY)
    }

    /// The async form of [`select`](Self::select).
    #[track_caller]
    pub fn select_async(&mut self) -> impl Future<Output = SelectedOperation<'_>> {
        let at = Location::caller();
        async move {
            let verdict = self.selection(Limit::Never).suspend(at).await;
            self.conclude(verdict).expect(EMPTY)
        }
    }

    /// Selects an operation that is ready now.
    ///
    /// # Errors
    ///
    /// If there is none.
    #[track_caller]
    pub fn try_select(&mut self) -> Result<SelectedOperation<'_>, TrySelectError> {
        let verdict = self.selection(Limit::Now).block();
        self.conclude(verdict).ok_or(TrySelectError)
    }

    /// Blocks until an operation is ready, for at most `timeout`.
    ///
    /// # Errors
    ///
    /// If the time runs out.
    #[track_caller]
    pub fn select_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<SelectedOperation<'_>, SelectTimeoutError> {
        let verdict = self.selection(Limit::Until(deadline_in(timeout))).block();
        self.conclude(verdict).ok_or(SelectTimeoutError)
    }

    /// Blocks until an operation is ready, until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// If the time runs out.
    #[track_caller]
    pub fn select_deadline(
        &mut self,
        deadline: Instant,
    ) -> Result<SelectedOperation<'_>, SelectTimeoutError> {
        self.select_timeout(deadline.saturating_duration_since(shim::now()))
    }

    /// The async form of [`select_timeout`](Self::select_timeout).
    #[track_caller]
    pub fn select_timeout_async(
        &mut self,
        timeout: Duration,
    ) -> impl Future<Output = Result<SelectedOperation<'_>, SelectTimeoutError>> {
        let at = Location::caller();
        async move {
            let verdict = self
                .selection(Limit::Until(deadline_in(timeout)))
                .suspend(at)
                .await;
            self.conclude(verdict).ok_or(SelectTimeoutError)
        }
    }

    fn selection(&mut self, limit: Limit) -> Selection<'_, Operations<'a>> {
        Selection::new(&mut self.operations, &mut self.order, self.is_biased, limit)
    }

    fn conclude(&mut self, verdict: Verdict) -> Option<SelectedOperation<'_>> {
        let (index, error) = match verdict {
            Verdict::Arm(index) => (index, None),
            Verdict::Failed(error, index) => (index?, Some(error)),
            Verdict::Default => return None,
        };
        let operation = &mut *self.operations.0[index];
        Some(SelectedOperation {
            index,
            target: operation.target(),
            state: Some(error.map_or(Ok(operation), Err)),
        })
    }
}

/// Waiting for readiness. Nothing is done or reserved, so another task may get there first: complete
/// the operation with `try_recv` or `try_send`, and wait again if that finds nothing.
///
/// If the wait fails, as by cancellation, it gives an index picked at random. A loop that waits again
/// should therefore ask [`is_cancelled`](crate::is_cancelled).
impl Select<'_> {
    /// Blocks until an operation is ready, and gives its index.
    ///
    /// # Panics
    ///
    /// If the set is empty.
    ///
    /// ```
    /// use workspan::channel::{Select, unbounded};
    ///
    /// let ((_, quiet), (sender, busy)) = (unbounded::<u8>(), unbounded());
    /// sender.send(7)?;
    /// let mut select = Select::new_biased();
    /// let (first, _) = (select.recv(&busy), select.recv(&quiet));
    /// assert_eq!((select.ready(), busy.try_recv()), (first, Ok(7)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[track_caller]
    pub fn ready(&mut self) -> usize {
        self.ready_within(Limit::Never).expect(EMPTY)
    }

    /// The async form of [`ready`](Self::ready).
    #[track_caller]
    pub fn ready_async(&mut self) -> impl Future<Output = usize> {
        let at = Location::caller();
        async move {
            let mut arms = self.operations.readiness();
            let selection =
                Selection::new(&mut arms, &mut self.order, self.is_biased, Limit::Never);
            selection.suspend(at).await.index().expect(EMPTY)
        }
    }

    /// The index of an operation that is ready now.
    ///
    /// # Errors
    ///
    /// If there is none.
    #[track_caller]
    pub fn try_ready(&mut self) -> Result<usize, TryReadyError> {
        self.ready_within(Limit::Now).ok_or(TryReadyError)
    }

    /// Like [`ready`](Self::ready), for at most `timeout`.
    ///
    /// # Errors
    ///
    /// If the time runs out.
    #[track_caller]
    pub fn ready_timeout(&mut self, timeout: Duration) -> Result<usize, ReadyTimeoutError> {
        let limit = Limit::Until(deadline_in(timeout));
        self.ready_within(limit).ok_or(ReadyTimeoutError)
    }

    /// Like [`ready`](Self::ready), until `deadline` at the latest.
    ///
    /// # Errors
    ///
    /// If the time runs out.
    #[track_caller]
    pub fn ready_deadline(&mut self, deadline: Instant) -> Result<usize, ReadyTimeoutError> {
        self.ready_timeout(deadline.saturating_duration_since(shim::now()))
    }

    #[track_caller]
    fn ready_within(&mut self, limit: Limit) -> Option<usize> {
        let mut arms = self.operations.readiness();
        let selection = Selection::new(&mut arms, &mut self.order, self.is_biased, limit);
        selection.block().index()
    }
}

const EMPTY: &str = "a select with no operation would wait for ever";

impl fmt::Debug for Select<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Select")
            .field("operations", &self.order.len())
            .finish_non_exhaustive()
    }
}

/// The operation that a [`Select`] has committed to.
///
/// Complete a receive with [`recv`](Self::recv): it already holds its message, and dropping that
/// is a panic. A send that is dropped frees its place.
#[must_use = "the operation has been committed to, and must be completed"]
pub struct SelectedOperation<'s> {
    index: usize,
    target: Target,
    /// `None` once completed.
    state: Option<Result<&'s mut dyn Operation, WaitError>>,
}

impl SelectedOperation<'_> {
    /// The index that the operation was given when it was added.
    pub fn index(&self) -> usize {
        self.index
    }

    /// Completes a receive.
    ///
    /// # Errors
    ///
    /// As for [`Receiver::recv`].
    ///
    /// # Panics
    ///
    /// If the operation is not a receive from this channel.
    #[track_caller]
    pub fn recv<T>(mut self, receiver: &Receiver<T>) -> Result<T, RecvError> {
        let operation = self
            .complete(Target::Receiver(receiver.address()))
            .map_err(RecvError::Interrupted)?;
        // SAFETY: only a `RecvArm` has such a target. It borrows its channel, so the same address
        // means the same channel, which is invariant in `T`. `never`, which has no address of its
        // own, never commits.
        unsafe { operation.cast::<RecvArm<'_, T>>().as_mut() }.conclude(None)
    }

    /// Completes a send.
    ///
    /// # Errors
    ///
    /// As for [`Sender::send`].
    ///
    /// # Panics
    ///
    /// If the operation is not a send into this channel.
    #[track_caller]
    pub fn send<T>(mut self, sender: &Sender<T>, message: T) -> Result<(), SendError<T>> {
        let permit: Permit<T> = match self.complete(Target::Sender(sender.address())) {
            // SAFETY: as in `recv`, for a `SendArm`.
            Ok(operation) => unsafe { operation.cast::<SendArm<'_, T>>().as_mut() }.conclude(None),
            Err(error) => return Err(SendError(message, Some(error))),
        };
        permit.send(message)
    }

    #[track_caller]
    fn complete(&mut self, target: Target) -> Result<NonNull<()>, WaitError> {
        assert!(
            self.target == target,
            "this is not the channel end of the selected operation {}",
            self.index
        );
        let state = self.state.take().expect("an operation is completed once");
        state.map(|operation| NonNull::from(operation).cast())
    }
}

impl Drop for SelectedOperation<'_> {
    fn drop(&mut self) {
        if let Some(Ok(operation)) = self.state.take() {
            operation.abandon();
        }
    }
}

impl fmt::Debug for SelectedOperation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SelectedOperation")
            .field("index", &self.index)
            .finish_non_exhaustive()
    }
}
