//! The same code at every place, with collective operations.
//!
//! Every collective is one sweep up a binomial tree to the first place, and one back down. Since
//! all have this shape, members that meet different ones find that out, and do not wait for ever.

mod array;
mod balance;
mod layout;
mod mailbox;

use std::any::type_name;
use std::cell::{Cell, RefCell};
use std::fmt;
use std::sync::Arc;

pub use array::{DistArray, Halo};
pub use layout::Distribution;
pub(crate) use mailbox::Mailboxes;
use serde::Serialize;
use workspan::WaitError;
use workspan::channel::Receiver;

use self::mailbox::Post;
use crate::at::Pending;
use crate::call::{Function, Given};
use crate::codec::Payload;
use crate::error::unheard;
use crate::finish::Node;
use crate::station::{Frame, Id, Station};
use crate::{Call, Error, ErrorKind, Place, Value, finish};

/// Runs `call` at every place at once, and gives the results in the order of the places.
///
/// Its function takes a [`&Team`](Team), through which the members work together.
///
/// # Errors
///
/// As for [`finish`]: if a member panics or a collective fails, the waits of the others fail.
#[track_caller]
pub fn everywhere<R: Value>(call: Call<R, Team>) -> Result<Vec<R>, Error> {
    let (station, inputs) = (Station::current(), call.inputs?);
    let mut answers: Vec<Pending> = station
        .places()
        .map(|_| Pending::new(station.clone()))
        .collect();
    finish(|scope| {
        for (place, answer) in station.places().zip(&answers) {
            let sent = scope
                .0
                .spawn_at(place, call.function, Some(answer.ticket), inputs.clone());
            sent.unwrap_or_else(|error| scope.0.fail(error));
        }
    })?;
    // Each answer has come before the word that its member has ended.
    let take = |answer: &mut Pending| answer.try_take().ok_or(WaitError::Cancelled)??.decode();
    answers.iter_mut().map(take).collect()
}

/// A member's place in a team, from the arrival of its spawn.
pub(crate) struct Seat {
    station: Arc<Station>,
    id: Id,
    ticket: u64,
    has_succeeded: bool,
}

impl Seat {
    pub(crate) fn new(station: Arc<Station>, id: Id, ticket: u64) -> Self {
        Self {
            station,
            id,
            ticket,
            has_succeeded: false,
        }
    }

    pub(crate) fn serve(
        mut self,
        node: &Arc<Node>,
        function: u32,
        inputs: Payload,
    ) -> Result<(), Error> {
        let team = Team {
            node: node.clone(),
            posts: self.station.teams.open(self.id),
            early: RefCell::default(),
            steps: Cell::new(0),
            failure: RefCell::default(),
        };
        let output = Function::run(function, Given::Team(&team), inputs)?;
        if team.failure.borrow().is_none() && team.meet("the end of the function").is_ok() {
            self.has_succeeded = true;
            // At the caller's own place no message ends the member, so none could follow the answer.
            match self.id.home == self.station.here {
                true => self.station.calls.answer(self.ticket, Ok(output)),
                false => self.station.answer(self.id.home, self.ticket, Ok(output)),
            }
        }
        Ok(())
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.station.teams.close(self.id, self.has_succeeded);
    }
}

/// One member's view of a call of [`everywhere`].
///
/// All members must make the same collective calls in the same order. Each blocks until all have.
/// If they differ, or a value cannot cross, or a member fails, then every collective from there on
/// gives an error, and so does `everywhere`.
///
/// ```
/// use workspan_places::{Error, Place, Team, everywhere, here, places, remote};
///
/// remote! {
///     fn mean(team: &Team) -> Result<f64, Error> {
///         let scale = team.broadcast(Place::FIRST, || 10.0)?;
///         let total = team.all_reduce(scale * here().index() as f64, |a, b| a + b)?;
///         Ok(total / places().len() as f64)
///     }
/// }
///
/// workspan_places::run(|| {
///     let expected = 5.0 * (places().len() - 1) as f64;
///     assert!(everywhere(mean())?.into_iter().all(|mean| mean == Ok(expected)));
///     Ok(())
/// })?;
/// # Ok::<(), Error>(())
/// ```
pub struct Team {
    node: Arc<Node>,
    posts: Receiver<Post>,
    /// Posts that came before they were asked for.
    early: RefCell<Vec<Post>>,
    steps: Cell<u64>,
    failure: RefCell<Option<Error>>,
}

impl Team {
    /// Waits until all members are here.
    pub fn barrier(&self) -> Result<(), Error> {
        self.meet("a barrier")
    }

    /// Gives all members the value that `make` gives at `from`. It runs only there.
    pub fn broadcast<T: Value>(&self, from: Place, make: impl FnOnce() -> T) -> Result<T, Error> {
        let name = format!("a broadcast of {} from {from}", type_name::<T>());
        let value = self.reduce(&name, (from == self.here()).then(make), Option::or)?;
        self.guard(|| self.station().check(from))?;
        Ok(value.expect("the member at that place has made the value"))
    }

    /// Gives the member at `to` the values of all, in the order of the places, and others `None`.
    pub fn gather<T: Value>(&self, to: Place, value: T) -> Result<Option<Vec<T>>, Error> {
        let name = format!("a gather of {} to {to}", type_name::<T>());
        self.guard(|| {
            self.station().check(to)?;
            let step = self.next_unchecked_step();
            self.send(to, step, Payload::encode_moved(value)?);
            self.meet(&name)?;
            let from_all = || {
                self.station()
                    .places()
                    .map(|from| self.receive(from, step)?.decode())
                    .collect()
            };
            (to == self.here()).then(from_all).transpose()
        })
    }

    /// Gives all members the values of all, in the order of the places.
    pub fn all_gather<T: Value>(&self, value: T) -> Result<Vec<T>, Error> {
        let name = format!("an all-gather of {}", type_name::<T>());
        self.reduce(&name, vec![value], |mut lower, higher| {
            lower.extend(higher);
            lower
        })
    }

    /// Combines the values of all members, and gives each the result.
    ///
    /// They are combined in the order of the places, in a tree that follows from their number
    /// alone. So `combine` need not commute, and floats repeat bit for bit for that number.
    pub fn all_reduce<T: Value>(
        &self,
        value: T,
        combine: impl FnMut(T, T) -> T,
    ) -> Result<T, Error> {
        self.reduce(
            &format!("an all-reduce of {}", type_name::<T>()),
            value,
            combine,
        )
    }

    fn station(&self) -> &Station {
        &self.node.station
    }

    fn here(&self) -> Place {
        self.station().here
    }

    fn size(&self) -> usize {
        self.station().places().len()
    }

    fn next_step(&self) -> u64 {
        self.steps.replace(self.steps.get() + 2)
    }

    /// For posts that go before the members have compared their operations. It is odd, so that a
    /// member at another operation cannot take them for its own.
    fn next_unchecked_step(&self) -> u64 {
        self.next_step() + 1
    }

    /// Fails the team, unless it has failed.
    fn fail(&self, error: Error) -> Error {
        if self.failure.borrow().is_none() {
            self.failure.replace(Some(error.clone()));
            self.node.fail(error.clone());
        }
        error
    }

    fn guard<T>(&self, operation: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        self.failure.borrow().clone().map_or(Ok(()), Err)?;
        operation().map_err(|error| self.fail(error))
    }

    fn meet(&self, name: &str) -> Result<(), Error> {
        self.reduce(name, (), |(), ()| ())
    }

    fn reduce<T: Value>(
        &self,
        name: &str,
        mut value: T,
        mut combine: impl FnMut(T, T) -> T,
    ) -> Result<T, Error> {
        let (me, size, step) = (self.here().index(), self.size(), self.next_step());
        // The children are at distances that are powers of two, below the lowest bit of the index.
        let reach = if me == 0 {
            size.next_power_of_two()
        } else {
            1 << me.trailing_zeros()
        };
        let children = (0..reach.ilog2())
            .map(|bit| me + (1 << bit))
            .filter(|&child| child < size);
        let children = children.map(Place::at_index);
        self.guard(|| {
            // A cancelled member may have skipped collectives, which is no mismatch in the program.
            if workspan::is_cancelled() {
                return Err(WaitError::Cancelled.into());
            }
            for child in children.clone() {
                // Names go under a step of their own, so they are heard even if the steps differ.
                let theirs: String = self.receive(child, u64::MAX)?.decode()?;
                if theirs != name {
                    let here = self.here();
                    let message = format!("{here} is at {name}, but {child} is at {theirs}");
                    return Err(Error::new(ErrorKind::Mismatch, message));
                }
                value = combine(value, self.receive(child, step)?.decode()?);
            }
            let mut result = Payload::encode_moved(value)?;
            if me > 0 {
                let parent = Place::at_index(me - reach);
                self.station().outbox.queue(
                    parent,
                    self.frame(u64::MAX, false),
                    Payload::encode(name)?,
                );
                self.send(parent, step, result);
                result = self.receive(parent, step)?;
            }
            children
                .rev()
                .for_each(|child| self.send(child, step, result.clone()));
            result.decode()
        })
    }

    fn frame(&self, step: u64, may_be_late: bool) -> Frame {
        Frame::Post {
            team: self.node.id,
            step,
            may_be_late,
        }
    }

    fn send(&self, to: Place, step: u64, payload: Payload) {
        self.station()
            .outbox
            .send(to, self.frame(step, false), payload);
    }

    fn post<T: Serialize + ?Sized>(&self, to: Place, step: u64, value: &T) -> Result<(), Error> {
        Payload::encode(value).map(|payload| self.send(to, step, payload))
    }

    fn receive(&self, from: Place, step: u64) -> Result<Payload, Error> {
        let mut early = self.early.borrow_mut();
        let is_wanted = |post: &Post| post.from == from && post.step == step;
        if let Some(index) = early.iter().position(is_wanted) {
            return Ok(early.remove(index).payload);
        }
        loop {
            let post = match self.station().poll_for(|| self.posts.try_recv().ok()) {
                Some(post) => post,
                None => self.posts.recv().map_err(unheard)?,
            };
            if is_wanted(&post) {
                return Ok(post.payload);
            }
            early.push(post);
        }
    }
}

impl fmt::Debug for Team {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Team")
            .field("here", &self.here())
            .finish_non_exhaustive()
    }
}
