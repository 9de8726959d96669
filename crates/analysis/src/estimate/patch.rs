//! Parts of triangles, for quadrature that refines itself.

use std::sync::LazyLock;

use polyflux_core::Point;
use polyflux_mesh::Quadrature;

/// A rule of degree 5: barycentric coordinates, and weights that sum to 1.
pub(super) static RULE: LazyLock<Vec<([f64; 3], f64)>> = LazyLock::new(|| {
    let mut rule = Quadrature::new(5);
    rule.add_signed_simplex(
        &[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(Point::<2>::from),
        1.0,
    );
    rule.iter()
        .map(|(p, weight)| ([1.0 - p.x - p.y, p.x, p.y], weight))
        .collect()
});

/// √27. A quadratic that is orthogonal to the affine functions is at most this many times its root mean square.
const PEAK: f64 = 5.196_152_422_706_633;

/// One of the 4^depth similar parts of a triangle.
#[derive(Clone, Copy)]
pub(super) struct Patch {
    /// The position of the triangle in the caller's list.
    pub(super) triangle: usize,
    pub(super) depth: i32,
    /// The barycentric coordinates of its corners.
    pub(super) corners: [[f64; 3]; 3],
}

impl Patch {
    pub(super) fn whole(triangle: usize) -> Self {
        Self {
            triangle,
            depth: 0,
            corners: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        }
    }

    /// Its size over the triangle's.
    #[inline]
    pub(super) fn scale(&self) -> f64 {
        if self.depth == 0 {
            1.0
        } else {
            0.5f64.powi(self.depth)
        }
    }

    pub(super) fn quarters(&self) -> [Self; 4] {
        let middle =
            |i: usize, j: usize| [0, 1, 2].map(|k| (self.corners[i][k] + self.corners[j][k]) / 2.0);
        let at_corner = |i: usize| [middle(i, 0), middle(i, 1), middle(i, 2)];
        [
            at_corner(0),
            at_corner(1),
            at_corner(2),
            [middle(1, 2), middle(2, 0), middle(0, 1)],
        ]
        .map(|corners| Self {
            corners,
            depth: self.depth + 1,
            ..*self
        })
    }

    /// A point of the rule, in the triangle's coordinates.
    #[inline]
    pub(super) fn point(&self, q: usize) -> [f64; 3] {
        self.place(RULE[q].0)
    }

    #[inline]
    fn place(&self, at: [f64; 3]) -> [f64; 3] {
        let [a, b, c] = &self.corners;
        let mix = |k: usize| at[0] * a[k] + at[1] * b[k] + at[2] * c[k];
        match self.depth {
            0 => at,
            _ => [mix(0), mix(1), mix(2)],
        }
    }

    /// The points of the rule in the triangle's coordinates, with their weights as parts of its area.
    #[inline]
    pub(super) fn rule(&self) -> impl Iterator<Item = ([f64; 3], f64)> {
        let share = self.scale().powi(2);
        (RULE.iter()).map(move |&(at, weight)| (self.place(at), share * weight))
    }
}

/// The affine function that best fits the values at the points of the rule, by its values at the
/// corners, and the root mean square of what it leaves over.
#[inline]
fn affine_fit(value: impl Fn(usize) -> f64) -> ([f64; 3], f64) {
    let first = value(0);
    let mut square = 0.0;
    let mut moments = [0.0; 3];
    for (q, (at, weight)) in RULE.iter().enumerate() {
        let departure = value(q) - first;
        square += weight * departure * departure;
        (0..3).for_each(|i| moments[i] += weight * departure * at[i]);
    }
    let mean = moments[0] + moments[1] + moments[2];
    let affine = 12.0 * moments.iter().map(|m| m * m).sum::<f64>() - 3.0 * mean * mean;
    let corners = moments.map(|moment| first + 12.0 * moment - 3.0 * mean);
    (corners, (square - affine).max(0.0).sqrt())
}

/// The root mean square of what an affine function leaves over of the values at the points of the rule.
#[inline]
pub(super) fn roughness(value: impl Fn(usize) -> f64) -> f64 {
    affine_fit(value).1
}

/// Bounds on the quadratic that best fits the values at the points of the rule.
#[inline]
pub(super) fn quadratic_range(value: impl Fn(usize) -> f64) -> [f64; 2] {
    let ([a, b, c], roughness) = affine_fit(value);
    let slack = PEAK * roughness;
    [a.min(b).min(c) - slack, a.max(b).max(c) + slack]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_range_of_a_quadratic_is_bounded() {
        // The first is the quadratic that is greatest at a corner for its mean square.
        let functions: [fn([f64; 3]) -> f64; 3] = [
            |[a, _, _]| 10.0 * a * a - 8.0 * a + 1.0,
            |[a, b, _]| 4.0 * a * b,
            |[a, b, c]| 3.0 + a - 2.0 * b + (b - c).powi(2),
        ];
        for f in functions {
            let [lower, upper] = quadratic_range(|q| f(RULE[q].0));
            for (i, j) in (0..=12).flat_map(|i| (0..=12 - i).map(move |j| (i, j))) {
                let value = f([i, j, 12 - i - j].map(|k| f64::from(k) / 12.0));
                assert!(lower - 1e-12 <= value && value <= upper + 1e-12, "{value}");
            }
        }
    }
}
