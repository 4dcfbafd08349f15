//! Tasks with handles, graphs of IVars and chains of futures.

use std::panic::resume_unwind;
use std::sync::{Arc, OnceLock};

use fastrand::Rng;
use workspan::channel::{Receiver, Sender, bounded};
use workspan::{
    IVar, Task, TaskError, WaitError, block_on, blocking_async, select, select_async, spawn,
    spawn_async, timeout_async, try_finish, wait_any, yield_now_async,
};

use crate::choice::choice;
use crate::forks::{self, Fork, Spread};
use crate::ledger::Token;
use crate::program::Id;
use crate::world::{BRIEF, NEVER, Outcome, Stop, World};

choice! {
    Gather {
        Wait,
        WaitTimeout,
        Await,
        WaitAny,
        Select,
    }
}

/// A task's outcome. Its panic continues here.
pub(crate) fn result<T>(result: Result<Outcome<T>, TaskError>) -> Outcome<T> {
    match result {
        Ok(outcome) => outcome,
        Err(TaskError::Panicked(panic)) => resume_unwind(panic.into_payload()),
        Err(TaskError::Cancelled) => Err(Stop::Cancelled),
        Err(TaskError::Interrupted(error)) => Err(error.into()),
        Err(other) => Err(Stop::other(other)),
    }
}

/// Cancels the tasks that nobody has waited for.
struct Pending(Vec<Task<Outcome>>);

impl Drop for Pending {
    fn drop(&mut self) {
        self.0.iter().for_each(Task::cancel);
    }
}

pub(crate) fn spawn_each(world: &Arc<World>, how: Gather, children: &[Id]) -> Outcome<Vec<Token>> {
    let start = |&child: &Id| {
        let (world, token) = (world.clone(), world.token(child as u64));
        let run = move || world.run({ token }.value as Id);
        match child % 3 {
            0 => spawn(run),
            1 => spawn_async(async { run() }),
            _ => blocking_async(run),
        }
    };
    let mut pending = Pending(children.iter().map(start).collect());
    let mut order = Vec::from_iter(0..children.len());
    let mut values = vec![None; children.len()];
    while !order.is_empty() {
        let next = match how {
            Gather::WaitAny => wait_any(&mut pending.0)?,
            _ => 0,
        };
        let ended = match how {
            Gather::Select => {
                let task = &mut pending.0[next];
                let ended = select! { wait(task) -> ended => ended };
                pending.0.remove(next).cancel();
                ended
            }
            Gather::WaitTimeout => {
                let mut task = pending.0.remove(next);
                match task.wait_timeout(BRIEF) {
                    Err(TaskError::Interrupted(WaitError::TimedOut)) => task.wait(),
                    ended => ended,
                }
            }
            Gather::Await => block_on(pending.0.remove(next)),
            Gather::Wait | Gather::WaitAny => pending.0.remove(next).wait(),
        };
        values[order.remove(next)] = Some(result(ended)?);
    }
    Ok(values.into_iter().flatten().collect())
}

/// Runs the vertices of a random acyclic graph in shuffled order, under a random nest of forks.
/// Each reads the IVars of its predecessors, so with a thread for each it would finish.
pub(crate) fn web(world: &Arc<World>, child: Id, random: &mut Rng) -> Outcome {
    let size = random.usize(2..24);
    let inputs = |vertex: usize| Vec::from_iter((0..vertex.min(2)).map(|_| random.usize(..vertex)));
    let inputs = Vec::from_iter((0..size).map(inputs));
    let cells = Vec::from_iter((0..size).map(|_| IVar::<Token>::new()));
    let (host, hosted) = (random.usize(..size), OnceLock::new());
    let evaluate = |vertex: usize| {
        let mut sum = vertex as u64;
        for &input in &inputs[vertex] {
            let read = match (vertex + input) % 3 {
                0 => cells[input].get(),
                1 => cells[input].get_timeout(NEVER),
                _ => block_on(cells[input].get_async()),
            };
            sum += read?.value;
        }
        if vertex == host {
            _ = hosted.set(world.run(child)?);
        }
        assert!(cells[vertex].put(world.token(sum)).is_ok());
        Ok(())
    };
    let mut order = Vec::from_iter(0..size);
    random.shuffle(&mut order);
    nest(world, &order, random.u64(..), &evaluate)?;

    let mut sums: Vec<u64> = Vec::new();
    for (vertex, inputs) in inputs.iter().enumerate() {
        sums.push(vertex as u64 + inputs.iter().map(|&input| sums[input]).sum::<u64>());
        assert_eq!(cells[vertex].try_get().unwrap().value, sums[vertex]);
    }
    Ok(hosted.into_inner().unwrap())
}

fn nest(
    world: &World,
    vertices: &[usize],
    seed: u64,
    evaluate: &(dyn Fn(usize) -> Outcome<()> + Sync),
) -> Outcome<()> {
    if let [vertex] = *vertices {
        return evaluate(vertex);
    }
    let mut random = Rng::with_seed(seed);
    let (left, right) = vertices.split_at(random.usize(1..vertices.len()));
    let halves = [(left, random.u64(..)), (right, random.u64(..))];
    let fork = Spread::Fork(Fork::random(&mut random));
    let run_half = |half: usize| {
        nest(world, halves[half].0, halves[half].1, evaluate)?;
        Ok(world.token(0))
    };
    forks::spread(world, fork, 2, &run_half).map(drop)
}

/// Passes values along a chain of futures, each of which adds one.
pub(crate) fn chain(world: &Arc<World>, child: Id, random: &mut Rng) -> Outcome {
    let (links, count) = (random.u64(1..12), random.u64(1..10));
    let mut channel = || bounded::<Token>(random.usize(..3));
    let (first, mut last) = channel();
    // With every end alive, a link that fails cannot look like the end of the values.
    let mut ends = Vec::new();
    for _ in 0..links {
        let (sender, receiver) = channel();
        ends.push((std::mem::replace(&mut last, receiver), sender));
    }
    try_finish(|scope| {
        for (link, (input, output)) in ends.iter().enumerate() {
            scope.spawn_async(pass_on(link, count, input, output));
        }
        scope.spawn_async(async {
            for value in 0..count {
                send(&first, world.token(value)).await?;
            }
            Ok(())
        });
        let hosted = world.run(child)?;
        for value in 0..count {
            assert_eq!(last.recv()?.value, value + links);
        }
        Ok(hosted)
    })
}

async fn send(sender: &Sender<Token>, token: Token) -> Outcome<()> {
    let sent = sender.send_async(token).await;
    sent.map_err(|error| error.interruption().unwrap().clone().into())
}

async fn pass_on(
    link: usize,
    count: u64,
    input: &Receiver<Token>,
    output: &Sender<Token>,
) -> Outcome<()> {
    let unset = IVar::<()>::new();
    for _ in 0..count {
        let mut token = match link % 4 {
            0 => input.recv_async().await?,
            1 => select_async! {
                recv(input) -> token => token?,
                get(unset) -> value => return Err(value.unwrap_err().into()),
            },
            // The receive that is dropped must take nothing with it.
            2 => match timeout_async(BRIEF, input.recv_async()).await {
                Err(WaitError::TimedOut) => input.recv_async().await?,
                received => received??,
            },
            _ => {
                yield_now_async().await;
                input.recv_async().await?
            }
        };
        token.value += 1;
        send(output, token).await?;
    }
    Ok(())
}
