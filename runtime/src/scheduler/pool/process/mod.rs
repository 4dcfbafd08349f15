//! What the system allows this process: cores, and address space for threads.

#[cfg(target_os = "linux")]
mod address_space;
#[cfg(target_os = "linux")]
mod cgroup;

use std::io;

/// The cores that this process may use.
pub(in crate::scheduler) fn cores() -> usize {
    let cores = num_cpus::get();
    #[cfg(target_os = "linux")]
    if !cfg!(miri)
        && let Some(quota) = cgroup::quota("/".as_ref())
    {
        return cores.min(quota);
    }
    cores
}

/// Refuses to let a runtime grow to `threads()` threads if its tasks would run short of memory.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
pub(in crate::scheduler) fn check_room(
    workers: usize,
    stack_size: usize,
    threads: impl FnOnce() -> usize,
) -> io::Result<()> {
    #[cfg(feature = "sim")]
    if crate::scheduler::pool::simulated::Runtimes::current().is_some() {
        return Ok(());
    }
    #[cfg(target_os = "linux")]
    if !cfg!(any(miri, workspan_loom)) {
        return address_space::check(|| threads().saturating_sub(workers), stack_size);
    }
    Ok(())
}
