//! Tests that measure or change a whole process: its allocations, threads, CPU time, limits and
//! environment. Each runs in a child process of its own.

#[path = "../support/mod.rs"]
mod support;

mod actors;
mod allocation;
mod bursts;
mod channels;
mod child;
mod environment;
#[cfg(target_os = "linux")]
mod limits;
mod profile;
#[cfg(target_os = "linux")]
mod quiet;
#[cfg(target_os = "linux")]
mod threads;
