//! Programs with a planted bug, each with its mended twin. The benchmark `simulation` shares them.

mod messages;
mod parallel;
mod shared;

use workspan::sim::{Builder, Failure, FailureKind};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Version {
    Buggy,
    Mended,
}

#[derive(Clone, Copy)]
enum Program {
    Asserts(fn(Version)),
    /// Its result must not depend on the seed.
    Computes(fn(Version) -> f64),
}

pub(crate) struct Bug {
    pub(crate) name: &'static str,
    pub(crate) kind: FailureKind,
    program: Program,
}

impl Bug {
    pub(crate) fn search(&self, version: Version, first: u64, seeds: u64) -> Result<(), Failure> {
        let builder = Builder::new()
            .first_seed(first)
            .max_steps(200_000)
            .report_steps(0);
        match self.program {
            Program::Asserts(program) => builder.try_check(seeds, move || program(version)),
            Program::Computes(program) => {
                builder.try_check_deterministic(seeds, move || program(version))
            }
        }
    }
}

macro_rules! bugs {
    ($($module:ident::$name:ident $form:ident $kind:ident,)+) => {
        pub(crate) const BUGS: &[Bug] = &[$(Bug {
            name: stringify!($name),
            kind: FailureKind::$kind,
            program: Program::$form($module::$name),
        }),+];
    };
}

bugs! {
    shared::check_then_act Asserts Panic,
    shared::lock_order Asserts Deadlock,
    shared::lost_notification Asserts Deadlock,
    shared::missed_state Asserts StepLimit,
    shared::split_transaction Asserts Panic,
    messages::message_order Asserts Panic,
    messages::late_reply Asserts Panic,
    messages::lost_in_restart Asserts Panic,
    messages::select_race Asserts Panic,
    parallel::unordered_sum Computes Nondeterminism,
    parallel::missing_barrier Asserts Panic,
    parallel::missing_edge Asserts Panic,
}
