//! Each fork runs once, and an idle thread can get it without the owner's help.
#![allow(unsafe_code)]

use std::ptr::NonNull;
use std::sync::Arc;

use super::{builder, on_runtime};
use crate::base::harness::{Gate, Plain, model, spawn};
use crate::join;
use crate::scheduler::tree::node::Node;
use crate::scheduler::work::forks::{Fork, Forks};

/// The owner's steps in a `join`, around `first`. Says whether the owner kept the fork.
fn fork(forks: &Forks, first: impl FnOnce()) -> bool {
    // Leaked, so that a thief that comes too late fails an assertion and reads no dead stack.
    let fork = &*Box::leak(Box::new(Fork {
        node: Node::private_fork(forks.top()),
        run: |_| unreachable!("these forks are only counted"),
    }));
    // SAFETY: only the main thread calls this, and the fork never moves.
    if unsafe { forks.push(NonNull::from(fork)) } {
        forks.answer(false, false);
    }
    first();
    // SAFETY: `first` has popped what it pushed.
    unsafe { forks.pop(fork) || forks.reclaim(fork) }
}

fn force(forks: &Forks) {
    Forks::force(std::iter::once(forks), |_| ());
}

/// Nests three forks, of which the first is shared at once, against a thief that takes all it can.
fn contest(preemptions: usize, private_forks: bool, request: fn(&Forks)) {
    model(preemptions, move || {
        let forks = Arc::new(Forks::new(private_forks));
        let thief = spawn(&forks, move |forks| {
            request(forks);
            std::iter::from_fn(|| forks.steal(None)).count()
        });
        let mut kept = [false; 3];
        kept[0] = fork(&forks, || {
            kept[1] = fork(&forks, || kept[2] = fork(&forks, || ()));
        });
        let stolen = thief.join().unwrap();
        assert_eq!(kept, [0, 1, 2].map(|age| age >= stolen));
        assert!(stolen <= 3 && !forks.has_offer());
    });
}

#[test]
fn asked_forks_go_to_one_side_oldest_first() {
    contest(3, true, Forks::ask);
}

#[test]
fn forced_forks_go_to_one_side_oldest_first() {
    contest(3, true, force);
}

#[test]
fn public_forks_go_to_one_side_oldest_first() {
    contest(3, false, |_| ());
}

/// Either the thief's walk finds the new fork, or the owner finds the signal and shares it.
#[test]
fn force_leaves_no_fork_private() {
    model(4, || {
        let forks = Arc::new(Forks::new(true));
        assert!(fork(&forks, || ()) && !forks.is_armed());
        let thief = spawn(&forks, force);
        fork(&forks, || {
            thief.join().unwrap();
            assert!(forks.has_offer());
        });
    });
}

/// Its seat would otherwise leave the list that thieves visit.
#[test]
fn an_owner_that_is_about_to_wait_sees_the_offer_that_a_thief_has_made() {
    model(3, || {
        let forks = Arc::new(Forks::new(true));
        assert!(fork(&forks, || ()));
        let thief = spawn(&forks, force);
        fork(&forks, || {
            forks.arm();
            assert!(forks.has_offer());
        });
        thief.join().unwrap();
    });
}

/// The owner may answer the first thief and go on in private, while the second sets its ticket. The
/// first one's barrier is then too old for that request.
#[test]
fn a_thief_forces_only_behind_its_own_barrier() {
    model(3, || {
        let forks = Arc::new(Forks::new(true));
        assert!(fork(&forks, || ()));
        let thieves = [(); 2].map(|()| spawn(&forks, force));
        assert!(fork(&forks, || ()) && fork(&forks, || ()));
        thieves.into_iter().for_each(|it| it.join().unwrap());
        assert!(!forks.has_offer());
    });
}

#[test]
fn join_hands_the_closure_over_and_the_result_back() {
    for private_forks in [true, false] {
        on_runtime(3, builder(2).private_forks(private_forks), |runtime| {
            let data = Plain::default();
            data.bump();
            let second = || {
                data.bump();
                2
            };
            assert_eq!(runtime.run(|| join(|| 1, second)), (1, 2));
            assert_eq!(data.get(), 2);
        });
    }
}

/// The first `join` uses up the owner's promise to share, so the second may stay private.
#[test]
fn join_with_a_long_leaf_loses_its_fork_to_an_idle_thread() {
    for private_forks in [true, false] {
        on_runtime(2, builder(2).private_forks(private_forks), |runtime| {
            let gate = Gate::default();
            runtime.run(|| {
                join(|| (), || ());
                join(|| gate.pass(), || gate.open());
            });
        });
    }
}
