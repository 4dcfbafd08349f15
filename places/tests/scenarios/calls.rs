//! `at` and its other forms.

use std::time::{Duration, Instant};

use workspan::{block_on, timeout, timeout_async};
use workspan_places::{
    Bytes, Error, ErrorKind, Place, at, at_async, at_timeout, here, places, remote, spawn_at,
    traffic,
};

use crate::support::*;

pub(crate) const ALL: &[Scenario] = scenarios![
    at_runs_at_its_place,
    calls_nest_and_call_back,
    arguments_are_written_as_in_any_function,
    spawned_and_async_calls_get_their_own_results,
    a_panic_comes_back_with_its_place,
    long_errors_arrive_whole_among_other_answers,
    a_wait_that_timed_out_can_be_repeated,
    a_call_that_timed_out_is_cancelled,
    cancellation_reaches_the_remote_task,
    small_messages_are_batched,
    a_fast_spawner_is_held_back,
    idle_places_use_little_cpu,
];

remote! {
    fn whereabouts() -> (Place, usize) {
        (here(), places().len())
    }

    fn tour(hops: usize) -> Vec<Place> {
        let mut rest = if hops == 0 { Vec::new() } else { at(here().next(), tour(hops - 1)).unwrap() };
        rest.insert(0, here());
        rest
    }

    /// It may have attributes.
    #[inline]
    pub(crate) fn mixed(mut text: String, _: u8, (a, b): (u8, u8), [c, _]: [u8; 2], inputs: u8,) -> String {
        text += &format!("{a}{b}{c}{inputs}");
        text
    }

    #[cfg(any())]
    fn mixed() {}

    fn square(number: u64) -> u64 {
        number * number
    }

    fn panics() {
        give_up();
    }

    fn complains(letters: usize) -> Bytes {
        match letters {
            0 => vec![7; 100_000].into(),
            _ => std::panic::resume_unwind(Box::new("x".repeat(letters))),
        }
    }

    fn stays(started: Signal, ended: Signal) -> Result<(), Error> {
        started.raise();
        let outcome = wait_for_ever();
        ended.raise();
        Ok(outcome?)
    }

    fn workers() -> usize {
        workspan::workers()
    }

    fn occupy_worker(started: Signal) {
        started.raise();
        while !workspan::is_cancelled() {
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn length(bytes: Bytes) -> usize {
        bytes.len()
    }

    /// Of the whole process. Linux counts in hundredths of a second.
    fn cpu_time() -> Duration {
        let stat = std::fs::read_to_string("/proc/self/stat").unwrap();
        let times = stat.rsplit_once(')').unwrap().1.split_whitespace().skip(11).take(2);
        Duration::from_millis(10 * times.map(|it| it.parse::<u64>().unwrap()).sum::<u64>())
    }
}

fn at_runs_at_its_place() -> Checked {
    assert_eq!(here(), Place::FIRST);
    assert_eq!(Place::new(places().len()), None);
    for place in places() {
        assert_eq!(at(place, whereabouts())?, (place, places().len()));
    }
    Ok(())
}

fn calls_nest_and_call_back() -> Checked {
    let expected: Vec<Place> = places().cycle().take(21).collect();
    assert_eq!(at(here(), tour(20))?, expected);
    Ok(())
}

fn arguments_are_written_as_in_any_function() -> Checked {
    assert_eq!(
        at(last(), mixed("x".into(), 0, (1, 2), [3, 0], 4))?,
        "x1234"
    );
    Ok(())
}

fn spawned_and_async_calls_get_their_own_results() -> Checked {
    let work = || places().cycle().zip(0..3_000);
    let tasks = work().map(|(place, number)| spawn_at(place, square(number)));
    let tasks = tasks.collect::<Result<Vec<_>, _>>()?;
    let futures: Vec<_> = work()
        .map(|(place, number)| workspan::spawn_async(at_async(place, square(number))))
        .collect();
    for ((task, future), (place, number)) in tasks.into_iter().zip(futures).zip(work()) {
        assert_eq!(task.place(), place);
        let result = if number % 2 == 0 {
            task.wait()
        } else {
            block_on(task)
        };
        assert_eq!(result?, number * number);
        assert_eq!(future.wait().unwrap()?, number * number);
    }
    Ok(())
}

fn a_panic_comes_back_with_its_place() -> Checked {
    for place in places() {
        let outcome = at(place, panics());
        assert!(
            outcome
                .as_ref()
                .is_err_and(|it| it.to_string().contains(ON_PURPOSE))
        );
        assert_fails(outcome, ErrorKind::Panicked, place);
        assert_eq!(at(place, square(3))?, 9);
    }
    Ok(())
}

/// An error is part of a packet's head, which has another way when it is long.
fn long_errors_arrive_whole_among_other_answers() -> Checked {
    let lengths = [10, 0, 16_000, 17_000, 0, 1_000_000, 20, 40_000, 0];
    let tasks = lengths.map(|letters| spawn_at(here().next(), complains(letters)));
    for (task, letters) in tasks.into_iter().zip(lengths) {
        match task?.wait() {
            Ok(bytes) => assert_eq!((letters, &bytes[..]), (0, &[7; 100_000][..])),
            Err(error) => assert_eq!(error.to_string().matches('x').count(), letters),
        }
    }
    Ok(())
}

fn a_wait_that_timed_out_can_be_repeated() -> Checked {
    let (started, ended) = (Signal::new(), Signal::new());
    let mut task = spawn_at(last(), stays(started, ended))?;
    started.wait(1)?;
    assert_fails(task.wait_timeout(SHORT), ErrorKind::TimedOut, here());
    assert!(task.try_wait().is_none());
    task.cancel();
    assert_fails(task.wait()?, ErrorKind::Cancelled, last());
    Ok(())
}

/// A call may be cancelled before it starts, so it tries with more time until one has started.
fn a_call_that_timed_out_is_cancelled() -> Checked {
    assert_eq!(at_timeout(last(), square(3), Duration::MAX)?, 9);
    for patience in (0..).map(|round| SHORT * 2_u32.pow(round)) {
        let (started, ended) = (Signal::new(), Signal::new());
        let outcome = at_timeout(last(), stays(started, ended), patience);
        assert_fails(outcome, ErrorKind::TimedOut, here());
        if timeout(patience, || started.wait(1)).is_ok() {
            return ended.wait(1);
        }
    }
    unreachable!()
}

fn cancellation_reaches_the_remote_task() -> Checked {
    let (started, ended) = (Signal::new(), Signal::new());
    let blocked = workspan::spawn(move || at(last(), stays(started, ended)));
    let suspended = workspan::spawn_async(at_async(last(), stays(started, ended)));
    started.wait(2)?;
    blocked.cancel();
    suspended.cancel();
    ended.wait(2)?;
    assert_fails(blocked.wait().unwrap(), ErrorKind::Cancelled, here());

    let mut dropped = Box::pin(at_async(last(), stays(started, ended)));
    let poll_once =
        |context: &mut std::task::Context<'_>| dropped.as_mut().poll(context).is_pending().into();
    assert!(block_on(std::future::poll_fn(poll_once)));
    started.wait(1)?;
    drop(dropped);
    ended.wait(1)?;

    assert!(timeout(SHORT, || at(last(), stays(started, ended))).is_err());
    assert!(
        block_on(timeout_async(
            SHORT,
            at_async(last(), stays(started, ended))
        ))
        .is_err()
    );
    Ok(())
}

/// A sender that is interrupted all the time has nothing to batch, so it tries until it is not.
fn small_messages_are_batched() -> Checked {
    for _ in 0..200 {
        let before = traffic();
        let tasks: Vec<_> = (0..500).map(|it| spawn_at(last(), square(it))).collect();
        let packets = traffic().packets - before.packets;
        tasks
            .into_iter()
            .try_for_each(|task| task?.wait().map(drop))?;
        assert!(traffic().messages - before.messages >= 500);
        if packets <= 100 {
            return Ok(());
        }
    }
    Err(Error::other("no round had five messages in a packet"))
}

fn a_fast_spawner_is_held_back() -> Checked {
    if last() == here() {
        return Ok(());
    }
    let started = Signal::new();
    let occupiers = (0..at(last(), workers())?).map(|_| spawn_at(last(), occupy_worker(started)));
    let occupiers = occupiers.collect::<Result<Vec<_>, _>>()?;
    started.wait(occupiers.len())?;

    let mut tasks = Vec::new();
    let call = length(vec![0; 4096].into());
    let mut flood =
        || (0..1_000).try_for_each(|_| spawn_at(last(), call.clone()).map(|it| tasks.push(it)));
    assert!(timeout(SHORT, &mut flood).is_err());
    assert!((1..=64).contains(&tasks.len()), "{} were sent", tasks.len());

    occupiers.iter().for_each(|task| task.cancel());
    for _ in 0..1_000 {
        tasks.push(spawn_at(last(), call.clone())?);
    }
    assert!(tasks.into_iter().all(|task| task.wait() == Ok(4096)));
    Ok(())
}

/// A busy machine only lowers the share that a process gets.
fn idle_places_use_little_cpu() -> Checked {
    if !cfg!(target_os = "linux") {
        return Ok(());
    }
    let read = || {
        places()
            .map(|place| at(place, cpu_time()))
            .collect::<Result<Vec<_>, _>>()
    };
    let mut shares = Vec::new();
    for _ in 0..5 {
        let (start, before) = (Instant::now(), read()?);
        workspan::sleep(Duration::from_millis(250))?;
        let used = read()?
            .into_iter()
            .zip(before)
            .map(|(now, then)| now - then);
        let share = used.max().unwrap().div_duration_f64(start.elapsed());
        if share < 0.1 {
            return Ok(());
        }
        shares.push(share);
    }
    Err(Error::other(format!(
        "an idle place used {shares:.2?} of a core"
    )))
}
