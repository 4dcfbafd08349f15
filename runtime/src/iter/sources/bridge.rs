//! A sequential iterator as the source of a parallel one.
//!
//! Runners take turns with the source, under a lock that nobody waits for. A runner that finds it
//! held for long ends, so nobody waits for a source that waits. Whoever unlocks it leaves one new
//! runner queued, so it never rests while a worker idles or while every runner's item waits. A runner
//! holds one item, so a bound on the runners is one on the items.
//!
//! A runner that ends makes room, fences and tries the lock. Its holder unlocks, fences and looks for
//! room. So at least one of them queues the next runner.

use std::iter::from_fn;

use crossbeam_utils::CachePadded;

use crate::base::backoff::pause;
use crate::base::lock::{Lock, new_lock};
use crate::base::shim::atomic::Ordering::{Relaxed, SeqCst};
use crate::base::shim::atomic::{AtomicUsize, fence};
use crate::iter::ParallelIterator;
use crate::iter::drive::InLeaf;
use crate::iter::grain::Grain;
use crate::iter::plumbing::{Consumer, Place, Stop, Wants};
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
        self,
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
            source: CachePadded::new(new_lock(Source {
                items: self.0,
                has_ended: false,
            })),
            runners: AtomicUsize::new(1 | QUEUED),
            output: new_lock(None),
        };
        bound::run(most_runners, |thieves| {
            finish(|scope| bridge.run(Spawner { scope, thieves }))
        });
        bridge.output.into_inner()
    }
}

/// How often a runner looks for the source before it ends. The pauses in between double.
const LOOKS: u32 = 8;

/// In the count of runners: one of them has not started.
const QUEUED: usize = 1 << (usize::BITS - 1);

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
    source: CachePadded<Lock<Source<I>>>,
    /// It guards no data, and the module's fences order it.
    runners: AtomicUsize,
    output: Lock<Option<C::Output>>,
}

struct Source<I> {
    items: I,
    /// Also after a panic.
    has_ended: bool,
}

impl<I: Iterator + Send, C: Consumer<I::Item>> Bridge<'_, I, C> {
    fn run<'scope>(&'scope self, spawner: Spawner<'scope, '_>) {
        self.runners.fetch_sub(QUEUED, Relaxed);
        self.place.region.guard(|| self.add(self.leaf(spawner)));
        self.runners.fetch_sub(1, Relaxed);
        fence(SeqCst);
        // The source may have come back while this runner still took up the last place.
        let is_free = self.source.try_lock().is_some_and(|it| !it.has_ended);
        if is_free && !self.place.is_stopped() {
            self.queue_runner(spawner);
        }
    }

    /// Follows an unlock of the source, and leaves one runner queued if there is room for it.
    #[inline]
    fn queue_runner<'scope>(&'scope self, spawner: Spawner<'scope, '_>) {
        fence(SeqCst);
        let queue = |runners| (runners < self.most_runners).then(|| (runners + 1) | QUEUED);
        if self.runners.fetch_update(Relaxed, Relaxed, queue).is_ok() {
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
        let leave = |runners| (runners != 1 | QUEUED).then(|| runners - (1 | QUEUED));
        if self.runners.fetch_update(Relaxed, Relaxed, leave).is_err() {
            self.run(spawner);
        }
    }

    fn leaf<'scope>(&'scope self, spawner: Spawner<'scope, '_>) -> Option<C::Output> {
        let _in_leaf = InLeaf::enter();
        let first = self.next(spawner)?;
        let items = std::iter::once(first).chain(from_fn(|| self.next(spawner)).fuse());
        let mut output = None;
        self.consumer.feed(self.place, items, &mut output);
        output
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
            let later = output.replace(earlier);
            self.consumer.add(self.place, &mut output, later);
        }
    }

    #[inline]
    fn next<'scope>(&'scope self, spawner: Spawner<'scope, '_>) -> Option<I::Item> {
        for look in 0..LOOKS {
            if self.place.is_stopped() {
                break;
            } else if let Some(mut source) = self.source.try_lock() {
                if std::mem::replace(&mut source.has_ended, true) {
                    break;
                }
                let item = source.items.next()?;
                source.has_ended = false;
                drop(source);
                self.queue_runner(spawner);
                return Some(item);
            }
            pause(1 << look);
        }
        None
    }
}
