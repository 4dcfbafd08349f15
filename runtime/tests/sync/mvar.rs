//! What becomes of an MVar's values.

use workspan::sync::MVar;
use workspan::{WaitError, finish, yield_now};

use crate::support::*;

#[test]
fn values_come_out_in_the_order_of_their_puts() {
    let slot = MVar::new(0);
    for (put, before) in [1, 2, 3].map(|it| (Stepped::waiting(slot.put_async(it)), it - 1)) {
        assert_eq!(slot.try_take(), Some(before));
        assert_eq!(slot.try_put(9), Err(9));
        put.output().unwrap();
    }
    assert_eq!(slot.into_inner(), Some(3));
}

#[test]
fn each_value_is_handed_back_or_dropped_once() {
    watchdog(|| {
        let drops = Tally::new();
        let slot = MVar::new(drops.on_drop());
        let refused = slot.put_timeout(drops.on_drop(), SHORT).unwrap_err();
        assert_eq!(refused.interruption(), &WaitError::TimedOut);
        let put = Stepped::waiting(slot.put_async(refused.into_inner()));
        let taken = slot.try_take().unwrap();
        assert_eq!(drops.count(), 0);
        drop(put);
        assert_eq!(drops.count(), 1);
        slot.try_put(taken).unwrap();
        drop(slot);
        assert_eq!(drops.count(), 2);
    });
}

#[test]
fn a_modification_keeps_takers_and_putters_out_and_survives_a_panic() {
    watchdog(|| {
        let slot = MVar::new(1);
        let change = |value: &mut i32| {
            *value = 2;
            assert_eq!((slot.try_take(), slot.try_put(9)), (None, Err(9)));
            fail("halfway");
        };
        assert_eq!(panic_message(|| slot.modify(change)), "halfway");
        assert_eq!(slot.try_take(), Some(2));
    });
}

#[test]
fn modifications_by_threads_and_futures_all_count() {
    in_each_pool(|| {
        let total = MVar::new(0);
        let add = |total: &mut i32| {
            yield_now();
            *total += 1;
        };
        finish(|scope| {
            for _ in 0..50 {
                scope.spawn(|_| total.modify(add).unwrap());
                scope.spawn_async(async { total.modify_async(add).await.unwrap() });
            }
        });
        assert_eq!(total.into_inner(), Some(100));
    });
}

#[test]
fn timed_and_non_waiting_modifications_need_a_value_that_is_not_in_use() {
    in_each_pool(|| {
        let slot = MVar::empty();
        let assert_refused = || {
            assert_eq!(slot.try_modify(|value| *value = 0), None);
            let timed = slot.modify_timeout(SHORT, |value| *value = 0);
            assert_eq!(timed, Err(WaitError::TimedOut));
        };
        assert_refused();
        finish(|scope| {
            scope.spawn(|_| slot.put(1).unwrap());
            assert_eq!(slot.modify_timeout(NEVER, |value| *value += 10), Ok(()));
        });
        let modified = slot.try_modify(|value| {
            assert_refused();
            *value += 100;
        });
        assert_eq!((modified, slot.try_take()), (Some(()), Some(111)));
    });
}
