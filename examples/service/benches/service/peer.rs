//! The same routes as tokio's and rayon's authors advise: connections and state on one pool, loops on
//! the other, and a channel for each answer.

use std::convert::Infallible;
use std::net;
use std::sync::Arc;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, body::Incoming};
use hyper_util::rt::{TokioIo, TokioTimer};
use rayon::prelude::*;
use tokio::net::TcpListener;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::{mpsc, oneshot};
use tracing::Instrument;
use workspan_service::{Limits, is_prime};

struct App {
    total: mpsc::Sender<(u64, oneshot::Sender<u64>)>,
    pool: rayon::ThreadPool,
}

impl App {
    async fn route(&self, path: &str) -> u64 {
        let (route, argument) = path.rsplit_once('/').unwrap();
        let ((reply, answer), number) = (oneshot::channel(), argument.parse().unwrap());
        if route == "/add" {
            self.total.send((number, reply)).await.unwrap();
        } else {
            let count = move || (0..number).into_par_iter().filter(|&n| is_prime(n)).count();
            self.pool.spawn(move || _ = reply.send(count() as u64));
        }
        answer.await.unwrap()
    }
}

async fn serve(listener: net::TcpListener, app: Arc<App>) {
    listener.set_nonblocking(true).unwrap();
    let (listener, limits) = (TcpListener::from_std(listener).unwrap(), Limits::default());
    while let Ok((stream, _)) = listener.accept().await {
        stream.set_nodelay(true).unwrap();
        let app = app.clone();
        tokio::spawn(async move {
            let app = &app;
            let service = service_fn(|request: Request<Incoming>| async move {
                let path = request.uri().path();
                let work = tokio::time::timeout(limits.deadline, app.route(path));
                let number = work.instrument(tracing::info_span!("request", path)).await;
                Ok::<_, Infallible>(Response::new(number.unwrap().to_string()))
            });
            let mut builder = http1::Builder::new();
            builder
                .timer(TokioTimer::new())
                .header_read_timeout(limits.head);
            builder
                .serve_connection(TokioIo::new(stream), service)
                .await
        });
    }
}

pub(crate) fn start(listener: net::TcpListener, workers: usize) -> Runtime {
    let runtime = Builder::new_multi_thread()
        .worker_threads(workers)
        .enable_all()
        .build()
        .unwrap();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(workers)
        .build()
        .unwrap();
    let (total, mut additions) = mpsc::channel::<(u64, oneshot::Sender<u64>)>(1024);
    runtime.spawn(async move {
        let mut total = 0;
        while let Some((amount, reply)) = additions.recv().await {
            total += amount;
            _ = reply.send(total);
        }
    });
    runtime.spawn(serve(listener, Arc::new(App { total, pool })));
    runtime
}
