//! Every way to run a number of borrowing tasks and collect their values in order.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use workspan::prelude::*;
use workspan::team::{self, TeamError};
use workspan::{
    Schedule, block_on, blocking, finish, join, parallel_for, parallel_reduce, timeout, try_finish,
    try_parallel_for, yield_now, yield_now_async,
};
use workspan_dataflow::kahn::{Network, NetworkErrorKind};
use workspan_dataflow::stream::{Graph, StreamErrorKind};
use workspan_dataflow::tasks::TaskGraph;

use crate::choice::choice;
use crate::ledger::Token;
use crate::world::{NEVER, Outcome, Stop, World};

choice! {
    /// Each item is a task, so that they may wait for each other.
    Fork {
        Join,
        JoinInBlocking,
        JoinInTimeout,
        JoinAfterYield,
        Finish,
        FinishNested,
        FinishFutures,
        TryFinish,
        DynamicChunks,
        StaticChunks,
        Team,
        TaskGraph,
    }
}

choice! {
    /// Items may run one after another.
    Loop {
        Static,
        TryGuided,
        Reduce,
        Collect,
        Bridge,
        MapOrdered,
        TeamShare,
        TaskTree,
        Stream,
        StreamAsync,
        Kahn,
        KahnAsync,
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Spread {
    Fork(Fork),
    Loop(Loop),
}

impl Spread {
    /// Either `fork` or some loop.
    pub(crate) fn random_with(fork: Fork, random: &mut Rng) -> Self {
        match random.bool() {
            true => Self::Fork(fork),
            false => Self::Loop(Loop::random(random)),
        }
    }
}

type Body<'a> = &'a (dyn Fn(usize) -> Outcome + Sync);
type Values = Outcome<Vec<Token>>;

impl From<TeamError> for Stop {
    fn from(error: TeamError) -> Self {
        match error {
            TeamError::Interrupted(error) => error.into(),
            other => Self::other(other),
        }
    }
}

/// Calls `body` for each of `count` items, and checks that none outlives the construct.
pub(crate) fn spread(world: &World, how: Spread, count: usize, body: Body<'_>) -> Values {
    let (running, culprit) = (AtomicUsize::new(0), OnceLock::new());
    let is_given_up = OnceLock::new();
    let watched = |item| {
        running.fetch_add(1, Relaxed);
        let outcome = catch_unwind(AssertUnwindSafe(|| body(item)));
        running.fetch_sub(1, Relaxed);
        outcome.unwrap_or_else(|payload| {
            if world.is_given_up(&*payload) {
                _ = is_given_up.set(());
            } else {
                _ = culprit.set(world.culprit(&*payload, "an item"));
            }
            resume_unwind(payload)
        })
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| match how {
        Spread::Fork(how) => fork(world, how, count, &watched),
        Spread::Loop(how) => repeat(how, count, &watched),
    }));
    assert_eq!(running.load(Relaxed), 0, "items outlive {how:?}");
    let values = outcome.unwrap_or_else(|payload| resume_unwind(payload));
    // Only dataflow turns a panic into an error.
    use Loop::{Kahn, KahnAsync, Stream, StreamAsync, TeamShare, TryGuided};
    let is_dataflow = matches!(how, Spread::Loop(Stream | StreamAsync | Kahn | KahnAsync));
    // Where an error came first, the panic has gone to the panic handler.
    let has_error = values.is_err()
        && matches!(
            how,
            Spread::Fork(Fork::TryFinish | Fork::Team) | Spread::Loop(TryGuided | TeamShare)
        );
    match culprit.get() {
        Some(&Some(id)) if has_error && world.is_reported(id) => {}
        Some(&Some(id)) => {
            assert!(is_dataflow && values.is_err(), "{how:?} has lost a panic");
            world.raise(id);
        }
        None if is_given_up.get().is_some() && !has_error => {
            assert!(is_dataflow && values.is_err(), "{how:?} has lost an item");
            return Err(Stop::Cancelled);
        }
        _ => {}
    }
    values
}

/// Outcomes by item, for the constructs that return none.
struct Slots<'a>(Vec<OnceLock<Outcome>>, Body<'a>);

impl<'a> Slots<'a> {
    fn new(count: usize, body: Body<'a>) -> Self {
        Self((0..count).map(|_| OnceLock::new()).collect(), body)
    }

    fn fill(&self, item: usize) {
        let is_first = self.0[item].set(self.1(item)).is_ok();
        assert!(is_first, "item {item} ran twice");
    }

    fn try_fill(&self, item: usize) -> Outcome<()> {
        self.fill(item);
        let outcome = self.0[item].get().unwrap();
        outcome.as_ref().map(drop).map_err(Stop::clone)
    }

    fn into_values(self) -> Values {
        let take = |slot: OnceLock<_>| slot.into_inner().expect("an item has not run");
        Vec::from_iter(self.0.into_iter().map(take))
            .into_iter()
            .collect()
    }
}

fn halve(items: Range<usize>, body: Body<'_>) -> Values {
    if items.len() == 1 {
        return Ok(vec![body(items.start)?]);
    }
    let middle = items.start.midpoint(items.end);
    let (left, right) = join(
        || halve(items.start..middle, body),
        || halve(middle..items.end, body),
    );
    Ok(left?.into_iter().chain(right?).collect())
}

fn task_graph(count: usize, edges: impl Iterator<Item = (usize, usize)>) -> TaskGraph {
    let mut builder = TaskGraph::builder();
    let tasks = Vec::from_iter((0..count).map(|item| builder.task(item.to_string(), 1.0)));
    edges.for_each(|(before, after)| _ = builder.edge(tasks[before], tasks[after]));
    builder.build().unwrap()
}

fn fork(world: &World, how: Fork, count: usize, body: Body<'_>) -> Values {
    let (items, slots) = (0..count, Slots::new(count, body));
    // The token must be dropped also with a task that never starts.
    let task = |item: usize| {
        let (token, slots) = (world.token(item as u64), &slots);
        move || slots.fill({ token }.value as usize)
    };
    match how {
        Fork::Join => return halve(items, body),
        Fork::JoinInBlocking => return blocking(|| halve(items, body))?,
        Fork::JoinInTimeout => {
            let outcome = timeout(NEVER, || halve(items, body));
            return outcome.map_err(|error| Stop::Other(error.to_string()))?;
        }
        Fork::JoinAfterYield => {
            yield_now();
            return halve(items, body);
        }
        Fork::Finish => finish(|scope| {
            for task in (1..count).map(task) {
                scope.spawn(|_| task());
            }
            slots.fill(0);
        }),
        Fork::FinishNested => finish(|scope| {
            for task in items.map(task) {
                scope.spawn(|scope| scope.spawn(|_| task()));
            }
        }),
        Fork::FinishFutures => finish(|scope| {
            for task in items.map(task) {
                scope.spawn_async(async {
                    yield_now_async().await;
                    task();
                });
            }
        }),
        Fork::TryFinish => try_finish(|scope| {
            let slots = &slots;
            items.for_each(|item| scope.spawn(move |_| slots.try_fill(item)));
            Ok(())
        })?,
        Fork::DynamicChunks => parallel_for(items, Schedule::Dynamic(1), |item| slots.fill(item)),
        Fork::StaticChunks => {
            parallel_for(items, Schedule::StaticChunks(1), |item| slots.fill(item));
        }
        Fork::Team => {
            let outcomes = team::parallel(count, |member| {
                let outcome = body(member.number());
                assert_eq!(member.reduce(1, |a, b| a + b)?, count);
                Ok(outcome)
            });
            return outcomes?.into_iter().collect();
        }
        Fork::TaskGraph => task_graph(count, [].into_iter()).run(|task| slots.fill(task.index())),
    }
    slots.into_values()
}

fn repeat(how: Loop, count: usize, body: Body<'_>) -> Values {
    let (items, slots) = (0..count, Slots::new(count, body));
    match how {
        Loop::Static => parallel_for(items, Schedule::Static, |item| slots.fill(item)),
        Loop::TryGuided => try_parallel_for(items, Schedule::Guided(1), |i| slots.try_fill(i))?,
        Loop::Reduce => {
            let append = |left: Vec<_>, right| left.into_iter().chain(right).collect();
            let all = parallel_reduce(items, Schedule::Auto, Vec::new, |i| vec![body(i)], append);
            return all.into_iter().collect();
        }
        Loop::Collect => {
            let all: Vec<Outcome> = items.into_par_iter().map(body).collect();
            return all.into_iter().collect();
        }
        Loop::Bridge => items.par_bridge().for_each(|item| slots.fill(item)),
        Loop::MapOrdered => {
            let all: Vec<Outcome> = items.par_map_ordered(2, body).collect();
            return all.into_iter().collect();
        }
        Loop::TeamShare => {
            team::parallel(3, |member| {
                member.for_each(0..count, Schedule::Dynamic(1), |item| slots.fill(item))?;
                assert!(slots.0.iter().all(|slot| slot.get().is_some()));
                Ok(())
            })?;
        }
        Loop::TaskTree => task_graph(count, (1..count).map(|item| (item / 3, item))).run(|task| {
            let item = task.index();
            assert!(item == 0 || slots.0[item / 3].get().is_some());
            slots.fill(item);
        }),
        Loop::Stream | Loop::StreamAsync => return stream(how == Loop::Stream, count, body),
        Loop::Kahn | Loop::KahnAsync => return kahn(how == Loop::Kahn, count, body),
    }
    slots.into_values()
}

fn stream(is_blocking: bool, count: usize, body: Body<'_>) -> Values {
    let (mut outcomes, mut items) = (Vec::new(), Vec::new());
    let graph = Graph::new();
    let [work, copies] = graph.source_iter(0..count).fan_out();
    let results = work.map(|item| Some(body(item)));
    results.collect_into(&mut outcomes);
    copies.collect_into(&mut items);
    let report = match is_blocking {
        true => graph.run(),
        false => block_on(graph.run_async()),
    };
    report.map_err(|error| match error.kind() {
        StreamErrorKind::Cancelled => Stop::Cancelled,
        _ => Stop::other(error),
    })?;
    assert!(items.into_iter().eq(0..count));
    outcomes.into_iter().flatten().collect()
}

fn kahn(is_blocking: bool, count: usize, body: Body<'_>) -> Values {
    let mut outcomes = Vec::new();
    let network = Network::new();
    let [items, again] = network.fan_out("copy", network.source_iter("items", 0..count));
    let is_even = network.map("is even", again, |item| item % 2 == 0);
    let [deal, gather] = network.fan_out("control", is_even);
    let (even, odd) = network.switch("deal", deal, items);
    let (even, odd) = (
        network.map("even", even, body),
        network.map("odd", odd, body),
    );
    let merged = network.select("gather", gather, even, odd);
    network.collect_into("outcomes", merged, &mut outcomes);
    let report = match is_blocking {
        true => network.run(),
        false => block_on(network.run_async()),
    };
    report.map_err(|error| match error.kind() {
        NetworkErrorKind::Cancelled => Stop::Cancelled,
        _ => Stop::other(error),
    })?;
    outcomes.into_iter().collect()
}
