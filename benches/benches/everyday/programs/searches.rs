//! Searches that nest, stop early or prune.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::prelude::*;
use crate::cases::searches::{Attacks, Tour, are_similar, is_proof};

/// The fingerprints that are similar to a known one.
pub(crate) fn near_duplicates(fingerprints: &[u64], known: &[u64]) -> Vec<u64> {
    fingerprints
        .par_iter()
        .copied()
        .filter(|&new| known.par_iter().any(|&old| are_similar(new, old)))
        .collect()
}

/// The least proof of work for each block.
pub(crate) fn proofs(blocks: &[u64]) -> Vec<Option<u32>> {
    let search = |&block| {
        (0..u32::MAX)
            .into_par_iter()
            .find_first(|&nonce| is_proof(block, nonce))
    };
    blocks.iter().map(search).collect()
}

pub(crate) fn queens(size: u32, attacks: Attacks) -> u64 {
    if attacks.queens() == size {
        return 1;
    }
    (0..size)
        .into_par_iter()
        .filter_map(|column| attacks.place(column))
        .map(|next| queens(size, next))
        .sum()
}

/// The length of the shortest round trip through all cities, by branch and bound.
pub(crate) fn shortest_tour(distances: &[Vec<u32>]) -> u32 {
    let best = AtomicU32::new(u32::MAX);
    extend(distances, Tour::START, &best);
    best.into_inner()
}

fn extend(distances: &[Vec<u32>], tour: Tour, best: &AtomicU32) {
    if let Some(length) = tour.closed(distances) {
        best.fetch_min(length, Relaxed);
        return;
    }
    (0..distances.len())
        .into_par_iter()
        .filter_map(|city| tour.visit(city, distances))
        .filter(|longer| longer.lower_bound(distances) < best.load(Relaxed))
        .for_each(|longer| extend(distances, longer, best));
}
