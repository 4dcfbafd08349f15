//! Balancing irregular work by stealing along lifelines, after Saraswat and others (PPoPP 2011).
//!
//! At each place one future keeps the books. It hands bags of items to the workers for a short
//! slice each, and shares out what comes back. A place without work asks a few random others, then
//! its neighbours in a hypercube, its *lifelines*, and falls silent. A lifeline that has nothing
//! remembers the request, and sends work when it has some.
//!
//! The end is found as a `finish` finds it: every gift is settled at once by a place that is
//! already engaged, and otherwise when that place has run dry and its own gifts are settled.

use std::any::type_name;
use std::collections::VecDeque;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use workspan::__shim::{now, random};
use workspan::channel::{Receiver, Sender, unbounded};

use super::Team;
use super::mailbox::Post;
use crate::codec::Payload;
use crate::error::unheard;
use crate::station::{Frame, Id, Station};
use crate::{Error, Place, Value};

/// How long a worker keeps a bag, which is how long a thief may have to wait.
const SLICE: Duration = Duration::from_micros(200);
/// The same while this place has an idle worker.
const SHORT_SLICE: Duration = Duration::from_micros(20);
const RANDOM_VICTIMS: u32 = 2;

#[derive(Serialize, Deserialize)]
enum Message<T> {
    Steal { is_lifeline: bool },
    Gift { items: Vec<T>, is_lifeline: bool },
    Refusal,
    Settle,
    Done,
}

impl Team {
    /// Works off a bag of items that grows as it is worked on, with all workers of all places, and
    /// gives every member the combined result. It is collective.
    ///
    /// Each member brings its first `items`, often none but at one place. `process` takes an item,
    /// adds to a partial result, and pushes any new items. Which items meet in a partial result
    /// differs from run to run, so `combine` should be associative and commutative.
    ///
    /// ```
    /// use workspan_places::{Place, Team, everywhere, here, remote};
    ///
    /// remote! {
    ///     fn leaves(team: &Team, depth: u32) -> u64 {
    ///         let root = (here() == Place::FIRST).then_some(depth);
    ///         let visit = |count: &mut u64, depth: u32, more: &mut Vec<u32>| match depth {
    ///             0 => *count += 1,
    ///             _ => more.extend([depth - 1; 2]),
    ///         };
    ///         team.balance(root, || 0, visit, |a, b| a + b).unwrap()
    ///     }
    /// }
    ///
    /// workspan_places::run(|| {
    ///     assert_eq!(everywhere(leaves(12))?[0], 4096);
    ///     Ok(())
    /// })?;
    /// # Ok::<(), workspan_places::Error>(())
    /// ```
    pub fn balance<T: Value, R: Value>(
        &self,
        items: impl IntoIterator<Item = T>,
        identity: impl Fn() -> R + Sync,
        process: impl Fn(&mut R, T, &mut Vec<T>) + Sync,
        combine: impl Fn(R, R) -> R,
    ) -> Result<R, Error> {
        let items = Vec::from_iter(items);
        self.meet(&format!("a balancing of {}", type_name::<T>()))?;
        let (returns, returned) = unbounded();
        let mut books = Books::new(self.station(), self.node.id, self.next_step(), items);
        let (posts, early) = (&self.posts, self.early.take());
        let mut outcome = Err(workspan::WaitError::Cancelled.into());
        workspan::finish(|scope| {
            let (process, returns, identity) = (&process, &returns, &identity);
            let start = move |items, result: Option<R>, slice| {
                scope.spawn(move |_| {
                    let result = result.unwrap_or_else(identity);
                    Bag { items, result }.work(slice, process, returns);
                });
            };
            let (books, outcome, returned) = (&mut books, &mut outcome, &returned);
            scope.spawn_async(
                async move { *outcome = books.keep(early, posts, returned, start).await },
            );
        });
        self.guard(|| outcome)?;
        self.early.replace(books.later);
        let own = books.results.into_iter().fold(identity(), &combine);
        let total = self.all_reduce(own, combine);
        self.early
            .borrow_mut()
            .retain(|post| post.step != books.step);
        total
    }
}

struct Bag<T, R> {
    items: Vec<T>,
    result: R,
}

impl<T, R> Bag<T, R> {
    fn work(
        mut self,
        slice: Duration,
        process: &impl Fn(&mut R, T, &mut Vec<T>),
        back: &Sender<Self>,
    ) {
        let (start, mut batch, mut new) = (now(), 1_u32, Vec::new());
        // The batches between two looks at the clock grow for as long as they are short.
        while !self.items.is_empty() {
            for _ in 0..batch {
                let Some(item) = self.items.pop() else { break };
                process(&mut self.result, item, &mut new);
                if !new.is_empty() {
                    self.items.append(&mut new);
                }
            }
            match now() - start {
                spent if spent >= slice => break,
                spent if spent < slice / 8 => batch = batch.saturating_mul(2),
                _ => {}
            }
        }
        _ = back.try_send(self);
    }
}

/// Takes every other item. The old ones near the root of a search are the large ones.
fn split<T>(items: &mut Vec<T>) -> Vec<T> {
    let mut is_taken = true;
    items
        .extract_if(.., |_| {
            is_taken = !is_taken;
            is_taken
        })
        .collect()
}

struct Books<'a, T, R> {
    station: &'a Station,
    team: Id,
    step: u64,
    /// The items that no worker has.
    stock: Vec<T>,
    /// The partial results that no worker has.
    results: Vec<R>,
    busy_workers: usize,
    /// Who has asked, and whether along a lifeline.
    thieves: VecDeque<(Place, bool)>,
    /// The lifelines that have no request from here.
    unasked: Vec<Place>,
    victims_left: u32,
    is_asking: bool,
    /// Whose gift has engaged this place. At the start that is the first place.
    parent: Option<Place>,
    unsettled: usize,
    is_done: bool,
    /// Posts for the team's later operations.
    later: Vec<Post>,
}

impl<'a, T: Value, R: Value> Books<'a, T, R> {
    fn new(station: &'a Station, team: Id, step: u64, stock: Vec<T>) -> Self {
        let (me, size) = (station.here.index(), station.places().len());
        let lifelines = (0..size.next_power_of_two().ilog2()).map(|bit| me ^ (1 << bit));
        Self {
            station,
            team,
            step,
            stock,
            results: Vec::new(),
            busy_workers: 0,
            thieves: VecDeque::new(),
            unasked: lifelines
                .filter(|&other| other < size)
                .map(Place::at_index)
                .collect(),
            victims_left: RANDOM_VICTIMS,
            is_asking: false,
            parent: (me > 0).then_some(Place::FIRST),
            unsettled: if me == 0 { size - 1 } else { 0 },
            is_done: false,
            later: Vec::new(),
        }
    }

    async fn keep(
        &mut self,
        early: Vec<Post>,
        posts: &Receiver<Post>,
        returned: &Receiver<Bag<T, R>>,
        start: impl Fn(Vec<T>, Option<R>, Duration),
    ) -> Result<(), Error> {
        let workers = workspan::workers();
        early.into_iter().try_for_each(|post| self.hear(post))?;
        loop {
            self.station.poll();
            posts.try_iter().try_for_each(|post| self.hear(post))?;
            self.give()?;
            while self.busy_workers < workers && !self.stock.is_empty() {
                self.busy_workers += 1;
                let is_shared = self.busy_workers < workers && self.stock.len() > 1;
                let items = if is_shared {
                    split(&mut self.stock)
                } else {
                    std::mem::take(&mut self.stock)
                };
                let is_short =
                    !is_shared && (self.busy_workers < workers || !self.thieves.is_empty());
                start(
                    items,
                    self.results.pop(),
                    if is_short { SHORT_SLICE } else { SLICE },
                );
            }
            if self.busy_workers == 0 {
                self.run_dry()?;
                if self.is_done {
                    return Ok(());
                }
                self.station.heat();
            }
            workspan::select_async! {
                recv(posts) -> post => self.hear(post.map_err(unheard)?)?,
                recv(returned) -> bag => {
                    let Bag { items, result } = bag.map_err(unheard)?;
                    self.busy_workers -= 1;
                    self.results.push(result);
                    self.take(items);
                }
            }
        }
    }

    fn take(&mut self, mut items: Vec<T>) {
        items.append(&mut self.stock);
        self.stock = items;
    }

    fn send(&self, to: Place, message: &Message<T>) -> Result<(), Error> {
        let frame = Frame::Post {
            team: self.team,
            step: self.step,
            may_be_late: true,
        };
        Payload::encode(message).map(|payload| self.station.outbox.send(to, frame, payload))
    }

    fn hear(&mut self, post: Post) -> Result<(), Error> {
        if post.step != self.step {
            self.later.extend((post.step > self.step).then_some(post));
            return Ok(());
        }
        match post.payload.decode()? {
            Message::Steal { is_lifeline } => self.thieves.push_back((post.from, is_lifeline)),
            Message::Gift { items, is_lifeline } => {
                self.take(items);
                self.victims_left = RANDOM_VICTIMS;
                self.is_asking &= is_lifeline;
                self.unasked.extend(is_lifeline.then_some(post.from));
                match self.parent {
                    None if self.station.here != Place::FIRST => self.parent = Some(post.from),
                    _ => self.send(post.from, &Message::Settle)?,
                }
            }
            Message::Refusal => self.is_asking = false,
            Message::Settle => self.unsettled -= 1,
            Message::Done => self.is_done = true,
        }
        Ok(())
    }

    fn give(&mut self) -> Result<(), Error> {
        while self.stock.len() > 1
            && let Some((thief, is_lifeline)) = self.thieves.pop_front()
        {
            let items = split(&mut self.stock);
            self.unsettled += 1;
            self.send(thief, &Message::Gift { items, is_lifeline })?;
        }
        Ok(())
    }

    /// Follows each event while this place has no item.
    fn run_dry(&mut self) -> Result<(), Error> {
        let (here, size) = (self.station.here, self.station.places().len());
        let (lifelines, others) = self
            .thieves
            .drain(..)
            .partition(|&(_, is_lifeline)| is_lifeline);
        self.thieves = lifelines;
        VecDeque::iter(&others).try_for_each(|&(thief, _)| self.send(thief, &Message::Refusal))?;
        if self.unsettled == 0 && here == Place::FIRST {
            self.is_done = true;
            return self
                .station
                .places()
                .skip(1)
                .try_for_each(|to| self.send(to, &Message::Done));
        }
        if let Some(parent) = self.parent.take_if(|_| self.unsettled == 0) {
            self.send(parent, &Message::Settle)?;
        }
        if self.is_asking || self.is_done {
            return Ok(());
        }
        if self.victims_left > 0 {
            (self.victims_left, self.is_asking) = (self.victims_left - 1, true);
            let victim = Place::at_index((here.index() + 1 + random(size - 1)) % size);
            return self.send(victim, &Message::Steal { is_lifeline: false });
        }
        let steal = Message::Steal { is_lifeline: true };
        std::mem::take(&mut self.unasked)
            .into_iter()
            .try_for_each(|to| self.send(to, &steal))
    }
}
