//! Everyday programs, written as rayon's users write them, on workspan and on rayon.
//!
//! `programs` is compiled once against each library, and is tuned for neither. `cases` has a file
//! for each of its files, with the inputs, the sequential answers, and the types and plain functions
//! that both copies share.
//!
//! A name that starts with `pattern_` isolates one use of iterators whose overhead is known to
//! matter. One that starts with `app_` is a small application.

#![allow(clippy::duplicate_mod)]

mod cases;

#[path = "."]
mod on_workspan {
    use workspan as library;
    pub(crate) mod programs;
}

#[path = "."]
mod on_rayon {
    use rayon as library;
    pub(crate) mod programs;
}

use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let workers = workspan::Runtime::global().workers();
    rayon::ThreadPoolBuilder::new()
        .num_threads(workers)
        .build_global()?;
    let mut criterion = workspan_benches::criterion();
    cases::measure(&mut criterion);
    criterion.final_summary();
    workspan_benches::print_geometric_mean();
    Ok(())
}
