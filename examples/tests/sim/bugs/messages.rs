//! Bugs in the passing of messages.

use std::time::Duration;

use workspan::actor::{self, Actor, Address, Context, Failure, Reply, Strategy, Supervisor};
use workspan::channel::{Sender, bounded, unbounded};
use workspan::{finish, join, select, sim};

use super::Version::{self, Buggy, Mended};

struct Account(u32);

enum Booking {
    Deposit(u32),
    Withdraw(u32, Reply<bool>),
}

impl Actor for Account {
    type Message = Booking;

    async fn handle(&mut self, booking: Booking, _: &mut Context<Self>) -> Result<(), Failure> {
        match booking {
            Booking::Deposit(amount) => self.0 += amount,
            Booking::Withdraw(amount, reply) => {
                let left = self.0.checked_sub(amount);
                self.0 = left.unwrap_or(self.0);
                reply.send(left.is_some());
            }
        }
        Ok(())
    }
}

/// Passes bookings on to an account.
struct Branch(Address<Booking>);

impl Actor for Branch {
    type Message = Booking;

    async fn handle(&mut self, booking: Booking, _: &mut Context<Self>) -> Result<(), Failure> {
        let passed = self.0.tell_async(booking).await;
        passed.map_err(|_| "the account is closed".into())
    }
}

/// Only messages that take the same way keep their order.
pub(super) fn message_order(version: Version) {
    let account = actor::spawn(Account(0));
    let [north, south] = [(); 2].map(|()| actor::spawn(Branch(account.clone())));
    north.tell(Booking::Deposit(50)).unwrap();
    let branch = match version {
        Buggy => south,
        Mended => north,
    };
    let is_paid = branch.ask(|reply| Booking::Withdraw(50, reply)).unwrap();
    assert!(is_paid, "the withdrawal has overtaken the deposit");
}

/// A reply that just misses its time-out is taken for the answer to the next request.
pub(super) fn late_reply(version: Version) {
    const PATIENCE: Duration = Duration::from_millis(10);
    let ((ask, requests), (answer, replies)) = (unbounded::<u32>(), unbounded());
    let server = move || {
        for number in requests {
            sim::work(Duration::from_micros(9_950));
            _ = answer.send((number, number * number));
        }
    };
    let client = move || {
        for number in 1..=3 {
            ask.send(number).unwrap();
            let deadline = sim::now() + PATIENCE;
            let mut in_time = std::iter::from_fn(|| replies.recv_deadline(deadline).ok());
            let reply = match version {
                Buggy => in_time.next(),
                Mended => in_time.find(|&(asked, _)| asked == number),
            };
            assert!(reply.is_none_or(|(_, square)| square == number * number));
        }
    };
    join(client, server);
}

/// Fails on a line that is no number.
struct Parser(Address<Record>);

enum Record {
    Number(u32),
    Flush(Reply<()>),
}

/// Sends each number to the disk, which takes one at a time.
struct Writer(Sender<u32>);

impl Actor for Parser {
    type Message = &'static str;

    async fn handle(&mut self, line: &'static str, _: &mut Context<Self>) -> Result<(), Failure> {
        let passed = self.0.tell_async(Record::Number(line.parse()?)).await;
        passed.map_err(|_| "the writer has ended".into())
    }
}

impl Actor for Writer {
    type Message = Record;

    async fn handle(&mut self, record: Record, _: &mut Context<Self>) -> Result<(), Failure> {
        match record {
            Record::Number(number) => self.0.send_async(number).await?,
            Record::Flush(reply) => reply.send(()),
        }
        Ok(())
    }
}

/// The parser's failure restarts the writer too, which may be in the middle of a record.
pub(super) fn lost_in_restart(version: Version) {
    let strategy = match version {
        Buggy => Strategy::OneForAll,
        Mended => Strategy::OneForOne,
    };
    let (to_disk, disk) = bounded(1);
    let supervisor = Supervisor::builder(strategy).start();
    let writer = supervisor.spawn(move || Writer(to_disk.clone()));
    let parser = supervisor.spawn({
        let writer = writer.clone();
        move || Parser(writer.clone())
    });
    for line in ["1", "2", "three", "4"] {
        parser.tell(line).unwrap();
    }
    let written: Vec<_> = disk.iter().take_while(|&number| number != 4).collect();
    writer.ask(Record::Flush).unwrap();
    assert_eq!(written, [1, 2]);
}

/// When the last result and the signal to stop are both there, a select takes either.
pub(super) fn select_race(version: Version) {
    let ((report, results), (stop, stopped)) = (bounded(1), bounded(1));
    let mut total = 0;
    finish(|scope| {
        scope.spawn(|_| {
            (1..=3).for_each(|result| report.send(result).unwrap());
            stop.send(()).unwrap();
        });
        loop {
            select! {
                recv(results) -> result => total += result.unwrap(),
                recv(stopped) -> _ => break,
            }
        }
        if version == Mended {
            total += results.try_iter().sum::<i32>();
        }
    });
    assert_eq!(total, 6);
}
