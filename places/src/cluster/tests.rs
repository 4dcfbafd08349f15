//! The moment at the end of a run when one place has stopped and another has not heard of it.
#![allow(
    unsafe_code,
    reason = "within this crate the lint sees the link sections of `remote!`"
)]

use std::sync::mpsc;
use std::time::Duration;

use workspan::IVar;

use super::*;
use crate::{PlaceLocal, Scope, finish, here, remote};

static STARTED: PlaceLocal<IVar<()>> = PlaceLocal::new(IVar::new);

remote! {
    fn nothing(_: &Scope) {}

    fn work_until_cancelled(_: &Scope) {
        STARTED.get().put(()).unwrap();
        _ = IVar::<()>::new().get();
    }

    fn await_start() {
        STARTED.get().get().unwrap();
    }
}

/// Runs `main` at the first of two places. It gets what stops the second, and expects that error.
fn fails_by_the_stop(main: fn(&mut dyn FnMut()) -> Result<(), Error>) {
    for workers in [1, 4] {
        let host = move |transports: Vec<Arc<Transport>>, _| {
            let first = Host::start(transports[0].clone(), workers)?;
            let mut second = Host::start(transports[1].clone(), workers)?;
            Station::move_thread_to(Arc::downgrade(&first.station));
            let mut stop = || drop(second.runtime.take());
            first.runtime.as_ref().unwrap().run(|| main(&mut stop))
        };
        let (sender, outcome) = mpsc::channel();
        std::thread::spawn(move || sender.send(transport::launch(Some(2), host)));
        let outcome = outcome
            .recv_timeout(Duration::from_secs(90))
            .expect("it ends");
        let error = outcome.expect_err("a part of the work has passed for the whole");
        assert_eq!(
            (error.kind(), error.place().index()),
            (ErrorKind::Cancelled, 1)
        );
    }
}

#[test]
fn a_finish_fails_if_a_stopping_place_drops_its_task() {
    fails_by_the_stop(|stop| {
        stop();
        finish(|scope| scope.spawn_at(here().next(), nothing()))
    });
}

#[test]
fn a_finish_fails_if_a_stopping_place_cuts_its_task_short() {
    fails_by_the_stop(|stop| {
        finish(|scope| {
            scope.spawn_at(here().next(), work_until_cancelled());
            crate::at(here().next(), await_start()).unwrap();
            stop();
        })
    });
}
