//! A sequential iterator as the source of a parallel one.
//!
//! Runners take turns with the source. One takes it out of the state, calls it with no lock held,
//! and puts it back. A runner that finds it gone for long ends, so nobody waits for a source that
//! waits. Whoever puts it back leaves one new runner queued, so it never rests while a worker idles
//! or while every runner's item waits. A runner holds one item, so a bound on the runners is one
//! on the items.

use std::iter::from_fn;

use crate::base::backoff::pause;
use crate::base::lock::{Lock, LockGuard, new_lock};
use crate::iter::ParallelIterator;
use crate::iter::grain::Grain;
use crate::iter::plumbing::{Consumer, InLeaf, Place, Stop, Wants};
use crate::parallel::bound::{self, Thieves};
use crate::{Scope, finish};

/// Gives `par_bridge` to sequential iterators.
pub trait ParallelBridge: Sized {
    /// Hands the items to the workers one at a time, in no fixed order or grouping.
    ///
    /// At most 30 items more than there are workers are in progress, however they block, so a slow
    /// consumer holds the source back. That many may wait for each other, unless the bridge is
    /// inside a loop that has reached [its bound](crate::Schedule::Auto). The source may wait through
    /// workspan, even for the work on its earlier items.
    /// [`par_map_ordered`](crate::iter::ParallelMapOrdered) keeps the order.
    ///
    /// ```
    /// use workspan::prelude::*;
    ///
    /// let (sender, receiver) = workspan::channel::bounded(1);
    /// workspan::spawn(move || (1..=100).try_for_each(|n| sender.send(n))).detach();
    /// assert_eq!(receiver.into_iter().par_bridge().sum::<u32>(), 5050);
    /// ```
    fn par_bridge(self) -> IterBridge<Self>;
}

impl<I: Iterator<Item: Send> + Send> ParallelBridge for I {
    fn par_bridge(self) -> IterBridge<I> {
        IterBridge(self)
    }
}

/// The iterator of [`par_bridge`](ParallelBridge::par_bridge).
#[derive(Clone, Debug)]
#[must_use = "an iterator does nothing until it is consumed"]
pub struct IterBridge<I>(I);

impl<I: Iterator<Item: Send> + Send> ParallelIterator for IterBridge<I> {
    type Item = I::Item;

    fn drive<C: Consumer<I::Item>>(
        mut self,
        place: Place<'_>,
        _: Grain,
        consumer: &C,
    ) -> Option<C::Output> {
        let answered = place.new_stop();
        let most_runners = crate::workers() + WAITING_ITEMS;
        let bridge = Bridge {
            most_runners,
            place: place.under(&answered),
            consumer,
            answered: &answered,
            state: new_lock(State {
                source: Some(&mut self.0),
                has_ended: false,
                has_queued_runner: false,
                runners: 1,
            }),
            output: new_lock(None),
        };
        bound::run(most_runners, |thieves| {
            finish(|scope| bridge.run(Spawner { scope, thieves }))
        });
        bridge.output.into_inner()
    }
}

/// How often a runner looks for the source before it ends, and how long it pauses in between.
const LOOKS: usize = 8;
const PAUSES: u32 = 32;

/// How many items may wait while every worker still has one to compute.
const WAITING_ITEMS: usize = 30;

/// Where runners are started, and who may run them.
#[derive(Clone, Copy)]
struct Spawner<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    thieves: Thieves,
}

struct Bridge<'a, I: Iterator, C: Consumer<I::Item>> {
    place: Place<'a>,
    consumer: &'a C,
    most_runners: usize,
    /// Set once a search has its answer.
    answered: &'a Stop<'a>,
    state: Lock<State<'a, I>>,
    output: Lock<Option<C::Output>>,
}

struct State<'a, I> {
    source: Option<&'a mut I>,
    has_ended: bool,
    has_queued_runner: bool,
    /// With the queued one.
    runners: usize,
}

impl<'a, I: Iterator + Send, C: Consumer<I::Item>> Bridge<'a, I, C> {
    fn run<'scope>(&'scope self, spawner: Spawner<'scope, '_>) {
        self.state.lock().has_queued_runner = false;
        self.place.region.guard(|| self.add(self.leaf(spawner)));
        let mut state = self.state.lock();
        state.runners -= 1;
        // The source may have come back while this runner still took up the last place.
        if state.source.is_some() && !self.place.is_stopped() {
            self.queue_runner(state, spawner);
        }
    }

    /// Leaves one runner queued, if there is room for it.
    fn queue_runner<'scope>(
        &'scope self,
        mut state: LockGuard<'_, State<'a, I>>,
        spawner: Spawner<'scope, '_>,
    ) {
        if !state.has_queued_runner && state.runners < self.most_runners {
            state.has_queued_runner = true;
            state.runners += 1;
            drop(state);
            spawner.scope.spawn(move |_| self.start_runner(spawner));
        }
    }

    /// Runs unless an outer loop has too many threads. The only runner runs even then.
    fn start_runner<'scope>(&'scope self, spawner: Spawner<'scope, '_>) {
        if spawner
            .thieves
            .admit(spawner, |spawner| self.run(spawner))
            .is_ok()
        {
            return;
        }
        let mut state = self.state.lock();
        if state.runners == 1 {
            drop(state);
            return self.run(spawner);
        }
        state.has_queued_runner = false;
        state.runners -= 1;
    }

    fn leaf<'scope>(&'scope self, spawner: Spawner<'scope, '_>) -> Option<C::Output> {
        let _in_leaf = InLeaf::enter();
        let first = self.next(spawner)?;
        let items = std::iter::once(first).chain(from_fn(|| self.next(spawner)).fuse());
        self.consumer.leaf(self.place, items)
    }

    /// Combines a runner's output with those of the runners that have ended.
    fn add(&self, mut output: Option<C::Output>) {
        if C::WANTS == Wants::First && output.is_some() {
            self.answered.set();
        }
        while output.is_some() {
            let mut shared = self.output.lock();
            let Some(earlier) = shared.take() else {
                *shared = output;
                return;
            };
            drop(shared);
            output = self.place.merge(self.consumer, Some(earlier), output);
        }
    }

    fn next<'scope>(&'scope self, spawner: Spawner<'scope, '_>) -> Option<I::Item> {
        let source = self.take_source()?;
        let item = source.next();
        let mut state = self.state.lock();
        if item.is_none() {
            state.has_ended = true;
        } else {
            state.source = Some(source);
            self.queue_runner(state, spawner);
        }
        item
    }

    fn take_source(&self) -> Option<&'a mut I> {
        for _ in 0..LOOKS {
            let mut state = self.state.lock();
            if state.has_ended || self.place.is_stopped() {
                break;
            } else if let Some(source) = state.source.take() {
                return Some(source);
            }
            drop(state);
            pause(PAUSES);
        }
        None
    }
}
