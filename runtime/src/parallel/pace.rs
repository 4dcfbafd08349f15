//! How many items a thread takes at once from a loop that [splits on demand](super::split).
//!
//! Taking a piece costs a few nanoseconds and ends a vectorised loop, and no thief can get at the
//! items in it. So a piece is one item unless items are cheap, and then about [`PIECE`] of work.

use std::time::{Duration, Instant};

use crate::base::shim;

const PIECE: Duration = Duration::from_micros(1);
/// The clock is read once in the time of so many pieces.
const PIECES: usize = 16;
/// How much the pace may grow from one reading to the next.
const GROWTH: usize = 16;

pub(super) struct Pace {
    size: usize,
    /// The pieces until the next reading, and the items from the last one to then.
    left: usize,
    items: usize,
    /// A short loop ends before the first reading.
    read_at: Option<Instant>,
}

impl Pace {
    #[inline(always)]
    pub(super) fn new(size: usize) -> Self {
        Self {
            size,
            left: PIECES,
            items: 0,
            read_at: None,
        }
    }

    /// The size of the next piece: a doubling of `least`, or else `most`.
    #[inline(always)]
    pub(super) fn next(&mut self, least: usize, most: usize) -> usize {
        if self.left == 0 {
            *self = Self::measured(self.size, self.items, self.read_at, least, most);
        }
        self.left -= 1;
        self.size
    }

    #[inline(never)]
    fn measured(
        size: usize,
        items: usize,
        earlier: Option<Instant>,
        least: usize,
        most: usize,
    ) -> Self {
        let now = shim::now();
        let items = earlier.map_or(size.saturating_mul(PIECES), |earlier| {
            let speed_up = (PIECE * PIECES as u32).div_duration_f64(now - earlier);
            (items as f64 * speed_up.min(GROWTH as f64)).min(1e9) as usize
        });
        let size = (least << (items / PIECES / least).max(1).ilog2()).min(most);
        let left = (items / size).max(PIECES);
        Self {
            size,
            left,
            items: left.saturating_mul(size),
            read_at: Some(now),
        }
    }
}
