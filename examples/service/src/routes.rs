//! What each request does.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use hyper::{Response, StatusCode};
use tracing::Instrument;
use workspan::actor::Address;
use workspan::prelude::*;
use workspan::sync::Semaphore;
use workspan::{TaskGroup, WaitError, interruptible, task_local, timeout_async};

use crate::total::Add;

task_local! { static REQUEST: u64; }

pub(crate) struct App {
    total: Address<Add>,
    deadline: Duration,
    requests: AtomicU64,
    /// Each running loop holds a clone.
    loops: Arc<()>,
    /// One for each worker. Further loops would take turns on extra threads, and slow cheap requests.
    permits: Semaphore,
}

type Failure = Box<dyn Error + Send + Sync>;

impl App {
    pub(crate) fn new(total: Address<Add>, deadline: Duration) -> Self {
        Self {
            total,
            deadline,
            requests: AtomicU64::new(0),
            loops: Arc::default(),
            permits: Semaphore::new(workspan::workers()),
        }
    }

    /// hyper drops this future if the client goes away.
    pub(crate) async fn answer(&self, path: &str) -> Response<String> {
        let id = self.requests.fetch_add(1, Relaxed);
        let work = timeout_async(self.deadline, REQUEST.scope_async(id, self.route(path)));
        let (status, body) = match work
            .instrument(tracing::info_span!("request", id, path))
            .await
        {
            Ok(Ok(Some(number))) => (StatusCode::OK, number.to_string()),
            Ok(Ok(None)) => (
                StatusCode::NOT_FOUND,
                "try /add/N, /primes/N or /busy".into(),
            ),
            Ok(Err(error)) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()),
            Err(WaitError::TimedOut) => (StatusCode::GATEWAY_TIMEOUT, "out of time".into()),
            Err(error) => (StatusCode::SERVICE_UNAVAILABLE, error.to_string()),
        };
        let mut response = Response::new(body);
        *response.status_mut() = status;
        response
    }

    async fn route(&self, path: &str) -> Result<Option<u64>, Failure> {
        let (route, argument) = path.rsplit_once('/').unwrap_or_default();
        Ok(Some(match (route, argument.parse()) {
            ("/add", Ok(amount)) => {
                let total = self.total.ask_async(|reply| Add(amount, reply)).await;
                total.map_err(|error| error.to_string())?
            }
            ("/primes", Ok(limit)) => self.count_primes(limit).await?,
            _ if path == "/busy" => Arc::strong_count(&self.loops) as u64 - 1,
            _ => return Ok(None),
        }))
    }

    /// If this future is dropped, the group cancels the task, and `interruptible` stops its loop.
    async fn count_primes(&self, limit: u64) -> Result<u64, Failure> {
        let _permit = self.permits.acquire_async(1).await?;
        let (mut group, running) = (TaskGroup::new(), self.loops.clone());
        group.spawn(move || {
            let _running = running;
            let primes = || (0..limit).into_par_iter().filter(|&n| is_prime(n)).count();
            let count = interruptible(primes)?;
            tracing::debug!(request = REQUEST.get(), count, "counted");
            Ok::<_, WaitError>(count as u64)
        });
        Ok(group.try_finish_async().await??[0])
    }
}

/// By trial division, which is slow on purpose.
#[inline(never)]
pub fn is_prime(number: u64) -> bool {
    number > 1 && (2..=number.isqrt()).all(|divisor| !number.is_multiple_of(divisor))
}
