//! Benchmarks of workspan beside its peers.
//!
//! `cargo bench -p workspan-benches` measures them, and `tools/ratios.py` turns the results into a
//! table. With `TURNS=21` the libraries take turns for that many rounds instead, and the ratios are
//! printed at once. A benchmark is named `<work>/<library>`. This library holds what they have in
//! common.

mod comparison;
mod external;
mod turns;
mod work;

pub use comparison::{Comparison, criterion};
pub use external::{ExternalPeer, Language};
pub use turns::{is_wanted, may_run, print_geometric_mean, rounds};
pub use work::{churn, rounds_lasting};
