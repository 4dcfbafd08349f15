//! Counting, parsing and making text.

use std::collections::HashMap;

use super::prelude::*;
use crate::cases::text::{ParseError, Reading, rot13};

pub(crate) fn word_counts(text: &str) -> HashMap<&str, usize> {
    text.par_split_whitespace()
        .fold(HashMap::new, |mut counts, word| {
            *counts.entry(word).or_insert(0) += 1;
            counts
        })
        .reduce_with(|mut total, counts| {
            for (word, count) in counts {
                *total.entry(word).or_insert(0) += count;
            }
            total
        })
        .unwrap_or_default()
}

pub(crate) fn grep<'a>(text: &'a str, word: &str) -> Vec<&'a str> {
    text.par_lines()
        .filter(|line| line.split(' ').any(|other| other == word))
        .collect()
}

pub(crate) fn parse(csv: &str) -> Result<Vec<Reading>, ParseError> {
    csv.par_lines().map(str::parse).collect()
}

pub(crate) fn format(readings: &[Reading]) -> String {
    readings
        .par_iter()
        .map(|reading| format!("{reading}\n"))
        .collect()
}

pub(crate) fn encipher(text: &str) -> String {
    text.par_chars().map(rot13).collect()
}
