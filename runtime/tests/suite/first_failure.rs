//! Of an error and a panic, the one that came first reaches the caller.

use workspan::prelude::*;
use workspan::team::{self, TeamError};
use workspan::{
    IVar, Schedule, WaitError, channel, finish, join, try_finish, try_parallel_for,
    try_parallel_reduce,
};

use crate::support::*;

const CAUSE: WaitError = WaitError::Abandoned;

/// Runs items 0 and 1 side by side, and gives the first error.
type Construct = fn(&(dyn Fn(usize) -> Result<(), WaitError> + Sync)) -> Result<(), WaitError>;

const CONSTRUCTS: [Construct; 8] = [
    |item| {
        try_finish(|scope| {
            scope.spawn(|_| item(1));
            item(0)
        })
    },
    |item| {
        try_finish(|scope| {
            scope.spawn_async(async { item(0) });
            item(1)
        })
    },
    |item| try_parallel_for(0..2, Schedule::Auto, item),
    |item| try_parallel_for(0..2, Schedule::Dynamic(1), item),
    |item| try_parallel_reduce(0..2, Schedule::Auto, || (), item, |(), ()| ()),
    |item| (0..2).into_par_iter().try_for_each(item),
    |item| (0..2).into_par_iter().map(item).collect(),
    |item| match team::parallel(2, |member| Ok(item(member.number())?)) {
        Err(TeamError::Interrupted(error)) => Err(error),
        other => panic!("the team gave {other:?}"),
    },
];

/// Item 0 runs `first` once item 1 has started, which runs `later` once it is cancelled.
fn race(
    construct: Construct,
    first: fn() -> Result<(), WaitError>,
    later: fn() -> Result<(), WaitError>,
) -> Result<(), WaitError> {
    let (started, never) = (IVar::new(), IVar::<()>::new());
    construct(&|item| {
        if item == 0 {
            started.get().unwrap();
            return first();
        }
        started.put(()).unwrap();
        assert_eq!(never.get(), Err(WaitError::Cancelled));
        later()
    })
}

#[test]
fn the_first_failure_reaches_the_caller() {
    for_each_worker_count(|workers| {
        let (runtime, reports) = pool_reporting_panics(workers);
        for construct in CONSTRUCTS {
            let outcome = runtime.run(|| race(construct, || Err(CAUSE), || panic!("the echo")));
            assert_eq!(outcome, Err(CAUSE));
            assert_eq!(Vec::from_iter(reports.try_iter()), ["the echo"]);
        }
    });
}

#[test]
fn a_panic_that_comes_before_an_error_reaches_the_caller() {
    in_each_pool(|| {
        for construct in CONSTRUCTS {
            let fails = || race(construct, || panic!("the cause"), || Err(CAUSE));
            assert_eq!(panic_message(fails), "the cause");
        }
    });
}

/// Holds an unwinding up until the construct around it has met another failure.
struct SlowToDrop;

impl Drop for SlowToDrop {
    fn drop(&mut self) {
        assert_eq!(IVar::<()>::new().get(), Err(WaitError::Cancelled));
    }
}

/// Item 0 panics and so hangs up on item 1, whose `echo` is caught first.
fn assert_hang_up_comes_first(construct: Construct, echo: fn() -> Result<(), WaitError>) {
    let (sender, receiver) = channel::bounded::<()>(1);
    let sender = std::sync::Mutex::new(Some(sender));
    let item = |item| {
        if item == 0 {
            let _slow = SlowToDrop;
            let _sender = sender.lock().unwrap().take();
            panic!("the cause");
        }
        assert!(receiver.recv().is_err());
        echo()
    };
    assert_eq!(panic_message(|| construct(&item)), "the cause");
}

#[test]
fn a_panic_comes_before_the_failures_that_its_unwinding_causes() {
    const PLAIN: [Construct; 3] = [
        |item| join(|| item(0), || item(1)).0,
        |item| join(|| item(1), || item(0)).0,
        |item| {
            finish(|scope| {
                scope.spawn(|_| _ = item(1));
                item(0)
            })
        },
    ];
    with_both_fork_modes(&WORKER_COUNTS, |runtime| {
        runtime.run(|| {
            for construct in CONSTRUCTS {
                assert_hang_up_comes_first(construct, || Err(CAUSE));
            }
            for construct in CONSTRUCTS.into_iter().chain(PLAIN) {
                assert_hang_up_comes_first(construct, || panic!("the echo"));
            }
        });
    });
}
