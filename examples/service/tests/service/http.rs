//! The service as its clients meet it, on loopback.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use workspan::{CancelToken, Runtime};
use workspan_service::{Limits, runtimes, serve};

use crate::watchdog::watchdog;

const ENDLESS: &str = "/primes/100000000000";

fn get(address: SocketAddr, path: &str) -> (u16, String) {
    let config = ureq::Agent::config_builder().http_status_as_error(false);
    let agent = config.proxy(None).build().new_agent();
    let mut response = agent.get(format!("http://{address}{path}")).call().unwrap();
    (
        response.status().as_u16(),
        response.body_mut().read_to_string().unwrap(),
    )
}

fn send(address: SocketAddr, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.write_all(text.as_bytes()).unwrap();
    stream
}

fn request(address: SocketAddr, path: &str) -> TcpStream {
    send(
        address,
        &format!("GET {path} HTTP/1.1\r\nHost: test\r\n\r\n"),
    )
}

fn rest_of(mut stream: TcpStream) -> String {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    text
}

fn wait_for_loops(address: SocketAddr, count: u32) {
    while get(address, "/busy").1 != count.to_string() {
        thread::sleep(Duration::from_millis(1));
    }
}

/// Runs `client` against a service on one worker and on four. The service must then stop cleanly.
fn with_service(limits: Limits, client: fn(SocketAddr, &CancelToken)) {
    for workers in [1, 4] {
        watchdog(move || {
            let (runtime, _driver) = runtimes(Runtime::builder().workers(workers)).unwrap();
            let (listener, stop) = (
                TcpListener::bind("127.0.0.1:0").unwrap(),
                CancelToken::new(),
            );
            let address = listener.local_addr().unwrap();
            let service = runtime.spawn_async(serve(listener, limits, stop.clone()));
            client(address, &stop);
            stop.cancel();
            service.wait().unwrap().unwrap();
            runtime.shutdown_timeout(Duration::from_secs(20)).unwrap();
        });
    }
}

#[test]
fn it_answers_each_route_and_outlives_a_failure_of_its_state() {
    with_service(Limits::default(), |address, _| {
        assert_eq!(get(address, "/add/2"), (200, "2".into()));
        assert_eq!(get(address, "/add/3"), (200, "5".into()));
        assert_eq!(get(address, "/primes/10000"), (200, "1229".into()));
        assert_eq!(get(address, "/primes/many").0, 404);
        assert_eq!(get(address, &format!("/add/{}", u64::MAX)).0, 500);
        assert_eq!(get(address, "/add/1"), (200, "1".into()));
    });
}

#[test]
fn a_request_past_its_deadline_fails_and_its_loop_stops() {
    let deadline = Duration::from_millis(300);
    with_service(
        Limits {
            deadline,
            ..Limits::default()
        },
        |address, _| {
            assert_eq!(get(address, ENDLESS).0, 504);
            wait_for_loops(address, 0);
        },
    );
}

#[test]
fn cheap_requests_pass_a_loop_which_stops_when_its_client_goes() {
    let deadline = Duration::from_secs(3600);
    with_service(
        Limits {
            deadline,
            ..Limits::default()
        },
        |address, _| {
            let client = request(address, ENDLESS);
            wait_for_loops(address, 1);
            assert_eq!(get(address, "/add/1"), (200, "1".into()));
            drop(client);
            wait_for_loops(address, 0);
        },
    );
}

#[test]
fn a_client_that_stalls_holds_nobody_up_and_is_cut_off() {
    let head = Duration::from_millis(500);
    with_service(
        Limits {
            head,
            ..Limits::default()
        },
        |address, _| {
            let stalled = [(); 20].map(|()| send(address, "GET /add/1 HTTP/1.1\r\nHo"));
            assert_eq!(get(address, "/add/1"), (200, "1".into()));
            stalled
                .into_iter()
                .for_each(|it| assert!(!rest_of(it).contains("200 OK")));
        },
    );
}

#[test]
fn a_stop_loses_no_request_that_was_sent_and_waits_for_no_silent_client() {
    let head = Duration::from_secs(3600);
    with_service(
        Limits {
            head,
            ..Limits::default()
        },
        |address, stop| {
            let silent = send(address, "");
            let paths = ["/primes/100000", "/add/0"].into_iter().cycle().take(40);
            let clients = Vec::from_iter(paths.map(|path| (path, request(address, path))));
            stop.cancel();
            for (path, client) in clients {
                let (response, body) =
                    (rest_of(client), if path == "/add/0" { "0" } else { "9592" });
                assert!(
                    response.starts_with("HTTP/1.1 200") && response.ends_with(body),
                    "{response}"
                );
            }
            assert_eq!(rest_of(silent), "");
        },
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_drains_the_program() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    watchdog(|| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_workspan-service"));
        let command = command
            .arg("127.0.0.1:0")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let (mut child, mut line) = (command.spawn().unwrap(), String::new());
        BufReader::new(child.stdout.take().unwrap())
            .read_line(&mut line)
            .unwrap();
        let address = line.trim().rsplit(' ').next().unwrap().parse().unwrap();
        let client = request(address, "/primes/1000000");
        let interrupt = format!("kill -INT {}", child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &interrupt])
                .status()
                .unwrap()
                .success()
        );
        assert!(rest_of(client).ends_with("78498"));
        let output = child.wait_with_output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && log.contains("request{id=0"),
            "{log}"
        );
    });
}
