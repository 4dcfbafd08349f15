//! Caught panics, and where those go that nobody waits for.

use std::any::Any;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, mem};

pub(crate) type Payload = Box<dyn Any + Send>;

/// A panic that was caught in a task.
///
/// ```
/// use workspan::{TaskError, spawn};
///
/// let Err(TaskError::Panicked(panic)) = spawn(|| panic!("out of tea")).wait() else {
///     unreachable!()
/// };
/// assert_eq!(panic.message(), "out of tea");
/// ```
pub struct Panic {
    message: Box<str>,
    /// Never locked. The mutex makes the type `Sync`, as errors are expected to be.
    payload: Mutex<Payload>,
}

/// The payload with which a `finish` unwinds once it has dropped futures whose results were moot,
/// and any construct that is interrupted.
/// It is no failure of its own, and ends at the construct that has panicked or at the task. It is
/// text so that code which catches it on the way can show it.
pub(in crate::scheduler) const GIVEN_UP: &str = "parallel work was given up after a panic around it, an interruption or the drop of its runtime";

pub(crate) fn is_given_up(payload: &Payload) -> bool {
    payload.downcast_ref::<&str>() == Some(&GIVEN_UP)
}

pub(crate) fn message_of(payload: &Payload) -> &str {
    let text = payload.downcast_ref::<&str>().copied();
    text.or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("(a value that is not text)")
}

impl Panic {
    pub(crate) fn new(payload: Payload) -> Self {
        Self {
            message: message_of(&payload).into(),
            payload: Mutex::new(payload),
        }
    }

    /// What was given to `panic!`, or a placeholder if the payload is not text.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The value that the task panicked with.
    pub fn into_payload(self) -> Box<dyn Any + Send> {
        self.payload
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Continues the panic on this thread.
    pub fn resume(self) -> ! {
        resume_unwind(self.into_payload())
    }
}

impl From<Box<dyn Any + Send>> for Panic {
    /// From what [`catch_unwind`] gives.
    fn from(payload: Box<dyn Any + Send>) -> Self {
        Self::new(payload)
    }
}

impl fmt::Debug for Panic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Panic").field(&self.message).finish()
    }
}

impl fmt::Display for Panic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a task panicked: {}", self.message)
    }
}

impl std::error::Error for Panic {}

/// Runs user code whose panic is passed on, so that whoever sees its state also sees the panic.
#[inline(always)]
pub(crate) fn catch<R>(code: impl FnOnce() -> R) -> Result<R, Payload> {
    catch_unwind(AssertUnwindSafe(code))
}

/// Drops a panic that the panic hook has shown. Never unwinds: if the payload's destructor panics
/// too, that payload is leaked.
pub(crate) fn discard(payload: Payload) {
    mem::forget(catch(|| drop(payload)));
}

/// Takes the panics that no caller will see. The default prints them.
#[derive(Clone, Default)]
pub(crate) struct PanicHandler(pub(crate) Option<Arc<dyn Fn(Panic) + Send + Sync>>);

impl PanicHandler {
    /// Never unwinds.
    #[cold]
    pub(crate) fn report(&self, payload: Payload) {
        #[cfg(feature = "sim")]
        if self.0.is_none()
            && !is_given_up(&payload)
            && crate::base::sim::note_unheard_panic(message_of(&payload))
        {
            return discard(payload);
        }
        self.report_later(payload);
    }

    /// For a panic that follows one which a caller will see. Never unwinds.
    #[cold]
    pub(crate) fn report_later(&self, payload: Payload) {
        if is_given_up(&payload) {
            return;
        }
        let reported = catch(|| {
            let panic = Panic::new(payload);
            match &self.0 {
                Some(handler) => handler(panic),
                None => drop(writeln!(
                    std::io::stderr(),
                    "workspan: nobody waits for this: {panic}"
                )),
            }
        });
        reported.unwrap_or_else(discard);
    }

    /// Runs user code that has no caller, such as a hook or a destructor. Never unwinds.
    pub(crate) fn guard(&self, code: impl FnOnce()) {
        if let Err(payload) = catch(code) {
            self.report(payload);
        }
    }
}
