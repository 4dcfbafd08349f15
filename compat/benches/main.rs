//! rayon on workspan's scheduler beside rayon on its own: the everyday programs, and two crates.
//!
//! One program cannot get both from the registry, so `tools/upstream_rayon.py bench` builds this
//! against copies of rayon, ndarray and indexmap whose only change is where their `rayon-core` lies.
#![allow(clippy::duplicate_mod)]

#[path = "../../benches/benches/everyday/cases/mod.rs"]
mod cases;

#[path = "."]
mod on_workspan {
    use {
        indexmap_on_workspan as maps, ndarray_on_workspan as arrays, rayon_on_workspan as library,
    };
    pub(crate) mod crates;
    #[path = "../../benches/benches/everyday/programs/mod.rs"]
    pub(crate) mod programs;
}

#[path = "."]
mod on_rayon {
    use {indexmap as maps, ndarray as arrays, rayon as library};
    pub(crate) mod crates;
    #[path = "../../benches/benches/everyday/programs/mod.rs"]
    pub(crate) mod programs;
}

use workspan_benches::Comparison;

fn main() {
    assert_eq!(
        rayon::current_num_threads(),
        rayon_on_workspan::current_num_threads()
    );
    let mut criterion = workspan_benches::criterion();
    cases::measure(&mut criterion);
    macro_rules! compare {
        ($($program:ident),+) => {$(
            let work = concat!("crate_", stringify!($program));
            let mut comparison = Comparison::new(&mut criterion, work, on_rayon::crates::$program());
            comparison.measure("workspan", on_workspan::crates::$program);
            comparison.measure("rayon", on_rayon::crates::$program);
            drop(comparison);
        )+};
    }
    compare!(ndarray_stencil, indexmap_update_and_sort);
    criterion.final_summary();
    workspan_benches::print_geometric_mean();
}
