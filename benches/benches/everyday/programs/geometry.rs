//! Points in the plane and in space.

use super::join;
use super::prelude::*;
use crate::cases::geometry::{Body, Clusters, Point, Sphere, Vector, leftness, shade};

/// The corners of the convex hull, clockwise from the leftmost.
pub(crate) fn quickhull(points: &[Point]) -> Vec<Point> {
    let first = *points.par_iter().min().expect("there are points");
    let last = *points.par_iter().max().expect("there are points");
    let (mut upper, lower) = join(
        || hull_side(points, first, last),
        || hull_side(points, last, first),
    );
    upper.extend(lower);
    upper
}

/// The corners from `from` up to but not including `to`.
fn hull_side(points: &[Point], from: Point, to: Point) -> Vec<Point> {
    let height = |point| leftness(from, to, point);
    let outside: Vec<Point> = points
        .par_iter()
        .copied()
        .filter(|&point| height(point) > 0)
        .collect();
    let highest = outside
        .par_iter()
        .max_by(|&&a, &&b| height(a).cmp(&height(b)).then(a.cmp(&b)));
    let Some(&apex) = highest else {
        return vec![from];
    };
    let (mut before, after) = join(
        || hull_side(&outside, from, apex),
        || hull_side(&outside, apex, to),
    );
    before.extend(after);
    before
}

/// The coordinates of the bodies after some steps.
pub(crate) fn n_body(bodies: &[Body], steps: usize) -> Vec<f64> {
    let mut bodies = bodies.to_vec();
    for _ in 0..steps {
        let accelerations: Vec<Vector> = bodies
            .par_iter()
            .map(|body| bodies.par_iter().map(|other| other.pull_on(body)).sum())
            .collect();
        bodies
            .par_iter_mut()
            .zip(accelerations)
            .for_each(|(body, acceleration)| body.advance(acceleration));
    }
    bodies.iter().flat_map(|body| body.position.0).collect()
}

pub(crate) fn render(scene: &[Sphere], side: usize) -> Vec<u8> {
    let mut image = vec![0; side * side];
    image.par_chunks_mut(side).enumerate().for_each(|(y, row)| {
        for (x, pixel) in row.iter_mut().enumerate() {
            *pixel = shade(scene, x, y, side);
        }
    });
    image
}

/// The coordinates of `k` centres after some rounds of Lloyd's algorithm.
pub(crate) fn k_means(points: &[Vector], k: usize, rounds: usize) -> Vec<f64> {
    let mut centres = points[..k].to_vec();
    for _ in 0..rounds {
        centres = points
            .par_iter()
            .fold(
                || Clusters::new(k),
                |clusters, &point| clusters.with(point, &centres),
            )
            .reduce(|| Clusters::new(k), Clusters::merge)
            .centres();
    }
    centres.iter().flat_map(|centre| centre.0).collect()
}
