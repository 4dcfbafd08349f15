//! The current span of `tracing`, as a part of the [context](super::context).
//!
//! Users enter spans without telling workspan, and a thief cannot ask another thread for its span. So
//! while there is a subscriber, each construct looks whether the span [is new](is_new) to the context.

use std::cell::Cell;

use tracing::dispatcher;
use tracing::level_filters::LevelFilter;

use crate::base::on_drop::OnDrop;
use crate::base::shim::local;

local! {
    /// The id of the span in the running code's context.
    static KNOWN: Cell<Option<u64>> = Cell::new(None);
}

#[derive(Clone, Default)]
pub(super) struct Span(Option<tracing::Span>);

/// Whether any subscriber wants anything.
#[inline(always)]
pub(super) fn is_on() -> bool {
    LevelFilter::current() != LevelFilter::OFF
}

#[inline(always)]
pub(crate) fn is_new() -> bool {
    is_on() && current_id() != KNOWN.with(Cell::get)
}

#[inline(always)]
pub(super) fn is_entered() -> bool {
    is_on() && current_id().is_some()
}

#[inline(never)]
fn current_id() -> Option<u64> {
    dispatcher::get_default(|it| it.current_span().id().map(tracing::Id::into_u64))
}

impl Span {
    pub(super) fn current() -> Self {
        Self(
            is_on()
                .then(tracing::Span::current)
                .filter(|it| it.id().is_some()),
        )
    }

    pub(super) fn is_none(&self) -> bool {
        self.0.is_none()
    }

    /// Runs `code`, whose context has this span.
    pub(super) fn enter<R>(&self, code: impl FnOnce() -> R) -> R {
        let id = self.0.as_ref().and_then(|span| Some(span.id()?.into_u64()));
        let outer = KNOWN.with(|known| known.replace(id));
        let _restore = OnDrop::new(|| KNOWN.with(|known| known.set(outer)));
        let Some(span) = self.0.as_ref().filter(|_| current_id() != id) else {
            return code();
        };
        let _entered = span.enter();
        // The subscriber may be the default of another thread only.
        let is_foreign = current_id() != id;
        match is_foreign.then(|| span.with_subscriber(|(_, it)| it.clone())) {
            Some(Some(subscriber)) => dispatcher::with_default(&subscriber, code),
            _ => code(),
        }
    }
}
