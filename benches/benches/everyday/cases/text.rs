//! Counting, parsing and making text.

use std::collections::HashMap;
use std::fmt::{self, Display};
use std::str::FromStr;

use fastrand::Rng;

use super::{Case, Cases};

pub(super) const CASES: Cases = &[
    ("app_word_count", word_count),
    ("app_grep", grep),
    ("app_parse_csv", parse_csv),
    ("app_string_of_lines", string_of_lines),
    ("app_string_of_chars", string_of_chars),
];

fn word(random: &mut Rng) -> String {
    (0..random.usize(2..10))
        .map(|_| random.lowercase())
        .collect()
}

/// Lines of a dozen words on average, whose frequencies follow Zipf's law.
fn prose(case: &mut Case<'_>, words: usize) -> String {
    let vocabulary = case.random_vec(20_000, word);
    let mut text = String::new();
    for _ in 0..words {
        let rank = (vocabulary.len() as f64).powf(case.random.f64());
        text += &vocabulary[rank as usize - 1];
        text.push(if case.random.u8(..12) == 0 { '\n' } else { ' ' });
    }
    text
}

fn word_count(case: &mut Case<'_>) {
    let text = prose(case, 800_000);
    let mut counts = HashMap::new();
    for word in text.split_whitespace() {
        *counts.entry(word).or_insert(0) += 1;
    }
    compare!(case, counts, text::word_counts(&text));
}

fn grep(case: &mut Case<'_>) {
    let text = prose(case, 2_000_000);
    let word = text.split_whitespace().next().expect("the text has words");
    let has_word = |line: &&str| line.split(' ').any(|other| other == word);
    let lines = Vec::from_iter(text.lines().filter(has_word));
    compare!(case, lines, text::grep(&text, word));
}

/// One line of a file of comma-separated values.
#[derive(Debug, PartialEq)]
pub(crate) struct Reading {
    time: u64,
    station: String,
    value: f64,
}

#[derive(Debug, PartialEq)]
pub(crate) struct ParseError {
    line: String,
}

impl Display for Reading {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{},{},{}", self.time, self.station, self.value)
    }
}

impl FromStr for Reading {
    type Err = ParseError;

    fn from_str(line: &str) -> Result<Self, ParseError> {
        let mut fields = line.split(',');
        let mut read = || {
            Some(Self {
                time: fields.next()?.parse().ok()?,
                station: fields.next()?.into(),
                value: fields.next()?.parse().ok()?,
            })
        };
        read().ok_or_else(|| ParseError { line: line.into() })
    }
}

fn readings_and_csv(case: &mut Case<'_>, len: usize) -> (Vec<Reading>, String) {
    let readings = case.random_vec(len, |random| Reading {
        time: random.u64(..1 << 40),
        station: word(random),
        value: f64::from(random.i32(-5_000..5_000)) / 100.0,
    });
    let lines = readings.iter().map(|reading| reading.to_string() + "\n");
    let csv = lines.collect();
    (readings, csv)
}

fn parse_csv(case: &mut Case<'_>) {
    let (readings, csv) = readings_and_csv(case, 300_000);
    compare!(case, Ok(readings), text::parse(&csv));
}

fn string_of_lines(case: &mut Case<'_>) {
    let (readings, csv) = readings_and_csv(case, 150_000);
    compare!(case, csv, text::format(&readings));
}

pub(crate) fn rot13(letter: char) -> char {
    match letter {
        'a'..='z' => char::from(b'a' + (letter as u8 - b'a' + 13) % 26),
        other => other,
    }
}

fn string_of_chars(case: &mut Case<'_>) {
    let text = prose(case, 1_200_000);
    compare!(
        case,
        String::from_iter(text.chars().map(rot13)),
        text::encipher(&text)
    );
}
