//! Polygons in the plane of a face, and their cutting.

use nalgebra::Matrix2;

use super::skin::Patch;
use crate::geometry::{Point, Vector, cross, cyclic_pairs, det};

/// Coordinates in the plane of a face in 3D, in which that face turns anticlockwise.
pub(super) struct Frame<const D: usize> {
    origin: Point<D>,
    axes: [Vector<D>; 2],
    normal: Vector<D>,
}

impl<const D: usize> Frame<D> {
    pub(super) fn of(patch: &Patch<D>) -> Self {
        let across = Vector::from_fn(|axis, _| f64::from(axis == patch.normal.iamin()));
        let first = cross(patch.normal, across).normalize();
        Self {
            origin: patch.middle,
            axes: [first, cross(patch.normal, first)],
            normal: patch.normal,
        }
    }

    pub(super) fn project(&self, point: Point<D>) -> Vector<2> {
        self.axes
            .map(|axis| axis.dot(&(point - self.origin)))
            .into()
    }

    pub(super) fn lift(&self, point: Vector<2>) -> Point<D> {
        self.origin + (self.axes[0] * point.x + self.axes[1] * point.y)
    }

    /// The projection of a face, anticlockwise.
    pub(super) fn outline(&self, patch: &Patch<D>) -> Polygon {
        let mut corners: Vec<_> = patch.points().map(|point| self.project(point)).collect();
        if patch.normal.dot(&self.normal) < 0.0 {
            corners.reverse();
        }
        Polygon(corners)
    }

    /// How far above the plane a face passes at a point of it. A warped quadrangle is taken to be bilinear,
    /// since that is where refinement puts its new vertices.
    pub(super) fn height(&self, patch: &Patch<D>, at: Vector<2>) -> f64 {
        let height = |point: Point<D>| (point - self.origin).dot(&self.normal);
        match patch.vertices {
            &[a, b, c, d] if !patch.is_flat() => {
                let corners = [a, b, c, d].map(|vertex| patch.point(vertex));
                let weights = bilinear_weights(corners.map(|corner| self.project(corner)), at);
                corners
                    .into_iter()
                    .zip(weights)
                    .map(|(corner, weight)| weight * height(corner))
                    .sum()
            }
            _ => (patch.middle - self.lift(at)).dot(&patch.normal) / patch.normal.dot(&self.normal),
        }
    }
}

/// The weights of the corners of a quadrangle that give a point, by Newton's method.
fn bilinear_weights([a, b, c, d]: [Vector<2>; 4], point: Vector<2>) -> [f64; 4] {
    let twist = a - b + c - d;
    let mut s = 0.5;
    let mut t = 0.5;
    for _ in 0..8 {
        let miss = a + s * (b - a) + t * (d - a) + s * t * twist - point;
        let jacobian = Matrix2::from_columns(&[b - a + t * twist, d - a + s * twist]);
        let step = jacobian
            .try_inverse()
            .map_or(Vector::zeros(), |inverse| inverse * miss);
        (s, t) = (s - step.x, t - step.y);
    }
    [(1.0 - s) * (1.0 - t), s * (1.0 - t), s * t, (1.0 - s) * t]
}

/// A directed line: a point on it, and the unit vector along it.
#[derive(Clone, Copy)]
struct Line(Vector<2>, Vector<2>);

impl Line {
    /// Positive on the left, and zero within the tolerance.
    fn side(self, point: Vector<2>, tolerance: f64) -> f64 {
        let distance = det(self.1, point - self.0);
        if distance.abs() > tolerance {
            distance
        } else {
            0.0
        }
    }
}

/// Corners, anticlockwise.
#[derive(Clone)]
pub(super) struct Polygon(pub(super) Vec<Vector<2>>);

impl Polygon {
    pub(super) fn area(&self) -> f64 {
        cyclic_pairs(&self.0).map(|(a, b)| det(a, b)).sum::<f64>() / 2.0
    }

    /// The area of a strip of some width along its edge.
    pub(super) fn margin(&self, width: f64) -> f64 {
        width
            * cyclic_pairs(&self.0)
                .map(|(a, b)| (b - a).norm())
                .sum::<f64>()
    }

    pub(super) fn is_wider_than(&self, width: f64) -> bool {
        self.0.len() >= 3 && 2.0 * self.area() > self.margin(width)
    }

    fn sides(&self, tolerance: f64) -> impl Iterator<Item = Line> {
        cyclic_pairs(&self.0)
            .filter_map(move |(a, b)| Some(Line(a, (b - a).try_normalize(tolerance)?)))
    }

    fn is_left_of(&self, line: Line, tolerance: f64) -> bool {
        self.0
            .iter()
            .all(|&corner| line.side(corner, tolerance) >= 0.0)
    }

    pub(super) fn is_convex(&self, tolerance: f64) -> bool {
        self.sides(tolerance)
            .all(|side| self.is_left_of(side, tolerance))
    }

    /// The part on the left of a line (Sutherland and Hodgman 1974).
    fn left_of(&self, line: Line, tolerance: f64) -> Self {
        let mut corners = Vec::with_capacity(self.0.len() + 1);
        for (a, b) in cyclic_pairs(&self.0) {
            let from = line.side(a, tolerance);
            let to = line.side(b, tolerance);
            corners.extend((from >= 0.0).then_some(a));
            corners.extend(
                (from.min(to) < 0.0 && from.max(to) > 0.0)
                    .then(|| a + (b - a) * (from / (from - to))),
            );
        }
        Self(corners)
    }

    /// The part within another polygon. If neither is convex, it is something larger.
    pub(super) fn intersection(&self, other: &Self, tolerance: f64) -> Self {
        let (subject, window) = if other.is_convex(tolerance) {
            (self, other)
        } else {
            (other, self)
        };
        let sides = window
            .sides(tolerance)
            .filter(|&side| window.is_left_of(side, tolerance));
        sides.fold(subject.clone(), |part, side| part.left_of(side, tolerance))
    }

    /// What lies outside another polygon, in convex parts. Both must be convex.
    pub(super) fn difference(self, other: &Self, tolerance: f64) -> Vec<Self> {
        let misses = other
            .sides(tolerance)
            .any(|Line(start, along)| self.is_left_of(Line(start, -along), tolerance));
        if misses || !self.intersection(other, tolerance).is_wider_than(tolerance) {
            return vec![self];
        }
        let mut parts = Vec::new();
        let mut rest = self;
        for Line(start, along) in other.sides(tolerance) {
            parts.push(rest.left_of(Line(start, -along), tolerance));
            rest = rest.left_of(Line(start, along), tolerance);
        }
        parts.retain(|part| part.is_wider_than(tolerance / 4.0));
        parts
    }
}
