//! The planted bugs that shuttle can express, with a thread for each task, actor or member.
//!
//! It has no clock, transactions, supervisors, select or task graphs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::sync::{Barrier, Condvar, Mutex, mpsc};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner, thread};

#[derive(Clone, Copy)]
pub(crate) enum Program {
    Asserts(fn()),
    /// Its result must be that of the first run.
    Computes(fn() -> f64),
}

#[derive(Clone, Copy)]
pub(crate) enum Search {
    Random,
    /// Of depth 3. Its first run only measures the program's length.
    Pct,
}

impl Search {
    pub(crate) fn runs_to_fail(self, program: Program, seed: u64, most: u64) -> Option<u64> {
        let mut config = Config::new();
        config.failure_persistence = FailurePersistence::None;
        config.max_steps = MaxSteps::FailAfter(10_000);
        let (runs, first) = (Arc::new(AtomicU64::new(0)), OnceLock::new());
        let counter = runs.clone();
        let run = move || {
            counter.fetch_add(1, Relaxed);
            match program {
                Program::Asserts(program) => program(),
                Program::Computes(program) => {
                    let result = program();
                    assert_eq!(result, *first.get_or_init(|| result));
                }
            }
        };
        let most = most as usize;
        let search = AssertUnwindSafe(|| match self {
            Self::Random => {
                Runner::new(RandomScheduler::new_from_seed(seed, most), config).run(run)
            }
            Self::Pct => Runner::new(PctScheduler::new_from_seed(seed, 3, most), config).run(run),
        });
        catch_unwind(search).is_err().then(|| runs.load(Relaxed))
    }
}

pub(crate) fn program(bug: &str) -> Option<Program> {
    Some(match bug {
        "check_then_act" => Program::Asserts(check_then_act),
        "lock_order" => Program::Asserts(lock_order),
        "lost_notification" => Program::Asserts(lost_notification),
        "missed_state" => Program::Asserts(missed_state),
        "message_order" => Program::Asserts(message_order),
        "unordered_sum" => Program::Computes(unordered_sum),
        "missing_barrier" => Program::Asserts(missing_barrier),
        _ => return None,
    })
}

/// Runs `body` on `count` threads, of which the caller is the first, and gives `shared` back.
fn fork<S: Send + Sync + 'static>(count: usize, shared: S, body: fn(&S, usize)) -> Arc<S> {
    let shared = Arc::new(shared);
    let start = |index| {
        let shared = shared.clone();
        thread::spawn(move || body(&shared, index))
    };
    let others: Vec<_> = (1..count).map(start).collect();
    body(&shared, 0);
    others.into_iter().for_each(|other| other.join().unwrap());
    shared
}

fn check_then_act() {
    let balance = fork(2, Mutex::new(100), |balance, task| {
        let amount = [70, 60][task];
        if *balance.lock().unwrap() >= amount {
            *balance.lock().unwrap() -= amount;
        }
    });
    assert!(*balance.lock().unwrap() >= 0);
}

fn lock_order() {
    fork(3, [100; 3].map(Mutex::new), |accounts, from| {
        let [mut from, mut to] = [from, (from + 1) % 3].map(|it| accounts[it].lock().unwrap());
        *from -= 10;
        *to += 10;
    });
}

fn lost_notification() {
    let shared = (Mutex::new(Vec::new()), Condvar::new());
    fork(2, shared, |(queue, filled), task| {
        if task == 0 {
            if queue.lock().unwrap().is_empty() {
                drop(filled.wait(queue.lock().unwrap()));
            }
            assert_eq!(queue.lock().unwrap().pop(), Some(7));
        } else {
            queue.lock().unwrap().push(7);
            filled.notify_one();
        }
    });
}

fn missed_state() {
    fork(2, Mutex::new("queued"), |job, task| {
        if task == 0 {
            while *job.lock().unwrap() != "running" {
                thread::yield_now();
            }
        } else {
            *job.lock().unwrap() = "running";
            (0..10).for_each(|_| thread::yield_now());
            *job.lock().unwrap() = "done";
        }
    });
}

fn message_order() {
    enum Booking {
        Deposit(u32),
        Withdraw(u32, mpsc::Sender<bool>),
    }

    let (account, bookings) = mpsc::channel();
    thread::spawn(move || {
        let mut balance = 0;
        while let Ok(booking) = bookings.recv() {
            match booking {
                Booking::Deposit(amount) => balance += amount,
                Booking::Withdraw(amount, reply) => reply.send(balance >= amount).unwrap(),
            }
        }
    });
    let [north, south] = [account.clone(), account].map(|account| {
        let (branch, bookings) = mpsc::channel();
        thread::spawn(move || {
            while let Ok(booking) = bookings.recv() {
                _ = account.send(booking);
            }
        });
        branch
    });
    let (reply, is_paid) = mpsc::channel();
    _ = north.send(Booking::Deposit(50));
    _ = south.send(Booking::Withdraw(50, reply));
    assert!(is_paid.recv().unwrap());
}

fn unordered_sum() -> f64 {
    let sum = fork(2, Mutex::new(0.0), |sum, half| {
        for index in 1..=8 {
            *sum.lock().unwrap() += 1.0 / (8 * half + index) as f64;
        }
    });
    *sum.lock().unwrap()
}

fn missing_barrier() {
    let shared = ([0, 1, 2].map(Mutex::new), Barrier::new(3));
    let shared = fork(3, shared, |(cells, barrier), own| {
        *cells[own].lock().unwrap() *= 10;
        barrier.wait();
        let next = *cells[(own + 1) % 3].lock().unwrap();
        *cells[own].lock().unwrap() = next;
    });
    let cells = shared.0.each_ref().map(|cell| *cell.lock().unwrap());
    assert_eq!(cells, [10, 20, 0]);
}
