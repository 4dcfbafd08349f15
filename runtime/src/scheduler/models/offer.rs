//! Each step of an offer runs once, whenever a thief takes the rest.

use super::{builder, on_runtime, spawn_forcer};
use crate::base::harness::Plain;
use crate::scheduler::constructs::join::Second;
use crate::scheduler::constructs::offer::{Left, Offer};
use crate::{Schedule, parallel_reduce};

struct Steps<'a>(&'a [Plain]);

impl Second for Steps<'_> {
    type Output = ();
    type Declined = Self;

    fn run(self) {
        self.0.iter().for_each(Plain::bump);
    }

    fn run_stolen(self) -> Result<(), Self> {
        self.run();
        Ok(())
    }

    fn run_declined(steps: Self) {
        steps.run();
    }
}

/// Calls `after_post` while each rest is on offer.
fn walk(mut after_post: impl FnMut()) {
    let steps = [(); 3].map(|()| Plain::default());
    let ((), left) = Offer::scope(|offer| {
        let mut rest = Some(Steps(&steps));
        while let Some(Steps([step, later @ ..])) = rest {
            offer.post(Steps(later));
            after_post();
            step.bump();
            rest = offer.withdraw();
        }
    });
    assert!(!matches!(left, Left::Work(_)));
    assert_eq!(steps.each_ref().map(Plain::get), [1; 3]);
}

#[test]
fn offered_steps_run_once_beside_a_thief() {
    on_runtime(2, builder(2), |runtime| runtime.run(|| walk(|| ())));
}

#[test]
fn an_offer_that_was_taken_back_can_be_forced_again() {
    on_runtime(2, builder(1), |runtime| {
        runtime.run(|| {
            let thief = spawn_forcer();
            walk(|| {
                crate::scheduler::pool::current::with_slot(|worker| {
                    worker.forks().share();
                    assert!(worker.forks().has_offer());
                });
            });
            thief.join().unwrap();
        });
    });
}

/// The three chunks are one batch, whose owner and thief must agree on a position.
#[test]
fn a_batch_runs_each_chunk_once_beside_a_thief() {
    on_runtime(2, builder(2), |runtime| {
        let runs = [(); 3].map(|()| Plain::default());
        let item = |index: usize| {
            runs[index].bump();
            index + 1
        };
        let digits = || parallel_reduce(0..3, Schedule::Dynamic(1), || 0, item, |a, b| 10 * a + b);
        assert_eq!(runtime.run(digits), 123);
        assert_eq!(runs.each_ref().map(Plain::get), [1; 3]);
    });
}
