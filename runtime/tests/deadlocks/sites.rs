//! Every public wait is listed with its kind and its caller's line, by a runtime that does not detect.

use std::future::pending;
use std::time::Instant;

use futures::{SinkExt, StreamExt};
use workspan::actor::{self, Pool};
use workspan::channel::{Select, bounded, oneshot};
use workspan::lockfree::Exchanger;
use workspan::stm::{self, Abort, TVar};
use workspan::sync::{classic, *};
use workspan::*;

use crate::fixtures::Mute;
use crate::support::*;

fn expect(runtime: &Runtime, awaited: &str, line: u32) {
    let place = |wait: &Wait| wait.location().map(|at| (at.file(), at.line()));
    let is_meant = |wait: &&Wait| wait.awaited() == awaited || place(wait) == Some((file!(), line));
    let is_listed = || {
        let waits = runtime.waits();
        let mut meant = waits.all().iter().filter(is_meant);
        // A team also waits for its own `finish` and `join` there.
        let Some(wait) = meant.find(|wait| !wait.awaited().contains("finish")) else {
            return false;
        };
        assert_eq!(
            (wait.awaited(), place(wait)),
            (awaited, Some((file!(), line)))
        );
        true
    };
    blocking(|| eventually(is_listed)).unwrap();
}

/// Starts the wait, finds it in the report, and ends it. It must stand on one line.
macro_rules! listed {
    ($runtime:ident, $awaited:expr, $wait:expr $(, behind $guard:expr)?) => {
        $runtime.run(|| finish(|scope| {
            let _held = ($($guard,)?);
            scope.spawn_async(async { let _outcome = $wait; });
            expect($runtime, $awaited, line!());
            scope.cancel();
        }));
    };
}

fn later() -> Instant {
    Instant::now() + NEVER
}

fn endless() -> Task<()> {
    spawn_async(pending())
}

#[test]
fn tasks_ivars_and_time() {
    with_each_pool(|on| {
        let cell = IVar::<u8>::new();
        listed! { on, "an IVar", cell.get() }
        listed! { on, "an IVar", cell.get_timeout(NEVER) }
        listed! { on, "an IVar", cell.get_async().await }
        listed! { on, "an IVar", block_on(cell.get_async()) }
        listed! { on, "a task", endless().wait() }
        listed! { on, "a task", endless().wait_timeout(NEVER) }
        listed! { on, "a task", endless().await }
        listed! { on, "a task", block_on(endless()) }
        listed! { on, "a task", wait_all([endless()]) }
        listed! { on, "a task", wait_all_async([endless()]).await }
        listed! { on, "one of several tasks", wait_any(&mut [endless()]) }
        listed! { on, "one of several tasks", wait_any_async(&mut [endless()]).await }
        listed! { on, "the time to pass", sleep(NEVER) }
        listed! { on, "the time to pass", sleep_async(NEVER).await }
        listed! { on, "the time to pass", timeout_async(NEVER, pending::<()>()).await }
    });
}

#[test]
fn channels() {
    const SEND: &str = "a channel to take its message";
    const RECEIVE: &str = "a message on a channel";
    with_each_pool(|on| {
        for capacity in [0, 1] {
            let ((full, _kept), (_idle, empty)) = (bounded(capacity), bounded::<()>(capacity));
            _ = full.try_send(());
            listed! { on, SEND, full.send(()) }
            listed! { on, SEND, full.send_timeout((), NEVER) }
            listed! { on, SEND, full.send_deadline((), later()) }
            listed! { on, SEND, full.send_async(()).await }
            listed! { on, SEND, full.send_timeout_async((), NEVER).await }
            listed! { on, SEND, full.clone().into_sink().send(()).await }
            listed! { on, RECEIVE, empty.recv() }
            listed! { on, RECEIVE, empty.recv_timeout(NEVER) }
            listed! { on, RECEIVE, empty.recv_deadline(later()) }
            listed! { on, RECEIVE, empty.recv_async().await }
            listed! { on, RECEIVE, empty.recv_timeout_async(NEVER).await }
            listed! { on, RECEIVE, empty.iter().count() }
            listed! { on, RECEIVE, (&empty).into_iter().count() }
            listed! { on, RECEIVE, empty.clone().into_iter().count() }
            listed! { on, RECEIVE, empty.clone().into_stream().next().await }
        }
        listed! { on, RECEIVE, oneshot::<()>().1.recv() }
        listed! { on, RECEIVE, oneshot::<()>().1.recv_timeout(NEVER) }
        listed! { on, RECEIVE, oneshot::<()>().1.recv_async().await }
        listed! { on, RECEIVE, oneshot::<()>().1.await }
    });
}

#[test]
fn selects() {
    const ARM: &str = "an arm of a select";
    with_each_pool(|on| {
        let (_idle, empty) = bounded::<()>(1);
        let select = || {
            let mut select = Select::new();
            select.recv(&empty);
            select
        };
        listed! { on, ARM, select! { recv(empty) -> got => got } }
        listed! { on, ARM, select_biased! { recv(empty) -> got => got, default(NEVER) => Ok(()) } }
        listed! { on, ARM, select_async! { recv(empty) -> got => got } }
        listed! { on, ARM, select_biased_async! { recv(empty) -> got => got } }
        listed! { on, ARM, select().select().index() }
        listed! { on, ARM, select().select_timeout(NEVER).is_ok() }
        listed! { on, ARM, select().select_deadline(later()).is_ok() }
        listed! { on, ARM, select().select_async().await.index() }
        listed! { on, ARM, select().select_timeout_async(NEVER).await.is_ok() }
    });
}

#[test]
fn actors() {
    const ROOM: &str = "room in an actor's mailbox";
    const ANSWER: &str = "an actor's answer";
    with_each_pool(|on| {
        let (full, mute) = on.run(|| {
            let full = actor::Builder::new().capacity(1).spawn(Mute);
            (0..2).for_each(|_| full.tell(None).unwrap());
            (full, actor::spawn(Mute))
        });
        let (full_pool, mute_pool) = (Pool::new([full.clone()]), Pool::new([mute.clone()]));
        listed! { on, ROOM, full.tell(None) }
        listed! { on, ROOM, full.tell_timeout(None, NEVER) }
        listed! { on, ROOM, full.tell_async(None).await }
        listed! { on, ROOM, full.tell_timeout_async(None, NEVER).await }
        listed! { on, ROOM, full.ask(Some) }
        listed! { on, ROOM, full.ask_async(Some).await }
        listed! { on, ROOM, full_pool.tell(None) }
        listed! { on, ROOM, full_pool.tell_async(None).await }
        listed! { on, ANSWER, mute.ask(Some) }
        listed! { on, ANSWER, mute.ask_timeout(Some, NEVER) }
        listed! { on, ANSWER, mute.ask_async(Some).await }
        listed! { on, ANSWER, mute.ask_timeout_async(Some, NEVER).await }
        listed! { on, ANSWER, mute.try_ask(Some).ok().unwrap().wait() }
        listed! { on, ANSWER, mute.try_ask(Some).ok().unwrap().wait_timeout(NEVER) }
        listed! { on, ANSWER, mute.try_ask(Some).ok().unwrap().await }
        listed! { on, ANSWER, mute_pool.ask(Some) }
        listed! { on, ANSWER, mute_pool.ask_async(Some).await }
        listed! { on, "an actor to stop", mute.wait() }
        listed! { on, "an actor to stop", mute.wait_timeout(NEVER) }
        listed! { on, "an actor to stop", mute.wait_async().await }
    });
}

#[test]
fn teams() {
    const TEAM: &str = "the other members of its team";
    const STATIC: Schedule = Schedule::Static;

    /// Runs `body` as the second member of a team whose first never comes.
    fn alone<R>(body: impl Fn(&team::Member<'_, '_>) -> Result<R, team::TeamError> + Sync) -> bool {
        let member = |member: &team::Member<'_, '_>| match member.number() {
            0 => Ok(sleep(NEVER)?),
            _ => body(member).map(drop),
        };
        team::parallel(2, member).is_ok()
    }

    with_each_pool(|on| {
        listed! { on, TEAM, alone(|me| me.barrier()) }
        listed! { on, TEAM, alone(|me| me.for_each(0..2, STATIC, drop)) }
        listed! { on, TEAM, alone(|me| me.for_each_ordered(0..2, STATIC, drop, |_, ()| {})) }
        listed! { on, TEAM, alone(|me| me.sections(&[])) }
        listed! { on, TEAM, alone(|me| me.single(|| ())) }
        listed! { on, TEAM, alone(|me| me.broadcast(|| ())) }
        listed! { on, TEAM, alone(|me| me.reduce(1, i32::max)) }
        listed! { on, TEAM, alone(|me| me.reduce_range(0..2, STATIC, || 0, |i| i, usize::max)) }
        on.run(|| {
            finish(|scope| {
                team::critical("listed", || {
                    scope.spawn(|_| team::critical("listed", || ()));
                    expect(on, "a mutex", line!() - 1);
                });
            });
        });
    });
}

#[test]
fn locks() {
    const MUTEX: &str = "a mutex";
    const RW: &str = "a read-write lock";
    with_each_pool(|on| {
        let (plain, other) = (Mutex::new(()), Mutex::new(()));
        listed! { on, MUTEX, plain.lock(), behind plain.lock() }
        listed! { on, MUTEX, plain.try_lock_for(NEVER), behind plain.lock() }
        listed! { on, MUTEX, plain.try_lock_until(later()), behind plain.lock() }
        listed! { on, MUTEX, lock_all((&other, &plain)), behind plain.lock() }
        listed! { on, MUTEX, try_lock_all_for([&other, &plain], NEVER), behind plain.lock() }
        let again = ReentrantMutex::new(());
        listed! { on, MUTEX, again.lock(), behind again.lock() }
        listed! { on, MUTEX, again.try_lock_for(NEVER), behind again.lock() }
        listed! { on, MUTEX, again.try_lock_until(later()), behind again.lock() }
        let (fair, monitor, shared) = (FairMutex::new(()), Monitor::new(()), RwLock::new(()));
        listed! { on, MUTEX, fair.lock(), behind fair.lock() }
        listed! { on, MUTEX, fair.try_lock_for(NEVER), behind fair.lock() }
        listed! { on, MUTEX, fair.try_lock_until(later()), behind fair.lock() }
        listed! { on, MUTEX, fair.lock_async().await, behind fair.lock() }
        listed! { on, "a monitor", monitor.lock(), behind monitor.lock() }
        listed! { on, "a monitor", monitor.try_lock_for(NEVER), behind monitor.lock() }
        listed! { on, "a monitor", monitor.try_lock_until(later()), behind monitor.lock() }
        listed! { on, "a monitor", monitor.lock_async().await, behind monitor.lock() }
        listed! { on, "a monitor", monitor.when_async(|()| true).await, behind monitor.lock() }
        listed! { on, RW, shared.read(), behind shared.write() }
        listed! { on, RW, shared.try_read_for(NEVER), behind shared.write() }
        listed! { on, RW, shared.try_read_until(later()), behind shared.write() }
        listed! { on, RW, shared.write(), behind shared.read() }
        listed! { on, RW, shared.try_write_for(NEVER), behind shared.write() }
        listed! { on, RW, shared.try_write_until(later()), behind shared.read() }
        let mcs = classic::Lock::<classic::Mcs, ()>::new(());
        let peterson = classic::Lock::<classic::Peterson, ()>::new(());
        listed! { on, MUTEX, mcs.lock(), behind mcs.lock() }
        listed! { on, MUTEX, peterson.checked_lock(), behind peterson.lock() }
    });
}

#[test]
fn conditions() {
    const NOTICE: &str = "a notification";
    const HOLDS: &str = "a monitor's condition";
    const RETRY: &str = "a change to what its transaction has read";
    with_each_pool(|on| {
        let (mutex, condvar, monitor) = (Mutex::new(()), Condvar::new(), Monitor::new(()));
        listed! { on, NOTICE, condvar.wait(&mut mutex.lock()) }
        listed! { on, NOTICE, condvar.wait_timeout(&mut mutex.lock(), NEVER) }
        listed! { on, NOTICE, condvar.wait_while(&mut mutex.lock(), |()| true) }
        listed! { on, NOTICE, condvar.wait_timeout_while(&mut mutex.lock(), NEVER, |()| true) }
        listed! { on, HOLDS, monitor.when(|()| false) }
        listed! { on, HOLDS, monitor.when_timeout(NEVER, |()| false) }
        listed! { on, HOLDS, monitor.when_async(|()| false).await }
        listed! { on, HOLDS, monitor.lock().wait_for(|()| false) }
        listed! { on, HOLDS, monitor.lock().wait_for_timeout(NEVER, |()| false) }
        listed! { on, HOLDS, monitor.lock().wait_for_async(|()| false).await }
        let flag = TVar::new(false);
        let raised = |tx: &mut stm::Transaction| tx.read(&flag).and_then(|is_up| tx.check(is_up));
        listed! { on, RETRY, stm::atomically(raised) }
        listed! { on, RETRY, stm::atomically_timeout(NEVER, raised) }
        listed! { on, RETRY, stm::atomically_fallible(|tx| Ok::<_, Abort<()>>(raised(tx)?)) }
        listed! { on, RETRY, stm::atomically_async(raised).await }
    });
}

#[test]
fn counts_and_meetings() {
    const PARTIES: &str = "the other parties at a barrier";
    const MEMBERS: &str = "the other members of a phaser";
    const PARTNER: &str = "a partner at an exchanger";
    with_each_pool(|on| {
        let (semaphore, latch, barrier) = (Semaphore::new(0), Latch::new(1), Barrier::new(2));
        listed! { on, "a semaphore", semaphore.acquire(1) }
        listed! { on, "a semaphore", semaphore.acquire_timeout(1, NEVER) }
        listed! { on, "a semaphore", semaphore.acquire_async(1).await }
        listed! { on, "a latch", latch.wait() }
        listed! { on, "a latch", latch.wait_timeout(NEVER) }
        listed! { on, "a latch", latch.wait_async().await }
        listed! { on, PARTIES, barrier.wait() }
        listed! { on, PARTIES, barrier.wait_timeout(NEVER) }
        listed! { on, PARTIES, barrier.wait_async().await }
        let (phaser, exchanger) = (Phaser::new(), Exchanger::new());
        listed! { on, MEMBERS, phaser.join().advance() }
        listed! { on, MEMBERS, phaser.join().advance_timeout(NEVER) }
        listed! { on, MEMBERS, phaser.join().advance_async().await }
        listed! { on, PARTNER, exchanger.exchange(()) }
        listed! { on, PARTNER, exchanger.exchange_timeout((), NEVER) }
        listed! { on, PARTNER, exchanger.exchange_async(()).await }
        listed! { on, PARTNER, exchanger.exchange_timeout_async((), NEVER).await }
        let (empty, full) = (MVar::<()>::empty(), MVar::new(()));
        listed! { on, "an MVar to be filled", empty.take() }
        listed! { on, "an MVar to be filled", empty.take_timeout(NEVER) }
        listed! { on, "an MVar to be filled", empty.take_async().await }
        listed! { on, "an MVar to be filled", empty.modify(|()| ()) }
        listed! { on, "an MVar to be filled", empty.modify_timeout(NEVER, |()| ()) }
        listed! { on, "an MVar to be filled", empty.modify_async(|()| ()).await }
        listed! { on, "an MVar to be emptied", full.put(()) }
        listed! { on, "an MVar to be emptied", full.put_timeout((), NEVER) }
        listed! { on, "an MVar to be emptied", full.put_async(()).await }
        let pool = ResourcePool::new([1]);
        let claim = || pool.claim([1]).unwrap();
        let mut all = claim();
        all.acquire([1]).unwrap();
        listed! { on, "resources from a pool", claim().acquire([1]) }
        listed! { on, "resources from a pool", claim().acquire_timeout([1], NEVER) }
        listed! { on, "resources from a pool", claim().acquire_async([1]).await }
    });
}
