//! Other libraries' sockets and timers in workspan's tasks.

use std::net;
use std::time::Duration;

use futures::{AsyncReadExt as _, AsyncWriteExt as _};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use workspan::actor::{self, Actor, Context, Failure, Reply};
use workspan::{Runtime, Schedule, block_on, finish, parallel_for, spawn_async};
use workspan_service::runtimes;

use crate::watchdog::watchdog;

const MOMENT: Duration = Duration::from_millis(1);

async fn echo_by_tokio() -> u8 {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut client = TcpStream::connect(listener.local_addr().unwrap())
        .await
        .unwrap();
    tokio::time::sleep(MOMENT).await;
    client.write_u8(7).await.unwrap();
    listener.accept().await.unwrap().0.read_u8().await.unwrap()
}

struct Echo;

impl Actor for Echo {
    type Message = Reply<u8>;

    async fn handle(&mut self, reply: Reply<u8>, _: &mut Context<Self>) -> Result<(), Failure> {
        reply.send(echo_by_tokio().await);
        Ok(())
    }
}

#[test]
fn tokios_types_work_on_every_thread_that_runs_a_task() {
    for workers in [1, 4] {
        watchdog(move || {
            let (runtime, _driver) = runtimes(Runtime::builder().workers(workers)).unwrap();
            assert_eq!(runtime.spawn_async(echo_by_tokio()).wait().unwrap(), 7);
            assert_eq!(runtime.block_on(echo_by_tokio()), 7);
            runtime.run(|| {
                // On one worker, the caller from outside runs these itself.
                assert_eq!(spawn_async(echo_by_tokio()).wait().unwrap(), 7);
                finish(|scope| scope.spawn_async(async { assert_eq!(echo_by_tokio().await, 7) }));
                parallel_for(0..20, Schedule::Auto, |_| {
                    assert_eq!(block_on(echo_by_tokio()), 7)
                });
                assert_eq!(actor::spawn(Echo).ask(|reply| reply).unwrap(), 7);
            });
            assert!(tokio::runtime::Handle::try_current().is_err());
        });
    }
}

#[test]
fn a_caller_inside_tokios_own_poll_is_not_starved_of_its_budget() {
    watchdog(|| {
        let (runtime, driver) = runtimes(Runtime::builder().workers(1)).unwrap();
        let (sender, mut receiver) = tokio::sync::mpsc::unbounded_channel();
        (0..1000).for_each(|n| sender.send(n).unwrap());
        let last = async { while receiver.recv().await != Some(999) {} };
        driver.block_on(async { runtime.block_on(last) });
        assert!(receiver.is_empty());
    });
}

#[test]
fn async_io_works_with_no_setting() {
    watchdog(|| {
        let echo = async {
            let listener = async_io::Async::<net::TcpListener>::bind(([127, 0, 0, 1], 0))?;
            let address = listener.get_ref().local_addr()?;
            let mut client = async_io::Async::<net::TcpStream>::connect(address).await?;
            async_io::Timer::after(MOMENT).await;
            client.write_all(&[7]).await?;
            let mut byte = [0];
            listener.accept().await?.0.read_exact(&mut byte).await?;
            std::io::Result::Ok(byte)
        };
        let runtime = Runtime::builder().workers(1).build().unwrap();
        assert_eq!(runtime.spawn_async(echo).wait().unwrap().unwrap(), [7]);
    });
}
