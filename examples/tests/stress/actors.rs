//! A supervised actor that counts, crashes and runs the child.

use std::sync::Arc;

use fastrand::Rng;
use workspan::actor::{
    Actor, ActorError, Builder, Context, Failure, Reply, Strategy, Supervisor, TellError,
};
use workspan::{WaitError, block_on, yield_now_async};

use crate::ledger::Token;
use crate::program::Id;
use crate::world::{BRIEF, NEVER, Outcome, Stop, World};

struct Counter {
    world: Arc<World>,
    total: Token,
}

enum Request {
    Add(Token),
    Fail,
    Panic(Id),
    Total(Reply<Token>),
    Run(Id, Reply<Outcome>),
}

impl Actor for Counter {
    type Message = Request;

    async fn handle(&mut self, request: Request, _: &mut Context<Self>) -> Result<(), Failure> {
        match request {
            Request::Add(token) => {
                if token.value.is_multiple_of(4) {
                    yield_now_async().await;
                }
                self.total.value += token.value;
            }
            Request::Fail => return Err("it was asked to".into()),
            Request::Panic(id) => self.world.raise(id),
            Request::Total(reply) => reply.send(self.total.clone()),
            Request::Run(child, reply) => reply.send(self.world.run(child)),
        }
        Ok(())
    }
}

impl From<&ActorError> for Stop {
    fn from(error: &ActorError) -> Self {
        match error {
            ActorError::Interrupted(error) => error.clone().into(),
            other => Self::other(other),
        }
    }
}

/// Cancels the actors if their owner fails.
struct Owned(Supervisor);

impl Drop for Owned {
    fn drop(&mut self) {
        self.0.stop_now();
    }
}

pub(crate) fn run(world: &Arc<World>, id: Id, child: Id, random: &mut Rng) -> Outcome {
    let strategies = [
        Strategy::OneForOne,
        Strategy::OneForAll,
        Strategy::RestForOne,
    ];
    let policy = Supervisor::builder(random.choice(strategies).unwrap())
        .restart_limit(100, NEVER)
        .backoff(BRIEF * random.u32(..2), BRIEF);
    let supervisor = Owned(policy.start());
    // The second only takes part in the restarts.
    let [counter, _sibling] = [random.usize(1..5), 1].map(|capacity| {
        let (builder, world) = (Builder::new().capacity(capacity), world.clone());
        supervisor
            .0
            .spawn_with(builder.on_dead_letter(drop), move || Counter {
                total: world.token(0),
                world: world.clone(),
            })
    });

    let mut expected = 0;
    for _ in 0..random.usize(..12) {
        let request = match random.u64(..16) {
            0 if world.program.allows_stray_panics() => Request::Panic(id),
            0 | 1 => Request::Fail,
            amount => Request::Add(world.token(amount)),
        };
        expected = match &request {
            Request::Add(token) => expected + token.value,
            _ => 0,
        };
        let timed_out = |error: &TellError<_>| *error.kind() == WaitError::TimedOut.into();
        let told = match random.u8(..3) {
            0 => counter.tell(request),
            1 => block_on(counter.tell_async(request)),
            _ => match counter.tell_timeout(request, BRIEF) {
                Err(error) if timed_out(&error) => counter.tell(error.into_inner()),
                told => told,
            },
        };
        told.map_err(|error| Stop::from(error.kind()))?;
    }
    let total = block_on(counter.ask_async(Request::Total));
    assert_eq!(
        total.map_err(|error| Stop::from(error.kind()))?.value,
        expected
    );

    let hosted = counter.ask(|reply| Request::Run(child, reply));
    let hosted = hosted.map_err(|error| {
        if *error.kind() == ActorError::NoReply {
            world.raise_again(child);
        }
        Stop::from(error.kind())
    })?;
    supervisor.0.stop();
    counter.wait().map_err(|error| Stop::from(&error))?;
    hosted
}
