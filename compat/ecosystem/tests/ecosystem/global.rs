//! The global pool, which each test sets up in a process of its own.

use std::process::{Command, ExitStatus};
use std::{env, thread};

use workspan::{BuildError, Runtime};

/// In the test's own process it runs `test` and gives `None`.
fn in_own_process(threads: &str, test: fn()) -> Option<ExitStatus> {
    if env::var_os("IS_OWN_PROCESS").is_some() {
        test();
        return None;
    }
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--exact", thread::current().name().unwrap()]);
    command
        .env("IS_OWN_PROCESS", "1")
        .env("RAYON_NUM_THREADS", threads);
    Some(command.output().unwrap().status)
}

fn assert_passes(threads: &str, test: fn()) {
    assert!(in_own_process(threads, test).is_none_or(|status| status.success()));
}

#[test]
fn rayons_variable_sizes_the_global_runtime() {
    assert_passes("5", || {
        assert_eq!((rayon::current_num_threads(), workspan::workers()), (5, 5));
    });
}

#[test]
fn rayons_builder_sets_the_global_runtime_up() {
    assert_passes("5", || {
        rayon::ThreadPoolBuilder::new()
            .num_threads(3)
            .build_global()
            .unwrap();
        assert_eq!(workspan::spawn(workspan::workers).wait().unwrap(), 3);
        assert!(matches!(
            Runtime::builder().build_global(),
            Err(BuildError::GlobalStarted)
        ));
    });
}

#[test]
fn workspans_builder_sets_the_global_pool_up() {
    assert_passes("many", || {
        Runtime::builder().workers(7).build_global().unwrap();
        assert_eq!(rayon::current_num_threads(), 7);
        assert!(rayon::ThreadPoolBuilder::new().build_global().is_err());
    });
}

#[cfg(unix)]
#[test]
fn a_spawned_panic_without_a_handler_aborts() {
    use std::os::unix::process::ExitStatusExt;

    const SIGABRT: i32 = 6;
    let status = in_own_process("1", || {
        rayon::spawn(|| panic!("nobody waits"));
        thread::sleep(std::time::Duration::from_secs(30));
    });
    assert_eq!(status.and_then(|status| status.signal()), Some(SIGABRT));
}
