//! rayon and the crates on it, with only the patch of `compat/Cargo.toml`.

mod contracts;
mod crates;
mod global;
mod indices;
#[path = "../../../../runtime/src/base/watchdog.rs"]
mod watchdog;

use watchdog::watchdog;
use workspan::Runtime;

/// Runs `test` inside runtimes of one worker, of two, and of more than there are cores.
fn on_each_runtime(test: fn()) {
    for workers in [1, 2, 5] {
        watchdog(move || {
            Runtime::builder()
                .workers(workers)
                .build()
                .unwrap()
                .run(test)
        });
    }
}
