//! What the profiler costs in programs of 10 µs tasks, and how true its figures are.
//!
//! Each program runs `off`, `measured` and `recorded`. Before that, a table sets the measured work
//! and span of programs of timed pieces beside their known values.

use std::error::Error;
use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use workspan::actor::{self, Actor, Context, Failure, Reply};
use workspan::channel::bounded;
use workspan::profile::{Profiler, Report, measure};
use workspan::{IVar, Runtime, Schedule, finish, join, parallel_for, spawn, team};
use workspan_benches::{Comparison, churn, rounds_lasting};
use workspan_dataflow::kahn::Network;
use workspan_dataflow::stream::{Graph, Output};
use workspan_dataflow::tasks::shapes;

const TASKS: usize = 1024;
const TASK_TIME: Duration = Duration::from_micros(10);
/// The size of the programs whose work and span are known, and the time of each of their pieces.
const PIECES: usize = 16;
const PIECE_TIME: Duration = Duration::from_micros(500);

type Piece = &'static (dyn Fn() + Sync);

/// A program that calls its piece a given number of times, which is a multiple of 16.
struct Program {
    name: &'static str,
    run: fn(usize, Piece),
    /// How many of [`PIECES`] calls lie on the span.
    span: usize,
}

const PROGRAMS: [Program; 11] = [
    Program {
        name: "join",
        run: tree,
        span: 1,
    },
    Program {
        name: "finish",
        run: scoped,
        span: 1,
    },
    Program {
        name: "task",
        run: tasks,
        span: 1,
    },
    Program {
        name: "loop",
        run: |count, piece| parallel_for(0..count, Schedule::Dynamic(1), |_| piece()),
        span: 1,
    },
    Program {
        name: "ivar",
        run: ivars,
        span: PIECES / 2 + 1,
    },
    Program {
        name: "barrier",
        run: rounds,
        span: PIECES / 2,
    },
    Program {
        name: "channel",
        run: pipeline,
        span: PIECES / 2 + 1,
    },
    Program {
        name: "actor",
        run: actors,
        span: PIECES / 2 + 1,
    },
    Program {
        name: "task_graph",
        run: |count, piece| shapes::wavefront(4, count / 4).run(|_| piece()),
        span: PIECES / 4 + 3,
    },
    Program {
        name: "stream",
        run: stream,
        span: PIECES / 2 + 1,
    },
    Program {
        name: "kahn",
        run: network,
        span: PIECES / 2 + 1,
    },
];

fn tree(count: usize, piece: Piece) {
    match count {
        1 => piece(),
        _ => _ = join(|| tree(count / 2, piece), || tree(count / 2, piece)),
    }
}

fn scoped(count: usize, piece: Piece) {
    finish(|scope| (0..count).for_each(|_| scope.spawn(move |_| piece())));
}

fn tasks(count: usize, piece: Piece) {
    for task in Vec::from_iter((0..count).map(|_| spawn(piece))) {
        task.wait().expect("no piece fails");
    }
}

fn ivars(count: usize, piece: Piece) {
    let cells = Vec::from_iter((0..count / 2).map(|_| IVar::new()));
    join(
        || cells.iter().for_each(|cell| _ = (piece(), cell.put(()))),
        || cells.iter().for_each(|cell| _ = (cell.get(), piece())),
    );
}

fn rounds(count: usize, piece: Piece) {
    let members = team::parallel(2, |member| {
        for _ in 0..count / 2 {
            piece();
            member.barrier()?;
        }
        Ok(())
    });
    members.expect("no member fails");
}

fn pipeline(count: usize, piece: Piece) {
    let (sender, receiver) = bounded(64);
    join(
        move || (0..count / 2).for_each(|_| _ = (piece(), sender.send(()))),
        || receiver.iter().for_each(|()| piece()),
    );
}

/// Runs its piece for each `None`, and answers each `Some`.
struct Worker(Piece);

impl Actor for Worker {
    type Message = Option<Reply<()>>;

    async fn handle(
        &mut self,
        message: Self::Message,
        _: &mut Context<Self>,
    ) -> Result<(), Failure> {
        message.map_or_else(self.0, |reply| reply.send(()));
        Ok(())
    }
}

fn actors(count: usize, piece: Piece) {
    let worker = actor::spawn(Worker(piece));
    (0..count / 2).for_each(|_| _ = (piece(), worker.tell(None)));
    worker.ask(Some).expect("the actor lives");
}

fn stream(count: usize, piece: Piece) {
    let graph = Graph::new();
    let first = graph
        .source_iter(0..count / 2)
        .rate(1)
        .node("first", Output::<u8>::new(1));
    first
        .with(|_, _| piece())
        .rate(1)
        .node("second", ())
        .pure(|_, ()| piece());
    graph.run().expect("the graph is sound");
}

fn network(count: usize, piece: Piece) {
    let network = Network::new();
    let first = network.source_iter("first", (0..count / 2).map(|_| piece()));
    network.sink_fn("second", first, |()| piece());
    network.run().expect("the network is sound");
}

fn timed_piece() {
    let start = Instant::now();
    while start.elapsed() < PIECE_TIME {}
}

fn print_accuracy() -> Result<(), Box<dyn Error>> {
    println!(
        "measured over known, the median of nine runs\n{:<12}workers   work   span",
        ""
    );
    for workers in [1, 2] {
        let runtime = Runtime::builder().workers(workers).build()?;
        for Program { name, run, span } in PROGRAMS {
            let reports = [(); 9].map(|()| runtime.run(|| measure(|| run(PIECES, &timed_piece)).1));
            let ratio = |figure: fn(&Report) -> Duration, pieces: usize| {
                let mut times = reports.each_ref().map(figure);
                times.select_nth_unstable(4).1.div_duration_f64(PIECE_TIME) / pieces as f64
            };
            let (work, span) = (ratio(Report::work, PIECES), ratio(Report::span, span));
            println!("{name:<12}{workers:>7}{work:>7.3}{span:>7.3}");
        }
    }
    Ok(())
}

/// The calls of the piece, counted apart for a few threads, which would otherwise share a line.
#[repr(align(128))]
struct Calls(AtomicU64);

static CALLS: [Calls; 64] = [const { Calls(AtomicU64::new(0)) }; 64];

fn count_call() {
    static THREADS: AtomicU64 = AtomicU64::new(0);
    thread_local! { static OWN: usize = THREADS.fetch_add(1, Relaxed) as usize % CALLS.len(); }
    OWN.with(|&own| CALLS[own].0.fetch_add(1, Relaxed));
}

fn main() -> Result<(), Box<dyn Error>> {
    print_accuracy()?;
    let mut criterion = workspan_benches::criterion();
    let runtime = Runtime::builder().build()?;
    let rounds = rounds_lasting(TASK_TIME);
    let piece: Piece = Box::leak(Box::new(move || {
        black_box(churn(black_box(1), rounds));
        count_call();
    }));
    let calls = |code: &(dyn Fn() + Sync)| {
        runtime.run(code);
        CALLS
            .iter()
            .map(|calls| calls.0.swap(0, Relaxed))
            .sum::<u64>()
    };
    for Program { name, run, .. } in PROGRAMS {
        let mut comparison =
            Comparison::new(&mut criterion, &format!("profile_{name}"), TASKS as u64);
        comparison.measure("off", || calls(&|| run(TASKS, piece)));
        for (mode, is_recording) in [("measured", false), ("recorded", true)] {
            let profiler = Profiler::new().record(is_recording);
            comparison.measure(mode, move || {
                calls(&|| drop(profiler.measure(|| run(TASKS, piece))))
            });
        }
    }
    criterion.final_summary();
    Ok(())
}
