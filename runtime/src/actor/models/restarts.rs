//! A supervisor's orders are carried out and acknowledged, whatever else happens to the child.

use std::sync::Arc;
use std::task::Poll;
use std::time::Instant;

use super::Desk;
use crate::actor::restart::Resumption;
use crate::actor::{Actor, Address, Context, Exit, Failure, Reply, Strategy, Supervisor};
use crate::base::harness::{Plain, model, spawn};
use crate::scheduler::models::{builder, on_runtime, prepare_statics};

/// The child's side of a restart. It counts the end of its state and the making of the next, and
/// says whether there is one.
fn restart(desk: &Desk, steps: &Plain) -> bool {
    let actor = desk.actor();
    actor.set_interruptible(false);
    actor.cancel_scope.renew();
    steps.bump();
    actor.note_paused();
    let receipt = desk.wait_for(|| match actor.poll_resumption() {
        Resumption::Now(receipt) => Poll::Ready(Some(receipt)),
        Resumption::Later(_) => Poll::Pending,
        Resumption::Never => Poll::Ready(None),
    });
    receipt.inspect(|_| steps.bump()).is_some()
}

#[test]
fn receipts_follow_the_end_of_one_state_and_the_making_of_the_next() {
    for has_failed in [false, true] {
        model(3, move || {
            prepare_statics();
            let ((desk, address), steps) = (Desk::new(1), Arc::new(Plain::default()));
            let (actor, counted) = (desk.actor(), steps.clone());
            let child = spawn(&desk, move |desk| {
                assert!(has_failed || desk.next().is_none());
                assert!(restart(desk, &counted));
                assert!(!desk.mailbox.cancel_scope.renew());
                desk.next()
            });
            _ = actor.pause().recv();
            assert_eq!(steps.get(), 1);
            address.tell(1).unwrap();
            _ = actor.resume(Instant::now()).recv();
            assert_eq!(steps.get(), 2);
            assert_eq!(child.join().unwrap(), Some(1));
        });
    }
}

#[test]
fn a_stop_during_a_restart_ends_the_child_and_frees_the_supervisor() {
    model(2, || {
        prepare_statics();
        let (desk, _address) = Desk::new(1);
        let actor = desk.actor();
        let child = spawn(&desk, |desk| {
            while desk.next().is_none() && restart(desk, &Plain::default()) {}
            desk.actor().announce(Exit::Stopped);
        });
        let stopper = spawn(&desk, |desk| desk.actor().halt(true));
        _ = actor.pause().recv();
        _ = actor.resume(Instant::now()).recv();
        child.join().unwrap();
        stopper.join().unwrap();
    });
}

enum Request {
    Fail,
    Ping(Reply<()>),
}

/// When it is restarted, it makes this sibling fail and then asks it.
struct Member(Option<Address<Request>>);

impl Actor for Member {
    type Message = Request;

    async fn handle(&mut self, request: Request, _: &mut Context<Self>) -> Result<(), Failure> {
        match request {
            Request::Fail => return Err("on request".into()),
            Request::Ping(reply) => reply.send(()),
        }
        Ok(())
    }

    async fn stopped(&mut self, exit: &Exit, _: &mut Context<Self>) {
        if let (Some(sibling), Exit::Restart) = (&self.0, exit) {
            _ = sibling.try_tell(Request::Fail);
            _ = sibling.ask_async(Request::Ping).await;
        }
    }
}

/// The supervisor waits for the stop hook and that for the sibling, whose pause closes the cycle.
#[test]
fn a_failure_under_a_siblings_stop_hook_does_not_hang_the_restart() {
    on_runtime(1, builder(1), |runtime| {
        let (_second, last) = runtime.run(|| {
            let supervisor = Supervisor::builder(Strategy::OneForAll).start();
            let first = supervisor.spawn(|| Member(None));
            let second = supervisor.spawn(move || Member(Some(first.clone())));
            (second, supervisor.spawn(|| Member(None)))
        });
        last.tell(Request::Fail).unwrap();
        last.ask(Request::Ping).unwrap();
    });
}
