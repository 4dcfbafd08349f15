//! Programs that mix the models, in virtual time: who waits how long, and on how many threads.

mod bounded;
mod fair;
mod polling;
mod priorities;

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use workspan::prelude::*;
use workspan::sim::{self, Builder};
use workspan::{Runtime, Schedule, finish, join, parallel_for, team};

fn us(count: u64) -> Duration {
    Duration::from_micros(count)
}

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// Runs `program` on a runtime of 1, 2 and 8 workers, under a few seeds.
#[track_caller]
fn on_each_pool(program: impl Fn(&Runtime) + Clone + Send + Sync + 'static) {
    for workers in [1, 2, 8] {
        let program = program.clone();
        let builder = Builder::new()
            .workers(workers)
            .jitter(us(20))
            .report_steps(0);
        builder.check(3, move || program(&Runtime::builder().build().unwrap()));
    }
}

/// Counts who is inside at once.
#[derive(Default)]
struct Gauge {
    inside: AtomicUsize,
    most: AtomicUsize,
}

impl Gauge {
    fn around<R>(&self, code: impl FnOnce() -> R) -> R {
        self.most
            .fetch_max(self.inside.fetch_add(1, SeqCst) + 1, SeqCst);
        let result = code();
        self.inside.fetch_sub(1, SeqCst);
        result
    }

    fn compute(&self, time: Duration) {
        self.around(|| sim::work(time));
    }

    fn most(&self) -> usize {
        self.most.load(SeqCst)
    }
}

/// The ways to keep every worker busy with items.
#[derive(Debug, Clone, Copy)]
enum Spread {
    Iterator,
    Bridge,
    Loop(Schedule),
    Join,
    Finish,
    Team,
}

impl Spread {
    const ALL: [Self; 7] = [
        Self::Iterator,
        Self::Bridge,
        Self::Loop(Schedule::Static),
        Self::Loop(Schedule::Dynamic(1)),
        Self::Join,
        Self::Finish,
        Self::Team,
    ];

    fn run(self, items: usize, item: &(dyn Fn() + Sync)) {
        match self {
            Self::Iterator => (0..items).into_par_iter().for_each(|_| item()),
            Self::Bridge => (0..items).par_bridge().for_each(|_| item()),
            Self::Loop(schedule) => parallel_for(0..items, schedule, |_| item()),
            Self::Join if items == 1 => item(),
            Self::Join => {
                _ = join(
                    || self.run(items / 2, item),
                    || self.run(items - items / 2, item),
                )
            }
            Self::Finish => finish(|scope| (0..items).for_each(|_| scope.spawn(|_| item()))),
            Self::Team => {
                let share = |member: &team::Member<'_, '_>| {
                    member.for_each(0..items, Schedule::Dynamic(1), |_| item())
                };
                team::parallel(workspan::workers(), share).unwrap();
            }
        }
    }
}
