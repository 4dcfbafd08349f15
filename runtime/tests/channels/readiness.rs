//! `Select::ready` and its kin take nothing, and hold no wake-up back.

use workspan::channel::{
    ReadyTimeoutError, Receiver, Select, Sender, TryReadyError, after, bounded, never, unbounded,
};
use workspan::{IVar, block_on, finish, join, select, sleep};

use crate::support::{NEVER, SHORT, in_each_pool};

fn each_kind() -> [(Sender<u32>, Receiver<u32>); 3] {
    [bounded(0), bounded(1), unbounded()]
}

#[test]
fn a_receive_is_ready_with_a_message_or_the_close_and_takes_neither() {
    in_each_pool(|| {
        for (sender, receiver) in each_kind() {
            let (quiet, mut select) = (never::<u8>(), Select::new());
            let (_, index) = (select.recv(&quiet), select.recv(&receiver));
            assert_eq!(select.try_ready(), Err(TryReadyError));
            assert_eq!(select.ready_timeout(SHORT), Err(ReadyTimeoutError));
            let send = move || {
                sleep(SHORT).unwrap();
                sender.send(7).unwrap();
                select! { send(sender, 8) -> sent => sent.unwrap() }
            };
            let receive = || {
                assert_eq!((select.ready(), select.try_ready()), (index, Ok(index)));
                assert_eq!(receiver.try_recv(), Ok(7));
                assert_eq!(
                    (block_on(select.ready_async()), receiver.recv()),
                    (index, Ok(8))
                );
                assert_eq!(select.ready_timeout(NEVER), Ok(index));
                assert!(receiver.is_closed());
            };
            join(receive, send);
        }
    });
}

#[test]
fn a_send_is_ready_with_room_or_a_receiver_and_reserves_nothing() {
    in_each_pool(|| {
        for capacity in [0, 1] {
            let (sender, receiver) = bounded(capacity);
            (0..capacity).for_each(|_| sender.send(0).unwrap());
            let mut select = Select::new();
            select.send(&sender);
            assert_eq!(select.try_ready(), Err(TryReadyError));
            let send = || (select.ready(), select.ready(), sender.try_send(7));
            let receive = || {
                (0..=capacity)
                    .map(|_| receiver.recv().unwrap())
                    .sum::<u32>()
            };
            assert_eq!(join(send, receive), ((0, 0, Ok(())), 7));
        }
    });
}

#[test]
fn clocks_and_ivars_become_ready() {
    in_each_pool(|| {
        let (clock, cell) = (after(SHORT), IVar::new());
        let mut select = Select::new_biased();
        let (first, second) = (select.get(&cell), select.recv(&clock));
        assert_eq!(select.ready(), second);
        assert!(clock.try_recv().is_ok());
        assert_eq!(join(|| select.ready(), || cell.put(())).0, first);
    });
}

#[test]
fn a_watcher_that_takes_nothing_keeps_no_message_from_a_receiver() {
    in_each_pool(|| {
        for (sender, receiver) in each_kind() {
            let watch = || {
                let mut select = Select::new();
                select.recv(&receiver);
                while !receiver.is_closed() {
                    select.ready();
                    workspan::yield_now();
                }
            };
            finish(|scope| {
                scope.spawn(|_| watch());
                scope.spawn(move |_| (0..200).for_each(|it| sender.send(it).unwrap()));
                assert!(receiver.iter().eq(0..200));
            });
        }
    });
}
