//! The models that no planted bug uses give one result under every seed.

use std::fmt::Debug;

use workspan::prelude::*;
use workspan::sim;
use workspan_dataflow::{kahn::Network, stream::Graph};
use workspan_places::{at, here, remote};

fn assert_always<R: PartialEq + Debug + Send + 'static>(expected: R, program: fn() -> R) {
    assert_eq!(sim::replay(0, program), expected);
    sim::check_deterministic(50, program);
}

#[test]
fn parallel_iterators_work() {
    assert_always(vec![0, 9, 36, 81], || {
        let thirds = (0..10).into_par_iter().filter(|n| n % 3 == 0);
        thirds.map(|n| n * n).collect()
    });
}

#[test]
fn dataflow_works() {
    assert_always(vec![1, 5, 9], || {
        let mut sums = Vec::new();
        let graph = Graph::new();
        let pairs = graph.source_iter(0..6).rate(2);
        pairs
            .apply(1, |pair, sum| sum[0] = pair[0] + pair[1])
            .collect_into(&mut sums);
        graph.run().unwrap();
        sums
    });
}

#[test]
fn kahn_networks_work() {
    assert_always(vec![1, 3, 5], || {
        let mut first = Vec::new();
        let network = Network::new();
        let odd = network.filter("odd", network.source_iter("numbers", 0..), |n| n % 2 == 1);
        network.collect_into("out", network.take("first", odd, 3), &mut first);
        network.run().unwrap();
        first
    });
}

remote! {
    fn square(number: u64) -> u64 {
        number * number
    }
}

#[test]
fn places_in_one_process_work() {
    assert_always(49, || {
        let mut answer = 0;
        workspan_places::run(|| at(here().next(), square(7)).map(|it| answer = it)).unwrap();
        answer
    });
}
