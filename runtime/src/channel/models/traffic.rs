//! Each message arrives once and in order, and each waiter is woken.

use std::sync::Arc;

use super::{Channel, FILLER, Form, LIST, RENDEZVOUS, RING, UNBOUNDED, queued, sorted};
use crate::base::harness::{model, spawn};
use crate::base::shim::thread;
use crate::block_on;
use crate::channel::{RecvError, oneshot};

/// Either side may have to wait, since only one place is free.
fn stream(capacity: Option<usize>, sends: Form, receives: Form) {
    model(2, move || {
        let channel = Channel::with_room(capacity, 1);
        let fillers = channel.receiver.len();
        let producer = spawn(&channel, move |channel| {
            for message in [1, 2] {
                sends.send(&channel.sender, message).unwrap();
                assert!(capacity.is_none_or(|capacity| channel.sender.len() <= capacity));
            }
        });
        for expected in std::iter::repeat_n(FILLER, fillers).chain([1, 2]) {
            assert_eq!(receives.recv(&channel.receiver), Ok(expected));
        }
        producer.join().unwrap();
    });
}

#[test]
fn ring_delivers_in_order() {
    for form in Form::ALL {
        stream(RING, form, form);
    }
}

#[test]
fn bounded_list_delivers_in_order() {
    stream(LIST, Form::Thread, Form::Future);
    stream(LIST, Form::Select, Form::Thread);
}

#[test]
fn unbounded_list_delivers_in_order() {
    stream(UNBOUNDED, Form::Thread, Form::Thread);
    stream(UNBOUNDED, Form::Select, Form::FutureSelect);
}

#[test]
fn rendezvous_delivers_in_order_between_any_two_forms() {
    for sends in Form::ALL {
        for receives in Form::ALL {
            stream(RENDEZVOUS, sends, receives);
        }
    }
}

#[test]
fn two_messages_wake_two_receivers() {
    for capacity in [RENDEZVOUS, UNBOUNDED] {
        model(1, move || {
            let channel = Channel::new(capacity);
            let receivers = [Form::Thread, Form::Future]
                .map(|form| spawn(&channel, move |channel| form.recv(&channel.receiver)));
            channel.sender.send(1).unwrap();
            channel.sender.send(2).unwrap();
            let messages = receivers.map(|receiver| receiver.join().unwrap().unwrap());
            assert_eq!(sorted(messages), [1, 2]);
        });
    }
}

#[test]
fn two_senders_do_not_share_the_last_place() {
    for capacity in [RING, LIST] {
        model(3, move || {
            let channel = Channel::with_room(capacity, 1);
            let other = spawn(&channel, |channel| channel.sender.try_send(1).is_ok());
            let has_won = channel.sender.try_send(2).is_ok();
            assert_ne!(has_won, other.join().unwrap());
            assert_eq!(channel.rest(), [1 + u32::from(has_won)]);
        });
    }
}

#[test]
fn oneshot_wakes_its_receiver_with_the_message_or_an_error() {
    for sends in [false, true] {
        for awaits in [false, true] {
            model(4, move || {
                let (sender, receiver) = oneshot();
                let receiver = queued(receiver);
                let other = thread::spawn(move || sends.then(|| sender.send(7).unwrap()));
                let received = if awaits {
                    block_on(receiver)
                } else {
                    receiver.recv()
                };
                assert_eq!(received, sends.then_some(7).ok_or(RecvError::Disconnected));
                other.join().unwrap();
            });
        }
    }
}

/// The second poll replaces the waker of the first while the sender may be taking it.
#[test]
fn oneshot_wakes_the_waker_of_the_last_poll() {
    model(4, || {
        let (sender, mut receiver) = oneshot();
        let other = thread::spawn(move || sender.send(7).unwrap());
        let early = receiver.take(Some(std::task::Waker::noop()));
        assert_eq!(early.unwrap_or_else(|| receiver.recv()), Ok(7));
        other.join().unwrap();
    });
}

#[test]
fn oneshot_frees_a_message_that_races_the_receivers_drop() {
    model(4, || {
        let (sender, receiver) = oneshot();
        let message = Arc::new(());
        let other = thread::spawn(move || drop(receiver));
        drop(sender.send(message.clone()));
        other.join().unwrap();
        assert_eq!(Arc::strong_count(&message), 1);
    });
}
