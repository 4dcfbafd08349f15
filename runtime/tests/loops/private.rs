//! Private, first-private and last-private data.

use std::sync::Arc;

use workspan::loops::{self, Sum, steps, tiles};
use workspan::{IVar, Schedule};

use crate::support::{SCHEDULES, fail, in_each_pool, panic_message};

#[test]
fn a_few_states_start_from_init_and_see_every_item_between_them() {
    in_each_pool(|| {
        for schedule in SCHEDULES {
            for len in [0, 1, 3, 10_000] {
                let states = loops::for_each_with(0..len, schedule, || vec![-1], Vec::push);
                assert!(states.len() <= 2 * workspan::workers() + 1, "{schedule:?}");
                assert!(states.iter().all(|state| state[0] == -1 && state.len() > 1));
                let mut seen: Vec<_> = states.iter().flat_map(|state| &state[1..]).collect();
                seen.sort();
                assert!(seen.into_iter().copied().eq(0..len));
            }
        }
    });
}

#[test]
fn the_last_state_is_as_the_last_item_left_it() {
    in_each_pool(|| {
        for schedule in SCHEDULES {
            let space = tiles((0..30, steps(0..50, -7)), [4, 3]);
            let mut states =
                loops::for_each_with(space, schedule, || (0, 0), |last, at| *last = at);
            assert_eq!(states.pop(), Some((29, 0)), "{schedule:?}");
        }
    });
}

#[test]
fn an_item_keeps_its_state_while_it_blocks_or_nests() {
    in_each_pool(|| {
        let done: Vec<IVar<()>> = (0..20).map(|_| IVar::new()).collect();
        // Otherwise an item that is slow to start could reuse the state of one that has ended.
        let all_have_states = workspan::sync::Barrier::new(20);
        let body = |state: &mut usize, i: usize| {
            *state = i;
            all_have_states.wait().unwrap();
            if let Some(next) = done.get(i + 1) {
                next.get().unwrap();
            }
            assert_eq!(loops::reduce(0..100, Schedule::Auto, Sum, |j| j), 4950);
            assert_eq!(*state, i);
            done[i].put(()).unwrap();
        };
        let mut states = loops::for_each_with(0..20, Schedule::Dynamic(1), || 99, body);
        assert_eq!(states.last(), Some(&19));
        states.sort_unstable();
        assert!(states.into_iter().eq(0..20));
    });
}

#[test]
fn a_failure_drops_every_state() {
    in_each_pool(|| {
        let token = Arc::new(());
        let init = || Arc::clone(&token);
        for schedule in SCHEDULES {
            let errs = |_: &mut Arc<()>, i| if i == 500 { Err(i) } else { Ok(()) };
            assert_eq!(
                loops::try_for_each_with(0..999, schedule, init, errs),
                Err(500)
            );
            let panics = |state: &mut _, i| errs(state, i).unwrap_or_else(|_| fail("stop"));
            let message = panic_message(|| loops::for_each_with(0..999, schedule, init, panics));
            assert_eq!(message, "stop");
            assert_eq!(Arc::strong_count(&token), 1);
        }
    });
}
