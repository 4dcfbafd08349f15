//! A monitor whose waiters state their conditions.
//!
//! The one inside owns the box with the value. On leaving it tests the waiters' conditions, and
//! sends the box to the first that holds, with the turnstile still shut. Only if none holds does it
//! put the box back and let a newcomer in.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::panic::Location;
use std::task::Waker;
use std::time::{Duration, Instant};

use super::conditions::{Condition, Handover, Inside, Predicate};
use super::turnstile::Turnstile;
use crate::WaitError;
use crate::base::lock::{Lock, new_lock};
use crate::channel::{OneshotReceiver, oneshot};
use crate::wait::{self, Caller, Site, What, deadline_in};

/// Data that one task at a time works on, and that tasks wait for by a condition.
///
/// There is nothing to notify. Whoever leaves hands the monitor to the longest waiter whose
/// condition now holds, so no newcomer overtakes it and the condition still holds when it wakes.
/// Tasks that keep handing over to each other through [`wait_for`](MonitorGuard::wait_for) therefore
/// keep newcomers out.
///
/// A condition runs on the thread of whoever leaves, so it must depend on the data alone, and own
/// what it captures. Leaving tests each waiter's condition until one holds. If a condition panics,
/// the panic goes to its own waiter. The guard is `Send`, and there is no poisoning.
///
/// ```
/// let stock = workspan::sync::Monitor::new(0);
/// workspan::join(
///     || *stock.when(|stock| *stock >= 3).unwrap() -= 3,
///     || (0..4).for_each(|_| *stock.lock() += 1),
/// );
/// assert_eq!(stock.into_inner(), 1);
/// ```
pub struct Monitor<T> {
    turnstile: Turnstile,
    /// Empty while somebody is inside.
    home: Lock<Option<Box<Inside<T>>>>,
}

impl<T> Monitor<T> {
    /// A monitor that nobody is in.
    pub fn new(value: T) -> Self {
        Self {
            turnstile: Turnstile::new(),
            home: new_lock(Some(Box::new(Inside::new(value)))),
        }
    }

    /// Blocks until it is this caller's turn. Like any lock, it is no cancellation point.
    #[track_caller]
    pub fn lock(&self) -> MonitorGuard<'_, T> {
        self.turnstile.enter(Site::here(What::MONITOR), None);
        self.guard()
    }

    /// The async form of [`lock`](Self::lock).
    #[track_caller]
    pub fn lock_async(&self) -> impl Future<Output = MonitorGuard<'_, T>> {
        self.enter_async(Location::caller())
    }

    async fn enter_async(&self, at: Caller) -> MonitorGuard<'_, T> {
        self.turnstile.enter_async(What::MONITOR.at(at)).await;
        self.guard()
    }

    /// Enters if nobody is inside.
    pub fn try_lock(&self) -> Option<MonitorGuard<'_, T>> {
        self.turnstile.try_enter().then(|| self.guard())
    }

    /// Blocks to enter for at most `timeout`.
    #[track_caller]
    pub fn try_lock_for(&self, timeout: Duration) -> Option<MonitorGuard<'_, T>> {
        self.turnstile
            .enter(Site::here(What::MONITOR), deadline_in(timeout))
            .then(|| self.guard())
    }

    /// Blocks to enter until `deadline` at the latest.
    #[track_caller]
    pub fn try_lock_until(&self, deadline: Instant) -> Option<MonitorGuard<'_, T>> {
        self.turnstile
            .enter(Site::here(What::MONITOR), Some(deadline))
            .then(|| self.guard())
    }

    /// Blocks until `condition` holds, and enters.
    ///
    /// # Errors
    ///
    /// If the wait for the condition fails.
    #[track_caller]
    pub fn when(
        &self,
        condition: impl Fn(&T) -> bool + Send + Sync + 'static,
    ) -> Result<MonitorGuard<'_, T>, WaitError> {
        self.lock().block(condition, false, None)
    }

    /// Like [`when`](Self::when), and fails with [`WaitError::TimedOut`] after `timeout`.
    #[track_caller]
    pub fn when_timeout(
        &self,
        timeout: Duration,
        condition: impl Fn(&T) -> bool + Send + Sync + 'static,
    ) -> Result<MonitorGuard<'_, T>, WaitError> {
        let deadline = deadline_in(timeout);
        let guard = self.try_lock_for(timeout).ok_or(WaitError::TimedOut)?;
        guard.block(condition, false, deadline)
    }

    /// The async form of [`when`](Self::when).
    #[track_caller]
    pub fn when_async(
        &self,
        condition: impl Fn(&T) -> bool + Send + Sync + 'static,
    ) -> impl Future<Output = Result<MonitorGuard<'_, T>, WaitError>> {
        let at = Location::caller();
        async move {
            self.enter_async(at)
                .await
                .suspend(at, condition, false)
                .await
        }
    }

    /// Enters if nobody is inside and `condition` holds.
    pub fn try_when(&self, condition: impl FnOnce(&T) -> bool) -> Option<MonitorGuard<'_, T>> {
        self.try_lock().filter(|guard| condition(guard))
    }

    /// The data.
    ///
    /// # Panics
    ///
    /// If a guard or a waiting future was forgotten, and took the data with it.
    pub fn into_inner(self) -> T {
        let inside = self.home.into_inner();
        inside.expect("a forgotten guard has the data").value
    }

    /// The data, without entering. Panics as [`into_inner`](Self::into_inner) does.
    pub fn get_mut(&mut self) -> &mut T {
        let inside = self.home.get_mut().as_mut();
        &mut inside.expect("a forgotten guard has the data").value
    }

    fn guard(&self) -> MonitorGuard<'_, T> {
        MonitorGuard {
            monitor: self,
            inside: self.home.lock().take(),
        }
    }

    /// Hands over to the first waiter whose condition holds, or else to a newcomer.
    fn pass_on(&self, mut inside: Box<Inside<T>>) {
        // What conditions have captured may panic when dropped, so that comes after the handover.
        let mut spent = Vec::new();
        while let Some((Condition { holds, waiter }, panic)) = inside.take_ready(&mut spent) {
            spent.push(holds);
            self.turnstile.forget_owner();
            match waiter.send(Handover { inside, panic }) {
                Ok(()) => return,
                Err(refused) => inside = refused.into_inner().inside,
            }
        }
        self.open(inside);
    }

    fn open(&self, inside: Box<Inside<T>>) {
        *self.home.lock() = Some(inside);
        self.turnstile.leave();
    }
}

/// Is inside a [`Monitor`] until it is dropped.
#[must_use = "the monitor is left at once if the guard is not kept"]
pub struct MonitorGuard<'a, T> {
    monitor: &'a Monitor<T>,
    /// `None` only once it has been passed on.
    inside: Option<Box<Inside<T>>>,
}

impl<'a, T> MonitorGuard<'a, T> {
    /// Unless `condition` holds, leaves the monitor, and blocks to come back when it does.
    ///
    /// # Errors
    ///
    /// If the wait fails. The caller is then outside.
    #[track_caller]
    pub fn wait_for(
        self,
        condition: impl Fn(&T) -> bool + Send + Sync + 'static,
    ) -> Result<Self, WaitError> {
        self.block(condition, true, None)
    }

    /// Like [`wait_for`](Self::wait_for), and fails with [`WaitError::TimedOut`] after `timeout`.
    #[track_caller]
    pub fn wait_for_timeout(
        self,
        timeout: Duration,
        condition: impl Fn(&T) -> bool + Send + Sync + 'static,
    ) -> Result<Self, WaitError> {
        self.block(condition, true, deadline_in(timeout))
    }

    /// The async form of [`wait_for`](Self::wait_for).
    #[track_caller]
    pub fn wait_for_async(
        self,
        condition: impl Fn(&T) -> bool + Send + Sync + 'static,
    ) -> impl Future<Output = Result<Self, WaitError>> {
        self.suspend(Location::caller(), condition, true)
    }

    #[track_caller]
    fn block(
        self,
        condition: impl Fn(&T) -> bool + Send + Sync + 'static,
        may_have_changed: bool,
        deadline: Option<Instant>,
    ) -> Result<Self, WaitError> {
        if condition(&self) {
            return Ok(self);
        }
        let mut outside = self.step_out(Box::new(condition), may_have_changed);
        wait::block(Site::here(What::CONDITION), deadline, |waker| {
            outside.poll(waker)
        })
        .inspect(|_| outside.monitor.turnstile.name_owner())
        .map(|handover| outside.step_in(handover))
    }

    async fn suspend(
        self,
        at: Caller,
        condition: impl Fn(&T) -> bool + Send + Sync + 'static,
        may_have_changed: bool,
    ) -> Result<Self, WaitError> {
        if condition(&self) {
            return wait::budget().await.map(|()| self);
        }
        let mut outside = self.step_out(Box::new(condition), may_have_changed);
        let handover =
            wait::suspend(What::CONDITION.at(at), |waker| outside.poll(waker).map(Ok)).await?;
        Ok(outside.step_in(handover))
    }

    fn step_out(mut self, holds: Predicate<T>, may_have_changed: bool) -> Outside<'a, T> {
        let (monitor, (waiter, handover)) = (self.monitor, oneshot());
        let outside = Outside { monitor, handover };
        let mut inside = self.inside.take().expect("a guard is inside");
        let _spent = inside.add(Condition { holds, waiter });
        if may_have_changed {
            monitor.pass_on(inside);
        } else {
            monitor.open(inside);
        }
        outside
    }
}

/// A wait for a condition.
struct Outside<'a, T> {
    monitor: &'a Monitor<T>,
    handover: OneshotReceiver<Handover<T>>,
}

impl<'a, T> Outside<'a, T> {
    fn poll(&mut self, waker: &Waker) -> Option<Handover<T>> {
        let handover = self.handover.take(Some(waker))?;
        Some(handover.expect("a condition is removed only to hand over"))
    }

    fn step_in(&self, Handover { inside, panic }: Handover<T>) -> MonitorGuard<'a, T> {
        let guard = MonitorGuard {
            monitor: self.monitor,
            inside: Some(inside),
        };
        match panic {
            None => guard,
            Some(panic) => panic.resume(),
        }
    }
}

impl<T> Drop for Outside<'_, T> {
    fn drop(&mut self) {
        if let Some(handover) = self.handover.close() {
            self.monitor.pass_on(handover.inside);
        }
    }
}

impl<T> Deref for MonitorGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inside.as_ref().expect("a guard is inside").value
    }
}

impl<T> DerefMut for MonitorGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.inside.as_mut().expect("a guard is inside").value
    }
}

impl<T> Drop for MonitorGuard<'_, T> {
    fn drop(&mut self) {
        if let Some(inside) = self.inside.take() {
            self.monitor.pass_on(inside);
        }
    }
}

impl<T: Default> Default for Monitor<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: fmt::Debug> fmt::Debug for Monitor<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Monitor").field(&self.try_lock()).finish()
    }
}

impl<T: fmt::Debug> fmt::Debug for MonitorGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
