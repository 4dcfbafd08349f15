//! A seeded storm of sends, panics, restarts and stops, in which no message may go missing.

use std::panic::resume_unwind;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use workspan::actor::*;
use workspan::{block_on, finish, yield_now_async};

use crate::fixtures::*;
use crate::support::*;

const SENDERS: usize = 4;
const SENDS: usize = 600;
const SLOTS: usize = 6;
const BRIEF: Duration = Duration::from_micros(50);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Fate {
    Handled,
    Failed,
    Returned,
    Dead,
}

type Ledger = Arc<Mutex<Vec<(usize, Option<Fate>)>>>;

/// Enters its fate in the ledger when it is dropped.
struct Letter {
    id: usize,
    whim: u8,
    fate: Option<Fate>,
    ledger: Ledger,
    reply: Option<Reply<()>>,
}

impl Letter {
    fn meet(mut self, fate: Fate) {
        self.fate = Some(fate);
    }

    fn asking(mut self, reply: Reply<()>) -> Self {
        self.reply = Some(reply);
        self
    }
}

impl Drop for Letter {
    fn drop(&mut self) {
        self.ledger.lock().unwrap().push((self.id, self.fate));
    }
}

struct Victim;

impl Actor for Victim {
    type Message = Letter;

    async fn handle(&mut self, mut letter: Letter, context: &mut Context<Self>) -> Outcome {
        // This stands if the handler fails or is cancelled.
        letter.fate = Some(Fate::Failed);
        match std::mem::replace(&mut letter.whim, u8::MAX) {
            // Unlike `panic!`, this prints nothing.
            0..6 => resume_unwind(Box::new("storm")),
            6..12 => return Err("storm".into()),
            12 => context.stop(),
            13 => context.stop_now(),
            // The sender of an ask would wait for as long as it is stashed.
            14..24 if letter.reply.is_none() => {
                letter.fate = None;
                context.stash(letter);
                return Ok(());
            }
            24..40 => context.unstash(),
            40..90 => yield_now_async().await,
            _ => {}
        }
        letter
            .reply
            .take()
            .into_iter()
            .for_each(|reply| reply.send(()));
        letter.meet(Fate::Handled);
        Ok(())
    }

    async fn stopped(&mut self, _: &Exit, _: &mut Context<Self>) {
        yield_now_async().await;
    }
}

fn policy(rng: &mut Rng, most_restarts: usize) -> SupervisorBuilder {
    let strategies = [
        Strategy::OneForOne,
        Strategy::OneForAll,
        Strategy::RestForOne,
    ];
    limited(strategies[rng.usize(..3)], rng.usize(..=most_restarts))
        .backoff(BRIEF * rng.u32(..2), BRIEF)
}

/// The actors under fire. One that has stopped is replaced, and so are its supervisors.
struct Field {
    tree: Vec<Supervisor>,
    slots: Vec<Address<Letter>>,
    all: Vec<WeakAddress<Letter>>,
}

impl Field {
    fn recruit(&mut self, rng: &mut Rng) -> Address<Letter> {
        let alive = self
            .tree
            .iter()
            .take_while(|level| level.try_wait().is_none());
        self.tree.truncate(alive.count());
        while self.tree.len() < 3 {
            self.tree.push(match self.tree.last() {
                Some(parent) => parent.spawn_supervisor(policy(rng, 3)),
                None => policy(rng, 30).start(),
            });
        }
        let builder = Builder::new().on_dead_letter(|letter: Letter| letter.meet(Fate::Dead));
        let builder = builder.capacity([1, 4, usize::MAX][rng.usize(..3)]);
        let actor = match self.tree.get(rng.usize(..4)) {
            Some(supervisor) => supervisor.spawn_with(builder, || Victim),
            None => builder.spawn(Victim),
        };
        self.all.push(actor.downgrade());
        actor
    }

    /// Now and then stops or replaces something, and picks a target.
    fn stir(&mut self, rng: &mut Rng) -> Address<Letter> {
        let slot = rng.usize(..SLOTS);
        match rng.u32(..400) {
            0..2 => self.slots[slot].stop(),
            2..4 => self.slots[slot].stop_now(),
            4 => self.tree[slot % 3].stop(),
            5 => self.tree[slot % 3].stop_now(),
            roll if roll < 8 || self.slots[slot].try_wait().is_some() => {
                self.slots[slot] = self.recruit(rng)
            }
            _ => {}
        }
        self.slots[slot].clone()
    }
}

/// Gives the letter back if it was refused.
fn send(actor: &Address<Letter>, letter: Letter, rng: &mut Rng) -> Option<Letter> {
    let told = match rng.u32(..12) {
        0 => return actor.ask(|reply| letter.asking(reply)).err()?.into_inner(),
        1 => {
            return block_on(actor.ask_timeout_async(|reply| letter.asking(reply), BRIEF))
                .err()?
                .into_inner();
        }
        2 => return actor.tell_after(letter, Duration::ZERO).cancel(),
        3 => actor.try_ask(|reply| letter.asking(reply)).map(drop),
        4 => actor.map(|letter| letter).tell(letter),
        5 => actor.tell_timeout(letter, BRIEF),
        6 | 7 => actor.try_tell(letter),
        8 | 9 => block_on(actor.tell_async(letter)),
        _ => actor.tell(letter),
    };
    told.err().map(TellError::into_inner)
}

fn storm(workers: usize, seed: u64) -> Vec<Fate> {
    let ((runtime, _panics), ledger) = (pool_reporting_panics(workers), Ledger::default());
    let mut rng = Rng::with_seed(seed);
    let mut field = Field {
        tree: Vec::new(),
        slots: Vec::new(),
        all: Vec::new(),
    };
    field.slots = runtime.run(|| (0..SLOTS).map(|_| field.recruit(&mut rng)).collect());
    let field = Mutex::new(field);
    let sender = |index: usize, mut rng: Rng| {
        for id in index * SENDS..(index + 1) * SENDS {
            let letter = Letter {
                id,
                whim: rng.u8(..),
                fate: None,
                ledger: ledger.clone(),
                reply: None,
            };
            let actor = field.lock().unwrap().stir(&mut rng);
            send(&actor, letter, &mut rng)
                .into_iter()
                .for_each(|letter| letter.meet(Fate::Returned));
        }
    };
    runtime.run(|| {
        finish(|scope| {
            for index in 0..SENDERS {
                let (sender, rng) = (&sender, rng.fork());
                scope.spawn(move |_| sender(index, rng));
            }
        });
    });

    // Half of the storms blow themselves out, and the runtime is dropped under the others.
    let Field { tree, slots, all } = field.into_inner().unwrap();
    if seed.is_multiple_of(2) {
        drop((tree, slots));
        all.iter().for_each(|actor| _ = actor.wait().unwrap());
    }
    drop(runtime);
    assert!(all.iter().all(|actor| actor.try_wait().is_some()));

    let mut entries = std::mem::take(&mut *ledger.lock().unwrap());
    entries.sort_by_key(|(id, _)| *id);
    assert!(entries.iter().map(|(id, _)| *id).eq(0..SENDERS * SENDS));
    let fate =
        |(id, fate): (usize, Option<Fate>)| fate.unwrap_or_else(|| panic!("letter {id} was lost"));
    entries.into_iter().map(fate).collect()
}

#[test]
fn every_message_is_handled_failed_returned_or_dead_exactly_once() {
    for_each_worker_count(|workers| {
        let mut fates = Vec::new();
        for seed in 0..20 {
            println!("seed: {seed}");
            fates.extend(storm(workers, seed));
        }
        for fate in [Fate::Handled, Fate::Failed, Fate::Returned, Fate::Dead] {
            let count = fates.iter().filter(|&&other| other == fate).count();
            println!("{fate:?}: {count}");
            assert!(count >= 100, "the storm is too mild");
        }
    });
}
