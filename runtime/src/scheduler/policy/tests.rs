//! The policy, driven without threads.

use std::time::Duration;

use super::limits::{BUSY_LOOK, MOST_HELD, TIME_SLICE};
use super::*;

const READY: Backlog = Backlog {
    is_ready: true,
    ended: 0,
};

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// Two workers, of which so many compute and so many are stalled.
fn seen(computing: usize, stalled: usize) -> Snapshot {
    let load = Load {
        workers: 2,
        computing,
        stalled,
        ..Load::default()
    };
    Snapshot {
        load,
        ..Snapshot::default()
    }
}

/// Looks as often as the policy asks, for `time`, and lets `world` answer each decision.
fn drive(seen: &mut Snapshot, time: Duration, mut world: impl FnMut(&mut Snapshot, Decision)) {
    let mut policy = Policy::default();
    while seen.time < time {
        let decision = policy.decide(seen);
        world(seen, decision);
        seen.time += decision.next_look.expect("work is waiting");
    }
}

/// Each thread that gets a slot stalls as well.
fn join_the_crowd(seen: &mut Snapshot, decision: Decision) {
    seen.load.lent += decision.loans;
    seen.load.stalled += usize::from(decision.boost.is_some());
}

#[test]
fn nothing_ticks_without_ready_work_or_for_an_ordinary_backlog() {
    for seen in [
        seen(0, 0),
        seen(2, 0),
        seen(0, 2),
        Snapshot {
            scoped: READY,
            ..seen(2, 0)
        },
    ] {
        assert_eq!(Policy::default().decide(&seen), Decision::default());
    }
}

#[test]
fn a_stranded_future_gets_a_searcher_or_else_a_server() {
    let decide = |futures, seen| Policy::default().decide(&Snapshot { futures, ..seen });
    assert!(decide(Futures::Stranded, seen(1, 0)).wakes_searcher);
    assert!(decide(Futures::Stranded, seen(2, 0)).serves);
    let moving = decide(Futures::Moving, seen(2, 0));
    assert_eq!((moving.serves, moving.next_look), (false, Some(BUSY_LOOK)));
}

#[test]
fn futures_that_compute_get_no_more_than_twice_the_workers() {
    let mut seen = Snapshot {
        futures: Futures::Stranded,
        ..seen(2, 0)
    };
    drive(&mut seen, ms(1000), |seen, it| {
        seen.load.servers += usize::from(it.serves)
    });
    assert_eq!(seen.load.servers, 2);
}

#[test]
fn a_spawned_closure_waits_for_plain_tasks_but_only_a_time_slice_for_loops() {
    for has_hog in [false, true] {
        let (mut seen, mut first) = (
            Snapshot {
                spawned: READY,
                has_hog,
                ..seen(2, 0)
            },
            None,
        );
        drive(&mut seen, ms(1000), |seen, it| {
            first = first.or(it.boost.map(|_| seen.time))
        });
        assert_eq!(
            first.is_some_and(|time| (TIME_SLICE..2 * TIME_SLICE).contains(&time)),
            has_hog
        );
    }
}

#[test]
fn threads_take_turns_once_there_is_no_room() {
    let mut seen = Snapshot {
        spawned: READY,
        has_hog: true,
        ..seen(2, 0)
    };
    drive(&mut seen, ms(5000), |seen, it| {
        let (load, entering) = (&mut seen.load, usize::from(it.boost.is_some() || it.admits));
        load.computing = load.computing + entering - usize::from(it.preempts);
        load.gated = load.gated + usize::from(it.preempts) - usize::from(it.admits);
        seen.admissions += usize::from(it.admits);
        assert!(
            load.computing <= 3 && load.gated <= MOST_HELD + 1,
            "{load:?}"
        );
    });
    assert!(
        seen.admissions > 100 && seen.load.gated >= MOST_HELD - 1,
        "{seen:?}"
    );
}

#[test]
fn a_crowd_that_moves_gets_no_loans() {
    for (scoped, spawned) in [(READY, Backlog::default()), (Backlog::default(), READY)] {
        let mut seen = Snapshot {
            scoped,
            spawned,
            ..seen(0, 2)
        };
        drive(&mut seen, ms(60_000), |seen, it| {
            join_the_crowd(seen, it);
            seen.wake_ups += 1;
            seen.scoped.ended += 1;
            seen.spawned.ended += 1;
        });
        assert_eq!(seen.load.waiters(), 2);
    }
}

#[test]
fn loans_come_ever_faster_at_a_standstill() {
    let lent_after = |time| {
        let mut seen = Snapshot {
            scoped: READY,
            ..seen(0, 2)
        };
        drive(&mut seen, ms(time), join_the_crowd);
        seen.load.lent
    };
    let lent = [3, 100, 1000, 5000].map(lent_after);
    assert!(
        lent[0] >= 1 && lent[1] <= 12 && lent[2] > 100 && lent[3] > 1000,
        "{lent:?}"
    );
}

#[test]
fn idle_cores_beside_lock_waiters_are_lent_within_milliseconds() {
    let mut seen = Snapshot {
        scoped: READY,
        ..seen(1, 1)
    };
    assert_eq!(Policy::default().decide(&seen).loans, 1);
    drive(&mut seen, ms(1000), join_the_crowd);
    assert!(seen.load.lent < 25, "{seen:?}");
}

#[test]
fn the_gate_opens_when_those_before_it_use_no_cpu() {
    for (is_busy, opens) in [(true, false), (false, true)] {
        let (mut seen, mut has_opened) = (seen(3, 0), false);
        seen.load.gated = 1;
        drive(&mut seen, ms(200), |seen, it| {
            seen.cpu_time = Some(seen.time * u32::from(is_busy));
            has_opened |= it.admits;
        });
        assert_eq!(has_opened, opens);
    }
}
