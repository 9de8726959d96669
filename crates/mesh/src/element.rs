//! The convex shapes of which a quadrature's domain is made.

use crate::geometry::{Point, Vector};

/// A point, a simplex or a parallelotope that was added to a [`Quadrature`](crate::Quadrature).
#[derive(Clone, Debug)]
pub struct Element<const D: usize> {
    dimension: usize,
    corners: Vec<Point<D>>,
    measure: f64,
}

impl<const D: usize> Element<D> {
    #[cold]
    pub(crate) fn simplex(corners: &[Point<D>], measure: f64) -> Self {
        Self {
            dimension: corners.len() - 1,
            corners: corners.to_vec(),
            measure,
        }
    }

    #[cold]
    pub(crate) fn parallelotope(origin: Point<D>, edges: &[Vector<D>], measure: f64) -> Self {
        let mut corners = vec![origin];
        for edge in edges {
            for i in 0..corners.len() {
                corners.push(corners[i] + edge);
            }
        }
        Self {
            dimension: edges.len(),
            corners,
            measure,
        }
    }

    /// Its own dimension k, which is 0 for a point.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The k + 1 corners of a simplex, or the 2ᵏ of a parallelotope. There, the i-th is reached from
    /// the first along the edges that the bits of i name.
    pub fn corners(&self) -> &[Point<D>] {
        &self.corners
    }

    /// The sum of its weights, which is negative if it is taken away.
    pub fn measure(&self) -> f64 {
        self.measure
    }

    /// The same shape, with its weights multiplied by a factor.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.measure *= factor;
        self
    }
}
