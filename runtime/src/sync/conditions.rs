//! What the task inside a monitor owns: the data, and the conditions of those who wait.
//!
//! A waiter that gives up is outside, so it cannot remove its condition. It closes its channel, and
//! the next to pass by clears up. Dropping a predicate runs user code, so spent ones are handed out.

use std::collections::VecDeque;

use crate::Panic;
use crate::channel::OneshotSender;
use crate::scheduler::tree::panic::catch;

/// An empty queue keeps room for this many conditions.
const KEPT: usize = 64;

pub(super) type Predicate<T> = Box<dyn Fn(&T) -> bool + Send + Sync>;

pub(super) struct Inside<T> {
    pub(super) value: T,
    conditions: VecDeque<Condition<T>>,
}

pub(super) struct Condition<T> {
    pub(super) holds: Predicate<T>,
    pub(super) waiter: OneshotSender<Handover<T>>,
}

pub(super) struct Handover<T> {
    pub(super) inside: Box<Inside<T>>,
    /// How the waiter's condition panicked.
    pub(super) panic: Option<Panic>,
}

impl<T> Inside<T> {
    pub(super) fn new(value: T) -> Self {
        let conditions = VecDeque::new();
        Self { value, conditions }
    }

    /// Queues a condition. If there is no room, it first takes out those of waiters who gave up.
    pub(super) fn add(&mut self, condition: Condition<T>) -> VecDeque<Condition<T>> {
        let mut spent = VecDeque::new();
        if self.conditions.len() == self.conditions.capacity() {
            let all = std::mem::take(&mut self.conditions).into_iter();
            (spent, self.conditions) = all.partition(|condition| condition.waiter.is_closed());
            self.conditions.reserve(self.conditions.len());
        }
        self.conditions.push_back(condition);
        spent
    }

    /// Takes out the first condition that holds or panics, and the spent ones before it.
    pub(super) fn take_ready(
        &mut self,
        spent: &mut Vec<Predicate<T>>,
    ) -> Option<(Condition<T>, Option<Panic>)> {
        // Those in `kept..seen` are spent.
        let (mut kept, mut seen, mut verdict) = (0, 0, None);
        while let Some(Condition { holds, waiter }) = self.conditions.get(seen) {
            if !waiter.is_closed() {
                match catch(|| holds(&self.value)) {
                    Ok(false) => self.conditions.swap(kept, seen),
                    ready => {
                        verdict = Some(ready.err().map(Panic::new));
                        break;
                    }
                }
                kept += 1;
            }
            seen += 1;
        }
        spent.extend(
            self.conditions
                .drain(kept..seen)
                .map(|condition| condition.holds),
        );
        if self.conditions.capacity() > KEPT.max(8 * self.conditions.len()) {
            self.conditions.shrink_to(2 * self.conditions.len());
        }
        let panic = verdict?;
        Some((self.conditions.remove(kept)?, panic))
    }
}
