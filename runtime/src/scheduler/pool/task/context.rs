//! What work inherits from the code that starts it: task-local values, and the current span.
//!
//! A context is a node of the tree, so forks, loops and the tasks of a `finish` find it at no cost to
//! their start. A task with a handle starts a path of its own, and carries a copy.
#![allow(unsafe_code)]

use std::any::Any;
use std::cell::Cell;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::base::on_drop::OnDrop;
use crate::base::shim::{MODEL, local, per_run};
use crate::scheduler::pool::current;
use crate::scheduler::pool::task::scope::CancelScope;
use crate::scheduler::pool::task::span::{self, Span};
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::node::{Link, Node};

per_run! { static HAS_LOCALS: AtomicBool = AtomicBool::new(false); }
local! {
    /// The context of a thread that is in no runtime, and so under no node.
    static OUTSIDE: Cell<Option<NonNull<Context>>> = Cell::new(None);
}

local! { static IS_WITHHELD: Cell<bool> = Cell::new(false); }

/// Whether any code may have a context. Relaxed: work that has one is handed over after the flag is set.
#[inline(always)]
pub(crate) fn is_used() -> bool {
    !MODEL && (HAS_LOCALS.load(Relaxed) || span::is_on())
}

pub(crate) type Value = Arc<dyn Any + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Context {
    /// Each with the address of its key.
    locals: Option<Arc<[(usize, Value)]>>,
    span: Span,
}

/// A future with a context, behind a pointer so that code without one is not compiled twice.
pub(crate) type Carried<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

impl Context {
    fn with_innermost<R>(code: impl FnOnce(Option<&Self>) -> R) -> R {
        if current::with_attached(|worker| worker.is_some()) {
            CancelScope::with_nearest_in_task(|scope| code(scope.map(CancelScope::value)))
        } else {
            // SAFETY: `enter` is further up this thread's stack, and takes the pointer away on leaving.
            code(OUTSIDE.with(Cell::get).map(|it| unsafe { it.as_ref() }))
        }
    }

    /// That of the calling code, unless it is empty.
    #[inline(always)]
    pub(crate) fn current() -> Option<Self> {
        let is_given = is_used() && !IS_WITHHELD.with(Cell::get);
        is_given.then(Self::capture).flatten()
    }

    #[inline(never)]
    fn capture() -> Option<Self> {
        let (locals, span) = (
            Self::with_innermost(|it| it?.locals.clone()),
            Span::current(),
        );
        (locals.is_some() || !span.is_none()).then_some(Self { locals, span })
    }

    /// Likewise, unless a task under `node` would have it anyway.
    ///
    /// # Safety
    ///
    /// The path of `node` is alive.
    #[inline(always)]
    pub(super) unsafe fn unless_that_of(node: &Node) -> Option<Self> {
        let differs = || {
            // SAFETY: by the caller.
            let theirs = unsafe { CancelScope::<Self>::find(Link::to(node), Node::is_task) };
            let theirs = theirs.map(|scope| NonNull::from(scope.value()));
            span::is_new() || Self::with_innermost(|own| own.map(NonNull::from)) != theirs
        };
        (is_used() && differs()).then(Self::capture).flatten()
    }

    pub(super) fn has_span(&self) -> bool {
        !self.span.is_none()
    }

    fn locals(&self) -> impl Iterator<Item = &(usize, Value)> {
        self.locals.iter().flat_map(|locals| locals.iter())
    }

    /// Gives `code` the calling code's value for a key.
    pub(crate) fn with_local<R>(key: usize, code: impl FnOnce(&Value) -> Option<R>) -> Option<R> {
        Self::with_innermost(|it| code(&it?.locals().find(|(other, _)| *other == key)?.1))
    }

    pub(crate) fn of_local(key: usize, value: Value) -> Self {
        if !HAS_LOCALS.load(Relaxed) {
            HAS_LOCALS.store(true, Relaxed);
        }
        Self {
            locals: Some([(key, value)].into()),
            span: Span::default(),
        }
    }

    /// Adds the calling code's values for the keys that this has none for.
    pub(crate) fn over_current(mut self) -> Self {
        Self::with_innermost(|outer| {
            if let Some(outer) = outer.filter(|outer| outer.locals.is_some()) {
                let is_visible = |key: &usize| self.locals().all(|(own, _)| own != key);
                let visible = outer.locals().filter(|(key, _)| is_visible(key));
                self.locals = Some(self.locals().chain(visible).cloned().collect());
            }
        });
        self
    }

    /// Runs `code` in this context.
    pub(crate) fn enter<R>(self, code: impl FnOnce() -> R) -> R {
        enter(&CancelScope::new(self), code)
    }

    /// Polls `future` in this context. The node stays in place, as that of an actor under it needs.
    pub(crate) async fn around<F: Future>(self, future: F) -> F::Output {
        let (scope, mut future) = (CancelScope::new(self), pin!(future));
        poll_fn(|task| {
            // SAFETY: the last poll has returned, and with it all that ran under the node.
            unsafe { scope.detach() };
            enter(&scope, || future.as_mut().poll(task))
        })
        .await
    }

    #[cold]
    pub(crate) fn carry<'a, T: 'a>(self, future: Carried<'a, T>) -> Carried<'a, T> {
        Box::pin(self.around(future))
    }
}

fn enter<R>(scope: &CancelScope<Context>, code: impl FnOnce() -> R) -> R {
    let context = scope.value();
    let code = || context.span.enter(code);
    if current::with_attached(|worker| worker.is_some()) {
        return scope.enter(code);
    }
    let outer = OUTSIDE.with(|outside| outside.replace(Some(context.into())));
    let _restore = OnDrop::new(|| OUTSIDE.with(|outside| outside.set(outer)));
    code()
}

/// Calls `spawn`, whose tasks are for somebody else than the calling code, and get nothing of its context.
pub(crate) fn withhold<R>(spawn: impl FnOnce() -> R) -> R {
    let outer = IS_WITHHELD.with(|flag| flag.replace(true));
    let _restore = OnDrop::new(|| IS_WITHHELD.with(|flag| flag.set(outer)));
    spawn()
}

/// Runs the code of a thread that has just come in from outside.
pub(in crate::scheduler) fn bring_in<R>(code: impl FnOnce() -> R) -> R {
    // SAFETY: as in `with_innermost`.
    match OUTSIDE.with(Cell::get).map(|it| unsafe { it.as_ref() }) {
        Some(outside) => {
            let (locals, span) = (outside.locals.clone(), Span::current());
            Context { locals, span }.enter(code)
        }
        None => code(),
    }
}

/// Runs a `finish` or a loop with a slot, where its thieves will find the current span.
#[inline(always)]
pub(crate) fn construct<R>(code: impl FnOnce(&Worker) -> R) -> R {
    if !span::is_new() {
        return current::with_slot(code);
    }
    current::erased(with_new_span, code)
}

/// The same for any construct whose span is new.
#[cold]
pub(in crate::scheduler) fn with_new_span(code: &mut dyn FnMut(&Worker)) {
    let context = Context::capture().unwrap_or_default();
    current::with_slot(|worker| context.enter(|| code(worker)));
}

/// Runs work that this thread has taken up under its node, in the span that it was started in.
#[inline(always)]
pub(in crate::scheduler) fn resume<R>(work: impl FnOnce() -> R) -> R {
    if !span::is_on() {
        return work();
    }
    Context::with_innermost(|it| it.map_or(&Span::default(), |it| &it.span).enter(work))
}
