//! Programs for many workers, whose tasks are `sim::work`. They run on a model and for real.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::panic::Location;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use workspan::actor::{self, Actor, Address, Context, Failure};
use workspan::channel::bounded;
use workspan::sim::probe;
use workspan::{IVar, Runtime, Schedule, finish, join, parallel_for, sim, sleep_async, team};
use workspan_dataflow::stream::Graph;
use workspan_dataflow::tasks::shapes;

pub(crate) struct Program {
    /// T1/P + T∞ for a tree or a graph, and T1/P for a loop. There is none if each worker has tasks
    /// of its own, which would ideally take as long as the program for one worker does.
    pub(crate) ideal: Option<Duration>,
    starts_asleep: bool,
    code: Box<dyn Fn() + Send + Sync>,
}

/// What one run has taken.
#[derive(Debug, Clone)]
pub(crate) struct Sample {
    pub(crate) time: Duration,
    pub(crate) barriers: u64,
    /// Each park ends with one.
    pub(crate) wake_ups: u64,
    /// Those of the runtime, at the end.
    pub(crate) threads: usize,
    /// Where threads of the model have waited for cache lines, and how long.
    pub(crate) stalls: Vec<(&'static Location<'static>, Duration)>,
}

impl Program {
    fn new(ideal: impl Into<Option<Duration>>, code: impl Fn() + Send + Sync + 'static) -> Self {
        Self {
            ideal: ideal.into(),
            starts_asleep: false,
            code: Box::new(code),
        }
    }

    pub(crate) fn asleep(self) -> Self {
        Self {
            starts_asleep: true,
            ..self
        }
    }

    /// The run with the median time, on a modelled machine.
    pub(crate) fn modelled(self, workers: usize, runs: usize) -> Sample {
        sim::on_machine(workers, move || {
            let mut samples = Vec::from_iter((0..runs).map(|_| self.sample(Runtime::global())));
            samples.sort_by_key(|it| it.time);
            samples.swap_remove(runs / 2)
        })
    }

    /// The workers have just ended a loop, or else sleep.
    pub(crate) fn sample(&self, runtime: &Runtime) -> Sample {
        let items = 0..64 * runtime.workers();
        runtime.run(|| parallel_for(items, Schedule::Auto, |_| sim::work(10 * MICRO)));
        if self.starts_asleep {
            workspan::sleep(5_000 * MICRO).unwrap();
        }
        let before = runtime.counters();
        probe::take_stalls();
        let start = sim::now();
        runtime.run(&self.code);
        let (time, stalls) = (sim::now() - start, probe::take_stalls());
        let threads = runtime.counters().threads;
        if self.starts_asleep {
            workspan::sleep(5_000 * MICRO).unwrap();
        }
        let after = runtime.counters();
        Sample {
            time,
            barriers: after.barriers - before.barriers,
            wake_ups: after.parks - before.parks,
            threads,
            stalls,
        }
    }
}

pub(crate) const MICRO: Duration = Duration::from_micros(1);

fn bound(leaves: usize, depth: usize, workers: usize, leaf: Duration) -> Duration {
    leaf.mul_f64(leaves as f64 / workers as f64 + depth as f64)
}

/// A binary tree with `leaves` for each worker.
pub(crate) fn join_tree(workers: usize, leaves: usize, leaf: Duration) -> Program {
    fn tree(leaves: usize, leaf: Duration) -> usize {
        if leaves == 1 {
            sim::work(leaf);
            return 1;
        }
        let half = leaves / 2;
        let (left, right) = join(|| tree(half, leaf), || tree(leaves - half, leaf));
        left + right
    }

    let all = workers * leaves;
    Program::new(bound(all, 1, workers, leaf), move || {
        assert_eq!(tree(all, leaf), all);
    })
}

/// The same with four tasks in each `finish`.
pub(crate) fn finish_tree(workers: usize, leaves: usize, leaf: Duration) -> Program {
    fn tree(leaves: usize, leaf: Duration) -> usize {
        if leaves <= 1 {
            sim::work(leaf * leaves as u32);
            return leaves;
        }
        let mut counts = [0; 4];
        finish(|scope| {
            for (part, count) in counts.iter_mut().enumerate().take(leaves) {
                scope.spawn(move |_| *count = tree((leaves + 3 - part) / 4, leaf));
            }
        });
        counts.iter().sum()
    }

    let all = workers * leaves;
    Program::new(bound(all, 1, workers, leaf), move || {
        assert_eq!(tree(all, leaf), all);
    })
}

/// A node of an unbalanced tree. As in UTS's T1, its children are geometric with a mean of four.
#[derive(Clone, Copy)]
struct Node {
    seed: u64,
    levels_below: usize,
}

impl Node {
    fn children(self) -> Range<u64> {
        let uniform = fastrand::Rng::with_seed(self.seed).f64();
        let count = (1.0 - uniform).ln() / 0.8_f64.ln();
        0..if self.levels_below == 0 {
            0
        } else {
            count as u64
        }
    }

    fn child(self, index: u64) -> Self {
        Self {
            seed: fastrand::Rng::with_seed(self.seed ^ (index + 1) << 32).u64(..),
            levels_below: self.levels_below - 1,
        }
    }

    fn size(self) -> usize {
        1 + (self.children().map(|it| self.child(it).size())).sum::<usize>()
    }

    fn search(self, leaf: Duration) -> usize {
        sim::work(leaf);
        1 + self.search_children(self.children(), leaf)
    }

    fn search_children(self, Range { start, end }: Range<u64>, leaf: Duration) -> usize {
        match end - start {
            0 => 0,
            1 => self.child(start).search(leaf),
            _ => {
                let half = |range| move || self.search_children(range, leaf);
                let middle = start.midpoint(end);
                let (left, right) = join(half(start..middle), half(middle..end));
                left + right
            }
        }
    }
}

/// Unbalanced tree search, in the first tree whose parallelism is one to two times `slack` P.
pub(crate) fn uts(workers: usize, slack: usize, leaf: Duration) -> Program {
    let wanted = workers * slack;
    let levels_below = (1..)
        .find(|&it| 4_usize.pow(it as u32) >= wanted * it)
        .unwrap();
    let (root, size) = (0..)
        .map(|seed| Node { seed, levels_below })
        .map(|root| (root, root.size()))
        .find(|(_, size)| (wanted..2 * wanted).contains(&(size / (levels_below + 1))))
        .unwrap();
    Program::new(bound(size, levels_below + 1, workers, leaf), move || {
        assert_eq!(root.search(leaf), size);
    })
}

/// The task graph of a tiled factorisation whose parallelism is `slack` P. `mean` is a task's time.
pub(crate) fn cholesky(workers: usize, slack: usize, mean: Duration) -> Program {
    let graph = ((9 * workers * slack).isqrt() - 3..)
        .map(shapes::cholesky)
        .find(|graph| graph.parallelism() >= (workers * slack) as f64)
        .unwrap();
    let unit = mean.mul_f64(graph.task_count() as f64 / graph.work());
    let ideal = graph.brent_bound(NonZeroUsize::new(workers).unwrap());
    Program::new(unit.mul_f64(ideal), move || {
        let done = AtomicUsize::new(0);
        graph.run(|task| {
            sim::work(unit.mul_f64(graph.weight(task)));
            done.fetch_add(1, Relaxed);
        });
        assert_eq!(done.into_inner(), graph.task_count());
    })
}

/// A loop with 100 items for each worker.
pub(crate) fn flat_loop(workers: usize, schedule: Schedule, item: Duration) -> Program {
    Program::new(100 * item, move || {
        let done = AtomicUsize::new(0);
        parallel_for(0..100 * workers, schedule, |_| {
            sim::work(item);
            done.fetch_add(1, Relaxed);
        });
        assert_eq!(done.into_inner(), 100 * workers);
    })
}

/// The barriers that are issued after one worker has run out of work, while the others go on for
/// `long` in leaves that could hide forks.
pub(crate) fn barriers_when_one_runs_dry(runtime: &Runtime, long: Duration) -> u64 {
    let (ready, is_over) = (AtomicUsize::new(0), AtomicBool::new(false));
    let [before, after] = [0; 2].map(AtomicU64::new);
    let work_until = |is_done: &dyn Fn() -> bool| {
        while !is_done() {
            sim::work(100 * MICRO);
        }
    };
    let body = |member: &team::Member<'_, '_>| {
        member.barrier()?;
        (0..100).for_each(|_| _ = join(|| (), || ()));
        ready.fetch_add(1, Relaxed);
        work_until(&|| ready.load(Relaxed) == member.size());
        // The last member is a thief's whole task, and so leaves no wait behind.
        if member.number() + 1 == member.size() {
            before.store(runtime.counters().barriers, Relaxed);
        } else if member.number() == 0 {
            sim::work(long);
            after.store(runtime.counters().barriers, Relaxed);
            is_over.store(true, Relaxed);
        } else {
            work_until(&|| is_over.load(Relaxed));
        }
        Ok(())
    };
    runtime.run(|| team::parallel(runtime.workers(), body).unwrap());
    after.into_inner() - before.into_inner()
}

struct Player(Duration);

struct Ball {
    hits_left: u32,
    players: [Address<Ball>; 2],
}

impl Actor for Player {
    type Message = Ball;

    async fn handle(&mut self, ball: Ball, _: &mut Context<Self>) -> Result<(), Failure> {
        sim::work(self.0);
        match ball.hits_left - 1 {
            0 => ball.players.iter().for_each(Address::stop),
            hits_left => {
                let next = ball.players[hits_left as usize % 2].clone();
                next.tell_async(Ball { hits_left, ..ball }).await.unwrap();
            }
        }
        Ok(())
    }
}

/// Starts `count` futures for each worker from a loop, all in one `finish`.
fn futures<F: Future<Output = ()> + Send>(
    workers: usize,
    count: usize,
    future: impl Fn() -> F + Sync,
) {
    finish(|scope| {
        parallel_for(0..workers * count, Schedule::Auto, |_| {
            scope.spawn_async(future());
        });
    });
}

/// A pair of actors for each worker, which pass a message to and fro.
pub(crate) fn actor_pairs(workers: usize, hits: u32, hit: Duration) -> Program {
    let rally = move || async move {
        let players = [(); 2].map(|()| actor::spawn(Player(hit)));
        let ball = Ball {
            hits_left: hits,
            players: players.clone(),
        };
        players[hits as usize % 2].tell_async(ball).await.unwrap();
        for player in players {
            player.wait_async().await.unwrap();
        }
    };
    Program::new(None, move || futures(workers, 1, rally))
}

/// A producer and a consumer for each worker, with a channel between them.
pub(crate) fn channel_pairs(workers: usize, messages: u32, each: Duration) -> Program {
    let pair = move || async move {
        let (sender, receiver) = bounded(16);
        let producer = workspan::spawn_async(async move {
            for message in 0..messages {
                sim::work(each / 2);
                sender.send_async(message).await.unwrap();
            }
        });
        for message in 0..messages {
            assert_eq!(receiver.recv_async().await, Ok(message));
            sim::work(each / 2);
        }
        producer.await.unwrap();
    };
    Program::new(None, move || futures(workers, 1, pair))
}

/// For each worker, 50 futures that compute and then sleep for as long as 25 of them compute.
pub(crate) fn timers(workers: usize, rounds: u32, each: Duration) -> Program {
    let ticker = move || async move {
        for _ in 0..rounds {
            sleep_async(25 * each).await.unwrap();
            sim::work(each);
        }
    };
    Program::new(None, move || futures(workers, 50, ticker))
}

/// A stream through a node without state, which has 1,000 tokens for each worker.
pub(crate) fn stream(workers: usize, token: Duration) -> Program {
    Program::new(1000 * token, move || {
        let (input, mut output) = (vec![1_u8; 1000 * workers], Vec::new());
        let graph = Graph::new();
        let heavy = |value| {
            sim::work(token);
            u32::from(value)
        };
        (graph.source_slice(&input).map(heavy)).collect_into(&mut output);
        graph.run().unwrap();
        assert_eq!(output.len(), input.len());
    })
}

/// The mean time of a barrier in a team with a member for each worker.
pub(crate) fn team_barrier(runtime: &Runtime) -> Duration {
    const ROUNDS: u32 = 50;
    let times = runtime.run(|| {
        team::parallel(runtime.workers(), |member| {
            (0..ROUNDS).try_for_each(|_| member.barrier())?;
            let start = sim::now();
            (0..ROUNDS).try_for_each(|_| member.barrier())?;
            Ok((sim::now() - start) / ROUNDS)
        })
    });
    times.unwrap().into_iter().max().unwrap()
}

/// A team with a member for each worker, which computes between its barriers.
pub(crate) fn team_rounds(workers: usize, rounds: u32, round: Duration) -> Program {
    Program::new(round * rounds, move || {
        let body = |member: &team::Member<'_, '_>| {
            (0..rounds).try_for_each(|_| {
                sim::work(round);
                member.barrier()
            })
        };
        team::parallel(workers, body).unwrap();
    })
}

/// One `put` releases `tasks` blocked tasks, each of which then computes. Gives the most that have
/// done so at once.
pub(crate) fn release_of_many(runtime: &Runtime, tasks: usize, each: Duration) -> usize {
    let (start, all_wait) = (IVar::new(), IVar::new());
    let [waiting, running, most] = [0; 3].map(AtomicUsize::new);
    let task = || {
        if waiting.fetch_add(1, Relaxed) + 1 == tasks {
            all_wait.put(()).unwrap();
        }
        start.get().unwrap();
        most.fetch_max(running.fetch_add(1, Relaxed) + 1, Relaxed);
        sim::work(each);
        running.fetch_sub(1, Relaxed);
    };
    runtime.run(|| {
        finish(|scope| {
            (0..tasks).for_each(|_| scope.spawn(|_| task()));
            all_wait.get().unwrap();
            workspan::sleep(1000 * MICRO).unwrap();
            start.put(()).unwrap();
        });
    });
    most.into_inner()
}
