//! Quadrature on cells, faces and their parts.

use std::array::from_fn;

use nalgebra::SMatrix;

use crate::element::Element;
use crate::geometry::{Point, Vector, cross, det, simplex_measure};
use crate::rules::{self, MAX_DEGREE};
use crate::shape::Shape;
use crate::views::{Cell, Face, HalfFace};

/// Two edges are one vector if they differ by round-off: 10⁻¹² of their length, here squared.
const SAME_EDGE_SQUARED: f64 = 1e-24;

/// Points x_q and weights w_q such that ∫ f ≈ Σ w_q f(x_q) over all that has been added.
///
/// It is a buffer: [`clear`](Self::clear) it and add the next cell, with no new allocation.
/// A cell that is not star-shaped about its centroid gets some negative weights, at points outside it.
#[derive(Clone, Debug)]
pub struct Quadrature<const D: usize> {
    degree: usize,
    points: Vec<Point<D>>,
    weights: Vec<f64>,
    /// If present, it collects what is added, which then gets no points.
    elements: Option<Vec<Element<D>>>,
    uses_moments: bool,
}

impl<const D: usize> Quadrature<D> {
    /// An empty rule that is exact for polynomials of this degree, up to 40.
    pub fn new(degree: usize) -> Self {
        Self {
            degree: degree.min(MAX_DEGREE),
            points: Vec::new(),
            weights: Vec::new(),
            elements: None,
            uses_moments: false,
        }
    }

    /// The simplices and parallelotopes that `add` adds to a quadrature, for those who would divide them further.
    pub fn elements(add: impl FnOnce(&mut Self)) -> Vec<Element<D>> {
        // Any degree above 1 follows the shape of what is added.
        let mut quadrature = Self::new(2);
        quadrature.elements = Some(Vec::new());
        add(&mut quadrature);
        let points = (quadrature.iter()).map(|(point, weight)| Element::simplex(&[point], weight));
        let mut elements: Vec<_> = points.collect();
        elements.extend(quadrature.elements.unwrap_or_default());
        elements
    }

    /// The degree up to which it is exact.
    #[inline]
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// Changes the degree, for what is added from now on.
    #[inline]
    pub fn set_degree(&mut self, degree: usize) {
        self.degree = degree.min(MAX_DEGREE);
    }

    /// From now on, at degree 2, gives a general polygon or polyhedron 2ᴰ points that match its
    /// moments, in place of a rule on each of its simplices. The points lie in the box about the
    /// cell, but perhaps not in the cell, so this is for functions that are smooth in that box.
    #[inline]
    pub fn use_moments(&mut self) {
        self.uses_moments = true;
    }

    /// Forgets all that was added.
    #[inline]
    pub fn clear(&mut self) {
        self.points.clear();
        self.weights.clear();
    }

    /// The points x_q.
    #[inline]
    pub fn points(&self) -> &[Point<D>] {
        &self.points
    }

    /// The weights w_q.
    #[inline]
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Each point with its weight.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Point<D>, f64)> + Clone {
        self.points
            .iter()
            .copied()
            .zip(self.weights.iter().copied())
    }

    /// Σ w_q f(x_q).
    pub fn integrate(&self, mut f: impl FnMut(Point<D>) -> f64) -> f64 {
        self.iter().map(|(point, weight)| weight * f(point)).sum()
    }

    /// Adds one point with its weight.
    #[inline]
    pub fn add_point(&mut self, point: Point<D>, weight: f64) {
        self.points.push(point);
        self.weights.push(weight);
    }

    /// Adds a cell.
    #[inline]
    pub fn add_cell(&mut self, cell: Cell<'_, D>) {
        if self.degree <= 1 {
            self.add_point(cell.centroid(), cell.measure());
        } else {
            self.add_polytope(cell);
        }
    }

    /// Adds a face.
    pub fn add_face(&mut self, face: Face<'_, D>) {
        let corner = |i: usize| face.tables.points[face.vertex_ids()[i].index()];
        match D {
            _ if self.degree <= 1 || D == 1 => self.add_point(face.centroid(), face.measure()),
            2 => self.add_signed_simplex(&[corner(0), corner(1)], face.measure()),
            3 => fan(face, |triangle, area| {
                self.add_signed_simplex(&triangle, area)
            }),
            _ => {
                let edges: Vec<_> = (0..D - 1).map(|i| corner(1 << i) - corner(0)).collect();
                self.add_parallelotope(corner(0), &edges, face.measure());
            }
        }
    }

    /// Adds a point, a segment, a triangle or a tetrahedron, given by its corners.
    ///
    /// # Panics
    /// Unless there are one to four corners.
    #[inline]
    pub fn add_simplex(&mut self, corners: &[Point<D>]) {
        self.add_signed_simplex(corners, simplex_measure(corners));
    }

    /// Adds a simplex with the given measure, which is negative to take it away.
    ///
    /// # Panics
    /// Unless there are one to four corners.
    #[inline]
    pub fn add_signed_simplex(&mut self, corners: &[Point<D>], measure: f64) {
        if let Some(elements) = &mut self.elements {
            return elements.push(Element::simplex(corners, measure));
        }
        let rule = rules::simplex(corners.len() - 1, self.degree);
        let origin = corners[0];
        let [a, b, c] = [1, 2, 3].map(|i| corners.get(i).map_or(Vector::zeros(), |p| p - origin));
        self.points.extend(
            rule.iter()
                .map(|&(_, [r, s, t])| origin + (r * a + s * b + t * c)),
        );
        self.weights
            .extend(rule.iter().map(|(weight, _)| weight * measure));
    }

    /// Adds the cone D_{K,σ} over a face. It counts as negative if the apex is beyond the face.
    pub fn add_cone(&mut self, base: HalfFace<'_, D>, apex: Point<D>) {
        let face = base.face();
        let height = base.distance(apex);
        if D == 2 {
            let corner = |i: usize| face.tables.points[face.vertex_ids()[i].index()];
            self.add_signed_simplex(&[apex, corner(0), corner(1)], face.measure() * height / 2.0);
        } else if D == 3 {
            fan(face, |[a, b, c], area| {
                self.add_signed_simplex(&[apex, a, b, c], area * height / 3.0)
            });
        } else if D == 1 && self.elements.is_some() {
            self.add_signed_simplex(&[apex, face.centroid()], face.measure() * height);
        } else {
            let mut on_base = Self::new(self.degree);
            on_base.add_face(face);
            for &(radial_weight, [s, ..]) in rules::simplex(1, self.degree + D - 1) {
                let jacobian = height * s.powi(D as i32 - 1);
                for (point, weight) in on_base.iter() {
                    self.add_point(apex + s * (point - apex), weight * radial_weight * jacobian);
                }
            }
        }
    }

    #[inline(never)]
    pub(crate) fn add_polytope(&mut self, cell: Cell<'_, D>) {
        let vertices = cell.vertex_ids();
        let points = &cell.tables.points[..];
        let corner = |i: usize| points[vertices[i].index()];
        let edge = |i: usize, j: usize| corner(j) - corner(i);
        let parallel = |a: Vector<D>, b: Vector<D>| {
            (a - b).norm_squared() <= SAME_EDGE_SQUARED * a.norm_squared()
        };
        let is_parallelogram = |i: usize| parallel(edge(i, i + 1), edge(i + 3, i + 2));
        let measure = cell.measure();
        match cell.shape() {
            Shape::Segment => self.add_signed_simplex(&[0, 1].map(corner), measure),
            Shape::Triangle => self.add_signed_simplex(&[0, 1, 2].map(corner), measure),
            Shape::Tetrahedron => self.add_signed_simplex(&[0, 1, 2, 3].map(corner), measure),
            Shape::Quadrangle if is_parallelogram(0) => {
                self.add_parallelotope(corner(0), &[edge(0, 1), edge(0, 3)], measure);
            }
            Shape::Quadrangle
                if det(edge(0, 1), edge(0, 2)) > 0.0 && det(edge(0, 2), edge(0, 3)) > 0.0 =>
            {
                self.add_simplex(&[0, 1, 2].map(corner));
                self.add_simplex(&[0, 2, 3].map(corner));
            }
            Shape::Hexahedron
                if is_parallelogram(0) && (1..4).all(|i| parallel(edge(0, 4), edge(i, i + 4))) =>
            {
                self.add_parallelotope(corner(0), &[edge(0, 1), edge(0, 3), edge(0, 4)], measure);
            }
            Shape::Orthotope => {
                let edges: [Vector<D>; D] = from_fn(|i| edge(0, 1 << i));
                self.add_parallelotope(corner(0), &edges, measure);
            }
            _ if D <= 3 && self.uses_moments && self.degree == 2 && self.add_by_moments(cell) => {}
            _ => cell
                .half_faces()
                .for_each(|base| self.add_cone(base, cell.centroid())),
        }
    }

    /// Adds the points x_K + L (±1, …, ±1), where L Lᵀ is the cell's covariance. In a box they are
    /// Gauss's. Adds nothing and gives false if one would leave the box about the cell.
    fn add_by_moments(&mut self, cell: Cell<'_, D>) -> bool {
        let Some(factor) = covariance(cell).cholesky().map(|factor| factor.unpack()) else {
            return false;
        };
        let centroid = cell.centroid();
        let bounds = cell.bounding_box();
        let room = (centroid - bounds.lower()).inf(&(bounds.upper() - centroid));
        let fits = (0..D).all(|i| factor.row(i).abs().sum() < room[i]);
        if fits {
            for corner in 0..1 << D {
                let signs = Vector::from_fn(|i, _| if corner >> i & 1 == 1 { 1.0 } else { -1.0 });
                self.add_point(
                    centroid + factor * signs,
                    cell.measure() / f64::from(1 << D),
                );
            }
        }
        fits
    }

    /// The product of Gauss's rule along each edge.
    #[inline]
    fn add_parallelotope(&mut self, origin: Point<D>, edges: &[Vector<D>], measure: f64) {
        if let Some(elements) = &mut self.elements {
            return elements.push(Element::parallelotope(origin, edges, measure));
        }
        let gauss = rules::simplex(1, self.degree);
        let start = self.points.len();
        let count = gauss.len().pow(edges.len() as u32);
        self.points.resize(start + count, origin);
        self.weights.resize(start + count, measure);
        let points = &mut self.points[start..start + count];
        let weights = &mut self.weights[start..start + count];
        // Each edge makes shifted copies of the points so far. The first copy overwrites them, so it comes last.
        let mut known = 1;
        for edge in edges {
            for (copy, &(weight, [s, ..])) in gauss.iter().enumerate().rev() {
                let shift = s * edge;
                for q in 0..known {
                    points[copy * known + q] = points[q] + shift;
                    weights[copy * known + q] = weights[q] * weight;
                }
            }
            known *= gauss.len();
        }
    }
}

/// The mean of (x − x_K)(x − x_K)ᵀ over a cell in 2D or 3D.
///
/// A simplex S with one corner at x_K, and the others at x_K + v_i, holds
/// |S| (Σ v_i v_iᵀ + s sᵀ) / ((D + 1)(D + 2)) of the integral, where s = Σ v_i.
fn covariance<const D: usize>(cell: Cell<'_, D>) -> SMatrix<f64, D, D> {
    let centroid = cell.centroid();
    // Only the lower triangle is summed.
    let mut sum = SMatrix::<f64, D, D>::zeros();
    let mut add = |base: &[Point<D>], measure: f64| {
        let mut add_outer = |v: Vector<D>| {
            for j in 0..D {
                (j..D).for_each(|i| sum[(i, j)] += v[i] * (measure * v[j]));
            }
        };
        match *base {
            // For three corners, the same sum in fewer terms.
            [a, b, c] => {
                let [a, b, c] = [a - centroid, b - centroid, c - centroid];
                add_outer(a + b);
                add_outer(b + c);
                add_outer(c + a);
            }
            _ => {
                base.iter().for_each(|corner| add_outer(corner - centroid));
                add_outer(base.iter().map(|corner| corner - centroid).sum());
            }
        }
    };
    for side in cell.half_faces() {
        let face = side.face();
        let corner = |i: usize| face.tables.points[face.vertex_ids()[i].index()];
        if let (3, &[a, b, c]) = (D, face.vertex_ids()) {
            // A warped cell has many triangles, whose geometry may not be stored.
            let points = &face.tables.points;
            let [a, b, c] = [points[a.index()], points[b.index()], points[c.index()]];
            add(
                &[a, b, c],
                side.sign() * cross(b - a, c - a).dot(&(a - centroid)) / 6.0,
            );
            continue;
        }
        let height = side.distance(centroid) / D as f64;
        match face.vertex_ids().len() {
            count if count == D => add(&from_fn::<_, D, _>(corner), face.measure() * height),
            _ => fan(face, |triangle, area| add(&triangle, area * height)),
        }
    }
    sum.fill_upper_triangle_with_lower_triangle();
    sum / (cell.measure() * ((D + 1) * (D + 2)) as f64)
}

/// Visits the triangles that fan a face in 3D from its first vertex, with their signed areas.
fn fan<const D: usize>(face: Face<'_, D>, mut visit: impl FnMut([Point<D>; 3], f64)) {
    let corner = |i: usize| face.tables.points[face.vertex_ids()[i].index()];
    for i in 2..face.vertex_ids().len() {
        let [a, b, c] = [0, i - 1, i].map(corner);
        visit([a, b, c], cross(b - a, c - a).dot(&face.normal()) / 2.0);
    }
}
