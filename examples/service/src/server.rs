//! Accepting connections, and draining them at the end.

use std::convert::Infallible;
use std::error::Error;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;
use std::{io, net};

use hyper::header::{CONNECTION, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, body::Incoming};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use workspan::actor::{Strategy, Supervisor};
use workspan::{CancelToken, Runtime, TaskGroup, sleep_async, timeout_async};

use crate::routes::App;
use crate::total::Total;

type Failure = Box<dyn Error + Send + Sync>;

/// How long the service waits for what.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// For the work of one request.
    pub deadline: Duration,
    /// For a client to send the head of a request.
    pub head: Duration,
    /// For a request that is on its way when the service stops.
    pub grace: Duration,
    /// For all connections to end after that.
    pub drain: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            deadline: Duration::from_secs(10),
            head: Duration::from_secs(10),
            grace: Duration::from_millis(200),
            drain: Duration::from_secs(15),
        }
    }
}

/// A runtime for all tasks, and tokio's, which only watches the sockets and must outlive it.
///
/// # Errors
///
/// If either cannot start.
pub fn runtimes(builder: workspan::Builder) -> Result<(Runtime, tokio::runtime::Runtime), Failure> {
    let mut driver = tokio::runtime::Builder::new_multi_thread();
    let driver = driver.worker_threads(1).enable_all().build()?;
    Ok((builder.tokio(driver.handle().clone()).build()?, driver))
}

/// Serves until `stop` is cancelled, and then answers the requests that have been sent.
///
/// # Errors
///
/// If the listener cannot be used, or connections are left after `limits.drain`.
pub async fn serve(
    listener: net::TcpListener,
    limits: Limits,
    stop: CancelToken,
) -> Result<(), Failure> {
    let supervisor = Supervisor::builder(Strategy::OneForOne)
        .unlimited_restarts()
        .start();
    let app = Arc::new(App::new(supervisor.spawn(Total::default), limits.deadline));
    let talk = |stream| converse(stream, app.clone(), limits, stop.clone());
    let mut connections = TaskGroup::new();

    listener.set_nonblocking(true)?;
    let listener = TcpListener::from_std(listener)?;
    while let Ok(accepted) = stop.run_async(listener.accept()).await {
        match accepted {
            Ok((stream, _)) => connections.spawn_async(talk(stream)),
            Err(error) => {
                // Most likely the process is out of files, until a connection ends.
                tracing::warn!(%error, "cannot accept");
                sleep_async(Duration::from_millis(10)).await?;
            }
        }
        std::iter::from_fn(|| connections.try_next()).for_each(note_end);
    }

    // The system has accepted these on the service's behalf.
    for stream in listener.into_std()?.incoming().map_while(Result::ok) {
        stream.set_nonblocking(true)?;
        connections.spawn_async(talk(TcpStream::from_std(stream)?));
    }
    let drain = async {
        while let Some(end) = connections.next_async().await
            && !workspan::is_cancelled()
        {
            note_end(end);
        }
    };
    let drained = timeout_async(limits.drain, drain).await;
    supervisor.stop();
    drained.map_err(|_| format!("{} connection(s) did not end in time", connections.len()))?;
    supervisor.wait_async().await?;
    Ok(())
}

fn note_end(end: Result<io::Result<()>, workspan::TaskError>) {
    match end {
        Ok(Ok(())) => {}
        Ok(Err(error)) => tracing::debug!(%error, "a connection has broken"),
        Err(error) => tracing::error!(%error, "a connection's task has failed"),
    }
}

async fn converse(
    stream: TcpStream,
    app: Arc<App>,
    limits: Limits,
    stop: CancelToken,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let (app, stop) = (&app, &stop);
    let service = service_fn(|request: Request<Incoming>| async move {
        let mut response = app.answer(request.uri().path()).await;
        if stop.is_cancelled() {
            response
                .headers_mut()
                .insert(CONNECTION, HeaderValue::from_static("close"));
        }
        Ok::<_, Infallible>(response)
    });
    let mut builder = http1::Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(limits.head);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));

    let mut ended = stop.run_async(connection.as_mut()).await;
    if ended.is_err() {
        // hyper's shutdown would close the connection over a request that it has not read yet.
        ended = timeout_async(limits.grace, connection.as_mut()).await;
    }
    let ended = match ended {
        Ok(ended) => ended,
        Err(_) => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    ended.map_err(io::Error::other)
}
