//! The programs of the sweep. Each has about 10 ms of work for each unit of its size, in [`LEAVES`]
//! pieces, and gives the number that it has done.

use std::error::Error;
use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Duration;

use rayon::prelude::{IntoParallelIterator as _, ParallelIterator as _};
use workspan::{Runtime, Schedule};
use workspan_benches::{churn, rounds_lasting};

pub(crate) struct Pools {
    workspan: Runtime,
    rayon: rayon::ThreadPool,
    tokio: tokio::runtime::Runtime,
}

impl Pools {
    pub(crate) fn new(workers: usize) -> Result<Self, Box<dyn Error>> {
        LazyLock::force(&ROUNDS_IN_A_MICROSECOND);
        let mut tokio = tokio::runtime::Builder::new_multi_thread();
        Ok(Self {
            workspan: Runtime::builder().workers(workers).build()?,
            rayon: rayon::ThreadPoolBuilder::new()
                .num_threads(workers)
                .build()?,
            tokio: tokio.worker_threads(workers).enable_time().build()?,
        })
    }

    pub(crate) fn workers(&self) -> usize {
        self.workspan.workers()
    }

    /// Spawns `count` futures from a task, and adds their results.
    fn on_workspan<F>(&self, count: usize, future: fn() -> F) -> usize
    where
        F: Future<Output = usize> + Send + 'static,
    {
        let all = async move {
            let tasks = Vec::from_iter((0..count).map(|_| workspan::spawn_async(future())));
            sum(tasks).await
        };
        self.workspan.spawn_async(all).wait().unwrap()
    }

    fn on_tokio<F>(&self, count: usize, future: fn() -> F) -> usize
    where
        F: Future<Output = usize> + Send + 'static,
    {
        let all = async move {
            let tasks = Vec::from_iter((0..count).map(|_| tokio::spawn(future())));
            sum(tasks).await
        };
        self.tokio.block_on(self.tokio.spawn(all)).unwrap()
    }
}

async fn sum<E: Error>(tasks: Vec<impl Future<Output = Result<usize, E>>>) -> usize {
    let mut total = 0;
    for task in tasks {
        total += task.await.unwrap();
    }
    total
}

pub(crate) struct Program {
    pub(crate) name: &'static str,
    pub(crate) peer: &'static str,
    pub(crate) ours: fn(&Pools, usize) -> usize,
    pub(crate) theirs: fn(&Pools, usize) -> usize,
}

static ROUNDS_IN_A_MICROSECOND: LazyLock<u64> =
    LazyLock::new(|| rounds_lasting(Duration::from_millis(1)) / 1000);

/// Computes, and gives one.
fn work(micros: u64) -> usize {
    black_box(churn(black_box(1), micros * *ROUNDS_IN_A_MICROSECOND));
    1
}

/// Leaves of 10 µs, and messages or timers with as much work.
pub(crate) const LEAVES: usize = 1000;
/// Each future has so many of those.
const STEPS: usize = 250;
const SLEEP: Duration = Duration::from_millis(1);

/// Defines a tree by `join` and one with four tasks in each scope.
macro_rules! trees {
    ($by_join:ident: $join:path, $by_scope:ident: $scope:path) => {
        fn $by_join(leaves: usize) -> usize {
            if leaves == 1 {
                return work(10);
            }
            let half = leaves / 2;
            let (left, right) = $join(|| $by_join(half), || $by_join(leaves - half));
            left + right
        }

        fn $by_scope(leaves: usize) -> usize {
            if leaves == 1 {
                return work(10);
            }
            let mut counts = [0; 4];
            $scope(|scope| {
                for (part, count) in counts.iter_mut().enumerate().take(leaves) {
                    scope.spawn(move |_| *count = $by_scope((leaves + 3 - part) / 4));
                }
            });
            counts.iter().sum()
        }
    };
}

trees!(our_join_tree: workspan::join, our_scope_tree: workspan::finish);
trees!(their_join_tree: rayon::join, their_scope_tree: rayon::scope);

fn our_loop(items: usize) -> usize {
    workspan::parallel_reduce(0..items, Schedule::Auto, || 0, |_| work(10), |a, b| a + b)
}

fn their_loop(items: usize) -> usize {
    (0..items).into_par_iter().map(|_| work(10)).sum()
}

async fn our_pair() -> usize {
    let ((sender, receiver), mut received) = (workspan::channel::bounded(16), 0);
    let produce = async move {
        for _ in 0..STEPS {
            sender.send_async(work(5)).await.unwrap();
        }
    };
    workspan::spawn_async(produce).detach();
    while let Ok(message) = receiver.recv_async().await {
        received += message * work(5);
    }
    received
}

async fn their_pair() -> usize {
    let ((sender, mut receiver), mut received) = (tokio::sync::mpsc::channel(16), 0);
    tokio::spawn(async move {
        for _ in 0..STEPS {
            sender.send(work(5)).await.unwrap();
        }
    });
    while let Some(message) = receiver.recv().await {
        received += message * work(5);
    }
    received
}

async fn ticker<F: Future>(sleep: fn(Duration) -> F) -> usize {
    let mut ticks = 0;
    for _ in 0..2 {
        sleep(SLEEP).await;
        ticks += work(10);
    }
    ticks
}

pub(crate) const PROGRAMS: [Program; 6] = [
    Program {
        name: "join",
        peer: "rayon",
        ours: |pools, size| pools.workspan.run(|| our_join_tree(size * LEAVES)),
        theirs: |pools, size| pools.rayon.install(|| their_join_tree(size * LEAVES)),
    },
    Program {
        name: "finish",
        peer: "rayon",
        ours: |pools, size| pools.workspan.run(|| our_scope_tree(size * LEAVES)),
        theirs: |pools, size| pools.rayon.install(|| their_scope_tree(size * LEAVES)),
    },
    Program {
        name: "loop",
        peer: "rayon",
        ours: |pools, size| pools.workspan.run(|| our_loop(size * LEAVES)),
        theirs: |pools, size| pools.rayon.install(|| their_loop(size * LEAVES)),
    },
    Program {
        name: "short loops",
        peer: "rayon",
        ours: |pools, size| {
            (pools.workspan).run(|| (0..LEAVES / 20).map(|_| our_loop(20 * size)).sum())
        },
        theirs: |pools, size| {
            (pools.rayon).install(|| (0..LEAVES / 20).map(|_| their_loop(20 * size)).sum())
        },
    },
    Program {
        name: "channels",
        peer: "tokio",
        ours: |pools, size| pools.on_workspan(size * LEAVES / STEPS, our_pair),
        theirs: |pools, size| pools.on_tokio(size * LEAVES / STEPS, their_pair),
    },
    Program {
        name: "timers",
        peer: "tokio",
        ours: |pools, size| pools.on_workspan(size * LEAVES / 2, || ticker(workspan::sleep_async)),
        theirs: |pools, size| pools.on_tokio(size * LEAVES / 2, || ticker(tokio::time::sleep)),
    },
];
