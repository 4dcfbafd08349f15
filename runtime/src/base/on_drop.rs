//! Cleaning up on every way out of a scope.

/// Runs its code when it is dropped, as by a panic or with a future that is given up.
#[must_use = "the code runs at once if the guard is not kept"]
pub(crate) struct OnDrop<F: FnOnce()>(Option<F>);

impl<F: FnOnce()> OnDrop<F> {
    #[inline]
    pub(crate) fn new(code: F) -> Self {
        Self(Some(code))
    }

    /// Ends the guard without running its code.
    #[inline]
    pub(crate) fn disarm(mut self) {
        self.0 = None;
    }
}

impl<F: FnOnce()> Drop for OnDrop<F> {
    #[inline]
    fn drop(&mut self) {
        if let Some(code) = self.0.take() {
            code();
        }
    }
}
