//! The same program on workspan, and on tokio with rayon.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use tokio::sync::{mpsc, oneshot};
use workspan::actor::{self, Actor, Address, Context, Failure, Reply};

use crate::{Loop, PERIOD};

/// Waits for the end of a timer's future, and gives how late each of its sleeps was.
pub(crate) type Lateness<'a> = Box<dyn FnOnce() -> Vec<Duration> + 'a>;

/// All three are called from threads outside the pools.
pub(crate) trait Stack: Sync {
    fn run_loop(&self, work: Loop) -> u64;

    fn start_timer(&self, is_over: Arc<AtomicBool>) -> Lateness<'_>;

    fn ask(&self);
}

/// The first sleep counts from `start`, so a future that cannot even start shows as late.
async fn keep_time<F: Future>(
    mut start: Instant,
    is_over: Arc<AtomicBool>,
    sleep: impl Fn(Duration) -> F,
) -> Vec<Duration> {
    let mut lateness = Vec::new();
    while !is_over.load(Relaxed) {
        sleep(PERIOD).await;
        lateness.push(start.elapsed().saturating_sub(PERIOD));
        start = Instant::now();
    }
    lateness
}

pub(crate) struct OnePool {
    echo: Address<Reply<()>>,
    runtime: workspan::Runtime,
}

struct Echo;

impl Actor for Echo {
    type Message = Reply<()>;

    async fn handle(&mut self, reply: Reply<()>, _: &mut Context<Self>) -> Result<(), Failure> {
        reply.send(());
        Ok(())
    }
}

impl OnePool {
    pub(crate) fn new(workers: usize) -> Self {
        let runtime = workspan::Runtime::builder()
            .workers(workers)
            .build()
            .unwrap();
        let echo = runtime.run(|| actor::spawn(Echo));
        Self { echo, runtime }
    }
}

impl Stack for OnePool {
    fn run_loop(&self, work: Loop) -> u64 {
        use workspan::prelude::*;

        let items = (0..work.items)
            .into_par_iter()
            .map(|index| work.item(index));
        self.runtime.run(|| items.reduce(|| 0, u64::wrapping_add))
    }

    fn start_timer(&self, is_over: Arc<AtomicBool>) -> Lateness<'_> {
        let task =
            self.runtime
                .spawn_async(keep_time(Instant::now(), is_over, workspan::sleep_async));
        Box::new(|| task.wait().unwrap())
    }

    fn ask(&self) {
        self.echo.ask(|reply| reply).unwrap();
    }
}

/// Each pool has all the workers, the loop never runs on tokio's, and the actor is a task with a
/// channel, as tokio's tutorial builds one.
pub(crate) struct TwoPools {
    echo: mpsc::Sender<oneshot::Sender<()>>,
    tokio: tokio::runtime::Runtime,
    rayon: rayon::ThreadPool,
}

impl TwoPools {
    pub(crate) fn new(workers: usize) -> Self {
        let mut tokio = tokio::runtime::Builder::new_multi_thread();
        let tokio = tokio.worker_threads(workers).enable_time().build().unwrap();
        let rayon = rayon::ThreadPoolBuilder::new()
            .num_threads(workers)
            .build()
            .unwrap();
        let (echo, mut requests) = mpsc::channel::<oneshot::Sender<()>>(64);
        tokio.spawn(async move {
            while let Some(reply) = requests.recv().await {
                _ = reply.send(());
            }
        });
        Self { echo, tokio, rayon }
    }
}

impl Stack for TwoPools {
    fn run_loop(&self, work: Loop) -> u64 {
        use rayon::prelude::*;

        let items = (0..work.items)
            .into_par_iter()
            .map(|index| work.item(index));
        self.rayon.install(|| items.reduce(|| 0, u64::wrapping_add))
    }

    fn start_timer(&self, is_over: Arc<AtomicBool>) -> Lateness<'_> {
        let task = self
            .tokio
            .spawn(keep_time(Instant::now(), is_over, tokio::time::sleep));
        Box::new(|| self.tokio.block_on(task).unwrap())
    }

    fn ask(&self) {
        let (reply, answer) = oneshot::channel();
        self.echo.blocking_send(reply).unwrap();
        answer.blocking_recv().unwrap();
    }
}
