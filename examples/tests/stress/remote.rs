//! Parts of a program that run at other places of this process.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};

use fastrand::Rng;
use workspan::{Handle, block_on};
use workspan_places::{
    Builder, Error, ErrorKind, Place, PlaceLocal, Scope, Team, at, at_async, everywhere, finish,
    here, places, remote,
};

use crate::choice::choice;
use crate::guards::pause;
use crate::ledger::Token;
use crate::program::Id;
use crate::world::{End, Outcome, Stop, World};

choice! {
    Trip {
        At,
        AtAsync,
        Finish,
        /// One member of a team runs the child, while the others wait in a collective.
        Everywhere,
        /// Another task of the `finish` panics, which cancels the child.
        FailingFinish,
    }
}

/// Only a node's number crosses to another place, which finds the program here.
static WORLD: PlaceLocal<OnceLock<Arc<World>>> = PlaceLocal::new(OnceLock::new);
/// The worlds whose places are starting, since tests run side by side.
static STARTING: Mutex<BTreeMap<Key, Arc<World>>> = Mutex::new(BTreeMap::new());

/// A world's address, in a form whose length in a message does not depend on it.
type Key = [u8; size_of::<usize>()];

fn current() -> Arc<World> {
    WORLD.get().get().unwrap().clone()
}

remote! {
    fn register(key: Key) {
        let (world, handle) = (STARTING.lock().unwrap()[&key].clone(), Handle::current());
        world.handles.lock().unwrap().push(handle);
        assert!(WORLD.get().set(world).is_ok());
    }

    fn evaluate(id: Id) -> Outcome<u64> {
        current().run(id).map(|token| token.value)
    }

    fn relay(scope: &Scope, id: Id, hops: u8) {
        match hops {
            0 => _ = current().run(id),
            _ => scope.spawn_at(here().next(), relay(id, hops - 1)),
        }
    }

    fn share(team: &Team, id: Id, host: Place) -> Outcome<u64> {
        let own = if here() == host { current().run(id)?.value } else { 0 };
        Ok(team.all_reduce(own, |a, b| a + b)?)
    }

    fn sabotage(_scope: &Scope, id: Id, delay: u8) {
        pause(delay);
        current().raise(id);
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Cancelled => Self::Cancelled,
            _ => Self::other(error),
        }
    }
}

/// Starts the places, and runs `root` at the first.
pub(crate) fn host(world: &Arc<World>, count: usize, root: impl FnOnce()) {
    let key = Arc::as_ptr(world).addr().to_ne_bytes();
    STARTING.lock().unwrap().insert(key, world.clone());
    let workers = world.program.setup.workers;
    let ran = Builder::new().places(count).workers(workers).run(|| {
        for place in places() {
            at(place, register(key))?;
        }
        STARTING.lock().unwrap().remove(&key);
        root();
        Ok(())
    });
    ran.unwrap();
}

/// Gives the child's value, unless the trip is meant to fail.
pub(crate) fn run(world: &World, how: Trip, child: Id, random: &mut Rng) -> Outcome<Option<Token>> {
    let mut any_place = || places().nth(random.usize(..places().len())).unwrap();
    let (place, other, hops) = (any_place(), any_place(), random.u8(..4));
    let value = match how {
        Trip::At => at(place, evaluate(child))??,
        Trip::AtAsync => block_on(at_async(place, evaluate(child)))??,
        Trip::Finish => {
            finish(|scope| scope.spawn_at(place, relay(child, hops)))?;
            match world.end(child).expect("`finish` has not waited") {
                End::Returned(value) => value,
                _ => return Err(Stop::Cancelled),
            }
        }
        Trip::Everywhere => {
            let shares = everywhere(share(child, place))?;
            let shares = shares.into_iter().collect::<Outcome<Vec<u64>>>()?;
            assert_eq!(shares, vec![shares[0]; places().len()]);
            shares[0]
        }
        Trip::FailingFinish => {
            let outcome = finish(|scope| {
                scope.spawn_at(place, relay(child, hops));
                scope.spawn_at(other, sabotage(child, random.u8(..)));
            });
            let error = outcome.expect_err("`finish` has lost a panic");
            if (error.kind(), error.place()) != (ErrorKind::Panicked, other) {
                return Err(error.into());
            }
            assert!(!world.running().contains(&child), "`finish` has not waited");
            return Ok(None);
        }
    };
    Ok(Some(world.token(value)))
}
