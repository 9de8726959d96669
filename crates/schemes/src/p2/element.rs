//! The quadratic functions on one simplex, in its barycentric coordinates λ.
//!
//! The basis has χ_aa = λ_a (2λ_a − 1) for each corner a, and χ_ab = 4 λ_a λ_b for each edge.

use nalgebra::SMatrix;
use polyflux_core::{Monomials, Polynomial, Tensor};
use polyflux_mesh::{Cell, Mesh, Point, Vector};

pub(super) use crate::hats::CORNERS;
use crate::hats::hat_gradients;

/// The most nodes that it has.
pub(super) const NODES: usize = 10;

/// The two corners between which each node lies. A segment has the first three nodes, and a triangle the first six.
#[rustfmt::skip]
pub(super) const ENDS: [[usize; 2]; NODES] = [
    [0, 0],
    [0, 1], [1, 1],
    [0, 2], [1, 2], [2, 2],
    [0, 3], [1, 3], [2, 3], [3, 3],
];

/// The node between two corners.
pub(super) const NODE: [[usize; CORNERS]; CORNERS] =
    [[0, 1, 3, 6], [1, 2, 4, 7], [3, 4, 5, 8], [6, 7, 8, 9]];

/// A vector for each corner, such as the values there of an affine field. Those past the last corner are zero.
pub(super) type ByCorner<const D: usize> = [Vector<D>; CORNERS];

/// |K| ∇λ_a·Λ∇λ_b: the matrix of the affine element.
pub(super) type HatMatrix = [[f64; CORNERS]; CORNERS];

/// The number of nodes of a simplex of some dimension.
pub(super) const fn node_count(dimension: usize) -> usize {
    (dimension + 1) * (dimension + 2) / 2
}

/// The mean of λ_a λ_b over a simplex of some dimension.
#[inline]
pub(super) fn product_mean(dimension: usize, a: usize, b: usize) -> f64 {
    let apart = 1.0 / ((dimension + 1) * (dimension + 2)) as f64;
    if a == b { 2.0 * apart } else { apart }
}

/// The mean of a node's function.
#[inline]
pub(super) fn basis_mean<const D: usize>(node: usize) -> f64 {
    match ENDS[node] {
        [a, b] if a == b => 2.0 * product_mean(D, a, a) - 1.0 / (D + 1) as f64,
        [a, b] => 4.0 * product_mean(D, a, b),
    }
}

/// A cell, as the map from x to λ.
pub(super) struct Simplex<const D: usize> {
    origin: Point<D>,
    pub measure: f64,
    /// ∇λ_a.
    pub slopes: ByCorner<D>,
}

impl<const D: usize> Simplex<D> {
    #[inline(always)]
    pub(super) fn new(mesh: &Mesh<D>, cell: Cell<'_, D>) -> Self {
        let corners = cell.vertex_ids();
        Self {
            origin: mesh.points()[corners[0].index()],
            measure: cell.measure(),
            slopes: hat_gradients(mesh.points(), corners),
        }
    }

    /// λ_a at a point.
    #[inline]
    pub(super) fn hat(&self, a: usize, point: Point<D>) -> f64 {
        f64::from(a == 0) + self.slopes[a].dot(&(point - self.origin))
    }

    /// A node's function at a point.
    #[inline]
    pub(super) fn basis(&self, node: usize, point: Point<D>) -> f64 {
        let [a, b] = ENDS[node];
        let hat = self.hat(a, point);
        match a == b {
            true => hat * (2.0 * hat - 1.0),
            false => 4.0 * hat * self.hat(b, point),
        }
    }

    /// The polynomial in λ_1 … λ_D that has a value at corner 0, and rises from there by so much to each node.
    pub(super) fn polynomial(&self, value: f64, rises: &[f64; NODES]) -> Polynomial<D> {
        let rise = |a: usize, b: usize| rises[NODE[a][b]];
        let mut coefficients = Vec::with_capacity(node_count(D));
        coefficients.push(value);
        coefficients.extend((1..=D).map(|a| 4.0 * rise(0, a) - rise(a, a)));
        for a in 1..=D {
            coefficients.push(2.0 * rise(a, a) - 4.0 * rise(0, a));
            coefficients.extend((a + 1..=D).map(|b| 4.0 * (rise(a, b) - rise(0, a) - rise(0, b))));
        }
        let frame = SMatrix::from_fn(|k, axis| self.slopes[k + 1][axis]);
        Polynomial::new(Monomials::new(self.origin, frame, 2), coefficients)
    }

    /// ∇u at each corner, from the slopes of u along the edges that leave it.
    #[inline]
    pub(super) fn gradients(&self, values: &[f64; NODES]) -> ByCorner<D> {
        let mut gradients = [Vector::zeros(); CORNERS];
        for (a, gradient) in gradients.iter_mut().enumerate().take(D + 1) {
            let rise = |node: usize| values[node] - values[NODE[a][a]];
            for b in (0..D + 1).filter(|&b| b != a) {
                *gradient += (4.0 * rise(NODE[a][b]) - rise(NODE[b][b])) * self.slopes[b];
            }
        }
        gradients
    }

    /// ∫_K q·∇χ for each node, from the moments ∫_K q λ_a. These suffice, since ∇χ is affine.
    #[inline]
    pub(super) fn tested(&self, moments: &ByCorner<D>) -> [f64; NODES] {
        let total: Vector<D> = moments.iter().sum();
        let mut integrals = [0.0; NODES];
        for (integral, &[a, b]) in integrals.iter_mut().zip(&ENDS[..node_count(D)]) {
            *integral = match a == b {
                true => (4.0 * moments[a] - total).dot(&self.slopes[a]),
                false => 4.0 * (moments[a].dot(&self.slopes[b]) + moments[b].dot(&self.slopes[a])),
            };
        }
        integrals
    }

    /// The values at the corners of the affine field with these moments: the L² projection.
    #[inline]
    pub(super) fn projection(&self, moments: &ByCorner<D>) -> ByCorner<D> {
        let common = moments.iter().sum::<Vector<D>>() / (D + 2) as f64;
        let mass = self.measure * product_mean(D, 0, 1);
        let mut values = [Vector::zeros(); CORNERS];
        (0..D + 1).for_each(|a| values[a] = (moments[a] - common) / mass);
        values
    }

    #[inline]
    #[expect(
        clippy::needless_range_loop,
        reason = "the matrix is filled on both sides"
    )]
    pub(super) fn hat_matrix(&self, tensor: &Tensor<D>) -> HatMatrix {
        let mut matrix = [[0.0; CORNERS]; CORNERS];
        for a in 0..D + 1 {
            let conormal = self.measure * (tensor * self.slopes[a]);
            for b in 0..a + 1 {
                matrix[a][b] = conormal.dot(&self.slopes[b]);
                matrix[b][a] = matrix[a][b];
            }
        }
        matrix
    }
}

/// ∫_K ∇χ_i·Λ∇χ_j for one node i and a constant Λ, from
///
/// ```text
/// ∇χ_aa = (4λ_a − 1) ∇λ_a,    ∇χ_ab = 4 (λ_a ∇λ_b + λ_b ∇λ_a).
/// ```
#[inline]
pub(super) fn stiffness_row<const D: usize>(g: &HatMatrix, node: usize) -> [f64; NODES] {
    let m = |a: usize, b: usize| product_mean(D, a, b);
    let hat_mean = 1.0 / (D + 1) as f64;
    let corners = |a: usize, c: usize| (16.0 * m(a, c) - 8.0 * hat_mean + 1.0) * g[a][c];
    let mixed = |a: usize, [c, d]: [usize; 2]| {
        4.0 * ((4.0 * m(a, c) - hat_mean) * g[a][d] + (4.0 * m(a, d) - hat_mean) * g[a][c])
    };
    let edges = |[a, b]: [usize; 2], [c, d]: [usize; 2]| {
        16.0 * ((m(a, c) * g[b][d] + m(b, d) * g[a][c]) + (m(a, d) * g[b][c] + m(b, c) * g[a][d]))
    };
    let [a, b] = ENDS[node];
    let mut row = [0.0; NODES];
    for (entry, &[c, d]) in row.iter_mut().zip(&ENDS[..node_count(D)]) {
        *entry = match (a == b, c == d) {
            (true, true) => corners(a, c),
            (true, false) => mixed(a, [c, d]),
            (false, true) => mixed(c, [a, b]),
            (false, false) => edges([a, b], [c, d]),
        };
    }
    row
}
