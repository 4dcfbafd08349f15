//! Starting the places, and ending them together.
//!
//! When the main function has returned, the first place tells all to *stop*. Each drops its runtime,
//! which cancels what is left, and goes on answering. When all have *stopped*, it tells them to *exit*.

#[cfg(all(test, not(feature = "mpi")))]
mod tests;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use workspan::__shim::{is_simulated, thread};
use workspan::Runtime;
use workspan::channel::oneshot;

use crate::codec::Payload;
use crate::station::{Frame, Station};
use crate::transport::{self, Transport};
use crate::{Error, ErrorKind, Place};

/// Starts the places with the default settings, and runs `main` at the first. See [`Builder::run`].
pub fn run(main: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
    Builder::new().run(main)
}

/// The settings of a run.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Builder {
    places: Option<usize>,
    workers: Option<usize>,
}

impl Builder {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many places this process holds. The default is `WORKSPAN_PLACES`, or else two. Under
    /// MPI the launcher decides, and this has no effect.
    pub fn places(mut self, places: usize) -> Self {
        self.places = Some(places);
        self
    }

    /// How many workers each place has. The default is `WORKSPAN_WORKERS`, or else the cores that
    /// the process may use, divided among the places that share them. In a simulation it is the
    /// workers of the run.
    pub fn workers(mut self, workers: usize) -> Self {
        self.workers = Some(workers);
        self
    }

    /// Starts the places, runs `main` at the first, and ends them. Tasks still running are cancelled.
    ///
    /// Under MPI every rank calls this, once. Only rank 0 runs `main`; the others serve until it has
    /// returned, and give `Ok`. Code before and after the call runs on every rank.
    ///
    /// # Errors
    ///
    /// That of `main`, or of the start: a bad setting, or ranks that run different programs. A rank
    /// that alone cannot start prints the reason and aborts the job.
    ///
    /// # Panics
    ///
    /// If `main` does, once the places have ended.
    pub fn run(self, main: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
        let outcome = transport::launch(self.places, |transports, sharers| {
            let workers = self.workers.map_or_else(|| default_workers(sharers), Ok)?;
            let start = |transport| Host::start(transport, workers);
            let mut hosts = transports
                .into_iter()
                .map(start)
                .collect::<Result<Vec<_>, _>>()?;
            let first = hosts.remove(0);
            let others = serve_on_threads(hosts)?;
            let outcome = first.serve(main);
            let ends: Vec<_> = others.into_iter().map(thread::JoinHandle::join).collect();
            Ok(ends.into_iter().collect::<Result<(), _>>().and(outcome))
        })?;
        outcome.unwrap_or_else(|payload| resume_unwind(payload))
    }
}

fn cannot_start(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Start, cause)
}

/// No host serves before all have a thread, since it would wait for the others for ever.
fn serve_on_threads(hosts: Vec<Host>) -> Result<Vec<thread::JoinHandle<()>>, Error> {
    let (mut senders, mut threads) = (Vec::new(), Vec::new());
    for _ in &hosts {
        let (sender, receiver) = oneshot::<Host>();
        let serve = move || {
            if let Ok(host) = receiver.recv() {
                _ = host.serve(|| Ok(()));
            }
        };
        threads.push(thread::Builder::new().spawn(serve).map_err(cannot_start)?);
        senders.push(sender);
    }
    for (sender, host) in senders.into_iter().zip(hosts) {
        _ = sender.send(host);
    }
    Ok(threads)
}

fn default_workers(sharers: usize) -> Result<usize, Error> {
    let is_given = std::env::var_os("WORKSPAN_WORKERS").is_some_and(|text| !text.is_empty());
    let workers = workspan::default_workers().map_err(cannot_start)?;
    Ok(if is_given || is_simulated() {
        workers
    } else {
        (workers / sharers).max(1)
    })
}

/// One place of this process.
struct Host {
    station: Arc<Station>,
    runtime: Option<Runtime>,
    progress: Option<thread::JoinHandle<()>>,
}

impl Host {
    fn start(transport: Arc<Transport>, workers: usize) -> Result<Self, Error> {
        let station = Station::new(transport);
        let (number, home) = (station.here.index(), Arc::downgrade(&station));
        let runtime = Runtime::builder()
            .workers(workers)
            .thread_name(move |index| format!("place-{number}-{index}"))
            .on_thread_start(move || drop(Station::move_thread_to(home.clone())))
            .build()
            .map_err(cannot_start)?;
        station.set_runtime(runtime.handle());
        let shared = station.clone();
        let progress = thread::Builder::new()
            .name(format!("place-{number}-net"))
            .spawn(move || {
                Station::move_thread_to(Arc::downgrade(&shared));
                // A place that no longer listens would leave all others waiting.
                catch_unwind(AssertUnwindSafe(|| shared.make_progress()))
                    .unwrap_or_else(|_| std::process::abort());
            });
        Ok(Self {
            station,
            runtime: Some(runtime),
            progress: Some(progress.map_err(cannot_start)?),
        })
    }

    /// Runs `main` if this is the first place, and takes part in the end of the run.
    fn serve(
        mut self,
        main: impl FnOnce() -> Result<(), Error>,
    ) -> std::thread::Result<Result<(), Error>> {
        let station = self.station.clone();
        let earlier = Station::move_thread_to(Arc::downgrade(&station));
        let others = station.places().skip(1);
        let send = |to, frame| station.outbox.send(to, frame, Payload::default());
        let runtime = self.runtime.take().expect("a host serves once");
        let mut outcome = Ok(Ok(()));
        if station.here == Place::FIRST {
            outcome = catch_unwind(AssertUnwindSafe(|| runtime.run(main)));
            others.clone().for_each(|to| send(to, Frame::Stop));
            drop(runtime);
            others.clone().for_each(|_| self.await_control());
            others.for_each(|to| send(to, Frame::Exit));
        } else {
            self.await_control();
            drop(runtime);
            send(Place::FIRST, Frame::Stopped);
            self.await_control();
        }
        drop(self);
        Station::move_thread_to(earlier);
        outcome
    }

    fn await_control(&self) {
        let receive = || self.station.control.receive();
        workspan::blocking(receive).unwrap_or_else(|_| receive());
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.station.end_progress();
        self.progress.take().map(thread::JoinHandle::join);
        self.station.actors.clear();
        self.station.finishes.clear();
        self.station.store.clear();
    }
}
