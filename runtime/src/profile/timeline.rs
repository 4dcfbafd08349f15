//! A recording in the Chrome trace format.

use std::collections::BTreeMap;
use std::fmt::{self, Write as _};
use std::io::{self, Write};

use super::Recording;
use crate::observe::trace::{Entry, Segment};

pub(super) fn write(recording: &Recording, out: &mut dyn Write) -> io::Result<()> {
    let is_cut = recording.is_cut();
    let title = if is_cut {
        recording.cut_notice()
    } else {
        "workspan".into()
    };
    write!(
        out,
        r#"{{"displayTimeUnit":"ns","otherData":{{"cut":{is_cut}}},"traceEvents":[
{{"ph":"M","pid":1,"name":"process_name","args":{{"name":{}}}}}"#,
        Text(&title)
    )?;
    let mut events = Events(out);
    let segments = &recording.segments;
    let is_work = |(_, segment): &(usize, &Segment)| !matches!(segment.entry, Entry::Junction);
    let work = || segments.iter().enumerate().filter(is_work);
    let mut seats = BTreeMap::<u32, Option<u32>>::new();
    for (_, segment) in work() {
        let seat = seats.entry(segment.lane).or_default();
        *seat = seat.or(segment.seat);
    }
    for (lane, seat) in seats {
        let name = seat.map_or("outside".into(), |seat| format!("worker {seat}"));
        let rest = format_args!(r#""args":{{"name":{}}}"#, Text(&name));
        events.add('M', "thread_name", lane, 0, rest)?;
    }
    let causes = causes(segments);
    for (number, segment) in work() {
        let Segment {
            lane, start, end, ..
        } = *segment;
        let cause = causes[number].map(|cause| &segments[cause]);
        let arrow = match segment.entry {
            Entry::Started if cause.is_some_and(|cause| cause.lane != lane) => {
                events.add(
                    'i',
                    "steal",
                    lane,
                    start,
                    format_args!(r#""cat":"steal","s":"t""#),
                )?;
                Some("spawn")
            }
            Entry::Fired if cause.is_some_and(|cause| cause.lane != lane) => Some("dependency"),
            Entry::Unblocked(what, since) => {
                let rest = format_args!(r#""cat":"wait","dur":{}"#, Micros(start - since));
                events.add(
                    'X',
                    &format!("waits for {}", what.text()),
                    lane,
                    since,
                    rest,
                )?;
                cause.filter(|cause| cause.end > since).map(|_| "wake-up")
            }
            Entry::Resumed(since) => {
                for (phase, time) in [('b', since), ('e', start)] {
                    let rest = format_args!(r#""cat":"wait","id":{number}"#);
                    events.add(phase, "suspended", lane, time, rest)?;
                }
                cause.filter(|cause| cause.end > since).map(|_| "wake-up")
            }
            _ => None,
        };
        let rest = format_args!(
            r#""cat":"task","dur":{},"args":{{"segment":{number}}}"#,
            Micros(end - start)
        );
        events.add('X', &recording.title(segment), lane, start, rest)?;
        if let Some((name, cause)) = arrow.zip(cause) {
            // An arrow's ends must lie inside the slices that it joins.
            let from = cause.end.saturating_sub(1).max(cause.start).min(start);
            let rest = format_args!(r#""cat":"{name}","id":{number},"bp":"e""#);
            events.add('s', name, cause.lane, from, rest)?;
            events.add('f', name, lane, start, rest)?;
        }
    }
    writeln!(out, "\n]}}")
}

/// For each segment, the one that it was last waiting for.
fn causes(segments: &[Segment]) -> Vec<Option<usize>> {
    let mut causes: Vec<Option<usize>> = Vec::with_capacity(segments.len());
    for segment in segments {
        let through_junction = |&earlier: &u32| match segments[earlier as usize].entry {
            Entry::Junction => causes[earlier as usize],
            _ => Some(earlier as usize),
        };
        let earlier = segment.after.iter().filter_map(through_junction);
        causes.push(earlier.max_by_key(|&earlier| segments[earlier].end));
    }
    // A woken task learns what it has waited for only as it runs, which ends its first segment.
    for (number, segment) in segments.iter().enumerate() {
        if let (Entry::Continued, Some(&previous)) = (segment.entry, segment.after.first())
            && let woken = &segments[previous as usize]
            && let Entry::Resumed(since) | Entry::Unblocked(_, since) = woken.entry
            && causes[previous as usize].is_none_or(|cause| segments[cause].end <= since)
        {
            let others = segment.after[1..].iter().map(|&other| other as usize);
            let real = others.filter_map(|other| match segments[other].entry {
                Entry::Junction => causes[other],
                _ => Some(other),
            });
            let in_time =
                real.filter(|&other| other < number && segments[other].end <= woken.start);
            causes[previous as usize] = in_time.max_by_key(|&other| segments[other].end);
        }
    }
    causes
}

struct Events<'a>(&'a mut dyn Write);

impl Events<'_> {
    fn add(
        &mut self,
        phase: char,
        name: &str,
        lane: u32,
        time: u64,
        rest: fmt::Arguments<'_>,
    ) -> io::Result<()> {
        let (name, time) = (Text(name), Micros(time));
        writeln!(self.0, ",")?;
        write!(
            self.0,
            r#"{{"ph":"{phase}","name":{name},"pid":1,"tid":{lane},"ts":{time},{rest}}}"#
        )
    }
}

/// Nanoseconds, in the format's unit.
struct Micros(u64);

impl fmt::Display for Micros {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:03}", self.0 / 1000, self.0 % 1000)
    }
}

/// A JSON string.
struct Text<'a>(&'a str);

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for letter in self.0.chars() {
            match letter {
                '"' | '\\' => write!(f, "\\{letter}")?,
                '\0'..' ' => write!(f, "\\u{:04x}", u32::from(letter))?,
                _ => f.write_char(letter)?,
            }
        }
        f.write_char('"')
    }
}
