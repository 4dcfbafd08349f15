//! Named critical sections.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::member::Member;
use crate::base::lock::{Lock, new_lock};
use crate::base::on_drop::OnDrop;
use crate::base::shim::{local, per_run};
use crate::sync::Mutex;

per_run! {
    /// The names are static, so there are only so many, and their locks are kept for good.
    static SECTIONS: Lock<BTreeMap<&'static str, &'static Mutex<()>>> = new_lock(BTreeMap::new());
}
local! { static ENTERED: RefCell<Vec<&'static str>> = RefCell::new(Vec::new()); }

/// Gives `look` the sections that this thread is in, the outermost first.
#[inline]
pub(super) fn entered<R>(look: impl FnOnce(&[&'static str]) -> R) -> R {
    ENTERED.with(|entered| look(&entered.borrow()))
}

/// Runs `code` while no other critical section of this name runs, anywhere in the process.
///
/// # Panics
///
/// If the caller is already in a section of this name.
///
/// ```
/// workspan::team::critical("output", || println!("one line at a time"));
/// ```
#[track_caller]
pub fn critical<T>(name: &'static str, code: impl FnOnce() -> T) -> T {
    assert!(
        !entered(|sections| sections.contains(&name)),
        "the critical section {name:?} would wait for itself"
    );
    let section = *SECTIONS
        .lock()
        .entry(name)
        .or_insert_with(|| Box::leak(Box::default()));
    let _inside = section.lock();
    ENTERED.with(|entered| entered.borrow_mut().push(name));
    let _leave = OnDrop::new(|| _ = ENTERED.with(|entered| entered.borrow_mut().pop()));
    code()
}

impl Member<'_, '_> {
    /// The free function [`critical`].
    #[track_caller]
    pub fn critical<T>(&self, name: &'static str, code: impl FnOnce() -> T) -> T {
        critical(name, code)
    }
}
