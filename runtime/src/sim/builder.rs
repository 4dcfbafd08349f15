//! The settings of a simulation, and the search through its seeds.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use super::failure::Failure;
use super::shrink::{self, Program};
use super::trial::{Plan, Schedule};
use crate::base::sim::{Costs, Policy};

/// How a seed chooses the thread that goes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// At random among those that are ready, as often as the seed decides. A few seeds take them in turn.
    Uniform,
    /// By random priorities, which change at a few random steps: probabilistic concurrency testing.
    /// It is best at bugs that need one task to get far ahead of another.
    Pct {
        /// How many events must come in a certain order for the bug to show. Most need 1 to 3.
        depth: usize,
    },
}

/// The settings of a simulation. A seed repeats a run only under the same settings.
///
/// ```
/// use workspan::sim::{Builder, Strategy};
///
/// let builder = Builder::new().workers(3).strategy(Strategy::Pct { depth: 2 });
/// builder.check(10, || assert_eq!(workspan::workers(), 3));
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Builder {
    first_seed: u64,
    workers: Option<usize>,
    strategy: Option<Strategy>,
    max_steps: u64,
    jitter: Duration,
    report_steps: usize,
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

impl Builder {
    /// The settings of [`check`](super::check).
    pub fn new() -> Self {
        Self {
            first_seed: 0,
            workers: None,
            strategy: None,
            max_steps: 5_000_000,
            jitter: Duration::from_micros(100),
            report_steps: 40,
        }
    }

    /// The seed at which a search starts, 0 by default. A nightly job can so try new seeds.
    pub fn first_seed(mut self, seed: u64) -> Self {
        self.first_seed = seed;
        self
    }

    /// The workers of the global runtime, and of any other that does not choose. By default each
    /// seed picks 1 to 8.
    pub fn workers(mut self, workers: usize) -> Self {
        self.workers = Some(workers);
        self
    }

    /// By default each seed picks a strategy.
    pub fn strategy(mut self, strategy: Strategy) -> Self {
        self.strategy = Some(strategy);
        self
    }

    /// The steps after which a run fails, 5,000,000 by default. A step is one atomic operation of
    /// the runtime and takes 25 ns of virtual time. A send takes about ten.
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.max_steps = steps;
        self
    }

    /// How long a thread may be held up at a step, and how late a timed wait may end. Events that
    /// are this close come in either order. The default is 100 µs; a loaded machine is more like
    /// 50 ms.
    pub fn jitter(mut self, jitter: Duration) -> Self {
        self.jitter = jitter;
        self
    }

    /// How many of the last operations a report shows, 40 by default. To find them the program is
    /// run up to about 800 times more. With zero it is not.
    pub fn report_steps(mut self, operations: usize) -> Self {
        self.report_steps = operations;
        self
    }

    /// As [`check`](super::check).
    #[track_caller]
    pub fn check(&self, seeds: u64, program: impl Fn() + Send + Sync + 'static) {
        or_panic(self.try_check(seeds, program));
    }

    /// Like [`check`](Self::check), without the panic.
    ///
    /// # Errors
    ///
    /// The failure under the first seed that has one.
    pub fn try_check(
        &self,
        seeds: u64,
        program: impl Fn() + Send + Sync + 'static,
    ) -> Result<(), Failure> {
        self.search(seeds, Arc::new(program))
    }

    /// As [`check_deterministic`](super::check_deterministic).
    #[track_caller]
    pub fn check_deterministic<R>(
        &self,
        seeds: u64,
        program: impl Fn() -> R + Send + Sync + 'static,
    ) where
        R: PartialEq + Debug + Send + 'static,
    {
        or_panic(self.try_check_deterministic(seeds, program));
    }

    /// Like [`check_deterministic`](Self::check_deterministic), without the panic.
    ///
    /// # Errors
    ///
    /// The failure under the first seed that has one, or whose result is not that of the first.
    pub fn try_check_deterministic<R>(
        &self,
        seeds: u64,
        program: impl Fn() -> R + Send + Sync + 'static,
    ) -> Result<(), Failure>
    where
        R: PartialEq + Debug + Send + 'static,
    {
        self.search(seeds, Arc::new(program))
    }

    /// As [`replay`](super::replay).
    #[track_caller]
    pub fn replay<R: Send + 'static>(
        &self,
        seed: u64,
        program: impl FnOnce() -> R + Send + 'static,
    ) -> R {
        run_once(&self.plan(seed), program)
    }

    /// As [`on_machine`](super::on_machine).
    #[track_caller]
    pub(super) fn on_machine<R: Send + 'static>(
        &self,
        costs: Costs,
        program: impl FnOnce() -> R + Send + 'static,
    ) -> R {
        let plan = Plan {
            costs: Some(costs),
            max_steps: u64::MAX,
            ..self.plan(0).with_deviations(Vec::new())
        };
        run_once(&plan, program)
    }

    /// Every result must be that of the first seed.
    fn search<R>(&self, seeds: u64, program: Program<R>) -> Result<(), Failure>
    where
        R: PartialEq + Debug + Send + 'static,
    {
        let mut first = None;
        for seed in self.seeds::<R>(seeds) {
            let plan = self.plan(seed);
            let outcome = plan.rerun(&program);
            match (&outcome.result, &first) {
                (Err(_), _) => return Err(shrink::explain_fault(&plan, outcome, &program)),
                (Ok(_), None) => first = Some((plan, outcome)),
                (Ok(result), Some((_, reference))) if reference.value() == Some(result) => {}
                (Ok(_), Some(reference)) => {
                    return Err(shrink::explain_difference(
                        reference,
                        &(plan, outcome),
                        &program,
                    ));
                }
            }
        }
        Ok(())
    }

    /// The seed in `WORKSPAN_SEED` follows the first seed, unless their results cannot differ.
    fn seeds<R>(&self, count: u64) -> impl Iterator<Item = u64> {
        let (start, count) = wanted_seed().map_or((self.first_seed, count), |seed| (seed, 1));
        let needs_reference = start != self.first_seed && size_of::<R>() > 0;
        let reference = needs_reference.then_some(self.first_seed);
        let seeds = (0..count).map(move |index| start.wrapping_add(index));
        reference.into_iter().chain(seeds)
    }

    fn plan(&self, seed: u64) -> Plan {
        let mut random = Rng::with_seed(seed);
        let workers = [1, 2, 2, 2, 3, 3, 4, 8][random.u32(..8) as usize];
        let strategy = match random.u32(..8) {
            0..4 => Strategy::Uniform,
            pick => Strategy::Pct {
                depth: [2, 2, 3, 5][pick as usize - 4],
            },
        };
        // A seed cannot know how long the program is, so the scale of its choices varies too.
        let (period, horizon) = (1 << random.u32(..7), 1 << random.u32(4..10));
        let policy = match self.strategy.unwrap_or(strategy) {
            Strategy::Uniform => Policy::Uniform { period },
            Strategy::Pct { depth } => Policy::Pct { depth, horizon },
        };
        Plan {
            seed,
            workers: self.workers.unwrap_or(workers),
            schedule: Schedule::Random(policy, random.fork()),
            max_steps: self.max_steps,
            jitter: self.jitter,
            report_steps: self.report_steps,
            trace_from: u64::MAX,
            costs: None,
        }
    }
}

#[track_caller]
fn run_once<R: Send + 'static>(plan: &Plan, program: impl FnOnce() -> R + Send + 'static) -> R {
    let result = plan.run(program).result;
    or_panic(result.map_err(|fault| Failure::new(plan, &fault, String::new())))
}

fn wanted_seed() -> Option<u64> {
    let text = std::env::var_os("WORKSPAN_SEED").filter(|text| !text.is_empty())?;
    let seed = text.to_str().and_then(|text| text.trim().parse().ok());
    assert!(
        seed.is_some(),
        "WORKSPAN_SEED is {text:?}; set it to the whole number from a report, or unset it"
    );
    seed
}

#[track_caller]
fn or_panic<R>(result: Result<R, Failure>) -> R {
    match result {
        Ok(value) => value,
        Err(failure) => panic!("{failure}"),
    }
}
