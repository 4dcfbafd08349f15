//! What a report derives from work and span, and how it says so.

use std::time::Duration;

use workspan::profile::{Report, named};
use workspan::{Schedule, parallel_for};

use crate::clock::{burn, figures, profiler};
use crate::support::*;

fn program() {
    named("two\nlines", || burn(30));
    parallel_for(0..37, Schedule::Dynamic(1), |_| burn(10));
}

fn limited_to(segments: usize) -> Report {
    let profiler = profiler().record(true).max_segments(segments);
    pool(2).run(|| profiler.measure(program)).1
}

#[test]
fn the_verdict_follows_from_work_and_span() {
    let ((), report) = pool(2).run(|| profiler().measure(program));
    assert_eq!((figures(&report), report.parallelism()), ((400, 40), 10.0));
    assert_eq!(report.brent_bound(4), Duration::from_millis(140));
    assert_eq!(report.speed_up(10), 5.0..=10.0);
    assert!(report.recording().is_none());
    let text = report.to_string();
    for line in [
        "work T1 = 400.00ms, span T∞ = 40.00ms, parallelism T1/T∞ = 10.00\n",
        "with P = 2, bound T1/P + T∞ = 240.00ms\n",
        "\n      2  1.7 to 2.0\n",
        "\n    256  9.6 to 10.0\n",
        "\n  75.0%    30.00ms  two lines at ",
        "\n  25.0%    10.00ms  inside ",
    ] {
        assert!(text.contains(line), "{line:?} is not in\n{text}");
    }
}

#[test]
fn a_program_without_work_has_a_parallelism_of_one() {
    let ((), report) = profiler().measure(|| ());
    assert_eq!((report.parallelism(), report.speed_up(0)), (1.0, 1.0..=1.0));
    assert!(!report.to_string().contains("NaN"));
}

#[test]
fn a_cut_recording_says_so_everywhere_and_leaves_the_figures_whole() {
    for (limit, is_cut) in [(0, true), (20, true), (1000, false)] {
        let report = limited_to(limit);
        let recording = report.recording().unwrap();
        assert_eq!((figures(&report), recording.is_cut()), ((400, 40), is_cut));
        assert_eq!(recording.segment_count() == limit, is_cut);
        let (mut graph, mut timeline) = (Vec::new(), Vec::new());
        recording.write_graph(&mut graph).unwrap();
        recording.write_timeline(&mut timeline).unwrap();
        for text in [graph, timeline, report.to_string().into_bytes()] {
            let notice = format!("cut after {limit} segments");
            assert_eq!(String::from_utf8(text).unwrap().contains(&notice), is_cut);
        }
    }
}

#[test]
fn a_file_that_cannot_be_written_is_an_error() {
    let report = limited_to(1000);
    let (recording, mut small) = (report.recording().unwrap(), [0; 16]);
    assert!(recording.write_graph(&mut small[..]).is_err());
    assert!(recording.write_timeline(&mut small[..]).is_err());
}
