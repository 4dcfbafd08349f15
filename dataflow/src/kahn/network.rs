//! A network, and the ways to run it.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use super::board::Board;
use super::channel::{Reader, Writer, channel};
use super::error::{NetworkError, NetworkErrorKind};
use super::ports::Ports;
use super::ports::sealed::Ends;
use super::process::Runner;
use super::report::Report;
use super::turns::take_turns;
use crate::Cause;
use crate::failure::run_all;

const INITIAL_CAPACITY: usize = 64;
const MAX_CAPACITY: usize = 1 << 20;

/// A Kahn network. Its processes may borrow for `'a`, so declare their data before it.
#[derive(Default)]
pub struct Network<'a> {
    board: Arc<Board>,
    runners: RefCell<Vec<Runner<'a>>>,
    initial_capacity: Cell<Option<usize>>,
    max_capacity: Cell<Option<usize>>,
    fault: RefCell<Option<NetworkError>>,
}

impl<'a> Network<'a> {
    /// A network without processes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes a channel. Each end must go to a [process](Self::process). Errors and the report use
    /// the name.
    pub fn channel<T>(&self, name: impl Into<String>) -> (Writer<T>, Reader<T>) {
        channel(&self.board, name.into())
    }

    /// Adds a process, which gets its `ports` when the run starts. An error or a panic in it ends
    /// the run.
    ///
    /// Once no reader is left that its tokens could reach, the process is dropped at one of its
    /// waits. So keep results in a process without writers, which always runs to its end.
    ///
    /// It may wait for anything, but should use its ends itself and by `.await`. The network cannot
    /// see a wait inside [`block_on`](workspan::block_on) or in another task.
    ///
    /// ```
    /// let mut lengths = Vec::new();
    /// let network = workspan_dataflow::kahn::Network::new();
    /// let (writer, runs) = network.channel("runs");
    /// let letters = network.source_iter("letters", "aaabcc".chars());
    /// network.process("count runs", (letters, writer), |(mut letters, mut runs)| async move {
    ///     let mut next = letters.read().await;
    ///     while let Some(letter) = next {
    ///         let mut length = 0;
    ///         while next == Some(letter) {
    ///             (next, length) = (letters.read().await, length + 1);
    ///         }
    ///         runs.write(length).await;
    ///     }
    ///     Ok(())
    /// });
    /// network.collect_into("lengths", runs, &mut lengths);
    /// network.run()?;
    /// assert_eq!(lengths, [3, 1, 2]);
    /// # Ok::<(), workspan_dataflow::kahn::NetworkError>(())
    /// ```
    #[track_caller]
    pub fn process<P, F>(
        &self,
        name: impl Into<String>,
        ports: P,
        body: impl FnOnce(P) -> F + Send + 'a,
    ) where
        P: Ports + Send + 'a,
        F: Future<Output = Result<(), Cause>> + Send + 'a,
    {
        let (name, mut ends) = (name.into(), Ends::default());
        ports.list(&mut ends);
        let index = self.board.with(|state| {
            let index = state.add_process(name.clone());
            for end in ends.0 {
                if Arc::ptr_eq(&end.board, &self.board) {
                    state.channels[end.port.channel].owners[end.port.side as usize] = Some(index);
                } else {
                    self.fault
                        .borrow_mut()
                        .get_or_insert_with(|| NetworkError::foreign_end(&name));
                }
            }
            index
        });
        let body = Box::pin(async move { body(ports).await });
        self.runners
            .borrow_mut()
            .push(Runner::new(index, name, body));
    }

    /// Sets how many tokens each channel has room for at the start. The default is 64, and the
    /// least is 1. More means fewer switches between processes.
    pub fn initial_capacity(&self, tokens: usize) {
        self.initial_capacity.set(Some(tokens));
    }

    /// Sets how many tokens a channel may grow to. The default is 1,048,576, and the least is 1.
    ///
    /// ```
    /// use workspan_dataflow::kahn::{Network, NetworkErrorKind};
    ///
    /// let network = Network::new();
    /// network.max_capacity(1000);
    /// let [early, late] = network.fan_out("copy", network.source_iter("numbers", 0..5000));
    /// network.process("one after the other", [early, late], |readers| async {
    ///     for mut reader in readers {
    ///         while reader.read().await.is_some() {}
    ///     }
    ///     Ok(())
    /// });
    /// let error = network.run().unwrap_err();
    /// assert_eq!((error.kind(), error.channel()), (NetworkErrorKind::Limit, Some("copy.1")));
    /// ```
    pub fn max_capacity(&self, tokens: usize) {
        self.max_capacity.set(Some(tokens));
    }

    /// Runs until each process has returned or is no longer needed. Every process is a task on the
    /// caller's runtime, or else on the global one.
    ///
    /// # Errors
    ///
    /// Before anything runs, if an end belongs to no process. Afterwards, if a process fails or
    /// panics, on a true deadlock, if a channel would pass the [limit](Self::max_capacity), or if
    /// the caller is cancelled, as by [`workspan::timeout`].
    pub fn run(self) -> Result<Report, NetworkError> {
        let (board, mut runners) = self.start()?;
        let outcome = run_all(
            &mut runners,
            |runner, context| runner.poll(&board, context.waker()),
            |error| error.kind() == NetworkErrorKind::Panicked,
        );
        conclude(&board, runners, outcome)
    }

    /// The async form of [`run`](Self::run). It is one future, so its processes take turns.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run).
    pub fn run_async(self) -> impl Future<Output = Result<Report, NetworkError>> + Send + 'a {
        let started = self.start();
        async move {
            let (board, mut runners) = started?;
            let outcome = take_turns(&board, &mut runners).await;
            conclude(&board, runners, outcome)
        }
    }

    fn start(self) -> Result<(Arc<Board>, Vec<Runner<'a>>), NetworkError> {
        if let Some(fault) = self.fault.take() {
            return Err(fault);
        }
        let limit = self.max_capacity.get().unwrap_or(MAX_CAPACITY).max(1);
        let capacity = self
            .initial_capacity
            .get()
            .unwrap_or(INITIAL_CAPACITY)
            .clamp(1, limit);
        self.board.with(|state| {
            for channel in &state.channels {
                match channel.owners {
                    [None, _] => return Err(NetworkError::loose_end(&channel.name, "writer")),
                    [_, None] => return Err(NetworkError::loose_end(&channel.name, "reader")),
                    _ => channel.gauge.capacity.store(capacity, SeqCst),
                }
            }
            (state.limit, state.is_live) = (limit, true);
            Ok(())
        })?;
        Ok((self.board, self.runners.into_inner()))
    }
}

fn conclude(
    board: &Board,
    runners: Vec<Runner<'_>>,
    outcome: Result<(), NetworkError>,
) -> Result<Report, NetworkError> {
    runners.iter().for_each(|runner| runner.stamp.follow());
    let has_ended = runners.iter().all(Runner::has_ended);
    board.with(|state| state.is_live = false);
    // The ends hand in their counts as they are dropped.
    drop(runners);
    let report = board.with(|state| Report::new(&state.channels));
    match outcome {
        Ok(()) if has_ended => Ok(report),
        Ok(()) => Err(NetworkError::cancelled().after(report)),
        Err(error) => Err(error.after(report)),
    }
}

impl fmt::Debug for Network<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Network")
            .field("processes", &self.runners.borrow().len())
            .finish_non_exhaustive()
    }
}
