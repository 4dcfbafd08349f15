//! Bugs in the use of shared state.

use workspan::stm::{TVar, Transaction, atomically};
use workspan::sync::{Condvar, Mutex, lock_all};
use workspan::{finish, join, yield_now};

use super::Version::{self, Buggy, Mended};

/// The balance may change between the check and the withdrawal.
pub(super) fn check_then_act(version: Version) {
    let balance = Mutex::new(100);
    let withdraw = |amount| match version {
        Buggy => {
            if *balance.lock() >= amount {
                *balance.lock() -= amount;
            }
        }
        Mended => {
            let mut balance = balance.lock();
            if *balance >= amount {
                *balance -= amount;
            }
        }
    };
    join(|| withdraw(70), || withdraw(60));
    assert!(balance.into_inner() >= 0, "overdrawn");
}

/// Three transfers in a ring each lock their source first.
pub(super) fn lock_order(version: Version) {
    let accounts = [100, 100, 100].map(Mutex::new);
    let transfer = |from: &Mutex<i32>, to: &Mutex<i32>| {
        let [mut from, mut to] = match version {
            Buggy => [from.lock(), to.lock()],
            Mended => lock_all([from, to]),
        };
        *from -= 10;
        *to += 10;
    };
    finish(|scope| {
        for from in 0..3 {
            let (from, to) = (&accounts[from], &accounts[(from + 1) % 3]);
            scope.spawn(move |_| transfer(from, to));
        }
    });
    assert_eq!(accounts.map(Mutex::into_inner), [100; 3]);
}

/// The notification may come between the look at the queue and the wait.
pub(super) fn lost_notification(version: Version) {
    let (queue, filled) = (Mutex::new(Vec::new()), Condvar::new());
    let consume = || {
        match version {
            Buggy => {
                if queue.lock().is_empty() {
                    filled.wait(&mut queue.lock()).unwrap();
                }
            }
            Mended => filled
                .wait_while(&mut queue.lock(), |queue| queue.is_empty())
                .unwrap(),
        }
        queue.lock().pop()
    };
    let produce = || {
        queue.lock().push(7);
        filled.notify_one();
    };
    assert_eq!(join(consume, produce).0, Some(7));
}

/// A task polls for a state that may have come and gone.
pub(super) fn missed_state(version: Version) {
    #[derive(PartialEq, PartialOrd)]
    enum Job {
        Queued,
        Running,
        Done,
    }

    let job = Mutex::new(Job::Queued);
    let has_started = || match version {
        Buggy => *job.lock() == Job::Running,
        Mended => *job.lock() >= Job::Running,
    };
    let watch = || {
        while !has_started() {
            yield_now();
        }
    };
    let run = || {
        *job.lock() = Job::Running;
        for _ in 0..10 {
            yield_now();
        }
        *job.lock() = Job::Done;
    };
    join(watch, run);
    assert!(job.into_inner() == Job::Done);
}

/// Between the two halves of a transfer, the money is in neither account.
pub(super) fn split_transaction(version: Version) {
    let (current, savings) = (TVar::new(100), TVar::new(0));
    let debit = |tx: &mut Transaction| tx.modify(&current, |balance| balance - 30);
    let credit = |tx: &mut Transaction| tx.modify(&savings, |balance| balance + 30);
    let transfer = || match version {
        Buggy => atomically(debit).and_then(|()| atomically(credit)),
        Mended => atomically(|tx| debit(tx).and_then(|()| credit(tx))),
    };
    let audit = || atomically(|tx| Ok(tx.read(&current)? + tx.read(&savings)?));
    assert_eq!(join(transfer, audit), (Ok(()), Ok(100)));
}
