//! The team's barrier under loom, where three members make a tree.

use std::sync::Arc;

use super::barrier::{Barrier, Place};
use crate::base::shim::atomic::{AtomicU32, Ordering::Relaxed};
use crate::base::shim::thread;

type Member = fn(&Barrier, &[AtomicU32], usize);

fn team(size: usize, preemptions: usize, member: Member) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.check(move || {
        let rounds = Vec::from_iter((0..size).map(|_| AtomicU32::new(0)));
        let shared = Arc::new((Barrier::new(size, 1), rounds));
        let start = |number| {
            let shared = shared.clone();
            thread::spawn(move || member(&shared.0, &shared.1, number))
        };
        let others = Vec::from_iter((1..size).map(start));
        member(&shared.0, &shared.1, 0);
        others.into_iter().for_each(|other| other.join().unwrap());
    });
}

fn pass<const ROUNDS: u32>(barrier: &Barrier, rounds: &[AtomicU32], me: usize) {
    let mut place = Place::of(me);
    for round in 1..=ROUNDS {
        let path = u64::from(round) << 40;
        rounds[me].store(round, Relaxed);
        assert!(barrier.arrive(&mut place, path));
        assert_eq!(barrier.wait(&mut place, path), Ok(true));
        assert!(rounds.iter().all(|other| other.load(Relaxed) >= round));
    }
}

fn stray(barrier: &Barrier, _: &[AtomicU32], me: usize) {
    let (mut place, path) = (Place::of(me), u64::from(me == 1) << 40);
    barrier.arrive(&mut place, path);
    assert_eq!(barrier.wait(&mut place, path), Ok(false));
}

#[test]
fn nobody_passes_before_the_other_has_arrived() {
    team(2, 3, pass::<3>);
}

#[test]
fn nobody_passes_a_tree_before_all_have_arrived() {
    team(3, 1, pass::<2>);
}

#[test]
fn both_learn_that_they_came_different_ways() {
    team(2, 3, stray);
}

#[test]
fn the_whole_tree_learns_that_two_came_different_ways() {
    team(3, 2, stray);
}
