//! The programs under the simulation, where a seed fixes the threads' timing too.
//!
//! | Module | Job |
//! |---|---|
//! | `repeats`, `corners` | The tests that a seed gives the same run each time |
//! | `promises` | The tests that the scheduler keeps its promises |
//! | `checker` | One program in virtual time, and what is asserted of it |
//! | `pattern` | The kinds of node that widen the programs |
//! | `polling`, `foreign`, `load`, `mixing` | Their code |
//!
//! `STRESS_SIM_SEEDS` is the number of seeds for a long run, which starts at `STRESS_SIM_FIRST`.
//! `WORKSPAN_SEED` repeats one.

mod checker;
mod corners;
mod foreign;
mod load;
mod mixing;
mod pattern;
mod polling;
mod promises;
mod repeats;

pub(crate) use pattern::Pattern;
