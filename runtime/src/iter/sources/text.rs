//! The lines, words and characters of a string.

use crate::iter::grain::{Grain, Scheduled};
use crate::iter::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};

/// A guess at the length of a field, for the number of chunks with a costly state.
const FIELD_BYTES: usize = 16;

/// Parallel iterators over a string. They give the same items as their namesakes on `str`.
///
/// ```
/// use workspan::prelude::*;
///
/// assert_eq!("one\r\nthree\n".par_lines().map(str::len).max(), Some(5));
/// ```
pub trait ParallelString {
    /// The string that the other methods work on.
    fn as_parallel_string(&self) -> &str;

    /// The lines, without their `\n` or `\r\n`.
    fn par_lines(&self) -> impl ParallelIterator<Item = &str> + Clone {
        pieces(self.as_parallel_string(), |c| c == '\n').flat_map_iter(|(_, piece)| piece.lines())
    }

    /// The words between runs of white space.
    fn par_split_whitespace(&self) -> impl ParallelIterator<Item = &str> + Clone {
        pieces(self.as_parallel_string(), char::is_whitespace)
            .flat_map_iter(|(_, piece)| piece.split_whitespace())
    }

    /// The words between runs of ASCII white space.
    fn par_split_ascii_whitespace(&self) -> impl ParallelIterator<Item = &str> + Clone {
        pieces(self.as_parallel_string(), |c| c.is_ascii_whitespace())
            .flat_map_iter(|(_, piece)| piece.split_ascii_whitespace())
    }

    /// The fields between separators, empty ones included. The separator is a `char` or a test of one.
    fn par_split<P: Separator>(&self, separator: P) -> impl ParallelIterator<Item = &str> {
        let text = self.as_parallel_string();
        let ends_empty = text
            .chars()
            .next_back()
            .is_none_or(|last| separator.matches(last));
        text.par_split_terminator(separator)
            .chain(ends_empty.then(|| &text[text.len()..]))
    }

    /// A [`par_split`](Self::par_split) that leaves out an empty last field.
    fn par_split_terminator<P: Separator>(
        &self,
        separator: P,
    ) -> impl ParallelIterator<Item = &str> {
        let separator = std::sync::Arc::new(separator);
        let is_separator = move |c| separator.matches(c);
        pieces(self.as_parallel_string(), is_separator.clone())
            .flat_map_iter(move |(_, piece)| piece.split_terminator(is_separator.clone()))
    }

    /// The characters.
    fn par_chars(&self) -> impl ParallelIterator<Item = char> + Clone {
        pieces(self.as_parallel_string(), |_| true).flat_map_iter(|(_, piece)| piece.chars())
    }

    /// The characters, each with its offset in bytes.
    fn par_char_indices(&self) -> impl ParallelIterator<Item = (usize, char)> + Clone {
        pieces(self.as_parallel_string(), |_| true).flat_map_iter(|(start, piece)| {
            piece.char_indices().map(move |(at, c)| (start + at, c))
        })
    }

    /// The bytes.
    fn par_bytes(&self) -> impl IndexedParallelIterator<Item = u8> + Clone {
        self.as_parallel_string()
            .as_bytes()
            .into_par_iter()
            .copied()
    }
}

impl ParallelString for str {
    fn as_parallel_string(&self) -> &str {
        self
    }
}

/// A `char`, or a test of one.
pub trait Separator: Send + Sync {
    fn matches(&self, character: char) -> bool;
}

impl Separator for char {
    #[inline]
    fn matches(&self, character: char) -> bool {
        *self == character
    }
}

impl<F: Fn(char) -> bool + Send + Sync> Separator for F {
    fn matches(&self, character: char) -> bool {
        self(character)
    }
}

/// Cuts `text` after separators, and gives each piece with its offset.
///
/// The text is divided into equal blocks. A block's piece holds the fields that follow the block's
/// separators, and the first block's also holds the first field. So a byte is scanned at most twice.
/// A short text has blocks of one byte, which makes each field a chunk.
fn pieces(
    text: &str,
    is_separator: impl Fn(char) -> bool + Clone + Send + Sync,
) -> impl ParallelIterator<Item = (usize, &str)> + Clone {
    let block = crate::Schedule::Auto.leaf_size(text.len());
    let after_separator = move |from: usize, to: usize| {
        let (from, to) = (text.ceil_char_boundary(from), text.ceil_char_boundary(to));
        let (at, separator) = text[from..to]
            .char_indices()
            .find(|&(_, c)| is_separator(c))?;
        Some(from + at + separator.len_utf8())
    };
    let grain = Grain {
        weight: block / FIELD_BYTES,
        ..Grain::default()
    };
    let base = (0..text.len().div_ceil(block)).into_par_iter();
    Scheduled { base, grain }.filter_map(move |number| {
        let (from, to) = (number * block, (number + 1) * block);
        let start = if number == 0 {
            0
        } else {
            after_separator(from, to)?
        };
        let end = after_separator(to, text.len()).unwrap_or(text.len());
        Some((start, &text[start..end]))
    })
}
