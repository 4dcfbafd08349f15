//! Ways to run a test, and processes that several tests use.

use workspan::Runtime;
use workspan_dataflow::kahn::{Network, NetworkError, Reader, Report};

use crate::watchdog::watchdog_within;

pub(crate) type Run = fn(Network<'_>) -> Result<Report, NetworkError>;

/// Runs `test` under a watchdog on 1, 2 and 8 workers, and once with the async form.
pub(crate) fn every_way(test: fn(Run)) {
    let as_tasks: Run = |network| network.run();
    let as_future: Run = |network| workspan::block_on(network.run_async());
    for (workers, run) in [(1, as_tasks), (2, as_tasks), (8, as_tasks), (2, as_future)] {
        println!("workers: {workers}");
        let runtime = Runtime::builder().workers(workers).build().unwrap();
        watchdog_within(60, move || runtime.run(|| test(run)));
    }
}

/// A network whose channels start with room for one token.
pub(crate) fn tight<'a>() -> Network<'a> {
    let network = Network::new();
    network.initial_capacity(1);
    network
}

/// All of one stream, and then all of another.
pub(crate) fn chain(network: &Network<'_>, inputs: [Reader<u64>; 2]) -> Reader<u64> {
    let (writer, reader) = network.channel("chain");
    network.process(
        "chain",
        (inputs, writer),
        |(inputs, mut output)| async move {
            for mut input in inputs {
                while let Some(token) = input.read().await {
                    output.write(token).await;
                }
            }
            Ok(())
        },
    );
    reader
}

/// Adds two streams until either ends.
pub(crate) fn add(network: &Network<'_>, inputs: [Reader<u64>; 2]) -> Reader<u64> {
    let (writer, reader) = network.channel("sums");
    network.process(
        "add",
        (inputs, writer),
        |([mut left, mut right], mut output)| async move {
            while let Some(a) = left.read().await
                && let Some(b) = right.read().await
            {
                output.write(a.wrapping_add(b)).await;
            }
            Ok(())
        },
    );
    reader
}

/// Adds to each token the sum that was made `delay` tokens earlier. With no delay it is stuck.
pub(crate) fn echo(network: &Network<'_>, input: Reader<u64>, delay: usize) -> Reader<u64> {
    let (back, again) = network.channel("again");
    let sums = add(network, [input, again.delay(vec![0; delay])]);
    let [looped, output] = network.fan_out("split", sums);
    network.forward("back", looped, back);
    output
}

/// The channels that have grown beyond one token.
pub(crate) fn grown(report: &Report) -> Vec<(&str, usize)> {
    let channels = report
        .channels()
        .iter()
        .filter(|channel| channel.capacity > 1);
    channels
        .map(|channel| (&*channel.name, channel.capacity))
        .collect()
}
