//! The panics of a run: where they happened, and keeping those of its repetitions off the screen.

use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};

use crate::base::sim::{Run, with_current};

#[derive(Clone)]
pub(super) struct Panicked {
    pub(super) message: String,
    /// The source line, and how many steps had been traced, unless the hook has not seen it.
    pub(super) origin: Option<(String, usize)>,
    /// Whether nobody waited for the task.
    pub(super) is_unheard: bool,
}

#[derive(Default)]
struct Log {
    is_shown: bool,
    seen: Vec<Panicked>,
}

fn with_log<R>(run: &Run, code: impl FnOnce(MutexGuard<'_, Log>) -> R) -> R {
    let log = run.value::<Log, Arc<Mutex<Log>>>(Arc::default);
    code(log.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Notes the run's panics from now on. The process's earlier hook gets them too if `is_shown`.
pub(super) fn listen(run: &Run, is_shown: bool) {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |info| {
            let note = |run: &Run| {
                let traced = run.state().trace.len();
                let panicked = Panicked {
                    message: info.payload_as_str().unwrap_or_default().into(),
                    origin: info.location().map(|at| (at.to_string(), traced)),
                    is_unheard: false,
                };
                with_log(run, |mut log| {
                    log.seen.push(panicked);
                    log.is_shown
                })
            };
            if with_current(|run, _| note(run)) != Some(false) {
                earlier(info);
            }
        }));
    });
    with_log(run, |mut log| log.is_shown = is_shown);
}

pub(super) fn silence(run: &Run) {
    with_log(run, |mut log| log.is_shown = false);
}

/// The run's first panic with this message.
pub(super) fn find(run: &Run, message: &str) -> Panicked {
    let seen = with_log(run, |log| {
        log.seen.iter().find(|it| it.message == message).cloned()
    });
    seen.unwrap_or_else(|| Panicked {
        message: message.into(),
        origin: None,
        is_unheard: false,
    })
}

/// The first panic that has reached neither a caller nor a handler of the program's.
pub(super) fn unheard(run: &Run) -> Option<Panicked> {
    let message = run.state().unheard_panic.clone()?;
    Some(Panicked {
        is_unheard: true,
        ..find(run, &message)
    })
}
