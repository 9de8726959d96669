//! Sites in a box, and the cell of each.

use polyflux_mesh::{Point, parallel};
use rstar::RTree;

use super::convex::Convex;
use crate::error::{MeshgenError, Result, require, require_box};

pub(super) struct Sites<const D: usize> {
    pub(super) points: Vec<Point<D>>,
    pub(super) lower: Point<D>,
    pub(super) upper: Point<D>,
}

impl<const D: usize> Sites<D> {
    pub(super) fn new(points: Vec<Point<D>>, lower: [f64; D], upper: [f64; D]) -> Result<Self> {
        require_box(lower, upper)?;
        require(!points.is_empty(), "sites", "one or more points", &points)?;
        match points
            .iter()
            .find(|p| !(0..D).all(|i| (lower[i]..=upper[i]).contains(&p[i])))
        {
            Some(&site) => Err(MeshgenError::geometry("a site lies outside the box", site)),
            None => Ok(Self {
                points,
                lower: lower.into(),
                upper: upper.into(),
            }),
        }
    }

    /// Each cell about its own site: the box, clipped by ever farther sites while they can reach it.
    pub(super) fn cells(&self, slack: f64) -> Result<Vec<Convex<D>>> {
        let tree = RTree::<[f64; D]>::bulk_load(self.points.iter().map(|&p| p.into()).collect());
        let cell = |site: &Point<D>| {
            let mut cell = Convex::cuboid(self.lower - site, self.upper - site);
            for (&other, square) in tree
                .nearest_neighbor_iter_with_distance_2(&(*site).into())
                .skip(1)
            {
                if square == 0.0 {
                    return Err(MeshgenError::geometry("two sites coincide", *site));
                } else if square > 4.0 * cell.reach_squared() {
                    break;
                }
                cell.clip(Point::from(other) - site, slack);
            }
            Ok(cell)
        };
        let cells = parallel::map(self.points.len(), |k| cell(&self.points[k]));
        cells.into_iter().collect()
    }

    /// Puts a point exactly on the sides of the box that are within this `radius`.
    pub(super) fn snap(&self, mut point: Point<D>, radius: f64) -> Point<D> {
        for i in 0..D {
            let sides = [self.lower[i], self.upper[i]];
            point[i] = sides
                .into_iter()
                .find(|x| (point[i] - x).abs() <= radius)
                .unwrap_or(point[i]);
        }
        point
    }
}
