//! Scratch state is never lent twice at once, and none is lost.

use std::time::Duration;

use workspan::{Scratch, finish, sleep};

use crate::support::{in_each_pool, pool};

#[test]
fn tasks_that_block_or_nest_get_states_of_their_own() {
    in_each_pool(|| {
        let lists = Scratch::new(Vec::new);
        let note = |number: u32| {
            lists.with(|list| {
                let before = list.len();
                lists.with(|inner| inner.push(2 * number));
                sleep(Duration::from_micros(100)).unwrap();
                assert_eq!(list.len(), before);
                list.push(2 * number + 1);
            });
        };
        finish(|scope| (0..50).for_each(|number| scope.spawn(move |_| note(number))));
        let mut all = Vec::from_iter(lists.into_iter().flatten());
        all.sort_unstable();
        assert!(all.into_iter().eq(0..100));
    });
}

#[test]
fn tasks_that_only_compute_need_a_state_for_each_thread_at_most() {
    let runtime = pool(2);
    let counts = runtime.run(|| {
        let counts = Scratch::new(|| 0);
        finish(|scope| (0..10_000).for_each(|_| scope.spawn(|_| counts.with(|it| *it += 1))));
        Vec::from_iter(counts)
    });
    assert_eq!(counts.iter().sum::<u32>(), 10_000);
    assert!(
        counts.len() <= 3 + runtime.counters().spare_threads,
        "{counts:?}"
    );
}
