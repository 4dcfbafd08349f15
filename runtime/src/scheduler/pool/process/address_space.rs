//! Keeping spare threads from using up a limited address space (`ulimit -v`).
//!
//! The system refuses a thread only when its stack no longer fits. The next allocation then fails
//! too, which aborts the process. So a spare thread is refused much earlier: the spare threads must
//! leave at least as much free as they take.
#![allow(unsafe_code)]

use std::io;

use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

/// What glibc's `malloc` reserves for a thread's own arena on a 64-bit system.
const ARENA: u64 = if usize::BITS == 64 { 64 << 20 } else { 1 << 20 };

/// How many spare threads are taken to have an arena, which the limit on arenas may not prevent.
const OWN_ARENAS: u64 = 4;

/// Says whether a runtime may start the last of `spares()` spare threads. Its workers are left to
/// the system.
pub(super) fn check(spares: impl FnOnce() -> usize, stack_size: usize) -> io::Result<()> {
    let Some(limit) = getrlimit(Resource::As).current else {
        return Ok(());
    };
    let spares = spares();
    if spares == 0 {
        return Ok(());
    }
    share_arenas(limit);
    let free = used().map_or(limit, |used| limit.saturating_sub(used));
    if free < needed(spares as u64, stack_size as u64) {
        return Err(Errno::NOMEM.into());
    }
    Ok(())
}

/// The free space that it takes to start the last of `spares` threads: its own, and as much again
/// as the others have.
fn needed(spares: u64, stack_size: u64) -> u64 {
    let arenas = spares.min(1 + OWN_ARENAS) * ARENA;
    spares.saturating_mul(stack_size).saturating_add(arenas)
}

fn used() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let (_, rest) = status.split_once("\nVmSize:")?;
    let kibibytes: u64 = rest.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes << 10)
}

/// glibc gives each new thread an arena, up to eight for each core. Those are eight times the size
/// of a stack, so they are held to a quarter of the limit, unless the user has set their number.
#[cfg(target_env = "gnu")]
fn share_arenas(limit: u64) {
    use std::ffi::c_int;

    const M_ARENA_MAX: c_int = -8;
    static ONCE: std::sync::Once = std::sync::Once::new();

    unsafe extern "C" {
        fn mallopt(parameter: c_int, value: c_int) -> c_int;
    }

    ONCE.call_once(|| {
        let most = (limit / 4 / ARENA).max(1);
        let tunables = std::env::var("GLIBC_TUNABLES").unwrap_or_default();
        let is_set =
            tunables.contains("arena_max") || std::env::var_os("MALLOC_ARENA_MAX").is_some();
        if !is_set && most < 8 * num_cpus::get() as u64 {
            // SAFETY: the declaration is glibc's. It takes its own lock, and stores one number.
            unsafe { mallopt(M_ARENA_MAX, most as c_int) };
        }
    });
}

#[cfg(not(target_env = "gnu"))]
fn share_arenas(_: u64) {}
