//! Points in the plane and in space.

use std::array;
use std::f64::consts::TAU;
use std::iter::Sum;
use std::ops::{Add, Mul, Sub};

use fastrand::Rng;

use super::{Case, Cases, Roughly};

pub(super) const CASES: Cases = &[
    ("app_quickhull", quickhull),
    ("app_n_body", n_body),
    ("app_ray_casting", ray_casting),
    ("app_k_means", k_means),
];

/// Whole coordinates make the hull exact.
pub(crate) type Point = (i64, i64);

/// Grows with the distance of `point` to the left of the line, and is negative on its right.
pub(crate) fn leftness(from: Point, to: Point, point: Point) -> i64 {
    (to.0 - from.0) * (point.1 - from.1) - (to.1 - from.1) * (point.0 - from.0)
}

/// One side of the hull of sorted points, without its last corner, by the monotone chain.
fn chain<'a>(points: impl Iterator<Item = &'a Point>) -> Vec<Point> {
    let mut corners = Vec::new();
    for &point in points {
        while let [.., a, b] = corners[..]
            && leftness(a, b, point) >= 0
        {
            corners.pop();
        }
        corners.push(point);
    }
    corners.pop();
    corners
}

fn quickhull(case: &mut Case<'_>) {
    let points = case.random_vec(600_000, |random| {
        let (radius, (sin, cos)) = (1e8 * random.f64().sqrt(), (TAU * random.f64()).sin_cos());
        ((radius * cos) as i64, (radius * sin) as i64)
    });
    let mut sorted = points.clone();
    sorted.sort_unstable();
    let hull = [chain(sorted.iter()), chain(sorted.iter().rev())].concat();
    compare!(case, hull, geometry::quickhull(&points));
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Vector(pub(crate) [f64; 3]);

impl Vector {
    /// A point in the cube from -1 to 1.
    fn random(random: &mut Rng) -> Self {
        Self(array::from_fn(|_| 2.0 * random.f64() - 1.0))
    }

    fn dot(self, other: Self) -> f64 {
        (0..3).map(|axis| self.0[axis] * other.0[axis]).sum()
    }

    fn square(self) -> f64 {
        self.dot(self)
    }
}

impl Add for Vector {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(array::from_fn(|axis| self.0[axis] + other.0[axis]))
    }
}

impl Sub for Vector {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(array::from_fn(|axis| self.0[axis] - other.0[axis]))
    }
}

impl Mul<f64> for Vector {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|x| x * factor))
    }
}

impl Sum for Vector {
    fn sum<I: Iterator<Item = Self>>(vectors: I) -> Self {
        vectors.fold(Self::default(), Add::add)
    }
}

#[derive(Clone)]
pub(crate) struct Body {
    pub(crate) position: Vector,
    velocity: Vector,
    mass: f64,
}

impl Body {
    const TIME_STEP: f64 = 0.01;
    /// Keeps the pull between close bodies finite, and makes a body's pull on itself zero.
    const SOFTENING: f64 = 0.01;

    pub(crate) fn pull_on(&self, other: &Self) -> Vector {
        let offset = self.position - other.position;
        let square = offset.square() + Self::SOFTENING;
        offset * (self.mass / (square * square.sqrt()))
    }

    pub(crate) fn advance(&mut self, acceleration: Vector) {
        self.velocity = self.velocity + acceleration * Self::TIME_STEP;
        self.position = self.position + self.velocity * Self::TIME_STEP;
    }
}

fn n_body(case: &mut Case<'_>) {
    const STEPS: usize = 6;
    let start = case.random_vec(1_000, |random| Body {
        position: Vector::random(random),
        velocity: Vector::default(),
        mass: random.f64() / 100.0,
    });
    let mut bodies = start.clone();
    for _ in 0..STEPS {
        let before = bodies.clone();
        for body in &mut bodies {
            body.advance(before.iter().map(|other| other.pull_on(body)).sum());
        }
    }
    let coordinates = bodies.iter().flat_map(|body| body.position.0).collect();
    compare!(case, Roughly(coordinates), geometry::n_body(&start, STEPS));
}

pub(crate) struct Sphere {
    centre: Vector,
    radius: f64,
}

impl Sphere {
    /// How far ahead a ray enters the sphere, if it does. `direction` has length 1.
    fn hit(&self, origin: Vector, direction: Vector) -> Option<f64> {
        let offset = self.centre - origin;
        let along = offset.dot(direction);
        let depth = self.radius * self.radius + along * along - offset.square();
        (depth > 0.0 && along > 0.0).then(|| along - depth.sqrt())
    }
}

/// The brightness of a pixel. A ray that hits a sphere costs a second ray, towards the light.
pub(crate) fn shade(scene: &[Sphere], x: usize, y: usize, side: usize) -> u8 {
    const EYE: Vector = Vector([0.0, 0.0, -3.0]);
    const TO_LIGHT: Vector = Vector([0.0, 0.6, -0.8]);
    let [x, y] = [x, y].map(|pixel| pixel as f64 / side as f64 - 0.5);
    let ray = Vector([x, y, 1.0]);
    let ray = ray * ray.square().sqrt().recip();
    let hits = scene
        .iter()
        .filter_map(|sphere| Some((sphere.hit(EYE, ray)?, sphere)));
    let Some((distance, sphere)) = hits.min_by(|a, b| a.0.total_cmp(&b.0)) else {
        return 0;
    };
    let point = EYE + ray * distance;
    if scene
        .iter()
        .any(|other| other.hit(point, TO_LIGHT).is_some())
    {
        return 16;
    }
    (16.0 + 239.0 * (point - sphere.centre).dot(TO_LIGHT) / sphere.radius) as u8
}

fn ray_casting(case: &mut Case<'_>) {
    const SIDE: usize = 480;
    let scene = case.random_vec(64, |random| Sphere {
        centre: Vector::random(random),
        radius: 0.05 + 0.15 * random.f64(),
    });
    let pixels = (0..SIDE * SIDE).map(|pixel| shade(&scene, pixel % SIDE, pixel / SIDE, SIDE));
    compare!(case, Vec::from_iter(pixels), geometry::render(&scene, SIDE));
}

/// The sum and the number of the points in each cluster.
pub(crate) struct Clusters(Vec<(Vector, u32)>);

impl Clusters {
    pub(crate) fn new(k: usize) -> Self {
        Self(vec![Default::default(); k])
    }

    /// Adds `point` to the cluster of the nearest centre.
    pub(crate) fn with(mut self, point: Vector, centres: &[Vector]) -> Self {
        let distances = centres.iter().map(|&centre| (centre - point).square());
        let nearest = distances
            .zip(&mut self.0)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let (_, (sum, count)) = nearest.expect("there are centres");
        (*sum, *count) = (*sum + point, *count + 1);
        self
    }

    pub(crate) fn merge(mut self, other: Self) -> Self {
        for (own, (sum, count)) in self.0.iter_mut().zip(other.0) {
            *own = (own.0 + sum, own.1 + count);
        }
        self
    }

    pub(crate) fn centres(&self) -> Vec<Vector> {
        let mean = |&(sum, count): &(Vector, u32)| sum * f64::from(count).recip();
        self.0.iter().map(mean).collect()
    }
}

fn k_means(case: &mut Case<'_>) {
    const K: usize = 16;
    const ROUNDS: usize = 16;
    let points = case.random_vec(50_000, Vector::random);
    let centres = (0..ROUNDS).fold(points[..K].to_vec(), |centres, _| {
        let add = |clusters: Clusters, &point| clusters.with(point, &centres);
        points.iter().fold(Clusters::new(K), add).centres()
    });
    let coordinates = centres.iter().flat_map(|centre| centre.0).collect();
    compare!(
        case,
        Roughly(coordinates),
        geometry::k_means(&points, K, ROUNDS)
    );
}
