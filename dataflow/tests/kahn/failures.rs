//! Refusals, errors, panics and cancellation.

use std::error::Error;
use std::num::ParseIntError;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use workspan_dataflow::kahn::{Network, NetworkErrorKind};

use crate::support::{every_way, tight};

#[test]
fn an_end_without_a_process_is_refused_before_anything_runs() {
    let network = Network::new();
    let _ = network.source_iter("numbers", std::iter::repeat_with(|| panic!("it has run")));
    let error = network.run().unwrap_err();
    assert_eq!(
        (error.kind(), error.channel()),
        (NetworkErrorKind::Declaration, Some("numbers"))
    );
    assert!(error.to_string().contains("has no reader"), "{error}");

    let network = Network::new();
    network.sink_fn("out", network.channel::<u8>("dry").1, drop);
    assert!(
        network
            .run()
            .unwrap_err()
            .to_string()
            .contains("\"dry\" has no writer")
    );
}

#[test]
fn an_end_of_another_network_is_refused() {
    let (network, other) = (Network::new(), Network::new());
    network.sink_fn("out", other.source_iter("numbers", 0..3), drop);
    let error = network.run().unwrap_err();
    assert_eq!(
        (error.kind(), error.process()),
        (NetworkErrorKind::Declaration, Some("out"))
    );
}

#[test]
fn a_panic_names_its_process_and_ends_the_endless_rest() {
    every_way(|run| {
        let network = Network::new();
        network.sink_fn("clock", network.source_iter("ticks", 0_u64..), drop);
        let checked = network.map("check", network.source_iter("numbers", 0..), |n| {
            assert!(n < 500, "{n} is too large")
        });
        network.sink_fn("out", checked, drop);
        let error = run(network).unwrap_err();
        assert_eq!(
            (error.kind(), error.process()),
            (NetworkErrorKind::Panicked, Some("check"))
        );
        assert_eq!(
            error.to_string(),
            "process \"check\" panicked: 500 is too large"
        );
    });
}

#[test]
fn an_error_names_its_process_and_its_readers_never_see_an_end() {
    every_way(|run| {
        for _ in 0..100 {
            let has_seen_end = AtomicBool::new(false);
            let network = tight();
            let (writer, numbers) = network.channel("numbers");
            network.process("parse", writer, |mut output| async move {
                for word in ["1", "2", "x"] {
                    output.write(word.parse::<u8>()?).await;
                }
                Ok(())
            });
            let has_seen_end = &has_seen_end;
            network.process("out", numbers, |mut numbers| async move {
                while numbers.read().await.is_some() {}
                has_seen_end.store(true, SeqCst);
                Ok(())
            });
            let error = run(network).unwrap_err();
            assert_eq!(
                (error.kind(), error.process()),
                (NetworkErrorKind::Failed, Some("parse"))
            );
            assert!(error.source().unwrap().is::<ParseIntError>());
            assert!(!has_seen_end.load(SeqCst));
        }
    });
}

#[test]
fn cancellation_ends_busy_and_waiting_processes() {
    every_way(|run| {
        workspan::finish(|scope| {
            let network = Network::new();
            network.process("asleep", (), |()| std::future::pending());
            network.sink_fn("out", network.source_iter("numbers", 0_u64..), |n| {
                if n == 1000 {
                    scope.cancel();
                }
            });
            let error = run(network).unwrap_err();
            assert_eq!(error.kind(), NetworkErrorKind::Cancelled);
            assert!(error.report().unwrap().channels()[0].read > 1000);
        });
    });
}

#[test]
fn a_run_that_is_cancelled_before_it_starts_does_not_pass_for_done() {
    every_way(|run| {
        workspan::finish(|scope| {
            scope.cancel();
            let network = Network::new();
            network.sink_fn("out", network.source_iter("numbers", 0..3), drop);
            assert_eq!(
                run(network).unwrap_err().kind(),
                NetworkErrorKind::Cancelled
            );
        });
    });
}

#[test]
fn a_panic_ends_a_foreign_await_in_another_process() {
    for workers in [1, 2, 8] {
        crate::watchdog::watchdog_within(60, move || {
            let started = workspan::IVar::new();
            let network = Network::new();
            network.process("stuck", (), |()| async {
                workspan::finish(|inner| {
                    inner.spawn_async(std::future::pending());
                    started.put(()).unwrap();
                });
                Ok(())
            });
            network.process("fails", (), |()| async {
                started.get_async().await?;
                panic!("on purpose")
            });
            let runtime = workspan::Runtime::builder().workers(workers).build();
            let error = runtime.unwrap().run(|| network.run()).unwrap_err();
            assert!(error.to_string().contains("on purpose"), "{error}");
        });
    }
}
