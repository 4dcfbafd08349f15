//! Serves on the address that is given, or on 127.0.0.1:8080, until Ctrl-C.

use std::error::Error;
use std::net::TcpListener;
use std::time::Duration;

use tracing::Level;
use workspan::{CancelToken, Runtime};
use workspan_service::{Limits, runtimes, serve};

fn main() -> Result<(), Box<dyn Error + Send + Sync>> {
    let log = tracing_subscriber::fmt().with_writer(std::io::stderr);
    log.with_max_level(Level::DEBUG).init();
    let address = std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into());
    let listener = TcpListener::bind(&address).map_err(|error| format!("{address}: {error}"))?;
    let ((runtime, _driver), stop) = (runtimes(Runtime::builder())?, CancelToken::new());

    let ((listening, is_listening), token) = (workspan::channel::oneshot(), stop.clone());
    let on_ctrl_c = async move {
        let mut signal = std::pin::pin!(tokio::signal::ctrl_c());
        // The first poll installs the handler, which must come before the address is announced.
        let early = workspan::timeout_async(Duration::ZERO, signal.as_mut()).await;
        _ = listening.send(());
        if early.is_ok() || signal.await.is_ok() {
            token.cancel();
        }
    };
    runtime.spawn_async(on_ctrl_c).detach();
    runtime.block_on(is_listening)?;
    println!("Listening on {}", listener.local_addr()?);

    let served = runtime.block_on(serve(listener, Limits::default(), stop));
    runtime.shutdown_timeout(Duration::from_secs(1))?;
    served
}
