//! Searches that nest, stop early or prune.

use workspan_benches::churn;

use super::{Case, Cases};

pub(super) const CASES: Cases = &[
    ("app_any_in_filter", any_in_filter),
    ("app_find_first", find_first),
    ("app_queens", queens),
    ("app_travelling_salesman", travelling_salesman),
];

pub(crate) fn are_similar(a: u64, b: u64) -> bool {
    (a ^ b).count_ones() <= 18
}

/// About half of the inner searches find a match.
fn any_in_filter(case: &mut Case<'_>) {
    let fingerprints = case.random_vec(10_000, |random| random.u64(..));
    let known = case.random_vec(2_000, |random| random.u64(..));
    let is_known = |&new: &u64| known.iter().any(|&old| are_similar(new, old));
    let similar = Vec::from_iter(fingerprints.iter().copied().filter(is_known));
    compare!(
        case,
        similar,
        searches::near_duplicates(&fingerprints, &known)
    );
}

/// True for one nonce in 65,536.
pub(crate) fn is_proof(block: u64, nonce: u32) -> bool {
    churn(block ^ u64::from(nonce), 8) >> 48 == 0
}

fn find_first(case: &mut Case<'_>) {
    let blocks = case.random_vec(40, |random| random.u64(..));
    let search = |&block| (0..u32::MAX).find(|&nonce| is_proof(block, nonce));
    compare!(
        case,
        Vec::from_iter(blocks.iter().map(search)),
        searches::proofs(&blocks)
    );
}

/// The squares of the next row that the queens so far attack, as a bit for each column.
#[derive(Clone, Copy, Default)]
pub(crate) struct Attacks {
    straight: u32,
    leftward: u32,
    rightward: u32,
}

impl Attacks {
    pub(crate) fn queens(self) -> u32 {
        self.straight.count_ones()
    }

    /// Adds a queen, if its square is safe.
    pub(crate) fn place(self, column: u32) -> Option<Self> {
        let square = 1 << column;
        let is_safe = (self.straight | self.leftward | self.rightward) & square == 0;
        is_safe.then_some(Self {
            straight: self.straight | square,
            leftward: (self.leftward | square) >> 1,
            rightward: (self.rightward | square) << 1,
        })
    }

    fn solutions(self, size: u32) -> u64 {
        if self.queens() == size {
            return 1;
        }
        let boards = (0..size).filter_map(|column| self.place(column));
        boards.map(|next| next.solutions(size)).sum()
    }
}

fn queens(case: &mut Case<'_>) {
    const SIZE: u32 = 11;
    let empty = Attacks::default();
    compare!(case, empty.solutions(SIZE), searches::queens(SIZE, empty));
}

/// A path from city 0.
#[derive(Clone, Copy)]
pub(crate) struct Tour {
    /// A bit for each city.
    visited: u32,
    last: usize,
    length: u32,
}

impl Tour {
    pub(crate) const START: Self = Self {
        visited: 1,
        last: 0,
        length: 0,
    };

    /// Goes on to `city`, if it is new.
    pub(crate) fn visit(self, city: usize, distances: &[Vec<u32>]) -> Option<Self> {
        (self.visited & 1 << city == 0).then(|| Self {
            visited: self.visited | 1 << city,
            last: city,
            length: self.length + distances[self.last][city],
        })
    }

    /// The length with the direct way home, which no completion can beat.
    pub(crate) fn lower_bound(self, distances: &[Vec<u32>]) -> u32 {
        self.length + distances[self.last][0]
    }

    /// The length of the round trip, if every city has been visited.
    pub(crate) fn closed(self, distances: &[Vec<u32>]) -> Option<u32> {
        let is_complete = self.visited.count_ones() as usize == distances.len();
        is_complete.then(|| self.lower_bound(distances))
    }

    /// The shortest of all completions, with no pruning.
    fn shortest(self, distances: &[Vec<u32>]) -> u32 {
        let longer = (0..distances.len()).filter_map(|city| self.visit(city, distances));
        let shortest = longer.map(|tour| tour.shortest(distances)).min();
        shortest.unwrap_or_else(|| self.lower_bound(distances))
    }
}

fn travelling_salesman(case: &mut Case<'_>) {
    let cities = case.random_vec(11, |random| (random.u32(..1_000), random.u32(..1_000)));
    let blocks = |a: &(u32, u32), b: &(u32, u32)| a.0.abs_diff(b.0) + a.1.abs_diff(b.1);
    let from = |a| Vec::from_iter(cities.iter().map(|b| blocks(a, b)));
    let distances = Vec::from_iter(cities.iter().map(from));
    compare!(
        case,
        Tour::START.shortest(&distances),
        searches::shortest_tour(&distances)
    );
}
