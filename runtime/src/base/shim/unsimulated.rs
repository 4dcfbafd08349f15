//! The hooks of the simulation in a build without it, where they are nothing.

/// While this lives, the thread polls for what only another thread's step can change.
pub(crate) struct Polling;

impl Polling {
    #[inline(always)]
    pub(crate) fn begin() -> Self {
        Self
    }
}

/// While this lives, the thread's steps are those of one task.
pub(crate) struct InTask;

impl InTask {
    #[inline(always)]
    pub(crate) fn closure() -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn future(_address: usize, _has_started: bool) -> Self {
        Self
    }
}

#[inline(always)]
pub(crate) fn is_run_over() -> bool {
    false
}

#[inline(always)]
pub(crate) fn spin(rounds: u32) {
    #[cfg(workspan_loom)]
    use loom::hint::spin_loop;
    #[cfg(not(workspan_loom))]
    use std::hint::spin_loop;

    for _ in 0..rounds {
        spin_loop();
    }
}

pub(crate) use super::global as per_run;
