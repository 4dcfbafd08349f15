//! The service beside the same on tokio with rayon, under a mix of heavy and cheap requests.
//!
//! The clients run in this process. Each sends its next request when it has the last answer, and the
//! cheap ones pause in between, as many light users would.

mod peer;

use std::net::{SocketAddr, TcpListener};
use std::thread;
use std::time::{Duration, Instant};

use workspan::{CancelToken, Runtime};
use workspan_service::{Limits, runtimes, serve};

const ROUNDS: usize = 7;
const TURN: Duration = Duration::from_secs(1);
const HEAVY: &str = "/primes/200000";
const CHEAP_CLIENTS: usize = 4;

/// The time of each request that one client makes in a turn.
fn client(address: SocketAddr, path: &str, answer: &str, pause: Duration) -> Vec<Duration> {
    let agent = ureq::Agent::config_builder()
        .proxy(None)
        .build()
        .new_agent();
    let (url, end) = (format!("http://{address}{path}"), Instant::now() + TURN);
    let request = || {
        thread::sleep(pause);
        let start = Some(Instant::now()).filter(|&now| now < end)?;
        let body = agent.get(&url).call().unwrap().body_mut().read_to_string();
        assert_eq!(body.unwrap(), answer);
        Some(start.elapsed())
    };
    std::iter::from_fn(request).collect()
}

/// Heavy and cheap requests a second, and the 99th percentile of the cheap ones in milliseconds.
fn turn(address: SocketAddr, heavy_clients: usize, pause: Duration) -> [f64; 3] {
    let start = Instant::now();
    let [heavy, mut cheap] = thread::scope(|scope| {
        let kinds = [
            (heavy_clients, HEAVY, "17984", Duration::ZERO),
            (CHEAP_CLIENTS, "/add/0", "0", pause),
        ];
        let clients = kinds.map(|(count, path, answer, pause)| {
            Vec::from_iter(
                (0..count).map(|_| scope.spawn(move || client(address, path, answer, pause))),
            )
        });
        clients.map(|clients| Vec::from_iter(clients.into_iter().flat_map(|it| it.join().unwrap())))
    });
    cheap.sort();
    let rate = |times: &[Duration]| times.len() as f64 / start.elapsed().as_secs_f64();
    [
        rate(&heavy),
        rate(&cheap),
        1e3 * cheap[cheap.len() * 99 / 100].as_secs_f64(),
    ]
}

fn listen() -> (SocketAddr, TcpListener) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    (listener.local_addr().unwrap(), listener)
}

fn main() {
    let (runtime, _driver) = runtimes(Runtime::builder()).unwrap();
    let ((ours, listener), stop) = (listen(), CancelToken::new());
    let service = runtime.spawn_async(serve(listener, Limits::default(), stop.clone()));
    let (theirs, listener) = listen();
    let _peer = peer::start(listener, runtime.workers());

    println!("| Heavy clients | Pause | Figure | workspan | tokio with rayon | Ratio |");
    println!("|--:|--:|---|--:|--:|--:|");
    for (heavy_clients, pause) in [(1, 1000), (4, 1000), (4, 0)] {
        let pause = Duration::from_micros(pause);
        let round = |_| [ours, theirs].map(|address| turn(address, heavy_clients, pause));
        let rounds = Vec::from_iter((0..ROUNDS).map(round));
        for (figure, name) in ["heavy a second", "cheap a second", "cheap p99, ms"]
            .iter()
            .enumerate()
        {
            let [ours, theirs] = [0, 1].map(|side| {
                let mut values = Vec::from_iter(rounds.iter().map(|it| it[side][figure]));
                values.sort_by(f64::total_cmp);
                values[ROUNDS / 2]
            });
            let ratio = ours / theirs;
            println!(
                "| {heavy_clients} | {pause:?} | {name} | {ours:.2} | {theirs:.2} | {ratio:.2} |"
            );
        }
    }
    stop.cancel();
    service.wait().unwrap().unwrap();
}
