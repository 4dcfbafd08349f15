//! Each private closure runs once, before its `finish` ends, and an idle thread can get it.

use super::{builder, on_runtime, spawn_forcer};
use crate::base::harness::{Gate, Plain};
use crate::scheduler::policy::Lane;
use crate::scheduler::pool::current;
use crate::{finish, join};

/// The third closure takes the place of the second on the stack.
#[test]
fn forced_closures_run_once() {
    on_runtime(3, builder(1), |runtime| {
        let runs = [(); 3].map(|()| Plain::default());
        runtime.run(|| {
            let thief = spawn_forcer();
            finish(|scope| {
                scope.spawn(|_| runs[0].bump());
                scope.spawn(|scope| {
                    runs[1].bump();
                    scope.spawn(|_| runs[2].bump());
                });
            });
            assert_eq!(runs.each_ref().map(Plain::get), [1; 3]);
            thief.join().unwrap();
        });
    });
}

/// The `join` clears the signal while the stack still shows what the thief has taken.
#[test]
fn forced_closures_run_once_after_a_join_has_answered() {
    on_runtime(2, builder(1), |runtime| {
        let runs = Plain::default();
        runtime.run(|| {
            let thief = spawn_forcer();
            finish(|scope| {
                scope.spawn(|_| runs.bump());
                join(|| (), || ());
            });
            assert_eq!(runs.get(), 1);
            thief.join().unwrap();
        });
    });
}

#[test]
fn closures_that_overflow_the_stack_run_once() {
    on_runtime(2, builder(1), |runtime| {
        let runs = [(); 4].map(|()| Plain::default());
        runtime.run(|| {
            let thief = spawn_forcer();
            finish(|scope| runs.iter().for_each(|runs| scope.spawn(|_| runs.bump())));
            assert_eq!(runs.each_ref().map(Plain::get), [1; 4]);
            thief.join().unwrap();
        });
    });
}

/// Either the thief finds the new closure, or the owner finds the signal and shares it.
#[test]
fn force_leaves_no_closure_private() {
    on_runtime(3, builder(1), |runtime| {
        runtime.run(|| {
            let thief = spawn_forcer();
            finish(|scope| {
                scope.spawn(|_| ());
                thief.join().unwrap();
                assert!(current::with_pool(|pool| pool.has_closures(Lane::Scoped)));
            });
        });
    });
}

#[test]
fn finish_with_a_long_body_loses_its_closure_to_an_idle_thread() {
    on_runtime(2, builder(2), |runtime| {
        let gate = Gate::default();
        runtime.run(|| {
            join(|| (), || ());
            finish(|scope| {
                scope.spawn(|_| gate.open());
                gate.pass();
            });
        });
    });
}

#[test]
fn finish_waits_for_the_closure_of_a_future() {
    on_runtime(1, builder(1), |runtime| {
        let runs = Plain::default();
        runtime.run(|| {
            finish(|scope| scope.spawn(|_| ()));
            finish(|scope| scope.spawn_async(async { scope.spawn(|_| runs.bump()) }));
            assert_eq!(runs.get(), 1);
        });
    });
}
