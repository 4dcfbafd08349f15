//! What the random programs do not reach, and must repeat all the same.

use std::time::Duration;

use workspan::actor::{self, Actor, Context, Failure, Registry};
use workspan::stm::{TVar, atomically};
use workspan::{Schedule, parallel_for, sim};
use workspan_dataflow::stream::Graph;
use workspan_dataflow::tasks::shapes;
use workspan_places::{
    Builder, Place, PlaceLocal, RemoteAddress, RemoteReply, Team, at, everywhere, here, remote,
};

use super::repeats::{assert_repeats, fingerprint};

/// Its drop takes so many microseconds.
struct Slow(u64);

impl Drop for Slow {
    fn drop(&mut self) {
        sim::work(Duration::from_micros(self.0));
    }
}

static LOCALS: [PlaceLocal<Slow>; 3] = [
    PlaceLocal::new(|| Slow(1)),
    PlaceLocal::new(|| Slow(2)),
    PlaceLocal::new(|| Slow(3)),
];

remote! {
    fn touch_locals() -> usize {
        LOCALS.iter().for_each(|local| drop(local.get()));
        workspan::workers()
    }

    fn count_leaves(team: &Team, depth: u32) -> u64 {
        let root = (here() == Place::FIRST).then_some(depth);
        let visit = |count: &mut u64, depth: u32, more: &mut Vec<u32>| {
            sim::work(Duration::from_micros(30));
            match depth {
                0 => *count += 1,
                _ => more.extend([depth - 1; 2]),
            }
        };
        team.balance(root, || 0, visit, |a, b| a + b).unwrap()
    }

    fn export(number: u64) -> RemoteAddress<RemoteReply<u64>> {
        RemoteAddress::new(actor::spawn(Slow(number)))
    }
}

/// Places of the default size, which drop several statics as they end.
pub(super) fn end_places() {
    let workers = workspan::workers();
    let main = || at(here().next(), touch_locals()).map(|theirs| assert_eq!(theirs, workers));
    Builder::new().places(2).run(main).unwrap();
}

#[test]
fn large_transactions_that_collide_repeat() {
    assert_repeats(100, |seed| {
        fingerprint(seed, || {
            // More than a log holds without the clock that all runs share.
            let variables = Vec::from_iter((0..20).map(|_| TVar::new(0)));
            parallel_for(0..4, Schedule::Dynamic(1), |item| {
                let order = || variables.iter().cycle().skip(item * 5).take(20);
                atomically(|tx| order().try_for_each(|it| tx.modify(it, |n| n + 1))).unwrap();
            });
            assert!(variables.iter().all(|variable| variable.get() == 4));
        })
    });
}

impl Actor for Slow {
    type Message = RemoteReply<u64>;

    async fn handle(&mut self, reply: Self::Message, _: &mut Context<Self>) -> Result<(), Failure> {
        reply.send(self.0);
        Ok(())
    }
}

#[test]
fn the_end_of_a_registry_repeats() {
    assert_repeats(50, |seed| {
        fingerprint(seed, || {
            let registry = Registry::new();
            for number in 0..8 {
                let address = actor::spawn(Slow(number));
                registry.register(number.to_string(), &address).unwrap();
            }
            drop(registry);
            workspan::sleep(Duration::from_millis(1)).unwrap();
        })
    });
}

#[test]
fn a_task_graph_is_measured_in_virtual_time() {
    sim::Builder::new().workers(2).check(10, || {
        let graph = shapes::cholesky(4);
        let time = graph.measure(Duration::from_secs(3600));
        let bound = graph.brent_bound(2.try_into().unwrap());
        assert!((graph.work() / 2.0..bound).contains(&time), "{time}");
    });
}

#[test]
fn balanced_work_and_remote_actors_repeat() {
    assert_repeats(20, |seed| {
        fingerprint(seed, || {
            let main = || {
                assert_eq!(everywhere(count_leaves(6))?, [64; 3]);
                let actor = at(here().next(), export(7))?;
                assert_eq!(actor.ask(|reply| reply)?, 7);
                Ok(())
            };
            Builder::new().places(3).run(main).unwrap();
        })
    });
}

#[test]
fn a_stream_that_sizes_its_batches_by_the_clock_repeats() {
    assert_repeats(20, |seed| {
        fingerprint(seed, || {
            let (mut doubled, graph) = (Vec::new(), Graph::new());
            let double = |item: u32| {
                sim::work(Duration::from_micros(10));
                2 * item
            };
            graph
                .source_iter(0..300)
                .map(double)
                .collect_into(&mut doubled);
            graph.run().unwrap();
            assert!(doubled.into_iter().eq((0..600).step_by(2)));
        })
    });
}
