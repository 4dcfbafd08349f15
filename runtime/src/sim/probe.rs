//! What workspan's own checks ask of a run. It is no part of the public interface.

use std::panic::Location;
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub use crate::base::sim::Costs;
use crate::base::sim::{State, ThreadId, with_current};
use crate::scheduler::pool::simulated::Runtimes;

fn with_state<R>(code: impl FnOnce(&mut State, ThreadId) -> R) -> R {
    with_current(|run, me| code(&mut run.state(), me)).expect("a probe is for a simulation")
}

/// A hash of every step so far: its thread, its line and its time.
pub fn fingerprint() -> u64 {
    with_state(|state, _| state.fingerprint)
}

/// The steps that other threads have taken.
pub fn steps_of_others() -> u64 {
    with_state(|state, me| state.steps - state.steps_of(me))
}

/// As [`on_machine`](super::on_machine), with other costs.
#[track_caller]
pub fn on_machine_with<R: Send + 'static>(
    costs: Costs,
    cores: usize,
    program: impl FnOnce() -> R + Send + 'static,
) -> R {
    (super::Builder::new().workers(cores)).on_machine(costs, program)
}

/// How long the threads of a modelled machine have waited for cache lines since the last call, by
/// the place in the source, longest first. Elsewhere there are none.
pub fn take_stalls() -> Vec<(&'static Location<'static>, Duration)> {
    let take = |state: &mut State| Some(state.machine.as_mut()?.stalls.drain().collect());
    let stalls = with_current(|run, _| take(&mut run.state())).flatten();
    let mut stalls: Vec<_> = stalls.unwrap_or_default();
    stalls.sort_by_key(|&(at, time)| (std::cmp::Reverse(time), at));
    stalls
}

/// What has been seen of the run's runtimes, whenever all threads wait for the clock.
#[derive(Debug, Clone, Default)]
pub struct Watch(Arc<Mutex<Seen>>);

#[derive(Debug, Default)]
struct Seen {
    idle: Duration,
    longest_idle: Duration,
}

/// Starts to watch every runtime of the run.
pub fn watch() -> Watch {
    let (watch, runtimes) = (
        Watch::default(),
        Runtimes::current().expect("a probe is for a simulation"),
    );
    let seen = watch.0.clone();
    let observe = move |length| {
        let seen = &mut *seen.lock().unwrap();
        seen.idle = match runtimes.has_work_beside_idle_worker() {
            true => seen.idle + length,
            false => Duration::ZERO,
        };
        seen.longest_idle = seen.longest_idle.max(seen.idle);
    };
    with_state(|state, _| state.observers.push(Box::new(observe)));
    watch
}

impl Watch {
    /// The longest time for which a runtime had ready work beside an idle worker.
    pub fn longest_idle(&self) -> Duration {
        self.0.lock().unwrap().longest_idle
    }
}
