//! Tasks and loops on workspan, rayon, chili, tokio and oneTBB.
//!
//! Each library gets as many workers as workspan's global runtime has: one for each core, unless
//! `WORKSPAN_WORKERS` says otherwise. The pools that are not being measured sleep. chili's heartbeat
//! stops only when it has no scope, and would slow the others, so each of its runs makes its own.

mod fib;
mod finish;
mod futures;
mod leaves;
mod loops;
mod polls;
mod recursive;
mod reduction;
mod uts;

use std::error::Error;
use std::num::NonZero;
use std::{env, panic, thread};

/// The stack of the calling thread and of the peers' workers. UTS T3 can overflow the usual 2 MiB,
/// since a worker of theirs that waits runs other subtrees on top of its own.
const STACK_BYTES: usize = 256 << 20;

fn main() -> Result<(), Box<dyn Error>> {
    // chili has no setting for the stack size, so change the default of every new thread.
    // SAFETY: no other thread exists yet, so none can be reading the environment.
    #[allow(unsafe_code)]
    unsafe {
        env::set_var("RUST_MIN_STACK", STACK_BYTES.to_string());
    }

    let workers = workspan::Runtime::global().workers();
    rayon::ThreadPoolBuilder::new()
        .num_threads(workers)
        .build_global()?;
    chili::ThreadPool::with_config(chili::Config {
        thread_count: NonZero::new(workers),
        ..chili::Config::default()
    })
    .set_global()
    .map_err(|_| "chili's global pool was already running")?;
    let tokio = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(workers)
        .enable_time()
        .build()?;

    thread::spawn(move || measure_all(&tokio))
        .join()
        .unwrap_or_else(|payload| panic::resume_unwind(payload));
    Ok(())
}

fn measure_all(tokio: &tokio::runtime::Runtime) {
    let mut criterion = workspan_benches::criterion();
    fib::measure(&mut criterion);
    uts::measure(&mut criterion);
    leaves::measure(&mut criterion);
    finish::measure(&mut criterion);
    recursive::measure(&mut criterion);
    futures::measure(&mut criterion, tokio);
    polls::measure(&mut criterion, tokio);
    reduction::measure(&mut criterion);
    loops::measure(&mut criterion);
    criterion.final_summary();
}
