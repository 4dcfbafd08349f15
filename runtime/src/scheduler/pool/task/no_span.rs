//! What stands for a span without the feature `tracing`.

#[derive(Clone, Default)]
pub(super) struct Span(());

#[inline(always)]
pub(super) fn is_on() -> bool {
    false
}

#[inline(always)]
pub(crate) fn is_new() -> bool {
    false
}

#[inline(always)]
pub(super) fn is_entered() -> bool {
    false
}

impl Span {
    pub(super) fn current() -> Self {
        Self(())
    }

    pub(super) fn is_none(&self) -> bool {
        true
    }

    pub(super) fn enter<R>(&self, code: impl FnOnce() -> R) -> R {
        code()
    }
}
