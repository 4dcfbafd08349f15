//! A panic or a shutdown ends inner scopes whatever they await. Nothing passes a part for the whole.

use std::future::pending;
use std::sync::Arc;

use futures::StreamExt;
use workspan::actor::{self, Actor, Context, Exit, Failure};
use workspan::channel::{self, Receiver};
use workspan::prelude::*;
use workspan::{
    IVar, Schedule, TaskError, TimeoutError, WaitError, block_on, blocking, finish, is_cancelled,
    join, parallel_for, spawn, team, timeout, try_finish,
};

use crate::support::*;

/// Runs items 0 and 1 side by side.
type Construct = fn(&(dyn Fn(usize) + Sync));

const CONSTRUCTS: [Construct; 7] = [
    |item| {
        finish(|scope| {
            scope.spawn(|_| item(1));
            item(0);
        });
    },
    |item| _ = join(|| item(0), || item(1)),
    |item| _ = join(|| item(1), || item(0)),
    |item| parallel_for(0..2, Schedule::Auto, item),
    |item| (0..2).into_par_iter().for_each(item),
    |item| (0..2).par_bridge().for_each(item),
    |item| {
        _ = team::parallel(2, |member| {
            item(member.number());
            Ok(())
        });
    },
];

/// Opens a scope whose future waits for ever. `progress` counts its suspension, its drop, and a
/// return of the scope.
fn await_foreign(progress: &Tally) {
    finish(|inner| {
        inner.spawn_async(async {
            let _held = progress.on_drop();
            progress.on_suspend(pending::<()>()).await;
        });
    });
    progress.add();
}

fn await_cancellation() {
    assert_eq!(IVar::<()>::new().get(), Err(WaitError::Cancelled));
}

#[test]
fn a_panic_ends_a_foreign_await_in_an_inner_finish() {
    const NESTINGS: [fn(&Tally); 4] = [
        await_foreign,
        |progress| _ = timeout(NEVER, || join(|| (), || await_foreign(progress))),
        |progress| parallel_for(0..1, Schedule::Auto, |_| await_foreign(progress)),
        |progress| {
            let progress = progress.clone();
            assert!(spawn(move || await_foreign(&progress)).wait().is_err());
        },
    ];
    for_each_worker_count(|workers| {
        let (runtime, reports) = pool_reporting_panics(workers);
        for construct in CONSTRUCTS {
            for nesting in NESTINGS {
                let progress = Tally::new();
                let item = |item| {
                    if item == 1 {
                        return nesting(&progress);
                    }
                    blocking(|| progress.hold_until(1)).unwrap();
                    fail("on purpose");
                };
                let message = panic_message(|| runtime.run(|| construct(&item)));
                progress.hold_until(2);
                assert_eq!((&*message, progress.count()), ("on purpose", 2));
            }
        }
        drop(runtime);
        assert_eq!(reports.try_recv().ok(), None);
    });
}

#[test]
fn a_panic_ends_a_scope_that_opens_after_it() {
    in_each_pool(|| {
        let (started, progress) = (IVar::new(), Tally::new());
        let late = || {
            started.put(()).unwrap();
            await_cancellation();
            await_foreign(&progress);
        };
        let fails = || started.get().map(|()| fail("on purpose"));
        assert_eq!(panic_message(|| join(late, fails)), "on purpose");
        assert_eq!(progress.count(), 2);
    });
}

#[test]
fn a_panic_after_an_error_ends_a_foreign_await_too() {
    for_each_worker_count(|workers| {
        let ((runtime, reports), progress) = (pool_reporting_panics(workers), Tally::new());
        let program = || {
            try_finish(|scope| {
                scope.spawn(|_| {
                    await_foreign(&progress);
                    Ok(())
                });
                blocking(|| progress.hold_until(1)).unwrap();
                scope.spawn(|_| Err("the cause"));
                await_cancellation();
                panic!("the echo")
            })
        };
        assert_eq!(runtime.run(program), Err::<(), _>("the cause"));
        assert_eq!(Vec::from_iter(reports.try_iter()), ["the echo"]);
    });
}

#[test]
fn the_drop_of_the_runtime_ends_a_foreign_await_in_an_inner_finish() {
    struct Stuck;

    impl Actor for Stuck {
        type Message = Tally;

        async fn handle(&mut self, progress: Tally, _: &mut Context<Self>) -> Result<(), Failure> {
            await_foreign(&progress);
            Ok(())
        }
    }

    for_each_worker_count(|workers| {
        let ((runtime, reports), progress) = (pool_reporting_panics(workers), Tally::new());
        let (counted, actor) = (progress.clone(), runtime.run(|| actor::spawn(Stuck)));
        let task = runtime.spawn(move || await_foreign(&counted));
        actor.tell(progress.clone()).unwrap();
        progress.hold_until(2);
        drop(runtime);
        assert!(matches!(task.wait(), Err(TaskError::Cancelled)));
        assert!(matches!(actor.wait(), Ok(Exit::Shutdown)));
        assert_eq!((progress.count(), reports.try_recv().ok()), (4, None));
    });
}

/// Gives the value of a foreign wait in an inner scope, which ends only after the cancellation.
fn outlast_cancellation() -> Option<u32> {
    let ((sender, receiver), mut value) = (futures::channel::oneshot::channel(), None);
    finish(|inner| {
        inner.spawn_async(async { value = receiver.await.ok() });
        await_cancellation();
        blocking(|| std::thread::sleep(SHORT)).unwrap();
        _ = sender.send(7);
    });
    value
}

#[test]
fn an_ordinary_cancellation_lets_an_inner_scope_complete() {
    in_each_pool(|| {
        let timed = timeout(SHORT, outlast_cancellation);
        assert_eq!(timed, Err(TimeoutError::Elapsed(Some(7))));
        let cancelled = finish(|outer| {
            outer.cancel();
            outlast_cancellation()
        });
        assert_eq!(cancelled, Some(7));
    });
}

#[test]
fn a_scope_in_a_destructor_completes_during_an_unwinding() {
    struct CleanUp<'a>(&'a IVar<Option<u32>>);

    impl Drop for CleanUp<'_> {
        fn drop(&mut self) {
            self.0.put(outlast_cancellation()).unwrap();
        }
    }

    in_each_pool(|| {
        let (value, progress) = (IVar::new(), Tally::new());
        let unwinds = || {
            let _clean_up = CleanUp(&value);
            await_foreign(&progress);
        };
        let fails = || blocking(|| progress.hold_until(1)).map(|()| fail("on purpose"));
        assert_eq!(panic_message(|| join(unwinds, fails)), "on purpose");
        assert_eq!(value.try_get(), Some(&Some(7)));
    });
}

const COUNTERS: [fn(Receiver<()>) -> usize; 6] = [
    |receiver| receiver.iter().count(),
    |receiver| receiver.into_iter().count(),
    |receiver| block_on(receiver.into_stream().count()),
    |receiver| join(|| (), || receiver.iter().count()).1,
    |receiver| receiver.iter().par_bridge().count(),
    |receiver| {
        let count = |_| receiver.iter().count();
        (0..2).into_par_iter().map(count).sum()
    },
];

#[test]
fn a_cut_iterator_is_no_result() {
    for_each_worker_count(|workers| {
        for (count, is_shutdown) in COUNTERS
            .into_iter()
            .flat_map(|it| [(it, true), (it, false)])
        {
            let (runtime, (sender, receiver)) = (pool(workers), channel::bounded(0));
            let task = runtime.spawn(move || count(receiver));
            sender.send(()).unwrap();
            if is_shutdown {
                drop(runtime);
            } else {
                task.cancel();
            }
            assert!(matches!(task.wait(), Err(TaskError::Cancelled)));
        }
    });
}

#[test]
fn a_cut_stream_is_no_result() {
    with_each_pool(|runtime| {
        let (sender, receiver) = channel::bounded(0);
        let task = runtime.spawn_async(receiver.into_stream().count());
        sender.send(()).unwrap();
        task.cancel();
        assert!(matches!(task.wait(), Err(TaskError::Cancelled)));
    });
}

#[test]
fn an_iterator_whose_producer_the_shutdown_cut_is_no_result() {
    for_each_worker_count(|workers| {
        let (runtime, (sender, receiver)) = (pool(workers), channel::unbounded::<()>());
        let (started, ended) = (Tally::new(), Tally::new());
        let (counted, held) = (started.clone(), (sender, ended.on_drop()));
        let producer = async move {
            let _held = held;
            pending::<()>().await;
        };
        runtime.spawn_async(producer).detach();
        let consumer = runtime.spawn(move || {
            counted.add();
            blocking(|| ended.hold_until(1)).unwrap();
            receiver.iter().count()
        });
        started.hold_until(1);
        drop(runtime);
        assert!(matches!(consumer.wait(), Err(TaskError::Cancelled)));
    });
}

#[test]
fn a_task_keeps_its_result_if_it_ended_the_iterator_itself_or_saw_all_of_it() {
    with_each_pool(|runtime| {
        let (_sender, receiver) = channel::unbounded::<()>();
        let timed = runtime.spawn(move || timeout(SHORT, || receiver.iter().count()));
        assert_eq!(timed.wait().unwrap(), Err(TimeoutError::Elapsed(0)));

        let ((sender, receiver), started) = (channel::unbounded(), Arc::new(IVar::new()));
        sender.send(()).unwrap();
        drop(sender);
        let report = started.clone();
        let whole = runtime.spawn(move || {
            report.put(()).unwrap();
            eventually(is_cancelled);
            receiver.iter().count()
        });
        started.get().unwrap();
        whole.cancel();
        assert_eq!(whole.wait().unwrap(), 1);
    });
}
