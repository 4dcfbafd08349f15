//! Running a function at another place, and getting its result.

mod answer;

use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use answer::Answer;
pub(crate) use answer::{Calls, Pending};
use workspan::__shim::now;

use crate::codec::Payload;
use crate::station::{Frame, Station, TASKS};
use crate::{Call, Error, ErrorKind, Place, Value};

/// Runs `call` at `place`, and blocks until its result is here.
///
/// # Errors
///
/// If the function panics, a value cannot be encoded or decoded, or the wait fails. If the caller
/// is cancelled, so is the remote task.
#[track_caller]
pub fn at<R: Value>(place: Place, call: Call<R>) -> Result<R, Error> {
    start(place, call, true, Duration::MAX)?.wait()
}

/// Like [`at`], and waits at most `timeout` for room and the result together. If that runs out, the
/// remote task is cancelled.
#[track_caller]
pub fn at_timeout<R: Value>(place: Place, call: Call<R>, timeout: Duration) -> Result<R, Error> {
    let began = now();
    let mut task = start(place, call, true, timeout)?;
    let outcome = task.wait_timeout(timeout.saturating_sub(now() - began));
    outcome.inspect_err(|_| task.cancel())
}

/// The async form of [`at`]. Dropping the future cancels the remote task.
pub async fn at_async<R: Value>(place: Place, call: Call<R>) -> Result<R, Error> {
    struct Owned<R>(RemoteTask<R>);

    impl<R> Drop for Owned<R> {
        fn drop(&mut self) {
            self.0.cancel();
        }
    }

    let (station, inputs) = (Station::current(), call.inputs?);
    let charge = station.spend_async(place, TASKS, &inputs).await?;
    let mut task = Owned(RemoteTask::send(
        station,
        place,
        call.function,
        inputs,
        charge,
        false,
    ));
    (&mut task.0).await
}

/// Starts `call` at `place`. It blocks only while that place has too much from here to start on.
///
/// # Errors
///
/// If the arguments cannot be encoded, or that wait fails.
#[track_caller]
pub fn spawn_at<R: Value>(place: Place, call: Call<R>) -> Result<RemoteTask<R>, Error> {
    start(place, call, false, Duration::MAX)
}

#[track_caller]
fn start<R>(
    place: Place,
    call: Call<R>,
    is_urgent: bool,
    timeout: Duration,
) -> Result<RemoteTask<R>, Error> {
    let (station, inputs) = (Station::current(), call.inputs?);
    let charge = station.spend_timeout(place, TASKS, &inputs, timeout)?;
    Ok(RemoteTask::send(
        station,
        place,
        call.function,
        inputs,
        charge,
        is_urgent,
    ))
}

/// A task at another place, and a future of its result.
///
/// If it is dropped the task goes on, until the run ends. An error of such a task is printed.
#[must_use = "wait for the task, or call `detach` to let it run on its own"]
pub struct RemoteTask<R> {
    place: Place,
    pending: Pending,
    output: PhantomData<fn() -> R>,
}

impl<R> RemoteTask<R> {
    fn send(
        station: Arc<Station>,
        place: Place,
        function: u32,
        inputs: Payload,
        charge: usize,
        is_urgent: bool,
    ) -> Self {
        let pending = Pending::new(station);
        let frame = Frame::Call {
            function,
            ticket: pending.ticket,
            charge,
        };
        pending.station.outbox.add(place, frame, inputs, is_urgent);
        Self {
            place,
            pending,
            output: PhantomData,
        }
    }

    /// Where the task runs.
    pub fn place(&self) -> Place {
        self.place
    }

    /// Cancels the task: it is dropped if it has not started, and otherwise its waits fail.
    pub fn cancel(&self) {
        let Pending {
            station,
            ticket,
            is_open,
            ..
        } = &self.pending;
        if *is_open {
            station
                .outbox
                .signal(self.place, Frame::CancelCall { ticket: *ticket });
        }
    }

    /// Lets the task run on its own.
    pub fn detach(self) {}
}

impl<R: Value> RemoteTask<R> {
    /// Blocks until the result is here. Fails as [`at`] does.
    #[track_caller]
    pub fn wait(mut self) -> Result<R, Error> {
        self.wait_timeout(Duration::MAX)
    }

    /// Like [`wait`](Self::wait), for at most `timeout`. It can then be asked again.
    #[track_caller]
    pub fn wait_timeout(&mut self, timeout: Duration) -> Result<R, Error> {
        let answer = self.pending.wait(timeout);
        self.conclude(answer)
    }

    /// Takes the result if it is here.
    pub fn try_wait(&mut self) -> Option<Result<R, Error>> {
        Some(self.pending.try_take()?.and_then(Payload::decode))
    }

    fn conclude(&self, answer: Answer) -> Result<R, Error> {
        if answer
            .as_ref()
            .is_err_and(|error| error.kind() == ErrorKind::Cancelled)
        {
            self.cancel();
        }
        answer?.decode()
    }
}

impl<R: Value> Future for RemoteTask<R> {
    type Output = Result<R, Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let answer = ready!(self.pending.poll(context));
        Poll::Ready(self.conclude(answer))
    }
}

impl<R> fmt::Debug for RemoteTask<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RemoteTask").field(&self.place).finish()
    }
}
