//! Names, weak addresses and mapped addresses.

use workspan::actor::{self, ActorError};
use workspan::block_on;

use crate::fixtures::*;
use crate::support::*;

#[test]
fn an_actor_without_a_name_is_called_by_its_type_and_a_number() {
    in_each_pool(|| {
        let stage = Stage::default();
        let [a, b] = [(); 2].map(|()| actor::spawn(stage.puppet("a")));
        assert!(a.name().starts_with("Puppet#"), "{a:?}");
        assert_ne!(a.name(), b.name());
        assert!(a.same_actor(&a.clone()) && !a.same_actor(&b));
        assert_eq!(format!("{:?}", stage.spawn("c")), r#"Address("c")"#);
    });
}

#[test]
fn a_weak_address_upgrades_only_while_a_strong_one_exists() {
    in_each_pool(|| {
        let (stage, actor) = stage_with("a");
        let (weak, gate) = (actor.downgrade(), hold(&actor));
        tell_notes(&weak.clone().upgrade().unwrap(), [1]);
        drop(actor);
        assert!(weak.upgrade().is_none() && weak.try_wait().is_none());
        drop(gate);
        assert_eq!(kind(&weak.wait().unwrap()), "Unreachable");
        assert_eq!(stage.handled.drain(), [1]);
    });
}

#[test]
fn a_handler_can_make_a_new_address_after_the_last_has_gone() {
    in_each_pool(|| {
        let ((_, actor), made) = (stage_with("a"), Log::default());
        let (gate, out) = (hold(&actor), made.clone());
        actor
            .tell(Job::call(move |_, context| out.push(context.address())))
            .unwrap();
        drop((actor, gate));
        assert_eq!(notes(&made.take(1)[0]), []);
    });
}

#[test]
fn a_mapped_address_converts_keeps_order_and_keeps_the_actor_alive() {
    in_each_pool(|| {
        let (stage, actor) = stage_with("a");
        let numbers = actor.map(Job::Note);
        let words = numbers.map(|word: &str| word.len());
        assert!(words.same_actor(&actor));
        numbers.tell(1).unwrap();
        tell_notes(&actor, [2]);
        words.try_tell("abc").unwrap();
        block_on(numbers.tell_async(4)).unwrap();
        assert_eq!(
            actor.map(Job::Notes).ask(|reply| reply).unwrap(),
            [1, 2, 3, 4]
        );

        let weak = words.downgrade();
        drop((actor, numbers));
        weak.upgrade().unwrap().tell("abcde").unwrap();
        drop(words);
        assert_eq!(kind(&weak.wait().unwrap()), "Unreachable");
        assert_eq!(stage.handled.drain(), [1, 2, 3, 4, 5]);
    });
}

#[test]
fn a_mapped_address_hands_a_refused_message_back_unconverted() {
    in_each_pool(|| {
        let (_, actor, _gate) = full();
        let mapped = actor.map(|_: u8| unreachable!());
        let error = mapped.try_tell(1).unwrap_err();
        assert_eq!(
            (error.kind().clone(), error.into_inner()),
            (ActorError::Full, 1)
        );
        assert_eq!(mapped.tell_timeout(2, SHORT).unwrap_err().into_inner(), 2);
        mapped.stop();
        let error = mapped.tell(3).unwrap_err();
        assert_eq!(
            (error.kind().clone(), error.into_inner()),
            (ActorError::Stopped, 3)
        );
    });
}

#[test]
fn a_message_whose_actor_stops_during_the_conversion_is_a_dead_letter() {
    in_each_pool(|| {
        let (stage, actor) = stage_with("a");
        let weak = actor.downgrade();
        let mapped = actor.map(move |number| {
            weak.stop();
            Job::Note(number)
        });
        mapped.tell(7).unwrap();
        assert_eq!(stage.dead.drain(), [7]);
    });
}

#[test]
fn a_conversion_that_panics_gives_its_place_back() {
    in_each_pool(|| {
        let actor = Stage::default().bounded("a", 1);
        let inner = actor.map(|number: usize| Job::Note(number.checked_sub(1).expect("inner")));
        let outer = inner.map(|number: usize| number.checked_sub(1).expect("outer"));
        let gate = hold(&actor);
        assert_eq!(panic_message(|| outer.tell(0)), "outer");
        assert_eq!(panic_message(|| outer.tell(1)), "inner");
        outer.try_tell(9).unwrap();
        assert!(outer.try_tell(10).is_err());
        drop(gate);
        assert_eq!(notes(&actor), [7]);
    });
}
