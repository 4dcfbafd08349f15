//! Graphs and sparse matrices.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::prelude::*;
use crate::cases::graphs::{DAMPING, Graph, SparseMatrix, UNREACHED};

/// Each vertex's distance from vertex 0, by breadth-first search.
pub(crate) fn levels(graph: &Graph) -> Vec<u32> {
    let levels: Vec<_> = graph
        .vertices()
        .into_par_iter()
        .map(|_| AtomicU32::new(UNREACHED))
        .collect();
    levels[0].store(0, Relaxed);
    let (mut frontier, mut level) = (vec![0], 0);
    while !frontier.is_empty() {
        level += 1;
        let claim = |&vertex: &u32| {
            let slot = &levels[vertex as usize];
            slot.load(Relaxed) == UNREACHED
                && slot
                    .compare_exchange(UNREACHED, level, Relaxed, Relaxed)
                    .is_ok()
        };
        frontier = frontier
            .par_iter()
            .flat_map_iter(|&vertex| graph.neighbours(vertex).iter().copied())
            .filter(claim)
            .collect();
    }
    levels.into_iter().map(AtomicU32::into_inner).collect()
}

/// Iterates until the ranks together move by less than `tolerance`.
pub(crate) fn page_rank(graph: &Graph, tolerance: f64) -> Vec<f64> {
    let even = 1.0 / graph.vertices().len() as f64;
    let mut ranks = vec![even; graph.vertices().len()];
    let mut shares = Vec::new();
    loop {
        ranks
            .par_iter()
            .zip(graph.vertices())
            .map(|(rank, vertex)| rank / graph.neighbours(vertex).len() as f64)
            .collect_into_vec(&mut shares);
        let next: Vec<f64> = graph
            .vertices()
            .into_par_iter()
            .map(|vertex| (1.0 - DAMPING) * even + DAMPING * graph.sum_around(vertex, &shares))
            .collect();
        let change: f64 = next
            .par_iter()
            .zip(&ranks)
            .map(|(a, b)| (a - b).abs())
            .sum();
        ranks = next;
        if change < tolerance {
            return ranks;
        }
    }
}

pub(crate) fn triangles(graph: &Graph) -> usize {
    graph
        .vertices()
        .into_par_iter()
        .flat_map(|a| graph.later_neighbours(a).par_iter().map(move |&b| (a, b)))
        .map(|(a, b)| graph.triangles_from(a, b))
        .sum()
}

/// Multiplies `vector` by `matrix` several times.
pub(crate) fn sparse_power(matrix: &SparseMatrix, vector: &[f64], power: usize) -> Vec<f64> {
    let (mut vector, mut product) = (vector.to_vec(), vec![0.0; vector.len()]);
    for _ in 0..power {
        product
            .par_iter_mut()
            .zip(matrix.starts.par_windows(2))
            .for_each(|(out, row)| *out = matrix.dot(row[0]..row[1], &vector));
        std::mem::swap(&mut vector, &mut product);
    }
    vector
}

pub(crate) fn floyd_warshall(weights: &[Vec<u32>]) -> Vec<Vec<u32>> {
    let mut distances = weights.to_vec();
    for via in 0..distances.len() {
        let onward = distances[via].clone();
        distances.par_iter_mut().for_each(|row| {
            let first_leg = row[via];
            for (distance, second_leg) in row.iter_mut().zip(&onward) {
                *distance = (*distance).min(first_leg + second_leg);
            }
        });
    }
    distances
}
