//! Graphs and sparse matrices.

use std::collections::VecDeque;
use std::ops::Range;

use fastrand::Rng;

use super::{Case, Cases, Roughly};

pub(super) const CASES: Cases = &[
    ("app_bfs_wide", bfs_wide),
    ("app_page_rank", page_rank),
    ("app_triangles", triangles),
    ("app_sparse_product", sparse_product),
    ("app_floyd_warshall", floyd_warshall),
];

pub(crate) const UNREACHED: u32 = u32::MAX;
pub(crate) const DAMPING: f64 = 0.85;

/// An undirected graph in compressed rows, each of them sorted.
pub(crate) struct Graph {
    starts: Vec<usize>,
    targets: Vec<u32>,
}

impl Graph {
    fn new(vertices: u32, edges: impl Iterator<Item = (u32, u32)>) -> Self {
        let edges = edges.filter(|(a, b)| a != b);
        let mut arcs = Vec::from_iter(edges.flat_map(|(a, b)| [(a, b), (b, a)]));
        arcs.sort_unstable();
        arcs.dedup();
        let start = |vertex| arcs.partition_point(|&(from, _)| from < vertex);
        Self {
            starts: (0..=vertices).map(start).collect(),
            targets: arcs.iter().map(|&(_, to)| to).collect(),
        }
    }

    pub(super) fn grid(width: u32, length: u32) -> Self {
        let vertices = width * length;
        let across = (1..vertices).filter(|v| v % width != 0).map(|v| (v - 1, v));
        let along = (width..vertices).map(|v| (v - width, v));
        Self::new(vertices, across.chain(along))
    }

    /// Each vertex links to `links` random others, of which the low ones are the most popular.
    fn random(random: &mut Rng, vertices: u32, links: u32) -> Self {
        let mut popular = || (random.f64().powi(2) * f64::from(vertices)) as u32;
        let edges = (0..vertices * links).map(|edge| (edge / links, popular()));
        Self::new(vertices, edges)
    }

    pub(crate) fn vertices(&self) -> Range<u32> {
        0..self.starts.len() as u32 - 1
    }

    pub(crate) fn neighbours(&self, vertex: u32) -> &[u32] {
        &self.targets[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }

    pub(crate) fn later_neighbours(&self, vertex: u32) -> &[u32] {
        let neighbours = self.neighbours(vertex);
        &neighbours[neighbours.partition_point(|&other| other < vertex)..]
    }

    pub(crate) fn sum_around(&self, vertex: u32, values: &[f64]) -> f64 {
        self.neighbours(vertex)
            .iter()
            .map(|&other| values[other as usize])
            .sum()
    }

    /// Counts the triangles whose two lowest vertices are the neighbours `a` and `b`, in that order.
    pub(crate) fn triangles_from(&self, a: u32, b: u32) -> usize {
        let closes = |c: &&u32| self.neighbours(a).binary_search(c).is_ok();
        self.later_neighbours(b).iter().filter(closes).count()
    }

    pub(super) fn levels(&self) -> Vec<u32> {
        let mut levels = vec![UNREACHED; self.vertices().len()];
        levels[0] = 0;
        let mut queue = VecDeque::from([0]);
        while let Some(vertex) = queue.pop_front() {
            for &next in self.neighbours(vertex) {
                if levels[next as usize] == UNREACHED {
                    levels[next as usize] = levels[vertex as usize] + 1;
                    queue.push_back(next);
                }
            }
        }
        levels
    }
}

fn bfs_wide(case: &mut Case<'_>) {
    let graph = Graph::random(&mut case.random, 400_000, 5);
    compare!(case, graph.levels(), graphs::levels(&graph));
}

fn page_rank(case: &mut Case<'_>) {
    const TOLERANCE: f64 = 1e-6;
    let graph = Graph::random(&mut case.random, 100_000, 5);
    let even = 1.0 / graph.vertices().len() as f64;
    let (mut ranks, mut change) = (vec![even; graph.vertices().len()], f64::INFINITY);
    while change >= TOLERANCE {
        let share = |vertex| ranks[vertex as usize] / graph.neighbours(vertex).len() as f64;
        let shares = Vec::from_iter(graph.vertices().map(share));
        change = 0.0;
        for (rank, vertex) in ranks.iter_mut().zip(0..) {
            let next = (1.0 - DAMPING) * even + DAMPING * graph.sum_around(vertex, &shares);
            change += (next - *rank).abs();
            *rank = next;
        }
    }
    compare!(case, Roughly(ranks), graphs::page_rank(&graph, TOLERANCE));
}

fn triangles(case: &mut Case<'_>) {
    let graph = Graph::random(&mut case.random, 20_000, 12);
    let mut count = 0;
    for a in graph.vertices() {
        for &b in graph.later_neighbours(a) {
            count += graph.triangles_from(a, b);
        }
    }
    compare!(case, count, graphs::triangles(&graph));
}

/// A square matrix in compressed rows.
pub(crate) struct SparseMatrix {
    pub(crate) starts: Vec<usize>,
    /// Columns, with their values.
    entries: Vec<(u32, f64)>,
}

impl SparseMatrix {
    pub(crate) fn dot(&self, row: Range<usize>, vector: &[f64]) -> f64 {
        let term = |&(column, value): &(u32, f64)| value * vector[column as usize];
        self.entries[row].iter().map(term).sum()
    }
}

fn sparse_product(case: &mut Case<'_>) {
    const ORDER: usize = 100_000;
    const POWER: usize = 10;
    let mut starts = vec![0];
    for row in 0..ORDER {
        // Most rows are short, and a few have a thousand entries.
        starts.push(starts[row] + 4 + 1_000 / case.random.usize(1..1_000));
    }
    let entries = case.random_vec(starts[ORDER], |random| {
        (random.u32(..ORDER as u32), random.f64())
    });
    let (matrix, vector) = (
        SparseMatrix { starts, entries },
        case.random_vec(ORDER, Rng::f64),
    );
    let product = (0..POWER).fold(vector.clone(), |vector, _| {
        let rows = matrix.starts.windows(2);
        rows.map(|row| matrix.dot(row[0]..row[1], &vector))
            .collect()
    });
    compare!(case, product, graphs::sparse_power(&matrix, &vector, POWER));
}

fn floyd_warshall(case: &mut Case<'_>) {
    const VERTICES: usize = 400;
    let row = |_| case.random_vec(VERTICES, |random| random.u32(1..1_000));
    let weights = Vec::from_iter((0..VERTICES).map(row));
    let mut distances = weights.clone();
    for via in 0..VERTICES {
        for from in 0..VERTICES {
            for to in 0..VERTICES {
                let detour = distances[from][via] + distances[via][to];
                distances[from][to] = distances[from][to].min(detour);
            }
        }
    }
    compare!(case, distances, graphs::floyd_warshall(&weights));
}
