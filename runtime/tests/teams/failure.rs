//! A team that goes wrong ends with an error or a panic, and never hangs.

use workspan::team::{Member, TeamError, critical, parallel};
use workspan::{Runtime, Schedule, WaitError, timeout};

use crate::support::*;

type Body = fn(&Member<'_, '_>) -> Result<(), TeamError>;

#[test]
fn a_panic_frees_the_others_and_is_the_one_that_reaches_the_caller() {
    in_each_pool(|| {
        for culprit in 0..5 {
            let team = || {
                parallel(5, |member| {
                    member.barrier()?;
                    assert!(member.number() != culprit, "boom");
                    member.barrier().unwrap();
                    Ok(())
                })
            };
            assert_eq!(panic_message(team), "boom");
        }
        let in_task = || parallel(3, |member| member.single(|| member.spawn(|| fail("task"))));
        assert_eq!(panic_message(in_task), "task");
    });
}

#[test]
fn a_panic_stops_an_endless_shared_loop() {
    in_each_pool(|| {
        let team = || {
            parallel(3, |member| {
                member.for_each(0..usize::MAX, Schedule::Dynamic(9), |i| {
                    assert!(i != 50, "boom")
                })
            })
        };
        assert_eq!(panic_message(team), "boom");
    });
}

#[test]
fn members_that_meet_different_constructs_get_an_error() {
    const BODIES: [Body; 7] = [
        |member| {
            if member.number() == 1 {
                Ok(())
            } else {
                member.barrier()
            }
        },
        |member| {
            if member.number() == 0 {
                member.single(|| ()).map(drop)
            } else {
                member.barrier()
            }
        },
        |member| member.for_each(0..10 + member.number(), Schedule::Static, drop),
        |member| member.for_each_nowait(0..10, Schedule::Dynamic(1 + member.number()), drop),
        |member| member.for_each_nowait(0..10 + member.number(), Schedule::Static, drop),
        |member| match member.number() {
            0 => member.barrier(),
            _ => member.for_each_ordered(0..9, Schedule::Static, drop, |_, ()| ()),
        },
        // The error counts even if the members ignore it.
        |member| {
            member.master(|| member.barrier());
            Ok(())
        },
    ];
    in_each_pool(|| {
        for (case, body) in BODIES.into_iter().enumerate() {
            let outcome = parallel(3, body);
            assert!(
                matches!(&outcome, Err(TeamError::Mismatch(last)) if last.len() == 3),
                "case {case}: {outcome:?}"
            );
        }
    });
}

#[test]
fn a_mismatch_names_the_constructs_and_their_lines() {
    in_each_pool(|| {
        let body: Body = |member| {
            if member.number() == 0 {
                member.sections(&[])
            } else {
                member.barrier()
            }
        };
        let message = parallel(2, body).unwrap_err().to_string();
        assert!(
            ["`sections` at", "`barrier` at", "failure.rs:"]
                .iter()
                .all(|part| message.contains(part)),
            "{message}"
        );
    });
}

#[test]
fn a_barrier_in_a_critical_section_is_an_error() {
    in_each_pool(|| {
        let outcome = parallel(3, |member| member.critical("gate", || member.barrier()));
        assert_eq!(outcome, Err(TeamError::InCritical("gate")));
        assert!(
            panic_message(|| critical("twice", || critical("twice", || ()))).contains("\"twice\"")
        );
    });
}

#[test]
fn cancellation_from_outside_is_an_error_and_no_partial_result() {
    in_each_pool(|| {
        let stuck: Body = |member| {
            member.master(|| workspan::sleep(NEVER)).transpose()?;
            member.barrier()
        };
        let outcome = timeout(SHORT, || parallel(3, stuck));
        assert_eq!(
            outcome,
            Err(workspan::TimeoutError::Elapsed(Err(
                WaitError::Cancelled.into()
            )))
        );
    });
}

#[test]
fn a_team_past_the_thread_limit_gets_that_error() {
    watchdog(|| {
        let runtime = Runtime::builder()
            .workers(1)
            .max_threads(4)
            .build()
            .unwrap();
        let outcome = runtime.run(|| parallel(20, |member| member.barrier()));
        assert!(
            matches!(
                outcome,
                Err(TeamError::Interrupted(WaitError::ThreadLimit { .. }))
            ),
            "{outcome:?}"
        );
    });
}

#[test]
fn an_empty_team_and_an_empty_chunk_are_refused() {
    in_each_pool(|| {
        assert!(panic_message(|| parallel(0, |_| Ok(()))).contains("at least one member"));
        let zero_chunk = || parallel(2, |member| member.for_each(0..9, Schedule::Guided(0), drop));
        assert!(panic_message(zero_chunk).contains("chunk size of zero"));
    });
}
