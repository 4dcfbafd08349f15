//! The cost of a future's step: a yield, and a time-out that is dropped before it fires.

use std::fmt::Debug;
use std::time::Duration;

use criterion::Criterion;
use workspan_benches::Comparison;

const LIMIT: Duration = Duration::from_secs(60);

pub(crate) fn measure(criterion: &mut Criterion, tokio: &tokio::runtime::Runtime) {
    // Both set a timer only once the inner future has had to wait, hence the yield.
    compare(
        Comparison::new(criterion, "timeouts_200_in_1k_futures", 200_000),
        tokio,
        (1_000, 200),
        || async {
            workspan::timeout_async(LIMIT, workspan::yield_now_async())
                .await
                .is_ok()
        },
        || async {
            tokio::time::timeout(LIMIT, tokio::task::yield_now())
                .await
                .is_ok()
        },
    );
    compare(
        Comparison::new(criterion, "yields_1k_in_200_futures", 200_000),
        tokio,
        (200, 1_000),
        || async {
            _ = workspan::yield_now_async().await;
            true
        },
        || async {
            tokio::task::yield_now().await;
            true
        },
    );
}

/// A task starts `futures` futures, each of which takes `steps` steps and counts the good ones.
fn compare<
    'a,
    W: Future<Output = bool> + Send + 'static,
    T: Future<Output = bool> + Send + 'static,
>(
    mut comparison: Comparison<'a, u64>,
    tokio: &'a tokio::runtime::Runtime,
    (futures, steps): (usize, usize),
    on_workspan: impl Fn() -> W + Copy + Send + 'static,
    on_tokio: impl Fn() -> T + Copy + Send + 'static,
) {
    comparison.measure("workspan", move || {
        let all = total(futures, move || {
            workspan::spawn_async(repeat(steps, on_workspan))
        });
        workspan::block_on(workspan::spawn_async(all)).expect("no task fails")
    });
    comparison.measure("tokio", move || {
        let all = total(futures, move || tokio::spawn(repeat(steps, on_tokio)));
        tokio.block_on(tokio.spawn(all)).expect("no task fails")
    });
}

async fn repeat<F: Future<Output = bool>>(steps: usize, step: impl Fn() -> F) -> u64 {
    let mut good = 0;
    for _ in 0..steps {
        good += u64::from(step().await);
    }
    good
}

async fn total<Task, Error>(futures: usize, spawn: impl Fn() -> Task) -> u64
where
    Task: Future<Output = Result<u64, Error>>,
    Error: Debug,
{
    let tasks: Vec<Task> = (0..futures).map(|_| spawn()).collect();
    let mut total = 0;
    for task in tasks {
        total += task.await.expect("no task fails");
    }
    total
}
